"""How busy each machine is, by day or week."""

import math
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats
from duewise.report.floor import Floor, Lane
from duewise.report.words import Words, figure

_MOST_DAYS = 21  # a longer plan goes by week
_MOST_WEEKS = 53  # a longer plan goes by several weeks


class MachineLoad(NamedTuple):
    """Working time in each period."""

    name: str | None
    busy: Floats  # with work and setups
    open: Floats

    @property
    def share(self) -> float:
        """Over the whole plan."""
        return float(self.busy.sum() / self.open.sum()) if self.open.any() else 0.0

    @property
    def shares(self) -> list[float | None]:
        """None where the machine is closed throughout."""
        return [
            busy / hours if hours else None for busy, hours in zip(self.busy.tolist(), self.open.tolist(), strict=True)
        ]


class Load(NamedTuple):
    """From the plan's start to its last end. Periods in which all machines are closed are left out."""

    period: str  # "day", "week", "3 weeks", or a length where there are no dates
    labels: list[str]
    begins: Floats
    machines: list[MachineLoad]  # as the floor's lanes
    bottleneck: str | None  # the machine that is busy for the largest share of its open time, if there are several

    @property
    def heading(self) -> str:
        return f"by {self.period}" if self.period.isalpha() else f"in periods of {self.period}"


def load_of(floor: Floor) -> Load:
    """For a plan with at least one row."""
    first = floor.plan.problem.start
    last = max(float(np.nanmax(floor.plan.end)), first)
    words = Words(floor.plan.problem)
    period, begins, labels = _round_periods(first, last) if words.clock is None else _dated_periods(words, first, last)
    edges = np.clip([*begins, last], first, last)
    busy = np.array([np.diff(_busy_until(floor, lane, lane.part.worked(edges))) for lane in floor.lanes])
    opened = np.array([np.diff(lane.part.worked(edges)) for lane in floor.lanes])
    kept = np.flatnonzero((opened > 0).any(axis=0))
    machines = [MachineLoad(lane.name, busy[at, kept], opened[at, kept]) for at, lane in enumerate(floor.lanes)]
    busiest = max(machines, key=lambda machine: round(machine.share, 9))
    bottleneck = busiest.name if len(machines) > 1 and busiest.share else None
    return Load(period, [labels[at] for at in kept], edges[kept], machines, bottleneck)


def _busy_until(floor: Floor, lane: Lane, worked: Floats) -> Floats:
    """Work that overlaps, in a checked plan that breaks the rules, counts twice."""
    end = lane.part.worked(floor.plan.end[lane.rows])
    length = floor.duration[lane.rows] + floor.plan.setup_time[lane.rows]
    return np.clip(worked[:, None] - (end - length), 0, length).sum(axis=1)


def _round_periods(first: float, last: float) -> tuple[str, list[float], list[str]]:
    """Up to a dozen periods of 1, 2 or 5 times a power of ten."""
    least = max(last - first, 1e-9 * abs(last)) / 12 or 1.0
    power = 10.0 ** math.floor(math.log10(least))
    length = next(power * times for times in (1, 2, 5, 10) if power * times >= least)
    begins = [length * at for at in range(math.floor(first / length), math.ceil(last / length))]
    return figure(length), begins, [figure(begin) for begin in begins]


def _dated_periods(words: Words, first: float, last: float) -> tuple[str, list[float], list[str]]:
    assert words.clock is not None
    day = words.clock.to_datetime(first).replace(hour=0, minute=0, second=0, microsecond=0, tzinfo=None)
    days = (words.clock.to_datetime(last).date() - day.date()).days + 1
    if days <= _MOST_DAYS:
        period, every, style = "day", 1, "%a %d"
    else:
        days, day = days + day.weekday(), day - timedelta(days=day.weekday())
        weeks = math.ceil(days / 7 / _MOST_WEEKS)
        period, every, style = ("week", 7, "%d %b") if weeks == 1 else (f"{weeks} weeks", 7 * weeks, "%d %b %Y")
    dates = [day + timedelta(days=at) for at in range(0, days, every)]
    return period, [words.clock.to_number(date) for date in dates], [date.strftime(style) for date in dates]
