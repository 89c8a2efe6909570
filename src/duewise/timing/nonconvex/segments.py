"""Arithmetic on piecewise linear functions of any shape, for dynamic programmes.

A function is an array of rows (START, VALUE, SLOPE) in rising START. Each row holds until the next one starts, and
the last for ever. Before the first row the function is undefined. At a jump, the cheaper side is stretched by `blur`,
so that a time which is good only at one instant is a short interval, and survives rounding.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import Pieces
from duewise.timing.frame import Frame

START, VALUE, SLOPE = 0, 1, 2


class Shapes(NamedTuple):
    """Every order's straight pieces on the wall clock, and the calendar that maps working time onto it."""

    first: Ints
    time: Floats
    after: Floats
    before: Floats
    slope: Floats
    lead: Floats
    opens: Floats  # with no calendar, one period that never closes
    marks: Floats
    step: float  # how far into a new period an order must run
    blur: float

    @classmethod
    def of(cls, frame: Frame, pieces: Pieces) -> "Shapes":
        if frame.calendar is None:
            opens, marks, step = np.zeros(1), np.array([0.0, np.inf]), 0.0
        else:
            opens, marks, step = frame.calendar.opens.copy(), frame.calendar.marks.copy(), frame.step
        arrays = (np.array(array) for array in (pieces.time, pieces.after, pieces.before, pieces.slope, pieces.lead))
        return cls(np.array(pieces.first), *arrays, opens, marks, step, frame.slack / 4)  # type: ignore[call-arg, arg-type]

    def most_rows(self) -> int:
        """Room enough for any order's cost."""
        return int(np.diff(self.first).max(initial=0)) + 2 * len(self.opens) + 4


@inline
def value_at(rows: Floats, row: int, time: float) -> float:
    return rows[row, VALUE] + rows[row, SLOPE] * (time - rows[row, START])


@inline
def row_at(rows: Floats, count: int, time: float) -> int:
    """The row that holds at `time`; the first row if none does."""
    low, high = 0, count - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if rows[middle, START] <= time:
            low = middle
        else:
            high = middle - 1
    return low


@inline
def put(rows: Floats, row: int, start: float, value: float, slope: float) -> int:
    rows[row, START], rows[row, VALUE], rows[row, SLOPE] = start, value, slope
    return row + 1


@inline
def last_at_most(times: Floats, first: int, stop: int, time: float) -> int:
    """The last index in `first:stop` whose time is at most `time`; `first - 1` if there is none."""
    while first < stop:
        middle = (first + stop) >> 1
        if times[middle] <= time:
            first = middle + 1
        else:
            stop = middle
    return first - 1


@inline
def piece_at(shapes: Shapes, order: int, knot: int, wall: float) -> tuple[float, float]:
    """The value and slope at `wall` of the piece that follows `knot`."""
    if knot < shapes.first[order]:
        return shapes.before[knot + 1] + shapes.lead[order] * (wall - shapes.time[knot + 1]), shapes.lead[order]
    return shapes.after[knot] + shapes.slope[knot] * (wall - shapes.time[knot]), shapes.slope[knot]


@helper
def order_cost(shapes: Shapes, order: int, since: float, until: float, out: Floats) -> int:
    """Write an order's cost as a function of its end on the working clock, valid from `since` to `until`."""
    blur, stop, last_period = shapes.blur, shapes.first[order + 1], len(shapes.opens) - 1
    now = since - shapes.step - 4 * blur
    period = max(last_at_most(shapes.marks, 0, last_period + 1, now), 0)
    lag = shapes.opens[period] - shapes.marks[period]
    knot = last_at_most(shapes.time, shapes.first[order], stop, now + lag)
    value, slope = piece_at(shapes, order, knot, now + lag)
    count = put(out, 0, now, value, slope)
    while True:
        closes = shapes.marks[period + 1] if period < last_period else np.inf
        bends = shapes.time[knot + 1] - lag if knot + 1 < stop else np.inf
        now = min(closes, bends)
        if now > until + 2 * blur or now == np.inf:
            return count
        if bends < closes - 2 * blur or (
            bends <= closes + 2 * blur and shapes.after[knot + 1] < shapes.before[knot + 1]
        ):
            knot += 1
            jump = shapes.after[knot] - shapes.before[knot]
            count = _append(out, count, bends, shapes.after[knot], shapes.slope[knot], np.sign(jump) * blur)
            continue
        period += 1
        now, lag = closes, shapes.opens[period] - shapes.marks[period]
        at_close = value_at(out, count - 1, closes)
        knot = last_at_most(shapes.time, max(knot, shapes.first[order]), stop, now + lag + 2 * blur)
        value, slope = piece_at(shapes, order, knot, now + lag)
        if value >= at_close:
            if value > at_close or slope != 0 or out[count - 1, SLOPE] != 0:
                count = _append(out, count, now, value, slope, blur)
            continue
        # It is cheaper after the break, and the first moment at which that can be had is one step in.
        now += shapes.step
        knot = last_at_most(shapes.time, max(knot, shapes.first[order]), stop, now + lag - 2 * blur)
        value, slope = piece_at(shapes, order, knot, now + lag)
        count = _append(out, count, closes, max(at_close, value), 0.0, blur)
        count = _append(out, count, now, value, slope, -blur)


@inline
def _append(rows: Floats, count: int, start: float, value: float, slope: float, stretch: float) -> int:
    if count > 1 and start + stretch <= rows[count - 1, START]:
        count -= 1
        stretch = rows[count, START] - start
    return put(rows, count, start + stretch, value + slope * stretch, slope)


@helper
def extend(before: Floats, shift: float, own: Floats, since: float, until: float, out: Floats) -> int:
    """Write `t -> min over s <= t of before(s - shift) + own(s)`, for s from `since` to `until`; return its rows.

    That is the least cost by time t after one more order. Of equally good s, the earliest starts the flat row.
    `out` needs `2 * (len(before) + len(own)) + 1` rows. No rows means that no s is possible.
    """
    now = max(since, before[0, START] + shift)
    if now > until:
        return 0
    one, other = row_at(before, len(before), now - shift), row_at(own, len(own), now)
    count, best, flat = 0, np.inf, False
    while True:
        one_ends = before[one + 1, START] + shift if one + 1 < len(before) else np.inf
        other_ends = own[other + 1, START] if other + 1 < len(own) else np.inf
        stop = max(min(one_ends, other_ends, until), now)
        value = value_at(before, one, now - shift) + value_at(own, other, now)
        slope = before[one, SLOPE] + own[other, SLOPE]
        noise = 1e-14 * abs(value)
        falls = slope < -1e-14 * abs(own[other, SLOPE]) and stop > now
        lowest = value + slope * (stop - now) if falls else value
        if lowest < best - noise:
            if falls and value > best + noise:
                if not flat:
                    count = put(out, count, now, best, 0.0)
                count = put(out, count, min(now + (best - value) / slope, stop), best, slope)
            else:
                count = put(out, count, now, value, slope if falls else 0.0)
            best, flat = lowest, not falls
        elif not flat and stop > now:
            count, flat = put(out, count, now, best, 0.0), True
        if stop >= until:
            return count if flat or stop == np.inf else put(out, count, stop, best, 0.0)
        now = stop
        one += one_ends <= stop
        other += other_ends <= stop


@inline
def best_time(rows: Floats, count: int, limit: float) -> float:
    """The earliest time at which a result of `extend` reaches the value that it has at `limit`."""
    row = row_at(rows, count, limit)
    return max(limit, rows[row, START]) if rows[row, SLOPE] < 0 else rows[row, START]
