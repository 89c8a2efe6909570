"""Tunes the price paid for making each order (its Lagrange multiplier), with Shor's r-algorithm.

The method is a subgradient ascent that learns a metric: it shrinks space along each difference of two successive
subgradients. That costs n^2 a step, far less than a pass of any relaxation, and it needs no incumbent to aim at.
"""

import copy
from collections.abc import Generator, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from duewise.jit import inline, kernel
from duewise.model.arrays import Floats, Ints
from duewise.proof.tally import Tally

_SHRINK = 1 - 1 / 3.0**2  # space shrinks threefold
_LONGER, _SHORTER = 1.2, 0.95
_ENOUGH_GAIN = 0.05  # of the gap
_OVERHEAD = 20_000  # the work that one step's Python is worth
_STRIDE, _RUN = range(2)


class Relaxation(Protocol):
    ceiling: float  # it holds the plans of interest that cost less than this

    @property
    def size(self) -> int:
        """The work of one pass."""

    def solve(self, price: Floats) -> Generator[None, None, float]:
        """Find the cheapest path, net of the prices that it earns, and leave it in the tally."""

    def prune(self, price: Floats) -> Iterator[None]:
        """Drop what no plan of interest uses. Follows `solve` at the same prices."""


class _Walk(NamedTuple):
    price: Floats
    metric: Floats
    slope: Floats  # the subgradient where the direction was chosen
    direction: Floats
    pace: Floats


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
        walk = _Walk(self.price.copy(), self._metric, np.zeros(size), np.zeros(size), np.array([stride * gap, -1.0]))
        values = [self.value]
        while not tally.reached(relaxation.ceiling) and _advance(walk, tally.path.times):
            self.resting = True
            yield
            self.resting = False
            value = yield from evaluate(relaxation, tally, walk.price)
            if value > self.value:
                self.value, self.price = value, walk.price.copy()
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
        return min(gap, 0.1 * self.value) if self.value > 0 and gap < np.inf else gap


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


@inline
def _times_metric(metric: Floats, vector: Floats, product: Floats) -> float:
    """Fill `product`, and return the square of the vector's length in the metric."""
    for column in range(len(vector)):
        product[column] = 0.0
    for row in range(len(vector)):
        factor = vector[row]
        if factor != 0:
            for column in range(len(vector)):
                product[column] += factor * metric[row, column]
    square = 0.0
    for row in range(len(vector)):
        square += vector[row] * product[row]
    return square


@kernel
def _advance(walk: _Walk, count: Ints) -> bool:
    """Move the prices, given how often the latest path makes each order. False if there is nowhere to go."""
    price, metric, slope, direction, pace = walk
    size, rise = len(price), 0.0
    for order in range(size):
        rise += direction[order] * (1 - count[order])
    if rise > 0:
        pace[_STRIDE] *= _LONGER if pace[_RUN] > 1 else 1.0
    else:
        opening = pace[_RUN] < 0
        for order in range(size):
            slope[order] -= 1 - count[order]
        square = _times_metric(metric, slope, direction)
        if square > 0 and not opening:
            for row in range(size):
                factor = _SHRINK * direction[row] / square
                for column in range(size):
                    metric[row, column] -= factor * direction[column]
        for order in range(size):
            slope[order] = 1 - count[order]
        square = _times_metric(metric, slope, direction)
        if not square > 1e-12:
            return False
        for order in range(size):
            direction[order] /= np.sqrt(square)
        pace[_STRIDE] *= _SHORTER if pace[_RUN] == 1 else 1.0
        pace[_STRIDE] /= np.sqrt(square) if opening else 1.0
        pace[_RUN] = 0
    pace[_RUN] += 1
    for order in range(size):
        price[order] += pace[_STRIDE] * direction[order]
    return True
