"""Copies a network without what no plan of interest uses, and makes chosen orders appear exactly once in the copy.

A backward pass finds the cheapest way on from each node, and a forward pass copies the arcs that can still lie on a
path within the limit. Up to 63 orders are watched, one bit each. Every node knows which of them some path makes before
and after it, and which every path does. An arc goes if it would miss one or make one twice. Restoring "exactly once"
for an order splits each node by whether that order has been made. It costs a few visits to each arc of the copy.

Reference: Tanaka and Fujikuma, Journal of Scheduling 15(3), 2012.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline, kernel, signed
from duewise.jit.records import Records, empty_records
from duewise.model.arrays import Floats, Ints
from duewise.proof.effort import WORK_PER_STEP
from duewise.proof.grid.time_indexed import Grid
from duewise.proof.network.dominance import interchangeable, run_is_dominated
from duewise.proof.network.graph import Capacity, Network, add_node, arc_cost, banned_by, reduced_cost
from duewise.proof.network.labels import NOBODY, Label, Labels, avoiding, improve, put, unsigned

MOST_WATCHED = 63


class Reduction(NamedTuple):
    """What a copy must keep, and what it tests."""

    multipliers: Floats
    limit: float
    bit: Ints  # by a node's `order`; 0 if it is not watched
    watched: int
    restored: int
    longest_run: int  # that is tested for dominance

    @classmethod
    def of(
        cls, grid: Grid, multipliers: Floats, limit: float, watched: Ints, restored: int, longest_run: int
    ) -> "Reduction":
        """One that watches these orders, and restores the first `restored` of them."""
        bit = np.zeros(len(grid.length) + len(grid.idle) + 1, np.int64)
        bit[watched] = 1 << np.arange(len(watched))
        return cls(multipliers, limit, bit, (1 << len(watched)) - 1, (1 << restored) - 1, longest_run)


class _Made:
    """The watched orders on one side of a node, as bits."""

    by_some_path: int
    by_every_path: int


class _Onward(NamedTuple):
    """What lies after each node of the old network."""

    labels: Labels
    made: Records[_Made]


class _Copies(NamedTuple):
    first: Ints  # by old node: its first copy
    made: Records[_Made]  # by new node: up to and including it
    tails: Ints  # of the arcs into the copies of the node in hand


class _Run(NamedTuple):
    """The stack of a depth-first search back from a node."""

    order: Ints
    end: Ints
    next_arc: Ints
    stop_arc: Ints
    slack: Floats


def reduce_network(
    grid: Grid, old: Network, reduction: Reduction, capacity: Capacity
) -> Generator[None, None, Network | None]:
    """The copy, or None if it needs more room. The labels of `old` must be those of the reduction's multipliers."""
    count, depth = len(old.order), reduction.longest_run + 1
    onward = _Onward(empty_records(Label, count), empty_records(_Made, count))
    steps = old.spans(4)
    for begin, end in steps:
        _clear(onward, begin, end)
        yield
    for begin, end in reversed(steps):
        _backward(old, reduction, onward, begin, end)
        yield
    new = Network.empty(capacity, old.arc_costs, old.orders)
    made, tails = empty_records(_Made, capacity.nodes), np.empty(capacity.nodes, np.int64)
    copies = _Copies(np.zeros(count + 1, np.int64), made, tails)
    order, end_tick, next_arc, stop_arc = np.empty((4, depth), np.int64)
    run, done = _Run(order, end_tick, next_arc, stop_arc, np.empty(depth)), 0
    while done < count:
        done = _copy(grid, old, new, reduction, onward, copies, run, done)
        if done < 0:
            return None
        yield
    return new.cut(copies.first[count])


@kernel
def _clear(onward: _Onward, begin: int, end: int) -> None:
    for node in range(begin, end):
        is_sink = node == len(onward.labels) - 1
        put(onward.labels, node, 0.0 if is_sink else np.inf, np.inf, NOBODY)
        onward.made[node].by_some_path, onward.made[node].by_every_path = 0, 0 if is_sink else -1


@kernel
def _backward(network: Network, reduction: Reduction, onward: _Onward, begin: int, end: int) -> None:
    labels, limit = onward.labels, reduction.limit
    for node in range(end - 1, begin - 1, -1):
        order, after = signed(network.order[node]), onward.made[node]
        bit, banned = reduction.bit[order], banned_by(network, order)
        if network.labels[node].best + labels[node].best > limit or after.by_every_path & bit:
            labels[node].best = np.inf
            continue
        own = reduced_cost(network, node, reduction.multipliers)
        for arc in range(network.first[node], network.first[node + 1]):
            tail = unsigned(network.tail[arc])
            before = signed(network.order[tail])
            value = avoiding(labels, node, banned_by(network, before)) + own + arc_cost(network, before, order)
            if avoiding(network.labels, tail, banned) + value <= limit:
                label = labels[tail]
                label.best, label.second, label.via = improve(label.best, label.second, label.via, value, float(order))
                onward.made[tail].by_some_path |= after.by_some_path | bit
                onward.made[tail].by_every_path &= after.by_every_path | bit


