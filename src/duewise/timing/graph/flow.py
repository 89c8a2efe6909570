"""Finds the best ends of a `Network`, starting from the ends and flows that it has.

The problem is the dual of a minimum-cost flow. Ends are best when each step's slope is balanced by the flows on its
tight arcs. A step with an unbalanced pull moves that way, and takes along the steps that it pushes and those that lean
on it, until one of them reaches a knot whose change of slope takes up the pull. This is the paper's moving block, on a
graph; the block splits where an arc's flow runs out. Dijkstra's algorithm finds the order of these events, so the
whole is the method of successive shortest paths. A move takes O(b log b) for a block of b steps, and looks at no other.

A new arc that the ends break is given more and more flow, which pushes its two steps apart until it holds.
"""

import numpy as np

from duewise.jit import helper, inline, signed, unsigned
from duewise.timing.graph.events import LATER, SOONER, add_event, drop_event
from duewise.timing.graph.knots import knot_before, next_slope, plus, room, set_slope
from duewise.timing.graph.network import NONE, Arc, Network, changing_arc, changing_step, push_apart

_PATIENCE = 8


@inline
def _bottleneck(network: Network, index: int, way: float) -> float:
    """The most that the path from the search's source to a step can carry."""
    most = np.inf
    while network.steps[unsigned(index)].reached_by != NONE:
        arc = network.arcs[unsigned(network.steps[unsigned(index)].reached_by)]
        if (arc.head == index) != (way > 0):
            most = min(most, arc.flow)
        index = arc.tail + arc.head - index
    return most


@inline
def _augment(network: Network, index: int, way: float, amount: float) -> None:
    while network.steps[unsigned(index)].reached_by != NONE:
        arc = changing_arc(network, network.steps[unsigned(index)].reached_by)
        arc.flow = plus(arc.flow, amount if (arc.head == index) == (way > 0) else -amount)
        index = arc.tail + arc.head - index


@inline
def shift(network: Network, source: int, way: float, distance: float) -> None:
    """Move the steps that a search reached. Each is put against its neighbour, so that rounding does not pile up."""
    index = source
    while index != NONE and network.steps[unsigned(index)].distance < distance:
        step = changing_step(network, index)
        end = step.end + way * distance
        if index != source:
            arc = network.arcs[unsigned(step.reached_by)]
            end = network.steps[unsigned(arc.tail + arc.head - index)].end
            end += arc.length if arc.head == index else -arc.length
        step.end = min(max(end, step.sooner), step.later)
        index = step.next_reached


@helper
def _move(network: Network, source: int, way: float, pull: float, limit: float, partner: int) -> float:
    """Move a step and its block by at most `limit`, until `pull` is taken up or the block splits.

    Returns how much was taken up, which is infinite if nothing can ever give way. An infinite `pull` stops at the first
    resistance. The `partner` stays where it is and takes all that reaches it; with a `limit` of 0, it alone does.
    """
    steps, arcs, events, state = network.steps, network.arcs, network.events, network.state[0]
    state.searches += 1
    search, count, moved, taken = state.searches, signed(0), 0.0, 0.0
    last = steps[unsigned(source)]
    last.search, last.distance, last.reached_by, last.next_reached = search, 0.0, NONE, NONE
    waiting = source  # the first step of the block whose arcs have not been looked at
    while True:
        index = waiting
        if index == NONE:
            if count == 0 or events[0].distance >= limit:
                moved = limit if limit < np.inf else moved
                break
            index, by = events[0].step, events[0].arc
            step = steps[unsigned(index)]
            if by == NONE or step.search != search:
                moved = events[0].distance
            count = drop_event(events, count)
            if by != NONE:
                if step.search != search:
                    step.search, step.distance, step.reached_by, step.next_reached = search, moved, by, NONE
                    last.next_reached, last, waiting = index, step, index
                continue
        step = steps[unsigned(index)]

        # The step resists with a pull the other way, or at a knot.
        done, at_knot = False, waiting == NONE
        while not done and (limit > 0 or index == partner):
            to_knot = step.distance + room(step, way)
            steepest, holds = next_slope(network.knots, step, way), step.holds == state.round
            opposed = holds or way * step.pull < 0
            if not (opposed or at_knot or to_knot <= moved or index == partner):
                if to_knot < limit:
                    count = add_event(events, count, to_knot, index, signed(NONE))
                break
            capacity = np.inf if holds else -way * step.pull if opposed else way * (steepest - step.slope)
            most = _bottleneck(network, index, way)
            amount = most if index == partner else min(most, capacity, pull - taken)
            taken, at_knot = taken + amount, False
            done = index == partner or pull == np.inf or plus(most, -amount) == 0 or plus(pull, -taken) <= 0
            if amount < np.inf:
                _augment(network, index, way, amount)
                changing_step(network, index)
                if opposed or index == partner:
                    step.pull = plus(step.pull, way * amount)
                else:
                    set_slope(network.knots, step, step.slope + way * amount if plus(capacity, -amount) else steepest)
        state.left -= 1
        if done or state.left < 0:
            break
        if waiting == NONE:
            continue

        for outwards in (False, True):
            by = step.first_out if outwards else step.first_in
            while by != NONE:
                arc = arcs[unsigned(by)]
                neighbour = arc.head if outwards else arc.tail
                other = steps[unsigned(neighbour)]
                if other.search != search and arc.enforced and (arc.flow > 0 or outwards == (way > 0)):
                    slack = 0.0 if arc.flow > 0 else way * (other.end - step.end) - arc.length
                    if slack <= 0:
                        other.search, other.distance, other.reached_by, other.next_reached = search, moved, by, NONE
                        last.next_reached, last = neighbour, other
                    elif moved + slack < limit:
                        count = add_event(events, count, moved + slack, neighbour, by)
                by = arc.next_out if outwards else arc.next_in
        waiting = step.next_reached
    shift(network, source, way, moved)
    return taken


