"""Collects bad cells, so that one message reports them all."""

from typing import NamedTuple

import numpy as np

from duewise.files.formats.table import Table
from duewise.files.notes import quoted
from duewise.model.arrays import Bools, Ints
from duewise.model.errors import InputError

_MOST_SHOWN = 20
_UNSAVED = "is a formula with no stored value. Open the file in a spreadsheet and save it"


def _is_formula(text: str) -> bool:
    """`="007"` is not one: exports write it to keep a spreadsheet from converting the text."""
    return text.startswith("=") and not text.startswith('="')


class BadCell(NamedTuple):
    row: int  # as the spreadsheet shows it
    column: str
    value: str | None
    reason: str

    def __str__(self) -> str:
        cell = "the cell" if self.value is None or self.reason.startswith("is empty") else quoted(self.value)
        return f"row {self.row}, column {quoted(self.column)}: {cell} {self.reason}."


class Faults:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._cells: list[BadCell] = []
        self._reported: dict[str, Bools] = {}

    def add(self, header: str, bad: Bools, reason: str, *, once: bool = False) -> None:
        """`reason` goes on from the cell's value. With `once`, one cell speaks for all that have this fault."""
        if not bad.any():
            return
        reported = self._reported.setdefault(header, np.zeros(len(bad), bool))
        shown = self._once_each(bad & ~reported)[: 1 if once else _MOST_SHOWN]
        reported |= bad
        for at, value in zip(shown.tolist(), self._table.text(header).gather(shown), strict=True):
            why = _UNSAVED if reason.startswith("is not") and _is_formula(value or "") else reason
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
        """The error's `cells` are those that its message lists."""
        if not self._cells:
            return
        count = sum(len(self._once_each(reported)) for reported in self._reported.values())
        cells = sorted(self._cells, key=lambda cell: cell.row)[:_MOST_SHOWN]
        more = [f"... and {count - len(cells):,} more."] if count > len(cells) else []
        lines = [f"{self._table.name} has {count:,} cells to mend:", *map(str, cells), *more]
        error = InputError(f"{self._table.name}, {cells[0]}" if len(cells) == 1 else "\n  ".join(lines))
        vars(error)["cells"] = tuple(cells)
        raise error
