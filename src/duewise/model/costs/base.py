"""What the solvers may ask of a cost."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints, Slack, require_size
from duewise.model.costs.pieces import Pieces


class Cost(ABC):
    """The cost of every order, as the solvers see it. Callers see the classes of `public.py`."""

    size: int | None = None  # None while it fits any number of orders
    has_slopes = False

    @abstractmethod
    def __call__(self, end: Floats, index: Ints) -> Floats:
        """The cost of each order `index` ending at `end`. Overflow gives infinity."""

    @abstractmethod
    def take(self, index: Ints) -> "Cost":
        """The cost of these orders alone, numbered from 0."""

    @abstractmethod
    def convex(self, earliest: Floats) -> Bools:
        """Whether each order's cost is known to be convex from its `earliest` end onwards."""

    def sized(self, size: int) -> Self:
        """This cost for exactly `size` orders, with scalars broadcast."""
        if self.size is not None:
            require_size("cost", self.size, size)
        return self

    def scalar(self, order: int) -> Callable[[float], float]:
        """One order's cost as a plain function of its end."""
        index = np.array([order])
        return lambda end: float(self(np.array([end]), index)[0])

    def slopes(self, end: Floats, index: Ints) -> Floats:
        """Exact slopes (either side's at a kink), where `has_slopes` is set."""
        raise NotImplementedError

    def pieces(self) -> Pieces | None:
        """The same cost as straight pieces and jumps, or None if any order's cost is curved."""
        return None

    def concave_between_landmarks(self) -> bool:
        """Whether every cost is concave between its due dates, so that best ends need no finer grid than the data."""
        return False

    def window(self, size: int) -> tuple[Floats, Floats]:
        """Each order's `due_from` and `due`; NaN where it has none."""
        return np.full(size, np.nan), np.full(size, np.nan)

    def absent(self, size: int) -> Bools:
        """Whether each order was given no cost at all."""
        return np.zeros(size, bool)

    def snap(self, end: Floats, index: Ints, slack: Slack) -> Floats:
        """Move ends that miss a due date or breakpoint only by rounding onto it."""
        return end

    def on_clock(self, clock: Callable[[Floats], Floats]) -> "Cost":
        """This cost with its due dates read on another clock."""
        return self


def snap_to(end: Floats, slack: Slack, *marks: Floats) -> Floats:
    for mark in marks:
        end = np.where(np.abs(end - mark) <= slack, mark, end)
    return end