@inline
def _overlap(network: Network, arc: Arc) -> float:
    return arc.length - (network.steps[unsigned(arc.head)].end - network.steps[unsigned(arc.tail)].end)


@inline
def _enforce(network: Network, arc: Arc) -> bool:
    """Push an arc's two steps apart until it holds. False if they cannot be."""
    tail, head = network.steps[arc.tail], network.steps[arc.head]
    head_is_stuck, moves = False, 0
    while _overlap(network, arc) > network.state[0].slack:
        # A pull that parts the two is used first. Only then does the arc get more flow.
        way = SOONER if tail.pull < 0 or (head_is_stuck and head.pull <= 0) else LATER
        source, partner = (arc.head, arc.tail) if way > 0 else (arc.tail, arc.head)
        step, limit = network.steps[source], _overlap(network, arc)
        pull, was = way * step.pull if way * step.pull > 0 else np.inf, step.end
        moves += 1
        if moves % _PATIENCE == 0:
            # The two may be passing one small flow to and fro through a third step: look for a path between them.
            pull, limit = np.inf, 0.0
        taken = _move(network, source, way, pull, limit, partner)
        if taken == np.inf:
            if head_is_stuck or pull < np.inf or limit == 0:
                return False
            head_is_stuck = True
        elif taken:
            step.pull = plus(step.pull, -way * taken)
            if pull == np.inf:
                arc.flow += taken
                push_apart(network, arc, taken)
        elif limit and step.end == was:
            break  # the overlap is below what floats can tell apart
    arc.enforced = True
    return True


@inline
def _reprice(network: Network) -> float:
    """Bring the cost up to date with all that has changed."""
    steps, arcs, knots, state = network.steps, network.arcs, network.knots, network.state[0]
    rise, index = 0.0, state.changed_step
    while index != NONE:
        step = steps[unsigned(index)]
        at = knot_before(knots, step)
        knot, following = knots[unsigned(at)], knots[unsigned(at + 1)]
        nearer = knot if step.end - knot.time <= following.time - step.end else following
        cost = nearer.value + knot.after * (step.end - nearer.time)
        rise, step.cost = rise + (cost - step.cost), cost
        for outwards in (False, True):
            by = step.first_out if outwards else step.first_in
            while by != NONE:
                arc = arcs[unsigned(by)]
                if arc.rate:
                    changing_arc(network, by)
                by = arc.next_out if outwards else arc.next_in
        index = step.next_changed
    index = state.changed_arc
    while index != NONE:
        arc = arcs[unsigned(index)]
        cost = 0.0 if arc.tail == NONE else arc.fee - arc.rate * _overlap(network, arc)
        rise, arc.cost = rise + (cost - arc.cost), cost
        index = arc.next_changed
    state.cost += rise
    return state.cost


@helper
def retime(network: Network) -> float:
    """The least cost, after any changes.

    It is infinite if no ends keep the limits, or if the arcs make a circle that takes time (one that takes none is not
    noticed). It is minus infinity if it falls for ever. In both cases the network is of use again only after `undo`.
    """
    arcs, state = network.arcs, network.state[0]
    state.left = np.inf
    # Arcs that already hold come first, so that making room for the others does not break them.
    for broken_too in (False, True):
        index = state.changed_arc
        while index != NONE:
            arc = arcs[unsigned(index)]
            is_next = not arc.enforced and arc.tail != NONE and (broken_too or _overlap(network, arc) <= 0)
            if is_next and not _enforce(network, arc):
                return np.inf
            index = arc.next_changed
    return _reprice(network) if balance(network) else -np.inf


@helper
def balance(network: Network) -> bool:
    """Move the changed steps until none has a pull. False if the cost falls for ever."""
    steps, state = network.steps, network.state[0]
    index = state.changed_step
    while index != NONE:
        step, state.left = steps[unsigned(index)], state.budget
        while step.pull and step.holds != state.round:
            way = LATER if step.pull > 0 else SOONER
            taken = _move(network, index, way, way * step.pull, np.inf, signed(NONE))
            if state.left < 0:
                step.holds = state.round
            elif taken == 0:  # nothing resists it
                if step.pull > 1e-9 * _largest_force(network):
                    return False
                taken = way * step.pull
            step.pull = plus(step.pull, -way * taken)
        index = step.next_changed
    return True


@inline
def _largest_force(network: Network) -> float:
    """The size of the terms whose rounding may have left a pull that nothing resists."""
    largest = 0.0
    for index in range(len(network.arcs) >> 1):
        largest = max(largest, network.arcs[index].flow, network.arcs[index].rate)
    return largest
