"""Joins a date and its time of day where an export has a column for each."""

from dataclasses import replace

import polars as pl

from duewise.files.cells.date_text import looks_like_date, time_of_day
from duewise.files.formats.table import Table, without_blank_words
from duewise.files.notes import Notes, quoted

_SAMPLE = 100


def with_joined_dates(table: Table, found: dict[str, list[str]], notes: Notes) -> tuple[Table, dict[str, list[str]]]:
    """`found` has the headers that claim each role. Of such a pair, only the date's column is left."""
    found = dict(found)
    for role, same in found.items():
        if len(same) != 2:
            continue
        texts = {header: without_blank_words(table.text(header)) for header in same}
        kinds = {_kind(text): header for header, text in texts.items()}
        if kinds.keys() == {"date", "time"}:
            date, time = kinds["date"], kinds["time"]
            timed = texts[time].is_not_null() & texts[date].is_not_null() & (texts[date] != date)
            joined = (texts[date] + " " + texts[time]).zip_with(timed, texts[date])
            table = replace(table, cells=table.cells.with_columns(joined.alias(date)).drop(time))
            found[role] = [date]
            notes.add(f"{table.name}: {quoted(time)} is taken as the time of day of {quoted(date)}.")
    return table, found


def _kind(text: pl.Series) -> str | None:
    """What most of the first cells are."""
    cells = text.drop_nulls().head(_SAMPLE).to_list()
    if 2 * sum(not cell.isdigit() and time_of_day(" " + cell) is not None for cell in cells) > len(cells):
        return "time"
    # Beside a column of times, a whole number such as 15032027 is the date.
    return (
        "date"
        if 2 * sum(looks_like_date(cell) or (cell.isdigit() and len(cell) > 4) for cell in cells) > len(cells)
        else None
    )
