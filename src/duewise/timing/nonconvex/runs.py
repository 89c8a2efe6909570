"""The programme of `piecewise.py` on runs of a chain's positions, each timed as if it were alone.

The forward pass keeps each prefix's least cost as a function of its last x. Going back, the earliest x that reaches
that cost is the best timing. The latest x that comes within rounding of it bounds every timing that is as cheap, which
tells the tie rule where it has nothing to do. Both passes are linear in the functions' rows.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, kernel
from duewise.model.allowed_ends import first_allowed, last_allowed
from duewise.model.arrays import Bools, Floats, Ints
from duewise.timing.chain import Chain
from duewise.timing.nonconvex.segments import SLOPE, START, VALUE, best_time, extend, put, row_at, value_at
from duewise.timing.nonconvex.shapes import Shapes, order_cost

MOST_ROWS = 40_000_000  # about 1 GB
FEW = 12  # a run of so few orders is never narrowed, and may always take `MOST_ROWS`
_GRACE = 48  # orders whose rows may be used in advance; a long run that will not fit is given up soon


class Leanings(NamedTuple):
    rises_from: Floats  # per order: no later end is better for it
    falls_until: Floats  # and every earlier end is worse
    haste: float  # a charge for each unit of waiting, so that rounding does not favour the later of two distant ties


class Waits(NamedTuple):
    """By position."""

    x: Floats  # the earliest best timing
    latest: Floats  # no timing that is as cheap passes this; empty if that is not wanted


def time_runs(
    chain: Chain, shapes: Shapes, leanings: Leanings, runs: Ints, rows_an_order: int, own: Floats, waits: Waits
) -> Bools:
    """Tighten the bounds and fill `waits`, for each row (first, stop) of `runs`. Returns which needed too many rows."""
    too_long = np.zeros(len(runs), np.bool_)
    _time_runs(chain, shapes, leanings, runs, rows_an_order, own, waits, too_long)
    return too_long


@kernel
def _time_runs(
    chain: Chain,
    shapes: Shapes,
    leanings: Leanings,
    runs: Ints,
    rows_an_order: int,
    own: Floats,
    waits: Waits,
    too_long: Bools,
) -> None:
    rows, starts = np.empty((4096 + 4 * len(own), 3)), np.zeros(len(chain.sequence) + 2, np.int64)
    for run in range(len(runs)):
        first, stop = runs[run, 0], runs[run, 1]
        allowance = MOST_ROWS if stop - first <= FEW else rows_an_order
        _confine(chain, shapes, leanings, first, stop)
        # The function before position k has the rows `starts[k]:starts[k + 1]`.
        starts[first], starts[first + 1], rounding = 0, put(rows, 0, -2 * shapes.blur, 0.0, 0.0), 0.0
        for at in range(first, stop):
            since, until = chain.low[at] - shapes.blur, chain.high[at] + shapes.blur
            count = _cost_of_waiting(chain, shapes, leanings.haste, at, since, until, own)
            rounding += _rounding(own, count, shapes.blur) if len(waits.latest) else 0.0
            used = starts[at + 1]
            needed = used + 2 * (used - starts[at] + count) + 1
            if needed > min(allowance * (min(at + _GRACE, stop) - first), MOST_ROWS):
                too_long[run] = True
                break
            if needed > len(rows):
                larger = np.empty((max(2 * needed, 64 * (stop - first)), 3))
                for row in range(used):
                    put(larger, row, rows[row, START], rows[row, VALUE], rows[row, SLOPE])
                rows = larger
            starts[at + 2] = used + extend(rows[starts[at] : used], 0.0, own[:count], since, until, rows[used:])
        if too_long[run]:
            continue
        earliest = latest = np.inf
        for at in range(stop - 1, first - 1, -1):
            before, least = rows[starts[at] : starts[at + 1]], rows[starts[at + 1] : starts[at + 2]]
            earliest = best_time(rows[starts[at + 1] :], len(least), earliest)
            waits.x[at] = min(max(earliest, chain.low[at]), chain.high[at])
            if len(waits.latest):
                latest = min(latest, chain.high[at] + shapes.blur)
                since = best_time(least, len(least), latest) if len(least) else latest
                if since < latest:
                    count = _cost_of_waiting(chain, shapes, leanings.haste, at, since, latest, own)
                    cost = value_at(least, row_at(least, len(least), latest), latest)
                    doubt = (at + 1 - first) * (leanings.haste * (latest - chain.low[first]) + 2e-14 * abs(cost))
                    latest = _last_within(before, own[:count], since, latest, cost + doubt + rounding)
                waits.latest[at] = max(min(latest + 4 * shapes.blur, chain.high[at]), waits.x[at])


@helper
def _confine(chain: Chain, shapes: Shapes, leanings: Leanings, first: int, stop: int) -> None:
    """No order waits longer than it or one before it could gain by, or less than it and all after it would like."""
    if chain.tilt[first] >= 0:
        wanted = limit = -np.inf
        for at in range(first, stop):
            order, base = chain.sequence[at], chain.base[at]
            wanted = max(wanted, leanings.rises_from[order] - base)
            limit = max(limit, min(max(wanted, chain.low[at]), chain.high[at]))
            allowed = first_allowed(shapes.breaks, order, base + limit)
            limit = limit if allowed == base + limit else allowed - base
            chain.high[at] = min(chain.high[at], limit)
    if chain.tilt[stop - 1] <= 0:
        wanted = limit = np.inf
        for at in range(stop - 1, first - 1, -1):
            order, base = chain.sequence[at], chain.base[at]
            wanted = min(wanted, leanings.falls_until[order] - base)
            limit = min(limit, min(max(wanted, chain.low[at]), chain.high[at]))
            allowed = last_allowed(shapes.breaks, order, base + limit)
            limit = limit if allowed == base + limit else allowed - base
            chain.low[at] = max(chain.low[at], limit)


@helper
def _cost_of_waiting(
    chain: Chain, shapes: Shapes, haste: float, at: int, since: float, until: float, own: Floats
) -> int:
    """Write a position's cost as a function of its x, and return the rows."""
    base, tilt = chain.base[at], chain.tilt[at] + haste
    count = order_cost(shapes, chain.sequence[at], base + since, base + until, own)
    for row in range(count):
        own[row, START] -= base
        own[row, VALUE] += tilt * own[row, START]
        own[row, SLOPE] += tilt
    return count


@helper
def _rounding(own: Floats, count: int, blur: float) -> float:
    """More than rounding and blur can add to an order's cost, or take from it."""
    most = 0.0
    for row in range(count):
        if own[row, VALUE] < np.inf:
            most = max(most, 1e-12 * abs(own[row, VALUE]) + 16 * blur * abs(own[row, SLOPE]))
    return most


@helper
def _last_within(before: Floats, own: Floats, since: float, until: float, most: float) -> float:
    """The last time up to `until` at which the sum of two functions is at most `most`, or else `since`."""
    one, other = row_at(before, len(before), until), row_at(own, len(own), until)
    while True:
        one_starts = before[one, START] if one else -np.inf
        other_starts = own[other, START] if other else -np.inf
        start = max(one_starts, other_starts, since)
        value, slope = (
            value_at(before, one, start) + value_at(own, other, start),
            before[one, SLOPE] + own[other, SLOPE],
        )
        if value + slope * (until - start) <= most:
            return until
        if value <= most:
            return start + (most - value) / slope
        if start <= since:
            return since
        until = start
        one -= one_starts >= start
        other -= other_starts >= start
