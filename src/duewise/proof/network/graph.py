"""The second relaxation: an explicit network of slots, in which no order comes back after just one other."""

from collections.abc import Generator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from duewise.jit import inline, kernel
from duewise.model.arrays import Floats
from duewise.proof.indices import Indices, signed, unsigned
from duewise.proof.network.labels import BEST, NOBODY, OWN, avoiding, improve, put
from duewise.proof.pacing import WORK_PER_STEP
from duewise.proof.tally import Path

WORK_PER_NODE = 4


class Room(NamedTuple):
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
    labels: Floats
    toll: Floats  # the setup cost between two values of `order`; empty if there is none
    orders: int

    @classmethod
    def empty(cls, room: Room, toll: Floats, orders: int) -> "Network":
        """Its memory is not touched until it is used."""
        nodes, arcs = room
        order, tick, first, tail = (np.empty(size, np.int32) for size in (nodes, nodes, nodes + 1, arcs))
        first[0] = 0
        return cls(order, tick, np.empty(nodes), first, tail, np.empty((nodes, 4)), toll, orders)

    def cut(self, nodes: int) -> "Network":
        """The part that has been filled."""
        order, tick, cost, labels = self.order[:nodes], self.tick[:nodes], self.cost[:nodes], self.labels[:nodes]
        tail = self.tail[: self.first[nodes]]
        return Network(order, tick, cost, self.first[: nodes + 1], tail, labels, self.toll, self.orders)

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

    def cheapest(self, price: Floats, path: Path) -> Generator[None, None, float]:
        for begin, end in self.spans(1):
            _forward(self, price, begin, end)
            yield
        return _trace(self, path)


@inline
def toll_of(network: Network, before: int, after: int) -> float:
    return network.toll[before, after] if len(network.toll) else 0.0


@inline
def banned_by(network: Network, order: int) -> int:
    """The order that may not come two places from this one. Waiting bans nothing."""
    return order if order < network.orders else -1


@inline
def reduced_cost(network: Network, node: int, price: Floats) -> float:
    order = network.order[node]
    return network.cost[node] - (price[order] if order < network.orders else 0.0)


@inline
def label_node(network: Network, node: int, price: Floats) -> None:
    labels, order = network.labels, signed(network.order[node])
    banned = banned_by(network, order)
    best, second, via = np.inf if node else 0.0, np.inf, NOBODY
    for arc in range(unsigned(network.first[node]), unsigned(network.first[node + 1])):
        tail = unsigned(network.tail[arc])
        value = avoiding(labels, tail, banned) + toll_of(network, int(labels[tail, OWN]), order)
        best, second, via = improve(best, second, via, value, labels[tail, OWN])
    own = reduced_cost(network, node, price)
    put(labels, node, best + own, second + own, via)
    labels[node, OWN] = order


@inline
def add_node(network: Network, node: int, order: int, tick: int, cost: float, arcs: int, price: Floats) -> None:
    """Complete a node whose arcs have been written, up to `arcs`."""
    network.order[node], network.tick[node], network.cost[node], network.first[node + 1] = order, tick, cost, arcs
    label_node(network, node, price)


@kernel
def _forward(network: Network, price: Floats, begin: int, end: int) -> None:
    for node in range(begin, end):
        label_node(network, node, price)


@kernel
def _trace(network: Network, path: Path) -> float:
    for order in range(len(path.times)):
        path.times[order] = 0
    node, after = len(network.order) - 1, -1
    total = network.labels[node, BEST]
    while node > 0 and total < np.inf:
        order = signed(network.order[node])
        banned = banned_by(network, order)
        if banned >= 0:
            path.times[order] += 1
            path.tick[order] = network.tick[node]
        best, choice = np.inf, 0
        for arc in range(network.first[node], network.first[node + 1]):
            tail = network.tail[arc]
            value = avoiding(network.labels, tail, banned) + toll_of(network, network.order[tail], order)
            if value < best and network.order[tail] != after:
                best, choice = value, tail
        node, after = choice, banned
    return total
