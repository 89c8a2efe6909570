"""How busy each machine is, by day or week."""

import math
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.report.floor import Floor, Lane
from duewise.report.words import Words, figure

_MOST_DAYS = 21  # a longer plan goes by week
_MOST_WEEKS = 53  # a longer plan goes by several weeks
_LEAST_FOR_BOTTLENECK = 0.6  # of its open time: the busiest machine of a slack shop holds nothing up


class MachineLoad(NamedTuple):
    """Working time in each period."""

    name: str | None
    busy: Floats  # with work and setups
    open: Floats  # without stops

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
    bottleneck: str | None  # the busiest of several machines, if it is busy for most of its open time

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
    busy = np.array([_held(floor, lane, lane.rows[~floor.is_stop[lane.rows]], edges) for lane in floor.lanes])
    down = np.array([_held(floor, lane, lane.rows[floor.is_stop[lane.rows]], edges) for lane in floor.lanes])
    opened = np.array([np.diff(lane.part.worked(edges)) for lane in floor.lanes])
    kept = np.flatnonzero((opened > 0).any(axis=0))
    opened = np.where(down > (1 - 1e-9) * opened, 0.0, opened - down)
    machines = [MachineLoad(lane.name, busy[at, kept], opened[at, kept]) for at, lane in enumerate(floor.lanes)]
    busiest = max(machines, key=lambda machine: round(machine.share, 9))
    bottleneck = busiest.name if len(machines) > 1 and round(busiest.share, 9) >= _LEAST_FOR_BOTTLENECK else None
    return Load(period, [labels[at] for at in kept], edges[kept], machines, bottleneck)


def _held(floor: Floor, lane: Lane, rows: Ints, edges: Floats) -> Floats:
    """The working time that these rows take between the edges. Where a checked plan overlaps, it counts twice."""
    end = lane.part.worked(floor.plan.end[rows])
    length = floor.duration[rows] + floor.plan.setup_time[rows]
    return np.diff(np.clip(lane.part.worked(edges)[:, None] - (end - length), 0, length).sum(axis=1))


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
