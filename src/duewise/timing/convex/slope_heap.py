"""The least cost of the orders so far, as a function of the last one's x, kept as its slope changes.

That function falls and then stays flat, so it is a sum of `weight * max(0, key - x)`, and its largest key is the
earliest best x (Garey, Tarjan and Wilfong 1988, with weights). Keys mostly arrive near the top, so those go on a
sorted stack in O(1), and only the rest go into a binary heap.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline
from duewise.model.arrays import Floats

_STACK_REACH = 24
KEY, WEIGHT = 0, 1


class Sizes(NamedTuple):
    """One array of (key, weight) rows holds both: the heap from its front, and the stack from its back."""

    stack: int  # the row of the stack's top; len(rows) when it is empty
    heap: int


@inline
def top(rows: Floats, sizes: Sizes) -> float:
    key = rows[sizes.stack, KEY] if sizes.stack < len(rows) else -np.inf
    return max(key, rows[0, KEY]) if sizes.heap else key


@inline
def push(rows: Floats, sizes: Sizes, key: float, weight: float) -> Sizes:
    """Add `weight * max(0, key - x)`."""
    if sizes.stack < len(rows) and rows[sizes.stack, KEY] == key:
        rows[sizes.stack, WEIGHT] += weight
        return sizes
    deep = sizes.stack + _STACK_REACH
    if deep < len(rows) and key < rows[deep, KEY]:
        _sift_up(rows, sizes.heap, key, weight)
        return Sizes(sizes.stack, sizes.heap + 1)
    at = sizes.stack
    while at < len(rows) and rows[at, KEY] > key:
        _put(rows, at - 1, rows[at, KEY], rows[at, WEIGHT])
        at += 1
    _put(rows, at - 1, key, weight)
    return Sizes(sizes.stack - 1, sizes.heap)


@inline
def take_above(rows: Floats, sizes: Sizes, key: float, weight: float) -> tuple[Sizes, float]:
    """Remove up to `weight` from the largest keys above `key`, and say how much there was.

    Pushing that much at `key` completes the addition of `weight * max(0, x - key)`.
    """
    stack, heap = sizes
    taken = 0.0
    while taken < weight:
        at = 0 if heap and (stack == len(rows) or rows[0, KEY] > rows[stack, KEY]) else stack
        if at == len(rows) or rows[at, KEY] <= key:
            break
        held = rows[at, WEIGHT]
        left = held - (weight - taken)
        if left > 1e-13 * weight:  # anything less is rounding, and would hide the earlier of two equal timings
            rows[at, WEIGHT] = left
            return Sizes(stack, heap), weight
        taken += held
        if at == stack:
            stack += 1
        else:
            heap -= 1
            _sift_down(rows, heap)
    return Sizes(stack, heap), taken


@inline
def add_rise(rows: Floats, sizes: Sizes, key: float, weight: float, low: float) -> Sizes:
    """Add `weight * max(0, x - key)`, where only x above `low` matters. An infinite weight is a deadline."""
    sizes, taken = take_above(rows, sizes, key, weight)
    return push(rows, sizes, key, taken) if taken > 0 and key > low else sizes


@inline
def _put(rows: Floats, at: int, key: float, weight: float) -> None:
    rows[at, KEY] = key
    rows[at, WEIGHT] = weight


@helper
def _sift_up(rows: Floats, at: int, key: float, weight: float) -> None:
    while at and rows[(at - 1) >> 1, KEY] < key:
        parent = (at - 1) >> 1
        _put(rows, at, rows[parent, KEY], rows[parent, WEIGHT])
        at = parent
    _put(rows, at, key, weight)


@helper
def _sift_down(rows: Floats, size: int) -> None:
    """Refill the root from the row `size`. That row belongs near the bottom, so go all the way down first."""
    at, child = 0, 1
    while child < size:
        child += rows[child + 1, KEY] > rows[child, KEY] and child + 1 < size
        _put(rows, at, rows[child, KEY], rows[child, WEIGHT])
        at, child = child, 2 * child + 1
    _sift_up(rows, at, rows[size, KEY], rows[size, WEIGHT])
