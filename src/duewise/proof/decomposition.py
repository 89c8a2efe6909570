"""Splits a frame into runs of orders that hardly compete for the machine. Their bounds add up.

Orders are sorted by when they would best end, and cut where those before can end on time before those after must
start. A run that is still too long is cut where it overlaps least. It costs n log n.
"""

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.valleys import Valleys, on_working_clock

LARGEST_PART = 1_000
_HANDY_PART = 150
_SLIGHT_OVERLAP = 4  # in mean durations


def split(frame: Frame, valleys: Valleys) -> list[Ints]:
    """The parts, in order of time."""
    wanted = on_working_clock(
        frame, np.maximum(valleys.settles, np.where(valleys.rises < np.inf, valleys.rises, -np.inf))
    )
    by_time = np.argsort(wanted, kind="stable")
    clearance = _clearance(wanted[by_time], frame.duration[by_time], frame.earliest[by_time])
    runs = np.split(np.arange(len(frame)), np.flatnonzero(clearance > 0) + 1)[::-1]
    slight, parts = -_SLIGHT_OVERLAP * frame.duration.mean(), []
    while runs:
        run = runs.pop()
        if len(run) > _HANDY_PART:
            inner = run[len(run) // 4 : -len(run) // 4]
            cut = inner[np.argmax(clearance[inner])]
            if len(run) > LARGEST_PART or clearance[cut] > slight:
                runs += [run[run > cut], run[run <= cut]]
                continue
        parts.append(by_time[run])
    return parts


def _clearance(wanted: Floats, duration: Floats, earliest: Floats) -> Floats:
    """The time from when each order ends if none is early, to when the next starts if none is late."""
    work = np.cumsum(duration)
    ends = work + np.maximum.accumulate(wanted - work)
    starts = work - duration + np.minimum.accumulate((wanted - work)[::-1])[::-1]
    released = np.minimum.accumulate((earliest - duration)[::-1])[::-1]
    return np.maximum(starts, released)[1:] - ends[:-1]
