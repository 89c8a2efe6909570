"""Scans the XML of an xlsx workbook (ECMA-376, part 1, section 18)."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import pairwise

from duewise.files.formats.workbooks.archive import Archive
from duewise.files.formats.workbooks.scan import UNKNOWN_FORMULA, Place, Scan, local_names, parse, xml_parser
from duewise.files.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES, require_shape, require_within

_SHORTEST_CELL = 20  # bytes, for one that shows a shared text
_MOST_COLUMNS = 16_384
_DIGITS = "0123456789"
_YES = ("1", "true")


class Xlsx:
    def __init__(self, archive: Archive, name: str) -> None:
        self._archive, self._name = archive, name
        book = archive.elements("xl/workbook.xml")
        self._links = {item["name"]: item["id"] for tag, item in book if tag == "sheet"}
        self._uncalculated = any(item.get("fullCalcOnLoad") in _YES for _, item in book)

    def scan(self, sheet: str) -> Scan:
        xml = self._archive.linked("xl/workbook.xml", self._links[sheet])
        # A long text is stored once, but calamine copies it for every cell that shows it.
        may_swell = max(self._text_sizes, default=0) * (len(xml) // _SHORTEST_CELL) > 2 * MAX_UNPACKED_BYTES
        found = _SheetScanner(self._text_sizes if may_swell else None)
        found.read(xml)
        require_shape(f"{self._name}, sheet {sheet!r},", found.height, found.width, MAX_SHEET_CELLS)
        require_within(self._name, found.text_size, MAX_UNPACKED_BYTES, "bytes when unpacked")
        if self._uncalculated or found.uncalculated:
            # A program that cannot calculate stores 0, and asks the spreadsheet to calculate on opening.
            found.scan.unsaved |= {at: text for at, text in found.zeros.items() if at[1] not in found.calculated}
        return found.scan

    @cached_property
    def _text_sizes(self) -> list[int]:
        """The bytes of each shared text, with its markup."""
        if not self._archive.has("xl/sharedStrings.xml"):
            return []
        xml, parser, local, starts = self._archive.read("xl/sharedStrings.xml"), xml_parser(), local_names(), []

        def start(tag: str, _: object) -> None:
            if local(tag) == "si":
                starts.append(parser.CurrentByteIndex)

        parser.StartElementHandler = start
        parse(parser, xml)
        return [end - begin for begin, end in pairwise([*starts, len(xml)])]


class _SheetScanner:
    """Each call from the parser costs time, so text and closing tags are only heard within the cells that matter."""

    def __init__(self, text_sizes: Sequence[int] | None) -> None:
        self.scan = Scan()
        self.height = self.width = self.text_size = 0
        self.uncalculated = False
        self.zeros: dict[Place, str] = {}  # formulas whose result may be a placeholder
        self.calculated: set[int] = set()  # columns in which a formula has another result
        self._text_sizes, self._parser, self._local = text_sizes, xml_parser(), local_names()
        self._cell: tuple[Place, str] | None = None  # the place and type of the cell that is being heard
        self._parts: dict[str, str] = {}  # its formula and value
        self._text: list[str] = []
        self._needs_number = False

    def read(self, xml: bytes) -> None:
        local, column_of = self._local, lru_cache(_MOST_COLUMNS)(_column_index)
        always = {"e"} if self._text_sizes is None else {"e", "s"}
        row, column, kind, row_text = -1, -1, "n", "0"

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal row, column, kind, row_text
            if ":" in tag:
                tag = local(tag)
            if tag == "c":
                kind = attributes.get("t", "n")
                if (reference := attributes.get("r")) is None:
                    column += 1
                else:
                    letters = reference.removesuffix(row_text)
                    if (column := column_of(letters)) < 0:  # the cell names another row than its row does
                        letters = reference.rstrip(_DIGITS)
                        row, column = int(reference[len(letters) :]) - 1, column_of(letters)
                        row_text = str(row + 1)
            elif tag in ("v", "f", "is"):
                if column >= self.width or row >= self.height:
                    self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
                if tag == "f" or kind in always or (self._needs_number and kind == "n"):
                    self._listen((row, column), kind)
            elif tag == "row":
                row_text = attributes.get("r") or str(row + 2)
                row, column, self._needs_number = int(row_text) - 1, -1, True
            elif tag == "sheetCalcPr":
                self.uncalculated = attributes.get("fullCalcOnLoad") in _YES

        self._parser.StartElementHandler = start
        parse(self._parser, xml)

    def _listen(self, place: Place, kind: str) -> None:
        if self._cell is None:
            self._cell, self._parts = (place, kind), {}
            self._parser.CharacterDataHandler, self._parser.EndElementHandler = self._text.append, self._end

    def _end(self, tag: str) -> None:
        tag = self._local(tag)
        if tag != "c":
            self._parts[tag] = "".join(self._text).strip()
        elif self._cell is not None:
            self._judge(*self._cell, self._parts.get("f"), self._parts.get("v", self._parts.get("t")))
            self._cell = self._parser.CharacterDataHandler = self._parser.EndElementHandler = None
        self._text.clear()

    def _judge(self, place: Place, kind: str, formula: str | None, value: str | None) -> None:
        if kind == "e":
            self.scan.errors[place] = value or "#VALUE!"
        elif formula is not None:
            shown = f"={formula}" if formula else UNKNOWN_FORMULA
            if value is None or (not value and kind not in ("str", "inlineStr")):
                self.scan.unsaved[place] = shown
            elif value in ("", "0", "0.0") and kind not in ("s", "b"):
                self.zeros[place] = shown
            else:
                self.calculated.add(place[1])
        if value and kind == "n" and self._needs_number:
            self._needs_number = False
            self.scan.rows_with_numbers.append(place[0])
        elif value and kind == "s" and self._text_sizes is not None:
            self.text_size += self._text_sizes[int(value)]


def _column_index(letters: str) -> int:
    """-1 for anything but letters."""
    if not letters.isalpha():
        return -1
    index = 0
    for letter in letters.upper()[:7]:
        index = 26 * index + ord(letter) - ord("A") + 1
    return index - 1
