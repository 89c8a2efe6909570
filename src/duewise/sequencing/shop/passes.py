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

from duewise.jit import helper, inline
from duewise.model.allowed_ends import first_allowed, last_allowed
from duewise.model.arrays import Floats
from duewise.sequencing.shop.data import NONE, Shop, breaks_of, cost_at, wall_time, worked
from duewise.sequencing.shop.sequences import Sequences, mark, mark_changes, touch

PULL, HOLD, RUSH = range(3)
_EARLY, _LATE, _PRICE, _NEW = 1, 2, 4, 8


class Passes(NamedTuple):
    pressure: Floats  # working space, by task


def new_passes(shop: Shop) -> Passes:
    return Passes(np.zeros(len(shop.tasks)))


@helper
def retime(timing: Passes, shop: Shop, plan: Sequences, limit: float) -> float:
    """Time the plan after a move, and return the change in its cost."""
    mark_changes(shop, plan, _EARLY | _LATE | _PRICE | _NEW)
    counts, stale, change = plan.counts, plan.stale, 0.0
    at = counts.low
    while at <= counts.high:
        if stale[at] & _EARLY:
            _time_early(shop, plan, plan.order[at], stale[at] & _NEW != 0)
        at += 1
    at = counts.high
    while shop.pulls and at >= counts.low:
        if stale[at] & _LATE:
            _time_late(shop, plan, plan.order[at], stale[at] & _NEW != 0)
        at -= 1
    at = counts.low
    while at <= counts.high:
        if stale[at]:
            change += _price(shop, plan, plan.order[at], stale[at] & _NEW != 0)
            stale[at] = 0
        at += 1
    return change


@inline
def _mark_followers(shop: Shop, plan: Sequences, task: int, what: int) -> None:
    mark(plan, plan.steps[task].next, what)
    for out in range(shop.tasks[task].first_out, shop.tasks[task].outs_end):
        mark(plan, shop.arcs[shop.arcs_out[out]].after, what)


@inline
def _ready(shop: Shop, plan: Sequences, task: int) -> tuple[float, int]:
    """When the work could start at the earliest for its arcs, and the arc that says so."""
    ready, binding = -np.inf, NONE
    for arc in range(shop.tasks[task].first_in, shop.tasks[task].ins_end):
        time = plan.steps[shop.arcs[arc].before].early_wall + shop.arcs[arc].lag
        if time > ready:
            ready, binding = time, arc
    return ready, binding


@inline
def _wanted(shop: Shop, plan: Sequences, task: int) -> tuple[float, int]:
    """When the work must end at the latest for its arcs, and the arc that says so."""
    wanted, binding = np.inf, NONE
    for out in range(shop.tasks[task].first_out, shop.tasks[task].outs_end):
        arc = shop.arcs_out[out]
        time = plan.steps[shop.arcs[arc].after].late_start - shop.arcs[arc].lag
        if time < wanted:
            wanted, binding = time, arc
    return wanted, binding


@inline
def _time_early(shop: Shop, plan: Sequences, task: int, is_new: bool) -> None:
    step = plan.steps[task]
    mode = shop.modes[step.mode]
    machine = shop.machines[mode.machine]
    ready = _ready(shop, plan, task)[0]
    free = machine.start
    if step.previous != NONE:
        before = plan.steps[step.previous]
        free = min(before.early, shop.modes[before.mode].latest)
    end = max(free + step.gap, worked(shop, machine, ready) + mode.work, mode.earliest)
    if step.rule == HOLD:
        end = max(end, mode.best_from)
    if shop.breaks.shortest[step.mode] > 0:
        end = first_allowed(breaks_of(shop, machine), step.mode, end)
    if end != step.early or is_new:
        touch(plan, task).early = end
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
        end = min(end, worked(shop, machine, _wanted(shop, plan, task)[0]))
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
        if mode.hurry_to < end and step.early < end:
            sooner = max(free + step.gap, worked(shop, machine, ready) + mode.work, step.early, mode.hurry_to)
            if shop.breaks.shortest[step.mode] > 0:
                sooner = first_allowed(breaks_of(shop, machine), step.mode, sooner)
            end = min(end, sooner)
            paid -= rate * (step.late_start - wall_time(shop, machine, end - mode.work, 1.0 if mode.work > 0 else -1.0))
        cost += paid
        if step.previous != NONE or (machine.running and mode.queues):
            cost += machine.idle_cost * (end - step.gap - free)
        end_wall = wall_time(shop, machine, end, -1.0)
        if end != step.end or is_new:
            _mark_followers(shop, plan, task, _PRICE)
    if end > mode.latest + shop.slack:
        cost += shop.miss_cost * (end - mode.latest)
    cost += cost_at(shop, step.mode, end_wall if machine.wall_costs else end)
    change, step.cost, step.end, step.end_wall = cost - step.cost, cost, end, end_wall
    return change


@helper
def trace(timing: Passes, shop: Shop, plan: Sequences) -> float:
    """Estimate the flows, and add up the cost. Lateness presses back along the arcs that cause it; earliness, forwards."""
    pressure, steps, size, cost = timing.pressure, plan.steps, len(plan.order), 0.0
    for arc in range(len(plan.arc_flow)):
        plan.arc_flow[arc] = 0.0
    for task in range(size):
        step = steps[task]
        mode = shop.modes[step.mode]
        cost += step.cost
        step.flow, pressure[task] = 0.0, mode.late_rate if step.early > mode.best_until + shop.slack else 0.0
        if step.early > mode.latest + shop.slack:
            pressure[task] += 1.0
    for at in range(size - 1, -1, -1):
        task = plan.order[at]
        if pressure[task] > 0:
            step = steps[task]
            mode, (ready, arc) = shop.modes[step.mode], _ready(shop, plan, task)
            by_arc = worked(shop, shop.machines[mode.machine], ready) + mode.work
            if step.previous != NONE and steps[step.previous].early + step.gap >= max(by_arc, mode.earliest):
                step.flow = pressure[task]
                pressure[step.previous] += pressure[task]
            elif arc != NONE and by_arc >= mode.earliest:
                plan.arc_flow[arc] = pressure[task]
                pressure[shop.arcs[arc].before] += pressure[task]
        pressure[task] = -shop.tasks[task].wait_slope
    for at in range(size if shop.pulls else 0):
        task = plan.order[at]
        step = steps[task]
        mode = shop.modes[step.mode]
        if step.late < mode.best_from - shop.slack:
            pressure[task] -= shop.costs.lead[step.mode]
        if pressure[task] > 0 and step.late < mode.best_until:
            wanted, arc = _wanted(shop, plan, task)
            by_arc = worked(shop, shop.machines[mode.machine], wanted)
            if step.next != NONE and steps[step.next].late - steps[step.next].gap <= by_arc:
                steps[step.next].flow += pressure[task]
                pressure[step.next] += pressure[task]
            elif arc != NONE:
                plan.arc_flow[arc] += pressure[task]
                pressure[shop.arcs[arc].after] += pressure[task]
    return cost


@inline
def finish(timing: Passes, keep: bool) -> None:
    """All that a move changed is in the plan's own journal."""
