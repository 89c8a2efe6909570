"""A stretch of a long plan, cut out as a small shop of its own.

The tasks that it waits for, and those that wait for it, come along as fixed tasks. Each of those costs what it would
cost the rest of the plan to give way: its flow, and more the further it is pushed. That is only a guess, so the whole
plan is timed before a change is kept.
"""

import numpy as np

from duewise.jit.records import Records
from duewise.model.arrays import Bools, Floats, Ints
from duewise.model.costs.pieces import Pieces, offsets
from duewise.model.plant.tasks import Precedence
from duewise.sequencing.shop.annealing import Walk
from duewise.sequencing.shop.building import hurry_limits, link
from duewise.sequencing.shop.data import NONE, Mode, typed
from duewise.sequencing.shop.sequences import Choices

_REACH = 1.5  # in typical durations: how far the flows hold
_NEAR, _FAR = (
    1.0,
    4.0,
)  # in typical late rates: what pushing the next task costs beyond its flow, within reach and beyond
_PULLED = 0.3  # and the share of that for pulling an earlier task forwards
_STIFF = 1e3


class Window:
    def __init__(self, whole: Walk, first: int, end: int, limits: Floats) -> None:
        """The free tasks from `first` to `end` in the list. `limits` has each task's latest possible end."""
        shop, plan, steps = whole.shop, whole.plan, whole.plan.steps
        self._span, free = slice(first, end), plan.order[first:end]
        inside = np.zeros(len(plan.order), bool)
        inside[free] = True
        before, after = shop.arcs["before"], shop.arcs["after"]
        arcs = np.flatnonzero(inside[before] | inside[after])
        neighbours = np.concatenate([steps["previous"][free], steps["next"][free]])
        queued = neighbours[neighbours != NONE]
        places = np.unique(plan.position[np.concatenate([free, queued, before[arcs], after[arcs]])])
        self._tasks = tasks = plan.order[places]
        is_fixed, mode = ~inside[tasks], steps["mode"][tasks]

        number = np.zeros(len(inside), np.int64)
        number[tasks] = np.arange(len(tasks))
        first_own = np.where(is_fixed, mode, shop.tasks["first_mode"][tasks])
        count = np.where(is_fixed, 1, shop.tasks["modes_end"][tasks] - first_own)
        first_mode = offsets(count)
        self._modes = np.repeat(first_own - first_mode[:-1], count) + np.arange(first_mode[-1])
        links = Precedence(
            number[before[arcs]], number[after[arcs]], shop.arcs["lag"][arcs], shop.arcs["wait_cost"][arcs]
        )
        own_tasks, own_arcs, arcs_out = link(first_mode, links, is_fixed)

        edge, edge_modes, is_later = tasks[is_fixed], first_mode[:-1][is_fixed], places[is_fixed] >= end
        modes = shop.modes[self._modes]
        modes["queues"][edge_modes] = np.isin(edge, queued)
        flow = _flows_across(whole, inside, arcs)[edge]
        costs = _give_way(whole, edge, is_later, flow, limits[edge], modes, edge_modes)
        source = np.arange(len(modes))
        source[edge_modes] = len(modes) + np.arange(len(edge))
        costs = typed(Pieces.join([shop.costs.take(self._modes), costs]).take(source))
        modes["hurry_to"] = hurry_limits(own_tasks, modes, own_arcs, costs)
        modes["hurry_to"][edge_modes] = np.inf
        breaks = shop.breaks._replace(work=shop.breaks.work[self._modes], shortest=shop.breaks.shortest[self._modes])
        self.shop = shop._replace(
            tasks=own_tasks, modes=modes, arcs=own_arcs, arcs_out=arcs_out, breaks=breaks, costs=costs
        )
        own_mode = first_mode[:-1] + mode - first_own
        self.choices = Choices(np.arange(len(tasks)), own_mode, steps["rule"][tasks] * ~is_fixed, steps["end"][tasks])

    def put_back(self, whole: Choices, own: Choices) -> Choices:
        """`whole` must list the tasks as it did when the window was cut, but for other windows."""
        free = own.order[~self.shop.tasks["fixed"][own.order]]
        tasks, joined = self._tasks[free], Choices._make(column.copy() for column in whole)
        joined.order[self._span], joined.mode[tasks] = tasks, self._modes[own.mode[free]]
        joined.rule[tasks], joined.end[tasks] = own.rule[free], own.end[free]
        return joined


def _flows_across(whole: Walk, inside: Bools, arcs: Ints) -> Floats:
    """By task: the flow between it and the tasks inside."""
    steps, links = whole.plan.steps, whole.shop.arcs[arcs]
    heads = np.flatnonzero((steps["previous"] != NONE) & (inside != inside[steps["previous"]]))
    ends = np.concatenate([heads, steps["previous"][heads], links["before"], links["after"]])
    flows = np.concatenate([np.tile(steps["flow"][heads], 2), np.tile(whole.plan.arc_flow[arcs], 2)])
    return np.bincount(ends, flows, len(inside)).astype(np.float64)


def _give_way(
    whole: Walk, edge: Ints, is_later: Bools, flow: Floats, limit: Floats, modes: Records[Mode], own: Ints
) -> Pieces:
    """Set the limits of the `own` modes of the tasks at a window's edges, and return their costs."""
    shop = whole.shop
    step, reach, rate = whole.plan.steps[edge], _REACH * shop.length, shop.rate
    end = step["end"]
    if not shop.pulls:  # then a task may be put off for nothing, until it holds up a late one
        end = np.where(is_later, whole.plan.pressures["safe_end"][edge], end)
    is_held = whole.is_exact | (end <= step["early"] + shop.slack)
    gain = np.maximum(flow - _NEAR * rate / 2, 0.0) * (is_later & is_held)
    soonest = np.where(is_later, end - reach * (gain > 0), np.maximum(step["early"], end - 4 * reach))
    modes["earliest"][own] = np.minimum(np.maximum(modes["earliest"][own], soonest), end)
    modes["latest"][own] = np.maximum(limit, end)
    modes["best_from"][own] = modes["best_until"][own] = np.where(gain > 0, end - reach, end)
    modes["late_rate"][own] = np.where(is_later, np.where(gain > 0, gain, _NEAR * rate), 0.0)
    modes["wall_costs"][own] = False
    zero, stiff = np.zeros(len(edge)), np.full(len(edge), _STIFF * rate)
    slopes = np.where(
        is_later,
        [zero, gain, flow + _NEAR * rate, flow + _FAR * rate],
        [-flow - _PULLED * _FAR * rate, -flow - _PULLED * _NEAR * rate, stiff, stiff],
    )
    value = reach * np.column_stack([-slopes[1], zero, slopes[2]]).ravel()
    time = (end[:, None] + reach * np.array([-1, 0, 1])).ravel()
    return Pieces(3 * np.arange(len(edge) + 1), time, value, value, slopes[1:].T.ravel(), slopes[0])
