"""Tables that already have types: Parquet files, and pandas or Polars frames."""

import io
import re
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import polars as pl

from duewise.files.formats.table import Table, as_text, column_of, table_of
from duewise.files.headers.matching import distinct_headers
from duewise.files.limits import require_shape
from duewise.model.errors import InputError


def parquet_table(data: bytes, name: str) -> Table:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        require_shape(name, scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
        return frame_table(scan.collect(), name)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError(f"{name} is a damaged Parquet file. Export it again.") from None


def frame_table(frame: Any, name: str) -> Table:
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        cells = frame.rename(dict(zip(frame.columns, distinct_headers(frame.columns), strict=True)))
        opaque = (pl.Struct, pl.Array, pl.Binary, pl.Object)  # not every output can hold these
        cells = cells.with_columns(as_text(column) for column in cells if column.dtype in opaque)
        return Table(name, cells, np.arange(len(cells)) + 1)
    if not hasattr(frame, "iloc") or not hasattr(frame, "columns"):
        raise InputError(f"Cannot read a {type(frame).__name__}. Give a path, or a pandas or Polars data frame.")
    # By hand, since Polars needs PyArrow to convert pandas' text columns.
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = {header: frame.iloc[:, at] for at, header in enumerate(distinct_headers(map(str, frame.columns)))}
    typed = {header: series for header, column in columns.items() if (series := _typed(column)) is not None}
    loose = {header: _values(column) for header, column in columns.items() if header not in typed}
    table = table_of(name, loose, np.arange(len(frame)) + 1)
    cells = pl.DataFrame({header: typed[header] if header in typed else table.cells[header] for header in columns})
    return Table(name, cells, table.rows, numbers=table.numbers)


def _typed(column: Any) -> pl.Series | None:
    if zone := getattr(column.dtype, "tz", None):
        utc = pl.Series(column.dt.tz_convert(None).to_numpy().astype("datetime64[us]")).dt.replace_time_zone("UTC")
        name = _zone_name(zone)
        return utc.dt.convert_time_zone(name) if name else column_of(_values(column))
    if not isinstance(column.dtype, np.dtype) or column.dtype.kind not in "biufMm":
        return None
    values = column.to_numpy()
    return pl.Series(
        values.astype(f"{values.dtype.kind}8[us]") if values.dtype.kind in "Mm" else values, nan_to_null=True
    )


def _zone_name(zone: Any) -> str | None:
    """The name of a zone from zoneinfo, pytz or dateutil, unless it is a fixed offset."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    # dateutil tells only of the file that it read.
    named = re.search(r"(?:zoneinfo[/\\]+|')(\w+(?:/[\w+-]+)*)'\)$", repr(zone))
    return named[1] if named and named[1] in available_timezones() else None


def _values(column: Any) -> list[Any]:
    values = (value.item() if isinstance(value, np.number) else value for value in column.tolist())
    return [None if missing else value for value, missing in zip(values, column.isna().tolist(), strict=True)]
