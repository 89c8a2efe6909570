"""What a delay to each task would cost, for a plan that `passes.py` has timed.

Lateness presses back along the arcs that cause it, and earliness presses forwards. These pressures stand in for the
flows of the exact timing: they say which tasks are worth moving, and they price the edges of a window.

They also screen moves, most of which are bad. The change in the cost of lateness is about the sum, over the arcs that
carry pressure, of the pressure times the growth of the arc. Once the forward pass is beyond the tasks that moved, no
arc can shrink, so the sum so far is a lower bound, and the pass can stop early. Earliness, fees and calendars blur that
bound. So it gets a margin, which is learnt by timing a few of the screened moves in full.
"""

import numpy as np

from duewise.jit import helper, inline
from duewise.sequencing.shop.data import NONE, Shop, wall_time, worked
from duewise.sequencing.shop.sequences import Counts, Sequences

_AUDITED = 32  # one screened move in so many is timed in full
_LOST = 0.15  # the good moves that the screen may lose, for each that it lets through
_LEARNS = 0.005


@inline
def ready_at(shop: Shop, plan: Sequences, task: int) -> tuple[float, int]:
    """When the work could start at the earliest for its arcs, and the arc that says so."""
    ready, binding = -np.inf, NONE
    for arc in range(shop.tasks[task].first_in, shop.tasks[task].ins_end):
        time = plan.steps[shop.arcs[arc].before].early_wall + shop.arcs[arc].lag
        if time > ready:
            ready, binding = time, arc
    return ready, binding


@inline
def wanted_at(shop: Shop, plan: Sequences, task: int) -> tuple[float, int]:
    """When the work must end at the latest for its arcs, and the arc that says so."""
    wanted, binding = np.inf, NONE
    for out in range(shop.tasks[task].first_out, shop.tasks[task].outs_end):
        arc = shop.arcs_out[out]
        time = plan.steps[shop.arcs[arc].after].late_start - shop.arcs[arc].lag
        if time < wanted:
            wanted, binding = time, arc
    return wanted, binding


@helper
def trace_pressures(shop: Shop, plan: Sequences) -> None:
    """Also writes their sums to the plan, as its flows."""
    steps, size = plan.steps, len(plan.order)
    for arc in range(len(plan.arc_flow)):
        plan.arc_flow[arc] = 0.0
    for task in range(size):
        step, own = steps[task], plan.pressures[task]
        mode = shop.modes[step.mode]
        own.late = mode.late_rate * (step.early > mode.best_until + shop.slack)
        own.late += step.early > mode.latest + shop.slack
        step.flow, own.source, own.early = 0.0, NONE, -shop.tasks[task].wait_slope
    for at in range(size - 1, -1, -1):
        _press_back(shop, plan, plan.order[at])
    for at in range(size if shop.pulls else 0):
        _press_on(shop, plan, plan.order[at])


@inline
def _press_back(shop: Shop, plan: Sequences, task: int) -> None:
    step, own = plan.steps[task], plan.pressures[task]
    mode = shop.modes[step.mode]
    machine = shop.machines[mode.machine]
    own.safe_end, own.risk = max(mode.best_until, step.early), mode.late_rate
    if step.next != NONE and plan.pressures[step.next].safe_end - plan.steps[step.next].gap < own.safe_end:
        own.safe_end, own.risk = (
            plan.pressures[step.next].safe_end - plan.steps[step.next].gap,
            plan.pressures[step.next].risk,
        )
    for out in range(shop.tasks[task].first_out, shop.tasks[task].outs_end):
        link = shop.arcs[shop.arcs_out[out]]
        end = worked(shop, machine, plan.pressures[link.after].safe_start - link.lag)
        if end < own.safe_end:
            own.safe_end, own.risk = end, plan.pressures[link.after].risk
    own.safe_start = wall_time(shop, machine, own.safe_end - mode.work, 1.0)
    if own.late > 0:
        ready, arc = ready_at(shop, plan, task)
        by_arc = worked(shop, machine, ready) + mode.work
        if step.previous != NONE and plan.steps[step.previous].early + step.gap >= max(by_arc, mode.earliest):
            own.source, step.flow = step.previous, own.late
        elif arc != NONE and by_arc >= mode.earliest:
            own.source, plan.arc_flow[arc] = shop.arcs[arc].before, own.late
        if own.source != NONE:
            plan.pressures[own.source].late += own.late


@inline
def _press_on(shop: Shop, plan: Sequences, task: int) -> None:
    step, own = plan.steps[task], plan.pressures[task]
    mode = shop.modes[step.mode]
    if step.late < mode.best_from - shop.slack:
        own.early -= shop.costs.lead[step.mode]
    own.early = max(own.early, 0.0) * (step.late < mode.best_until)
    if own.early > 0:
        wanted, arc = wanted_at(shop, plan, task)
        by_arc = worked(shop, shop.machines[mode.machine], wanted)
        if step.next != NONE and plan.steps[step.next].late - plan.steps[step.next].gap <= by_arc:
            plan.steps[step.next].flow += own.early
            plan.pressures[step.next].early += own.early
        elif arc != NONE:
            plan.arc_flow[arc] += own.early
            plan.pressures[shop.arcs[arc].after].early += own.early


@inline
def _delay(shop: Shop, plan: Sequences, task: int) -> float:
    """By how much the move has put off a task's earliest end."""
    if task == NONE or not plan.steps[task].touched:
        return 0.0
    step, old = plan.steps[task], plan.saved[task]
    if step.machine == old.machine:
        return step.early - old.early
    return step.early - worked(shop, shop.machines[step.machine], old.early_wall)


@inline
def further_delay(shop: Shop, plan: Sequences, task: int) -> float:
    """The pressure on a task, times the growth of the arc that passes it on."""
    own = plan.pressures[task]
    return own.late * (_delay(shop, plan, task) - _delay(shop, plan, own.source)) if own.late else 0.0


@inline
def first_estimate(shop: Shop, plan: Sequences, last: int) -> float:
    """Of a move's change in cost, once the forward pass has reached the position of the `last` task that it changed."""
    estimate = 0.0
    for at in range(plan.counts.touched):
        task = plan.touched[at]
        step, old = plan.steps[task], plan.saved[task]
        estimate += step.setup_cost - old.setup_cost
        if step.next != old.next or step.rule != old.rule:
            estimate -= plan.pressures[task].early * shop.length
        if plan.position[task] <= last:
            estimate += further_delay(shop, plan, task)
    return estimate


@inline
def new_lateness(plan: Sequences, task: int) -> float:
    """What it costs at the least that a task with no pressure on it ends later than is safe."""
    own = plan.pressures[task]
    return 0.0 if own.late else own.risk * max(plan.steps[task].early - own.safe_end, 0.0)


@inline
def is_audited(counts: Counts) -> bool:
    counts.screened += 1
    return counts.screened % _AUDITED == 0


@inline
def learn(counts: Counts, excess: float) -> None:
    """Take note of a good move, whose estimate was too high by `excess` if the screen would have lost it."""
    if excess:
        counts.margin = max(counts.margin * (1 + _LEARNS * _AUDITED), excess / 4)
    else:
        counts.margin *= 1 - _LEARNS * _LOST
