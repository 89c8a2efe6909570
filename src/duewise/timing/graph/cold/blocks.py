"""Finds the best ends of a large graph with straight convex costs, by moving whole blocks.

A block is a tree of tight arcs, whose root holds what its slopes leave unbalanced. It moves as one, takes in the small
blocks that it meets, and stops when knots have taken up its pull or it meets a block that is too large to take in. Then
the pulls of all blocks that moved are passed to their roots together, and each arc whose flow runs out is cut. Merging
and cutting are those of the pseudoflow algorithm (Hochbaum, Operations Research 56(4), 2008), with moves in time added.

A move takes O(b log b) for b steps, so blocks are queued in levels by size, and a large one moves once for many small
ones that joined it. A block that is under way may grow past its level: stopping it there costs more moves. No bound on
the number of moves is known, so the work is limited and the caller needs a fallback.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import inline, kernel, signed, unsigned
from duewise.jit.prefetch import prefetch
from duewise.jit.records import Records, records
from duewise.model.arrays import Bools, Floats, Ints
from duewise.model.costs.pieces import Pieces
from duewise.timing.graph.cold.forest import Forest, Node
from duewise.timing.graph.events import LATER, SOONER, add_event, drop_event
from duewise.timing.graph.graph import Graph
from duewise.timing.graph.knots import choose_slope, fill_knots, next_slope, pass_knot, plus, room
from duewise.timing.graph.network import NONE

_SMALLEST, _GROWTH = 16, 8  # the most steps in a block at level 0, and the factor from one level to the next
_APPETITE = 3  # a block may grow by this factor at once, so a vain try costs little more than the move
_STRETCH = 2048  # steps that are begun together: few enough to stay in the processor's cache
_MOST_VISITS = 1000  # for each step, on average
_UNQUEUED = -2


class Tally:
    searches: int
    unsettled: int
    visits_left: int
    crumb: float  # a pull that may be only rounding


class Work(NamedTuple):
    block: Ints  # the link to each step that moves, after the link to its parent
    unsettled: Ints  # steps whose pull has yet to be passed to their root
    is_unsettled: Bools
    first_queued: Ints  # by level
    tally: Records[Tally]


def move_blocks(forest: Forest, graph: Graph, costs: Pieces, latest: Floats) -> bool:
    """From feasible ends and no flows. False if it gave up, or if the cost falls for ever."""
    order, size, sizes = graph.order, len(graph.order), [_SMALLEST]
    while sizes[-1] < size:
        sizes.append(_GROWTH * sizes[-1])
    tally = records(Tally, 1, visits_left=_MOST_VISITS * size, crumb=1e-11 * np.abs(graph.rates).max())
    block, unsettled = np.empty(2 * size + 2, np.int64), np.empty(size, np.int64)
    work = Work(block, unsettled, np.zeros(size, bool), np.full(len(sizes), NONE), tally)
    _begin(forest, fill_knots(forest.knots, costs), graph.earliest, np.array(latest), graph.rates, order)
    every_level = np.array(sizes)
    lower_levels = every_level[every_level <= _STRETCH]
    for first in range(0, size, _STRETCH):
        if not _move_all(forest, work, order[first : first + _STRETCH], lower_levels):
            return False
    return _move_all(forest, work, order[:0], every_level)


@kernel
def _begin(forest: Forest, first_knot: Ints, earliest: Floats, latest: Floats, rates: Floats, order: Ints) -> None:
    """The first trees: a step that wants to be later leans on a successor that is in its way."""
    nodes, links, knots = forest.nodes, forest.links, forest.knots
    for index in range(len(nodes)):
        node = nodes[index]
        node.earliest, node.latest, node.later_knot = earliest[index], latest[index], first_knot[index]
        node.slope, node.pull, node.next_queued = 0.0, -rates[index], _UNQUEUED
        choose_slope(knots, node)
    for index in order:
        node = nodes[unsigned(index)]
        _rest_on_knot(forest, node)
        for by in range(node.middle, node.stop if node.pull > 0 else node.middle):
            link = links[unsigned(by)]
            other, twin = nodes[unsigned(link.other)], links[unsigned(link.twin)]
            if other.end - link.offset <= node.end:
                link.flow, twin.flow, link.in_tree, twin.in_tree = node.pull, node.pull, True, True
                other.pull, node.pull, node.reached_by = plus(other.pull, node.pull), 0.0, link.twin
                break


@kernel
def _move_all(forest: Forest, work: Work, new: Ints, sizes: Ints) -> bool:
    """Queue the `new` steps, and go on until no block of these sizes has a pull."""
    tally, queues, levels = work.tally[0], work.first_queued, len(sizes)
    for at in range(len(new) - 1, -1, -1):
        if forest.nodes[unsigned(new[at])].pull:
            _enqueue(forest, work, new[at], signed(0))
    level, quiet = signed(0), 0
    while quiet < levels:
        following, queues[level] = queues[level], NONE
        quiet = quiet + 1 if following == NONE else 0
        while following != NONE:
            root, node = following, forest.nodes[unsigned(following)]
            following, node.next_queued = node.next_queued, _UNQUEUED
            is_due = node.pull != 0 and node.reached_by == NONE and not work.is_unsettled[unsigned(root)]
            if is_due and not _move_block(forest, work, root, sizes[level]):
                _enqueue(forest, work, root, level + 1)
            if tally.visits_left < 0:
                return False
        _settle(forest, work)
        level = (level + 1) % levels
    return True


@inline
def _rest_on_knot(forest: Forest, node: Node) -> None:
    """If a step is pulled against a knot or limit of its own, let that take up what it can."""
    if node.pull and node.end == (node.later if node.pull > 0 else node.sooner):
        choose_slope(forest.knots, node)


@inline
def _enqueue(forest: Forest, work: Work, index: int, level: int) -> None:
    node = forest.nodes[unsigned(index)]
    if node.next_queued == _UNQUEUED:
        node.next_queued, work.first_queued[level] = work.first_queued[level], index


@inline
def _unsettle(work: Work, index: int) -> None:
    if not work.is_unsettled[unsigned(index)]:
        work.unsettled[work.tally[0].unsettled], work.is_unsettled[unsigned(index)] = index, True
        work.tally[0].unsettled += 1


@inline
def _collect(forest: Forest, block: Ints, size: int, by: int, most: int) -> int:
    """Add the tree that a link leads to, or enough of it to pass `most` steps. Returns the block's new size."""
    block[unsigned(size)], at, size = by, size, size + 1
    while at < size <= most:
        arrival = forest.links[unsigned(block[unsigned(at)])]
        node, back = forest.nodes[unsigned(arrival.other)], arrival.twin
        for by in range(node.first, node.stop):
            block[unsigned(size)] = by
            prefetch(forest.nodes, forest.links[unsigned(by)].other)
            prefetch(forest.links, forest.links[unsigned(by)].twin)
            size += forest.links[unsigned(by)].in_tree & (by != back)  # no branch, as it could not be predicted
        at += 1
    return size


