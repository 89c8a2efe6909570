"""Timing for convex costs that kernels can evaluate, in O(n log(range / z)): divide and conquer on thresholds.

The slopes of a group of orders at one threshold tell which of them have their best x above it: the tail whose total
slope is least (Hochbaum and Queyranne 2003). Head and tail are then problems of their own, in narrower brackets.
A threshold is an estimate of the group's best common x (bracket.py), moved to the nearest due date, knot or limit
while any lies in the bracket. So a block ends exactly on its kink, or converges fast on a smooth stretch.
Before that, each order's own best end cuts the sequence into runs that cannot touch.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline, kernel, unsigned
from duewise.jit.records import Records, empty_records
from duewise.model.arrays import Floats
from duewise.model.costs.compiled import (
    AFTER,
    BEFORE,
    CompiledCosts,
    bends_around,
    is_due_date,
    new_stack,
    value_and_slope,
)
from duewise.timing.chain import Chain, Orders, clean_end
from duewise.timing.convex.bracket import NOT_TRIED, PATIENCE, Bracket, better_end, estimate, is_root, narrow
from duewise.timing.convex.curves import EPSILON, FARTHEST, HUGE, Curves, overflow_error
from duewise.timing.frame import Frame, falls_for_ever

_SOLVED, _UNDEFINED, _FALLS_FOR_EVER, _OVERFLOWS, _FADES = range(5)
_TIE = 4 * EPSILON  # slopes are raised by this share, so that a total which is 0 but for rounding goes earlier
_MOST_WAITING = 64  # the smaller part of a group goes first, so at most log2(n) wait
_OWN_TRIALS = 5
_SMALL_GROUP = 16


class _Work(NamedTuple):
    chain: Chain
    costs: CompiledCosts
    stack: Floats
    slopes: Floats  # three rows, which take turns to hold each order's slope at `low`, at `high` and at the threshold
    x: Floats


class _Outcome(NamedTuple):
    status: int
    position: int  # of the order at fault
    number: float  # the cost; or the end at which it is undefined


def time_compiled(frame: Frame, costs: CompiledCosts, chain: Chain, tolerance: float | None) -> tuple[Floats, float]:
    """The ends by order, and the cost of orders and idle time."""
    size = len(chain.sequence)
    x, end, waiting = np.empty(size), np.empty(len(frame)), empty_records(Bracket, _MOST_WAITING)
    status, position, number = _time(
        Orders.of(frame), chain, costs, new_stack(costs), np.empty((3, size)), x, waiting, tolerance or 0.0, end
    )
    if status == _UNDEFINED:
        frame.require_defined(np.zeros(1, bool), np.array([number]), chain.sequence[position:])
    elif status == _FALLS_FOR_EVER:
        falls_for_ever(frame, chain.sequence[position])
    elif status == _OVERFLOWS:
        raise overflow_error(frame, chain.sequence[position])
    elif status == _FADES:
        Curves(frame, chain).require_minimum(x)
    return end, number


@kernel
def _time(
    orders: Orders,
    chain: Chain,
    costs: CompiledCosts,
    stack: Floats,
    slopes: Floats,
    x: Floats,
    waiting: Records[Bracket],
    tolerance: float,
    end: Floats,
) -> tuple[int, int, float]:
    """The fields of an `_Outcome`."""
    work, size = _Work(chain, costs, stack, slopes, x), len(x)
    scale = max(chain.low[-1], chain.base[-1] - orders.start) or 1.0
    # Until its run is solved, a position's three slopes hold the bounds on its own best x.
    falls_until, no_rise_until, no_fall_from = slopes[0], slopes[1], slopes[2]
    later = np.inf
    for at in range(size - 1, -1, -1):
        falls_until[at], no_rise, no_fall_from[at] = _own_bounds(work, at, scale / size)
        no_rise_until[at] = later = min(later, no_rise)
    first, low, high, previous = 0, np.inf, 0.0, 0.0
    for at in range(size):
        low, high = min(low, falls_until[at]), max(high, no_fall_from[at])
        if at + 1 < size and high > no_rise_until[at + 1]:
            continue
        low = max(low, previous)
        if at == first and low >= high:
            x[at] = low
        else:
            _begin(waiting[0], first, at + 1, low, max(low, high))
            outcome = _solve(work, waiting, scale, tolerance)
            if outcome.status != _SOLVED:
                return outcome.status, outcome.position, outcome.number
        first, low, previous = at + 1, np.inf, x[at]
    outcome = _price(work, orders, end)
    return outcome.status, outcome.position, outcome.number


@inline
def _own_bounds(work: _Work, at: int, gap: float) -> tuple[float, float, float]:
    """Alone, the order's cost falls until the first x, does not rise until the second, nor fall after the third."""
    chain, order = work.chain, work.chain.sequence[at]
    base, low, high, due = chain.base[at], chain.low[at], chain.high[at], work.costs.rows[order].due_from
    falls_until, no_rise_until, no_fall_from = low, low, high
    if due != due:
        return low, low, high
    start = min(max(due - base, low), high)
    if chain.tilt[at] == 0 and is_due_date(work.costs, order):
        return start if work.costs.rows[order].early > 0 else low, start, start
    for side in (BEFORE, AFTER):
        x, reach = start, gap
        for _ in range(_OWN_TRIALS):
            if not (x > low if side < 0 else x < high):
                break
            end = due if x == due - base else base + x
            end -= EPSILON * abs(end) * (side < 0)  # a square's slope is 0 at the due date, but not just before it
            slope = value_and_slope(work.costs, work.stack, order, end, side)[1] + chain.tilt[at]
            if slope < 0:
                falls_until = max(falls_until, x)
            if slope <= 0 if side < 0 else slope >= 0:
                no_rise_until, no_fall_from = (x, no_fall_from) if side < 0 else (no_rise_until, x)
                break
            x, reach = x + side * reach, 8 * reach
    return falls_until, max(no_rise_until, falls_until), no_fall_from


