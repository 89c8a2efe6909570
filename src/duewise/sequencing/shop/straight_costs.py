"""Every cost as straight pieces, so that one small kernel prices all of them. Curved costs are sampled."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import Pieces, offsets
from duewise.sequencing.targets import find_targets, typical_length
from duewise.timing.frame import Frame

_DEAREST = 1e30  # in place of a cost that overflows
_GROWTH = 1.3  # from one sample's distance to the next: a square is then overstated by under 2%
_SAMPLES_A_STEP = 20_000


class Outline(NamedTuple):
    """What rules of thumb need of each cost, on its own clock."""

    best_from: Floats  # the first end at which it is least; -inf if it never falls
    best_until: Floats  # and the last; +inf if it never rises
    level_cost: Floats  # its cost all the way between those, or NaN if it rises there
    early_rate: Floats  # for each unit of time before the first
    late_rate: Floats  # and after the last, a fee spread over a typical duration included


def straight_costs(frame: Frame) -> Generator[None, None, Pieces]:
    """The frame's costs on their own clock. Yields between short steps."""
    if frame.pieces is not None:
        return frame.pieces
    targets, _ = yield from find_targets(frame)
    due_from, due = frame.cost.window(len(frame))
    best = frame.cost_time(targets.due)
    due_from, due = np.where(np.isfinite(due_from), due_from, best), np.where(np.isfinite(due), due, best)
    soonest = frame.cost_time(frame.earliest)
    length = typical_length(frame)
    reach = max(float(np.ptp(np.append(best, soonest))), length) + 4 * frame.most_work
    count = int(np.log(16 * reach / length) / np.log(_GROWTH)) + 2
    distances = np.append([0.0, length / 1024], np.geomspace(length / 16, reach, count))
    last = np.maximum(frame.cost_time(frame.latest), soonest)
    parts = []
    for index in np.array_split(np.arange(len(frame)), 1 + 2 * count * len(frame) // _SAMPLES_A_STEP):
        times = np.hstack([due_from[index, None] - distances[::-1], due[index, None] + distances])
        times = np.hstack([times, soonest[index, None] + [0.0, length]])
        parts.append(_through(frame, index, np.sort(np.clip(times, soonest[index, None], last[index, None]))))
        yield
    return Pieces.join(parts)


def _through(frame: Frame, index: Ints, times: Floats) -> Pieces:
    """Join each order's costs at a row of rising times."""
    distinct = np.diff(times, prepend=-np.inf) > 1e3 * frame.slack
    first, time = offsets(distinct.sum(axis=1)), times[distinct]
    value = frame.cost(time, np.repeat(index, np.diff(first)))
    value = np.clip(np.nan_to_num(value, nan=_DEAREST), -_DEAREST, _DEAREST)
    slope, last = np.zeros(len(time)), first[1:] - 1
    inner = np.setdiff1d(np.arange(len(time)), last, assume_unique=True)
    slope[inner] = (value[inner + 1] - value[inner]) / (time[inner + 1] - time[inner])
    slope[last] = slope[np.maximum(last - 1, first[:-1])]
    return Pieces(first, time, value, value, slope, slope[first[:-1]])


def flat_costs(count: int) -> Pieces:
    zeros = np.zeros(count)
    return Pieces(np.arange(count + 1), zeros, zeros, zeros, zeros, zeros)


def outline(costs: Pieces, length: float) -> Outline:
    """`length` is a typical duration."""
    first, last = costs.first[:-1], costs.first[1:] - 1
    value = np.minimum(costs.before, costs.after)
    least = np.minimum.reduceat(value, first)
    is_least = value <= least[costs.owners()]
    best_from = np.minimum.reduceat(np.where(is_least, costs.time, np.inf), first)
    best_until = np.maximum.reduceat(np.where(is_least, costs.time, -np.inf), first)
    rate = (costs.values(best_until + length, np.arange(len(first))) - least) / length
    owner = costs.owners()
    rises = (costs.before > least[owner]) & (best_from[owner] < costs.time) & (costs.time <= best_until[owner])
    rises |= (costs.after > least[owner]) & (best_from[owner] <= costs.time) & (costs.time < best_until[owner])
    rises[last] |= (costs.slope[last] < 0) & (costs.after[last] <= least)  # or else it falls on, beyond its last knot
    rises[first] |= (costs.lead > 0) & (costs.before[first] <= least)
    level_cost = np.where(np.logical_or.reduceat(rises, first), np.nan, least)
    early_rate = (costs.values(best_from - length, np.arange(len(first))) - least) / length
    best_from[(costs.lead >= 0) & (costs.before[first] <= least)] = -np.inf
    best_until[(costs.slope[last] <= 0) & (costs.after[last] <= least)] = np.inf
    late_rate = np.maximum(rate, np.maximum(costs.lead, 0.0))
    return Outline(best_from, best_until, level_cost, np.maximum(early_rate, 0.0), late_rate)


def ever_falls(costs: Pieces) -> bool:
    return bool((costs.lead < 0).any() or (costs.slope < 0).any() or (costs.after < costs.before).any())
