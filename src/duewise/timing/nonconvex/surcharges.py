"""What breaks add to an order's cost, as a function of its end in the rows of `segments.py`.

`forbid` charges for the ends that `min_run` and `pause` rule out, and `charge_closed_time` for the closed time inside
the order. Each is one pass over the rows and the breaks between the first row and `until`.
"""

import numpy as np

from duewise.jit import helper
from duewise.model.allowed_ends import allowed_until, breaks_before, first_allowed, rounding
from duewise.model.arrays import Floats
from duewise.model.breaks import Breaks
from duewise.timing.nonconvex.segments import SLOPE, START, put, row_at, value_at


@helper
def _copy(rows: Floats, since: float, until: float, charge: float, out: Floats, count: int) -> int:
    """Append the part of a function from `since` to `until`, plus a charge."""
    row = row_at(rows, len(rows), since)
    while since < until:
        count = put(out, count, since, value_at(rows, row, since) + charge, rows[row, SLOPE])
        row += 1
        since = rows[row, START] if row < len(rows) else np.inf
    return count


@helper
def forbid(rows: Floats, breaks: Breaks, order: int, until: float, blur: float, charge: float, out: Floats) -> int:
    """Write the function with a level row, `charge` above it, in each forbidden range. Adds 4 rows a break at most."""
    since, count = rows[0, START], 0
    opens = first_allowed(breaks, order, since)
    while True:
        allowed_from = max(opens - blur - rounding(breaks, opens), since)
        if allowed_from > since:
            count = put(out, count, since, value_at(rows, row_at(rows, len(rows), since), since) + charge, 0.0)
        if allowed_from > until:
            return count
        closes = allowed_until(breaks, order, opens)
        since = closes + blur + rounding(breaks, closes)
        count = _copy(rows, allowed_from, since, 0.0, out, count)
        if since >= until:
            return count
        opens = first_allowed(breaks, order, closes + 3 * rounding(breaks, closes))


@helper
def charge_closed_time(
    rows: Floats, at: Floats, charges: Floats, work: float, until: float, blur: float, out: Floats
) -> int:
    """Write the function plus `charges[k + 1] - charges[k]` where the break `at[k]` cuts the work.

    Adds 2 rows a break at most.
    """
    since, count = rows[0, START], 0
    reached, passed = breaks_before(at, since - blur), breaks_before(at, since - work + blur)
    while True:
        end_reaches = at[reached] + blur if reached < len(at) else np.inf
        start_passes = at[passed] + work - blur if passed < len(at) else np.inf
        stop = min(end_reaches, start_passes)
        count = _copy(rows, since, stop, max(charges[reached] - charges[passed], 0.0), out, count)
        if stop >= until:
            return count
        since = max(since, stop)
        reached += end_reaches <= stop
        passed += start_passes <= stop