@inline
def _begin(bracket: Bracket, first: int, stop: int, low: float, high: float) -> None:
    bracket.first, bracket.stop, bracket.low, bracket.high = first, stop, low, high
    bracket.low_row = bracket.high_row = NOT_TRIED
    bracket.low_slope = bracket.high_slope = bracket.low_cost = bracket.high_cost = np.nan
    bracket.former = bracket.former_slope = np.nan
    bracket.guessed = False
    bracket.halved_width, bracket.stalled, bracket.nudge = high - low, 0, 1.0
    bracket.converging = bracket.may_bend = True


@helper
def _solve(work: _Work, waiting: Records[Bracket], scale: float, tolerance: float) -> _Outcome:
    """Fill x for the group `waiting[0]`."""
    chain, top = work.chain, 0
    while top >= 0:
        group = waiting[top]
        first, stop = group.first, group.stop
        base = max(abs(chain.base[first]), abs(chain.base[stop - 1]), 1e-30 * scale)
        resolution = max(0.75 * EPSILON * (base + group.low), 0.5 * tolerance)
        if group.high - group.low <= 2 * resolution:
            _settle(work, first, stop, better_end(group))
            top -= 1
            continue
        if group.high == np.inf and group.low > FARTHEST * scale:
            return _Outcome(_FALLS_FOR_EVER, _steepest(work, group), 0.0)
        x, on_bend = _threshold(work, group, base, resolution, scale)
        row = 0
        while row == group.low_row or row == group.high_row:
            row += 1
        tail, cost, slope = _tail(work, first, stop, x, row, on_bend)
        if slope != slope:
            return _Outcome(_UNDEFINED, tail, cost)
        head = tail
        if on_bend and tail > first:
            head, slope = _head(work, first, tail, x, row)
            _settle(work, head, tail, x)
        if tail == first or head == stop:
            # A slope of 0 may lie on a flat bottom, unless all bends are known and none is left.
            no_bends = not group.may_bend and len(work.costs.code) + len(work.costs.numbers) == 0
            if not on_bend and (slope < 0 or no_bends) and is_root(group, cost, slope, resolution):
                group.low = group.high = x
                continue
            narrow(group, x, cost, slope, row, tail == first)
            if on_bend and stop - first < _SMALL_GROUP and min(group.low_row, group.high_row) != NOT_TRIED:
                group.former = group.former_slope = np.nan  # it lies beyond the bend
            continue
        waiting[top + 1] = group  # copies the record
        tail_is_smaller = stop - tail < head - first
        for lies_above in (False, True):
            part_first, part_stop = (tail, stop) if lies_above else (first, head)
            part = waiting[top + int(lies_above == tail_is_smaller)]
            _keep_part(work, part, part_first, part_stop, x, row, lies_above)
        top += int(head > first) + int(stop > tail) - 1
    return _Outcome(_SOLVED, 0, 0.0)