@inline
def _move_block(forest: Forest, work: Work, root: int, most: int) -> bool:
    """Move a tree the way that its root pulls. False, with nothing changed, if it has more than `most` steps.

    Each turn handles one event: the link `by` brings in the tree of the step `index`, or that step reaches a knot.
    """
    nodes, links, events, block, tally = forest.nodes, forest.links, forest.events, work.block, work.tally[0]
    index, by = root, len(links) - 1
    links[by].other, links[by].twin = root, NONE
    way = LATER if nodes[unsigned(root)].pull > 0 else SOONER
    size, count, moved, pull = signed(0), signed(0), 0.0, 0.0
    limit = np.inf  # a knot here can take the whole pull, so what lies beyond it is not listed
    tally.searches += 1
    while True:
        first = size
        if by == NONE:
            node = nodes[unsigned(index)]
            pull = pass_knot(forest.knots, node, way, pull)
            _unsettle(work, index)
            distance = node.distance + room(node, way)
            if distance < limit:
                count = add_event(events, count, max(distance, moved), index, by)
        else:
            allowed = _APPETITE * size if size else most
            size = _collect(forest, block, size, by, allowed)
            if size > allowed:
                if first == 0:
                    return False
                size, index, by = first, links[unsigned(by)].own, links[unsigned(by)].twin
                break
            if first:
                _set_in_tree(forest, signed(by), True)
            for at in range(first, size):
                member = signed(links[unsigned(block[unsigned(at)])].other)
                node = nodes[unsigned(member)]
                node.search, node.distance, node.reached_by = tally.searches, moved, block[unsigned(at)]
                if node.pull:
                    pull = plus(pull, way * node.pull)
                    _unsettle(work, member)
                distance = moved + max(room(node, way), 0.0)
                if distance < limit:
                    count = add_event(events, count, distance, member, signed(NONE))
                    if way * (next_slope(forest.knots, node, way) - node.slope) >= pull:
                        limit = distance
        by = NONE
        if pull <= 0:
            break
        if moved < limit:
            count = _list_obstacles(forest, block, first, size, count, way, limit)
        while count and events[0].arc != NONE and nodes[unsigned(events[0].step)].search == tally.searches:
            count = drop_event(events, count)
        if count == 0 and limit == np.inf:  # nothing resists
            nodes[unsigned(root)].pull = plus(nodes[unsigned(root)].pull, -way * pull)
            if pull > tally.crumb:
                tally.visits_left = -1  # give up: the cost may fall for ever
        if count == 0 or events[0].distance > limit:
            break
        index, by, moved = events[0].step, events[0].arc, events[0].distance
        count = drop_event(events, count)
    tally.visits_left -= size
    _shift(forest, block, size, way, moved)
    nodes[unsigned(root)].reached_by = NONE
    _hang(forest, index, by)
    return True


