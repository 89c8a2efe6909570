"""Arithmetic on piecewise linear functions of any shape, for dynamic programmes.

A function is an array of rows (START, VALUE, SLOPE) in rising START. Each row holds until the next one starts, and
the last for ever. Before the first row the function is undefined. At a jump, the cheaper side is stretched by `blur`,
so that a time which is good only at one instant is a short interval, and survives rounding. A VALUE of
infinity marks times that are ruled out.
"""

import numpy as np

from duewise.jit import helper, inline
from duewise.model.arrays import Floats

START, VALUE, SLOPE = 0, 1, 2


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
        elif count and not flat and stop > now:
            count, flat = put(out, count, now, best, 0.0), True
        if stop >= until:
            return count if flat or not count or stop == np.inf else put(out, count, stop, best, 0.0)
        now = stop
        one += one_ends <= stop
        other += other_ends <= stop


@inline
def best_time(rows: Floats, count: int, limit: float) -> float:
    """The earliest time at which a result of `extend` reaches the value that it has at `limit`."""
    row = row_at(rows, count, limit)
    return max(limit, rows[row, START]) if rows[row, SLOPE] < 0 else rows[row, START]
