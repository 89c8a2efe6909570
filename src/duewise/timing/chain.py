"""The reduction that every timing algorithm shares.

Let x be an order's end less the plan's start and all the work and setups up to and including it: the idle time so
far. "No overlap" becomes x[0] <= x[1] <= ..., releases and deadlines become bounds on x, and timing is isotonic
optimisation with separable costs (Vidal, Crainic, Gendreau and Prins, Networks 65(2), 2015).
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import inline, kernel
from duewise.model.arrays import Floats, Ints
from duewise.timing.frame import Frame

NO_SETUPS = np.zeros(0)


class Orders(NamedTuple):
    """What kernels need of a frame, apart from its costs."""

    duration: Floats
    earliest: Floats
    latest: Floats
    start: float
    first_pull: float  # idle cost: the saving for each unit by which the first order waits
    last_push: float  # and the charge for each unit by which the last one does

    @classmethod
    def of(cls, frame: Frame) -> "Orders":
        rate = frame.idle_cost
        return cls(frame.duration, frame.earliest, frame.latest, frame.start, 0.0 if frame.running else rate, rate)


class Link(NamedTuple):
    """One position of a chain, as the fast kernels walk it without storing it."""

    offset: float  # work and setups so far
    low: float  # the least x, given this order and all before it
    high: float  # the greatest x that this order allows; below `low` only if the sequence is impossible
    total: float  # `offset` as a plain running sum,
    lost: float  # and what rounding has taken from that sum


class Chain(NamedTuple):
    """A sequence's bounds on x, by position. Both bounds rise along it. An order ends at `base + x`."""

    sequence: Ints
    base: Floats
    low: Floats
    high: Floats
    tilt: Floats  # idle cost for each unit of x: nonzero at the two ends only

    @classmethod
    def of(cls, frame: Frame, sequence: Ints, setup_time: Floats) -> "Chain":
        orders = Orders.of(frame)
        base, low, high = walk(orders, sequence, setup_time)
        tilt = np.zeros(len(sequence))
        tilt[0] -= orders.first_pull
        tilt[-1] += orders.last_push
        if high.min() < np.inf:
            high = np.minimum.accumulate(high[::-1])[::-1].copy()
        return cls(sequence, base, low, high, tilt)

    @property
    def feasible(self) -> bool:
        return bool((self.low <= self.high).all())


@inline
def first_link() -> Link:
    return Link(0.0, 0.0, np.inf, 0.0, 0.0)


@inline
def exact_sum(total: float, lost: float, length: float) -> tuple[float, float]:
    """Add to a running sum, and to the tally of what rounding has taken from it."""
    rounded = total + length
    added = rounded - total
    return rounded, lost + ((total - (rounded - added)) + (length - added))


@inline
def on_mark(start: float, elapsed: float, end: float, mark: float) -> float:
    """The mark, if only rounding keeps the end from it."""
    return mark if abs(end - mark) <= 1e-15 * (abs(start) + elapsed) else end


@inline
def next_link(link: Link, orders: Orders, order: int, setup_time: Floats, position: int) -> Link:
    length = orders.duration[order] + (setup_time[position] if len(setup_time) else 0.0)
    total, lost = exact_sum(link.total, link.lost, length)
    offset = total + lost
    low = max(link.low, (orders.earliest[order] - orders.start) - offset)
    high = (orders.latest[order] - orders.start) - offset
    if high < low and low - high <= 1e-15 * abs(orders.start) + 2e-14 * (offset + low):
        high = low  # a deadline met exactly, but for rounding
    return Link(offset, low, high, total, lost)


@inline
def clean_end(orders: Orders, order: int, elapsed: float, due_from: float, due: float) -> float:
    """The end that lies `elapsed` after the start. Rounding must not make an order that is on time early or late."""
    end = on_mark(orders.start, elapsed, on_mark(orders.start, elapsed, orders.start + elapsed, due_from), due)
    return min(max(end, orders.earliest[order]), orders.latest[order])


def walk(orders: Orders, sequence: Ints, setup_time: Floats) -> tuple[Floats, Floats, Floats]:
    """Each position's `base`, `low` and own `high`."""
    base, low, high = np.empty(len(sequence)), np.empty(len(sequence)), np.empty(len(sequence))
    _walk(orders, sequence, setup_time, base, low, high)
    return base, low, high


@kernel
def _walk(orders: Orders, sequence: Ints, setup_time: Floats, base: Floats, low: Floats, high: Floats) -> None:
    link = first_link()
    for position in range(len(sequence)):
        link = next_link(link, orders, sequence[position], setup_time, position)
        base[position], low[position], high[position] = orders.start + link.offset, link.low, link.high
