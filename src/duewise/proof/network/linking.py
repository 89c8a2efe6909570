"""Joins the surviving slots into a network, leaving out the arcs that are dominated or too dear."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from duewise.jit import inline, kernel
from duewise.model.arrays import Floats, Ints
from duewise.proof.grid.time_indexed import Grid
from duewise.proof.indices import signed
from duewise.proof.network.dominance import beats, better_later, better_sooner, interchangeable
from duewise.proof.network.graph import Network, Room, add_node, toll_of
from duewise.proof.network.labels import BEST, avoiding
from duewise.proof.network.slots import Hubs, SlotRelaxation, Slots
from duewise.proof.pacing import spans


class _Linking(NamedTuple):
    slots: Slots
    hubs: Hubs
    first_node: Ints  # by tick * rows + kind
    price: Floats
    limit: float


def link(relaxation: SlotRelaxation, price: Floats, limit: float, room: Room) -> Generator[None, None, Network | None]:
    """The network of paths within `limit`, or None if it needs more room. Follows `prune` at the same prices."""
    grid, slots = relaxation.grid, relaxation.slots
    (ticks, orders), rows = grid.cost.shape, len(grid.idle)
    network = Network.empty(room, _tolls(grid), orders)
    linking = _Linking(slots, relaxation.hubs, np.zeros(ticks * rows + 1, np.int64), price, limit)
    crowd = int(np.diff(slots.first).max()) + rows
    for begin, end in spans(ticks, 2 * crowd**2):
        if not _link(grid, linking, network, begin, end):
            return None
        yield
    count = _close(grid, linking, network)
    return network.cut(count) if count else None


def _tolls(grid: Grid) -> Floats:
    if not grid.setup_cost[grid.setup_cost < np.inf].any():
        return np.zeros((0, 0))
    rows = np.append(grid.kind, np.arange(len(grid.idle)))
    toll = np.zeros((len(rows) + 1, len(rows) + 1))
    toll[:-1, : len(grid.kind)] = grid.setup_cost[np.ix_(rows, grid.kind)]
    return toll


@kernel
def _link(grid: Grid, linking: _Linking, network: Network, begin: int, end: int) -> bool:
    (ticks, orders), rows = grid.cost.shape, len(grid.idle)
    slots, first_node, price = linking.slots, linking.first_node, linking.price
    node = first_node[begin * rows]
    for tick in range(begin, end):
        slot = slots.first[tick]
        for row in range(rows):
            if node + orders + 2 > len(network.order) or network.first[node] + (orders + rows) * (orders + 1) > len(
                network.tail
            ):
                return False
            while slot < slots.first[tick + 1] and grid.kind[slots.order[slot]] == row:
                order, cost = signed(slots.order[slot]), slots.cost[slot]
                room = linking.limit - slots.onward[slot] - (cost - price[order])
                arcs = signed(network.first[node])
                if linking.hubs.best[rows - 1, tick - grid.length[order]] <= room:
                    arcs = _arcs_to_order(grid, first_node, network, order, tick, room, arcs)
                if arcs > network.first[node]:
                    add_node(network, node, order, tick, cost, arcs, price)
                    node += 1
                slot += 1
            arcs, here = signed(network.first[node]), tick * rows + row
            if tick:
                room = linking.limit - linking.hubs.onward[row * ticks + tick, BEST] - grid.idle[row]
                for tail in range(first_node[here - rows], first_node[here - rows + 1]):
                    before = signed(network.order[tail])
                    if network.labels[tail, BEST] <= room and not (
                        before < orders and better_later(grid, before, tick - 1, 0.0)
                    ):
                        network.tail[arcs] = tail
                        arcs += 1
            if arcs > network.first[node] or here == rows - 1:
                # At tick 0 there is no order, so the source is node 0.
                add_node(network, node, orders + row, tick, grid.idle[row] if tick else 0.0, arcs, price)
                node += 1
            first_node[here + 1] = node
    return True


@inline
def _arcs_to_order(
    grid: Grid, first_node: Ints, network: Network, order: int, tick: int, room: float, arcs: int
) -> int:
    rows, cost, length = len(grid.idle), grid.cost, grid.length
    for row in range(rows):
        ended = tick - length[order] - grid.setup_time[row, grid.kind[order]]
        if ended < 0:
            continue
        for tail in range(first_node[ended * rows + row], first_node[ended * rows + row + 1]):
            before = signed(network.order[tail])
            if before == order or avoiding(network.labels, tail, order) + toll_of(network, before, order) > room:
                continue
            if before >= network.orders:
                if tail and better_sooner(grid, order, tick, row):
                    continue
            elif interchangeable(grid, before, order):
                swapped = cost[tick - length[before], order] + cost[tick, before]
                if beats(swapped, order, network.cost[tail] + cost[tick, order], before):
                    continue
            network.tail[arcs] = tail
            arcs += 1
    return arcs


@kernel
def _close(grid: Grid, linking: _Linking, network: Network) -> int:
    """Add the sink. Returns the number of nodes, or 0 if there is no room."""
    sink = linking.first_node[-1]
    arcs = signed(network.first[sink])
    for tail in range(sink):
        order = signed(network.order[tail])
        may_end = order < network.orders and network.labels[tail, BEST] <= linking.limit
        if may_end and not better_later(grid, order, network.tick[tail], grid.idle[0]):
            if arcs == len(network.tail):
                return 0
            network.tail[arcs] = tail
            arcs += 1
    add_node(network, sink, network.orders + len(grid.idle), len(grid.cost), 0.0, arcs, linking.price)
    return sink + 1
