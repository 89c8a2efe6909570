"""The lower of two functions in the form of `timing/nonconvex/segments.py`, in one pass over both.

Each ends with a flat row.
"""

import numpy as np

from duewise.jit import helper, inline
from duewise.model.arrays import Floats
from duewise.timing.nonconvex.segments import SLOPE, START, put, value_at


@inline
def _next_start(rows: Floats, row: int) -> float:
    return rows[row + 1, START] if row + 1 < len(rows) else np.inf


@helper
def lower_envelope(one: Floats, other: Floats, out: Floats) -> int:
    """Write the lower of the two wherever either is defined, and return its rows: at most twice theirs together."""
    a, b, count, written = -1, -1, 0, 0
    now = min(_next_start(one, a), _next_start(other, b))
    while now < np.inf:
        while _next_start(one, a) <= now:
            a += 1
        while _next_start(other, b) <= now:
            b += 1
        stop = min(_next_start(one, a), _next_start(other, b))
        opens = closes = a >= 0  # whether `one` is the lower at each end of this stretch
        crossing = stop
        if a >= 0 and b >= 0:
            value = value_at(one, a, now)
            lead, noise = value - value_at(other, b, now), 1e-14 * abs(value)
            final = lead + (one[a, SLOPE] - other[b, SLOPE]) * (stop - now) if stop < np.inf else lead
            opens = closes = max(lead, final) <= noise
            if not opens and min(lead, final) < -noise:
                opens, closes, crossing = lead < 0, lead >= 0, now + (stop - now) * lead / (lead - final)
        for lower, start, end in ((opens, now, crossing), (closes, crossing, stop)):
            rows, row, name = (one, a, a + 1) if lower else (other, b, -b - 1)
            if start < end and name != written:
                count, written = put(out, count, start, value_at(rows, row, start), rows[row, SLOPE]), name
        now = stop
    return count
