"""Where each order's cost is low: what must be known of a cost to bound it between samples."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.costs.due_date import DueDateCost
from duewise.model.costs.pieces import Pieces, offsets
from duewise.timing.frame import Frame

SAMPLES_PER_STEP = 2048  # a curved cost may be slow Python
OVERFLOW = 1e300  # a cost that overflows is dear, but it does not make a plan impossible
_DOUBLINGS = 40
_NARROWINGS = 56


class Valleys(NamedTuple):
    """All times are on the cost's clock."""

    rises: Floats  # per order: its cost does not rise before this time
    settles: Floats  # and does not fall after this one
    # Over any interval, a cost is lowest at an end of the interval or at one of its dips.
    dip_first: Ints
    dip_time: Floats

    def take(self, index: Ints) -> "Valleys":
        dips = [self.dip_time[self.dip_first[order] : self.dip_first[order + 1]] for order in index.tolist()]
        first = offsets(np.diff(self.dip_first)[index])
        return Valleys(self.rises[index], self.settles[index], first, np.concatenate(dips))


def can_bound(frame: Frame) -> bool:
    """Whether samples of the cost say anything about the times between them."""
    return frame.pieces is not None or isinstance(frame.cost, DueDateCost) or frame.convex_cost


def find_valleys(frame: Frame) -> Generator[None, None, Valleys | None]:
    """The valleys of a cost that `can_bound`, or None if the bottom of one cannot be found."""
    if frame.pieces is not None:
        return valleys_of_pieces(frame.pieces)
    one_each = np.arange(len(frame) + 1)
    if isinstance(frame.cost, DueDateCost):
        return Valleys(
            frame.cost.due, np.where(frame.cost.early > 0, frame.cost.due_from, -np.inf), one_each, frame.cost.due
        )
    bottom = np.empty(len(frame))
    for begin in range(0, len(frame), SAMPLES_PER_STEP // 4):
        index = np.arange(begin, min(begin + SAMPLES_PER_STEP // 4, len(frame)))
        bottom[index] = yield from _convex_bottoms(frame, index)
    return Valleys(bottom, bottom, one_each, bottom) if np.isfinite(bottom).all() else None


def time_span(frame: Frame, valleys: Valleys) -> tuple[float, float]:
    """Some best plan lies within these working times: outside them, closing the gaps between orders costs nothing."""
    rises, settles = (on_working_clock(frame, times) for times in (valleys.rises, valleys.settles))
    settled = float(settles.max()) + (0.0 if frame.calendar is None else frame.step)
    horizon = min(settled + frame.most_work, float(frame.latest.max()))
    origin = frame.start
    if frame.breaks is not None and frame.idle_cost and not frame.running:
        return origin, max(float(frame.latest.max()), origin)  # any week may suit the orders best, and save idle time
    if not (frame.running and frame.idle_cost):
        first_setup = 0.0 if frame.setups is None else frame.setups.time[-1].max()
        first_start = float((frame.earliest - frame.duration).min() - first_setup)
        origin = max(origin, first_start, min(float(rises.min()), settled) - frame.most_work)
    return origin, max(horizon, origin)


def on_working_clock(frame: Frame, times: Floats) -> Floats:
    """One time for each order, moved from the cost's clock into the order's window."""
    worked = times if frame.calendar is None else frame.calendar.worked(times)
    return np.minimum(np.maximum(worked, frame.earliest), frame.latest)


def least_costs(frame: Frame, valleys: Valleys) -> Floats:
    """The least that each order could cost if it had the machine to itself."""
    owner = np.repeat(np.arange(len(frame)), np.diff(valleys.dip_first))
    low, high = frame.cost_time(frame.earliest), frame.cost_time(frame.latest)
    times = np.concatenate([valleys.dip_time.clip(low[owner], high[owner]), low, np.where(high < np.inf, high, low)])
    owner = np.concatenate([owner, np.tile(np.arange(len(frame)), 2)])
    least = np.full(len(frame), OVERFLOW)
    np.fmin.at(least, owner, frame.cost(frame.cost.snap(times, owner, frame.slack), owner))
    return least


def valleys_of_pieces(pieces: Pieces) -> Valleys:
    opening, closing = pieces.first[:-1], pieces.first[1:] - 1
    rising = (pieces.slope > 0) | (pieces.after > pieces.before)
    falling = (pieces.slopes_before() < 0) | (pieces.after < pieces.before)
    rises = np.minimum.reduceat(np.where(rising, pieces.time, np.inf), opening)
    settles = np.maximum.reduceat(np.where(falling, pieces.time, -np.inf), opening)
    rises[pieces.lead > 0] = -np.inf
    settles[pieces.slope[closing] < 0] = np.inf
    return Valleys(rises, settles, pieces.first, pieces.time)


def _convex_bottoms(frame: Frame, index: Ints) -> Generator[None, None, Floats]:
    """Bracket each minimum by doubling, then close in on it. NaN where there seems to be none."""
    low = frame.cost_time(frame.earliest[index])
    limit = np.maximum(frame.cost_time(frame.latest[index]), low)
    high, value = low.copy(), frame.cost(low, index)
    middle, falling = low.copy(), np.arange(len(index))
    for doubling in range(_DOUBLINGS):
        high[falling] = np.minimum(low[falling] + (frame.most_work or 1.0) * 2.0**doubling, limit[falling])
        further = frame.cost(high[falling], index[falling])
        lower = further < value[falling]
        middle[falling[lower]], value[falling[lower]] = high[falling[lower]], further[lower]
        falling = falling[(lower | (value[falling] == np.inf)) & (high[falling] < limit[falling])]
        yield
        if not len(falling):
            break
    # `middle` is always the best sample, so the minimum stays between its neighbours even where the cost overflows.
    for _ in range(_NARROWINGS):
        left, right = (low + middle) / 2, (middle + high) / 2
        at_left, at_right = frame.cost(left, index), frame.cost(right, index)
        go_left = (at_left < value) & (at_left <= at_right)
        go_right = (at_right < value) & ~go_left
        moves = [go_left, go_right]
        low, high = np.select(moves, [low, middle], left), np.select(moves, [middle, high], right)
        middle, value = np.select(moves, [left, right], middle), np.select(moves, [at_left, at_right], value)
        yield
    middle[falling] = np.nan
    return np.where(np.isfinite(value), middle, np.nan)
