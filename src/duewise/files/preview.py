"""How a table of orders is read, as data: for a program that shows the reading and lets the user change it."""

import warnings
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from duewise.files.cells.corrections import Corrections
from duewise.files.cells.faults import BadCell, BadCellsError
from duewise.files.formats.table import distinct
from duewise.files.headers.matching import claims
from duewise.files.headers.vocabulary import ORDERS
from duewise.files.orders.priority import example_weights
from duewise.files.orders.reader import OrderReader
from duewise.files.rows.where import passing, value_key
from duewise.files.settings import Settings
from duewise.model.errors import InputError
from duewise.model.problem import Problem

_FIRST_ROWS, _MOST_VALUES = 40, 40


class Row(NamedTuple):
    number: int  # as the spreadsheet shows it
    cells: list[str | None]
    kept: bool


class Value(NamedTuple):
    """One of the few texts that a column holds."""

    text: str  # empty for empty cells
    rows: int
    kept: bool


class Preview:
    """Reading never fails here: `problem` is None, and `error`, `questions` and `bad_cells` say why."""

    def __init__(self, path: Path, settings: Settings, corrections: Corrections | None = None) -> None:
        self.corrections = corrections or Corrections()
        reader = OrderReader(path, settings, corrections=corrections)
        self.problem: Problem | None = None
        self.error: InputError | None = None
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                self.problem = reader.problem()
        except InputError as error:
            self.error = error
        self.settings, self.notes = settings, reader.notes
        self.questions = reader.questions(self.error)
        self._tables = tables = reader.tables()
        self.bad_cells: tuple[BadCell, ...] = ()  # of the orders, and not of the setups or routings
        if isinstance(self.error, BadCellsError) and tables is not None and self.error.table == tables.found.name:
            self.bad_cells = self.error.cells
        self.headers: list[str] = [] if tables is None else tables.found.cells.columns
        self.size = 0 if tables is None else len(tables.found)
        self.units = {column.header: column.unit for column in reader.columns() if column.unit}
        self.roles = self._roles({column.header: column.roles[0] for column in reader.columns() if column.roles})

    def rows(self) -> list[Row]:
        """The first rows, and any others that have a bad cell, were corrected or were left out by hand."""
        if self._tables is None:
            return []
        table = self._tables.found
        marked = [*(cell.row for cell in self.bad_cells), *self.corrections.left_out]
        marked += chain.from_iterable(self.corrections.cells.values())
        shown = table.keep(np.isin(table.rows, [*table.rows[:_FIRST_ROWS], *marked]))
        kept = np.isin(shown.rows, self._tables.kept.rows).tolist()
        cells = map(list, zip(*(shown.text(header).to_list() for header in self.headers), strict=True))
        return [Row(*row) for row in zip(shown.rows.tolist(), cells, kept, strict=True)]

    def header_of(self, role: str) -> str | None:
        return next((header for header, own in self.roles.items() if own == role), None)

    def values(self, role: str) -> list[Value]:
        """Of the column of statuses or priorities. None, if it has too many to choose from."""
        if (header := self.header_of(role)) is None or self._tables is None:
            return []
        found, unfiltered, _ = self._tables
        table = found.keep(np.isin(found.rows, unfiltered.rows))
        texts, codes = distinct(table.text(header).fill_null(""))
        if len(texts) > _MOST_VALUES:
            return []
        counts, kept = np.bincount(codes), np.bincount(codes, passing(table, header, self.settings.where))
        return [Value(text, int(counts[at]), bool(kept[at])) for at, text in enumerate(texts)]

    def weights(self) -> dict[str, float]:
        """Of each priority: those in force, or else a suggestion."""
        texts = [value.text for value in self.values("priority") if value.text]
        given = {value_key(text): weight for text, weight in (self.settings.priority or example_weights(texts)).items()}
        return {text: given.get(value_key(text), given.get("*", 1.0)) for text in texts}

    def _roles(self, read: dict[str, str]) -> dict[str, str]:
        """By header. Until the columns are settled, and for those that only choose or weigh rows, the likely ones."""
        chosen = dict(self.settings.column)
        likely = {match.role: header for header, match in reversed(claims(self.headers, ORDERS).items())} | chosen
        shown = {role: likely.get(role, "") for role in ("status", "priority")} | chosen if read else likely
        roles = {header: role for role, header in shown.items() if role in ORDERS.names and role not in read.values()}
        return {header: role for header, role in (roles | read).items() if header in self.headers}
