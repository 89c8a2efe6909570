"""A start for a crowded machine: treat work as a fluid, and let it flow to the periods where it costs least.

Local search moves a crowd of orders only slowly. This transport problem moves them all at once, by putting a price on
each period. Sinkhorn's scaling solves it, with less and less smoothing.
"""

from collections.abc import Generator

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.sequencing.local.common_due import has_common_due_date
from duewise.timing.frame import Frame

_FEWEST, _MOST = 60, 100_000  # orders
_CELLS = 600_000
_BATCH = 1 << 13
_STAGES, _ROUNDS = 14, 60


def suits(frame: Frame) -> bool:
    return _FEWEST <= len(frame) <= _MOST and not has_common_due_date(frame)


def flowed(frame: Frame, sequence: Ints, end: Floats) -> Generator[None, None, Ints]:
    """The orders by the middle of their flow. A known plan's ends and setups say which times matter."""
    size = len(frame)
    length = frame.duration + frame.setups_along(sequence)[0].mean()
    length = np.maximum(length, 1e-3 * length.mean() or 1.0)
    spare, periods = 0.25 * length.sum(), min(size, max(_CELLS // size, 30))
    since = max(frame.start, (end - length).min() - spare)
    edges = np.linspace(since, max(end.max(), since + length.sum()) + spare, periods + 1)
    width = edges[1] - edges[0]

    cost = np.empty((size, periods))
    for first in range(0, size, max(_BATCH // periods, 1)):
        index = np.arange(first, min(first + max(_BATCH // periods, 1), size))
        wanted = edges[1:] + (frame.duration[index, None] - width) / 2
        ends = np.minimum(np.maximum(wanted, frame.earliest[index, None]), frame.latest[index, None])
        own = frame.cost_at(ends.ravel(), np.repeat(index, periods)).reshape(ends.shape) / length[index, None]
        outside = np.maximum(np.abs(ends - wanted) - (width + length[index, None]) / 2, 0.0)
        cost[index] = np.minimum(own, 1e100) + 1e100 * (outside > outside.min(axis=1, keepdims=True))
        yield
    cost -= cost.min(axis=1, keepdims=True)
    scale = float(np.median(cost[cost < 1e90])) or 1.0

    price = np.zeros(periods)
    for smoothing in np.geomspace(scale / 4, scale / 1000, _STAGES):
        net = cost + price
        flow = np.exp(np.maximum((net.min(axis=1, keepdims=True) - net) / smoothing, -200))
        share, most = np.ones(periods), np.exp(np.minimum(price / smoothing, 60))
        for _ in range(_ROUNDS):
            load = np.einsum("j,jp->p", length / np.einsum("jp,p->j", flow, share), flow)
            share = np.clip(width / load, 1e-30, most)  # a price never falls below zero
            if flow.size > _BATCH * 8:
                yield
        price -= smoothing * np.log(share)
        yield
    filled = np.cumsum(flow * share, axis=1)
    filled /= filled[:, -1:]
    middle, rows = (filled < 0.5).sum(axis=1), np.arange(size)
    before = np.where(middle > 0, filled[rows, middle - 1], 0.0)
    return np.argsort(middle + (0.5 - before) / (filled[rows, middle] - before), kind="stable")
