"""Steps and arcs packed for a graph that will not change: smaller than a `Network`, and with nothing to undo."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from duewise.jit import kernel, unsigned
from duewise.jit.records import Records, empty_together
from duewise.model.arrays import Floats, Ints
from duewise.timing.graph.events import Event
from duewise.timing.graph.knots import Knot
from duewise.timing.graph.network import NONE, Network

if TYPE_CHECKING:
    Index = int
else:
    Index = np.int32


class Node:
    """A step. The fields that `Step` has too mean the same."""

    end: float
    pull: float
    sooner: float
    later: float
    distance: float
    search: Index
    reached_by: Index  # the link from its parent, or NONE for the root of a tree
    first: Index  # its links are first:stop, and those from `middle` on lead outwards
    middle: Index
    stop: Index
    next_queued: Index
    sooner_knot: Index
    later_knot: Index
    slope: float
    earliest: float
    latest: float


class Link:
    """An arc, as seen from one of its two steps."""

    offset: float  # the other's end less this one's, when the arc is tight
    flow: float
    own: Index
    other: Index
    twin: Index  # the same arc, as seen from the other
    outwards: bool
    in_tree: bool
    unused: np.int16  # at 32 bytes, no link lies across two lines of the processor's cache


class Forest(NamedTuple):
    nodes: Records[Node]
    links: Records[Link]  # the last is spare
    events: Records[Event]
    knots: Records[Knot]

    @classmethod
    def of(cls, tail: Ints, head: Ints, length: Floats, flow: Floats, end: Floats, knots: int = 0) -> "Forest":
        """Each step is a tree of its own. Its limits, slope and pull, and the `knots`, have yet to be filled in."""
        size, arcs = len(end), len(tail)
        forest = cls(*empty_together((Node, size), (Link, 2 * arcs + 1), (Event, size + arcs + 2), (Knot, knots)))
        _link(forest, tail, head, length, flow, end)
        return forest

    @classmethod
    def of_solved(cls, network: Network) -> "Forest":
        """Enough of it to choose among its best timings."""
        steps, arcs = network.steps[: len(network.ends)], network.arcs[: len(network.flows)]
        tail, head, length, flow = (np.array(arcs[name]) for name in ("tail", "head", "length", "flow"))
        forest = cls.of(tail, head, length, flow, np.array(steps["end"]))
        forest.nodes["sooner"], forest.nodes["later"] = steps["sooner"], steps["later"]
        return forest


@kernel
def _link(forest: Forest, tail: Ints, head: Ints, length: Floats, flow: Floats, end: Floats) -> None:
    nodes, links = forest.nodes, forest.links
    for index in range(len(nodes)):
        node = nodes[index]
        node.end, node.search, node.reached_by, node.first, node.middle = end[index], 0, NONE, 0, 0
    for arc in range(len(tail)):
        nodes[unsigned(head[arc])].first += 1
        nodes[unsigned(tail[arc])].middle += 1
    stop = 0
    for index in range(len(nodes)):  # both kinds of link are then filled in backwards
        node = nodes[index]
        node.first += stop
        node.middle += node.first
        node.stop = stop = node.middle
    for arc in range(len(tail)):
        before, after = nodes[unsigned(tail[arc])], nodes[unsigned(head[arc])]
        before.middle -= 1
        after.first -= 1
        out, back = links[unsigned(before.middle)], links[unsigned(after.first)]
        out.own, out.other, out.twin, out.outwards, out.offset = tail[arc], head[arc], after.first, True, length[arc]
        back.own, back.other, back.twin, back.outwards = head[arc], tail[arc], before.middle, False
        back.offset, out.flow, back.flow, out.in_tree, back.in_tree = -length[arc], flow[arc], flow[arc], False, False