@inline
def _threshold(work: _Work, group: Bracket, base: float, resolution: float, scale: float) -> tuple[float, bool]:
    """The x to try, and whether a slope may jump there."""
    chain, low, high = work.chain, group.low, group.high
    if high == np.inf:
        return low if group.low_row == NOT_TRIED else max(4 * low, scale), True
    x = estimate(group, resolution)
    if group.may_bend and group.stalled < PATIENCE:
        middle = (group.first + group.stop) >> 1
        x = min(max(x, chain.low[middle], low), max(chain.high[middle], low), high)
        # Among many orders, small kinks add up to a smooth slope, until the trials come close.
        if group.stop - group.first > _SMALL_GROUP and group.converging and low < x < high and group.nudge == 1:
            return _inside(group, x, base, resolution), False
        bend = _nearest_bend(work, group, x)
        if bend == bend:
            group.guessed = False
            return bend, True
        group.may_bend = False
    return _inside(group, x, base, resolution), False


@inline
def _inside(group: Bracket, x: float, base: float, resolution: float) -> float:
    """Keep a trial off the bracket's ends, by more each time, so that a search from one side closes the bracket."""
    low, high = group.low, group.high
    x = (x + base) - base  # as coarse as the ends are, so that round data give round answers
    margin = min(max(resolution, 0.75 * EPSILON * (base + x)) * group.nudge, 0.5 * (high - low))
    inside = min(max(x, low + margin), high - margin)
    group.nudge = 1.0 if inside == x else 4 * group.nudge
    return inside


@inline
def _nearest_bend(work: _Work, group: Bracket, x: float) -> float:
    """The due date, knot, limit or untried end of the bracket that is nearest to x; NaN if none is left."""
    chain, low, high = work.chain, group.low, group.high
    nearest, distance = np.nan, np.inf
    for end, row in ((low, group.low_row), (high, group.high_row)):
        if row == NOT_TRIED and abs(end - x) < distance:
            nearest, distance = end, abs(end - x)
    for limit in (chain.low[group.stop - 1], chain.high[group.first]):
        if low < limit < high and abs(limit - x) < distance:
            nearest, distance = limit, abs(limit - x)
    # A bend on an end of the bracket must not hide the next one.
    margin = min(EPSILON * (abs(chain.base[group.stop - 1]) + high), 0.5 * (high - low))
    below, above, inside = -np.inf, np.inf, min(max(x, low + margin), high - margin)
    for at in range(unsigned(group.first), unsigned(group.stop)):
        base = chain.base[at]
        for bend in bends_around(work.costs, chain.sequence[at], base + inside):
            below = max(below, bend - base if bend - base <= inside else -np.inf)
            above = min(above, bend - base if bend - base > inside else np.inf)
    for bend in (below, above):
        if low < bend < high and abs(bend - x) < distance:
            nearest, distance = bend, abs(bend - x)
    return nearest


@inline
def _slope(work: _Work, at: int, end: float, side: float) -> tuple[float, float]:
    cost, slope = value_and_slope(work.costs, work.stack, work.chain.sequence[at], end, side)
    tilt = work.chain.tilt[at]
    if abs(slope) > HUGE:
        slope = np.copysign(HUGE, slope)
    return cost, slope + tilt + _TIE * (abs(slope) + abs(tilt))


@inline
def _end_at(work: _Work, at: int, x: float) -> tuple[float, bool]:
    """The order's end, kept within its limits, and whether that is on a bend; if so, rounding does not move it off."""
    chain = work.chain
    base, x = chain.base[at], min(max(x, chain.low[at]), chain.high[at])
    before, after = bends_around(work.costs, chain.sequence[at], base + x)
    if before - base == x or after - base == x:
        return before if before - base == x else after, True
    return base + x, False