@inline
def _list_obstacles(forest: Forest, block: Ints, first: int, stop: int, count: int, way: float, limit: float) -> int:
    """Add the events at which the steps first:stop of the block meet others."""
    nodes, links, events, listed = forest.nodes, forest.links, forest.events, count
    for at in range(first, stop):
        node = nodes[unsigned(links[unsigned(block[unsigned(at)])].other)]
        for by in range(node.middle if way > 0 else node.first, node.stop if way > 0 else node.middle):
            link, event = links[unsigned(by)], events[unsigned(listed)]
            other = nodes[unsigned(link.other)]
            distance = node.distance + max(way * (other.end - node.end - link.offset), 0.0)
            event.distance, event.step, event.arc = distance, link.other, by
            listed += (other.search != node.search) & (distance < limit)
    while count < listed:
        event = events[unsigned(count)]
        count = add_event(events, count, event.distance, event.step, event.arc)
    return count


@inline
def _shift(forest: Forest, block: Ints, size: int, way: float, moved: float) -> None:
    """Each step is put against its parent, so that rounding does not pile up."""
    for at in range(size):
        link = forest.links[unsigned(block[unsigned(at)])]
        node = forest.nodes[unsigned(link.other)]
        if node.distance >= moved:
            break
        end = forest.nodes[unsigned(link.own)].end + link.offset if at else node.end + way * moved
        node.end = min(max(end, node.sooner), node.later)


@inline
def _set_in_tree(forest: Forest, by: int, in_tree: bool) -> None:
    link = forest.links[unsigned(by)]
    link.in_tree = forest.links[unsigned(link.twin)].in_tree = in_tree


@inline
def _hang(forest: Forest, index: int, by: int) -> None:
    """Make a step the top of its tree, below a link from another tree or as the root."""
    if by != NONE:
        _set_in_tree(forest, signed(by), True)
    while True:
        node = forest.nodes[unsigned(index)]
        above, node.reached_by = node.reached_by, by
        if above == NONE:
            break
        index, by = forest.links[unsigned(above)].own, forest.links[unsigned(above)].twin


@inline
def _settle(forest: Forest, work: Work) -> None:
    """Pass the pulls towards their roots, cut each arc whose flow runs out, and queue the roots that have any."""
    nodes, links, paths, tally = forest.nodes, forest.links, work.block, work.tally[0]
    tally.searches += 1
    size = 0
    for at in range(tally.unsettled):  # each path ends at an earlier one, and is stored from the top down
        index, low = work.unsettled[at], size
        work.is_unsettled[unsigned(index)] = False
        while nodes[unsigned(index)].search != tally.searches:
            node = nodes[unsigned(index)]
            node.search, paths[unsigned(size)], size = tally.searches, index, size + 1
            if node.reached_by != NONE:
                index = links[unsigned(node.reached_by)].own
        high = size - 1
        while low < high:
            paths[unsigned(low)], paths[unsigned(high)] = paths[unsigned(high)], paths[unsigned(low)]
            low, high = low + 1, high - 1
    tally.unsettled = 0
    for at in range(size - 1, -1, -1):
        node = nodes[unsigned(paths[unsigned(at)])]
        if node.reached_by != NONE:
            link = links[unsigned(node.reached_by)]
            sign, parent = 1.0 - 2.0 * link.outwards, nodes[unsigned(link.own)]
            change = max(sign * node.pull, -link.flow)
            link.flow = links[unsigned(link.twin)].flow = plus(link.flow, change)
            node.pull, parent.pull = plus(node.pull, -sign * change), plus(parent.pull, sign * change)
            if node.pull:
                _set_in_tree(forest, signed(node.reached_by), False)
                node.reached_by = NONE
        _rest_on_knot(forest, node)
        if node.pull:
            _enqueue(forest, work, paths[unsigned(at)], signed(0))
