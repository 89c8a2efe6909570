"""Prices that balance a smoothed transport problem between orders and periods.

Each order spreads over its choices of period in proportion to `exp(-(cost + price) / smoothing)`, and no period may
hold more than 1. Two steps alternate. Sinkhorn's corrects each period alone, and settles short-range imbalances. The
other is Newton's, with the Hessian bounded by that of a chain in which work flows only between neighbouring periods; it
settles the long-range ones that Sinkhorn's would only diffuse. A step takes O(orders * choices).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duewise.jit import helper, kernel, unsigned
from duewise.model.arrays import Floats

_NEGLIGIBLE = 10.0  # in smoothings above an order's best choice
_SOLVES = 6


class Choices(NamedTuple):
    """Each row is an order, and each column one of its periods, in rising time."""

    period: NDArray[np.int32]
    cost: Floats  # of a unit of the order's work
    work: Floats  # by row, in periods
    middle: Floats  # by row: the place, in periods, by which half of its flow has passed


class Loads(NamedTuple):
    """By period."""

    load: Floats
    moment: Floats  # the load times its distance from each order's mean place

    @classmethod
    def empty(cls, periods: int) -> "Loads":
        return cls(np.zeros(periods), np.zeros(periods))


@kernel
def spread(choices: Choices, price: Floats, smoothing: float, loads: Loads, first: int, stop: int) -> None:
    """Add the flows of some rows to the loads."""
    count = choices.period.shape[1]
    net, used = np.empty(count), np.empty(count, np.int64)
    for row in range(first, stop):
        least = np.inf
        for choice in range(count):
            net[choice] = choices.cost[row, choice] + price[unsigned(choices.period[row, choice])]
            least = min(least, net[choice])
        found, limit = 0, least + _NEGLIGIBLE * smoothing
        for choice in range(count):
            net[found], used[found] = net[choice], choices.period[row, choice]
            found += net[choice] <= limit
        total = mean = passed = 0.0
        for at in range(found):
            net[at] = np.exp((least - net[at]) / smoothing)
            total, mean = total + net[at], mean + net[at] * used[at]
        for at in range(found):
            flow = choices.work[row] * net[at] / total
            loads.load[used[at]] += flow
            loads.moment[used[at]] += flow * (used[at] - mean / total)
            if passed <= total / 2:
                choices.middle[row] = used[at] + (total / 2 - passed) / net[at]
            passed += net[at]


def sinkhorn_step(price: Floats, smoothing: float, loads: Loads) -> Floats:
    return np.maximum(price + smoothing * np.log(np.maximum(loads.load, 0.1)), 0.0)


def newton_step(price: Floats, smoothing: float, loads: Loads) -> Floats:
    excess, floor = loads.load - 1, -price / smoothing
    conductance = np.maximum(-np.cumsum(loads.moment)[:-1], 0.0) + 0.02
    held, step, scratch = (price == 0) & (excess < 0), np.zeros(len(price)), np.empty(len(price))
    for _ in range(_SOLVES):
        held[-1] |= not held.any()
        _solve_chain(conductance, excess, held, floor, step, scratch)
        flux = np.concatenate([[0.0], conductance * np.diff(step), [0.0]])
        held = np.where(held, excess + np.diff(flux) <= 0, step < floor)
        # The flows answer in proportion only to differences of about one smoothing.
        conductance *= np.maximum(np.abs(np.diff(step)), 1.0)
    step /= max(np.abs(np.diff(step)).max() / 2, 1.0)
    return np.maximum(price + smoothing * step, 0.0)


@kernel
def _solve_chain(
    conductance: Floats, excess: Floats, held: NDArray[np.bool_], floor: Floats, step: Floats, follows: Floats
) -> None:
    """The steps at which each period's excess flows away, with the held ones at their floor (Thomas's algorithm)."""
    last = len(step) - 1
    for at in range(last + 1):
        before, after = _link(conductance, at - 1), _link(conductance, at)
        if held[at]:
            step[at], follows[at] = floor[at], 0.0
        else:
            pivot = after + before * (1 - (follows[at - 1] if at else 0.0)) + 1e-12
            step[at], follows[at] = (excess[at] + before * (step[at - 1] if at else 0.0)) / pivot, after / pivot
    for at in range(last - 1, -1, -1):
        step[at] += follows[at] * step[at + 1]


@helper
def _link(conductance: Floats, at: int) -> float:
    return conductance[at] if 0 <= at < len(conductance) else 0.0
