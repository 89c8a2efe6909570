"""Earliness and tardiness against a due date or window."""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from duewise.model.arrays import Bools, Floats, Ints, Slack, common_size, frozen, numbers, require, spread
from duewise.model.costs.base import Cost, snap_to
from duewise.model.costs.pieces import Pieces, offsets

_FIELDS = ("due", "due_from", "early", "late", "early_power", "late_power", "late_fee")


class DueDateCost(Cost):
    """What stands behind `costs.DueDate`."""

    has_slopes = True
    undated: Bools | None = None  # the rows that have no due, and so cost nothing; None if all have one

    def __init__(
        self,
        due: ArrayLike,
        early: ArrayLike = 1,
        late: ArrayLike = 1,
        *,
        due_from: ArrayLike | None = None,
        early_power: ArrayLike = 1,
        late_power: ArrayLike = 1,
        late_fee: ArrayLike = 0,
    ) -> None:
        self.due, undated = _with_gaps("due", due, None)
        self.due_from = self.due if due_from is None else _with_gaps("due_from", due_from, self.due)[0]
        self.early = numbers("early", early, at_least=0)
        self.late = numbers("late", late, at_least=0)
        self.early_power = numbers("early_power", early_power)
        self.late_power = numbers("late_power", late_power)
        self.late_fee = numbers("late_fee", late_fee, at_least=0)
        self.size = common_size(**{name: getattr(self, name) for name in _FIELDS})
        require("early_power", self.early_power, self.early_power > 0, "above 0")
        require("late_power", self.late_power, self.late_power > 0, "above 0")
        if undated is not None:
            vars(self).update(vars(self.sized(len(undated)).without(undated)))
        in_order = self.due_from <= self.due
        require("due_from", np.broadcast_to(self.due_from, in_order.shape), in_order, "no later than due")
        self._classify()

    def _classify(self) -> None:
        # What holds for all orders holds for any of them, so parts of this cost inherit these.
        self.linear = self._has_power(1)
        self.has_fees = bool(self.late_fee.any())
        self._all_convex = not self.has_fees and bool(self._convex_rows().all())
        self.symmetric_quadratic = (
            not self.has_fees
            and self._has_power(2)
            and bool((self.early == self.late).all() and (self.due_from == self.due).all())
        )

    def __setstate__(self, state: dict[str, object]) -> None:
        # Pickling forgets that arrays are read-only.
        vars(self).update(state)
        for name in _FIELDS:
            frozen(getattr(self, name))

    def __call__(self, end: Floats, index: Ints) -> Floats:
        if self.size is None:
            return self.sized(1)(end, np.zeros_like(index))
        if any(not getattr(self, name).ndim for name in _FIELDS):
            return self.sized(self.size)(end, index)
        rate, distance, power, late = self._sides(end, index)
        with np.errstate(over="ignore"):
            cost = rate * (distance if self.linear else np.where(rate > 0, distance, 0.0) ** power)
        return cost + late * self.late_fee[index] if self.has_fees else cost

    def scalar(self, order: int) -> Callable[[float], float]:
        due, due_from, early, late, early_power, late_power, fee = (float(vars(self)[name][order]) for name in _FIELDS)

        def cost(end: float) -> float:
            try:
                if end > due:
                    return (late and late * (end - due) ** late_power) + fee
                return early and early * max(due_from - end, 0.0) ** early_power
            except OverflowError:
                return np.inf

        return cost

    def slopes(self, end: Floats, index: Ints) -> Floats:
        rate, distance, power, late = self._sides(end, index)
        sloped = (distance > 0) & (rate > 0)
        with np.errstate(over="ignore"):
            steepness = sloped * rate * power * np.where(sloped, distance, 1.0) ** (power - 1)
        return np.where(late, steepness, -steepness)

    def _sides(self, end: Floats, index: Ints) -> tuple[Floats, Floats, Floats, Bools]:
        """The rate, distance and power of the side that each end is on, and whether that is the late side."""
        tardiness = end - self.due[index]
        late = tardiness > 0
        distance = np.where(late, tardiness, np.maximum(self.due_from[index] - end, 0.0))
        rate = np.where(late, self.late[index], self.early[index])
        return rate, distance, np.where(late, self.late_power[index], self.early_power[index]), late

    def _has_power(self, power: float) -> bool:
        early = (self.early_power == power) | (self.early == 0)
        return bool((early & ((self.late_power == power) | (self.late == 0))).all())

    def _convex_rows(self) -> Bools:
        early = (self.early_power >= 1) | (self.early == 0)
        return early & ((self.late_power >= 1) | (self.late == 0)) & (self.late_fee == 0)

    def convex(self, earliest: Floats) -> Bools:
        return np.ones(len(earliest), bool) if self._all_convex else self._convex_rows()

    def concave_between_landmarks(self) -> bool:
        return bool((((self.early_power <= 1) | (self.early == 0)) & ((self.late_power <= 1) | (self.late == 0))).all())

    def _mapped(self, size: int, change: Callable[[str, Floats], Floats]) -> Self:
        other = object.__new__(type(self))  # `copy` would go through `__setstate__`, once for each machine of a plant
        vars(other).update(vars(self), size=size)
        for name in _FIELDS:
            setattr(other, name, frozen(change(name, getattr(self, name))))
        return other

    def sized(self, size: int) -> Self:
        return self._mapped(size, lambda name, values: spread(name, values, size))

    def take(self, index: Ints) -> Self:
        part = self._mapped(len(index), lambda _, values: values[index])
        if self.undated is not None:
            part.undated = self.undated[index] if self.undated[index].any() else None
        if not self.linear:
            part.linear = part._has_power(1)
        if self.has_fees:
            part.has_fees = bool(part.late_fee.any())
        return part

    def absent(self, size: int) -> Bools:
        return np.zeros(size, bool) if self.undated is None else self.undated

    def without(self, rows: Bools) -> Self:
        """This cost, with no due and no cost in these rows."""
        free: dict[str, ArrayLike] = {
            "early": 0.0,
            "late": 0.0,
            "late_fee": 0.0,
            "early_power": 1.0,
            "late_power": 1.0,
            "due_from": self.due,
        }
        other = self._mapped(len(rows), lambda name, values: np.where(rows, free.get(name, values), values))
        undated = rows if self.undated is None else rows | self.undated
        other.undated = undated if undated.any() else None
        other._classify()
        return other

    def on_clock(self, clock: Callable[[Floats], Floats]) -> Self:
        return self._mapped(len(self.due), lambda name, values: clock(values) if name.startswith("due") else values)

    def window(self, size: int) -> tuple[Floats, Floats]:
        if self.undated is None:
            return self.due_from, self.due
        return np.where(self.undated, np.nan, self.due_from), np.where(self.undated, np.nan, self.due)

    def snap(self, end: Floats, index: Ints, slack: Slack) -> Floats:
        return snap_to(end, slack, self.due_from[index], self.due[index])

    def pieces(self) -> Pieces | None:
        if not self.linear:
            return None
        first = offsets(1 + (self.due_from < self.due))
        opening, closing = first[:-1], first[1:] - 1
        time, after, slope = np.zeros((3, first[-1]))
        time[opening], time[closing] = self.due_from, self.due
        after[closing], slope[closing] = self.late_fee, self.late
        return Pieces(first, time, np.zeros(first[-1]), after, slope, -self.early)


def _with_gaps(name: str, given: ArrayLike, instead: Floats | None) -> tuple[Floats, Bools | None]:
    """Times of which some may be None, and which those are. Solvers need a number there: by default the latest."""
    if not (isinstance(given, list | tuple) and any(item is None for item in given)):
        return numbers(name, given), None
    gaps, times = np.array([item is None for item in given]), numbers(name, given, absent=0.0)
    filling = max(times[~gaps], default=0.0) if instead is None else spread("due", instead, len(gaps))
    return frozen(np.where(gaps, filling, times)), gaps
