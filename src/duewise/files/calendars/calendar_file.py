"""Reads the calendar's TOML file."""

import os
import re
import tomllib
from collections.abc import Collection
from datetime import date, timedelta, tzinfo
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from duewise.files.calendars.entries import EntryError
from duewise.files.calendars.public_holidays import holidays_of
from duewise.files.cells.date_text import day_readings, time_of_day
from duewise.files.formats.decoding import read_bytes, to_utf8
from duewise.files.notes import Notes, quoted
from duewise.model.errors import InputError
from duewise.model.setups import ANY
from duewise.shop.shifts import Shift, WorkingHours
from duewise.shop.zones import DAY, EPOCH, zone_named

_MAX_BYTES = 5_000_000
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_KEYS = {name[:length]: at for at, name in enumerate(_WEEKDAYS) for length in (3, None)}
_HOURS_KEYS = ("holidays", "holiday_categories", "week", "days")


class Calendar(NamedTuple):
    name: str
    path: Path
    zone: tzinfo | None
    hours: dict[str, WorkingHours]  # by machine, with "*" for the rest


def read_calendar(given: str | os.PathLike[str], notes: Notes) -> Calendar:
    if not isinstance(given, str | os.PathLike):
        raise InputError("calendar must be the path of a TOML file.")
    path = Path(os.path.expanduser(given))
    name = path.name
    text = to_utf8(read_bytes(path, _MAX_BYTES), name, None, notes).decode()
    try:
        document = tomllib.loads(re.sub("\r\n?", "\n", text).replace("\u00a0", " "))
    except (ValueError, RecursionError) as error:
        raise InputError(f'{name} is not valid TOML: {error}. A day looks like this: mon = ["08:00-17:00"]') from None
    top = _section(document, name, ("timezone", "machines", *_HOURS_KEYS))
    zone = zone_named(str(top["timezone"])) if "timezone" in top else None
    hours = {}
    for machine, own in _table(top.get("machines", {}), f"{name}, [machines]").items():
        place = f"{name}, [machines.{machine}]"
        own = _section(own, place, _HOURS_KEYS)
        if "holidays" in own:  # another country has other categories
            own.setdefault("holiday_categories", [])
        hours[machine.strip()] = _hours(top | own, _days(top, name) | _days(own, place), place)
    if "week" in top or not hours:
        hours[ANY] = _hours(top, _days(top, name), name)
    return Calendar(name, path.absolute(), zone, hours)


def _hours(section: dict[str, Any], days: dict[date, tuple[Shift, ...]], place: str) -> WorkingHours:
    week: dict[int, tuple[Shift, ...]] = {}
    for key, shifts in _table(section.get("week", {}), f"{place}, [week]").items():
        ends = [end.strip() for end in key.lower().split("-", 1)]
        for end in ends:
            _require_known(
                end, _DAY_KEYS, f"{place}, [week]", "mon, tue, wed, thu, fri, sat, sun, or a run such as mon-fri"
            )
        first, last = _DAY_KEYS[ends[0]], _DAY_KEYS[ends[-1]]
        for day in range(first, first + (last - first) % 7 + 1):
            if day % 7 in week:
                raise InputError(f"{place}, [week], gives {_WEEKDAYS[day % 7].title()} twice. Keep one.")
            week[day % 7] = _shifts(shifts, place, key)
    for day, shifts in week.items():
        following = week.get((day + 1) % 7)
        if shifts and following and shifts[-1].closes - DAY > following[0].opens:
            raise InputError(
                f"{place}: the night shift of {_WEEKDAYS[day].title()} overlaps the next day's first. Shorten one."
            )
    if not any(week.values()) and not any(days.values()):
        raise InputError(f'{place} has no working time. Under [week], list shifts such as mon = ["08:00-17:00"].')
    region, categories = section.get("holidays"), section.get("holiday_categories", [])
    if categories and region is None:
        raise InputError(f'{place} has holiday_categories, but no country. Add one, as in holidays = "BR".')
    holidays = holidays_of(str(region), categories, place) if region else None
    return WorkingHours(place, tuple(week.get(day, ()) for day in range(7)), days, holidays)


def _days(section: dict[str, Any], place: str) -> dict[date, tuple[Shift, ...]]:
    days = {}
    for key, shifts in _table(section.get("days", {}), f"{place}, [days]").items():
        day, other = day_readings(key)
        if day is None or day != other:
            raise InputError(f"{place}, [days], has the key {quoted(key)}. Write a date as year-month-day: 2027-03-05.")
        days[EPOCH.date() + timedelta(day)] = _shifts(shifts, place, key)
    return days


def _shifts(given: Any, place: str, key: str) -> tuple[Shift, ...]:
    texts = given if isinstance(given, list) else [given]
    shifts = sorted((_shift(str(text), place, key), text) for text in texts)
    for (earlier, first), (later, second) in pairwise(shifts):
        if later.opens < earlier.closes:
            reason = f"the shifts {first} and {second} overlap. Join them or shorten one."
            raise EntryError(f"{place}, {key}: {reason}", place, key, reason)
    return tuple(shift for shift, _ in shifts)


def _shift(text: str, place: str, key: str) -> Shift:
    ends = [
        time_of_day(end) if end[:1].isdigit() and not end.isdigit() else None
        for end in re.split(r"\s*[-–—]\s*", text.strip()[:100])
    ]
    times = [end.since_midnight for end in ends if end is not None and end.offset is None]
    if len(ends) != 2 or len(times) != 2 or times[0] == DAY:
        fault = f'{quoted(text)} is not a shift. Write "08:00-17:00"'
        message = f"{place}, {key}: {fault}, or [] for a closed day."
        raise EntryError(message, place, key, f"{fault}, or nothing for a closed day.")
    opens, closes = times
    return Shift(opens, closes if closes > opens else closes + DAY)


def _section(given: Any, place: str, keys: Collection[str]) -> dict[str, Any]:
    section = {key.strip().lower(): value for key, value in _table(given, place).items()}
    if len(section) < len(given):
        raise InputError(f"{place} has the same key twice, in different case. Keep one.")
    for key in section:
        _require_known(key, keys, place, ", ".join(keys))
    return section


def _table(given: Any, place: str) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise InputError(f"{place} must be a section of keys and values, not {quoted(given)}.")
    return given


def _require_known(key: str, keys: Collection[str], place: str, allowed: str) -> None:
    if key not in keys:
        close = get_close_matches(key[:100], keys, 1)
        guess = f" Did you mean {close[0]!r}?" if close else ""
        if key in ("timezone", "holidays", "holiday_categories"):
            guess = " Put it at the top of the file."
        raise InputError(f"{place} has the unknown key {quoted(key)}.{guess} The keys here are {allowed}.")
