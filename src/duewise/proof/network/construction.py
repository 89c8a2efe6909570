"""Joins the surviving slots into a network, leaving out the arcs that are dominated or too costly.

Nodes are added in order of time and labelled at once. An arc is kept if the cheapest path to it, plus the slots'
cheapest way on, is within the limit. It costs, for each tick, the square of the slots there.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from duewise.jit import inline, kernel, signed
from duewise.model.arrays import Floats, Ints
from duewise.proof.effort import spans
from duewise.proof.grid.time_indexed import Grid
from duewise.proof.network.dominance import beats, better_later, better_sooner, interchangeable
from duewise.proof.network.graph import Capacity, Network, add_node, arc_cost
from duewise.proof.network.labels import avoiding
from duewise.proof.network.slots import Hubs, SlotRelaxation, Slots


class _Construction(NamedTuple):
    slots: Slots
    hubs: Hubs
    first_node: Ints  # by tick * rows + kind
    multipliers: Floats
    limit: float


def build_network(
    relaxation: SlotRelaxation, multipliers: Floats, limit: float, capacity: Capacity
) -> Generator[None, None, Network | None]:
    """The network of paths within `limit`, or None if it needs more room. Follows `prune` at the same multipliers."""
    grid, slots = relaxation.grid, relaxation.slots
    (ticks, orders), rows = grid.cost.shape, len(grid.idle)
    network = Network.empty(capacity, _arc_costs(grid), orders)
    construction = _Construction(slots, relaxation.hubs, np.zeros(ticks * rows + 1, np.int64), multipliers, limit)
    crowd = int(np.diff(slots.first).max()) + rows
    for begin, end in spans(ticks, 2 * crowd**2):
        if not _add_ticks(grid, construction, network, begin, end):
            return None
        yield
    count = _add_sink(grid, construction, network)
    return network.cut(count) if count else None


def _arc_costs(grid: Grid) -> Floats:
    if not grid.setup_cost[grid.setup_cost < np.inf].any():
        return np.zeros((0, 0))
    rows = np.append(grid.kind, np.arange(len(grid.idle)))
    costs = np.zeros((len(rows) + 1, len(rows) + 1))
    costs[:-1, : len(grid.kind)] = grid.setup_cost[np.ix_(rows, grid.kind)]
    return costs


@kernel
def _add_ticks(grid: Grid, construction: _Construction, network: Network, begin: int, end: int) -> bool:
    """Add, for each tick and kind, the orders that end there and a node for waiting. False if there is no room."""
    (ticks, orders), rows = grid.cost.shape, len(grid.idle)
    slots, hubs, first_node, multipliers, limit = construction
    node, most_arcs = first_node[begin * rows], (orders + rows) * (orders + 1)
    for tick in range(begin, end):
        slot = slots.first[tick]
        for row in range(rows):
            if node + orders + 2 > len(network.order) or network.first[node] + most_arcs > len(network.tail):
                return False
            while slot < slots.first[tick + 1] and grid.kind[slots.order[slot]] == row:
                order, cost = signed(slots.order[slot]), slots.cost[slot]
                slack = limit - slots.onward[slot] - (cost - multipliers[order])
                arcs = signed(network.first[node])
                if hubs.best[rows - 1, tick - grid.length[order]] <= slack:
                    arcs = _arcs_to_order(grid, first_node, network, order, tick, slack, arcs)
                if arcs > network.first[node]:
                    add_node(network, node, order, tick, cost, arcs, multipliers)
                    node += 1
                slot += 1
            arcs, here = signed(network.first[node]), tick * rows + row
            if tick:
                slack = limit - hubs.onward[row * ticks + tick].best - grid.idle[row]
                arcs = _arcs_to_wait(grid, first_node, network, row, tick, slack, arcs)
            if arcs > network.first[node] or here == rows - 1:
                # At tick 0 there is no order, so the source is node 0.
                add_node(network, node, orders + row, tick, grid.idle[row] if tick else 0.0, arcs, multipliers)
                node += 1
            first_node[here + 1] = node
    return True


@inline
def _arcs_to_wait(grid: Grid, first_node: Ints, network: Network, row: int, tick: int, slack: float, arcs: int) -> int:
    earlier = (tick - 1) * len(grid.idle) + row
    for tail in range(first_node[earlier], first_node[earlier + 1]):
        before = signed(network.order[tail])
        if network.labels[tail].best <= slack and not (
            before < network.orders and better_later(grid, before, tick - 1, 0.0)
        ):
            network.tail[arcs] = tail
            arcs += 1
    return arcs


@inline
def _arcs_to_order(
    grid: Grid, first_node: Ints, network: Network, order: int, tick: int, slack: float, arcs: int
) -> int:
    rows, cost, length = len(grid.idle), grid.cost, grid.length
    for row in range(rows):
        ended = tick - length[order] - grid.setup_time[row, grid.kind[order]]
        if ended < 0:
            continue
        for tail in range(first_node[ended * rows + row], first_node[ended * rows + row + 1]):
            before = signed(network.order[tail])
            if before == order or avoiding(network.labels, tail, order) + arc_cost(network, before, order) > slack:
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
def _add_sink(grid: Grid, construction: _Construction, network: Network) -> int:
    """Add the sink. Returns the number of nodes, or 0 if there is no room."""
    sink = construction.first_node[-1]
    arcs = signed(network.first[sink])
    for tail in range(sink):
        order = signed(network.order[tail])
        may_end = order < network.orders and network.labels[tail].best <= construction.limit
        if may_end and not better_later(grid, order, network.tick[tail], grid.idle[0]):
            if arcs == len(network.tail):
                return 0
            network.tail[arcs] = tail
            arcs += 1
    add_node(network, sink, network.orders + len(grid.idle), len(grid.cost), 0.0, arcs, construction.multipliers)
    return sink + 1
