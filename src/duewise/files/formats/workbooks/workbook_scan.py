"""Looks inside a zipped workbook for what the workbook reader would choke on or pass over in silence."""

import io
import posixpath
import re
from xml.etree import ElementTree
from zipfile import ZipFile

from duewise.files.formats.workbooks.ods_scan import scan_ods
from duewise.files.formats.workbooks.overlooked import Overlooked
from duewise.files.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES, require_shape, require_within
from duewise.model.errors import InputError

_CELL = rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']"
_FILLED = rb"[\"'][^<>]*(?<!/)>(?!</)"
_COLUMN = re.compile(_CELL + rb"([A-Z]+)[0-9]+" + _FILLED)
_ROW = re.compile(_CELL + rb"[A-Z]+([0-9]+)" + _FILLED)
_ERROR = re.compile(_CELL + rb'([A-Z]+)([0-9]+)"[^<>]*?\bt="e"[^<>]*>(?:<f[^<>]*>(?:[^<>]*</f>)?)?<v>([^<]*)')
_UNCOMPUTED = re.compile(
    _CELL + rb'([A-Z]+)([0-9]+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>([^<>]*)</f>(?:<v ?/>|<v></v>)?</c>'
)
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si\b")
_SHARED_CELL = re.compile(rb"\bt=[\"']s[\"'][^<>]*>\s*<(?:\w+:)?v>([0-9]+)")


class Archive:
    """An xlsx or ods file whose unpacked size is within the limit."""

    def __init__(self, data: bytes, name: str) -> None:
        self._zip, self._name = ZipFile(io.BytesIO(data)), name
        unpacked = sum(member.file_size for member in self._zip.infolist())
        require_within(name, unpacked, MAX_UNPACKED_BYTES, "bytes when unpacked")
        if self._zip.testzip() is not None:  # also catches a part that is larger than it claims
            raise InputError(f"{name} is a damaged workbook. Open it and save it again.")
        self._ods = scan_ods(self._zip.read("content.xml"), name) if "content.xml" in self._zip.namelist() else None

    def scan(self, sheet: str) -> Overlooked:
        """Check a sheet's extent, and find what the reader would overlook."""
        if self._ods is not None:
            return self._ods[sheet]
        xml = self._sheet_xml(sheet)
        width = max(map(_column_index, set(_COLUMN.findall(xml))), default=0) + 1
        height = max((int(row[:18]) for row in set(_ROW.findall(xml))), default=0)
        require_shape(f"{self._name}, sheet {sheet!r},", height, width, MAX_SHEET_CELLS)
        self._require_text_within_limit(xml)
        found = _ERROR.findall(xml) if b't="e"' in xml else []
        if b"</f>" in xml:
            found += [(column, row, b"=" + formula) for column, row, formula in _UNCOMPUTED.findall(xml)]
        cells = {(int(row) - 1, _column_index(column)): text.decode(errors="replace") for column, row, text in found}
        return Overlooked(cells, [])

    def _require_text_within_limit(self, xml: bytes) -> None:
        """A long text is stored once, but the reader copies it for every cell that shows it."""
        stored = b"".join(
            self._zip.read(part) for part in self._zip.namelist() if part.lower().endswith("sharedstrings.xml")
        )
        lengths = list(map(len, _SHARED_TEXT.split(stored)[1:]))
        if max(lengths, default=0) * xml.count(b"v>") > 2 * MAX_UNPACKED_BYTES:
            shown = sum(lengths[int(index)] for index in _SHARED_CELL.findall(xml))
            require_within(self._name, shown, MAX_UNPACKED_BYTES, "bytes when unpacked")

    def _sheet_xml(self, sheet: str) -> bytes:
        parts = {part.lower().replace("\\", "/"): part for part in self._zip.namelist()}
        book, links = (
            ElementTree.fromstring(self._zip.read(parts[part]))
            for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        entry = next(entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
        path = target if target.startswith("xl/") else posixpath.join("xl", target)
        return self._zip.read(parts[posixpath.normpath(path).lstrip("/").lower()])


def _column_index(letters: bytes) -> int:
    index = 0
    for letter in letters[:7]:
        index = 26 * index + letter - ord("A") + 1
    return index - 1
