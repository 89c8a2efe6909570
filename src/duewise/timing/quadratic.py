"""Timing for symmetric quadratic costs, in O(n): pool adjacent violators, with bounds."""

import numpy as np

from duewise.jit import inline, kernel
from duewise.model.arrays import Floats, Ints
from duewise.timing.chain import Orders, clean_end, first_link, next_link
from duewise.timing.linear import Rates

_X, _WEIGHT, _MOMENT, _HIGH, _FIRST = range(5)


@kernel
def time_squares(orders: Orders, rates: Rates, sequence: Ints, setup_time: Floats, end: Floats) -> float:
    """Fill `end` by order, and return the cost of orders and idle time: NaN if the sequence is impossible."""
    size = len(sequence)
    blocks, count = np.empty((size + 1, 5)), 0
    blocks[0, _X] = -np.inf  # a sentinel that no block merges with
    link = first_link()
    for position in range(size):
        order = sequence[position]
        link = next_link(link, orders, order, setup_time, position)
        if link.high < link.low:
            return np.nan
        end[order] = link.offset
        weight, high, first = rates.late[order], link.high, float(position)
        target = (rates.due[order] - orders.start) - link.offset
        moment, x = weight * target, min(max(target, link.low), high)
        if position == 0 or position == size - 1 or weight == 0:
            moment += 0.5 * (orders.first_pull * (position == 0) - orders.last_push * (position == size - 1))
            x = _best(weight, moment, link.low, high)
        while blocks[count, _X] > x:
            weight += blocks[count, _WEIGHT]
            moment += blocks[count, _MOMENT]
            high, first = min(high, blocks[count, _HIGH]), blocks[count, _FIRST]
            x = _best(weight, moment, link.low, high)
            count -= 1
        count += 1
        blocks[count, _X], blocks[count, _WEIGHT], blocks[count, _MOMENT] = x, weight, moment
        blocks[count, _HIGH], blocks[count, _FIRST] = high, first

    cost, later = orders.last_push * blocks[count, _X] - orders.first_pull * blocks[1, _X], np.inf
    for position in range(size - 1, -1, -1):
        count -= position < blocks[count, _FIRST]
        order = sequence[position]
        due = rates.due[order]
        end[order] = later = min(later, clean_end(orders, order, end[order] + blocks[count, _X], due, due))
        cost += rates.late[order] * (later - due) ** 2
    return cost


@inline
def _best(weight: float, moment: float, low: float, high: float) -> float:
    if weight > 0:
        return min(max(moment / weight, low), high)
    return high if moment > 0 else low
