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
from duewise.timing.sensitivity.chain import Chain, measured_like
from duewise.timing.timer import Timer


class _Stretch(NamedTuple):
    """The orders `first:stop`, timed alone."""

    first: int
    stop: int
    cost: float
    begins: float
    ends: float


def can_split(frame: Frame) -> bool:
    """An idle cost ties the first order to the last, and a grid or step that depends on the data ties them all."""
    steps = 1.0 if frame.calendar is None else 1 / frame.step
    return frame.pieces is not None and not frame.idle_cost and abs(steps - round(steps)) <= 1e-9 * steps


def stretch_rises(chain: Chain, out_of_time: Callable[[], bool]) -> Floats:
    rise = np.full(len(chain.frame), np.nan)
    stretches = _independent(chain, out_of_time)
    for at, stretch in enumerate(stretches):
        for order in range(stretch.first, stretch.stop):
            if out_of_time():
                return rise
            rise[order] = _rise(chain, stretches, at, order)
    return rise


def _independent(chain: Chain, out_of_time: Callable[[], bool]) -> list[_Stretch]:
    frame = chain.frame
    cuts = np.flatnonzero(np.diff(chain.end) - frame.duration[1:] > frame.slack) + 1
    stretches: list[_Stretch] = []
    for stop in [*cuts.tolist(), len(frame)]:
        if out_of_time():
            return []
        stretch = _alone(chain, stretches[-1].stop if stretches else 0, stop)
        while stretches and stretch.begins < stretches[-1].ends - frame.slack:
            stretch = _alone(chain, stretches.pop().first, stop)
        stretches.append(stretch)
    return stretches


def _rise(chain: Chain, stretches: list[_Stretch], at: int, order: int) -> float:
    low, high, slack = at, at, chain.frame.slack
    while True:
        try:
            grown = _alone(chain, stretches[low].first, stretches[high].stop, order)
        except InfeasibleError:
            return math.inf
        hits_earlier = low > 0 and grown.begins < stretches[low - 1].ends - slack
        hits_later = high < len(stretches) - 1 and grown.ends > stretches[high + 1].begins + slack
        if not hits_earlier and not hits_later:
            return grown.cost - math.fsum(stretch.cost for stretch in stretches[low : high + 1])
        width = high - low + 1
        low, high = max(low - hits_earlier * width, 0), min(high + hits_later * width, len(stretches) - 1)


def _alone(chain: Chain, first: int, stop: int, longer: int | None = None) -> _Stretch:
    part = chain.frame.take(np.arange(first, stop))
    if longer is not None:
        grows = np.arange(first, stop) == longer
        part = replace(
            part,
            duration=part.duration + grows,
            earliest=np.where(grows, chain.earliest_if_longer[longer], part.earliest),
            latest=np.where(grows, chain.latest_if_longer[longer], part.latest),
        )
    try:
        timing = Timer(measured_like(part, chain.frame)).best(np.arange(len(part)))
    except InputError:
        if stop == len(chain.frame):
            raise
        # Its cost falls for ever unless a later order stops it, so it runs into whatever follows.
        return _Stretch(first, stop, -math.inf, chain.end[first] - part.duration[0], math.inf)
    return _Stretch(first, stop, timing.cost, timing.end[0] - part.duration[0], timing.end[-1])
