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
from duewise.model.arrays import Ints
from duewise.timing.graph.cold.bends import edge, rest_on_bend, slope_beyond, take_up
from duewise.timing.graph.cold.forest import (
    LEAVING,
    NO_SLOT,
    SLOTS,
    Forest,
    arrival,
    offset,
    owner,
    slot_of,
    toggle_tie,
)
from duewise.timing.graph.events import LATER, SOONER, add_event, drop_event
from duewise.timing.graph.knots import plus
from duewise.timing.graph.network import NONE

_SMALLEST, _GROWTH = 16, 8  # the most nodes in a block at level 0, and the factor from one level to the next
_APPETITE = 3  # a block may grow by this factor at once, so a vain try costs little more than the move
_STRETCH = 2048  # nodes that are begun together: few enough to stay in the processor's cache
_ROUNDS = 3  # through the levels, for each stretch: the next one would undo any finer balance
_MOST_VISITS = 1000  # for each node, on average


class Tally:
    searches: int
    unsettled: int
    visits_left: int
    noise: float


class Work(NamedTuple):
    block: Ints  # each node that moves, as the port to its parent, after that parent
    unsettled: Ints  # nodes whose pull has yet to be passed to their root
    first_queued: Ints  # by level
    tally: Records[Tally]


def move_blocks(forest: Forest, noise: float) -> bool:
    """False if it gave up, or if the cost falls for ever. A pull up to `noise` may be only rounding."""
    size, sizes = len(forest.step_of), [_SMALLEST]
    while sizes[-1] < size:
        sizes.append(_GROWTH * sizes[-1])
    tally = records(Tally, 1, visits_left=_MOST_VISITS * size, noise=noise)
    work = Work(np.empty(size + SLOTS, np.int64), np.empty(size, np.int64), np.full(len(sizes), NONE), tally)
    every_level = np.array(sizes)
    lower_levels = every_level[every_level <= _STRETCH]
    for first in range(0, size, _STRETCH):
        if not _move_all(forest, work, first, min(first + _STRETCH, size), lower_levels, _ROUNDS):
            return False
    return _move_all(forest, work, size, size, every_level, np.iinfo(np.int64).max)


@kernel
def _move_all(forest: Forest, work: Work, first: int, stop: int, sizes: Ints, rounds: int) -> bool:
    """Queue the nodes first:stop, and go on for so many rounds, or until no block of these sizes has a pull."""
    tally, queues, levels = work.tally[0], work.first_queued, len(sizes)
    for index in range(stop - 1, first - 1, -1):
        prefetch(forest.nodes, index)
        prefetch(forest.bends, forest.forces[unsigned(index)].bend)
        if forest.forces[unsigned(index)].pull:
            _enqueue(forest, work, index, signed(0))
    level, quiet = signed(0), 0
    while quiet < levels and rounds:
        following, queues[level] = queues[level], NONE
        quiet = quiet + 1 if following == NONE else 0
        while following != NONE:
            root, node, force = following, forest.nodes[unsigned(following)], forest.forces[unsigned(following)]
            following, node.is_queued = force.next_queued, False
            is_due = force.pull != 0 and node.up == NO_SLOT and not node.is_unsettled
            if is_due and not _move_block(forest, work, root, sizes[level]):
                _enqueue(forest, work, root, level + 1)
            if tally.visits_left < 0:
                return False
        _settle(forest, work)
        level = (level + 1) % levels
        rounds -= level == 0
    return True


@inline
def _enqueue(forest: Forest, work: Work, index: int, level: int) -> None:
    node, force = forest.nodes[unsigned(index)], forest.forces[unsigned(index)]
    if not node.is_queued:
        node.is_queued, force.next_queued, work.first_queued[level] = True, work.first_queued[level], index


