"""Times any shop quickly, though not always at its best: calendars, fees and rules on breaks included.

1. Forwards: each task's earliest end.
2. Backwards: each task as late as it can be, without making anything later than both its due date and its earliest end.
3. Forwards: tasks that gain more by not waiting than they lose by being early go back again, and all are priced.

That is exact where no cost falls, and close where lateness costs much more than earliness. For the rest, the search
sets a task's `rule`: `HOLD` lets it make others late rather than be early, and `RUSH` puts it at its earliest end. Each
pass visits only the tasks whose neighbours have changed. A missed deadline is charged, and then taken to have been met,
so that it is not charged again further on (the time warp of Vidal, Crainic, Gendreau and Prins, 2013).
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import inline
from duewise.model.allowed_ends import first_allowed, last_allowed
from duewise.sequencing.shop.data import NONE, Shop, breaks_of, cost_at, end_after, wall_time, worked
from duewise.sequencing.shop.sequences import Sequences, mark, mark_changes, touch
from duewise.sequencing.shop.timing.pressures import (
    first_estimate,
    further_delay,
    is_audited,
    learn,
    new_lateness,
    ready_at,
    trace_pressures,
    wanted_at,
)

PULL, HOLD, RUSH = range(3)
_EARLY, _LATE, _PRICE, _NEW = 1, 2, 4, 8


class Passes(NamedTuple):
    """It needs nothing beyond the plan. Kernels choose the timing by this type."""

    unused: bool = True


@inline
def retime(timing: Passes, shop: Shop, plan: Sequences, limit: float) -> float:
    """Time the plan after a move, and return the change in its cost; or infinity, if that looks far above `limit`."""
    mark_changes(shop, plan, _EARLY | _LATE | _PRICE | _NEW)
    counts, stale = plan.counts, plan.stale
    at, last_new, excess, estimate, base = counts.low, counts.high, 0.0, 0.0, 0.0
    while at <= counts.high:
        if stale[at] & _EARLY:
            task = plan.order[at]
            _time_early(shop, plan, task, stale[at] & _NEW != 0)
            if at >= last_new and not excess:
                if at == last_new:
                    estimate = base = first_estimate(shop, plan, at)
                else:
                    estimate += further_delay(shop, plan, task)
                most = max(estimate, base + new_lateness(plan, task) * (at > last_new))
                if most > limit + counts.margin:
                    excess = most - limit
                    if not is_audited(counts):
                        for place in range(counts.low, counts.high + 1):
                            stale[place] = 0
                        return np.inf
        at += 1
    at = counts.high
    while shop.pulls and at >= counts.low:
        if stale[at] & _LATE:
            _time_late(shop, plan, plan.order[at], stale[at] & _NEW != 0)
        at -= 1
    at, change = counts.low, 0.0
    while at <= counts.high:
        if stale[at]:
            change += _price(shop, plan, plan.order[at], stale[at] & _NEW != 0)
            stale[at] = 0
        at += 1
    if change <= limit and change:
        learn(counts, excess)
    return change


@inline
def _mark_followers(shop: Shop, plan: Sequences, task: int, what: int) -> None:
    mark(plan, plan.steps[task].next, what)
    for out in range(shop.tasks[task].first_out, shop.tasks[task].outs_end):
        mark(plan, shop.arcs[shop.arcs_out[out]].after, what)


@inline
def _time_early(shop: Shop, plan: Sequences, task: int, is_new: bool) -> None:
    step = touch(plan, task)
    mode = shop.modes[step.mode]
    machine = shop.machines[mode.machine]
    ready = ready_at(shop, plan, task)[0]
    free = machine.start
    if step.previous != NONE:
        before = plan.steps[step.previous]
        free = min(before.early, shop.modes[before.mode].latest)
    end = max(free + step.gap, end_after(shop, machine, mode.work, ready), mode.earliest)
    if step.rule == HOLD:
        end = max(end, mode.best_from)
    if shop.breaks.shortest[step.mode] > 0:
        end = first_allowed(breaks_of(shop, machine), step.mode, end)
    if end != step.early or is_new:
        step.early = end
        step.early_wall = wall_time(shop, machine, min(end, mode.latest), -1.0)
        _mark_followers(shop, plan, task, _EARLY)
        plan.stale[plan.position[task]] |= _LATE


@inline
def _time_late(shop: Shop, plan: Sequences, task: int, is_new: bool) -> None:
    step = plan.steps[task]
    mode = shop.modes[step.mode]
    machine = shop.machines[mode.machine]
    end = -np.inf if step.rule == RUSH else mode.best_until
    if end > step.early:
        end = min(end, worked(shop, machine, wanted_at(shop, plan, task)[0]))
        if step.next != NONE:
            end = min(end, plan.steps[step.next].late - plan.steps[step.next].gap)
        if shop.breaks.shortest[step.mode] > 0:
            end = last_allowed(breaks_of(shop, machine), step.mode, end)
    end = max(end, step.early)
    if end != step.late or is_new:
        touch(plan, task).late = end
        step.late_start = wall_time(shop, machine, end - mode.work, 1.0 if mode.work > 0 else -1.0)
        mark(plan, step.previous, _LATE)
        for arc in range(shop.tasks[task].first_in, shop.tasks[task].ins_end):
            mark(plan, shop.arcs[arc].before, _LATE)


@inline
def _price(shop: Shop, plan: Sequences, task: int, is_new: bool) -> float:
    step = touch(plan, task)
    mode = shop.modes[step.mode]
    machine = shop.machines[mode.machine]
    end, end_wall, cost = step.early, step.early_wall, step.setup_cost
    if shop.pulls:
        end, ready, rate, paid = step.late, -np.inf, 0.0, 0.0
        for at in range(shop.tasks[task].first_in, shop.tasks[task].ins_end):
            arc = shop.arcs[at]
            time = plan.steps[arc.before].end_wall + arc.lag
            ready, rate, paid = max(ready, time), rate + arc.wait_cost, paid + arc.wait_cost * (step.late_start - time)
        free = machine.start if step.previous == NONE else plan.steps[step.previous].end
        if mode.hurry_to < end and step.early < end and mode.work > 0:
            sooner = max(free + step.gap, worked(shop, machine, ready) + mode.work, step.early, mode.hurry_to)
            if shop.breaks.shortest[step.mode] > 0:
                sooner = first_allowed(breaks_of(shop, machine), step.mode, sooner)
            end = min(end, sooner)
            paid -= rate * (step.late_start - wall_time(shop, machine, end - mode.work, 1.0))
        cost += paid
        if step.previous != NONE or (machine.running and mode.queues):
            cost += machine.idle_cost * (end - step.gap - free)
        end_wall = wall_time(shop, machine, end, -1.0)
        if end != step.end or is_new:
            _mark_followers(shop, plan, task, _PRICE)
    if end > mode.latest + shop.slack:
        cost += shop.miss_cost * (end - mode.latest)
    cost += cost_at(shop, step.mode, end_wall if mode.wall_costs else end)
    change, step.cost, step.end, step.end_wall = cost - step.cost, cost, end, end_wall
    return change


@inline
def trace(timing: Passes, shop: Shop, plan: Sequences) -> float:
    """Estimate the flows, and add up the cost."""
    trace_pressures(shop, plan)
    cost = 0.0
    for task in range(len(plan.order)):
        cost += plan.steps[task].cost
    return cost


@inline
def finish(timing: Passes, keep: bool) -> None:
    """All that a move changed is in the plan's own journal."""
