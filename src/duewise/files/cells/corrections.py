"""What a user has typed over a table's cells, and the rows left out by hand. The file itself stays as it is."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from duewise.files.formats.table import Table, table_of
from duewise.files.notes import Notes


@dataclass(frozen=True)
class Corrections:
    """Rows are numbered as the spreadsheet shows them."""

    cells: Mapping[str, Mapping[int, str]] = field(default_factory=dict)  # by header and row
    left_out: Collection[int] = ()

    def typed_in(self, table: Table) -> Table:
        """A correction reads as text in that cell would. The rows that are left out are still there."""
        for header in self.cells.keys() & table.cells.columns:
            table = _with_texts(table, header, self.cells[header])
        if not table.broken:
            return table
        mended = {header: [*self.cells.get(header, ()), *self.left_out] for header in table.broken}
        return replace(table, broken={h: rows[~np.isin(rows, mended[h])] for h, rows in table.broken.items()})

    def kept_of(self, table: Table, notes: Notes) -> Table:
        """Without the rows that are left out. Notes say what was done, for whoever compares the plan with the file."""
        if not self.cells and not self.left_out:
            return table
        out = np.isin(table.rows, list(self.left_out))
        if (typed := np.isin(table.rows, [row for rows in self.cells.values() for row in rows]) & ~out).any():
            notes.add(f"{table.name}: read {table.rows_text(typed)} with corrections that are not in the file.")
        if out.any():
            notes.add(f"{table.name}: left out {table.rows_text(out)}, as you chose.")
        return table.keep(~out)


def _with_texts(table: Table, header: str, texts: Mapping[int, str]) -> Table:
    """A workbook's other numbers stay numbers, whatever decimal mark is typed."""
    values = table.cells[header].to_list()
    if (numbers := table.numbers.get(header)) is not None:
        values = [value if np.isnan(number) else number for value, number in zip(values, numbers.tolist(), strict=True)]
    values = [texts.get(row, value) for row, value in zip(table.rows.tolist(), values, strict=True)]
    column = table_of(table.name, {header: values}, table.rows)
    others = {other: own for other, own in table.numbers.items() if other != header}
    return replace(table, cells=table.cells.with_columns(column.cells[header]), numbers=others | column.numbers)
