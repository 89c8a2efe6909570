"""Tables in xlsx, xls and ods workbooks."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from duewise.files.formats.table import Table, cell_text, table_of
from duewise.files.headers.matching import HEAD_ROWS, Vocabulary, distinct_headers, find_header, key_of
from duewise.files.limits import MAX_SHEET_CELLS, require_shape
from duewise.files.notes import Notes
from duewise.model.errors import InputError
from duewise.model.wording import listing

_USUAL_SHEETS = {
    "orders": ("orders", "plan", "ordens", "ordenes", "pedidos", "jobs"),
    "setups": ("setups", "setup", "changeovers", "trocas", "preparacoes", "preparaciones"),
}


class Workbook:
    def __init__(self, data: bytes, name: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        from duewise.files.formats.workbooks.workbook_scan import Archive
        from duewise.files.formats.workbooks.xls_scan import scan_xls

        self._name = name
        with self._reading():
            self._scan = Archive(data, name).scan if data.startswith(b"PK") else partial(scan_xls, data)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self._sheets = [sheet.name for sheet in sheets]
        self._visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or self._sheets

    def usual_sheets(self, kind: str) -> list[str]:
        """The sheets whose names say that they hold "orders" or "setups"."""
        return [sheet for sheet in self._visible if key_of(sheet) in _USUAL_SHEETS[kind]]

    def table(self, kind: str, sheet: str | int | None, vocabulary: Vocabulary, notes: Notes) -> Table:
        """The table on `sheet`, or else on the one sheet that looks as if it holds this kind."""
        if sheet is not None:
            return self._table(self._named(sheet), vocabulary)
        tables = {sheet: self._table(sheet, vocabulary) for sheet in self.usual_sheets(kind)}
        if not any(_fits(table, vocabulary) for table in tables.values()) and not (tables and kind == "setups"):
            others = [sheet for sheet in self._visible if sheet not in self.usual_sheets("setups")] or self._visible
            tables = {sheet: self._table(sheet, vocabulary) for sheet in others}
        if not tables:
            raise InputError(f"{self._name} has no sheet with cells.")
        fitting = [sheet for sheet, table in tables.items() if _fits(table, vocabulary)]
        if len(fitting) > 1:
            remedy = f'Choose one, as in --sheet "{fitting[0]}"' if kind == "orders" else "Name only one 'setups'"
            raise InputError(f"{self._name} has {kind} on the sheets {listing(list(map(repr, fitting)))}. {remedy}.")
        best = max(
            fitting or tables, key=lambda sheet: (vocabulary.score(tables[sheet].cells.columns), len(tables[sheet]))
        )
        if len(self._visible) > 1:
            notes.add(f"{self._name}: the {kind} are from the sheet {best!r}.")
        return tables[best]

    def _named(self, sheet: str | int) -> str:
        wanted = str(sheet)
        by_number = [name for at, name in enumerate(self._sheets, 1) if str(at) == wanted]
        same = [name for name in self._sheets if name.strip().casefold() == wanted.strip().casefold()] or by_number
        if not same:
            sheets = listing(list(map(repr, self._sheets)), 15)
            raise InputError(f"{self._name} has no sheet {wanted!r}. Its sheets are {sheets}.")
        return same[0]

    def _table(self, sheet: str, vocabulary: Vocabulary) -> Table:
        name = self._name if len(self._sheets) == 1 else f"{self._name} [{sheet}]"
        grid = self._grid(sheet, name)
        at, _ = find_header([[cell_text(cell) for cell in row] for row in grid[:HEAD_ROWS]], vocabulary)
        columns = list(zip(*grid[at:], strict=True))
        headers = distinct_headers(cell_text(column[0]) for column in columns)
        named = {header: column[1:] for header, column in zip(headers, columns, strict=True)}
        return table_of(name, named, np.arange(at + 1, len(grid)) + 1, point_decimals=False)

    def _grid(self, sheet: str, name: str) -> list[list[Any]]:
        with self._reading():
            passed_over, merged = self._scan(sheet)
            cells = self._book.get_sheet_by_name(sheet)
            height, width = (edge + 1 for edge in cells.end or (-1, -1))
            require_shape(name, height, width, MAX_SHEET_CELLS)
            grid: list[list[Any]] = cells.to_python(skip_empty_area=False)
            merged = cells.merged_cell_ranges or merged
        # The reader gives these as empty cells, which would pass for "no deadline" or "the default cost".
        for (row, column), text in passed_over.items():
            height, width = max(height, row + 1), max(width, column + 1)
            grid += [[] for _ in range(height - len(grid))]
            grid[row] += [""] * (column + 1 - len(grid[row]))
            grid[row][column] = text
        grid = [row + [""] * (width - len(row)) for row in grid] if passed_over else grid
        # A cell merged downwards holds for all its rows that have cells of their own.
        filled = [any(cell != "" for cell in row) for row in grid] if merged else []
        for (top, left), (bottom, right) in merged:
            if left == right < width:
                for row in range(top + 1, min(bottom + 1, len(grid))):
                    grid[row][left] = grid[top][left] if filled[row] else ""
        return grid

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, MemoryError):
            raise
        except BaseException:  # damage shows as almost any error, and the reader's panics are no Exception
            raise InputError(
                f"{self._name} cannot be read as a workbook: it is damaged, has a password, or is another kind of "
                "file. Open it and save it again as .xlsx or .csv."
            ) from None


def _fits(table: Table, vocabulary: Vocabulary) -> bool:
    headers = table.cells.columns
    roles = {match.role for header in headers if (match := vocabulary.match(header))} | set(vocabulary.chosen)
    return roles >= set(vocabulary.required) and vocabulary.score(headers) >= 2
