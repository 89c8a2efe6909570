"""Longest paths in a graph with no circles: a topological order (Kahn), and passes forwards and backwards. All O(n)."""

from typing import NamedTuple

import numpy as np

from duewise.jit import kernel, unsigned
from duewise.model.arrays import Floats, Ints
from duewise.timing.chain import exact_sum
from duewise.timing.graph.clocks import Clocks, allowed, end_if_ready, wall_time, worked
from duewise.timing.graph.network import NONE


class Arcs(NamedTuple):
    """Precedences, and then the arcs between neighbours on a machine."""

    tail: Ints
    head: Ints
    length: Floats  # the least difference between the two ends, unless a calendar lies between them
    lag: Floats  # of the precedences


class Links(NamedTuple):
    """The arcs that arrive at each step, or those that leave it, as linked lists."""

    first: Ints
    next: Ints

    @classmethod
    def empty(cls, steps: int, arcs: int) -> "Links":
        return cls(np.full(steps, NONE), np.empty(arcs, np.int64))


@kernel
def sort_steps(arcs: Arcs, arriving: Links, leaving: Links, waiting: Ints, order: Ints) -> int:
    """Fills the links and the order, and returns how many steps that has: too few if there is a circle.

    `waiting` comes with the number of arcs that arrive at each step.
    """
    for arc in range(len(arcs.tail)):
        arriving.next[arc], arriving.first[arcs.head[arc]] = arriving.first[arcs.head[arc]], arc
        leaving.next[arc], leaving.first[arcs.tail[arc]] = leaving.first[arcs.tail[arc]], arc
    count = 0
    for step in range(len(order)):
        if waiting[step] == 0:
            order[count] = step
            count += 1
    done = 0
    while done < count:
        arc = leaving.first[order[done]]
        done += 1
        while arc != NONE:
            waiting[arcs.head[arc]] -= 1
            if waiting[arcs.head[arc]] == 0:
                order[count] = arcs.head[arc]
                count += 1
            arc = leaving.next[arc]
    return count


@kernel
def make_room(
    arcs: Arcs,
    links: Links,
    order: Ints,
    clocks: Clocks | None,
    shortest: Floats | None,
    later: bool,
    end: Floats,
    lost: Floats,
    held_by: Ints,
) -> None:
    """Move each end later (or sooner) by as little as the arcs and breaks need, and note the arc that held it.

    `lost` comes as zeros, and tallies the rounding along each path, which may be a hundred thousand steps long.
    """
    way, others = (1.0, arcs.tail) if later else (-1.0, arcs.head)
    for at in range(len(order)):
        step = order[unsigned(at if later else len(order) - 1 - at)]
        own, arc = unsigned(step), links.first[unsigned(step)]
        while arc != NONE:
            other = others[unsigned(arc)]
            if abs(end[unsigned(other)]) < np.inf:
                total, error = exact_sum(end[unsigned(other)], lost[unsigned(other)], way * arcs.length[unsigned(arc)])
                needed, error = exact_sum(total, 0.0, error)
                if clocks is not None and arc < len(arcs.lag):
                    wall = wall_time(clocks, other, end[other], not later) + way * arcs.lag[arc]
                    needed, error = end_if_ready(clocks, step, wall) if later else worked(clocks, step, wall), 0.0
                if way * (needed - end[own]) > 4e-16 * abs(needed):
                    end[own], lost[own], held_by[own] = needed, error, arc
            arc = links.next[unsigned(arc)]
        if clocks is not None and shortest is not None:
            end[step] = allowed(clocks, shortest, step, end[step], later)
