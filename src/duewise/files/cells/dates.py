"""Reads columns of dates. The order of day and month, and the zone, are settled for all of them together."""

import re
from collections.abc import Callable, Collection, Iterator
from datetime import timezone, tzinfo
from typing import Protocol

import numpy as np
import polars as pl

from duewise.files.cells.date_formats import NUMBER, DateFormat
from duewise.files.cells.date_text import TIME_PART, day_readings, time_of_day, week_start
from duewise.files.cells.faults import Reason
from duewise.files.formats.table import as_text, distinct, without_blank_words
from duewise.files.notes import Option
from duewise.files.writing.date_columns import datetimes, iso_text
from duewise.model.arrays import Bools, Ints
from duewise.model.errors import InputError
from duewise.shop.zones import DAY, MICROSECOND, wall_offsets

ORDERS_OF_DAY = ("dmy", "mdy")
_NO_DATE = r"^(?:0{6,}|0+[-./]0+[-./]0+|[ ./]+)$"  # as SAP and Protheus print an empty date
_NONE = np.iinfo(np.int64).min
_EITHER_ORDER = Reason(
    "may have the day or the month first. Give --date-order dmy or --date-order mdy",
    "may have the day or the month first",
    ((Option("date-order", "dmy"),), (Option("date-order", "mdy"),)),
)


class Report(Protocol):
    def __call__(self, bad: Bools, reason: str | Reason, *, once: bool = False) -> None: ...


class DateCells:
    """One column. Days and times are few even among a million cells, so each distinct one is parsed once."""

    def __init__(self, cells: pl.Series, date_format: DateFormat | None = None) -> None:
        self.zone_name: str | None = getattr(cells.dtype, "time_zone", None)
        text = without_blank_words(_date_text(cells))
        self._format = None if cells.dtype.is_temporal() else date_format
        if self._format is not None:
            text = self._format.rewritten(text.set(text.str.contains(_NO_DATE).fill_null(False), None))
        day_text = text.str.replace(TIME_PART, "")
        self._day_texts, codes = distinct(day_text)
        self._days = _each(self._day_texts, codes, day_readings)
        self._since_midnight, self.offset = _each(*distinct(text.str.strip_prefix(day_text)), _time_or_none)
        self.filled = _where(self._day_texts, codes, lambda day: not re.match(_NO_DATE, day))
        self.bare = (text == day_text).fill_null(False).to_numpy()
        self._weeks = _where(self._day_texts, codes, lambda day: week_start(day) is not None)
        self._has_unread = bool((self.filled & (self._days[0] == _NONE) & (self._days[1] == _NONE)).any())

    def numbers(self) -> Iterator[str]:
        """The distinct cells that are numbers, and no dates without a format."""
        texts = self._day_texts if self._has_unread else ()
        return (text for text in texts if is_plain_number(text))

    def orders_needed(self) -> set[str]:
        """The orders of day and month without which some cell is no date."""
        valid = self._days != _NONE
        return {order for at, order in enumerate(ORDERS_OF_DAY) if (valid[at] & ~valid[1 - at]).any()}

    def offsets(self) -> list[int | None]:
        """The distinct offsets from UTC, with None for cells that give none."""
        offsets = pl.Series(self.offset[self.filled]).unique(maintain_order=True)
        return [None if offset == _NONE else offset for offset in offsets]

    def resolve(self, order: str | None, zone: tzinfo | None, report: Report) -> "Dates":
        day_first, month_first = self._days
        day = np.maximum(day_first, month_first) if order is None else self._days[ORDERS_OF_DAY.index(order)]
        unread = (np.maximum(day_first, month_first) == _NONE) | (self._since_midnight == _NONE)
        unread |= self._weeks & ~self.bare
        form = (
            ", such as 2027-03-05 or 2027-03-05 14:00"
            if self._format is None
            else f" in the format {self._format.pattern}"
        )
        report(self.filled & unread, f"is not a date{form}")
        report(self.filled & (day == _NONE), f"is not a date in the order {order}")
        if order is None:
            unsure = (day_first != month_first) & (np.minimum(day_first, month_first) != _NONE)
            report(unsure, _EITHER_ORDER, once=True)
        good = self.filled & ~unread & (day != _NONE)
        wall = np.where(good, day * DAY + self._since_midnight, 0)
        if zone is None:
            return Dates(wall, wall, good, self.bare, self._weeks, None)
        local = good & (self.offset == _NONE)
        offset = np.where(good, self.offset, 0)
        offset[local] = wall_offsets(wall[local], zone)
        timed = local & ~self.bare
        change = np.zeros(len(wall), np.int64)
        change[timed] = wall_offsets(wall[timed], zone, fold=1) - offset[timed]
        report(change > 0, f"does not exist in {zone}, where the clocks skip it. Move it by an hour")
        report(change < 0, f"happens twice in {zone}, as the clocks go back. Add its offset, as in 01:30-03:00")
        return Dates(wall, wall - offset, good, self.bare, self._weeks, zone)


