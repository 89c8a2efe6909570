"""Bounds on each x of a linear timing, from a few passes that each cut the sequence at a threshold.

In a huge block the heap of slope changes outgrows the processor's cache. Within these bounds few keys matter.
A cut is as in partition.py (Hochbaum and Queyranne 2003), and at most twelve levels of them take O(n).
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, kernel
from duewise.model.arrays import Floats, Ints
from duewise.timing.chain import Orders, first_link, next_link
from duewise.timing.convex.linear import Rates

_FEW_KEYS = 2048
_MOST_CUTS = 12
_SAMPLES = 255


class _Table(NamedTuple):
    """Each position's due window, rates and limits, in terms of x."""

    opens: Floats
    closes: Floats
    early: Floats
    late: Floats
    low: Floats
    high: Floats


def corridor(orders: Orders, rates: Rates, sequence: Ints, setup_time: Floats) -> Floats:
    """The least and greatest x of each position, as two rows."""
    bounds = np.empty((2, len(sequence)))
    _narrow(orders, rates, sequence, setup_time, _Table(*np.empty((6, len(sequence)))), bounds)
    return bounds


@kernel
def _narrow(orders: Orders, rates: Rates, sequence: Ints, setup_time: Floats, table: _Table, bounds: Floats) -> None:
    size, link = len(sequence), first_link()
    for at in range(size):
        order = sequence[at]
        link = next_link(link, orders, order, setup_time, at)
        table.opens[at] = (rates.due_from[order] - orders.start) - link.offset
        table.closes[at] = (rates.due[order] - orders.start) - link.offset
        table.early[at], table.late[at] = rates.early[order], rates.late[order]
        table.low[at], table.high[at] = link.low, link.high
    keys = np.empty(_SAMPLES)
    groups = [(0, size, 0.0, np.inf, 0)]
    while groups:
        first, stop, low, high, cuts = groups.pop()
        count = _sample(table, first, stop, low, high, keys) if stop - first > _FEW_KEYS else 0
        if cuts == _MOST_CUTS or count < 4 or count * (stop - first) < _FEW_KEYS * _SAMPLES:
            for at in range(first, stop):
                bounds[0, at], bounds[1, at] = low, high
            continue
        threshold = keys[count // 2]
        cut = _cut(orders, table, first, stop, threshold)
        groups.append((first, cut, low, threshold, cuts + 1))
        groups.append((cut, stop, threshold, high, cuts + 1))


@helper
def _sample(table: _Table, first: int, stop: int, low: float, high: float, keys: Floats) -> int:
    """Sort into `keys` those of some evenly scattered keys that lie between the bounds, and count them."""
    count = 0
    for draw in range(_SAMPLES):
        key = (table.closes if draw % 2 else table.opens)[first + int(draw * 0.6180339887498949 % 1 * (stop - first))]
        if low < key < high:
            at = count
            while at and keys[at - 1] > key:
                keys[at] = keys[at - 1]
                at -= 1
            keys[at] = key
            count += 1
    return count


@helper
def _cut(orders: Orders, table: _Table, first: int, stop: int, threshold: float) -> int:
    """The first position whose x lies above the threshold: the start of the tail that gains most by passing it."""
    cut, gain = stop, -orders.last_push if stop == len(table.low) else 0.0
    for at in range(stop - 1, first - 1, -1):
        if table.high[at] <= threshold:
            break
        early, late = (
            table.early[at] * (threshold < table.opens[at]),
            table.late[at] * (threshold >= table.closes[at]),
        )
        gain += (early - late) + (orders.first_pull if at == 0 else 0.0)
        if gain > 1e-13 * early or table.low[at] > threshold:
            cut, gain = at, 0.0
    return cut
