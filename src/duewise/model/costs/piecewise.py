"""Costs drawn through points."""

import copy
from collections.abc import Iterable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from duewise.model.arrays import LARGEST, Bools, Floats, Ints, Slack
from duewise.model.costs.base import Cost
from duewise.model.costs.pieces import Pieces, offsets
from duewise.model.errors import InputError


class PiecewiseCost(Cost):
    """What stands behind `costs.PiecewiseLinear`."""

    has_slopes = True

    def __init__(self, points: Iterable[ArrayLike]) -> None:
        try:
            curves = [np.asarray(curve, dtype=np.float64) for curve in points]
        except (TypeError, ValueError):
            raise InputError("points must hold, for each order, a list of (end, cost) pairs of numbers.") from None
        for order, curve in enumerate(curves):
            if curve.ndim != 2 or curve.shape[1] != 2 or not len(curve):
                raise InputError(f"points[{order}] must be a list of one or more (end, cost) pairs.")
        owner = np.repeat(np.arange(len(curves)), [len(curve) for curve in curves])
        time, cost = np.concatenate([np.empty((0, 2)), *curves]).T
        _check(owner, time, cost)
        self.size = len(curves)
        self._curves = _through(owner, time, cost, len(curves))

    def __call__(self, end: Floats, index: Ints) -> Floats:
        return self._curves.values(end, index)

    def slopes(self, end: Floats, index: Ints) -> Floats:
        return self._curves.slopes(end, index)

    def take(self, index: Ints) -> Self:
        part = copy.copy(self)
        part.size, part._curves = len(index), self._curves.take(index)
        return part

    def convex(self, earliest: Floats) -> Bools:
        return self._curves.convex()

    def pieces(self) -> Pieces:
        return self._curves

    def snap(self, end: Floats, index: Ints, slack: Slack) -> Floats:
        return self._curves.snap(end, index, slack)


def _check(owner: Ints, time: Floats, cost: Floats) -> None:
    rules = [
        (~((np.abs(time) <= LARGEST) & (np.abs(cost) <= LARGEST)), "must hold finite numbers only"),
        ((owner[1:] == owner[:-1]) & (time[1:] < time[:-1]), "must be in rising time"),
        ((owner[2:] == owner[:-2]) & (time[2:] == time[:-2]), "has three points at one time; a jump takes two"),
    ]
    for broken, rule in rules:
        if broken.any():
            raise InputError(f"points[{owner[np.argmax(broken)]}] {rule}.")


def _through(owner: Ints, time: Floats, cost: Floats, size: int) -> Pieces:
    opens_knot = np.ones(len(time), bool)
    opens_knot[1:] = (owner[1:] != owner[:-1]) | (time[1:] != time[:-1])
    before, after = cost[opens_knot], cost[np.roll(opens_knot, -1)]
    owner, time = owner[opens_knot], time[opens_knot]
    first = offsets(np.bincount(owner, minlength=size))
    opening, closing = first[:-1], first[1:] - 1
    slope = np.zeros(len(time))
    inner = np.flatnonzero(owner[1:] == owner[:-1])
    slope[inner] = (before[inner + 1] - after[inner]) / (time[inner + 1] - time[inner])
    lead = np.where(before[opening] == after[opening], slope[opening], 0.0)
    continues = closing[(closing > opening) & (before[closing] == after[closing])]
    slope[continues] = slope[continues - 1]
    return Pieces(first, time, before, after, slope, lead)
