"""A network that is tightened until it holds only true plans, or nothing."""

from collections.abc import Generator, Iterator

import numpy as np

from duewise.jit import kernel
from duewise.model.arrays import Floats, Ints
from duewise.proof.grid.time_indexed import Grid
from duewise.proof.network.graph import Network, Room
from duewise.proof.network.sifting import MOST_WATCHED, sieve_for, sift
from duewise.proof.tally import Tally

_RESTORED_AT_ONCE = 2  # at any one tick; each may double the nodes there
_LONGEST_RUN = 4
_SPARSE = 8  # arcs per node, below which it pays to test longer runs for dominance
_FIRST, _LAST, _NODES = range(3)


class NetworkRelaxation:
    def __init__(self, grid: Grid, tally: Tally, network: Network, ceiling: float, room: Room) -> None:
        self._grid, self._tally, self._network, self._room = grid, tally, network, room
        self.ceiling = ceiling
        self._watch_list = np.arange(network.orders)

    @property
    def size(self) -> int:
        return 2 * self._network.size

    def solve(self, price: Floats) -> Generator[None, None, float]:
        return self._network.cheapest(price, self._tally.path)

    def prune(self, price: Floats) -> Iterator[None]:
        yield from self._sift(price, np.zeros(0, np.int64))

    def restore(self, price: Floats) -> Generator[None, None, bool]:
        """Make some orders that the latest path misses or repeats appear exactly once. False if that cannot be done."""
        network, count = self._network, self._tally.path.times
        extent = np.zeros((network.orders, 3), np.int64)
        _measure(network, extent)
        yield
        wrong = np.flatnonzero(count != 1)
        if not len(wrong):
            return False
        # Missing orders with few nodes add the least. Orders whose times do not overlap do not multiply each other.
        load = np.zeros(len(self._grid.cost), np.int64)
        chosen: list[int] = []
        for order in wrong[np.lexsort((extent[wrong, _NODES], count[wrong] > 0))].tolist():
            window = load[extent[order, _FIRST] : extent[order, _LAST] + 1]
            if window.max() < _RESTORED_AT_ONCE and len(chosen) < MOST_WATCHED:
                window += 1
                chosen.append(order)
        return (yield from self._sift(price, np.array(chosen, np.int64)))

    def _sift(self, price: Floats, restored: Ints) -> Generator[None, None, bool]:
        network, others = self._network, self._watch_list[~np.isin(self._watch_list, restored)]
        self._watch_list = np.roll(others, len(restored) - MOST_WATCHED)
        watched = np.append(restored, others)[:MOST_WATCHED]
        longest_run = _LONGEST_RUN if len(network.tail) < _SPARSE * len(network.order) else 2
        limit = self._tally.limit(price, self.ceiling)
        sieve = sieve_for(self._grid, price, limit, watched, len(restored), longest_run)
        growth = 2**_RESTORED_AT_ONCE if len(restored) else 1
        needed = Room(growth * len(network.order), growth * len(network.tail))
        sifted = yield from sift(self._grid, network, sieve, Room(*map(min, needed, self._room)))
        self._tally.work += 8 * self.size
        if sifted is not None:
            self._network = sifted
        return sifted is not None


@kernel
def _measure(network: Network, extent: Ints) -> None:
    for node in range(len(network.order)):
        order = network.order[node]
        if order < network.orders:
            if not extent[order, _NODES]:
                extent[order, _FIRST] = network.tick[node]
            extent[order, _LAST] = network.tick[node]
            extent[order, _NODES] += 1
