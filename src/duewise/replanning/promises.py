"""When could a new order be delivered?

Every other order gets a deadline: its due, or its present end if that is later. The new order's end is the only cost.
It is first inserted into the present sequence, and then the whole shop is searched. The plan that is offered for a
date is the cheapest found, at the true costs, that keeps those deadlines and that date.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from duewise.model.costs.due_date import DueDateCost
from duewise.model.problem import Problem, instance_of, problem_of
from duewise.model.setups import Setups, without_costs
from duewise.plan import Plan
from duewise.replanning.draft import Draft
from duewise.replanning.insertion import NewOrder, inserted, table_with
from duewise.replanning.steps import Layout, Steps
from duewise.replanning.times import Times
from duewise.solve import optimize


class Promise(NamedTuple):
    end: float
    draft: Draft  # with the new order, due at that end
    resequenced: bool  # whether other work changes its sequence or machine
    proved: bool  # no earlier end is possible


def promises(draft: Draft, order: NewOrder, seconds: float = 6.0) -> list[Promise]:
    """The earliest end found that delays nobody; and, if that needs a new sequence, the earliest that does not."""
    steps, now, name = draft.steps, draft.plan.problem.start, order.id.strip()
    latest = zip(steps.names, np.maximum(steps.due, steps.end).tolist(), strict=True)
    limits = {step: limit for step, limit in latest if not np.isnan(limit)}
    real = draft.rules.read(table_with(draft, order, Times(draft.plan.problem).cell(steps.end.max())))
    kept = inserted(draft, _soonest(_limited(real, limits), name), now, seconds / 4)
    real = Draft.of(kept, draft.rules, problem=real).problem_in_sequence()
    free = optimize(_soonest(_limited(real, limits), name), time_limit=seconds / 2)
    proved = free.status == "optimal"
    if free.cost >= kept.cost - 1e-9 * (1 + kept.cost):
        return [Promise(*_offer(draft, order, kept, limits, 0), False, proved)]
    return [
        Promise(*_offer(draft, order, free, limits, seconds / 4), True, proved),
        Promise(*_offer(draft, order, kept, limits, 0), False, False),
    ]


def for_date(draft: Draft, order: NewOrder, due: str, offers: Sequence[Promise], seconds: float = 3.0) -> Draft:
    """The cheapest plan found with the order due when the customer wants it. It may make others late.

    The search starts from the best of an insertion and the sequences of `offers`, so it contradicts none of them.
    """
    wanted = Times(draft.plan.problem).due(due)
    problem = draft.rules.read(table_with(draft, order, due))
    plans = [inserted(draft, problem, wanted, seconds / 3)]
    plans += [_layout_of(offer.draft.steps, problem).timed(problem) for offer in offers]
    best = Draft.of(min(plans, key=lambda plan: plan.cost), draft.rules)
    plan = optimize(best.problem_in_sequence(), time_limit=2 * seconds / 3)
    return Draft.of(plan if plan.cost < best.plan.cost - 1e-9 else best.plan, draft.rules, plan.lower_bound)


def _offer(draft: Draft, order: NewOrder, plan: Plan, limits: dict[str, float], seconds: float) -> tuple[float, Draft]:
    """The promised end, and the plan's sequence at the true costs, improved for `seconds`."""
    steps, times = Steps(plan), Times(draft.plan.problem)
    last = steps.of_order(order.id.strip())[-1]
    end = times.next_minute(float(steps.end[last]))
    limits = limits | {steps.names[last]: end}
    real = draft.rules.read(table_with(draft, order, times.cell(end)))
    best = _layout_of(steps, real).timed(_limited(real, limits))
    if seconds:
        real = Draft.of(best, draft.rules, problem=real).problem_in_sequence()
        best = optimize(_limited(real, limits), time_limit=seconds)
    return end, Draft.of(best, draft.rules, problem=real)


def _layout_of(steps: Steps, problem: Problem) -> Layout:
    """The same sequences and machines, for a problem that has the same steps in other rows."""
    instance, modes = instance_of(problem), instance_of(problem).modes
    known = {name: task for task, name in enumerate(steps.names)}
    tasks = np.array([known[name] for name in instance.assign(None if modes is None else modes.given).ids])
    sequence = np.argsort(steps.place[tasks])
    if modes is None:
        return Layout(sequence, None)
    chosen = np.array(steps.machines, object)[tasks[modes.task]] == np.array(list(modes.names), object)[modes.machine]
    return Layout(sequence, np.flatnonzero(chosen))


def _limited(problem: Problem, limits: dict[str, float]) -> Problem:
    instance = instance_of(problem)
    deadline = np.minimum(instance.deadline, [limits.get(name, np.inf) for name in instance.ids])
    return problem_of(replace(instance, deadline=deadline))


def _soonest(problem: Problem, order: str) -> Problem:
    """The problem whose cost is the time until this order ends."""
    instance, size = instance_of(problem), len(problem)
    counted = (np.array(list(problem.ids), object) == order) & ~np.isnan(instance.cost.window(size)[1])
    setups, arcs = instance.setups, instance.precedence
    if isinstance(setups, Setups):
        setups = without_costs(setups)
    elif isinstance(setups, Mapping):
        setups = {machine: without_costs(own) for machine, own in setups.items()}
    return problem_of(
        replace(
            instance,
            cost=DueDateCost(np.full(size, instance.start), 0, counted.astype(float)).sized(size),
            setups=setups,
            precedence=arcs and arcs._replace(wait_cost=np.zeros(len(arcs.lag))),
            idle_cost=0.0,
            cost_clock="wall",
        )
    )
