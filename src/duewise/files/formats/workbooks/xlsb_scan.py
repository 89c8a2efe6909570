"""Scans the records of an xlsb workbook ([MS-XLSB], section 2.1.4)."""

from collections.abc import Iterator
from struct import unpack_from

from duewise.files.formats.workbooks.archive import Archive
from duewise.files.formats.workbooks.scan import ERROR_TEXTS, Scan
from duewise.files.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES, require_shape, require_within

BOOK = "xl/workbook.bin"
_ROW, _TEXT_CELL, _SHARED_TEXT, _SHEET, _MERGED = 0, 7, 19, 156, 176
_CELLS, _BLANK_CELL, _ERROR_CELLS, _NUMBER_CELLS = range(1, 19), 1, (3, 11), (2, 5, 9)
_SHORT = 11  # the types above this are those that much lower, with no column: each follows the cell before it


class Xlsb:
    def __init__(self, archive: Archive, name: str) -> None:
        self._archive, self._name = archive, name
        self._links = {}
        book = archive.read(BOOK)
        for kind, at, _ in _records(book):
            if kind == _SHEET:
                link, at = _text(book, at + 8)
                self._links[_text(book, at)[0]] = link
        texts = archive.read("xl/sharedStrings.bin") if archive.has("xl/sharedStrings.bin") else b""
        self._text_sizes = [size // 2 for kind, _, size in _records(texts) if kind == _SHARED_TEXT]

    def scan(self, sheet: str) -> Scan:
        data, scan = self._archive.linked(BOOK, self._links[sheet]), Scan()
        row = column = height = width = text_size = 0
        for kind, at, _ in _records(data):
            if kind == _ROW:
                row, column = unpack_from("<I", data, at)[0], -1
            elif kind in _CELLS:
                if kind > _SHORT:
                    kind, column, value = kind - _SHORT, column + 1, at + 4
                else:
                    column, value = unpack_from("<I", data, at)[0], at + 8
                if kind == _BLANK_CELL:
                    continue
                height, width = max(height, row + 1), max(width, column + 1)
                if kind == _TEXT_CELL:
                    text_size += self._text_sizes[unpack_from("<I", data, value)[0]]
                elif kind in _ERROR_CELLS:
                    scan.errors[row, column] = ERROR_TEXTS.get(data[value], "#VALUE!")
                elif kind in _NUMBER_CELLS and scan.rows_with_numbers[-1:] != [row]:
                    scan.rows_with_numbers.append(row)
            elif kind == _MERGED:
                top, bottom, left, right = unpack_from("<4I", data, at)
                scan.merged.append(((top, left), (bottom, right)))
        require_shape(f"{self._name}, sheet {sheet!r},", height, width, MAX_SHEET_CELLS)
        require_within(self._name, text_size, MAX_UNPACKED_BYTES, "bytes when unpacked")
        return scan


def _records(data: bytes) -> Iterator[tuple[int, int, int]]:
    """Each record's type, and the place and size of its contents."""
    at = 0
    while at < len(data):
        kind, size = data[at], data[at + 1]
        if kind < 0x80 and size < 0x80:  # as for nearly every cell
            at += 2
        else:
            kind, at = _integer(data, at)
            size, at = _integer(data, at)
        yield kind, at, size
        at += size


def _integer(data: bytes, at: int) -> tuple[int, int]:
    """A number in up to four bytes of seven bits each, and the place after it."""
    value = 0
    for index, byte in enumerate(data[at : at + 4]):
        value |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return value, at + index + 1
    raise ValueError("a record's header does not end")


def _text(data: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * max(0, unpack_from("<i", data, at)[0])  # -1 stands for no text
    return data[at + 4 : end].decode("utf-16-le"), end
