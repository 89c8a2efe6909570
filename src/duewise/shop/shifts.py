"""Working hours by the week, laid out as the model's working periods."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.errors import InputError
from duewise.shop.clock import Clock, Closure
from duewise.shop.zones import DAY, EPOCH, MICROSECOND, wall_offsets

MOST_YEARS = 500
_SPARE_DAYS = 7  # on both sides, for night shifts and offsets


class Shift(NamedTuple):
    """Microseconds from the midnight of the day on which it begins. A night shift closes after 24 hours."""

    opens: int
    closes: int


@dataclass(frozen=True, eq=False)
class WorkingHours:
    name: str  # for messages
    week: tuple[tuple[Shift, ...], ...]  # from Monday
    days: Mapping[date, tuple[Shift, ...]]  # these win over the week and the holidays
    holidays: Callable[[int], Mapping[date, str]] | None  # those of a year, with their names

    def periods(self, clock: Clock, first: float, last: float, work: float) -> Floats:
        """The periods from the model time `first` until `work` more has been done after `last`."""
        first_day, last_day = (int(stamp) // DAY for stamp in clock.stamps(np.array([first, last])))
        if not any(self.week):
            listed = [_number(day) for day in self.days]
            return self._between(clock, min(first_day, *listed), max(listed) + 1)
        weekly = clock.numbers(np.array(clock.origin + sum(s.closes - s.opens for day in self.week for s in day)))
        days = 7.5 * work / float(weekly) + _SPARE_DAYS
        while last_day + days < min(first_day + 366 * MOST_YEARS, _number(date.max) - _SPARE_DAYS):
            periods = self._between(clock, first_day - _SPARE_DAYS, last_day + int(days))
            if np.diff(np.maximum(periods, last)).sum() > work:
                return periods
            days *= 1.5
        raise InputError(
            f"The orders would take over {MOST_YEARS} years of the hours in {self.name}. Check the durations' unit."
        )

    def closures(self, clock: Clock, last: float) -> list[Closure]:
        """The holidays that take away shifts between the model times 0 and `last`."""
        if self.holidays is None:
            return []
        found = []
        for year in range(max(1, clock.to_datetime(0).year - 1), clock.to_datetime(last).year + 1):
            for day, name in self.holidays(year).items():
                if (shifts := self.week[day.weekday()]) and day not in self.days:
                    midnight = datetime.combine(day, time.min)
                    edges = shifts[0].opens, shifts[-1].closes
                    begins, ends = (clock.to_number(midnight + edge * MICROSECOND) for edge in edges)
                    if ends > 0 and begins < last:
                        found.append(Closure(day, name, begins))
        return found

    def _between(self, clock: Clock, first: int, last: int) -> Floats:
        days = np.arange(max(first, _number(date.min)), last)
        listed = {_number(day): shifts for day, shifts in self.days.items()}
        years = range(_date(int(days[0])).year, _date(int(days[-1])).year + 1)
        closed = [] if self.holidays is None else [_number(day) for year in years for day in self.holidays(year)]
        usual = days[~np.isin(days, [*listed, *closed])]
        weekday = (usual + EPOCH.weekday()) % 7
        parts = [_on(usual[weekday == at], shifts) for at, shifts in enumerate(self.week)]
        parts += [_on(np.array([day]), shifts) for day, shifts in listed.items() if first <= day < last]
        wall = np.concatenate(parts)
        wall = wall[np.argsort(wall[:, 0])]
        if (overlaps := wall[1:, 0] < wall[:-1, 1]).any():
            day = _date(int(wall[1:, 0][overlaps][0] // DAY))
            raise InputError(f"{self.name}: a shift on {day} overlaps the night shift before it. Shorten one of them.")
        edges = wall.ravel()
        if clock.zone is not None:
            # A shift within the hour that the clocks skip shrinks to nothing.
            edges = np.minimum.accumulate((edges - wall_offsets(edges, clock.zone))[::-1])[::-1]
        periods = clock.numbers(edges).reshape(-1, 2)
        return periods[periods[:, 0] < periods[:, 1]]


def _on(days: Ints, shifts: tuple[Shift, ...]) -> Ints:
    return (days[:, None, None] * DAY + np.array(shifts, np.int64).reshape(-1, 2)).reshape(-1, 2)


def _number(day: date) -> int:
    return (day - EPOCH.date()).days


def _date(number: int) -> date:
    return EPOCH.date() + timedelta(number)