@inline
def _unsettle(forest: Forest, work: Work, index: int) -> None:
    node, tally = forest.nodes[unsigned(index)], work.tally[0]
    if not node.is_unsettled:
        work.unsettled[unsigned(tally.unsettled)], node.is_unsettled = index, True
        tally.unsettled += 1


@inline
def _collect(forest: Forest, block: Ints, size: int, port: int, most: int) -> int:
    """Add the tree that has this port, or enough of it to pass `most` nodes. Returns the block's new size."""
    block[unsigned(size)], at, size, back = port, size, size + 1, 0
    while at < size <= most:
        port = block[unsigned(at)]
        node = forest.nodes[owner(port)]
        onwards = node.tied & ~(back << (port & 3))
        for slot in range(SLOTS):
            block[unsigned(size)] = node.twin[slot]
            prefetch(forest.nodes, node.twin[slot] >> 2)
            size += (onwards >> slot) & 1  # no branch, as it could not be predicted
        at, back = at + 1, 1
    return size


@inline
def _move_block(forest: Forest, work: Work, root: int, most: int) -> bool:
    """Move a tree the way that its root pulls. False, with nothing changed, if it has more than `most` nodes.

    Each turn handles one event: the tree of the node `index` is met at its `port`, or that node reaches a bend.
    """
    nodes, forces, events, block, tally = forest.nodes, forest.forces, forest.events, work.block, work.tally[0]
    index, port, up = root, SLOTS * root, signed(NO_SLOT)
    way = LATER if forces[unsigned(root)].pull > 0 else SOONER
    size, moving, count, moved, pull = signed(0), signed(0), signed(0), 0.0, 0.0
    limit = np.inf  # a bend here can take the whole pull, so what lies beyond it is not listed
    tally.searches += 1
    while True:
        first = size
        if port == NONE:
            node = nodes[unsigned(index)]
            passed = edge(node, way)
            pull = take_up(forest, index, way, pull)
            _unsettle(forest, work, index)
            distance = moved + way * (edge(node, way) - passed)
            if pull > 0 and distance < limit:
                count = add_event(events, count, distance, index, port)
        else:
            allowed = _APPETITE * size if size else most
            size = _collect(forest, block, size, port, allowed)
            if size > allowed and first == 0:
                return False
            if first:
                toggle_tie(nodes, port)
            if size > allowed:
                own = signed(nodes[unsigned(index)].twin[slot_of(port)])
                size, index, up = first, own >> 2, own & 3
                break
            for at in range(first, size):
                member = block[unsigned(at)]
                node, force = nodes[owner(member)], forces[owner(member)]
                if (node.is_unsettled | (node.up == NO_SLOT)) and force.pull:
                    pull = plus(pull, way * force.pull)
                    _unsettle(forest, work, member >> 2)
                node.search, node.up = tally.searches, member & 3
        if pull <= 0:
            break
        if moved < limit and first < size:
            listed = _list_events(forest, block[first:size], count, way, moved, limit)
            for at in range(count, listed):
                event = events[unsigned(at)]
                if event.distance < limit:
                    if event.arc == NONE:
                        force = forces[unsigned(event.step)]
                        if way * (slope_beyond(forest.bends, force, way) - force.slope) >= pull:
                            limit = event.distance
                    count = add_event(events, count, event.distance, event.step, event.arc)
        while count and events[0].arc != NONE and nodes[unsigned(events[0].step)].search == tally.searches:
            count = drop_event(events, count)
        if count == 0 and limit == np.inf:  # nothing resists
            forces[unsigned(root)].pull = plus(forces[unsigned(root)].pull, -way * pull)
            if pull > tally.noise:
                tally.visits_left = -1  # give up: the cost may fall for ever
        if count == 0 or events[0].distance > limit:
            break
        moving = size if events[0].distance > moved else moving
        index, port, moved = events[0].step, events[0].arc, events[0].distance
        count = drop_event(events, count)
    tally.visits_left -= size
    _shift(forest, block, moving, way * moved)
    nodes[unsigned(root)].up = NO_SLOT
    _hang(forest, index, up)
    return True


