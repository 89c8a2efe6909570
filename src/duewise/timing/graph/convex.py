"""The best timing of a graph with convex costs and no calendar.

Straight costs are one flow problem. A curved cost is replaced by the straight pieces through some of its points, which
lie close together near the present end and further apart away from it. That problem is solved exactly, and the points
are drawn in round the new ends, until they are as close as floats allow. This is proximity scaling (Hochbaum and
Shanthikumar, J. ACM 37(4), 1990), but the arcs are never rounded. It takes about 30 flow problems, and only the costs'
values, so any function serves.
"""

import numpy as np

from duewise.jit import kernel
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import Pieces, offsets
from duewise.timing.chain import Chain
from duewise.timing.convex.curves import FARTHEST, HUGE, Curves
from duewise.timing.frame import falls_for_ever
from duewise.timing.graph.cold.blocks import move_blocks
from duewise.timing.graph.cold.forest import Forest
from duewise.timing.graph.cold.levels import solve_cold
from duewise.timing.graph.cold.start import first_trees
from duewise.timing.graph.cold.ties import pull_plan, round_forest, round_network
from duewise.timing.graph.graph import Graph
from duewise.timing.graph.network import Network, new_network

_POINTS = np.array([-32.0, -16, -8, -4, -2, -1, 0, 1, 2, 4, 8, 16, 32])
_SHRINK = 8
_FEW_STEPS = 600  # up to here, moving whole blocks would not repay compiling it


def solved_network(graph: Graph, costs: Pieces, start: Floats, latest: Floats) -> Network:
    """The steps' limits are those that the whole graph implies, so a search finds what holds a block close at hand."""
    size, (tail, head, length, _) = len(start), graph.arcs
    network = new_network(costs, np.zeros(size), graph.earliest, latest, len(tail), graph.frame.slack)
    network.ends[:], network.steps["pull"][:size] = start, -graph.rates
    if not solve_cold(network, graph.order, tail, head, length):
        falling = (costs.slope[costs.first[1:] - 1] < 0) & (latest == np.inf)
        falls_for_ever(graph.frame, graph.order[falling[graph.order]][-1])
    return network


def _best_ends(graph: Graph, costs: Pieces, wanted: Floats, latest: Floats, crumb: float) -> Floats:
    """From a feasible timing near the `wanted` ends, of which an infinite one follows its successors.

    The tie rule applies, and takes slopes that differ by up to `crumb` as equal.
    """
    if len(wanted) > _FEW_STEPS:
        forest = first_trees(graph, costs, wanted, latest)
        if move_blocks(forest, noise=1e-11 * np.abs(graph.rates).max()):
            round_forest(forest, crumb)
            return pull_plan(forest, graph.steps.is_last)
    start = np.maximum(graph.pushed(np.minimum(wanted, latest), later=False), graph.earliest)
    network = solved_network(graph, costs, start, latest)
    round_network(network, crumb)
    return pull_plan(Forest.of_solved(network, graph.order), graph.steps.is_last)


def time_straight(graph: Graph, costs: Pieces) -> Floats:
    """The start is nearly best in a quiet shop: all as late as can be, with no cost rising."""
    rises = np.minimum.reduceat(np.where(costs.slope > 0, costs.time, np.inf), costs.first[:-1])
    # A far due date often stands for "never", and the way back from it would round the times that matter.
    wanted = np.minimum(rises, graph.frame.start + 100 * graph.span)
    wanted = np.where(rises < np.inf, wanted, np.where(graph.steps.is_last, graph.earliest, np.inf))
    gentlest = _gentlest(np.concatenate([costs.lead, costs.slope, graph.rates]))
    return _best_ends(graph, costs, wanted, graph.latest, crumb=1e-10 * gentlest)


def _gentlest(slopes: Floats) -> float:
    """The least in size that is not 0, if there is one."""
    slopes = np.abs(slopes)
    return float(np.where(slopes > 0, slopes, slopes.max()).min())


