"""Looks inside an ods file for what the workbook reader would choke on or pass over in silence."""

import html
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from duewise.files.formats.workbooks.overlooked import Overlooked
from duewise.files.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES, require_within

_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^<>]*)>")
_REPEATS = re.compile(rb'-repeated="([0-9]{1,18})')
_NAME = re.compile(rb'table:name="([^"]*)')
_FORMULA = re.compile(rb'table:formula="(?:\w+:)?([^"]*)')
_SPANS = [re.compile(rb'number-%s-spanned="([0-9]{1,18})' % way) for way in (b"rows", b"columns")]
_SHOWN = re.compile(rb"<text:p>(#[^<]*|Err:[^<]*)")


class _Cell(NamedTuple):
    sheet: str
    rows: range  # a cell may stand for many
    columns: range
    attributes: bytes
    content: bytes


def scan_ods(xml: bytes, name: str) -> dict[str, Overlooked]:
    """Check the extent: a cell may be repeated a million times in a few bytes, and all sheets are loaded at once."""
    found: dict[str, Overlooked] = defaultdict(lambda: Overlooked({}, []))
    sheet, height, width, earlier, text = "", 0, 0, 0, 0
    for cell in _filled_cells(xml):
        if cell.sheet != sheet:
            sheet, earlier, width = cell.sheet, earlier + height * width, 0
        height, width = cell.rows.stop, max(width, cell.columns.stop)
        require_within(name, earlier + height * width, MAX_SHEET_CELLS, "cells, counting the empty ones")
        text += len(cell.rows) * len(cell.columns) * len(cell.content)
        require_within(name, text, MAX_UNPACKED_BYTES, "bytes when unpacked")
        if broken := _broken(cell):
            found[sheet].cells.update(dict.fromkeys(product(cell.rows, cell.columns), broken))
        if b"-spanned" in cell.attributes:
            down, across = (int(span[1]) if (span := way.search(cell.attributes)) else 1 for way in _SPANS)
            top, left = cell.rows.start, cell.columns.start
            found[sheet].merged.append(((top, left), (top + down - 1, left + across - 1)))
    return found


def _filled_cells(xml: bytes) -> Iterator[_Cell]:
    sheet, rows, columns = "", range(0), range(0)
    for match in _TAG.finditer(xml):
        tag, attributes = match.groups()
        count = int(repeats[1]) if (repeats := _REPEATS.search(attributes)) else 1
        if tag == b"table":
            sheet, rows = _text(named[1]) if (named := _NAME.search(attributes)) else "", range(0)
        elif tag == b"table-row":
            rows, columns = range(rows.stop, rows.stop + count), range(0)
        else:
            columns = range(columns.stop, columns.stop + count)
            if b"value" in attributes or b"formula" in attributes:
                end = 0 if attributes.endswith(b"/") else xml.find(b"table-cell>", match.end())
                yield _Cell(sheet, rows, columns, attributes, xml[match.end() : end])


def _broken(cell: _Cell) -> str | None:
    """The text of an error, or of a formula with no stored value."""
    if b'value-type="error"' in cell.attributes:
        return _text(shown[1]) if (shown := _SHOWN.search(cell.content)) else "#VALUE!"
    formula = _FORMULA.search(cell.attributes)
    return (
        _text(formula[1])
        if formula and b"value-type" not in cell.attributes and b"<text:" not in cell.content
        else None
    )


def _text(escaped: bytes) -> str:
    return html.unescape(escaped.decode(errors="replace"))
