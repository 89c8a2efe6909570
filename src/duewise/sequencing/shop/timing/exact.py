"""Times a shop at its best after each move, where costs are convex and machines never close.

It keeps a `Network` in step with the plan. That has a step for each task and then one for each machine's start; and
the shop's arcs, and then one into each task from the one before it on its machine.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline
from duewise.model.arrays import Floats
from duewise.model.costs.pieces import Pieces
from duewise.sequencing.shop.building import task_of_modes
from duewise.sequencing.shop.data import NONE, Shop
from duewise.sequencing.shop.sequences import Sequences, mark_changes
from duewise.sequencing.shop.straight_costs import flat_costs
from duewise.timing.graph import flow
from duewise.timing.graph.network import Network, connect, keep, new_network, place, undo


class Exact(NamedTuple):
    network: Network


def suits(shop: Shop) -> bool:
    """Also, each task must cost the same on every machine."""
    if not shop.pulls or len(shop.periods) or not shop.costs.convex().all():
        return False
    as_first = shop.costs.take(shop.tasks["first_mode"][task_of_modes(shop.tasks)])
    return all(map(np.array_equal, shop.costs, as_first))


def new_exact(shop: Shop, guess: Floats) -> Exact:
    """`guess` has an end for each task."""
    size, starts = len(shop.tasks), np.nan_to_num(shop.machines["start"], neginf=0.0)
    costs = Pieces.join([shop.costs.take(shop.tasks["first_mode"]), flat_costs(len(starts))])
    end = np.append(guess, starts)
    return Exact(new_network(costs, np.zeros(len(end)), end, end, len(shop.arcs) + size, shop.slack))


@helper
def retime(timing: Exact, shop: Shop, plan: Sequences, limit: float) -> float:
    """Time the plan after a move, and return the change in its cost."""
    network, size, before = timing.network, len(plan.order), timing.network.state[0].cost
    mark_changes(shop, plan, 0)
    is_first = plan.saved[plan.touched[0]].mode == NONE
    for at in range(len(shop.machines) if is_first else 0):
        start = network.steps[size + at].end
        place(network, size + at, 0.0, start, start)
    for at in range(len(shop.arcs) if is_first else 0):
        arc = shop.arcs[at]
        connect(network, at, arc.before, arc.after, arc.lag, arc.wait_cost, 0.0)
    for at in range(plan.counts.touched):
        task = plan.touched[at]
        step, old = plan.steps[task], plan.saved[task]
        mode = shop.modes[step.mode]
        if mode.earliest > mode.latest + shop.slack:
            return np.inf
        if step.mode != old.mode:
            place(network, task, mode.work, mode.earliest, mode.latest)
        same_setup = step.gap == old.gap and step.setup_cost == old.setup_cost
        if mode.queues and not (step.mode == old.mode and step.previous == old.previous and same_setup):
            machine = shop.machines[mode.machine]
            tail = size + mode.machine if step.previous == NONE else step.previous
            rate = machine.idle_cost if step.previous != NONE or machine.running else 0.0
            connect(network, len(shop.arcs) + task, tail, task, step.gap - mode.work, rate, step.setup_cost)
    cost = flow.retime(network)
    return cost - before if cost > -np.inf else np.inf


@inline
def finish(timing: Exact, kept: bool) -> None:
    if kept:
        keep(timing.network)
    else:
        undo(timing.network)


@helper
def trace(timing: Exact, shop: Shop, plan: Sequences) -> float:
    """Copy the times and flows to the plan, and add up its cost."""
    steps, arcs, cost = timing.network.steps, timing.network.arcs, 0.0
    for at in range(len(shop.arcs)):
        plan.arc_flow[at] = arcs[at].flow
        cost += arcs[at].cost
    for task in range(len(plan.order)):
        step, arc = plan.steps[task], arcs[len(shop.arcs) + task]
        step.end = step.end_wall = steps[task].end
        step.flow, step.early = arc.flow, -np.inf
        own = plan.pressures[task]
        own.safe_end, own.risk = step.end, arc.flow + shop.rate / 2
        if step.previous != NONE:
            plan.pressures[step.previous].early = arc.flow
        cost += steps[task].cost + arc.cost
    return cost
