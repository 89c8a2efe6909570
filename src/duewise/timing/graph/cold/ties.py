"""Chooses among the best timings of a solved graph.

The flows and slopes that prove one timing best prove all the others too: those are the timings that keep each arc with
flow tight, and each step where its cost has the same slope. So each step's room is a shortest path. O(n log n).
"""

import numpy as np

from duewise.jit import kernel, signed, unsigned
from duewise.model.arrays import Bools, Floats, Ints
from duewise.timing.graph.cold.forest import Forest
from duewise.timing.graph.events import LATER, SOONER, add_event, drop_event
from duewise.timing.graph.knots import room
from duewise.timing.graph.network import NONE


def pull_plan(forest: Forest, is_last: Bools) -> Floats:
    """The best ends with the last steps as early as can be, and then the others as late. The trees are lost."""
    size = len(is_last)
    end, ready = np.empty(size), np.empty(size + 1, np.int64)
    _slide(forest, SOONER, np.zeros(size, bool), ready, end)
    _slide(forest, LATER, is_last, ready, end)
    return end


@kernel
def _slide(forest: Forest, way: float, stays: Bools, ready: Ints, end: Floats) -> None:
    """Move every step as far as it can go at no cost. Steps are fixed in the order of their room.

    Most have none. One sweep through memory fixes those, and only the others enter the heap. The stack `ready` has
    steps that the sweep has passed, and that have no more room than the one fixed last.
    """
    nodes, links, events, size = forest.nodes, forest.links, forest.events, len(end)
    for index in range(size):
        node = nodes[index]
        node.distance = 0.0 if stays[index] else max(room(node, way), 0.0)
        node.reached_by, node.search, end[index] = NONE, 0, node.end
    count, top, swept, left, has_heap = signed(0), 0, 0, size, False
    while left and (top or count or not has_heap):
        if top:
            top -= 1
            index = ready[unsigned(top)]
        elif swept < size:
            index, swept = swept, swept + 1
            if nodes[unsigned(index)].distance > 0:
                continue
        elif has_heap:
            index = events[0].step
            count = drop_event(events, count)
        else:
            for index in range(size):
                if (nodes[index].distance > 0) & (nodes[index].distance < np.inf):
                    count = add_event(events, count, nodes[index].distance, index, signed(NONE))
            has_heap = True
            continue
        node = nodes[unsigned(index)]
        if node.search:
            continue
        node.search, left = 1, left - 1
        if node.distance > 0:
            moved = node.later if way > 0 else node.sooner
            if node.reached_by != NONE:
                link = links[unsigned(node.reached_by)]
                moved = nodes[unsigned(link.own)].end + link.offset
            node.end = end[unsigned(index)] = min(max(moved, node.sooner), node.later)
        own_room, own_end = node.distance, node.end
        for by in range(node.first, node.stop):
            link = links[unsigned(by)]
            other = nodes[unsigned(link.other)]
            distance = max((link.flow <= 0) * way * (own_end + link.offset - other.end), own_room)
            if ((link.flow > 0) | (link.outwards != (way > 0))) & (distance < other.distance):
                other.distance, other.reached_by, ready[unsigned(top)] = distance, by, link.other
                top += (distance == own_room) & (link.other < swept)
                if has_heap and distance > own_room:
                    count = add_event(events, count, distance, signed(link.other), signed(NONE))
