"""A network that is tightened until it holds only true plans, or nothing.

Each round picks orders that the cheapest path misses or repeats, and has reduction.py restore "exactly once" for them.
A round at most quadruples the network.

Reference: Tanaka and Fujikuma, Journal of Scheduling 15(3), 2012.
"""

from collections.abc import Generator, Iterator

import numpy as np

from duewise.jit import kernel
from duewise.jit.records import Records, records
from duewise.model.arrays import Floats, Ints
from duewise.proof.bounds import Bounds
from duewise.proof.grid.time_indexed import Grid
from duewise.proof.network.graph import Capacity, Network
from duewise.proof.network.reduction import MOST_WATCHED, Reduction, reduce_network

_RESTORED_AT_ONCE = 2  # at any one tick; each may double the nodes there
_LONGEST_RUN = 4
_SPARSE = 8  # arcs per node, below which it pays to test longer runs for dominance


class _Extent:
    """Where one order has nodes."""

    first_tick: int
    last_tick: int
    nodes: int


class NetworkRelaxation:
    def __init__(self, grid: Grid, bounds: Bounds, network: Network, ceiling: float, capacity: Capacity) -> None:
        self._grid, self._bounds, self._network, self._capacity = grid, bounds, network, capacity
        self.ceiling = ceiling
        self._watch_list = np.arange(network.orders)

    @property
    def size(self) -> int:
        return 2 * self._network.size

    def solve(self, multipliers: Floats) -> Generator[None, None, float]:
        return self._network.cheapest(multipliers, self._bounds.path)

    def prune(self, multipliers: Floats) -> Iterator[None]:
        yield from self._shrink(multipliers, np.zeros(0, np.int64))

    def restore(self, multipliers: Floats) -> Generator[None, None, bool]:
        """Make some orders that the latest path misses or repeats appear exactly once. False if that cannot be done."""
        network, count = self._network, self._bounds.path.visits
        extent = records(_Extent, network.orders)
        _measure(network, extent)
        yield
        wrong = np.flatnonzero(count != 1)
        if not len(wrong):
            return False
        # Missing orders with few nodes add the least. Orders whose times do not overlap do not multiply each other.
        load = np.zeros(len(self._grid.cost), np.int64)
        first, last = extent["first_tick"], extent["last_tick"]
        chosen: list[int] = []
        for order in wrong[np.lexsort((extent["nodes"][wrong], count[wrong] > 0))].tolist():
            window = load[first[order] : last[order] + 1]
            if window.max() < _RESTORED_AT_ONCE and len(chosen) < MOST_WATCHED:
                window += 1
                chosen.append(order)
        return (yield from self._shrink(multipliers, np.array(chosen, np.int64)))

    def _shrink(self, multipliers: Floats, restored: Ints) -> Generator[None, None, bool]:
        network, others = self._network, self._watch_list[~np.isin(self._watch_list, restored)]
        self._watch_list = np.roll(others, len(restored) - MOST_WATCHED)
        watched = np.append(restored, others)[:MOST_WATCHED]
        longest_run = _LONGEST_RUN if len(network.tail) < _SPARSE * len(network.order) else 2
        limit = self._bounds.limit(multipliers, self.ceiling)
        reduction = Reduction.of(self._grid, multipliers, limit, watched, len(restored), longest_run)
        growth = 2**_RESTORED_AT_ONCE if len(restored) else 1
        needed = Capacity(growth * len(network.order), growth * len(network.tail))
        reduced = yield from reduce_network(self._grid, network, reduction, Capacity(*map(min, needed, self._capacity)))
        self._bounds.work += 8 * self.size
        if reduced is not None:
            self._network = reduced
        return reduced is not None


@kernel
def _measure(network: Network, extent: Records[_Extent]) -> None:
    for node in range(len(network.order)):
        order = network.order[node]
        if order < network.orders:
            if not extent[order].nodes:
                extent[order].first_tick = network.tick[node]
            extent[order].last_tick = network.tick[node]
            extent[order].nodes += 1
