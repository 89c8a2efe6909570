"""Chooses the timing algorithm that suits a graph's costs and calendars."""

from collections.abc import Callable

import numpy as np

from duewise.model.arrays import Floats
from duewise.model.costs.pieces import Pieces
from duewise.timing.convex.curves import HUGE, overflow_error
from duewise.timing.graph.convex import time_curved, time_straight
from duewise.timing.graph.graph import Graph
from duewise.timing.graph.nonconvex.descent import Descent
from duewise.timing.graph.nonconvex.proof import LeastCosts, best_on_lattice
from duewise.timing.timer import Timing


def best_timing(graph: Graph, start: Floats | None = None, out_of_time: Callable[[], bool] = lambda: False) -> Timing:
    """For a feasible graph. A timing that is not proved best is no dearer than the feasible timing `start`."""
    steps, frame = graph.steps, graph.frame
    if not len(steps):
        return Timing(np.zeros(0), steps.sunk, "none")
    if not steps.has_calendar and frame.convex_cost:
        return _priced(graph, _time_convex(graph), "flow")
    is_exact, own_start = frame.convex_cost and _has_one_clock(graph), graph.earliest
    if is_exact:
        own_start = graph.mended(_time_convex(graph))
    elif (costs := _convex_but_for_fees(graph)) and (start is None or not out_of_time()):
        own_start = graph.mended(time_straight(graph, costs))
        if not _pays_avoidable_fee(graph, costs, own_start):
            return _priced(graph, own_start, "flow")
    # Descents from two starts end in different places, and `check` would report a saving if its own were better.
    starts = [own_start] if start is None or is_exact else [graph.mended(start), own_start]
    descents = [Descent(graph, each, out_of_time) for each in starts]
    for descent in [] if is_exact else descents:
        descent.lower_the_cost()
    descent = min(descents, key=lambda descent: descent.cost)
    least, step = LeastCosts.of(graph), steps.step if steps.has_calendar else None
    if least is not None and not out_of_time() and (best := best_on_lattice(least, descent.end)) is not None:
        end = best if graph.price(best) <= descent.cost + 1e-12 * abs(descent.cost) else descent.end
        return _priced(graph, end, "cut")._replace(step=step)
    descent.settle_ties(swept=not is_exact)
    timing = _priced(graph, descent.end, "flow" if is_exact else "descent")
    return timing._replace(step=step, exact=is_exact or (least is not None and least.is_met_by(descent.end)))


def _time_convex(graph: Graph) -> Floats:
    return time_curved(graph) if graph.frame.pieces is None else time_straight(graph, graph.frame.pieces)


def _convex_but_for_fees(graph: Graph) -> Pieces | None:
    """The costs, if their slopes never fall and they jump only upwards. The flow problem sees the slopes alone."""
    costs = None if graph.steps.has_calendar else graph.frame.pieces
    if costs is None or (costs.after < costs.before).any() or (costs.slope < costs.slopes_before()).any():
        return None
    return costs if (costs.slope[costs.first[1:] - 1] >= 0).all() else None


def _pays_avoidable_fee(graph: Graph, costs: Pieces, end: Floats) -> bool:
    owner, beyond = costs.owners(), costs.time + graph.frame.slack
    return bool(((costs.after > costs.before) & (graph.earliest[owner] <= beyond) & (beyond < end[owner])).any())


def _has_one_clock(graph: Graph) -> bool:
    """Whether all machines share one calendar and nothing looks at the wall clock, so closed time can be ignored."""
    steps, calendars = graph.steps, [lane.calendar for lane in graph.steps.lanes]
    on_wall = steps.arcs.lag.any() or steps.wait_rates[0].any() or steps.instance.cost_clock == "wall"
    if on_wall or steps.shortest is not None or not steps.work.all() or (first := calendars[0]) is None:
        return False
    return all(each is not None and all(map(np.array_equal, each, first)) for each in calendars)


def _priced(graph: Graph, end: Floats, method: str) -> Timing:
    end = graph.mended(end)
    if not graph.steps.has_calendar:
        end = np.clip(graph.frame.cost.snap(end, graph.every, graph.frame.slack), graph.earliest, graph.latest)
    if not (cost := graph.price(end)) < HUGE:
        raise overflow_error(graph.frame, int(np.argmax(graph.own_costs(end))))
    return Timing(end, cost, method)
