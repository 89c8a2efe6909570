"""Steps and arcs packed for a graph that will not change: smaller than a `Network`, and with nothing to undo.

Large graphs are limited by the speed of memory, and by branches that the processor cannot predict. So the steps are
numbered again in the order of the arcs, and each is a node that fills one line of the cache and has exactly four slots
for arcs: 0 and 1 for those that arrive, 2 and 3 for those that leave. A step with more arcs becomes a row of nodes,
held together by arcs of no length and infinite flow. Slot s of node i is the port `4 * i + s`.
"""

from typing import Annotated, NamedTuple

import numpy as np

from duewise.jit import inline, kernel, signed, unsigned
from duewise.jit.records import Int8, Int32, Records, empty_together
from duewise.model.arrays import Floats, Ints
from duewise.timing.graph.events import Event
from duewise.timing.graph.network import Network

SLOTS, LEAVING = 4, 2  # how many there are, and the first for an arc that leaves
NO_SLOT = SLOTS


class Node:
    end: float
    sooner: float  # the range of ends at which its cost has the same slope
    later: float
    length: Annotated[Floats, (np.float64, 2)]  # of the arcs that arrive
    twin: Annotated[Ints, (np.int32, SLOTS)]  # by slot: the port at the arc's other end
    search: Int32  # the last search that reached it
    tied: Int8  # a bit for each slot whose arc stays tight
    up: Int8  # the slot that leads to its parent in a tree of such arcs, or NO_SLOT for a root
    is_unsettled: bool  # its pull has yet to be passed to the root
    is_queued: bool


class Force:
    """What is read only when a node's balance changes. `network.Step` explains the first two fields."""

    pull: float
    slope: float
    flow: Annotated[Floats, (np.float64, 2)]  # on the arcs that arrive
    bend: Int32  # the one at `later`
    next_queued: Int32


class Bend:
    """A node's bends go from its earliest to its latest end. Beyond those, its slope is infinite."""

    time: float
    before: float  # slopes
    after: float


class Forest(NamedTuple):
    nodes: Records[Node]  # unused slots lead to the last two, which end at minus and plus infinity
    forces: Records[Force]
    bends: Records[Bend]
    events: Records[Event]
    step_of: Ints  # by node
    node_of: Ints  # by step: the node of its row that has its cost
    port_of: Ints  # by arc: where it arrives

    @classmethod
    def of(cls, order: Ints, tail: Ints, head: Ints, length: Floats, knots: int = 0) -> "Forest":
        """Only the arcs are filled in. Each step's row is a tree, whose root is its first node."""
        steps = len(order)
        arriving, leaving = np.bincount(head, minlength=steps), np.bincount(tail, minlength=steps)
        size = int(np.maximum(arriving, 2).sum() + np.maximum(leaving, 2).sum()) - 3 * steps
        nodes, forces, bends, events = empty_together(
            (Node, size + 2), (Force, size + 2), (Bend, 2 * size + knots), (Event, SLOTS * size + 2)
        )
        step_of, node_of, port_of = (np.empty(count, np.int64) for count in (size, steps, len(tail)))
        forest = cls(nodes, forces, bends, events, step_of, node_of, port_of)
        _link(forest, order, tail, head, length, arriving, leaving)
        return forest

    @classmethod
    def of_solved(cls, network: Network, order: Ints) -> "Forest":
        """Enough of it to choose among its best timings."""
        steps, arcs = network.steps[: len(network.ends)], network.arcs[: len(network.flows)]
        tail, head, length = (np.array(arcs[name]) for name in ("tail", "head", "length"))
        forest = cls.of(order, tail, head, length)
        for name in ("end", "sooner", "later"):
            forest.nodes[name][:-2] = steps[name][forest.step_of]
        forest.forces["flow"][np.divmod(forest.port_of, SLOTS)] = network.flows
        return forest


@kernel
def _link(forest: Forest, order: Ints, tail: Ints, head: Ints, length: Floats, arriving: Ints, leaving: Ints) -> None:
    """`arriving` and `leaving` come with each step's numbers of arcs, and are then its next free ports."""
    nodes, size, first = forest.nodes, len(forest.step_of), signed(0)
    for index in range(size + 2):
        node = nodes[index]
        node.search, node.tied, node.up, node.is_unsettled, node.is_queued = 0, 0, NO_SLOT, False, False
        node.end = np.inf if index > size else -np.inf
        for slot in range(LEAVING):
            node.length[slot], node.twin[slot] = 0.0, SLOTS * size + LEAVING
            node.twin[LEAVING + slot], forest.forces[index].flow[slot] = SLOTS * (size + 1), 0.0
    for step in order:
        own = forest.node_of[unsigned(step)] = first + max(arriving[unsigned(step)] - 2, 0)
        last = own + max(leaving[unsigned(step)] - 2, 0)
        arriving[unsigned(step)], leaving[unsigned(step)] = SLOTS * first, SLOTS * last + LEAVING
        for index in range(first, last):
            forest.step_of[index], forest.forces[index + 1].flow[0] = step, np.inf
            nodes[index].twin[LEAVING], nodes[index + 1].twin[0] = SLOTS * (index + 1), SLOTS * index + LEAVING
            nodes[index + 1].up = 0
            toggle_tie(nodes, SLOTS * index + LEAVING)
        forest.step_of[unsigned(last)], first = step, last + 1
    for arc in range(len(tail)):  # the two ends of a row take two arcs each, and the nodes further in take one
        leaves, arrives = leaving[unsigned(tail[arc])], arriving[unsigned(head[arc])]
        leaving[unsigned(tail[arc])] += -SLOTS if leaves & 1 else 1
        arriving[unsigned(head[arc])] += SLOTS if arrives & 1 else 1
        before, after = nodes[owner(leaves)], nodes[owner(arrives)]
        before.twin[slot_of(leaves)], after.twin[slot_of(arrives)] = arrives, leaves
        after.length[slot_of(arrives)], forest.port_of[arc] = length[arc], arrives


@inline
def owner(port: int) -> int:
    return unsigned(port >> 2)


@inline
def slot_of(port: int) -> int:
    return unsigned(port & 3)


@inline
def arrival(port: int, twin: int) -> int:
    """Which of an arc's two ports has its length and flow."""
    return twin if port & LEAVING else port


@inline
def offset(nodes: Records[Node], port: int, twin: int) -> float:
    """The end at `twin` less that at `port`, when their arc is tight."""
    arrives = arrival(port, twin)
    return float(((port & LEAVING) - 1) * nodes[owner(arrives)].length[slot_of(arrives)])


@inline
def toggle_tie(nodes: Records[Node], port: int) -> None:
    twin = nodes[owner(port)].twin[slot_of(port)]
    nodes[owner(port)].tied ^= 1 << (port & 3)
    nodes[owner(twin)].tied ^= 1 << (twin & 3)
