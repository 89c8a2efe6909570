"""Writes tables as a workbook, with real dates. Text is never taken for a formula."""

import io
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, tzinfo
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import xlsxwriter

from duewise.files.formats.table import as_text, cell_text
from duewise.files.limits import MAX_CELL_LENGTH
from duewise.files.writing.date_columns import iso_text, wall_clock
from duewise.model.arrays import Bools
from duewise.model.errors import InputError
from duewise.shop.zones import stamp_of, wall_offsets

_MOST_ROWS = 1_048_575  # below Excel's header row
_WIDEST = 70
_HEADER = {"bold": True, "bottom": 1, "bg_color": "#E7ECF2"}
_MARKED = {"bold": True, "bg_color": "#FDE3DD", "font_color": "#9C1C06"}
_CLOSING = ("due", "deadline")


class Sheet(NamedTuple):
    columns: Mapping[str, list[Any]]
    marked: Bools | None = None  # rows that stand out
    numbers: str = "General"  # how they are shown


def sheet_of(table: pl.DataFrame, zone: tzinfo | None = None, marked: Bools | None = None) -> Sheet:
    if len(table) > _MOST_ROWS:
        raise InputError(f"A workbook holds at most {_MOST_ROWS:,} orders. Write .csv or .parquet instead.")
    return Sheet({column.name: _cells(column, zone) for column in table}, marked)


def write_workbook(path: Path, sheets: Mapping[str, Sheet]) -> None:
    packed = io.BytesIO()
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = xlsxwriter.Workbook(packed, {"constant_memory": True, "tmpdir": scratch})
        style = cache(partial(_style, book))
        for name, sheet in sheets.items():
            _fill(book.add_worksheet(name), sheet, book.add_format(_HEADER), style)
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
    path.write_bytes(packed.getvalue())


def _fill(page: Any, sheet: Sheet, header: Any, style: Any) -> None:
    for at, (name, cells) in enumerate(sheet.columns.items()):
        widths = (min(len(cell_text(cell)), 12 if isinstance(cell, float) else _WIDEST) for cell in cells[:1000])
        page.set_column(at, at, max([len(name) + 2, *widths]) + 2)
        _write_text(page, 0, at, name, header)
    row = 0
    for row, cells_of_row in enumerate(zip(*sheet.columns.values(), strict=True), 1):
        marked = sheet.marked is not None and bool(sheet.marked[row - 1])
        for at, cell in enumerate(cells_of_row):
            if isinstance(cell, date) and cell.year > 1900:
                time = " hh:mm" + ":ss" * bool(cell.second) if isinstance(cell, datetime) else ""
                page.write_datetime(row, at, cell, style("yyyy-mm-dd" + time, marked))
            elif cell is None or isinstance(cell, bool) or (isinstance(cell, int | float) and abs(cell) < 1e15):
                page.write(row, at, cell, style(sheet.numbers, marked))
            else:
                _write_text(page, row, at, cell_text(cell), style("@", marked))
    page.freeze_panes(1, 1)
    page.autofilter(0, 0, row, len(sheet.columns) - 1)
    page.repeat_rows(0)
    page.set_landscape()
    page.fit_to_pages(1, 0)


def _style(book: Any, number_format: str, marked: bool) -> Any:
    return book.add_format({"num_format": number_format} | (_MARKED if marked else {}))


def _write_text(page: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own markup
        page.write_rich_string(row, column, text[0], text[1], text[2:MAX_CELL_LENGTH], style)
    else:
        page.write_string(row, column, text, style)


def _cells(column: pl.Series, zone: tzinfo | None) -> list[Any]:
    """A cell stays ISO text where a spreadsheet's date would read back as something else."""
    if column.dtype == pl.String and column.name in _CLOSING:
        return [_day_or_time(text, zone) for text in column]
    if column.dtype != pl.Datetime:
        plain = column.dtype.is_numeric() or column.dtype in (pl.String, pl.Date, pl.Boolean)
        return (
            column.cast(pl.Float64) if column.dtype == pl.Decimal else column if plain else as_text(column)
        ).to_list()
    wall = wall_clock(column, zone)
    stamps = wall.dt.epoch("us").fill_null(0).to_numpy()
    # Starts and ends may be rounded, since a plan has their exact values beside them.
    inexact = (stamps % 1000 != 0) & (column.name not in ("start", "end"))
    if zone is not None:
        inexact |= wall_offsets(stamps, zone) != wall_offsets(stamps, zone, fold=1)
    inexact |= stamps > stamp_of(datetime.max)
    cells, chosen = pl.select(pl.when(~pl.Series(inexact)).then(wall)).to_series().to_list(), np.flatnonzero(inexact)
    for at, text in zip(chosen, iso_text(column.gather(chosen), zone), strict=True):
        cells[at] = text
    return cells


def _day_or_time(text: str | None, zone: tzinfo | None) -> Any:
    """From a column that mixes whole days and times. A spreadsheet cannot tell midnight from the whole day."""
    if text is None or "W" in text:  # a week has no date of its own
        return text
    with suppress(ValueError):
        return date.fromisoformat(text)
    wall = datetime.fromisoformat(text).replace(tzinfo=zone)
    unsure = (
        wall.microsecond or wall.time() == datetime.min.time() or wall.utcoffset() != wall.replace(fold=1).utcoffset()
    )
    return text if unsure else wall.replace(tzinfo=None)