@inline
def _list_events(forest: Forest, members: Ints, count: int, way: float, moved: float, limit: float) -> int:
    """Write after the heap where these new members reach a bend or meet other nodes. Returns where that list stops."""
    nodes, events, ahead = forest.nodes, forest.events, LEAVING if way > 0 else 0
    for at in range(len(members)):
        index = members[at] >> 2
        node, event = nodes[unsigned(index)], events[unsigned(count)]
        distance = moved + max(way * (edge(node, way) - node.end), 0.0)
        event.distance, event.step, event.arc = distance, index, NONE
        count += distance < limit
        for side in range(2):
            twin, event = signed(node.twin[unsigned(ahead + side)]), events[unsigned(count)]
            other = nodes[owner(twin)]
            length = other.length[unsigned(twin & 1)] if way > 0 else node.length[side]
            distance = moved + max(way * (other.end - node.end) - length, 0.0)
            event.distance, event.step, event.arc = distance, twin >> 2, twin
            count += (other.search != node.search) & (distance < limit)
    return count


@inline
def _shift(forest: Forest, block: Ints, size: int, change: float) -> None:
    """Each node is put against its parent, so that rounding does not pile up."""
    nodes = forest.nodes
    for at in range(size):
        port = block[unsigned(at)]
        node = nodes[owner(port)]
        twin = signed(node.twin[slot_of(port)])
        end = nodes[owner(twin)].end - offset(nodes, port, twin) if at else node.end + change
        node.end = min(max(end, node.sooner), node.later)


@inline
def _hang(forest: Forest, index: int, up: int) -> None:
    """Make a node the top of its tree: below the node that the slot `up` leads to, or as the root."""
    while True:
        node = forest.nodes[unsigned(index)]
        above, node.up = node.up, up
        if above == NO_SLOT:
            break
        index, up = node.twin[unsigned(above)] >> 2, node.twin[unsigned(above)] & 3


@inline
def _settle(forest: Forest, work: Work) -> None:
    """Pass the pulls towards their roots, cut each arc whose flow runs out, and queue the roots that have any."""
    nodes, forces, paths, tally = forest.nodes, forest.forces, work.block, work.tally[0]
    tally.searches += 1
    size = 0
    for at in range(tally.unsettled):  # each path ends at an earlier one, and is stored from the top down
        index, low = work.unsettled[at], size
        nodes[unsigned(index)].is_unsettled = False
        while nodes[unsigned(index)].search != tally.searches:
            node = nodes[unsigned(index)]
            node.search, paths[unsigned(size)], size = tally.searches, index, size + 1
            prefetch(forces, index)
            if node.up != NO_SLOT:
                index = node.twin[unsigned(node.up)] >> 2
        high = size - 1
        while low < high:
            paths[unsigned(low)], paths[unsigned(high)] = paths[unsigned(high)], paths[unsigned(low)]
            low, high = low + 1, high - 1
    tally.unsettled = 0
    for at in range(size - 1, -1, -1):
        index = paths[unsigned(at)]
        node, force = nodes[unsigned(index)], forces[unsigned(index)]
        if node.up != NO_SLOT:
            port, twin = SLOTS * index + node.up, signed(node.twin[unsigned(node.up)])
            arrives, sign, parent = arrival(port, twin), (port & LEAVING) - 1.0, forces[owner(twin)]
            flows = forces[owner(arrives)].flow
            change = max(sign * force.pull, -flows[slot_of(arrives)])
            flows[slot_of(arrives)] = plus(flows[slot_of(arrives)], change)
            force.pull, parent.pull = plus(force.pull, -sign * change), plus(parent.pull, sign * change)
            if not force.pull:
                continue
            toggle_tie(nodes, port)
            node.up = NO_SLOT
        rest_on_bend(forest, index)
        if force.pull:
            _enqueue(forest, work, index, signed(0))
