"""Solves a large `Network` from cold without walking through a whole block for each of its steps.

In each round a step may look at only so many others. If that does not balance it, it holds its place and takes the
pulls of the steps near it, and the next round allows eight times as many. So pulls gather at fewer and fewer steps, and
a round takes about O(n). What remains at the top is a block that has far to go. It leaps: it moves as one until its
total slope is 0, without stopping where it should split. The parts that went too far are put right in the next rounds.
The last rounds are always exact moves, so none of this affects the result.
"""

import numpy as np

from duewise.jit import kernel, signed
from duewise.model.arrays import Floats, Ints
from duewise.timing.graph.events import LATER, SOONER, add_event, drop_event
from duewise.timing.graph.flow import balance, shift
from duewise.timing.graph.knots import choose_slope, pass_knot, plus, room
from duewise.timing.graph.network import NONE, Network, attach, changing_step, keep

_FEW_STEPS = 600
_FIRST_BUDGET, _GROWTH = 64, 8
_MOST_LEAPS = 24


def solve_cold(network: Network, order: Ints, tail: Ints, head: Ints, length: Floats) -> bool:
    """Connect arcs 0, 1, ..., which the ends must already keep, and find the best ends. False if there are none.

    It is quickest if `order` has each arc's tail before its head. No cost is worked out.
    """
    state, size = network.state, len(network.ends)
    pull, steps, leaps = network.steps["pull"], order, 0
    budget = _FIRST_BUDGET if size > _FEW_STEPS else np.inf
    state["is_cold"] = True
    while True:
        state["budget"] = budget
        is_bounded = _round(network, steps, tail, head, length)
        state["budget"], state["round"] = np.inf, state["round"] + 1
        steps, tail = steps[pull[steps] != 0], tail[:0]
        if not is_bounded or not len(steps):
            return is_bounded
        # Exact moves get further each time, so that they have the last word.
        if budget <= _FIRST_BUDGET * _GROWTH * 2**leaps or leaps == _MOST_LEAPS:
            budget *= _GROWTH
        else:
            _leap(network, steps, np.empty(size, np.int64))
            steps, budget, leaps = order[pull[order] != 0], _FIRST_BUDGET, leaps + 1


@kernel
def _round(network: Network, order: Ints, tail: Ints, head: Ints, length: Floats) -> bool:
    for index in range(len(tail)):
        arc = network.arcs[index]
        arc.tail, arc.head, arc.gap, arc.enforced = tail[index], head[index], length[index], True
        attach(network, index)
    for index in order:
        choose_slope(network.knots, changing_step(network, index))
    is_bounded = balance(network)
    keep(network)
    return is_bounded


@kernel
def _leap(network: Network, sources: Ints, block: Ints) -> None:
    """Move each source's block, and then pass the block's pulls back to the source as far as the flows allow."""
    steps, arcs, events, state = network.steps, network.arcs, network.events, network.state[0]
    first_search = state.searches
    for source in sources:
        last = steps[source]
        if last.search > first_search or last.pull == 0:
            continue
        way = LATER if last.pull > 0 else SOONER
        state.searches += 1
        count, size, moved, pull = add_event(events, signed(0), 0.0, source, signed(0)), 0, 0.0, 0.0
        while count:
            index, by, distance = events[0].step, events[0].arc, events[0].distance
            step = steps[index]
            if pull <= 0 and (distance > moved or by == NONE):
                break
            count = drop_event(events, count)
            if by == NONE:
                pull = pass_knot(network.knots, step, way, pull)
            elif step.search == state.searches:
                continue
            else:
                step.search, step.distance, step.next_reached = state.searches, distance, NONE
                step.reached_by = by if size else NONE
                if size:
                    last.next_reached = index
                last, block[size], size, pull = step, index, size + 1, pull + way * step.pull
                for outwards in (False, True):
                    by = step.first_out if outwards else step.first_in
                    while by != NONE:
                        arc = arcs[by]
                        neighbour = arc.head if outwards else arc.tail
                        if steps[neighbour].search != state.searches and (arc.flow > 0 or outwards == (way > 0)):
                            slack = max(way * (steps[neighbour].end - step.end) - arc.length, 0.0)
                            count = add_event(events, count, distance + slack * (arc.flow == 0), neighbour, by)
                        by = arc.next_out if outwards else arc.next_in
            moved = distance
            to_knot = step.distance + room(step, way)
            if to_knot < np.inf:
                count = add_event(events, count, max(to_knot, moved), index, signed(NONE))
        shift(network, source, way, moved)
        for at in range(size - 1, 0, -1):
            step = steps[block[at]]
            arc = arcs[step.reached_by]
            sign = -1.0 if arc.head == block[at] else 1.0
            change = max(sign * step.pull, -arc.flow)
            parent = steps[arc.tail + arc.head - block[at]]
            arc.flow, step.pull = plus(arc.flow, change), plus(step.pull, -sign * change)
            parent.pull = plus(parent.pull, sign * change)
