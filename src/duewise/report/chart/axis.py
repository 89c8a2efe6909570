"""The chart's time axis, with a set of round ticks for each depth of zoom."""

import math
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats
from duewise.report.words import Words

_MOST_TICKS = 7_500
_LETTER_PIXELS = 7
_MINUTES = (10_080, 1_440, 720, 360, 180, 60, 30, 15, 5, 1)
_MONTHS = (12_000, 1_200, 120, 12, 3, 1)


class Tick(NamedTuple):
    time: float
    label: str
    context: str  # a second line, such as the day under an hour


class Ruler(NamedTuple):
    """Ticks that suit a chart from `least` up to `most` pixels wide."""

    ticks: list[Tick]
    least: float
    most: float


class Axis(NamedTuple):
    first: float
    last: float

    def share(self, time: Floats) -> Floats:
        """How far along each time lies, from 0 to 100."""
        return np.clip(100 * (time - self.first) / (self.last - self.first), 0, 100).round(5)

    def rulers(self, words: Words, widest: float) -> list[Ruler]:
        """From coarse to fine, for charts of up to `widest` pixels."""
        rulers: list[Ruler] = []
        for ticks in self._numbers() if words.clock is None else self._dates(words):
            if len(ticks) < 2:
                continue
            letters = max(max(len(tick.label), len(tick.context)) for tick in ticks)
            apart = (ticks[-1].time - ticks[0].time) / (len(ticks) - 1)
            least = (max(letters, 3 if words.clock else 6) * _LETTER_PIXELS + 7) * (self.last - self.first) / apart
            # The finest ruler need not be dense, as long as a few of its ticks are in view at the deepest zoom.
            if rulers and (least > widest or len(ticks) > len(rulers[-1].ticks) > widest / 300):
                break
            if rulers:
                rulers[-1] = rulers[-1]._replace(most=least)
            rulers.append(Ruler(ticks, least if rulers else 0, math.inf))
        return rulers

    def _numbers(self) -> Iterator[list[Tick]]:
        span = self.last - self.first
        for power in range(math.floor(math.log10(span)), math.floor(math.log10(span)) - 4, -1):
            for step in (5 * 10.0**power, 2 * 10.0**power, 10.0**power):
                if span / step <= _MOST_TICKS:
                    times = [step * at for at in range(math.ceil(self.first / step), math.floor(self.last / step) + 1)]
                    yield [Tick(time, f"{time:.15g}", "") for time in times]

    def _dates(self, words: Words) -> Iterator[list[Tick]]:
        clock = words.clock
        assert clock is not None
        first, last = (clock.to_datetime(time) for time in self)
        length = last - first
        monday = first.replace(hour=0, minute=0, second=0, microsecond=0) - timedelta(days=first.weekday())

        def ticks(dates: Iterable[datetime], label: str, context: str) -> list[Tick]:
            # An hour that daylight saving skips maps onto the next one, whose label then wins.
            by_time = {clock.to_number(date): date for date in dates if date <= last}
            return [
                Tick(time, date.strftime(label), date.strftime(context))
                for time, date in by_time.items()
                if time >= self.first
            ]

        for months in _MONTHS:
            if length.days <= 30 * months * _MOST_TICKS:
                starts = range(max(first.year * 12 // months * months, 12), last.year * 12 + 12, months)
                dates = (monday.replace(year=at // 12, month=at % 12 + 1, day=1) for at in starts)
                yield ticks(dates, *(("%b", "%Y") if months < 12 else ("%Y", "")))
        for step in (timedelta(minutes=minutes) for minutes in _MINUTES):
            if length / step <= _MOST_TICKS:
                days = [monday + step * at for at in range((first - monday) // step, (last - monday) // step + 1)]
                if step.days == 1:
                    yield ticks(days, "%d", "%a")
                yield ticks(days, *(("%a %d", "%b %Y") if step.days else ("%H:%M", "%a %d %b")))
