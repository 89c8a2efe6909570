"""Copies a network without what no plan of interest uses, and makes chosen orders appear exactly once in the copy.

Up to 64 orders are watched, one bit each. Every node knows which of them some path makes before and after it, and
which every path does. An arc goes if it would miss one or make one twice. Restoring "exactly once" for an order (the
sublimation of Tanaka and Fujikuma) splits each node by whether that order has been made.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from duewise.jit import helper, kernel
from duewise.model.arrays import Floats, Ints
from duewise.proof.grid.time_indexed import Grid
from duewise.proof.indices import signed, unsigned
from duewise.proof.network.dominance import interchangeable, run_is_dominated
from duewise.proof.network.graph import Network, Room, add_node, banned_by, reduced_cost, toll_of
from duewise.proof.network.labels import BEST, NOBODY, SECOND, VIA, avoiding, improve, put
from duewise.proof.pacing import WORK_PER_STEP

MOST_WATCHED = 63
_SOME, _EVERY = range(2)


class Sieve(NamedTuple):
    price: Floats
    limit: float
    bit: Ints  # by a node's `order`; 0 if it is not watched
    watched: int
    restored: int
    longest_run: int  # that is tested for dominance


class _Onward(NamedTuple):
    """What lies after each node of the old network."""

    labels: Floats
    orders: Ints


class _Scratch(NamedTuple):
    first_copy: Ints  # by old node
    before: Ints  # by new node: the orders made up to and including it
    tails: Ints  # of the arcs into the copies of one node
    run: Ints
    ends: Ints
    cursor: Ints
    stop: Ints
    room: Floats


def sieve_for(grid: Grid, price: Floats, limit: float, watched: Ints, restored: int, longest_run: int) -> Sieve:
    """A sieve that watches these orders, and restores the first `restored` of them."""
    bit = np.zeros(len(grid.length) + len(grid.idle) + 1, np.int64)
    bit[watched] = 1 << np.arange(len(watched))
    return Sieve(price, limit, bit, (1 << len(watched)) - 1, (1 << restored) - 1, longest_run)


def sift(grid: Grid, old: Network, sieve: Sieve, room: Room) -> Generator[None, None, Network | None]:
    """The copy, or None if it needs more room. The labels of `old` must be those of the sieve's prices."""
    count = len(old.order)
    onward = _Onward(np.empty((count, 4)), np.empty((count, 2), np.int64))
    steps = old.spans(4)
    for begin, end in steps:
        _clear(onward, begin, end)
        yield
    for begin, end in reversed(steps):
        _backward(old, sieve, onward, begin, end)
        yield
    new = Network.empty(room, old.toll, old.orders)
    run, ends, cursor, stop = np.empty((4, sieve.longest_run + 1), np.int64)
    before, tails = np.empty((room.nodes, 2), np.int64), np.empty(room.nodes, np.int64)
    scratch = _Scratch(np.zeros(count + 1, np.int64), before, tails, run, ends, cursor, stop, np.empty(len(run)))
    done = 0
    while done < count:
        done = _copy(grid, old, new, sieve, onward, scratch, done)
        if done < 0:
            return None
        yield
    return new.cut(scratch.first_copy[count])


@kernel
def _clear(onward: _Onward, begin: int, end: int) -> None:
    for node in range(begin, end):
        is_sink = node == len(onward.labels) - 1
        put(onward.labels, node, 0.0 if is_sink else np.inf, np.inf, NOBODY)
        onward.orders[node, _SOME], onward.orders[node, _EVERY] = 0, 0 if is_sink else -1


@kernel
def _backward(network: Network, sieve: Sieve, onward: _Onward, begin: int, end: int) -> None:
    labels, after = onward.labels, onward.orders
    for node in range(end - 1, begin - 1, -1):
        order = signed(network.order[node])
        bit, banned = sieve.bit[order], banned_by(network, order)
        if network.labels[node, BEST] + labels[node, BEST] > sieve.limit or after[node, _EVERY] & bit:
            labels[node, BEST] = np.inf
            continue
        own = reduced_cost(network, node, sieve.price)
        for arc in range(network.first[node], network.first[node + 1]):
            tail = unsigned(network.tail[arc])
            before = signed(network.order[tail])
            value = avoiding(labels, node, banned_by(network, before)) + own + toll_of(network, before, order)
            if avoiding(network.labels, tail, banned) + value <= sieve.limit:
                best, second, via = improve(
                    labels[tail, BEST], labels[tail, SECOND], labels[tail, VIA], value, float(order)
                )
                put(labels, tail, best, second, via)
                after[tail, _SOME] |= after[node, _SOME] | bit
                after[tail, _EVERY] &= after[node, _EVERY] | bit