@inline
def _tail(work: _Work, first: int, stop: int, x: float, row: int, on_bend: bool) -> tuple[int, float, float]:
    """The first position whose best x is above x, and the group's cost at x and slope after it.

    If a cost is undefined: its position, that end, and NaN.
    """
    chain, tail = work.chain, stop
    total_cost = total_slope = rise = 0.0
    for position in range(stop - 1, first - 1, -1):
        at = unsigned(position)
        end = _end_at(work, at, x)[0] if on_bend else chain.base[at] + min(max(x, chain.low[at]), chain.high[at])
        cost, slope = _slope(work, at, end, AFTER)
        if slope != slope:
            return position, end, np.nan
        work.slopes[row, at] = slope
        total_cost, total_slope = total_cost + (cost + chain.tilt[at] * x), total_slope + slope
        rise += slope if chain.high[at] > x else np.inf
        later = (rise < 0) | (chain.low[at] > x)
        tail, rise = position if later else tail, 0.0 if later else rise
    return tail, total_cost, total_slope


@inline
def _head(work: _Work, first: int, stop: int, x: float, row: int) -> tuple[int, float]:
    """Where the positions whose best x is below x stop, and the total slope before x."""
    chain, head = work.chain, first
    total_slope = gain = 0.0
    for position in range(first, stop):
        at = unsigned(position)
        if chain.low[at] >= x:
            break
        end, on_bend = _end_at(work, at, x)
        if on_bend:
            work.slopes[row, at] = _slope(work, at, end, BEFORE)[1]
        total_slope, gain = total_slope + work.slopes[row, at], gain + work.slopes[row, at]
        if (gain >= 0) | (chain.high[at] < x):
            head, gain = position + 1, 0.0
    return head, total_slope


@helper
def _part_slope(slopes: Floats, row: int, first: int, stop: int) -> float:
    total = np.nan if row == NOT_TRIED else 0.0
    for at in range(unsigned(first), unsigned(first if row == NOT_TRIED else stop)):
        total += slopes[unsigned(row), at]
    return total


@inline
def _keep_part(work: _Work, group: Bracket, first: int, stop: int, x: float, row: int, lies_above: bool) -> None:
    """Cut a group down to the positions that lie on one side of x."""
    if first == stop:
        return
    narrow(group, x, np.nan, np.nan, row, lies_above)
    group.first, group.stop, group.converging, group.nudge = first, stop, True, 1.0
    least, most = work.chain.low[first], work.chain.high[stop - 1]
    if least > group.low:
        group.low, group.low_row, group.may_bend = least, NOT_TRIED, True
    if most < group.high:
        group.high, group.high_row, group.may_bend = most, NOT_TRIED, True
    group.low_cost = group.high_cost = group.former = group.former_slope = np.nan
    group.low_slope = _part_slope(work.slopes, group.low_row, first, stop)
    group.high_slope = _part_slope(work.slopes, group.high_row, first, stop)


@inline
def _settle(work: _Work, first: int, stop: int, x: float) -> None:
    for at in range(unsigned(first), unsigned(stop)):
        work.x[at] = min(max(x, work.chain.low[at]), work.chain.high[at])


@inline
def _steepest(work: _Work, group: Bracket) -> int:
    """The position whose cost falls most at the bracket's low end."""
    steepest = group.first
    for at in range(group.first, group.stop):
        if work.slopes[group.low_row, at] < work.slopes[group.low_row, steepest]:
            steepest = at
    return steepest


@inline
def _price(work: _Work, orders: Orders, end: Floats) -> _Outcome:
    chain, x = work.chain, work.x
    total, later, status = 0.0, np.inf, _SOLVED
    for at in range(len(x) - 1, -1, -1):
        order = chain.sequence[at]
        before, after = bends_around(work.costs, order, chain.base[at] + x[at])
        elapsed = (chain.base[at] - orders.start) + x[at]
        end[order] = later = min(later, clean_end(orders, order, elapsed, before, after))
        cost = value_and_slope(work.costs, work.stack, order, later, AFTER)[0]
        if not -np.inf < cost < HUGE:
            return _Outcome(_OVERFLOWS if cost > 0 else _UNDEFINED, at, later)
        total += cost + chain.tilt[at] * x[at]
        if x[at] == x[-1] and abs(cost) < 1 / HUGE and not (before <= later <= after) and len(work.costs.code):
            status = _FADES  # perhaps a formula stopped falling only by underflow
    return _Outcome(status, 0, total)
