"""Scans the records of an xls workbook ([MS-XLS], section 2.1.4). xlrd takes them out of their container."""

import io
from collections.abc import Iterator
from struct import unpack_from

from duewise.files.formats.workbooks.scan import ERROR_TEXTS, UNKNOWN_FORMULA, Scan

_FORMULA, _END, _BOOLEAN_OR_ERROR, _SHARED_FORMULA = 0x6, 0xA, 0x205, 0x4BC
_AUTHOR, _SHEET = 0x5C, 0x85
_NUMBER_CELLS = (0x203, 0x27E, 0xBD)
_ERROR_RESULT, _EMPTY_RESULT, _NO_NUMBER = 2, 3, b"\xff\xff"
_EMPTY_TEXT_TOKEN = b"\x17\x00"
_CALCULATE_ON_OPENING = 2
_XLWT, _LIBREOFFICE = b"None ", b"\x04\x00\x00Calc"  # as authors; only the second calculates


def scan_xls(data: bytes, sheet_index: int) -> Scan:
    from xlrd.compdoc import CompDoc

    container = CompDoc(data, logfile=io.StringIO(), ignore_workbook_corruption=True)
    stream, base, _ = container.locate_named_stream("Workbook")
    if stream is None:  # before Excel 97
        stream, base, _ = container.locate_named_stream("Book")
    book = list(_records(stream, base))
    author = next((record for kind, record in book if kind == _AUTHOR), b"")
    starts = [unpack_from("<I", record)[0] for kind, record in book if kind == _SHEET]
    records = list(_records(stream, base + starts[sheet_index]))
    scan = Scan(rows_with_numbers=sorted({_place(cell)[0] for kind, cell in records if kind in _NUMBER_CELLS}))
    formulas = [cell for kind, cell in records if kind == _FORMULA]
    codes = [(cell, cell[6]) for kind, cell in records if kind == _BOOLEAN_OR_ERROR and cell[7]]
    codes += [(cell, cell[8]) for cell in formulas if _gives(cell, _ERROR_RESULT)]
    scan.errors = {_place(cell): ERROR_TEXTS.get(code, "#VALUE!") for cell, code in codes}
    # A program that cannot calculate stores one placeholder for all formulas. The format has no mark for that.
    if all(_gives(cell, _EMPTY_RESULT) for cell in formulas):
        tokens = [cell[22:] for cell in formulas] + [cell[10:] for kind, cell in records if kind == _SHARED_FORMULA]
        unsaved = author.startswith(_XLWT) or not any(_EMPTY_TEXT_TOKEN in formula for formula in tokens)
    else:
        zeros = all(not any(cell[6:14]) and cell[14] & _CALCULATE_ON_OPENING for cell in formulas)
        unsaved = zeros and not author.startswith(_LIBREOFFICE)
    if unsaved:
        scan.unsaved = dict.fromkeys(map(_place, formulas), UNKNOWN_FORMULA)
    return scan


def _records(data: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(data):
        kind, size = unpack_from("<HH", data, at)
        if kind == _END:
            return
        yield kind, data[at + 4 : at + 4 + size]
        at += 4 + size


def _place(cell: bytes) -> tuple[int, int]:
    row, column = unpack_from("<HH", cell)
    return row, column


def _gives(formula: bytes, result: int) -> bool:
    return formula[12:14] == _NO_NUMBER and formula[6] == result
