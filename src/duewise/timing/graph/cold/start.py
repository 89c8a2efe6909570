"""A first timing and the first trees for `blocks.py`, in O(n).

One pass backwards from the wanted ends gives a timing in which nothing is late, and one forwards gives a timing in
which nothing is early. In a crowded shop both are far from the best, on either side of it. The start is the cheapest
timing on the line between them, so that long blocks have little way to go.
"""

import numpy as np

from duewise.jit import helper, inline, kernel, signed, unsigned
from duewise.jit.records import Records
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import Pieces
from duewise.timing.graph.cold.bends import put_on_slope
from duewise.timing.graph.cold.forest import LEAVING, NO_SLOT, SLOTS, Forest, Node, owner, slot_of, toggle_tie
from duewise.timing.graph.graph import Graph
from duewise.timing.graph.knots import plus

_SHARES = 1024  # places on the line; a power of two, so that whole numbers are not rounded


def first_trees(graph: Graph, costs: Pieces, wanted: Floats, latest: Floats) -> Forest:
    """A step whose wanted end is infinite must have a successor, and goes as late as that allows."""
    tail, head, length, _ = graph.arcs
    forest = Forest.of(graph.order, tail, head, length, len(costs.time))
    # Copies give the kernel one kind of array, whether or not these may be written to.
    time, slope, lead, latest = map(np.array, (costs.time, costs.slope, costs.lead, latest))
    _fill_costs(forest, costs.first.copy(), time, slope, lead, graph.earliest, latest, graph.rates, wanted)
    low, high = np.empty((2, len(forest.nodes)))
    _place(forest, low, high, np.zeros(_SHARES + 1))
    _lean(forest)
    return forest


@kernel
def _fill_costs(
    forest: Forest,
    first: Ints,
    time: Floats,
    slope: Floats,
    lead: Floats,
    earliest: Floats,
    latest: Floats,
    rates: Floats,
    wanted: Floats,
) -> None:
    """Each node gets its wanted end, its limits as its range, and its first bend. Only a step's own node has a cost."""
    bends, count = forest.bends, signed(0)
    for index in range(len(forest.step_of)):
        node, force, step = forest.nodes[index], forest.forces[index], unsigned(forest.step_of[index])
        node.end, node.sooner, node.later = np.inf, earliest[step], latest[step]
        force.pull, force.bend = 0.0, count
        at, stop, after = 0, 0, 0.0
        if forest.node_of[step] == index:
            node.end, force.pull = wanted[step], -rates[step]
            at, stop, after = first[step], first[step + unsigned(1)], lead[step]
        bend = bends[unsigned(count)]
        bend.time, bend.before, bend.after = node.sooner, -np.inf, after
        for knot in range(at, stop):
            after = slope[unsigned(knot)]
            if time[unsigned(knot)] <= node.sooner:
                bend.after = after
            elif time[unsigned(knot)] < node.later and after > bend.after:
                count += 1
                bends[unsigned(count)].before, bend = bend.after, bends[unsigned(count)]
                bend.time, bend.after = time[unsigned(knot)], after
        if node.sooner < node.later:
            count += 1
            bends[unsigned(count)].before, bend = bend.after, bends[unsigned(count)]
        bend.time, bend.after, count = node.later, np.inf, count + 1


@kernel
def _place(forest: Forest, low: Floats, high: Floats, rise: Floats) -> None:
    """Turn the wanted ends into a feasible timing. `rise` comes as zeros."""
    nodes, size = forest.nodes, len(forest.step_of)
    high[size], high[size + 1], low[size + 1] = -np.inf, np.inf, np.inf
    for index in range(size):
        node = nodes[index]
        low[index] = min(node.end, node.later)
        end = max(low[index] if node.end < np.inf else -np.inf, node.sooner)
        for slot in range(LEAVING):
            end = max(end, high[owner(node.twin[slot])] + node.length[slot])
        high[index] = end
    _pass_backwards(nodes, low)
    _pass_backwards(nodes, high)
    share = _cheapest_share(forest, low, high, rise)
    for index in range(size):
        low[index] += share * (high[index] - low[index])
    _pass_backwards(nodes, low)
    for index in range(size):
        nodes[index].end = max(low[index], nodes[index].sooner)


@helper
def _pass_backwards(nodes: Records[Node], ends: Floats) -> None:
    """Make the ends keep the arcs. A node that wants no end of its own goes as late as it can."""
    for index in range(len(nodes) - 3, -1, -1):
        node = nodes[unsigned(index)]
        end = min(ends[unsigned(index)] if node.end < np.inf else np.inf, node.later)
        for slot in range(LEAVING, SLOTS):
            twin = node.twin[slot]
            end = min(end, ends[owner(twin)] - nodes[owner(twin)].length[slot_of(twin)])
        ends[unsigned(index)] = end


@inline
def _cheapest_share(forest: Forest, low: Floats, high: Floats, rise: Floats) -> float:
    """Of the way from `low` to `high`. `rise` collects, by place, how the cost's slope along that line rises."""
    bends = forest.bends
    for index in range(len(forest.step_of)):
        force, way, at = forest.forces[index], high[index] - low[index], signed(forest.forces[index].bend)
        if way > 0 and bends[unsigned(at)].after < np.inf:
            rise[0] += way * (bends[unsigned(at)].after - force.pull)
            while bends[unsigned(at + 1)].after < np.inf:
                at += 1
                bend = bends[unsigned(at)]
                place = min(max(_SHARES * (bend.time - low[index]) / way, 0.0), _SHARES)
                rise[unsigned(int(place))] += way * (bend.after - bend.before)
    at, slope = 0, rise[0]
    while slope < 0 and at < _SHARES:
        at += 1
        slope += rise[at]
    return at / _SHARES


@kernel
def _lean(forest: Forest) -> None:
    """Choose the slopes. A step that wants to be later leans on a successor that is in its way."""
    nodes, forces, bends = forest.nodes, forest.forces, forest.bends
    for index in range(len(forest.step_of)):
        node, force, following = nodes[index], forces[index], forces[index + 1]
        row_goes_on = following.flow[0] == np.inf
        while bends[unsigned(force.bend)].time < node.end:
            force.bend += 1
        bend, balanced = bends[unsigned(force.bend)], force.pull
        slope = min(max(balanced, bend.before), bend.after) if bend.time == node.end else bend.before
        force.pull = plus(balanced, -slope)
        put_on_slope(bends, node, force, slope)
        for slot in range(LEAVING + row_goes_on, SLOTS if force.pull > 0 else LEAVING):
            twin = node.twin[unsigned(slot)]
            other = nodes[owner(twin)]
            if other.end - other.length[slot_of(twin)] <= node.end:
                below = forces[owner(twin)]
                below.flow[slot_of(twin)], below.pull = force.pull, plus(below.pull, force.pull)
                force.pull, node.up = 0.0, slot
                toggle_tie(nodes, signed(twin))
                break
        if row_goes_on:
            nodes[index + 1].end = node.end
            if node.up == NO_SLOT:  # the row's root moves on, with its pull
                following.pull, force.pull = plus(following.pull, force.pull), 0.0
                node.up, nodes[index + 1].up = LEAVING, NO_SLOT
