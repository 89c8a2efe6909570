"""Tables in xlsx, xlsb, xls and ods workbooks."""

import io
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, time
from typing import Any

import numpy as np

from duewise.files.formats.table import Table, cell_text, table_of
from duewise.files.formats.workbooks.scan import Scan
from duewise.files.headers.keys import key_of
from duewise.files.headers.matching import HEAD_ROWS, Vocabulary, distinct_headers, find_header
from duewise.files.limits import MAX_SHEET_CELLS, require_shape
from duewise.files.notes import Notes
from duewise.model.errors import InputError
from duewise.model.wording import listing

_USUAL_SHEETS = {
    "orders": ("orders", "plan", "ordens", "ordenes", "pedidos", "jobs"),
    "setups": ("setups", "setup", "changeovers", "trocas", "preparacoes", "preparaciones"),
    "routings": ("routings", "routing", "roteiros", "roteiro", "rutas", "arbeitsplane", "gammes", "cicli"),
    "machines": ("machines", "maquinas", "maschinen", "macchine"),
}


class Workbook:
    def __init__(self, data: bytes, name: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._name = name
        with self._reading():
            self._scan = self._scanner(data)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self._sheets = [sheet.name for sheet in sheets]
        self._visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or self._sheets

    @property
    def sheets(self) -> list[str]:
        return self._visible

    def usual_sheets(self, kind: str) -> list[str]:
        """The sheets whose names say that they hold "orders", "setups", "routings" or "machines"."""
        return [sheet for sheet in self._visible if key_of(sheet) in _USUAL_SHEETS[kind]]

    def table(self, kind: str, sheet: str | int | None, vocabulary: Vocabulary, notes: Notes) -> Table:
        """The table on `sheet`, or else on the one sheet that looks as if it holds this kind."""
        if sheet is not None:
            return self._table(self._named(sheet), vocabulary)
        usual = self.usual_sheets(kind)
        tables = {sheet: self._table(sheet, vocabulary) for sheet in usual}
        fits = {sheet: vocabulary.fit(table.cells.columns) for sheet, table in tables.items()}
        if max(fits.values(), default=0) < 2 and not (usual and kind != "orders"):
            lookups = self.usual_sheets("setups") + self.usual_sheets("routings")
            others = [sheet for sheet in self._visible if sheet not in lookups] or self._visible
            tables |= {sheet: self._table(sheet, vocabulary) for sheet in others if sheet not in tables}
            fits = {sheet: vocabulary.fit(table.cells.columns) for sheet, table in tables.items()}
            if not any(fits.values()) and kind == "orders":  # they may be on a sheet with such a name after all
                rest = {sheet: self._table(sheet, vocabulary) for sheet in self.usual_sheets("routings")}
                for sheet in (sheet for sheet, table in rest.items() if vocabulary.fit(table.cells.columns) == 2):
                    tables[sheet], fits[sheet] = rest[sheet], 2
        if not tables:
            raise InputError(f"{self._name} has no sheet with cells.")
        # Among sheets that fit equally well, or not at all, the name decides.
        ranks = {sheet: (fit, sheet in usual and len(tables[sheet]) > 0) for sheet, fit in fits.items()}
        tables = {sheet: table for sheet, table in tables.items() if ranks[sheet] == max(ranks.values())}
        fitting = [sheet for sheet in tables if fits[sheet]]
        if len(fitting) > 1:
            remedy = f'Choose one, as in --sheet "{fitting[0]}"' if kind == "orders" else f"Name only one {kind!r}"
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
        grid, scan = self._grid(sheet, name)
        at, _ = find_header([[cell_text(cell) for cell in row] for row in grid[:HEAD_ROWS]], vocabulary)
        columns = list(zip(*grid[at:], strict=True))
        headers = distinct_headers(cell_text(column[0]) for column in columns)
        named = {header: _with_bare_days(column[1:]) for header, column in zip(headers, columns, strict=True)}
        broken: dict[str, list[int]] = defaultdict(list)
        for row, column in scan.errors | scan.unsaved:
            broken[headers[column]].append(row + 1)
        table = table_of(name, named, np.arange(at + 1, len(grid)) + 1, point_decimals=False)
        return replace(table, broken={header: np.array(rows) for header, rows in broken.items()})

    def _grid(self, sheet: str, name: str) -> tuple[list[list[Any]], Scan]:
        with self._reading():
            scan = self._scan(sheet)
            cells = self._book.get_sheet_by_name(sheet)
            height, width = (edge + 1 for edge in cells.end or (-1, -1))
            require_shape(name, height, width, MAX_SHEET_CELLS)
            grid: list[list[Any]] = cells.to_python(skip_empty_area=False)
            merged = cells.merged_cell_ranges or scan.merged
        passed_over = scan.errors | scan.unsaved
        for (row, column), text in passed_over.items():
            height, width = max(height, row + 1), max(width, column + 1)
            grid += [[] for _ in range(height - len(grid))]
            grid[row] += [""] * (column + 1 - len(grid[row]))
            grid[row][column] = text
        grid = [row + [""] * (width - len(row)) for row in grid] if passed_over else grid
        _require_rows(grid, scan.rows_with_numbers, name)
        # A cell merged downwards holds for all its rows that have cells of their own.
        filled = [any(cell != "" for cell in row) for row in grid] if merged else []
        for (top, left), (bottom, right) in merged:
            if left == right < width:
                for row in range(top + 1, min(bottom + 1, len(grid))):
                    grid[row][left] = grid[top][left] if filled[row] else ""
        return grid, scan

    def _scanner(self, data: bytes) -> Callable[[str], Scan]:
        from duewise.files.formats.workbooks import archive, ods_scan, xls_scan, xlsb_scan, xlsx_scan

        if not data.startswith(b"PK"):
            return lambda sheet: xls_scan.scan_xls(data, self._book.sheet_names.index(sheet))
        parts = archive.Archive(data, self._name)
        if parts.has("content.xml"):
            return ods_scan.Ods(parts.read("content.xml"), self._name).scan
        return (xlsb_scan.Xlsb if parts.has(xlsb_scan.BOOK) else xlsx_scan.Xlsx)(parts, self._name).scan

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


def _require_rows(grid: list[list[Any]], present: list[int], name: str) -> None:
    """Each row that the file holds must have been read, and into a row of its own."""
    seen = set()
    for row in present:
        if row in seen or row >= len(grid) or grid[row].count("") == len(grid[row]):
            raise InputError(
                f"{name}, row {row + 1}, has cells that are stored in a way that cannot be read. "
                "Open the file in a spreadsheet and save it again as .xlsx or .csv."
            )
        seen.add(row)


def _with_bare_days(cells: Sequence[Any]) -> Sequence[Any]:
    """A spreadsheet has one value for a day and for its midnight, however the file spells it."""
    if datetime not in map(type, cells):
        return cells
    return [cell.date() if type(cell) is datetime and cell.time() == time.min else cell for cell in cells]
