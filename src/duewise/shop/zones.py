"""Time zones, applied to whole arrays. A stamp is a count of microseconds from 1970, in UTC or on a wall clock."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from duewise.model.arrays import Ints
from duewise.model.errors import InputError

SECOND = 10**6
DAY = 86400 * SECOND
EPOCH = datetime(1970, 1, 1)
MICROSECOND = timedelta(microseconds=1)
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])([01]?[0-9])(?::?([0-5][0-9]))?|z|utc|gmt", re.IGNORECASE)


def stamp_of(wall: datetime) -> int:
    return (wall.replace(tzinfo=None) - EPOCH) // MICROSECOND


def datetime_of(stamp: int) -> datetime:
    return EPOCH + stamp * MICROSECOND


# Two days inside Python's range, so that any offset can still be applied.
FIRST, LAST = stamp_of(datetime(1, 1, 3)), stamp_of(datetime(9999, 12, 29))


def written_offset(text: str) -> timedelta | None:
    """The offset that `Z`, `-03:00` or `UTC+1` stands for; None for any other text."""
    if not (match := _OFFSET.fullmatch(text)):
        return None
    return timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0)) * (-1 if match[1] == "-" else 1)


def zone_named(name: str) -> tzinfo:
    """The zone of a name such as `Europe/Lisbon`, or of a fixed offset. `str` of it gives a name for it."""
    name = name.strip()
    if (offset := written_offset(name)) is not None:
        return timezone(offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = {zone.lower(): zone for zone in available_timezones()}
    key = name.lower().replace(" ", "_")
    if key in known:
        return ZoneInfo(known[key])
    close = [zone for zone in known if zone.endswith("/" + key)] or get_close_matches(key[:100], known, 1)
    example = known[min(close)] if close else "America/Sao_Paulo"
    raise InputError(f"The time zone {name!r} is not known. Give a name such as {example!r}.")


def wall_offsets(wall: Ints, zone: tzinfo, fold: int = 0) -> Ints:
    """The offset at wall-clock stamps. The two folds differ where clocks skip or repeat a time."""
    return _by_day(wall, lambda moment: moment.replace(tzinfo=zone, fold=fold))


def utc_offsets(utc: Ints, zone: tzinfo) -> Ints:
    return _by_day(utc, lambda moment: moment.replace(tzinfo=UTC).astimezone(zone))


def _by_day(stamps: Ints, localize: Callable[[datetime], datetime]) -> Ints:
    """Asks the zone once for each day, and for each stamp only on the days when the clocks change."""

    def ask(points: Ints) -> Ints:
        offsets = (localize(datetime_of(point)).utcoffset() or timedelta() for point in points.tolist())
        return np.array([offset // MICROSECOND for offset in offsets], np.int64)

    if not len(stamps):
        return stamps
    stamps = np.clip(stamps, FIRST, LAST)
    first = stamps.min() // DAY
    day = stamps // DAY - first
    used = np.flatnonzero(np.bincount(day))
    morning, night = np.zeros((2, used[-1] + 1), np.int64)
    morning[used], night[used] = ask((used + first) * DAY), ask((used + first + 1) * DAY)
    offsets = morning[day]
    changing = np.flatnonzero((morning != night)[day])
    offsets[changing] = ask(stamps[changing])
    return offsets
