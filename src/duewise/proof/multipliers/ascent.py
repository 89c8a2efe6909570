"""Maximises the Lagrangian dual: tunes one multiplier for each order's rule "exactly once".

Each step is one pass of a relaxation, whose path gives a subgradient (one less each order's visits), and n^2 for the
r-algorithm in shor.py. The relaxation is pruned whenever the gap has shrunk enough.
"""

import copy
from collections.abc import Generator, Iterator
from typing import Protocol

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.proof.bounds import Bounds
from duewise.proof.multipliers.shor import ShorState, advance

_ENOUGH_GAIN = 0.05  # of the gap
_OVERHEAD = 20_000  # the work that one step's Python is worth


class Relaxation(Protocol):
    ceiling: float  # it holds the plans of interest that cost less than this

    @property
    def size(self) -> int:
        """The work of one pass."""

    def solve(self, multipliers: Floats) -> Generator[None, None, float]:
        """Find the cheapest path, net of the multipliers that it earns, and leave it in the bounds."""

    def prune(self, multipliers: Floats) -> Iterator[None]:
        """Drop what no plan of interest uses. Follows `solve` at the same multipliers."""


class Ascent:
    """The best multipliers so far, and their value on the relaxation last climbed."""

    def __init__(self, bounds: Bounds, length: Ints, multipliers: Floats, tick: Ints | None = None) -> None:
        self._bounds, self.multipliers, self.value = bounds, multipliers, -np.inf
        self.resting = False  # whether the climb is between passes, so that others may use its relaxation
        self._length, self._metric = length, first_metric(length, tick)

    def fork(self) -> "Ascent":
        """A copy, to climb another relaxation from here."""
        other = copy.copy(self)
        other._metric = self._metric.copy()
        return other

    def climb(self, relaxation: Relaxation, patience: int, stride: float) -> Iterator[None]:
        """Climb until `patience` steps gain little. The first aims to close the share `stride` of the gap."""
        bounds, size = self._bounds, len(self.multipliers)
        self.value = yield from evaluate(relaxation, bounds, self.multipliers)
        loosen(self._metric, self._length)
        pruned_at, gap = np.inf, self._gap(relaxation)
        state = ShorState.of(self.multipliers, self._metric, stride * gap)
        values = [self.value]
        while not bounds.reached(relaxation.ceiling) and advance(state, np.ones(size) - bounds.path.visits):
            self.resting = True
            yield
            self.resting = False
            value = yield from evaluate(relaxation, bounds, state.point)
            if value > self.value:
                self.value, self.multipliers = value, state.point.copy()
                gap = self._gap(relaxation)
                if 0 < gap < min(0.6 * pruned_at, 0.1 * value):
                    pruned_at = gap
                    yield from relaxation.prune(self.multipliers)
            values.append(self.value)
            # The first steps may all overshoot, so they get longer to show a gain.
            if len(values) > patience * (1 if self.value > values[0] else 3) and (
                self.value - values[-patience] < _ENOUGH_GAIN * gap
            ):
                return

    def _gap(self, relaxation: Relaxation) -> float:
        """How far there is to go. An incumbent that is far off says little about that."""
        gap = min(relaxation.ceiling, self._bounds.cutoff) - self.value
        return min(gap, 0.1 * max(self.value, gap)) if self.value > 0 else gap


def first_metric(length: Ints, tick: Ints | None) -> Floats:
    """A long order's multiplier moves more, and those of orders that a good plan has at nearby ticks move together."""
    weights = length / length.mean()
    metric: Floats = np.diag(weights)
    if tick is not None:
        nearness = np.exp(np.abs(tick[:, None] - tick) * (-8 / (np.ptp(tick) + 1)))
        metric += 3 * np.outer(weights, weights) * nearness
    return metric


def loosen(metric: Floats, length: Ints) -> None:
    """What was learnt on one relaxation is a good guess for the next, but must rule no direction out."""
    metric *= len(length) / np.trace(metric)
    metric[np.diag_indices(len(length))] += 0.1 * (length / length.mean())


def evaluate(relaxation: Relaxation, bounds: Bounds, multipliers: Floats) -> Generator[None, None, float]:
    """The relaxation's value at these multipliers, which the bounds takes as a bound."""
    value = (yield from relaxation.solve(multipliers)) + float(multipliers.sum())
    bounds.work += relaxation.size + len(multipliers) ** 2 // 2 + _OVERHEAD
    if value < np.inf and np.count_nonzero(bounds.path.visits) == len(multipliers) and bounds.path.visits.max() == 1:
        bounds.note_plan(value)
    if np.count_nonzero(bounds.path.visits) > 0.7 * len(multipliers):
        bounds.hint_path()
    if value > bounds.lower:
        bounds.note_relaxed(value, multipliers, relaxation.ceiling)
    return value
