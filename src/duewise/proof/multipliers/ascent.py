"""Tunes the price paid for making each order: its Lagrange multiplier."""

import copy
from collections.abc import Generator, Iterator
from typing import Protocol

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.proof.multipliers.shor import Walk, advance
from duewise.proof.tally import Tally

_ENOUGH_GAIN = 0.05  # of the gap
_OVERHEAD = 20_000  # the work that one step's Python is worth


class Relaxation(Protocol):
    ceiling: float  # it holds the plans of interest that cost less than this

    @property
    def size(self) -> int:
        """The work of one pass."""

    def solve(self, price: Floats) -> Generator[None, None, float]:
        """Find the cheapest path, net of the prices that it earns, and leave it in the tally."""

    def prune(self, price: Floats) -> Iterator[None]:
        """Drop what no plan of interest uses. Follows `solve` at the same prices."""


class Ascent:
    """The best prices so far, and their value on the relaxation last climbed."""

    def __init__(self, tally: Tally, length: Ints, price: Floats, tick: Ints | None = None) -> None:
        """`tick` says where a good plan has each order: the prices of neighbours tend to move together."""
        self._tally, self.price, self.value = tally, price, -np.inf
        self.resting = False  # whether the climb is between passes, so that others may use its relaxation
        self._weights = length / length.mean()  # a long order's price moves more
        self._metric = np.diag(self._weights)
        if tick is not None:
            nearness = np.exp(np.abs(tick[:, None] - tick) * (-8 / (np.ptp(tick) + 1)))
            self._metric += 3 * np.outer(self._weights, self._weights) * nearness

    def fork(self) -> "Ascent":
        """A copy, to climb another relaxation from here."""
        other = copy.copy(self)
        other._metric = self._metric.copy()
        return other

    def climb(self, relaxation: Relaxation, patience: int, stride: float) -> Iterator[None]:
        """Climb until `patience` steps gain little. The first aims to close the share `stride` of the gap."""
        tally, size = self._tally, len(self.price)
        self.value = yield from evaluate(relaxation, tally, self.price)
        # What was learnt on the last relaxation is a good guess for this one, but must rule no direction out.
        self._metric *= size / np.trace(self._metric)
        self._metric[np.diag_indices(size)] += 0.1 * self._weights
        pruned_at, gap = np.inf, self._gap(relaxation)
        walk = Walk.of(self.price, self._metric, stride * gap)
        values = [self.value]
        while not tally.reached(relaxation.ceiling) and advance(walk, np.ones(size) - tally.path.times):
            self.resting = True
            yield
            self.resting = False
            value = yield from evaluate(relaxation, tally, walk.point)
            if value > self.value:
                self.value, self.price = value, walk.point.copy()
                gap = self._gap(relaxation)
                if 0 < gap < min(0.6 * pruned_at, 0.1 * value):
                    pruned_at = gap
                    yield from relaxation.prune(self.price)
            values.append(self.value)
            # The first steps may all overshoot, so they get longer to show a gain.
            if len(values) > patience * (1 if self.value > values[0] else 3) and (
                self.value - values[-patience] < _ENOUGH_GAIN * gap
            ):
                return

    def _gap(self, relaxation: Relaxation) -> float:
        """How far there is to go. An incumbent that is far off says little about that."""
        gap = min(relaxation.ceiling, self._tally.cutoff) - self.value
        return min(gap, 0.1 * max(self.value, gap)) if self.value > 0 else gap


def evaluate(relaxation: Relaxation, tally: Tally, price: Floats) -> Generator[None, None, float]:
    """The relaxation's value at these prices, which the tally takes as a bound."""
    value = (yield from relaxation.solve(price)) + float(price.sum())
    tally.work += relaxation.size + len(price) ** 2 // 2 + _OVERHEAD
    if value < np.inf and np.count_nonzero(tally.path.times) == len(price) and tally.path.times.max() == 1:
        tally.note_plan(value)
    if np.count_nonzero(tally.path.times) > 0.7 * len(price):
        tally.hint_path()
    if value > tally.bound:
        tally.note_relaxed(value, price, relaxation.ceiling)
    return value
