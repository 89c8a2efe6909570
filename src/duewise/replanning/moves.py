"""Moves a step to another place or machine, and times the whole shop again."""

from itertools import pairwise

import numpy as np

from duewise.files.notes import quoted
from duewise.model.errors import InfeasibleError, InputError
from duewise.model.wording import listing
from duewise.replanning.draft import Draft
from duewise.replanning.steps import Layout, Steps


def move(draft: Draft, step: str, machine: str, place: int) -> Draft:
    """`place` counts the machine's other steps that come before it.

    A step that passes others of its order in time would hold up their machines. So they are taken along, if that
    costs less.

    Raises:
        InputError: if the step is pinned, or may not run on that machine.
        InfeasibleError: if no timing of the new sequence keeps every rule.
    """
    steps = draft.steps
    task = steps.task(step)
    if steps.is_stop[task]:
        raise InputError(f"{step} is a time when the machine is down. Select it to change its start or length.")
    if steps.begun[task]:
        raise InputError(f"{step} has begun, so it cannot move.")
    if steps.pinned[task]:
        raise InputError(f"{step} is pinned. Unpin it first.")
    alone, plans, refusals = _moved(steps, task, machine, place), [], []
    for layout in filter(None, (alone, _with_its_order(steps, task, machine, place, alone))):
        try:
            plans.append(layout.timed(draft.plan.problem))
        except (InfeasibleError, InputError) as error:
            refusals.append(error)
    if not plans:
        raise refusals[0]
    return Draft.of(min(plans, key=lambda plan: plan.cost), draft.rules, draft.plan.lower_bound)


def taken_along(before: Draft, after: Draft, step: str) -> list[str]:
    """The other steps of the moved step's order that have changed their place."""

    def ahead_of(steps: Steps, other: int) -> list[int]:
        lane = [each for each in steps.lane(steps.machines[other]).tolist() if each != task]
        return lane[: lane.index(other)]

    old, new = before.steps, after.steps
    task = old.task(step)
    others = (other for other in old.of_order(old.orders[task]) if other != task)
    return [old.names[other] for other in others if ahead_of(old, other) != ahead_of(new, other)]


def _with_its_order(steps: Steps, task: int, machine: str, place: int, alone: Layout) -> Layout | None:
    """Sorts all work by its present start, with rough new ones for the order. None, if no other step needs one."""
    lane = steps.lane(machine)
    lane = lane[lane != task]
    time, route = steps.start.copy(), steps.of_order(steps.orders[task])
    time[task] = max(time[task], steps.end[lane[place - 1]]) if place else time[task]
    time[task] = min(time[task], steps.start[lane[place]]) if place < len(lane) else time[task]
    at, elapsed = route.index(task), steps.end - steps.start
    for earlier, later in pairwise(route[at:]):
        if time[earlier] > steps.start[earlier]:
            time[later] = max(time[later], time[earlier] + elapsed[earlier])
    for later, earlier in pairwise(route[at::-1]):
        if time[later] < steps.start[later]:
            time[earlier] = min(time[earlier], time[later] - elapsed[earlier])
            if time[earlier] < steps.start[earlier]:  # it goes before other work that starts just then
                time[earlier] = np.nextafter(time[earlier], -np.inf)
    shifted = [each for each in route if each != task and time[each] != steps.start[each]]
    # The place on the step's own machine is the planner's choice, and stays exactly that.
    if not shifted or any(steps.pinned[each] or steps.machines[each] == machine for each in shifted):
        return None
    return Layout(alone.sequence[np.argsort(time[alone.sequence], kind="stable")], alone.mode)


def _moved(steps: Steps, task: int, machine: str, place: int) -> Layout:
    allowed = steps.allowed(task)
    if machine not in allowed:
        raise InputError(f"{steps.names[task]} cannot run on {quoted(machine)}, only on {listing(list(allowed))}.")
    lane, others = (tasks[tasks != task] for tasks in (steps.lane(machine), steps.sequence))
    if not 0 <= place <= len(lane):
        raise InputError(f"The place is {place}; it must be from 0 to {len(lane)}.")
    at = len(others) if place == len(lane) else int(np.argmax(others == lane[place]))
    mode = None
    if steps.mode is not None:
        mode = steps.mode.copy()
        mode[task] = allowed[machine]
    return Layout(np.insert(others, at, task), mode)
