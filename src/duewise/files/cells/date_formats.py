"""Dates in a stated format, such as `15032027`, `202711` or a spreadsheet's `46461`, and telling them from numbers."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import islice

import polars as pl

from duewise.files.cells.date_text import TIME_PART
from duewise.files.notes import quoted
from duewise.model.errors import InputError

EXCEL = "excel"
NUMBER = r"^[0-9]+(?:[.,][0-9]+)?$"  # both Python and Polars read this pattern

_SERIAL_ZERO = datetime(1899, 12, 30)
_SERIALS = (367, 2_958_466)  # the years 1901 to 9999
_LIKELY_YEARS = range(2020, 2050)
_LIKELY_FORMATS = ("%d%m%Y", "%m%d%Y", "%d%m%y", "%m%d%y", "%y%m%d", "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%G%V", EXCEL)
_FIRST_TRIED = 10  # numbers, of which one must fit a format for the rest to be tried
_DIGITS = {"Y": 4, "G": 4, "j": 3, "u": 1} | dict.fromkeys("ygmdVHMS", 2)
_WEEK_FIELDS = {"Y": "year", "G": "year", "y": "year", "g": "year", "V": "week", "u": "day"}
_ISO = re.compile(r"[0-9]{4}-(?:W[0-9]{2}|[0-9]{2}-[0-9]{2})")


class DateFormat:
    """A `strftime` pattern or "excel". It rewrites cells as ISO 8601, which needs no format to be read."""

    def __init__(self, pattern: str) -> None:
        pattern = str(pattern).strip().replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S").replace("%R", "%H:%M")
        self.pattern = EXCEL if pattern.lower() == EXCEL else pattern
        self._directives: list[str] = re.findall("%(.)", pattern)
        self._has_time = not {"H", "I"}.isdisjoint(self._directives)
        compact = re.fullmatch(f"(?:%[{''.join(_DIGITS)}])+", pattern)
        self._width = sum(_DIGITS[field] for field in self._directives) if compact else 0
        self._week = _week_grammar(pattern) if "V" in self._directives else None
        if self.pattern != EXCEL and not self._names_a_day():
            raise InputError(
                f"--date-format is {quoted(pattern)}, which does not name a year and a day or a week. Give a pattern "
                "such as %d%m%Y for 15032027 or %G%V for the week 202711, or excel for 46461."
            )

    @property
    def order(self) -> str | None:
        """The value of --date-order that agrees with this."""
        return {"dm": "dmy", "md": "mdy"}.get("".join(self._directives[:2]))

    def rewritten(self, text: pl.Series) -> pl.Series:
        """Dates that are not numbers stay as they are under a format for numbers, and ISO dates under any."""
        day = text if self._has_time else text.str.replace(TIME_PART, "")
        if self.pattern == EXCEL:
            iso = _serials(day)
        else:
            texts = day.drop_nulls().unique()
            iso = day.replace(
                texts, pl.Series([self._iso(cell) or self._unfit(cell) for cell in texts], dtype=pl.String)
            )
        return (iso + text.str.strip_prefix(day)).set(day.eq_missing("0"), None)

    def likely(self, number: str) -> str | None:
        """The ISO text of a number that, in this format, is a date of our times."""
        if self.pattern == EXCEL:
            serial = float(number.replace(",", "."))
            iso = (_SERIAL_ZERO + timedelta(serial)).date().isoformat() if serial < _SERIALS[1] else None
        else:
            iso = self._iso(number)
        return iso if iso and int(iso[:4]) in _LIKELY_YEARS else None

    def _iso(self, text: str) -> str | None:
        text = text.strip("'=\"")
        if self._width:
            text = text.zfill(self._width) if len(text) == self._width - 1 else text  # a number loses its first 0
            if len(text) != self._width or not text.isdigit():
                return None
        with suppress(ValueError):
            if self._week is not None:
                return _iso_week(self._week.fullmatch(text))
            moment = datetime.strptime(text, self.pattern)
            if "y" in self._directives:  # `strptime` takes 99 as 1999
                moment = moment.replace(year=2000 + moment.year % 100)
            return (moment if self._has_time else moment.date()).isoformat()
        return None

    def _unfit(self, text: str) -> str:
        """The cell itself where its usual reading cannot contradict the format; otherwise a text that is no date."""
        usual = (not text.isdigit() or self.order or self._week) if self._width else _ISO.match(text)
        return text if usual else "?"

    def _names_a_day(self) -> bool:
        fields = set(self._directives)
        if len(fields) < len(self._directives):
            return False
        if "V" in fields:
            return self._week is not None
        has_day = "j" in fields or ("d" in fields and bool(fields & set("mbB")))
        return has_day and bool(fields & set("Yy")) and fields <= set("YymbBdjaAHIMSfpz")


def likely_formats(numbers: Collection[str], order: str | None) -> list[DateFormat]:
    """The formats under which most of these distinct numbers are dates of our times, one for each way to read them."""
    readings: dict[tuple[str | None, ...], DateFormat] = {}
    for form in map(DateFormat, _LIKELY_FORMATS):
        if (order is None or form.order in (order, None)) and any(map(form.likely, islice(numbers, _FIRST_TRIED))):
            dates = tuple(map(form.likely, numbers))
            # Any number of five digits is near to being a serial, so those get no allowance for a mistyped cell.
            if any(dates) and dates.count(None) <= (0 if form.pattern == EXCEL else len(dates) / 2):
                readings.setdefault(dates, form)
    fewest = min((dates.count(None) for dates in readings), default=0)
    best = [form for dates, form in readings.items() if dates.count(None) == fewest]
    return [form for form in best if order and form.order == order] or best


def _serials(text: pl.Series) -> pl.Series:
    """Days from 1900, with the time of day as a fraction."""
    serial = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    valid = (text.str.contains(NUMBER) & serial.is_between(*_SERIALS, closed="left")).fill_null(False)
    seconds = (serial.set(~valid, None) * 86400).round().cast(pl.Int64)
    moment = (seconds * 1000 + (_SERIAL_ZERO - datetime(1970, 1, 1)) // timedelta(milliseconds=1)).cast(
        pl.Datetime("ms")
    )
    return moment.dt.to_string("%Y-%m-%dT%H:%M:%S").str.strip_suffix("T00:00:00").zip_with(valid, text)


def _week_grammar(pattern: str) -> re.Pattern[str] | None:
    """`strptime` reads a week only with a weekday and a year of four digits."""
    names = [_WEEK_FIELDS.get(field) for field in re.findall("%(.)", pattern)]
    if None in names or "year" not in names or len(set(names)) < len(names):
        return None

    def group(field: re.Match[str]) -> str:
        return f"(?P<{_WEEK_FIELDS[field[1]]}>[0-9]{{{'1,2' if field[1] == 'V' else _DIGITS[field[1]]}}})"

    return re.compile(re.sub("%(.)", group, re.escape(pattern)), re.IGNORECASE)


def _iso_week(match: re.Match[str] | None) -> str | None:
    if match is None:
        return None
    year, week, weekday = int(match["year"]), int(match["week"]), match.groupdict().get("day")
    year += 2000 * (len(match["year"]) == 2)
    day = date.fromisocalendar(year, week, int(weekday or 1))
    return day.isoformat() if weekday else f"{year:04}-W{week:02}"
