"""The best timing in which each step takes one of a few given ends, for costs of any shape and any calendars.

There is one node for "step j ends at its k-th candidate or later", which costs the difference from the candidate
before. Every rule of the graph says that one such node implies another, so the best set of nodes is a closure, found
by a minimum cut (Möhring, Schulz, Stork and Uetz, Management Science 49(3), 2003). A closure is itself a timing
problem, with times from 0 to 1, so `flow.py` solves it.
"""

import numpy as np

from duewise.jit import kernel
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import Pieces, offsets
from duewise.timing.graph.cold.forest import Forest
from duewise.timing.graph.cold.levels import solve_cold
from duewise.timing.graph.cold.ties import pull_plan
from duewise.timing.graph.graph import Graph
from duewise.timing.graph.network import NONE, Network, new_network
from duewise.timing.graph.paths import Arcs


def cheapest_among(graph: Graph, owner: Ints, end: Floats, known: Floats, ties: bool) -> Floats:
    """Candidates come by `owner` and then by `end`, and include the feasible timing `known`.

    With `ties`, the timing is the one that the tie rule picks among the cheapest.
    """
    steps, size = graph.steps, len(end)
    first = offsets(np.bincount(owner))
    start, wall_end = steps.on_wall(end, owner)
    is_lowest = np.zeros(size, bool)
    is_lowest[first[:-1]] = True

    implied = np.full(int(np.diff(first)[graph.arcs.tail].sum()), NONE)
    implying, possible = np.full(len(implied), NONE), np.ones(size)
    count = _implications(graph.arcs, first, end, start, wall_end, graph.frame.slack, implying, implied, possible)
    above_second = np.flatnonzero(~is_lowest[1:] & ~is_lowest[:-1]) + 1
    tail, head = np.append(above_second, implying[:count]), np.append(above_second - 1, implied[:count])

    free = np.zeros(size)
    flat = Pieces(np.arange(size + 1), free, free, free, free, free)
    network = new_network(flat, free, is_lowest.astype(np.float64), np.maximum(possible, is_lowest), len(tail), 0.0)
    network.ends[:] = end <= known[owner] + graph.frame.slack
    order = np.argsort(np.argsort(graph.order)[owner], kind="stable")

    own = graph.frame.cost_at(steps.cost_time(end, wall_end), owner)
    own = np.minimum(own, 1e9 * (1 + np.abs(graph.own_costs(known)).sum()))  # overflow must not drown the rest
    arriving, leaving = steps.wait_rates
    rises = [_rise(own), arriving[owner] * _rise(start), -leaving[owner] * _rise(wall_end)]
    rises.append(graph.idle_rates[owner] * _rise(end))
    network.steps["pull"][:size] = pull = np.where(is_lowest, 0.0, -np.sum(rises, axis=0))
    none = np.zeros(len(tail))
    solve_cold(network, order, tail, head, none)
    if ties:
        _hold_the_best(network, 1e-11 * float(np.abs(pull).max()))
        closed = _rise(wall_end - start) * ~is_lowest
        network.steps["pull"][:size] = closed = np.where(np.abs(closed) > 4 * graph.frame.slack, -closed, 0.0)
        solve_cold(network, order, tail[:0], head[:0], none)
        _hold_the_best(network, 1e-11 * float(np.abs(closed).max()))
        solve_cold(network, order, tail[:0], head[:0], none)
        network.ends[:] = pull_plan(Forest.of_solved(network, order), steps.is_last[owner])
    return end[first[:-1] + np.bincount(owner, network.ends).astype(np.int64) - 1]


def _rise(values: Floats) -> Floats:
    return np.diff(values, prepend=values[0])


def _hold_the_best(network: Network, rounding: float) -> None:
    """Leave a network with no costs, whose only timings are the best ones of the network that it was."""
    steps = network.steps[: len(network.ends)]
    held = np.abs(steps["slope"]) > rounding
    steps["earliest"][held] = steps["latest"][held] = network.ends[held]
    steps["slope"] = 0.0
    network.flows[:] = np.where(network.flows > rounding, np.inf, 0.0)


@kernel
def _implications(
    arcs: Arcs,
    first: Ints,
    end: Floats,
    start: Floats,
    wall_end: Floats,
    slack: float,
    implying: Ints,
    implied: Ints,
    possible: Floats,
) -> int:
    """Lists the pairs of candidates in which the first forces the second, and returns their number."""
    count = 0
    for arc in range(len(arcs.tail)):
        tail, head, on_wall = arcs.tail[arc], arcs.head[arc], arc < len(arcs.lag)
        fits, times = first[head], start if on_wall else end
        for candidate in range(first[tail], first[tail + 1]):
            needed = (wall_end[candidate] + arcs.lag[arc] if on_wall else end[candidate] + arcs.length[arc]) - slack
            before = fits
            while fits < first[head + 1] and times[fits] < needed:
                fits += 1
            if fits == first[head + 1]:
                possible[candidate] = 0.0
            elif fits > before:
                implying[count], implied[count] = candidate, fits
                count += 1
    return count
