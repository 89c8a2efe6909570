"""Days and times of day, as people write them."""

import re
from datetime import date
from typing import NamedTuple

from duewise.files.headers.keys import folded
from duewise.shop.zones import EPOCH, MICROSECOND, SECOND, written_offset

# Where the time of day begins. Both Python and Polars read this pattern.
TIME_PART = r"(?i)(?:T|[ ,]+(?:(?:at|às|as|a las|-) )?)[0-9]{1,2}(?:[:h]| ?[ap]\.? ?m\b).*$"

_MONTH_NAMES = (
    "january janeiro enero januar janvier gennaio, february fevereiro febrero februar fevrier febbraio, "
    "march marco marzo marz mrz mars, april abril avril aprile, may maio mayo maggio, "
    "june junho junio juni juin giugno, july julho julio juli juillet juil luglio, august agosto aout, "
    "september setembro septiembre setiembre septembre settembre, october outubro octubre oktober octobre ottobre, "
    "november novembro noviembre novembre, december dezembro diciembre dezember decembre dicembre"
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES.split(","), 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"  # juin or juillet
}
_WEEKDAY = re.compile(
    r"(?:mon|tue|wed|thu|fri|sat|sun|seg|ter|qua|qui|sex|sab|dom|lun|mart|mie|jue|vie)[a-z]*(?:-feira)?[., ]+"
)
_LINKS = re.compile(r"\b(?:de|del|of)\b|(?<=[0-9])(?:st|nd|rd|th|o)\b")
_PIECE = r"([0-9]{1,4}|[a-z]{3,10})"
_GAP = r"(?:[-/., ]+|(?<=[0-9])(?=[a-z])|(?<=[a-z])(?=[0-9]))"
_DAY = re.compile(rf"{_PIECE}{_GAP}{_PIECE}{_GAP}([0-9]{{1,4}})\.?|((?:19|20|99)[0-9]{{2}})([0-9]{{2}})([0-9]{{2}})")
_WEEK_WORD = r"(?:w|wk|cw|kw|week|s|sem|semana|semaine|woche|settimana)\.? ?"
_WEEKS = (
    re.compile(rf"(?P<year>[0-9]{{4}})[-/ ]?{_WEEK_WORD}(?P<week>[0-9]{{1,2}})"),
    re.compile(rf"{_WEEK_WORD}(?P<week>[0-9]{{1,2}})[-/., ]+(?P<year>[0-9]{{4}})"),
)
_TIME = re.compile(
    r"[^0-9]*([0-9]{1,2})(?:[:h]([0-5][0-9])?(?::([0-5][0-9])(?:[.,]([0-9]+))?)?(?: ?(?:min|hrs|hs|h))?)?"
    r" ?(?:([ap])\.? ?m\.?)? ?(.*)"
)


class TimeOfDay(NamedTuple):
    since_midnight: int  # in microseconds
    offset: int | None  # from UTC, where the text gives it


def day_readings(text: str) -> tuple[int | None, int | None]:
    """Days from 1970, read with the day first and with the month first. They are equal where the text settles it."""
    if (monday := week_start(text)) is not None:
        return monday, monday
    text = folded(text[:60]).strip("'=\" ")
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    if not (match := _DAY.fullmatch(_LINKS.sub(" ", text))):
        return None, None
    first, second, third = filter(None, match.groups())
    if first.isalpha():
        day = _day(third, first, second)
    elif len(first) == 4:
        day = _day(first, second, third)
    elif second.isalpha():
        day = _day(third, second, first)
    else:
        return _day(third, second, first), _day(third, first, second)
    return day, day


def week_start(text: str) -> int | None:
    """The Monday of an ISO week such as `2027-W11` or `KW 11/2027`, in days from 1970."""
    text = text[:60].lower()
    if not (match := _WEEKS[0].fullmatch(text) or _WEEKS[1].fullmatch(text)):
        return None
    try:
        return (date.fromisocalendar(int(match["year"]), int(match["week"]), 1) - EPOCH.date()).days
    except ValueError:
        return None


def time_of_day(text: str) -> TimeOfDay | None:
    if not (match := _TIME.fullmatch(folded(text[:60]).strip('" '))):
        return None
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    fraction, half, zone = match.groups()[3:]
    if half:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (half == "p")
    since = ((hour * 60 + minute) * 60 + second) * SECOND + round(float(f"0.{fraction or 0}") * SECOND)
    offset = written_offset(zone)
    if since > 24 * 3600 * SECOND or (zone and offset is None):
        return None
    return TimeOfDay(since, None if offset is None else offset // MICROSECOND)


def looks_like_date(text: str) -> bool:
    """Whether a text has the form of a date, though perhaps of one that does not exist."""
    day = re.sub(TIME_PART, "", text[:120])
    return day_readings(day) != (None, None) or bool(re.fullmatch(r"[0-9]{1,4}[-/][0-9]{1,2}([-/][0-9]{1,4})?", day))


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        return (
            date(int(year) + 2000 * (len(year) == 2), _MONTHS.get(month) or int(month), int(day)) - EPOCH.date()
        ).days
    except ValueError:
        return None
