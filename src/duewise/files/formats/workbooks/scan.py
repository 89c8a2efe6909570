"""What a look at a sheet's own records finds, beyond the values that calamine gives.

Calamine gives an error or a formula with no stored value as an empty cell, which would pass for "no deadline" or
"the default cost". It also holds a sheet's whole rectangle in memory, so the extent must be known before it starts.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from xml.parsers import expat

Place = tuple[int, int]  # a row and a column, from 0

UNKNOWN_FORMULA = "=..."  # stands for a formula whose text is not in its cell
ERROR_TEXTS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_CONTROLS = bytes(code for code in range(32) if code not in b"\t\r\n")


@dataclass
class Scan:
    errors: dict[Place, str] = field(default_factory=dict)
    unsaved: dict[Place, str] = field(default_factory=dict)  # formulas with no stored value, or only a placeholder
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # the first and last cell of each range
    rows_with_numbers: list[int] = field(default_factory=list)  # to hold against the rows that are read


def xml_parser() -> expat.XMLParserType:
    """A streaming parser. It leaves prefixes on names, since resolving them takes time; see `local_names`."""

    def refuse(*_: object) -> None:
        raise expat.ExpatError("a workbook has no document type")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    return parser


def parse(parser: expat.XMLParserType, xml: bytes) -> None:
    # Some exporters pass on the control characters in their data, which XML forbids and calamine accepts.
    parser.Parse(xml.translate(None, _CONTROLS).lstrip(), True)


def local_names() -> Callable[[str], str]:
    """A fast function from `x:row` to `row`."""
    return cache(lambda name: name.rpartition(":")[2])
