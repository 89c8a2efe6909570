"""Prefix and suffix functions of costs of any shape, as rows of straight segments."""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline
from duewise.model.arrays import Floats, Ints
from duewise.sequencing.pricing.landscape import BACKWARDS, DURATION, EARLIEST, LATEST, TIME, Landscape
from duewise.sequencing.pricing.tour import EFFORT, Tour
from duewise.timing import segments
from duewise.timing.segments import SLOPE, START, VALUE, best_time, put, row_at, value_at

_MOST_ROWS = 512
_NEVER = -1e200


class General(NamedTuple):
    functions: Floats  # [slot, row, column]
    size: Ints  # by slot
    least: Floats
    scratch: Floats
    valid: Ints  # the last position with a valid prefix, and the first with a valid suffix
    floor: Floats  # by order: its least cost, with that of a setup
    settles: Floats  # [side, order]: its cost does not fall after this
    horizon: float  # no order ends later, even with every deadline broken
    blur: float
    shortlist: int = 6
    nearby: int = 2

    @classmethod
    def of(cls, land: Landscape, floor: Floats) -> "General":
        size = len(land.orders)
        slots, rows = 2 * size + 3, land.rows[: land.first[BACKWARDS, -1]]
        functions, count = np.empty((slots, _MOST_ROWS, 3)), np.ones(slots, np.int64)
        functions[0, 0] = _NEVER, 0.0, 0.0
        scratch = np.empty((2 * (_MOST_ROWS + np.diff(land.first).max()) + 1, 3))
        starts = land.first[:, :-1].ravel()
        drops = rows[1:, VALUE] < rows[:-1, VALUE] + np.maximum(rows[:-1, SLOPE], 0) * np.diff(rows[:, START]) * (
            1 - 1e-9
        )
        falls_to = np.where(np.append(False, drops | (rows[:-1, SLOPE] < 0)), rows[:, START], -np.inf)
        falls_to[starts] = -np.inf
        settles = np.maximum.reduceat(falls_to, starts)
        settles[rows[land.first[:, 1:].ravel() - 1, SLOPE] < 0] = np.inf
        work = land.orders[:, DURATION].sum() + size * land.setups[:, :, TIME].max()
        horizon, valid = float(land.orders[:, LATEST].max() + 2 * work), np.array([-1, size])
        return cls(
            functions, count, np.zeros(slots), scratch, valid, floor, settles.reshape(2, -1), horizon, land.blur / 16
        )


@helper
def extend(
    engine: General,
    land: Landscape,
    tour: Tour,
    side: int,
    source: int,
    target: int,
    order: int,
    time: float,
    cost: float,
    room: float,
) -> int:
    """Add an order that ends at least `time` after the source's last, and drop what costs more than `room`."""
    before, rows = engine.functions[source, : engine.size[source]], engine.scratch
    own = land.rows[land.first[side, order] : land.first[side, order + 1]]
    since = land.orders[order, EARLIEST] - land.blur / 2
    until = max(before[-1, START] + time, engine.settles[side, order]) + land.blur
    if side == BACKWARDS:
        since, until = -engine.horizon, min(max(until, own[1, START]), -since)
    else:
        until = max(until, since)
    count = segments.extend(before, time, own, since, until, rows)
    first = 0
    while first + 1 < count and rows[first + 1, VALUE] + cost >= room:
        first += 1
    # A function that outgrows its slot keeps only steps where it is dearest, which can overprice but not underprice.
    stride, kept, out = 1 + 2 * (count - first) // _MOST_ROWS, 0, engine.functions[target]
    while count - first > _MOST_ROWS - kept:
        kept, first = put(out, kept, rows[first, START], rows[first, VALUE] + cost, 0.0), first + stride
    for row in range(min(first, count - 1), count):
        kept = put(out, kept, rows[row, START], rows[row, VALUE] + cost, rows[row, SLOPE])
    engine.size[target], engine.least[target] = kept, out[kept - 1, VALUE]
    tour.state[EFFORT] += 20 + 4 * len(before) + count
    return target


@helper
def join(engine: General, tour: Tour, prefix: int, suffix: int, time: float) -> tuple[float, float]:
    """The least cost of a prefix with a suffix whose first order ends `time` after it, and when the prefix is done."""
    ours, theirs, count = engine.functions[prefix], engine.functions[suffix], engine.size[prefix]
    now, one = ours[0, START], 0
    other = row_at(theirs, engine.size[suffix], -now - time)
    best, when = np.inf, now
    while True:
        one_ends = ours[one + 1, START] if one + 1 < count else np.inf
        other_ends = -theirs[other, START] - time
        stop = max(min(one_ends, other_ends), now)
        at = stop if ours[one, SLOPE] < theirs[other, SLOPE] else now
        value = value_at(ours, one, at) + value_at(theirs, other, -at - time)
        if value < best:
            best, when = value, at
        if one + 1 == count or (other == 0 and other_ends < one_ends):
            tour.state[EFFORT] += 20 + 4 * one
            return best, when
        now = stop
        one += one_ends <= stop
        other -= other_ends <= stop and other > 0


@inline
def best_by(engine: General, slot: int, limit: float) -> float:
    """The best end for the slot's last order, at or before `limit`."""
    # Rounding may have put the limit just before a jump that it should be on.
    return min(best_time(engine.functions[slot], engine.size[slot], limit + engine.blur), limit)
