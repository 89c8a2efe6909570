"""Timing for convex piecewise linear costs, in O(n log n): a heap of slope changes, then a backward pass.

The forward pass keeps the least cost of the orders so far (slope_heap.py) and notes each prefix's best last x. Going
back, an order takes that x or its successor's, whichever is less (Garey, Tarjan and Wilfong 1988).
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import kernel
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import Pieces
from duewise.timing.chain import Chain, Link, Orders, clean_end, first_link, next_link
from duewise.timing.convex.slope_heap import Sizes, add_rise, push, take_above, top

NO_BOUNDS = np.zeros((0, 0))
_LARGE_HEAP = 8192


class Rates(NamedTuple):
    due_from: Floats
    due: Floats
    early: Floats
    late: Floats


@kernel
def time_due_dates(
    orders: Orders, rates: Rates, sequence: Ints, setup_time: Floats, bounds: Floats, end: Floats
) -> float:
    """Fill `end` by order, and return the cost of orders and idle time: NaN if the sequence is impossible.

    `bounds` is a corridor, or empty. If it is empty and the heap grows large, this gives up and returns -inf.
    """
    size = len(sequence)
    rows, best = np.empty((3 * size + 2, 2)), np.empty(size)
    sizes, link = Sizes(len(rows), 0), first_link()
    if orders.first_pull > 0:
        sizes = push(rows, sizes, np.inf, orders.first_pull)
    for position in range(size):
        order = sequence[position]
        link = next_link(link, orders, order, setup_time, position)
        if link.high < link.low:
            return np.nan
        if len(bounds):
            low = max(link.low, bounds[0, position])
            link = Link(link.offset, low, max(min(link.high, bounds[1, position]), low), link.total, link.lost)
        elif sizes.heap > _LARGE_HEAP:
            return -np.inf
        opens = (rates.due_from[order] - orders.start) - link.offset
        closes = (rates.due[order] - orders.start) - link.offset
        opens = min(opens, link.high)
        sizes, weight = take_above(rows, sizes, closes, rates.late[order])
        if opens < closes:
            if weight > 0 and closes > link.low:
                sizes = push(rows, sizes, closes, weight)
            weight = 0.0
        weight += rates.early[order]
        if weight > 0 and opens > link.low:
            sizes = push(rows, sizes, opens, weight)
        if link.high < np.inf:
            sizes = add_rise(rows, sizes, link.high, np.inf, link.low)
        best[position], end[order] = max(top(rows, sizes), link.low), link.offset
    sizes, _ = take_above(rows, sizes, -np.inf, orders.last_push)

    x, later = max(top(rows, sizes), link.low), np.inf
    last_x, cost = x, 0.0
    for position in range(size - 1, -1, -1):
        order = sequence[position]
        due_from, due = rates.due_from[order], rates.due[order]
        x = min(x, best[position])
        end[order] = later = min(later, clean_end(orders, order, end[order] + x, due_from, due))
        cost += rates.early[order] * max(due_from - later, 0.0) + rates.late[order] * max(later - due, 0.0)
    return cost + (orders.last_push * last_x - orders.first_pull * x)


def time_pieces(chain: Chain, pieces: Pieces) -> Floats:
    """The best x at each position. It is infinite where the cost falls for ever."""
    x = np.empty(len(chain.sequence))
    _time_pieces(chain, pieces, x)
    return x


@kernel
def _time_pieces(chain: Chain, pieces: Pieces, x: Floats) -> None:
    size = len(chain.sequence)
    rows = np.empty((2 * (len(pieces.time) + size) + 2, 2))
    sizes = Sizes(len(rows), 0)
    for position in range(size):
        order, base, low = chain.sequence[position], chain.base[position], chain.low[position]
        first, stop, tilt = pieces.first[order], pieces.first[order + 1], chain.tilt[position]
        # What falls must all be in the heap before what rises is taken from it.
        before = min(pieces.lead[order] + tilt, 0.0)
        for knot in range(first, stop + 1):
            key = pieces.time[knot] - base if knot < stop else np.inf
            after = min(pieces.slope[knot] + tilt, 0.0) if knot < stop else 0.0
            if after > before and key > low:
                sizes = push(rows, sizes, key, after - before)
            before = max(before, after)
        for knot in range(first - 1, stop):
            key = pieces.time[knot] - base if knot >= first else -np.inf
            after = (pieces.slope[knot] if knot >= first else pieces.lead[order]) + tilt
            if after > before:
                sizes = add_rise(rows, sizes, key, after - before, low)
                before = after
        sizes = add_rise(rows, sizes, chain.high[position], np.inf, low)
        x[position] = max(top(rows, sizes), low)
    for position in range(size - 2, -1, -1):
        x[position] = min(x[position], x[position + 1])
