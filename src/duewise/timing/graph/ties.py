"""Chooses among the best timings of a solved `Network`.

The flows and slopes that prove one timing best prove all the others too: those are the timings that keep each arc with
flow tight, and each step where its cost has the same slope. So each step's room is a shortest path. O(n log n).
"""

import numpy as np

from duewise.jit import kernel, signed, unsigned
from duewise.model.arrays import Bools, Floats
from duewise.timing.graph.flow import LATER, SOONER, add_event, drop_event
from duewise.timing.graph.network import NONE, Network


def pull_plan(network: Network, is_last: Bools) -> Floats:
    """The best ends with the last steps as early as can be, and then the others as late."""
    _slide(network, SOONER)
    network.steps["later"][: len(is_last)][is_last] = network.ends[is_last]
    _slide(network, LATER)
    return np.array(network.ends)


@kernel
def _slide(network: Network, way: float) -> None:
    """Move every step as far as it can go at no cost. Steps are fixed in the order of their room."""
    steps, arcs, events, state = network.steps, network.arcs, network.events, network.state[0]
    state.searches += 1
    count, fixed = signed(0), signed(NONE)  # steps with no more room than the last one need no heap, only a stack
    for index in range(len(steps) >> 1):
        step = steps[index]
        step.distance = max(way * ((step.later if way > 0 else step.sooner) - step.end), 0.0)
        step.reached_by = NONE
        if step.distance == 0:
            step.next_reached, fixed = fixed, index
        elif step.distance < np.inf:
            count = add_event(events, count, step.distance, index, step.reached_by)
    while count or fixed != NONE:
        if fixed != NONE:
            index, fixed = fixed, steps[unsigned(fixed)].next_reached
        else:
            index = events[0].step
            count = drop_event(events, count)
        step = steps[unsigned(index)]
        if step.search == state.searches:
            continue
        step.search = state.searches
        if step.distance > 0:
            end = step.later if way > 0 else step.sooner
            if step.reached_by != NONE:
                arc = arcs[unsigned(step.reached_by)]
                end = steps[unsigned(arc.tail + arc.head - index)].end
                end += arc.length if arc.head == index else -arc.length
            step.end = min(max(end, step.sooner), step.later)
        for outwards in (False, True):
            by = step.first_out if outwards else step.first_in
            while by != NONE:
                arc = arcs[unsigned(by)]
                neighbour = arc.head if outwards else arc.tail
                other = steps[unsigned(neighbour)]
                if other.search != state.searches and (arc.flow > 0 or outwards != (way > 0)):
                    room = step.distance if arc.flow > 0 else way * (step.end - other.end) - arc.length
                    room = max(room, step.distance)
                    if room < other.distance:
                        other.distance, other.reached_by = room, by
                        if room == step.distance:
                            other.next_reached, fixed = fixed, neighbour
                        else:
                            count = add_event(events, count, room, neighbour, by)
                by = arc.next_out if outwards else arc.next_in
