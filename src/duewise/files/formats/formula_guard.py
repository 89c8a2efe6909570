"""Keeps a spreadsheet from taking a CSV's text for a formula, with an apostrophe that is dropped on reading."""

import polars as pl

_FORMULA = r"^'*[=+@-]"  # with any apostrophes of its own, so that they survive the round trip
_NUMBER = r"^[+-][\s$€£%R0-9.,]*([eE][+-]?[0-9]+)?$"


def guarded(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(
        ("'" + text).zip_with(text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER), text).alias(text.name)
        for text in _suspects(table)
    )


def unguarded(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(
        text.str.strip_prefix("'").zip_with(text.str.contains(_FORMULA), text) for text in _suspects(table)
    )


def _suspects(table: pl.DataFrame) -> list[pl.Series]:
    """The text columns that may need work. Comparing is several times faster than matching a pattern."""
    texts = (column.cast(pl.String) for column in table if column.dtype in (pl.String, pl.Categorical, pl.Enum))
    return [text for text in texts if ((text < "0") | ((text >= "=") & (text < "A"))).any()]
