"""A column that gives each row's unit of time, as ERPs print one beside a duration: `90 | MIN`, `1.5 | H`."""

import re
from collections.abc import Collection

import polars as pl

from duewise.files.cells.faults import Faults
from duewise.files.formats.table import Table, without_blank_words
from duewise.files.headers.contents import Contents
from duewise.files.headers.keys import folded, key_of
from duewise.shop.units import UNIT_OF

_UNIT_OF = UNIT_OF | {"std": "hours", "hur": "hours"}  # SAP's German and ISO codes
_SAYS_UNIT = re.compile("unit|unid|einh|uom|meas|medid|^u[mn]$")
_PLAIN = r"^[0-9.,]+$"


def units_beside(table: Table, header: str, unused: Collection[str], lengths: Collection[str]) -> tuple[str, set[str]]:
    """The unused column that seems to hold the units of `header`, and those units; or an empty set.

    Among several `lengths`, a column of units belongs to the one that its header names, or else to the one before it.
    """
    contents, headers = Contents(table), table.cells.columns
    for at, other in enumerate(headers):
        if other not in unused or not (cells := {_word(cell) for cell in contents.sample(other)}):
            continue
        # Sizes are S and M too, and a quantity's unit may be the metre.
        is_time = "h" in cells and _SAYS_UNIT.search(key_of(other))
        if not cells <= _UNIT_OF.keys() or not (is_time or any(len(cell) > 1 for cell in cells)):
            continue
        named = [length for length in lengths if len(key_of(length)) > 2 and key_of(length) in key_of(other)]
        before = [length for length in headers[:at] if length in lengths][-1:]
        if header in (named or before or lengths):
            return other, {_UNIT_OF[cell] for cell in cells}
    return "", set()


def with_row_units(table: Table, header: str, units_header: str) -> Table:
    """With each plain number under `header` followed by its row's unit."""
    lengths, words = table.text(header), without_blank_words(table.text(units_header))
    known = {word: _UNIT_OF.get(_word(word)) for word in words.drop_nulls().unique()}
    units = words.replace_strict(known, default=None, return_dtype=pl.String)
    plain = lengths.str.contains(_PLAIN).fill_null(False)
    unfit = plain & units.is_null() & lengths.str.contains("[1-9]").fill_null(False)
    faults = Faults(table)
    faults.add(units_header, unfit.to_numpy(), "is not a unit of time. Give one such as min or h")
    faults.raise_if_any()
    return table.with_text(header, (lengths + " " + units).zip_with(plain & units.is_not_null(), lengths))


def _word(cell: str) -> str:
    return folded(cell).removesuffix(".")
