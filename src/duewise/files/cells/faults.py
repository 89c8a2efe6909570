"""Collects bad cells, so that one message reports them all."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from duewise.files.formats.table import Table
from duewise.files.notes import Answer, quoted
from duewise.model.arrays import Bools, Ints
from duewise.model.errors import InputError

_MOST_SHOWN = 20
_UNSAVED = "is a formula with no stored value. Open the file in a spreadsheet and save it"


def _is_formula(text: str) -> bool:
    """`="007"` is not one: exports write it to keep a spreadsheet from converting the text."""
    return text.startswith("=") and not text.startswith('="')


class Reason(NamedTuple):
    """Why a cell is bad, in two lengths. Both go on from the cell's value."""

    text: str
    brief: str  # to stand beside the cell
    answers: tuple[Answer, ...] = ()  # each would settle this cell, and all that are like it

    def __str__(self) -> str:
        return self.text


class BadCell(NamedTuple):
    row: int  # as the spreadsheet shows it
    column: str
    value: str | None
    reason: Reason

    def __str__(self) -> str:
        return self.with_reason(self.reason.text)

    def with_reason(self, reason: str) -> str:
        cell = "the cell" if self.value is None or reason.startswith("is empty") else quoted(self.value)
        return f"row {self.row}, column {quoted(self.column)}: {cell} {reason}."


class BadCellsError(InputError):
    """`cells` are those that the message lists, of the table with this name."""

    def __init__(self, message: str, table: str = "", cells: Iterable[BadCell] = ()) -> None:
        super().__init__(message)
        self.table, self.cells = table, tuple(cells)


class Faults:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._cells: list[BadCell] = []
        self._reported: dict[str, Bools] = {}

    def add(self, header: str, bad: Bools, reason: str | Reason, *, once: bool = False) -> None:
        """`reason` goes on from the cell's value. With `once`, one cell speaks for all that have this fault."""
        if not bad.any():
            return
        reported = self._reported.setdefault(header, np.zeros(len(bad), bool))
        shown = self._once_each(bad & ~reported)[: 1 if once else _MOST_SHOWN]
        reported |= bad
        for at, value in zip(shown.tolist(), self._table.text(header).gather(shown), strict=True):
            why = _UNSAVED if str(reason).startswith("is not") and _is_formula(value or "") else reason
            why = Reason(why, why) if isinstance(why, str) else why
            self._cells.append(BadCell(int(self._table.rows[at]), header, value, why))

    def _once_each(self, chosen: Bools) -> Ints:
        """An order's row stands once for each of its routing's steps, but its cell is one."""
        positions = np.flatnonzero(chosen)
        return positions[np.diff(self._table.rows[positions], prepend=-1) != 0]

    def add_broken(self, header: str) -> None:
        """Report a workbook's errors and unsaved formulas in a column of names, where any text would pass."""
        if header in self._table.broken:
            self.add(header, np.isin(self._table.rows, self._table.broken[header]), "is not a name, but an error")

    def raise_if_any(self) -> None:
        if not self._cells:
            return
        count = sum(len(self._once_each(reported)) for reported in self._reported.values())
        cells = sorted(self._cells, key=lambda cell: cell.row)[:_MOST_SHOWN]
        more = [f"... and {count - len(cells):,} more."] if count > len(cells) else []
        lines = [f"{self._table.name} has {count:,} cells to mend:", *map(str, cells), *more]
        message = f"{self._table.name}, {cells[0]}" if len(cells) == 1 else "\n  ".join(lines)
        raise BadCellsError(message, self._table.name, cells)
