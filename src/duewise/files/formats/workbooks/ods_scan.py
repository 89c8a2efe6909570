"""Scans the XML of an ods workbook (OpenDocument 1.3, part 3, section 9)."""

import re
from collections import defaultdict
from itertools import product

from duewise.files.formats.workbooks.scan import Scan, local_names, parse, xml_parser
from duewise.files.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES, require_within

_CELLS = ("table-cell", "covered-table-cell")
_LAYOUT = {*_CELLS, "table-row", "table"}
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:[0-9]+")


class Ods:
    """Scans all sheets at once, as calamine loads them. A few bytes may repeat a cell a million times."""

    def __init__(self, xml: bytes, name: str) -> None:
        self._name, self._local = name, local_names()
        self._scans: dict[str, Scan] = defaultdict(Scan)
        self._scan = Scan()
        self._rows = self._columns = range(0)  # that the present cell stands for
        self._height = self._width = self._earlier_cells = self._text_size = 0
        self._attributes: dict[str, str] = {}
        self._has_paragraph = False  # even an empty one shows that a formula was calculated
        self._text: list[str] = []
        self._parser = xml_parser()
        self._parser.StartElementHandler = self._start
        parse(self._parser, xml)

    def scan(self, sheet: str) -> Scan:
        return self._scans[sheet]

    def _start(self, tag: str, prefixed: dict[str, str]) -> None:
        local = self._local
        tag = local(tag)
        if tag not in _LAYOUT:
            self._has_paragraph = True
            return
        attributes = {local(key): value for key, value in prefixed.items()}
        if tag == "table":
            self._scan, self._rows = self._scans[attributes.get("name", "")], range(0)
            self._earlier_cells += self._height * self._width
            self._height = self._width = 0
        elif tag == "table-row":
            self._rows, self._columns = _after(self._rows, attributes.get("number-rows-repeated")), range(0)
        else:
            self._columns = _after(self._columns, attributes.get("number-columns-repeated"))
            if any(prefixed[key] == "error" for key in prefixed if key.endswith("value-type")):
                attributes["value-type"] = "error"  # LibreOffice gives two types, its own and the standard's
            if not attributes.keys().isdisjoint(("value-type", "value", "date-value", "formula")):
                self._attributes, self._has_paragraph = attributes, False
                self._parser.CharacterDataHandler, self._parser.EndElementHandler = self._text.append, self._end

    def _end(self, tag: str) -> None:
        if self._local(tag) in _CELLS:
            self._parser.CharacterDataHandler = self._parser.EndElementHandler = None
            self._judge(self._attributes, "".join(self._text).strip())
            self._text.clear()

    def _judge(self, attributes: dict[str, str], text: str) -> None:
        rows, columns, scan = self._rows, self._columns, self._scan
        self._height, self._width = rows.stop, max(self._width, columns.stop)
        cells = self._earlier_cells + self._height * self._width
        require_within(self._name, cells, MAX_SHEET_CELLS, "cells, counting the empty ones")
        self._text_size += len(rows) * len(columns) * (len(text) + len(attributes.get("string-value", "")))
        require_within(self._name, self._text_size, MAX_UNPACKED_BYTES, "bytes when unpacked")
        kind, formula = attributes.get("value-type"), attributes.get("formula")
        if kind == "error" or (formula and _ERROR.fullmatch(text)):
            scan.errors |= dict.fromkeys(product(rows, columns), text or "#VALUE!")
        elif formula and kind is None and not self._has_paragraph:
            scan.unsaved |= dict.fromkeys(product(rows, columns), "=" + formula.partition("=")[2])
        elif "value" in attributes and scan.rows_with_numbers[-1:] != [rows.stop - 1]:
            scan.rows_with_numbers += rows
        if down := int(attributes.get("number-rows-spanned", 0)):
            across = int(attributes.get("number-columns-spanned", 1))
            scan.merged.append(((rows.start, columns.start), (rows.start + down - 1, columns.start + across - 1)))


def _after(previous: range, repeats: str | None) -> range:
    return range(previous.stop, previous.stop + int(repeats or 1))
