"""Prefix and suffix functions of costs of any shape, as rows of straight segments.

This is the engine of `stored.py` for fees, calendars and rules on breaks. Extending a function by an order, and joining
two, are each one pass over their rows (Ibaraki et al., Transportation Science 39(2), 2005).
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline
from duewise.model.arrays import Floats, Ints
from duewise.sequencing.pricing.search_data import BACKWARDS, TIME, SearchData
from duewise.sequencing.pricing.sequence import Sequence, Step
from duewise.timing.nonconvex import segments
from duewise.timing.nonconvex.segments import SLOPE, START, VALUE, best_time, put, row_at, value_at

_MOST_ROWS, _STEPS = 512, 6
_NEVER = -1e200


class General(NamedTuple):
    functions: Floats  # [slot, row, column]
    size: Ints  # by slot
    least: Floats
    scratch: Floats
    valid: Ints  # the last position with a valid prefix, and the first with a valid suffix
    floor: Floats  # by order: its least cost
    settles: Floats  # [side, order]: its cost does not fall after this
    horizon: float  # no order ends later, even with every deadline broken
    blur: float
    shortlist: int = 6
    nearby: int = 2

    @classmethod
    def of(cls, data: SearchData, floor: Floats) -> "General":
        size = len(data.orders)
        slots, rows = 2 * size + 3, data.rows[: data.first[BACKWARDS, -1]]
        functions, count = np.empty((slots, _MOST_ROWS, 3)), np.ones(slots, np.int64)
        functions[0, 0] = _NEVER, 0.0, 0.0
        scratch = np.empty((2 * (_MOST_ROWS + np.diff(data.first).max()) + 1, 3))
        starts = data.first[:, :-1].ravel()
        drops = rows[1:, VALUE] < rows[:-1, VALUE] + np.maximum(rows[:-1, SLOPE], 0) * np.diff(rows[:, START]) * (
            1 - 1e-9
        )
        falls_to = np.where(np.append(False, drops | (rows[:-1, SLOPE] < 0)), rows[:, START], -np.inf)
        falls_to[starts] = -np.inf
        settles = np.maximum.reduceat(falls_to, starts)
        settles[rows[data.first[:, 1:].ravel() - 1, SLOPE] < 0] = np.inf
        work = data.orders["duration"].sum() + size * data.setups[:, :, TIME].max()
        horizon, valid = float(data.orders["latest"].max() + 2 * work), np.array([-1, size])
        return cls(
            functions, count, np.zeros(slots), scratch, valid, floor, settles.reshape(2, -1), horizon, data.blur / 16
        )


@helper
def extend(engine: General, data: SearchData, sequence: Sequence, source: int, target: int, step: Step) -> int:
    """Add an order to the source's function. Returns the slot that holds the result."""
    side, order, time, cost, since, until = step
    before, rows = engine.functions[source, : engine.size[source]], engine.scratch
    own = data.rows[data.first[side, order] : data.first[side, order + 1]]
    earliest = data.orders[order].earliest - data.blur / 2
    settled = max(before[-1, START] + time, engine.settles[side, order]) + data.blur
    if side == BACKWARDS:
        since, until = -engine.horizon, min(max(settled, own[1, START]), -earliest)
    else:
        since = max(since, earliest)
        until = min(until, max(settled, since))
    count = segments.extend(before, time, own, since, until, rows)
    sequence.state.effort += 25 + 5 * count
    if not count:
        engine.least[target] = np.inf
        return target
    # Where a function is dearer than any good plan could bear, or too long for its slot, a few steps stand in for it.
    # That can overprice a bad sequence, but never underprices one.
    out, kept = engine.functions[target], 0
    exact = max(_first_below(rows, count, rows[count - 1, VALUE] + data.excess), count + _STEPS - _MOST_ROWS)
    for row in range(0, exact, 1 + exact // _STEPS):
        kept = put(out, kept, rows[row, START], rows[row, VALUE] + cost, 0.0)
    for row in range(exact, count):
        kept = put(out, kept, rows[row, START], rows[row, VALUE] + cost, rows[row, SLOPE])
    engine.size[target], engine.least[target] = kept, out[kept - 1, VALUE]
    return target


@inline
def _first_below(rows: Floats, count: int, cost: float) -> int:
    """The first row of a falling function that may reach below a cost; the last row if none does."""
    low, high = 0, count - 1
    while low < high:
        middle = (low + high) >> 1
        if rows[middle + 1, VALUE] < cost:
            high = middle
        else:
            low = middle + 1
    return low


@helper
def join(engine: General, sequence: Sequence, prefix: int, suffix: int, time: float) -> tuple[float, float]:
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
            sequence.state.effort += 20 + 4 * one
            return best, when
        now = stop
        one += one_ends <= stop
        other -= other_ends <= stop and other > 0


@helper
def corridor(
    engine: General, sequence: Sequence, prefix: int, suffix: int, time: float, room: float
) -> tuple[float, float]:
    """Times outside which a prefix, with a suffix `time` after it, costs at least `room`.

    One falls and the other rises, so each bound found tightens the other.
    """
    ours, theirs = engine.functions[prefix], engine.functions[suffix]
    least_ours, least_theirs = engine.least[prefix], engine.least[suffix]
    first = last = -1
    since = until = 0.0
    while True:
        sequence.state.effort += 15
        rows = first, last
        first = _first_below(ours, engine.size[prefix], room - least_theirs)
        last = _first_below(theirs, engine.size[suffix], room - least_ours)
        since, until = ours[first, START], -theirs[last, START] - time
        if rows == (first, last) or since > until or least_ours + least_theirs >= room:
            return since, until if least_ours + least_theirs < room else -np.inf
        least_ours = value_at(ours, row_at(ours, engine.size[prefix], until), until)
        least_theirs = value_at(theirs, row_at(theirs, engine.size[suffix], -since - time), -since - time)


@inline
def best_by(engine: General, slot: int, limit: float) -> float:
    """The best end for the slot's last order, at or before `limit`."""
    # Rounding may have put the limit just before a jump that it should be on.
    return min(best_time(engine.functions[slot], engine.size[slot], limit + engine.blur), limit)
