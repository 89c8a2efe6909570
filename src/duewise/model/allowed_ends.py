"""Finds the ends that `min_run` and `pause` allow. All times are on the working clock.

`first_allowed`, `last_allowed` and `allowed_until` are for compiled code, and the rest for Python. Each look-up takes
a binary search over the breaks for each forbidden range that it passes, and a look at each period that the work spans.
Time before the first break and after the last counts as open, so there always is an answer: compare it with the
order's limits.
"""

import numpy as np

from duewise.jit import helper, inline, kernel
from duewise.model.arrays import Floats, Ints
from duewise.model.breaks import Breaks


@inline
def has_rule(breaks: Breaks, order: int) -> bool:
    return len(breaks.at) > 0 and min(breaks.shortest[order], breaks.work[order]) > 4 * breaks.slack


@inline
def rounding(breaks: Breaks, end: float) -> float:
    """By how much an end may miss the rules. Far from the plan's start, floats are coarser than `slack`."""
    return max(breaks.slack, 5e-16 * abs(end))


@helper
def breaks_before(at: Floats, time: float) -> int:
    low, high = 0, len(at)
    while low < high:
        middle = (low + high) >> 1
        if at[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _breaks_inside(breaks: Breaks, order: int, end: float) -> tuple[int, int]:
    """The first and last break that cut the work. If none does, the first is the next one and the last is before it."""
    slack = rounding(breaks, end)
    return breaks_before(breaks.at, end - breaks.work[order] + slack), breaks_before(breaks.at, end - slack) - 1


@helper
def first_allowed(breaks: Breaks, order: int, end: float) -> float:
    """The order's first allowed end at or after `end`."""
    while has_rule(breaks, order) and np.isfinite(end):
        at, work, shortest = breaks.at, breaks.work[order], breaks.shortest[order]
        first, last = _breaks_inside(breaks, order, end)
        if first > last:
            break
        enough = shortest - rounding(breaks, end)
        cut = last
        while cut > first and at[cut] - at[cut - 1] >= enough:
            cut -= 1
        if cut > first or at[first] - (end - work) < enough:
            end = at[cut] + work  # the piece before this break can only shrink, so start after it
        elif end - at[last] < enough:
            end = at[last] + shortest
        else:
            break
    return end


@helper
def last_allowed(breaks: Breaks, order: int, end: float) -> float:
    """The order's last allowed end at or before `end`."""
    while has_rule(breaks, order) and np.isfinite(end):
        at, work, shortest = breaks.at, breaks.work[order], breaks.shortest[order]
        first, last = _breaks_inside(breaks, order, end)
        if first > last:
            break
        enough = shortest - rounding(breaks, end)
        cut = first
        while cut < last and at[cut + 1] - at[cut] >= enough:
            cut += 1
        if cut < last or end - at[last] < enough:
            end = at[cut]  # the piece after this break can only shrink, so end before it
        elif at[first] - (end - work) < enough:
            end = at[first] - shortest + work
        else:
            break
    return end


@helper
def allowed_until(breaks: Breaks, order: int, end: float) -> float:
    """How far an allowed end can be delayed before it meets a forbidden range."""
    if not has_rule(breaks, order):
        return np.inf
    first, last = _breaks_inside(breaks, order, end)
    until = breaks.at[last + 1] if last + 1 < len(breaks.at) else np.inf
    if first <= last:
        until = min(until, breaks.at[first] - breaks.shortest[order] + breaks.work[order])
    return max(until, end)


def nearest_allowed(breaks: Breaks, orders: Ints, ends: Floats, later: bool) -> Floats:
    """`first_allowed` for each order and end, or `last_allowed` if not `later`."""
    allowed = np.empty(len(ends))
    _nearest_allowed(breaks, orders, ends, later, allowed)
    return allowed


@kernel
def _nearest_allowed(breaks: Breaks, orders: Ints, ends: Floats, later: bool, allowed: Floats) -> None:
    for at in range(len(ends)):
        order, end = orders[at], ends[at]
        allowed[at] = first_allowed(breaks, order, end) if later else last_allowed(breaks, order, end)


def nearest_timing(breaks: Breaks, sequence: Ints, base: Floats, waited: Floats, later: bool) -> Floats:
    """The earliest allowed timing that is nowhere before the given one; or if not `later`, the latest nowhere after.

    Position k ends at `base[k] + waited[k]`, where `base` is the timing with no waits. So `waited` must rise.
    """
    allowed = np.empty(len(sequence))
    _nearest_timing(breaks, sequence, base, waited, later, allowed)
    return allowed


@kernel
def _nearest_timing(breaks: Breaks, sequence: Ints, base: Floats, waited: Floats, later: bool, allowed: Floats) -> None:
    size, limit = len(sequence), -np.inf if later else np.inf
    for step in range(size):
        at = step if later else size - 1 - step
        limit = max(limit, waited[at]) if later else min(limit, waited[at])
        order, end = sequence[at], base[at] + limit
        moved = first_allowed(breaks, order, end) if later else last_allowed(breaks, order, end)
        if moved != end:
            limit = moved - base[at]
        allowed[at] = limit


def longest_waits(breaks: Breaks) -> Floats:
    """For each order, a length that none of its forbidden ranges exceeds."""
    # Where every period has room for the order, or for two of its shortest pieces, no range is longer than that.
    waits = np.minimum(breaks.work, 2 * breaks.shortest)
    cramped = np.flatnonzero(waits > np.diff(breaks.at).min(initial=np.inf))
    if len(cramped):
        rules = breaks.work[cramped] + 1j * np.minimum(breaks.shortest, breaks.work)[cramped]
        _, examples, alike = np.unique(rules, return_index=True, return_inverse=True)
        longest = np.zeros(len(examples))
        _find_longest_ranges(breaks.take(cramped[examples]), longest)
        waits[cramped] = longest[alike]
    return waits


@kernel
def _find_longest_ranges(breaks: Breaks, longest: Floats) -> None:
    for order in range(len(longest)):
        since = breaks.at[0]
        while since < np.inf:
            until = first_allowed(breaks, order, since + 3 * rounding(breaks, since))
            longest[order] = max(longest[order], until - since)
            since = allowed_until(breaks, order, until)