@kernel
def _copy(
    grid: Grid,
    old: Network,
    new: Network,
    reduction: Reduction,
    onward: _Onward,
    copies: _Copies,
    run: _Run,
    begin: int,
) -> int:
    """Copy nodes for one step. Returns the next to copy, or -1 if there is no room."""
    copy, work = copies.first[begin], 0
    for node in range(begin, len(old.order)):
        if work > WORK_PER_STEP:
            return node
        count, visits = 0, 0
        if onward.labels[node].best < np.inf:
            count, visits = _gather_tails(grid, old, new, reduction, onward, copies, run, node)
        work += visits + 2
        # The source is always copied, and the sink even when nothing reaches it.
        keep = node == 0 or node == len(old.order) - 1
        while count or keep:
            if copy == len(new.order) or new.first[copy] + count > len(new.tail):
                return -1
            work += count + 16
            count = _add_copy(old, new, reduction, copies, node, copy, signed(count))
            copy, keep = copy + 1, False
        copies.first[node + 1] = copy
    return len(old.order)


@inline
def _gather_tails(
    grid: Grid, old: Network, new: Network, reduction: Reduction, onward: _Onward, copies: _Copies, run: _Run, node: int
) -> tuple[int, int]:
    """List the new nodes that may come just before an old one. Returns their number, and the work done."""
    order, count, work = signed(old.order[node]), 0, 0
    bit, banned = reduction.bit[order], banned_by(old, order)
    needed = reduction.watched & ~(onward.made[node].by_some_path | bit)
    coming = onward.made[node].by_every_path | bit
    spare = reduction.limit - reduced_cost(old, node, reduction.multipliers)
    for arc in range(old.first[node], old.first[node + 1]):
        source = unsigned(old.tail[arc])
        work += 2
        for tail in range(copies.first[source], copies.first[source + 1]):
            work += 4
            before, made = signed(new.order[tail]), copies.made[tail]
            slack = spare - avoiding(onward.labels, node, banned_by(old, before)) - arc_cost(old, before, order)
            if avoiding(new.labels, tail, banned) > slack or needed & ~made.by_some_path or coming & made.by_every_path:
                continue
            if reduction.longest_run > 2 and banned >= 0:
                run.order[0], run.end[0] = order, old.tick[node]
                tried = _find_undominated_run(grid, new, reduction, run, tail, slack)
                work += 8 * abs(tried)
                if tried < 0:
                    continue
            copies.tails[count] = tail
            count += 1
    return count, work


@inline
def _add_copy(
    old: Network, new: Network, reduction: Reduction, copies: _Copies, node: int, copy: int, count: int
) -> int:
    """Copy a node for the tails that have made the same restored orders as the first. Returns how many are left."""
    tails, made, order = copies.tails, copies.made, signed(old.order[node])
    state = made[tails[0]].by_every_path & reduction.restored if count else 0
    arcs, left, some, every = signed(new.first[copy]), 0, 0, -1 if count else 0
    for at in range(count):
        tail = tails[at]
        if made[tail].by_every_path & reduction.restored == state:
            new.tail[arcs] = tail
            arcs += 1
            some, every = some | made[tail].by_some_path, every & made[tail].by_every_path
        else:
            tails[left] = tail
            left += 1
    made[copy].by_some_path, made[copy].by_every_path = some | reduction.bit[order], every | reduction.bit[order]
    add_node(new, copy, order, old.tick[node], old.cost[node], arcs, reduction.multipliers)
    return left


@helper
def _find_undominated_run(
    grid: Grid, network: Network, reduction: Reduction, run: _Run, tail: int, slack: float
) -> int:
    """Search back from `tail` for a run, ending in `run.order[0]`, that is cheap enough and not dominated.

    Returns the number of arcs tried, negated if there is no such run.
    """
    depth, node, tried = 0, tail, 1
    while True:
        order = signed(network.order[node])
        if order >= network.orders or not interchangeable(grid, order, run.order[0]):
            return tried
        run.order[depth + 1], run.end[depth + 1] = order, network.tick[node]
        distinct = True
        for at in range(depth):
            distinct &= run.order[at] != order
        if distinct and not (depth and run_is_dominated(grid, run.order, run.end, depth + 1)):
            depth += 1
            if depth + 1 == reduction.longest_run:
                return tried
            run.next_arc[depth], run.stop_arc[depth] = network.first[node], network.first[node + 1]
            run.slack[depth] = slack - reduced_cost(network, node, reduction.multipliers)
        # Move to the next predecessor that is cheap enough, backing up where there is none.
        while True:
            while depth and run.next_arc[depth] == run.stop_arc[depth]:
                depth -= 1
            if not depth:
                return -tried
            node = signed(network.tail[run.next_arc[depth]])
            run.next_arc[depth] += 1
            tried += 1
            slack = run.slack[depth] - arc_cost(network, network.order[node], run.order[depth])
            if avoiding(network.labels, node, run.order[depth]) <= slack:
                break