def time_curved(graph: Graph) -> Floats:
    frame, low, size = graph.frame, graph.earliest, len(graph.steps)
    curves = Curves(frame, Chain(graph.every, low, np.zeros(size), graph.latest - low, np.zeros(size)))
    curves.scale = graph.span
    rounding = 1e-14 * _gentlest(graph.rates)
    bends = np.column_stack(frame.cost.window(size))
    end, reach, spacing, stalls, cost = low, 2 * graph.span, graph.span / 16, 0, np.inf
    while spacing > max(1e-15 * (abs(frame.start) + graph.span), 1e-14 * (end.max() - frame.start)):
        high = np.minimum(graph.latest, low + reach)
        points = np.column_stack([end[:, None] + spacing * _POINTS, low, high, np.where(np.isnan(bends), 0, bends)])
        points = np.sort(np.clip(points, low[:, None], high[:, None]), axis=1)
        values = curves.values_of(points.ravel(), np.repeat(graph.every, points.shape[1])).reshape(points.shape)
        model = _lower_hulls(curves, points, values, accuse=spacing > 1e-4 * graph.span)
        # The rounding of a tiny slope beside a waiting cost would carry steps along a flat cost, to the horizon.
        crumb = min(rounding, _gentlest(model.slope) / 4)
        before, end = end, _best_ends(graph, model, end, high, crumb)
        own = curves.values_of(end, graph.every)
        former, cost = cost, own.sum() + graph.waiting_cost(end)
        moved = np.abs(end - before).max()
        if len(at_horizon := np.flatnonzero((end >= low + 0.999 * reach) & (high < graph.latest))):
            if reach > FARTHEST * graph.span and graph.latest[at_horizon].max() == np.inf:
                falls_for_ever(frame, at_horizon[np.argmin((own - curves.values_of(low, graph.every))[at_horizon])])
            reach, spacing = 16 * reach, reach / 2
            continue
        stalls += not cost < former - 1e-14 * np.abs(own).sum()
        if moved <= 2 * spacing or stalls > 2:
            spacing, stalls = spacing / _SHRINK, 0
        elif moved > 31 * spacing and not stalls:
            spacing = min(moved / 4, 4 * spacing)
    _require_minimum(graph, curves, end)
    return end


def _require_minimum(graph: Graph, curves: Curves, end: Floats) -> None:
    """Refuse an end at which a cost such as exp(-C) stopped falling only because it grew too small to represent."""
    nearer = end - (end - graph.earliest) / 64
    fall = curves.values_of(nearer, graph.every) - curves.values_of(end, graph.every)
    for step in np.flatnonzero((fall > 0) & (fall < 1e-290) & (graph.latest == np.inf))[:1].tolist():
        falls_for_ever(graph.frame, step)


def _lower_hulls(curves: Curves, points: Floats, values: Floats, accuse: bool) -> Pieces:
    """Rounding makes points that lie close together look not quite convex. With `accuse`, these lie far apart."""
    size = len(points)
    kept, counts, bulge = np.empty(points.size, np.int64), np.empty(size, np.int64), np.zeros(points.shape)
    _find_hulls(points, values, kept, counts, bulge)
    if accuse:
        largest = np.abs(values).max(axis=1, keepdims=True)
        for step, at in np.argwhere((bulge > 1e-9 * largest) & (largest < HUGE))[:1].tolist():
            curves.not_convex(step, points[step, at])
    first = offsets(counts)
    time, value, last = points.ravel()[kept[: first[-1]]], values.ravel()[kept[: first[-1]]], first[1:] - 1
    with np.errstate(all="ignore"):
        slope = np.clip(np.append(np.diff(value) / np.diff(time), 0.0), -HUGE, HUGE)
    slope[last] = np.where(counts > 1, slope[last - 1], 0.0)
    return Pieces(first, time, value, value, slope, slope[first[:-1]])


@kernel
def _find_hulls(points: Floats, values: Floats, kept: Ints, counts: Ints, bulge: Floats) -> None:
    """Andrew's monotone chain on each row. `kept` gets flat positions, and `bulge` a point's height over a chord."""
    top, width = 0, points.shape[1]
    for row in range(len(points)):
        bottom, time, value = top, points[row], values[row]
        for at in range(width):
            if at and time[at] == time[at - 1]:
                continue
            while top - bottom > 1:
                left, middle = kept[top - 2] - row * width, kept[top - 1] - row * width
                arriving = (value[middle] - value[left]) / (time[middle] - time[left])
                leaving = (value[at] - value[middle]) / (time[at] - time[middle])
                if arriving < leaving:
                    break
                share = (time[at] - time[middle]) / (time[at] - time[left])
                bulge[row, middle] = (arriving - leaving) * (time[middle] - time[left]) * share
                top -= 1
            kept[top] = row * width + at
            top += 1
        counts[row] = top - bottom
