"""CSV and its relatives."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import polars as pl

from duewise.files.formats.table import Table, too_long
from duewise.files.headers.matching import HEAD_ROWS, Vocabulary, distinct_headers, find_header
from duewise.files.limits import MAX_COLUMNS, MAX_ROWS, require_shape, require_within
from duewise.model.errors import InputError

_SEPARATORS = ",;\t|"
_HEAD_BYTES = 1 << 18
_LARGE = 1 << 16  # bytes from which Polars is worth trying
_BATCH = 50_000


def delimited_table(data: bytes, name: str, vocabulary: Vocabulary) -> Table:
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    lines = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n"))) or data.count(b"\r")
    require_within(name, lines - HEAD_ROWS, MAX_ROWS, "rows")
    separator, at, header = _layout(data[:_HEAD_BYTES].decode(errors="ignore"), name, vocabulary)
    headers = distinct_headers(header)
    require_shape(name, lines - at - 1, len(headers))
    cells = _split_fast(data, lines, separator, at, headers) if len(data) > _LARGE else None
    if cells is None:
        cells = _split(data, name, separator, at, headers)
    return Table(name, cells, np.arange(len(cells)) + at + 2, point_decimals=separator == ",")


def _layout(head: str, name: str, vocabulary: Vocabulary) -> tuple[str, int, list[str]]:
    """The separator under which the header makes most sense, and that header's index and cells."""
    layouts = []
    for separator in _SEPARATORS:
        rows: list[list[str]] = []
        with suppress(csv.Error):
            reader = csv.reader(io.StringIO(head, newline=""), delimiter=separator, skipinitialspace=True)
            rows.extend(row[: MAX_COLUMNS + 1] for row in islice(reader, HEAD_ROWS))
        if rows:
            at, score = find_header(rows, vocabulary)
            layouts.append(((score, len(rows[at])), separator, at, rows[at]))
    if not layouts:
        raise InputError(too_long(f"{name}, row 1"))
    return max(layouts, key=lambda layout: layout[0])[1:]


def _split_fast(data: bytes, line_ends: int, separator: str, at: int, headers: list[str]) -> pl.DataFrame | None:
    """The rows below the header, or None if the file has a quirk that Polars might read differently."""
    quoted_line_ends = _quoted_line_ends(data, separator)
    if quoted_line_ends is None or (b"\r" in data and data.count(b"\r") != data.count(b"\r\n")):
        return None
    if not _plain_head(data, at):
        return None
    try:
        # Not `skip_rows`, which does not count blank lines.
        cells = pl.read_csv(data, separator=separator, skip_lines=at, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    rows_present = line_ends - quoted_line_ends + (not data.endswith(b"\n")) - at - 1
    if cells.shape != (rows_present, len(headers)):
        return None
    cells.columns = headers
    return cells


def _plain_head(data: bytes, at: int) -> bool:
    """Whether the rows above the header are one line each, so that any reader counts them alike."""
    return all(line.count(b'"') % 2 == 0 for line in data[:_HEAD_BYTES].split(b"\n", at)[:at])


def _quoted_line_ends(data: bytes, separator: str) -> int | None:
    """How many lines end within a cell. None unless every quote opens a cell, closes it, or is doubled."""
    if b'"' not in data:
        return 0
    codes = np.frombuffer(b"\n" + data + b"\n", np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    outside = np.concatenate([codes[quotes[::2] - 1], codes[quotes[1::2] + 1]])
    if len(quotes) % 2 or not np.isin(outside, list(f'{separator}"\r\n'.encode())).all():
        return None
    return int((np.searchsorted(quotes, np.flatnonzero(codes == ord("\n"))) & 1).sum())


def _split(data: bytes, name: str, separator: str, at: int, headers: list[str]) -> pl.DataFrame:
    width, schema = len(headers), dict.fromkeys(headers, pl.String)
    rows = enumerate(islice(_records(data, name, separator), at + 1, None), at + 2)
    batches = [pl.DataFrame(schema=schema)]
    while batch := list(islice(rows, _BATCH)):
        for number, row in batch:
            if len(row) > width and any(cell.strip() for cell in row[width:]):
                raise InputError(
                    f"{name}, row {number}, has {len(row)} cells, but the header has {width}. "
                    f"Put quotes round any cell that holds {separator!r}, or give the column a header."
                )
        columns = zip(*((row + [""] * width)[:width] for _, row in batch), strict=True)
        batches.append(pl.DataFrame([[cell or None for cell in column] for column in columns], schema, orient="col"))
    return pl.concat(batches)


def _records(data: bytes, name: str, separator: str) -> Iterator[list[str]]:
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for line in io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=""):
            taken.append(line)
            yield line

    number = 1
    try:
        for row in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            # A quote left open would swallow the rows after it, so a row of several lines must be flawless.
            if len(taken) > 1:
                next(csv.reader(taken, delimiter=separator, skipinitialspace=True, strict=True))
            taken.clear()
            number += 1
            yield row
    except csv.Error as error:
        place = f"{name}, row {number}"
        open_quote = f"{place}: a quote opens a cell but does not close it. Close it or remove it."
        raise InputError(too_long(place) if "limit" in str(error) else open_quote) from None
