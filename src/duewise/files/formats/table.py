"""A table as found in a file: named columns of cells, before any of them has a meaning."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import polars as pl

from duewise.files.limits import MAX_CELL_LENGTH, require_shape
from duewise.model.arrays import Bools, Floats, Ints
from duewise.model.errors import InputError
from duewise.model.wording import listing

_BLANK_WORDS = ["", "-", "--", "–", "—", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "<na>", "\\n"]
_NUMBER_TYPES = {int, float}
_SPACES = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    cells: pl.DataFrame
    rows: Ints  # as the spreadsheet shows them
    point_decimals: bool = True  # whether the format itself says that 1.250 is a little over one
    numbers: dict[str, Floats] = field(default_factory=dict)  # real number cells in columns of mixed kinds; else NaN
    broken: dict[str, Ints] = field(default_factory=dict)  # the rows of a workbook's errors and unsaved formulas
    _texts: dict[str, pl.Series] = field(default_factory=dict, init=False, repr=False)  # since trimming is slow

    def __post_init__(self) -> None:
        require_shape(self.name, *self.cells.shape)

    def __len__(self) -> int:
        return len(self.rows)

    def keep(self, kept: Bools) -> "Table":
        numbers = {header: values[kept] for header, values in self.numbers.items()}
        return replace(self, cells=self.cells.filter(pl.Series(kept)), rows=self.rows[kept], numbers=numbers)

    def take(self, index: Ints) -> "Table":
        """These rows. One that is taken several times keeps its number each time."""
        numbers = {header: values[index] for header, values in self.numbers.items()}
        return replace(self, cells=self.cells[index], rows=self.rows[index], numbers=numbers)

    def with_text(self, header: str, cells: pl.Series | Sequence[str | None]) -> "Table":
        numbers = {other: values for other, values in self.numbers.items() if other != header}
        return replace(self, cells=self.cells.with_columns(pl.Series(header, cells, pl.String)), numbers=numbers)

    def emptied(self, headers: Sequence[str], rows: Bools) -> "Table":
        numbers = {h: np.where(rows, np.nan, values) if h in headers else values for h, values in self.numbers.items()}
        columns = (pl.when(~pl.Series(rows)).then(self.cells[header]).alias(header) for header in set(headers))
        return replace(self, cells=self.cells.with_columns(columns), numbers=numbers)

    def filled(self, headers: Sequence[str], source: Ints) -> "Table":
        """With each empty cell under these headers taken from the row that `source` gives."""
        own = np.arange(len(self))
        index = {header: np.where(self.empty(header), source, own) for header in headers}
        numbers = {header: values[index.get(header, own)] for header, values in self.numbers.items()}
        columns = (self.cells[header].gather(rows) for header, rows in index.items())
        return replace(self, cells=self.cells.with_columns(columns), numbers=numbers)

    def renamed(self, headers: Sequence[str]) -> "Table":
        names = dict(zip(self.cells.columns, headers, strict=True))
        numbers = {names[header]: values for header, values in self.numbers.items()}
        broken = {names[header]: rows for header, rows in self.broken.items() if header in names}
        return replace(self, cells=self.cells.rename(names), numbers=numbers, broken=broken)

    def text(self, header: str) -> pl.Series:
        """A column as trimmed text, with nulls for empty cells."""
        if header not in self._texts:
            self._texts[header] = as_text(self.cells[header])
        return self._texts[header].clone()

    def empty(self, header: str) -> Bools:
        if header in self._texts:
            return self._texts[header].is_null().to_numpy()
        column = self.cells[header]
        # Trimming is slow, and only a cell that begins outside visible ASCII can be all spaces.
        plain = column.dtype == pl.String and not ((column < "!") | (column > "\x7f")).any()
        return (column if plain or column.dtype.is_integer() else as_text(column)).is_null().to_numpy()

    def holds(self, header: str, text: str) -> Bools:
        column = self.cells[header]
        return column.eq_missing(text).to_numpy() if column.dtype == pl.String else np.zeros(len(self), bool)

    def rows_text(self, chosen: Bools) -> str:
        """`row 7` or `rows 7 and 9`."""
        rows = self.rows[chosen]
        rows = rows[np.diff(rows, prepend=-1) != 0]
        if len(rows) > 6:
            return f"rows {rows[0]}, {rows[1]}, {rows[2]} and {len(rows) - 3:,} more"
        return f"row{'s' * (len(rows) > 1)} {listing([str(row) for row in rows])}"

    def require_short_cells(self) -> None:
        for column in self.cells:
            if column.dtype == pl.String and (column.str.len_bytes() > MAX_CELL_LENGTH).any():
                long = (column.str.len_chars() > MAX_CELL_LENGTH).fill_null(False).to_numpy()
                if long.any():
                    raise InputError(too_long(f"{self.name}, {self.rows_text(long)}"))


def too_long(place: str) -> str:
    return f"{place}: a cell is longer than {MAX_CELL_LENGTH:,} characters, which is the limit. Is a quote left open?"


def table_of(name: str, columns: Mapping[str, Sequence[Any]], rows: Ints, *, point_decimals: bool = True) -> Table:
    """A table of Python values, as from a workbook or JSON."""
    typed = {header: column_of(values) for header, values in columns.items()}
    numbers = {
        header: np.array([value if _is_number(value) else np.nan for value in values], np.float64)
        for header, values in columns.items()
        if typed[header].dtype == pl.String and not _NUMBER_TYPES.isdisjoint(map(type, values))
    }
    return Table(name, pl.DataFrame(typed), rows, point_decimals, numbers)


def column_of(values: Sequence[Any]) -> pl.Series:
    """A column of the values' own type if they share one, and otherwise of text."""
    kinds = set(map(type, values)) - {type(None)}
    if any(issubclass(kind, str) for kind in kinds):
        values = [None if isinstance(value, str) and not value else value for value in values]
        kinds = set(map(type, values)) - {type(None)}
    if kinds == {float} or (int in kinds and all(value is None or _is_number(value) for value in values)):
        column = pl.Series(values, dtype=pl.Float64).fill_nan(None)
        return column.cast(pl.Int64) if (column == column.round()).all() and (column.abs() < 2**53).all() else column
    naive = kinds == {datetime} and not any(value and value.tzinfo for value in values)
    if naive or kinds in ({date}, {bool}):
        return pl.Series(values)
    texts = values if kinds == {str} else [None if value is None else cell_text(value) for value in values]
    try:
        return pl.Series(texts, dtype=pl.String)
    except UnicodeError:  # half of a surrogate pair, which JSON allows
        return pl.Series([text and text.encode(errors="replace").decode() for text in texts], dtype=pl.String)


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, rest = divmod(abs(value), timedelta(minutes=1))
        seconds = f"{rest.seconds:02}.{rest.microseconds:06}".removesuffix(".000000")
        return f"{'-' * (value < timedelta())}{minutes // 60}:{minutes % 60:02}:{seconds}"
    return json.dumps(value, ensure_ascii=False, default=str) if isinstance(value, list | dict) else str(value)


def as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_float():
        column = column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    elif column.dtype.is_nested() or column.dtype in (pl.Duration, pl.Object, pl.Binary):
        column = pl.Series(
            column.name, [None if cell is None else cell_text(cell) for cell in column.to_list()], pl.String
        )
    text = column.cast(pl.String).str.strip_chars(_SPACES)
    empty = text == ""
    return text.set(empty.fill_null(False), None) if empty.any() else text


def without_blank_words(text: pl.Series) -> pl.Series:
    """Nulls for `-`, `n/a` and the like, which stand for no value in a column of numbers or dates."""
    if not (text.str.len_bytes() <= 4).any():
        return text
    return text.set(text.str.to_lowercase().is_in(_BLANK_WORDS).fill_null(False), None)


def distinct(text: pl.Series) -> tuple[list[str], Ints]:
    """The distinct texts in their first order, and each cell's place among them; -1 for a null."""
    texts = text.drop_nulls().unique(maintain_order=True)
    return texts.to_list(), text.cast(pl.Enum(texts)).to_physical().cast(pl.Int64).fill_null(-1).to_numpy()


def _is_number(value: Any) -> bool:
    # A longer integer is a code, whose digits a float would lose.
    return type(value) is float or (type(value) is int and abs(value) < 2**53)
