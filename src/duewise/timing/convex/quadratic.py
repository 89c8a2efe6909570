"""Timing for symmetric quadratic costs, in O(n): pool adjacent violators, with bounds.

A block's best x is the weighted mean of its orders' own, kept within its limits. Each order opens a block, which joins
the one before for as long as that lies later (Ayer, Brunk, Ewing, Reid and Silverman 1955).
"""

import numpy as np

from duewise.jit import inline, kernel, unsigned
from duewise.jit.records import Records, empty_records
from duewise.model.arrays import Floats, Ints
from duewise.timing.chain import Orders, clean_end, exact_sum, first_link, next_link, on_mark
from duewise.timing.convex.linear import Rates
from duewise.timing.frame import Frame


class _Block:
    x: float
    weight: float
    moment: float  # the sum of each order's weight times its own best x
    high: float
    first: int


def time_squares(orders: Orders, rates: Rates, sequence: Ints, setup_time: Floats, end: Floats) -> float:
    """Fill `end` by order, and return the cost of orders and idle time: NaN if the sequence is impossible."""
    # NumPy asks for huge pages and Numba does not, which makes a large array several times cheaper to touch.
    return _pool(orders, rates, sequence, setup_time, empty_records(_Block, len(sequence) + 1), end)


def time_free_squares(orders: Orders, rates: Rates, sequence: Ints, setup_time: Floats, end: Floats) -> float:
    """The same for frames that `are_free`, where it is twice as fast."""
    return _pool_freely(orders, rates, sequence, np.empty(2 * len(sequence)), np.empty(len(sequence)), end)


def are_free(frame: Frame, rates: Rates) -> bool:
    """Whether nothing but the plan's start limits the orders, and every order has a cost."""
    if frame.setups is not None or frame.idle_cost or not len(frame):
        return False
    at_once = frame.earliest is frame.duration or (frame.earliest <= frame.start + frame.duration).all()
    return bool(at_once and frame.latest.min() == np.inf and rates.late.min() > 0)


@kernel
def _pool_freely(orders: Orders, rates: Rates, sequence: Ints, blocks: Floats, best: Floats, end: Floats) -> float:
    """Blocks are pairs of weight and moment, compared without dividing. `best` is each prefix's last x."""
    top, one, two = unsigned(0), unsigned(1), unsigned(2)
    weight, moment, total, lost = 0.0, -1.0, 0.0, 0.0
    for position in range(unsigned(len(sequence))):
        order = unsigned(sequence[position])
        total, lost = exact_sum(total, lost, orders.duration[order])
        end[order] = offset = total + lost
        own_weight, target = rates.late[order], (rates.due[order] - orders.start) - offset
        if moment <= target * weight:
            blocks[top], blocks[top + one], top = weight, moment, top + two
            weight, moment = own_weight, own_weight * target
        else:
            weight, moment = weight + own_weight, moment + own_weight * target
            while blocks[top - one] * weight > moment * blocks[top - two]:
                top -= two
                weight, moment = weight + blocks[top], moment + blocks[top + one]
        best[position] = moment / weight

    cost, x = 0.0, np.inf
    for position in range(len(sequence) - 1, -1, -1):
        order, own_x = unsigned(sequence[unsigned(position)]), best[unsigned(position)]
        x = own_x if own_x < x else x
        elapsed = end[order] + (x if x > 0 else 0.0)
        end[order] = own = on_mark(orders.start, elapsed, orders.start + elapsed, rates.due[order])
        cost += rates.late[order] * (own - rates.due[order]) ** 2
    return cost


@kernel
def _pool(
    orders: Orders, rates: Rates, sequence: Ints, setup_time: Floats, blocks: Records[_Block], end: Floats
) -> float:
    size, count = len(sequence), 0
    link = first_link()
    # The last block stays in registers, and `blocks` holds those before it, on top of one that nothing merges with.
    x, weight, moment, high, first = -np.inf, 0.0, 0.0, np.inf, 0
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
            _put(blocks[unsigned(count)], x, weight, moment, high, first)
            x, weight, moment, high, first = own_x, own_weight, own_moment, link.high, position
            count += 1
            continue
        weight, moment, high = weight + own_weight, moment + own_moment, min(high, link.high)
        x = _best(weight, moment, link.low, high)
        while blocks[unsigned(count - 1)].x > x:
            count -= 1
            block = blocks[unsigned(count)]
            weight, moment = weight + block.weight, moment + block.moment
            high, first = min(high, block.high), block.first
            x = _best(weight, moment, link.low, high)
    _put(blocks[unsigned(count)], x, weight, moment, high, first)

    cost, later = orders.last_push * x - orders.first_pull * blocks[1].x, np.inf
    for position in range(size - 1, -1, -1):
        count -= int(position < blocks[unsigned(count)].first)
        order = unsigned(sequence[position])
        due = rates.due[order]
        end[order] = later = min(later, clean_end(orders, order, end[order] + blocks[unsigned(count)].x, due, due))
        cost += rates.late[order] * (later - due) ** 2
    return cost


@inline
def _put(block: _Block, x: float, weight: float, moment: float, high: float, first: int) -> None:
    block.x, block.weight, block.moment, block.high, block.first = x, weight, moment, high, first


@inline
def _best(weight: float, moment: float, low: float, high: float) -> float:
    if weight > 0:
        return min(max(moment / weight, low), high)
    return high if moment > 0 else low