class Dates:
    """A column of dates that has been read. `opens` is the stamp of each, and of a bare day's or week's beginning."""

    def __init__(self, wall: Ints, opens: Ints, filled: Bools, bare: Bools, weeks: Bools, zone: tzinfo | None) -> None:
        self._wall, self._bare, self._weeks, self._zone = wall, bare & filled, weeks & filled, zone
        self.opens, self.filled = opens, filled

    def closes(self) -> Ints:
        """The stamps with each bare day or week taken at its end."""
        midnight, stamps = self._wall[self._bare] + DAY, self.opens.copy()
        midnight[self._weeks[self._bare]] += 6 * DAY
        stamps[self._bare] = midnight if self._zone is None else midnight - wall_offsets(midnight, self._zone)
        return stamps

    def at_midnight(self) -> Bools:
        """The cells that give 00:00 as their time of day."""
        return self.filled & ~self._bare & (self._wall % DAY == 0)

    def column(self, *, closing: bool) -> pl.Series:
        """For output. Where a whole day differs from its midnight (`closing`), only text can hold both."""
        days = datetimes(self._wall, self.filled, None).cast(pl.Date)
        if closing and self._weeks.any():
            days = days.dt.to_string("%G-W%V").zip_with(pl.Series(self._weeks), days.cast(pl.String))
        if (self._bare == self.filled).all():
            return days
        moments = datetimes(self.opens, self.filled, self._zone)
        if closing and (self._bare | self.at_midnight()).any():
            return days.cast(pl.String).zip_with(pl.Series(self._bare), iso_text(moments, self._zone))
        return moments


def is_plain_number(text: str) -> bool:
    """Whether a cell is a number that only a format can make a date."""
    return bool(re.match(NUMBER, text)) and bool(text.strip("0")) and day_readings(text) == (None, None)


def order_of_day(columns: Collection[DateCells], asked: str | None) -> str | None:
    if asked is not None:
        if str(asked).lower() not in ORDERS_OF_DAY:
            raise InputError(f"--date-order is {asked!r}; it must be dmy or mdy.")
        return asked.lower()
    needed = sorted(set().union(*(column.orders_needed() for column in columns)))
    # If some cells need each order, one kind must be reported; the other then reads.
    return needed[0] if needed else None


def zone_of_offsets(columns: Collection[DateCells], has_calendar: bool) -> tzinfo | None:
    """The zone to use when none is named: that of the first date which gives its offset."""
    offsets = list(dict.fromkeys(offset for column in columns for offset in column.offsets()))
    given = [offset for offset in offsets if offset is not None]
    if len(given) > 1 and (has_calendar or None in offsets):
        raise InputError(
            "Some times have different offsets from UTC, and others have none. "
            "Name the shop's zone, as in --timezone America/Sao_Paulo."
        )
    return timezone(given[0] * MICROSECOND) if given else None


def _date_text(cells: pl.Series) -> pl.Series:
    if cells.dtype != pl.Datetime:
        return as_text(cells).str.replace_all(r"[\s\u202f]{2,}|[\u00a0\u202f]", " ")
    wall = cells.dt.replace_time_zone(None)
    # pandas has no type for bare days, and holds them as midnights.
    if (wall == wall.dt.truncate("1d")).all():
        return wall.cast(pl.Date).cast(pl.String)
    return cells.dt.to_string("%Y-%m-%dT%H:%M:%S%.f" + "%:z" * (getattr(cells.dtype, "time_zone", None) is not None))


def _time_or_none(text: str) -> tuple[int | None, int | None]:
    return (time_of_day(text) or (None, None)) if text else (0, None)


def _where(texts: list[str], codes: Ints, holds: Callable[[str], bool]) -> Bools:
    return np.array([*map(holds, texts), False])[codes]


def _each(texts: list[str], codes: Ints, parse: Callable[[str], tuple[int | None, int | None]]) -> Ints:
    """Two rows: the two results of parsing each cell."""
    results = [[_NONE if part is None else part for part in parse(text)] for text in texts]
    return np.array([*results, [_NONE, _NONE]], np.int64).T.take(codes, axis=1)
