"""Numbers and lengths of time, as people write them. Each text has two readings: with a decimal point, and comma."""

import math
import re
from datetime import datetime

from duewise.shop.units import SECONDS, UNIT_OF

Readings = tuple[float, float]  # NaN where the text cannot be read that way
NEITHER = (math.nan, math.nan)

_CURRENCY = r"(?:[A-Z]{0,3}\$|[€£¥₹₩₽₺]|USD|EUR|BRL|GBP|MXN|ARS|CLP|COP|CAD|AUD|CHF|JPY|INR|kr\.?|zł)"
_MONEY = re.compile(rf"([-+]?) ?{_CURRENCY} ?(.*)|(.*?) ?{_CURRENCY}")
_PLAIN = str.maketrans({"−": "-", "–": "-", "’": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_PLAIN |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
_LONGEST = 100


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    whole = (
        rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+|[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    )
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_WITH_POINT, _WITH_COMMA = _grammar(".", ","), _grammar(",", ".")
_CLOCK = re.compile(
    r"(?:([0-9]+) ?(?:d|days?|dias?),? ?)?([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))? ?(?:h|hrs?|hs)?"
)
_MINUTES_SECONDS = re.compile(r"([0-9]+):([0-5][0-9](?:[.,][0-9]+)?)( ?mins?\.?)?")
_PART = re.compile(r"([0-9.,]*[0-9]) ?([^\W\d_]*)\.?(?:,? (?:and |e |y )?)?")
_ISO = re.compile(r"p(?:[0-9.,]+[wd])*(?:t(?:[0-9.,]+[hms])+)?")
_NEXT_UNIT = {"hours": "minutes", "minutes": "seconds"}


def readings(text: str) -> Readings:
    """The value of a number, which may have thousands separators and a currency sign."""
    if len(text) > _LONGEST:
        return NEITHER
    text = _unguarded(text)
    if text.startswith("(") and text.endswith(")"):  # as accountants write a loss
        text = "-" + text[1:-1].strip()
    if money := _MONEY.fullmatch(text):
        text = money[3] if money[2] is None else money[1] + money[2]
        text = "0" if text == "-" else text  # the accounting format's zero
    digits = text.replace(" ", "").replace("'", "")
    return (
        float(digits.replace(",", "")) if _WITH_POINT.fullmatch(text) else math.nan,
        float(digits.replace(".", "").replace(",", ".")) if _WITH_COMMA.fullmatch(text) else math.nan,
    )


def length_readings(text: str, *, minutes_first: bool = False) -> Readings:
    """The seconds in a length that carries its unit: `90 min`, `1h30`, `1:30`, `2 days 4 h` or `PT1H30M`.

    With `minutes_first`, a bare `1:30` is minutes and seconds.
    """
    if len(text) > _LONGEST:
        return NEITHER
    text = " ".join(_unguarded(text).lower().split())
    if (short := _MINUTES_SECONDS.fullmatch(text)) and (minutes_first or short[3]):
        total = int(short[1]) * 60 + float(short[2].replace(",", "."))
        return total, total
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in clock.groups())
        total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
        return total, total
    if text.startswith(("1900-01-", "1900-02-")):
        return _excel_days(text)
    if _ISO.fullmatch(text):
        text = text[1:].replace("t", "")
    at, unit, point, comma = 0, None, 0.0, 0.0
    while at < len(text):
        if not (part := _PART.match(text, at)):
            return NEITHER
        following = UNIT_OF.get(part[2]) if part[2] else _NEXT_UNIT.get(unit or "")
        if following is None or (unit and SECONDS[following] >= SECONDS[unit]):
            return NEITHER
        at, unit, amount = part.end(), following, readings(part[1])
        point, comma = point + amount[0] * SECONDS[unit], comma + amount[1] * SECONDS[unit]
    return (point, comma) if unit else NEITHER


def _unguarded(text: str) -> str:
    """Without the marks that keep a spreadsheet from converting a cell: `'12` and `="12"`."""
    text = (text if text.isascii() else text.translate(_PLAIN)).strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def _excel_days(text: str) -> Readings:
    """Excel shows a time of 24 hours or more as a date early in 1900."""
    try:
        seconds = (datetime.fromisoformat(text) - datetime(1899, 12, 31)).total_seconds()
    except (ValueError, TypeError):
        return NEITHER
    return seconds, seconds
