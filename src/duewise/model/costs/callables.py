"""Costs given as Python functions."""

import copy
import math
from collections.abc import Callable, Iterable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from duewise.model.arrays import Bools, Floats, Ints
from duewise.model.costs.base import Cost
from duewise.model.errors import InputError


class PerOrderCost(Cost):
    """What stands behind `costs.PerOrder`."""

    def __init__(self, functions: Iterable[Callable[[float], float]], *, convex: bool = True) -> None:
        self._functions = tuple(functions) if isinstance(functions, Iterable) else ()
        if not isinstance(functions, Iterable) or not all(map(callable, self._functions)):
            raise InputError("PerOrder takes a list with one function of the end time for each order.")
        self.size = len(self._functions)
        self._promised_convex = bool(convex)

    def __call__(self, end: Floats, index: Ints) -> Floats:
        with np.errstate(over="ignore"):
            return np.array([self._one(*pair) for pair in zip(end.tolist(), index.tolist(), strict=True)], np.float64)

    def scalar(self, order: int) -> Callable[[float], float]:
        return lambda end: self._one(end, order)

    def _one(self, end: float, order: int) -> float:
        try:
            cost = self._functions[order](end)
        except OverflowError:
            return math.inf
        try:
            return float(cost)
        except (TypeError, ValueError):
            raise InputError(
                f"A cost function returned {cost!r} for the end {end:g}; it must return a number."
            ) from None

    def take(self, index: Ints) -> "PerOrderCost":
        return PerOrderCost([self._functions[order] for order in index.tolist()], convex=self._promised_convex)

    def convex(self, earliest: Floats) -> Bools:
        return np.full(len(earliest), self._promised_convex)


class VectorizedCost(Cost):
    """What stands behind `costs.Vectorized`."""

    def __init__(self, function: Callable[[Floats, Ints], ArrayLike], *, convex: bool = True) -> None:
        if not callable(function):
            raise InputError("Vectorized takes one function of two arrays, (end, index).")
        self._function = function
        self._promised_convex = bool(convex)
        self._positions: Ints | None = None  # the caller's numbers for these orders, where they differ

    def __call__(self, end: Floats, index: Ints) -> Floats:
        if not len(end):
            return np.zeros(0)
        # The function gets copies, so it may work in place.
        index = index.copy() if self._positions is None else self._positions[index]
        with np.errstate(over="ignore"):
            cost = np.array(self._function(end.copy(), index))
        if cost.shape != end.shape or cost.dtype.kind not in "biuf":
            raise InputError(
                f"The cost function returned {cost.dtype} values of shape {cost.shape} for {len(end)} ends; "
                "it must return one number for each end."
            )
        return cost.astype(np.float64, copy=False)

    def take(self, index: Ints) -> Self:
        part = copy.copy(self)
        part.size = len(index)
        part._positions = index if self._positions is None else self._positions[index]
        return part

    def convex(self, earliest: Floats) -> Bools:
        return np.full(len(earliest), self._promised_convex)