@kernel
def _copy(grid: Grid, old: Network, new: Network, sieve: Sieve, onward: _Onward, scratch: _Scratch, begin: int) -> int:
    """Copy nodes for one step. Returns the next to copy, or -1 if there is no room."""
    first_copy, before, tails = scratch.first_copy, scratch.before, scratch.tails
    copy, work = first_copy[begin], 0
    for node in range(begin, len(old.order)):
        if work > WORK_PER_STEP:
            return node
        work += 2
        order, count = signed(old.order[node]), 0
        bit, banned = sieve.bit[order], banned_by(old, order)
        if onward.labels[node, BEST] < np.inf:
            missing = sieve.watched & ~(onward.orders[node, _SOME] | bit)
            coming = onward.orders[node, _EVERY] | bit
            spare = sieve.limit - reduced_cost(old, node, sieve.price)
            for arc in range(old.first[node], old.first[node + 1]):
                source = unsigned(old.tail[arc])
                work += 2
                for tail in range(first_copy[source], first_copy[source + 1]):
                    work += 4
                    previous = signed(new.order[tail])
                    room = (
                        spare - avoiding(onward.labels, node, banned_by(old, previous)) - toll_of(old, previous, order)
                    )
                    if (
                        avoiding(new.labels, tail, banned) > room
                        or missing & ~before[tail, _SOME]
                        or coming & before[tail, _EVERY]
                    ):
                        continue
                    if sieve.longest_run > 2 and banned >= 0:
                        scratch.run[0], scratch.ends[0] = order, old.tick[node]
                        tried = _first_sound_run(grid, new, sieve, scratch, tail, room)
                        work += 8 * abs(tried)
                        if tried < 0:
                            continue
                    tails[count] = tail
                    count += 1
        # The source is always copied, and the sink even when nothing reaches it.
        keep = node == 0 or node == len(old.order) - 1
        while count or keep:
            if copy == len(new.order) or new.first[copy] + count > len(new.tail):
                return -1
            state, arcs, left = before[tails[0], _EVERY] & sieve.restored if count else 0, signed(new.first[copy]), 0
            some, every = 0, -1 if count else 0
            for at in range(count):
                tail = tails[at]
                if before[tail, _EVERY] & sieve.restored == state:
                    new.tail[arcs] = tail
                    arcs += 1
                    some, every = some | before[tail, _SOME], every & before[tail, _EVERY]
                else:
                    tails[left] = tail
                    left += 1
            before[copy, _SOME], before[copy, _EVERY] = some | bit, every | bit
            add_node(new, copy, order, old.tick[node], old.cost[node], arcs, sieve.price)
            copy, work, count, keep = copy + 1, work + count + 16, left, False
        first_copy[node + 1] = copy
    return len(old.order)


@helper
def _first_sound_run(grid: Grid, network: Network, sieve: Sieve, scratch: _Scratch, tail: int, room: float) -> int:
    """Search back from `tail` for a run, ending in `scratch.run[0]`, that is cheap enough and not dominated.

    Returns the number of arcs tried, negated if there is no such run.
    """
    run, ends, cursor, rooms = scratch.run, scratch.ends, scratch.cursor, scratch.room
    depth, node, tried = 0, tail, 1
    while True:
        order = signed(network.order[node])
        if order >= network.orders or not interchangeable(grid, order, run[0]):
            return tried
        run[depth + 1], ends[depth + 1] = order, network.tick[node]
        sound = True
        for at in range(depth):
            sound &= run[at] != order
        if sound and not (depth and run_is_dominated(grid, run, ends, depth + 1)):
            depth += 1
            if depth + 1 == sieve.longest_run:
                return tried
            cursor[depth], scratch.stop[depth] = network.first[node], network.first[node + 1]
            rooms[depth] = room - reduced_cost(network, node, sieve.price)
        while True:
            while depth and cursor[depth] == scratch.stop[depth]:
                depth -= 1
            if not depth:
                return -tried
            node = signed(network.tail[cursor[depth]])
            cursor[depth] += 1
            tried += 1
            room = rooms[depth] - toll_of(network, network.order[node], run[depth])
            if avoiding(network.labels, node, run[depth]) <= room:
                break
