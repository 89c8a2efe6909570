"""The cost of orders whose formulas differ only in their numbers."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints, Slack
from duewise.model.costs.base import Cost, snap_to
from duewise.model.costs.pieces import Pieces
from duewise.model.formula.convexity import proved_convex
from duewise.model.formula.evaluate import slopes, values
from duewise.model.formula.powers import Term, convex_powers
from duewise.model.formula.program import Program, Rows
from duewise.model.formula.straight import straight_pieces

_BATCH = 1 << 15  # orders at a time, so that a long formula's working arrays stay small
_FEW = 500  # with more orders, it pays to see first whether one of them is curved


class Shape(Cost):
    has_slopes = True

    def __init__(self, program: Program, rows: Rows) -> None:
        self.program = program
        self.rows = rows
        self.size = len(rows.due)

    def __call__(self, end: Floats, index: Ints) -> Floats:
        return values(self.program, self.rows.take(index), end)

    def slopes(self, end: Floats, index: Ints) -> Floats:
        return slopes(self.program, self.rows.take(index), end)

    def take(self, index: Ints) -> "Shape":
        return Shape(self.program, self.rows.take(index))

    def convex(self, earliest: Floats) -> Bools:
        if self.powers is not None:
            return np.ones(len(earliest), bool)
        # Solvers that use the pieces use all of them, so those must be convex everywhere.
        if self._straight is not None:
            return self._straight.convex()
        return np.concatenate([proved_convex(self.program, self.rows.take(at), earliest[at]) for at in self._batches()])

    def pieces(self) -> Pieces | None:
        return self._straight

    @cached_property
    def powers(self) -> tuple[Term, Term] | None:
        """The terms in E and T, if the formula is convex and no more than their sum."""
        return convex_powers(self.program, self.rows)

    @cached_property
    def _straight(self) -> Pieces | None:
        if self.powers is not None and any((term.power != 1).any() for term in self.powers):
            return None
        if len(self.rows.due) > _FEW and straight_pieces(self.program, self.rows.take(np.arange(1))) is None:
            return None
        parts = []
        for batch in self._batches():
            if (pieces := straight_pieces(self.program, self.rows.take(batch))) is None:
                return None
            parts.append(pieces)
        return Pieces.join(parts)

    def _batches(self) -> list[Ints]:
        size = len(self.rows.due)
        return np.array_split(np.arange(size), size // _BATCH + 1)

    def window(self, size: int) -> tuple[Floats, Floats]:
        return self.rows.due_from, self.rows.due

    def snap(self, end: Floats, index: Ints, slack: Slack) -> Floats:
        return snap_to(end, slack, self.rows.due_from[index], self.rows.due[index])

    def on_clock(self, clock: Callable[[Floats], Floats]) -> "Shape":
        numbers, due_from, due = self.rows
        return Shape(self.program, Rows(numbers, clock(due_from), clock(due)))
