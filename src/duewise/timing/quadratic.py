"""Timing for symmetric quadratic costs, in O(n): pool adjacent violators, with bounds."""

import numpy as np

from duewise.jit import inline, kernel, unsigned
from duewise.model.arrays import Floats, Ints
from duewise.timing.chain import Orders, clean_end, first_link, next_link
from duewise.timing.linear import Rates

_X, _WEIGHT, _MOMENT, _HIGH, _FIRST = range(5)


def time_squares(orders: Orders, rates: Rates, sequence: Ints, setup_time: Floats, end: Floats) -> float:
    """Fill `end` by order, and return the cost of orders and idle time: NaN if the sequence is impossible."""
    # NumPy asks for huge pages and Numba does not, which makes a large array several times cheaper to touch.
    return _pool(orders, rates, sequence, setup_time, np.empty((len(sequence) + 1, 5)), end)


@kernel
def _pool(orders: Orders, rates: Rates, sequence: Ints, setup_time: Floats, blocks: Floats, end: Floats) -> float:
    size, count = len(sequence), 0
    link = first_link()
    # The last block stays in registers, and `blocks` holds those before it, on top of one that nothing merges with.
    x, weight, moment, high, first = -np.inf, 0.0, 0.0, np.inf, 0.0
    for position in range(size):
        order = unsigned(sequence[position])
        link = next_link(link, orders, order, setup_time, position)
        if link.high < link.low:
            return np.nan
        end[order] = link.offset
        own_weight, target = rates.late[order], (rates.due[order] - orders.start) - link.offset
        own_moment, own_x = own_weight * target, min(max(target, link.low), link.high)
        if position == 0 or position == size - 1 or own_weight == 0:
            own_moment += 0.5 * (orders.first_pull * (position == 0) - orders.last_push * (position == size - 1))
            own_x = _best(own_weight, own_moment, link.low, link.high)
        if x <= own_x:
            _put(blocks, count, x, weight, moment, high, first)
            x, weight, moment, high, first = own_x, own_weight, own_moment, link.high, float(position)
            count += 1
            continue
        weight, moment, high = weight + own_weight, moment + own_moment, min(high, link.high)
        x = _best(weight, moment, link.low, high)
        while blocks[unsigned(count - 1), _X] > x:
            count -= 1
            row = unsigned(count)
            weight, moment = weight + blocks[row, _WEIGHT], moment + blocks[row, _MOMENT]
            high, first = min(high, blocks[row, _HIGH]), blocks[row, _FIRST]
            x = _best(weight, moment, link.low, high)
    _put(blocks, count, x, weight, moment, high, first)

    cost, later = orders.last_push * x - orders.first_pull * blocks[1, _X], np.inf
    for position in range(size - 1, -1, -1):
        count -= position < blocks[unsigned(count), _FIRST]
        order = unsigned(sequence[position])
        due = rates.due[order]
        end[order] = later = min(later, clean_end(orders, order, end[order] + blocks[unsigned(count), _X], due, due))
        cost += rates.late[order] * (later - due) ** 2
    return cost


@inline
def _put(blocks: Floats, count: int, x: float, weight: float, moment: float, high: float, first: float) -> None:
    row = unsigned(count)
    blocks[row, _X], blocks[row, _WEIGHT], blocks[row, _MOMENT] = x, weight, moment
    blocks[row, _HIGH], blocks[row, _FIRST] = high, first


@inline
def _best(weight: float, moment: float, low: float, high: float) -> float:
    if weight > 0:
        return min(max(moment / weight, low), high)
    return high if moment > 0 else low
