"""Collects bad cells, so that one message reports them all."""

import numpy as np

from duewise.files.formats.table import Table
from duewise.files.notes import quoted
from duewise.model.arrays import Bools
from duewise.model.errors import InputError

_MOST_SHOWN = 20
_UNSAVED = "is a formula with no stored value. Open the file in a spreadsheet and save it"


def _is_formula(text: str) -> bool:
    """`="007"` is not one: exports write it to keep a spreadsheet from converting the text."""
    return text.startswith("=") and not text.startswith('="')


class Faults:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._lines: list[tuple[int, str]] = []
        self._reported: dict[str, Bools] = {}

    def add(self, header: str, bad: Bools, reason: str, *, once: bool = False) -> None:
        """`reason` goes on from the cell's value. With `once`, one cell speaks for all that have this fault."""
        if not bad.any():
            return
        reported = self._reported.setdefault(header, np.zeros(len(bad), bool))
        shown = np.flatnonzero(bad & ~reported)[: 1 if once else _MOST_SHOWN]
        reported |= bad
        for at, value in zip(shown.tolist(), self._table.text(header).gather(shown), strict=True):
            row = int(self._table.rows[at])
            cell = "the cell" if value is None or reason.startswith("is empty") else quoted(value)
            why = _UNSAVED if reason.startswith("is not") and _is_formula(value or "") else reason
            self._lines.append((row, f"row {row}, column {quoted(header)}: {cell} {why}."))

    def add_broken(self, header: str) -> None:
        """Report a workbook's errors and unsaved formulas in a column of names, where any text would pass."""
        if header in self._table.broken:
            self.add(header, np.isin(self._table.rows, self._table.broken[header]), "is not a name, but an error")

    def raise_if_any(self) -> None:
        if not self._lines:
            return
        count = sum(int(reported.sum()) for reported in self._reported.values())
        lines = [line for _, line in sorted(self._lines, key=lambda fault: fault[0])[:_MOST_SHOWN]]
        if len(lines) == 1:
            raise InputError(f"{self._table.name}, {lines[0]}")
        more = [f"... and {count - len(lines):,} more."] if count > len(lines) else []
        raise InputError("\n  ".join([f"{self._table.name} has {count:,} cells to mend:", *lines, *more]))
