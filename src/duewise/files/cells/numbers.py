"""Reads a table's columns of numbers together, since any of them may show which decimal mark the file uses."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from duewise.files.cells.faults import Faults, Reason
from duewise.files.cells.number_text import NEITHER, length_readings, readings
from duewise.files.formats.table import Table, as_text, distinct, without_blank_words
from duewise.files.headers.keys import folded, unit_in
from duewise.files.notes import Option
from duewise.model.arrays import LARGEST, Bools, Floats
from duewise.model.errors import InputError
from duewise.shop.units import SECONDS

_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_GROUPED = r"^[-+]?[1-9][0-9]{0,2}\.[0-9]{3}$"
_PLAIN_COMMA = r"^[0-9]+,(?:[0-9]{1,2}|[0-9]{4,})$"
_SAYS_MINUTES_FIRST = re.compile(r"(?<![:a-z])(mm?|min) ?: ?s")
_SAYS_HOURS_FIRST = re.compile(r"(?<![a-z])(hh?|hrs?|std) ?: ?m")
_EITHER_MARK = Reason(
    "may have a decimal mark or a thousands separator. Name the decimal mark: --decimal '.' or ','",
    "may have a decimal mark or a thousands separator",
    ((Option("decimal", "."),), (Option("decimal", ","),)),
)


class _Column(NamedTuple):
    point: Floats  # each cell's value if the decimal mark is a point; NaN if it then has none
    comma: Floats
    filled: Bools
    in_seconds: Bools  # the cell carries its own unit

    def has_commas(self) -> bool:
        return "," in self.marks() or bool((np.abs(self.point) > np.abs(self.comma)).any())

    def marks(self) -> set[str]:
        """The decimal marks that some cell needs."""
        if self.comma is self.point:
            return set()
        lacks_point, lacks_comma = np.isnan(self.point), np.isnan(self.comma)
        needs = {".": lacks_comma & ~lacks_point, ",": lacks_point & ~lacks_comma}
        return {mark for mark, cells in needs.items() if cells.any()}


class NumberCells:
    def __init__(
        self, table: Table, headers: Iterable[str], decimal: str | None, faults: Faults, *, written_by_us: bool = False
    ) -> None:
        if decimal is not None and str(decimal).lower() not in _MARKS:
            raise InputError(f"--decimal is {decimal!r}; it must be '.' or ','.")
        self._table, self._faults = table, faults
        self._asked = None if decimal is None else _MARKS[decimal.lower()]
        self._columns = {header: _scan(table, header, both=False) for header in headers}
        # Most files need no second reading, and finding it is slow.
        if written_by_us and not any(column.has_commas() for column in self._columns.values()):
            self._asked = None  # the option was meant for the table that the plan came from
        spelled = any(column.comma is not column.point for column in self._columns.values())
        if spelled or self._asked == "," or not (table.point_decimals or self._asked):
            self._columns = {header: _scan(table, header, both=True) for header in self._columns}

    def amounts(self, header: str, *, at_least: float | None = None) -> Floats:
        """A column of numbers, with NaN for empty cells."""
        self._faults.add(header, self._columns[header].in_seconds, "is not a number")
        return self._values(header, at_least, "is not a number")

    def lengths(self, header: str, unit: str, into: str, *, at_least: float | None = 0) -> Floats:
        """A column of lengths of time, converted. `unit` is that of the cells that carry none."""
        wanted = (
            "is not a length of time, such as 1.5, 90 min or 1:30" if at_least == 0 else "is not a number or a date"
        )
        values, in_seconds = self._values(header, at_least, wanted), self._columns[header].in_seconds
        if unit not in ("minutes", "seconds") and _SAYS_MINUTES_FIRST.search(folded(header)):
            self._faults.add(header, ~in_seconds & (values > 0), "is not minutes and seconds, such as 10:30")
        plain = values if unit == into else values * SECONDS[unit] / SECONDS[into]
        return np.where(in_seconds, values / SECONDS[into], plain) if in_seconds.any() else plain

    def file_mark(self) -> str | None:
        """The decimal mark, if it was given or the cells agree on one."""
        marks = {self._asked} if self._asked else set().union(*(column.marks() for column in self._columns.values()))
        return marks.pop() if len(marks) == 1 else None

    def carries_units(self, header: str) -> Bools:
        return self._columns[header].in_seconds

    def _values(self, header: str, at_least: float | None, wanted: str) -> Floats:
        column = self._columns[header]
        values = column.point
        if column.comma is not column.point:
            mark = self._mark(column)
            first, second = (column.comma, column.point) if mark == "," else column[:2]
            values = np.where(np.isnan(first), second, first)
            if mark is None:
                self._faults.add(header, (first < second) | (first > second), _EITHER_MARK, once=True)
        if not (np.abs(values) <= LARGEST).all():
            self._faults.add(header, column.filled & np.isnan(values), wanted)
            self._faults.add(header, np.abs(values) > LARGEST, "is too large. For no limit, leave the cell empty")
        if at_least is not None:
            self._faults.add(header, values < at_least, f"must be at least {at_least:g}")
        return values

    def _mark(self, column: _Column) -> str | None:
        if self._asked:
            return self._asked
        if marks := column.marks():
            return marks.pop() if len(marks) == 1 else None
        by_format = self._table.point_decimals and not column.has_commas()
        unmarked = not any(other.marks() for other in self._columns.values())
        return "." if by_format and unmarked else self.file_mark()


def _scan(table: Table, header: str, *, both: bool) -> _Column:
    """Without `both`, what Polars can read as a number is taken to have that one reading."""
    cells, nowhere = table.cells[header], np.zeros(len(table), bool)
    if cells.dtype.is_numeric() and cells.dtype != pl.Float32:  # whose text is nearer to what was typed
        values = cells.cast(pl.Float64).to_numpy()
        return _Column(values, values, ~np.isnan(values), nowhere)
    text = cells if cells.dtype == pl.String else as_text(cells)
    both = both and cells.dtype == pl.String
    cast = text.cast(pl.Float64, strict=False)
    point = comma = cast.to_numpy()
    unread = (cast.is_null() & text.is_not_null()).to_numpy() if cast.null_count() > text.null_count() else nowhere
    if both and (dotted := text.str.contains(".", literal=True).fill_null(False).to_numpy()).any():
        dotted = dotted & np.isnan(table.numbers.get(header, np.nan))
        comma = np.where(dotted, np.nan, point)
        unread = unread | (dotted & text.str.contains(_GROUPED).fill_null(False).to_numpy())
    filled, in_seconds = ~np.isnan(point), nowhere
    if unread.any():
        point, comma, in_seconds = point.copy(), comma.copy(), nowhere.copy()
        rest = without_blank_words(as_text(text.filter(pl.Series(unread))))
        filled[unread] = rest.is_not_null().to_numpy()
        point[unread], comma[unread], in_seconds[unread] = _spelled(rest, _minutes_first(header))
    return _Column(point, comma, filled, in_seconds)


def _minutes_first(header: str) -> bool:
    """Whether `10:30` is minutes and seconds under this header."""
    if _SAYS_HOURS_FIRST.search(folded(header)):
        return False
    return unit_in(header) in ("minutes", "seconds") or bool(_SAYS_MINUTES_FIRST.search(folded(header)))


def _spelled(text: pl.Series, minutes_first: bool) -> tuple[Floats, Floats, Bools]:
    """Both readings of cells that are not bare numbers."""
    simple = text.str.contains(_PLAIN_COMMA).fill_null(False)
    texts, codes = distinct(text.set(simple, None))
    numbers = np.array([*map(readings, texts), NEITHER])
    in_seconds = np.isnan(numbers).all(axis=1)
    for at in np.flatnonzero(in_seconds[:-1]):
        numbers[at] = length_readings(texts[at], minutes_first=minutes_first)
    in_seconds &= ~np.isnan(numbers).all(axis=1)
    point, comma = numbers[codes].T
    comma[simple.to_numpy()] = text.filter(simple).str.replace(",", ".", literal=True).cast(pl.Float64).to_numpy()
    return point, comma, in_seconds[codes]
