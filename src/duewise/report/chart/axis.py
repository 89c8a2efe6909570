"""The still chart's time axis, and its round ticks."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from duewise.report.words import Words

_MOST_TICKS = 100
_LETTER_PIXELS = 7
_FOLDED = 0.04  # what is left of a folded span, as in static/scale.js
_MINUTES = (10_080, 1_440, 720, 360, 180, 60, 30, 15, 5, 1)
_MONTHS = (12_000, 1_200, 120, 12, 3, 1)


class Tick(NamedTuple):
    time: float
    label: str
    context: str  # a second line, such as the day under an hour


class Axis:
    """From `first` to `last`, with the `folds` between them shrunk."""

    def __init__(self, first: float, last: float, folds: Sequence[Sequence[float]] = ()) -> None:
        self.first, self.last = first, last
        self._times = np.array([first, *(time for fold in folds for time in fold), last], float)
        lengths = np.diff(self._times)
        lengths[1::2] *= _FOLDED
        self._shares = np.append(0, 100 * np.cumsum(lengths) / lengths.sum())

    def share(self, time: float) -> float:
        """How far along a time lies, from 0 to 100."""
        return round(float(np.interp(time, self._times, self._shares)), 5)

    def ticks(self, words: Words, width: float) -> list[Tick]:
        """The finest whose labels fit a chart of this many pixels. Of those in one fold, only the last is kept."""
        fitting: list[Tick] = []
        for ticks in self._numbers() if words.clock is None else self._dates(words):
            if len(ticks) < 2:
                continue
            letters = max(max(len(tick.label), len(tick.context)) for tick in ticks)
            room = (max(letters, 3 if words.clock else 6) + 1) * _LETTER_PIXELS
            if fitting and width * (ticks[-1].time - ticks[0].time) / (len(ticks) - 1) < room * (
                self.last - self.first
            ):
                break
            apart = np.diff([self.share(tick.time) for tick in ticks], append=np.inf) * width / 100
            fitting = [tick for tick, pixels in zip(ticks, apart, strict=True) if pixels > 0.8 * room]
        return fitting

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
        first, last = (clock.to_datetime(time) for time in (self.first, self.last))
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
