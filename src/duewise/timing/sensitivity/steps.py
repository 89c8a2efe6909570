"""What one more unit of each step's duration costs, where steps wait for one another.

With straight convex costs, each step is lengthened in the solved flow problem, which is repaired and then undone, so
only its own block is looked at. Anything else is timed again in full. Where no timing can be proved best, there is an
estimate, which takes O(n) for each step.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from duewise.jit import kernel
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import Pieces
from duewise.model.errors import InfeasibleError, InputError
from duewise.model.instance import Instance
from duewise.timing.graph.convex import solved_network
from duewise.timing.graph.flow import retime
from duewise.timing.graph.graph import Graph
from duewise.timing.graph.network import NONE, Network, changing_step, keep, place, undo
from duewise.timing.graph.steps import OpenSteps
from duewise.timing.graph.timer import best_timing

_BATCH = 64


def step_rises(instance: Instance, sequence: Ints, out_of_time: Callable[[], bool]) -> Floats:
    """As `one_more_unit`. A difference of two costs means little unless both are proved least, so others are NaN."""
    rise = np.full(len(instance), np.nan)
    graph = _feasible_graph(instance, sequence)
    if graph is None:
        return np.full(len(instance), np.inf)
    steps, frame = graph.steps, graph.frame
    best = best_timing(graph, None, out_of_time)
    if not best.exact:
        raise InputError("With steps it needs a timing that is proved best, and this one is not.")
    if len(steps) and not steps.has_calendar and frame.convex_cost and frame.pieces is not None:
        rise[steps.tasks] = _by_flow(graph, frame.pieces, out_of_time)
    for task in sequence[np.isnan(rise[sequence])].tolist():
        if out_of_time():
            break
        if (longer := _with_longer(instance, sequence, task)) is None:
            rise[task] = np.inf
        elif (timing := best_timing(longer, best.end, out_of_time)).exact:
            rise[task] = timing.cost - best.cost
    return np.where(np.abs(rise) <= 1e-12 * abs(best.cost), 0.0, rise)


def estimated_rises(
    instance: Instance, sequence: Ints, wall_end: Floats, tasks: Ints, out_of_time: Callable[[], bool]
) -> Floats:
    """What one more unit of each of these `tasks` adds to the cost of this timing, if the others make room for it.

    Each figure is the cost of a feasible timing, less that of the given one: the work in the way is pushed later or
    sooner, whichever is cheaper. Infinite means that no timing is left, which is exact; NaN, that it was not reached.
    """
    graph = _feasible_graph(instance, sequence)
    if graph is None:
        return np.full(len(instance), np.inf)
    end = graph.mended(graph.steps.from_wall(wall_end))
    rise, cost = np.full(len(instance), np.nan), graph.price(end)
    for task in tasks.tolist():
        if out_of_time():
            break
        if (longer := _with_longer(instance, sequence, task)) is None:
            rise[task] = np.inf
            continue
        same_start = end + (graph.steps.tasks == task)
        timings = [longer.mended(each) for each in (same_start, end, longer.pushed(end, later=False))]
        rise[task] = min(map(longer.price, timings)) - cost
    return np.where(np.abs(rise) <= 1e-12 * abs(cost), 0.0, rise)


def _with_longer(instance: Instance, sequence: Ints, task: int) -> Graph | None:
    duration = instance.duration.copy()
    duration[task] += 1
    try:
        return _feasible_graph(replace(instance, duration=duration), sequence)
    except InputError:  # work pinned at a closing
        return None


def _feasible_graph(instance: Instance, sequence: Ints) -> Graph | None:
    try:
        graph = Graph(OpenSteps(instance), sequence)
    except InfeasibleError:
        return None
    return graph if graph.feasible else None


def _by_flow(graph: Graph, costs: Pieces, out_of_time: Callable[[], bool]) -> Floats:
    steps, frame, size = graph.steps, graph.frame, len(graph.steps)
    network = solved_network(graph, costs, graph.earliest, graph.latest)
    network.state["is_cold"] = False
    is_pinned = ~np.isnan(steps.instance.fixed_start[steps.tasks])
    latest = np.where(is_pinned, np.minimum(frame.latest + 1, steps.instance.deadline[steps.tasks]), graph.latest)
    rise = np.full(size, np.nan)
    for first in range(0, size, _BATCH):
        if out_of_time():
            break
        _lengthen(network, graph.rates, latest, first, min(first + _BATCH, size), rise)
    # At the same end the work starts a unit sooner, so both it and its machine wait that much less.
    waits = np.ones(size, bool)
    waits[graph.unstarted] = False
    return rise - steps.wait_rates[0] - frame.idle_cost * waits


@kernel
def _lengthen(network: Network, rates: Floats, latest: Floats, first: int, stop: int, rise: Floats) -> None:
    steps, state = network.steps, network.state[0]
    if first == 0:  # the network has yet to be priced
        for index in range(len(rates)):
            changing_step(network, index)
        retime(network)
        keep(network)
    for index in range(first, stop):
        earliest = steps[index].earliest + 1
        rise[index] = np.inf
        if earliest <= latest[index] + state.slack:
            place(network, index, 1.0, min(earliest, latest[index]), latest[index])
            rise[index] = retime(network) - state.kept_cost
            moved = state.changed_step
            while moved != NONE:
                rise[index] += rates[moved] * (steps[moved].end - steps[moved + len(rates)].end)
                moved = steps[moved].next_changed
            undo(network)
