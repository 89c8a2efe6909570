"""The second relaxation: an explicit network of slots, in which no order comes back after just one other.

Each node keeps its two cheapest paths by different predecessors (labels.py), so a pass costs one visit per arc.

Reference: the relaxation LR2 of Tanaka and Fujikuma, Journal of Scheduling 15(3), 2012.
"""

from collections.abc import Generator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from duewise.jit import inline, kernel, signed
from duewise.jit.records import empty_records
from duewise.model.arrays import Floats
from duewise.proof.bounds import Path
from duewise.proof.effort import WORK_PER_STEP
from duewise.proof.network.labels import NOBODY, Indices, Label, Labels, avoiding, improve, put, unsigned

WORK_PER_NODE = 4


class Capacity(NamedTuple):
    nodes: int
    arcs: int


class Network(NamedTuple):
    """Nodes in order of time, from source to sink. The arcs into node v come from `tail[first[v]:first[v + 1]]`.

    With n orders, an `order` of n + k is a tick of waiting after the kind k, and the highest is the sink.
    """

    order: Indices
    tick: Indices
    cost: Floats
    first: Indices
    tail: Indices
    labels: Labels
    arc_costs: Floats  # the setup cost between two values of `order`; empty if there is none
    orders: int

    @classmethod
    def empty(cls, capacity: Capacity, arc_costs: Floats, orders: int) -> "Network":
        """Its memory is not touched until it is used."""
        nodes, arcs = capacity
        order, tick, first, tail = (np.empty(size, np.int32) for size in (nodes, nodes, nodes + 1, arcs))
        first[0] = 0
        return cls(order, tick, np.empty(nodes), first, tail, empty_records(Label, nodes), arc_costs, orders)

    def cut(self, nodes: int) -> "Network":
        """The part that has been filled."""
        order, tick, cost, labels = self.order[:nodes], self.tick[:nodes], self.cost[:nodes], self.labels[:nodes]
        tail = self.tail[: self.first[nodes]]
        return Network(order, tick, cost, self.first[: nodes + 1], tail, labels, self.arc_costs, self.orders)

    @property
    def size(self) -> int:
        """The work of one pass."""
        return len(self.tail) + WORK_PER_NODE * len(self.order)

    def spans(self, work_each: int) -> list[tuple[int, int]]:
        """Ranges of nodes, each about one step's work."""
        stride = WORK_PER_STEP // work_each
        if self.size <= stride:
            return [(0, len(self.order))]
        by_arcs = np.searchsorted(self.first, np.arange(0, len(self.tail), stride, dtype=np.int32))
        by_nodes = range(0, len(self.order), stride // WORK_PER_NODE)
        return list(pairwise(sorted({*by_arcs.tolist(), *by_nodes, len(self.order)})))

    def cheapest(self, multipliers: Floats, path: Path) -> Generator[None, None, float]:
        for begin, end in self.spans(1):
            _forward(self, multipliers, begin, end)
            yield
        return _trace(self, path)


@inline
def arc_cost(network: Network, before: int, after: int) -> float:
    return network.arc_costs[before, after] if len(network.arc_costs) else 0.0


@inline
def banned_by(network: Network, order: int) -> int:
    """The order that may not come two places from this one. Waiting bans nothing."""
    return order if order < network.orders else -1


@inline
def reduced_cost(network: Network, node: int, multipliers: Floats) -> float:
    order = network.order[node]
    return network.cost[node] - (multipliers[order] if order < network.orders else 0.0)


@inline
def label_node(network: Network, node: int, multipliers: Floats) -> None:
    labels, order = network.labels, signed(network.order[node])
    banned = banned_by(network, order)
    best, second, via = np.inf if node else 0.0, np.inf, NOBODY
    for arc in range(unsigned(network.first[node]), unsigned(network.first[node + 1])):
        tail = unsigned(network.tail[arc])
        value = avoiding(labels, tail, banned) + arc_cost(network, int(labels[tail].order), order)
        best, second, via = improve(best, second, via, value, labels[tail].order)
    own = reduced_cost(network, node, multipliers)
    put(labels, node, best + own, second + own, via)
    labels[node].order = order


@inline
def add_node(network: Network, node: int, order: int, tick: int, cost: float, arcs: int, multipliers: Floats) -> None:
    """Complete a node whose arcs have been written, up to `arcs`."""
    network.order[node], network.tick[node], network.cost[node], network.first[node + 1] = order, tick, cost, arcs
    label_node(network, node, multipliers)


@kernel
def _forward(network: Network, multipliers: Floats, begin: int, end: int) -> None:
    for node in range(begin, end):
        label_node(network, node, multipliers)


@kernel
def _trace(network: Network, path: Path) -> float:
    for order in range(len(path.visits)):
        path.visits[order] = 0
    node, after = len(network.order) - 1, -1
    total = network.labels[node].best
    while node > 0 and total < np.inf:
        order = signed(network.order[node])
        banned = banned_by(network, order)
        if banned >= 0:
            path.visits[order] += 1
            path.tick[order] = network.tick[node]
        best, choice = np.inf, 0
        for arc in range(network.first[node], network.first[node + 1]):
            tail = network.tail[arc]
            value = avoiding(network.labels, tail, banned) + arc_cost(network, network.order[tail], order)
            if value < best and network.order[tail] != after:
                best, choice = value, tail
        node, after = choice, banned
    return total
