"""With costs of any straight-sided shape, re-time only the stretch of the plan that one more unit can reach.

Timing a stretch as if it had no neighbours can only lower its cost. So if stretches that were each timed alone happen
not to overlap, together they are a best timing of the whole. A stretch that runs into a neighbour takes it in.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats
from duewise.model.errors import InfeasibleError, InputError
from duewise.timing.frame import Frame
from duewise.timing.sensitivity.lengthened import BestTiming, measured_like
from duewise.timing.timer import Timer


class _Stretch(NamedTuple):
    """The orders `first:stop`, timed alone."""

    first: int
    stop: int
    cost: float
    begins: float
    ends: float


def can_split(frame: Frame) -> bool:
    """A grid or step that depends on the data ties all orders together. An idle cost needs `_beyond_all`."""
    if frame.pieces is None or (frame.idle_cost and (frame.pieces.slope[frame.pieces.first[1:] - 1] < 0).any()):
        return False
    if frame.idle_cost and frame.breaks is not None:
        return False
    steps = 1.0 if frame.calendar is None else 1 / frame.step
    return abs(steps - round(steps)) <= 1e-9 * steps


def stretch_rises(timed: BestTiming, out_of_time: Callable[[], bool]) -> Floats:
    rise = np.full(len(timed.frame), np.nan)
    stretches = _independent(timed, out_of_time)
    for at, stretch in enumerate(stretches):
        for order in range(stretch.first, stretch.stop):
            if out_of_time():
                return rise
            rise[order] = _rise(timed, stretches, at, order)
    return rise


def _independent(timed: BestTiming, out_of_time: Callable[[], bool]) -> list[_Stretch]:
    frame = timed.frame
    cuts = np.flatnonzero(np.diff(timed.end) - frame.duration[1:] > frame.slack) + 1
    stretches: list[_Stretch] = []
    for stop in [*cuts.tolist(), len(frame)]:
        if out_of_time():
            return []
        stretch = _alone(timed, stretches[-1].stop if stretches else 0, stop)
        while stretches and stretch.begins < stretches[-1].ends - frame.slack:
            stretch = _alone(timed, stretches.pop().first, stop)
        stretches.append(stretch)
    return stretches


def _rise(timed: BestTiming, stretches: list[_Stretch], at: int, order: int) -> float:
    low, high, slack = at, at, timed.frame.slack
    while True:
        try:
            grown = _alone(timed, stretches[low].first, stretches[high].stop, order)
        except InfeasibleError:
            return math.inf
        hits_earlier = low > 0 and grown.begins < stretches[low - 1].ends - slack
        hits_later = high < len(stretches) - 1 and grown.ends > stretches[high + 1].begins + slack
        if not hits_earlier and not hits_later:
            return grown.cost - math.fsum(stretch.cost for stretch in stretches[low : high + 1])
        width = high - low + 1
        low, high = max(low - hits_earlier * width, 0), min(high + hits_later * width, len(stretches) - 1)


def _alone(timed: BestTiming, first: int, stop: int, longer: int | None = None) -> _Stretch:
    frame, orders = timed.frame, np.arange(first, stop)
    # The idle cost is a reward for starting the first order later, and a charge for ending the last one later.
    reward = frame.idle_cost * (first == 0 and not frame.running)
    charge = frame.idle_cost * (stop == len(frame))
    # A frame always charges its last order, so a stretch with only the reward ends in a stand-in that cannot move.
    part = frame.take(np.append(orders, stop) if reward and not charge else orders)
    duration, earliest, latest = part.duration.copy(), part.earliest.copy(), part.latest.copy()
    if len(part) > len(orders):
        duration[-1] = 0.0
        earliest[-1] = latest[-1] = _beyond_all(frame)
    if longer is not None:
        duration[longer - first] += 1
        if part.breaks is not None:
            part.breaks.work[longer - first] += 1  # `take` has made a copy
        earliest[longer - first] = timed.earliest_if_longer[longer]
        latest[longer - first] = timed.latest_if_longer[longer]
    part = replace(
        part, duration=duration, earliest=earliest, latest=latest, idle_cost=max(reward, charge), running=not reward
    )
    try:
        end = Timer(measured_like(part, frame)).best(np.arange(len(part))).end[: len(orders)]
    except InputError:
        if stop == len(frame):
            raise
        # Its cost falls for ever unless a later order stops it, so it runs into whatever follows.
        return _Stretch(first, stop, -math.inf, timed.end[first] - duration[0], math.inf)
    begins = end[0] - duration[0]
    idle = charge * (end[-1] - frame.start) - reward * (begins - frame.start) - frame.idle_cost * (longer is not None)
    return _Stretch(first, stop, float(frame.cost_at(end, orders).sum()) + idle, begins, end[-1])


def _beyond_all(frame: Frame) -> float:
    """A time that some best plan does not pass, with one more unit of work, if no cost falls for ever."""
    if frame.calendar is None:
        return max(frame.landmarks.max(), frame.earliest.max()) + frame.most_work + 1
    settled = max(frame.calendar.worked(frame.landmarks).max(), frame.earliest.max())
    return min(settled + frame.most_work + 1 + len(frame) * frame.step, frame.calendar.marks[-1])
