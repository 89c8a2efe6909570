"""Opens any supported input. A file's contents decide its format, whatever its name says."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from duewise.files.cells.corrections import Corrections
from duewise.files.cells.spare_rows import with_units_in_headers
from duewise.files.formats.decoding import read_bytes, to_utf8
from duewise.files.formats.delimited import delimited_table
from duewise.files.formats.formula_guard import unguarded
from duewise.files.formats.frames import frame_table, parquet_table
from duewise.files.formats.json_file import json_table
from duewise.files.formats.table import Table, table_of
from duewise.files.formats.workbooks.workbook import Workbook
from duewise.files.headers.matching import Vocabulary
from duewise.files.headers.vocabulary import is_written_plan
from duewise.files.notes import Notes, quoted
from duewise.model.errors import InputError
from duewise.model.wording import listing

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_JSON = re.compile(rb'\s*(\{|\[\s*[\[\]{"0-9])')
_MARKUP = re.compile(rb"\s*<(\?xml|!doctype|html|table|head|meta)", re.IGNORECASE)


class Input:
    """A path, "-" for standard input, or a data frame."""

    def __init__(self, source: Any, encoding: str | None, notes: Notes) -> None:
        self._encoding, self._notes = encoding, notes
        self._frame: Any = None
        self._data: bytes | None = None
        self._workbook: Workbook | None = None
        self.paths: tuple[Path, ...] = ()
        if not isinstance(source, str | os.PathLike):
            self.name, self._frame = "the data frame", source
            return
        path = None if source == "-" else Path(os.path.expanduser(source))
        self.name = "standard input" if path is None else path.name.encode(errors="replace").decode()
        self.paths = () if path is None else (path.absolute(),)
        self._data = read_bytes(path)
        if self._data.startswith(_WORKBOOK_MARKS):
            self._workbook = Workbook(self._data, self.name)

    def other(self, source: Any) -> "Input":
        """Another input of the same run."""
        return Input(source, self._encoding, self._notes)

    def has_sheet(self, kind: str) -> bool:
        return self._workbook is not None and bool(self._workbook.usual_sheets(kind))

    def sheets_text(self) -> list[str]:
        """A line for a message about the orders' columns, if they may be on another sheet."""
        sheets = [] if self._workbook is None else list(map(repr, self._workbook.sheets))
        return [f"The sheets of {self.name} are {listing(sheets, 15)}; --sheet chooses another."] * (len(sheets) > 1)

    def table(
        self, kind: str, vocabulary: Vocabulary, sheet: str | int | None = None, corrections: Corrections | None = None
    ) -> Table:
        """The table of "orders", "setups", "routings" or "machines"."""
        if self._workbook is not None:
            table = self._workbook.table(kind, sheet, vocabulary, self._notes)
        elif self._data is None:
            table = frame_table(self._frame, self.name)
        elif self._data.startswith(b"PAR1"):
            table = parquet_table(self._data, self.name)
        else:
            table = self._text_table(self._data, kind, vocabulary)
        if sheet is not None and self._workbook is None:
            self._notes.add(f"{self.name} is not a workbook, so --sheet has no effect.")
        if not table.cells.width:
            raise InputError(f"{table.name} is empty. It needs a header row, then one row for each of the {kind}.")
        table.require_short_cells()
        table = (corrections or Corrections()).typed_in(with_units_in_headers(table))
        for header, rows in table.broken.items():
            if (broken := np.isin(table.rows, rows)).any():
                self._notes.warn(
                    f"{table.name}: the column {quoted(header)} has errors or formulas with no stored value, in "
                    f"{table.rows_text(broken)}. If it matters to the plan, open the file, mend them and save it."
                )
        return table

    def _text_table(self, data: bytes, kind: str, vocabulary: Vocabulary) -> Table:
        data = to_utf8(data, self.name, self._encoding, self._notes)
        if not data or data.isspace():
            return table_of(self.name, {}, np.arange(0))
        if _MARKUP.match(data):
            raise InputError(
                f"{self.name} is a web page or XML. Open it in a spreadsheet and save it as .xlsx or .csv."
            )
        if _JSON.match(data) or (self.name.lower().endswith(".json") and b"{" in data):
            return json_table(data, self.name, vocabulary, kind)
        table = delimited_table(data, self.name, vocabulary)
        return replace(table, cells=unguarded(table.cells)) if is_written_plan(table.cells.columns) else table
