"""Each step's working clock, for kernels. Times are on that clock unless they are called `wall`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from duewise.jit import helper, kernel
from duewise.model.allowed_ends import first_allowed, last_allowed
from duewise.model.arrays import Floats, Ints
from duewise.model.breaks import Breaks
from duewise.model.working_time import WorkingTime


class Clocks(NamedTuple):
    """The working periods of all machines. Each one's last period has no end here; the steps' limits give it one."""

    opens: Floats  # by period: on the wall clock,
    marks: Floats  # and on the working clock
    first: Ints  # by step: its machine's periods are first:stop
    stop: Ints
    work: Floats
    moment: Floats  # the pin of a step with no work, which may be a closing or the next opening; otherwise NaN
    slack: float
    step: float  # how far into a period a step with no work happens, if it cannot happen at the closing before

    @classmethod
    def of(
        cls,
        calendars: Sequence[WorkingTime | None],
        lane: Ints,
        work: Floats,
        pin: Floats,
        start: float,
        slack: float,
        step: float,
    ) -> "Clocks":
        opens = [np.array([start]) if each is None else each.opens for each in calendars]
        marks = [np.array([start]) if each is None else each.marks[:-1] for each in calendars]
        offsets = np.cumsum([0, *map(len, opens)])
        periods = np.concatenate(opens), np.concatenate(marks), offsets[lane], offsets[lane + 1]
        return cls(*periods, work.copy(), np.where(work == 0, pin, np.nan), slack, step)


@helper
def _period(times: Floats, low: int, high: int, time: float) -> int:
    """The last of the periods low:high that begins by this time, or else the first."""
    while high - low > 1:
        middle = (low + high) >> 1
        if times[middle] <= time:
            low = middle
        else:
            high = middle
    return low


@helper
def worked(clocks: Clocks, step: int, wall: float) -> float:
    period = _period(clocks.opens, clocks.first[step], clocks.stop[step], wall)
    reading = clocks.marks[period] + max(wall - clocks.opens[period], 0.0)
    return min(reading, clocks.marks[period + 1]) if period + 1 < clocks.stop[step] else reading


@helper
def wall_time(clocks: Clocks, step: int, end: float, of_start: bool) -> float:
    """When a step that ends at this reading ends (on Friday evening), or when its work starts (on Monday morning)."""
    if clocks.moment[step] == clocks.moment[step]:
        return clocks.moment[step]
    reading, nudge = end, -clocks.slack
    if of_start and clocks.work[step] > 0:
        reading, nudge = end - clocks.work[step], clocks.slack
    period = _period(clocks.marks, clocks.first[step], clocks.stop[step], reading + nudge)
    return clocks.opens[period] + (reading - clocks.marks[period])


@helper
def end_if_ready(clocks: Clocks, step: int, wall: float) -> float:
    """The soonest end of a step whose work may start at a wall-clock time."""
    moment = clocks.moment[step]
    if moment == moment:
        return worked(clocks, step, moment) + (wall - moment)
    end = worked(clocks, step, wall) + clocks.work[step]
    too_soon = clocks.work[step] == 0 and wall_time(clocks, step, end, clocks.work[step] > 0) < wall - clocks.slack
    return end + clocks.step if too_soon else end


@helper
def allowed(clocks: Clocks, shortest: Floats, step: int, end: float, later: bool) -> float:
    """The nearest end that `min_run` and `pause` allow."""
    at = clocks.marks[clocks.first[step] + 1 : clocks.stop[step]]
    breaks = Breaks(at, clocks.work, shortest, clocks.slack / 4)
    return first_allowed(breaks, step, end) if later else last_allowed(breaks, step, end)


@kernel
def allowed_ends(clocks: Clocks, shortest: Floats, steps: Ints, ends: Floats, later: bool) -> None:
    """Moves the ends in place."""
    for at in range(len(ends)):
        ends[at] = allowed(clocks, shortest, steps[at], ends[at], later)


@kernel
def wall_times(clocks: Clocks, steps: Ints, ends: Floats, of_start: bool, wall: Floats) -> None:
    for at in range(len(ends)):
        wall[at] = wall_time(clocks, steps[at], ends[at], of_start)
