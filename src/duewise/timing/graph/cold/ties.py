"""Chooses among the best timings of a solved graph.

The flows and slopes that prove one timing best prove all the others too: those are the timings that keep each arc with
flow tight, and each step where its cost has the same slope. So each step's room is a shortest path. O(n log n).
"""

import numpy as np

from duewise.jit import inline, kernel, signed, unsigned
from duewise.jit.prefetch import prefetch
from duewise.model.arrays import Bools, Floats, Ints
from duewise.timing.graph.cold.bends import edge, put_on_slope
from duewise.timing.graph.cold.forest import LEAVING, SLOTS, Forest, arrival, offset, owner, slot_of
from duewise.timing.graph.events import LATER, SOONER, add_event, drop_event
from duewise.timing.graph.knots import rounded, set_slope
from duewise.timing.graph.network import NONE, Network

_AHEAD = 256  # nodes: arcs lead further ahead of a sweep than the processor reads by itself


def pull_plan(forest: Forest, is_last: Bools) -> Floats:
    """The best ends with the last steps as early as can be, and then the others as late. The trees are lost."""
    size = len(forest.nodes)
    room, end, stack, stays = np.zeros(size), np.zeros(size), np.empty(size, np.int64), np.zeros(size, bool)
    _slide(forest, SOONER, stays, room, end, stack)
    stays[forest.node_of] = is_last
    _slide(forest, LATER, stays, room, end, stack)
    return end[forest.node_of]


@kernel
def round_forest(forest: Forest, crumb: float) -> None:
    """Rates such as 0.1 do not add up exactly. What is left of a flow or a change of slope would hide a tie."""
    for index in range(len(forest.step_of)):
        force = forest.forces[index]
        bend = forest.bends[unsigned(force.bend)]
        slope = rounded(force.slope, bend.before, bend.after, crumb)
        if slope != force.slope:
            put_on_slope(forest.bends, forest.nodes[index], force, slope)
        for slot in range(LEAVING):
            force.flow[slot] *= force.flow[slot] > crumb


@kernel
def round_network(network: Network, crumb: float) -> None:
    """The same."""
    for index in range(len(network.steps) >> 1):
        step = network.steps[index]
        knot = network.knots[step.later_knot]
        set_slope(network.knots, step, rounded(step.slope, knot.before, knot.after, crumb))
    for index in range(len(network.arcs) >> 1):
        network.arcs[index].flow *= network.arcs[index].flow > crumb


@kernel
def _slide(forest: Forest, way: float, stays: Bools, room: Floats, end: Floats, stack: Ints) -> None:
    """Move every node as far as it can go at no cost, to its `end`.

    One sweep, which begins with the nodes that are furthest that way, finds most rooms. Where a room shrinks behind
    the sweep, Dijkstra's algorithm passes that on. It does so at once, which keeps its heap small, until it has done
    as much work as the sweep. After that it waits for the sweep to finish, which bounds the work.
    """
    nodes, events, size = forest.nodes, forest.events, len(forest.step_of)
    for index in range(size):
        node = nodes[index]
        prefetch(nodes, index + _AHEAD)
        prefetch(forest.forces, index + _AHEAD)
        room[index] = 0.0 if stays[index] else max(way * (edge(node, way) - node.end), 0.0)
        end[index], node.tied = edge(node, way), _slots_with_flow(forest, index)
    _hold_tied_nodes(forest, room, stack)
    count, swept, revisits, waits = signed(0), 0, 0, False
    while swept < size or count:
        if swept < size and (waits or count == 0):
            index, swept, waits = size - 1 - swept if way > 0 else swept, swept + 1, revisits > size
            prefetch(nodes, index - _AHEAD if way > 0 else index + _AHEAD)
        else:
            index, distance, revisits = events[0].step, events[0].distance, revisits + 1
            count = drop_event(events, count)
            if distance > room[unsigned(index)]:
                continue
        node, own_room = nodes[unsigned(index)], room[unsigned(index)]
        own_end = min(max(end[unsigned(index)], node.sooner), node.later) if own_room > 0 else node.end
        end[unsigned(index)] = own_end
        for slot in range(SLOTS):
            twin, is_tied = signed(node.twin[slot]), (node.tied >> slot) & 1 == 1
            other, against = owner(twin), own_end + offset(nodes, SLOTS * index + slot, twin)
            distance = own_room if is_tied else max(way * (against - nodes[other].end), own_room)
            if (is_tied | ((slot < LEAVING) == (way > 0))) & (distance < room[other]):
                room[other], end[other] = distance, against
                if (size - 1 - (twin >> 2) if way > 0 else twin >> 2) < swept:
                    count = add_event(events, count, distance, twin >> 2, signed(NONE))
    for index in range(size):
        nodes[index].end = end[index]


@inline
def _hold_tied_nodes(forest: Forest, room: Floats, stack: Ints) -> None:
    """Most nodes are tied to one that has no room. They need no arithmetic, and would crowd the heap."""
    for index in range(len(forest.step_of)):
        prefetch(forest.nodes, index + _AHEAD)
        stack[0], top = index, signed(room[index] == 0)
        while top:
            top -= 1
            node = forest.nodes[unsigned(stack[unsigned(top)])]
            for slot in range(SLOTS):
                other = node.twin[slot] >> 2
                is_new = ((node.tied >> slot) & 1 == 1) & (room[unsigned(other)] > 0)
                stack[unsigned(top)], room[unsigned(other)] = other, 0.0 if is_new else room[unsigned(other)]
                top += is_new & (other < index)  # the loop will come to the others


@inline
def _slots_with_flow(forest: Forest, index: int) -> int:
    slots = 0
    for slot in range(SLOTS):
        arrives = arrival(SLOTS * index + slot, signed(forest.nodes[unsigned(index)].twin[slot]))
        slots |= (forest.forces[owner(arrives)].flow[slot_of(arrives)] > 0) << slot
    return slots
