"""Columns of dates for output."""

from datetime import tzinfo
from zoneinfo import ZoneInfo

import polars as pl

from duewise.model.arrays import Bools, Ints
from duewise.shop.zones import SECOND, utc_offsets


def datetimes(stamps: Ints, present: Bools, zone: tzinfo | None) -> pl.Series:
    """A datetime column. Polars has no zones of fixed offset, so those are held in UTC."""
    name = None if zone is None else zone.key if isinstance(zone, ZoneInfo) else "UTC"
    column = pl.Series(stamps).set(pl.Series(~present), None)
    try:
        return column.cast(pl.Datetime("us", name))
    except pl.exceptions.PolarsError:  # a zone newer than Polars
        return column.cast(pl.Datetime("us", "UTC"))


def wall_clock(column: pl.Series, zone: tzinfo | None) -> pl.Series:
    """The naive local times of a datetime column."""
    if zone is None or getattr(column.dtype, "time_zone", None) is None:
        return column.dt.replace_time_zone(None)
    stamps = column.dt.epoch("us")
    return (stamps + pl.Series(utc_offsets(stamps.fill_null(0).to_numpy(), zone))).cast(pl.Datetime("us"))


def iso_text(column: pl.Series, zone: tzinfo | None) -> pl.Series:
    """ISO 8601 text of a datetime column, with its offset if it has a zone."""
    wall = wall_clock(column, zone)
    text = wall.dt.to_string("%Y-%m-%dT%H:%M:%S%.f")
    if getattr(column.dtype, "time_zone", None) is None:
        return text
    minutes = (wall.dt.epoch("us") - column.dt.epoch("us")) // (60 * SECOND)
    names = {m: f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes.drop_nulls().unique()}
    return text + minutes.replace_strict(names, default=None, return_dtype=pl.String)


def with_iso_text(table: pl.DataFrame, zone: tzinfo | None) -> pl.DataFrame:
    return table.with_columns(iso_text(column, zone) for column in table if column.dtype == pl.Datetime)
