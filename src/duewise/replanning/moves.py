"""Moves a step to another place or machine, and times the whole shop again."""

import numpy as np

from duewise.files.notes import quoted
from duewise.model.errors import InputError
from duewise.model.wording import listing
from duewise.replanning.draft import Draft
from duewise.replanning.steps import Layout, Steps


def move(draft: Draft, step: str, machine: str, place: int) -> Draft:
    """`place` counts the machine's other steps that come before it.

    Raises:
        InputError: if the step is pinned, or may not run on that machine.
        InfeasibleError: if no timing of the new sequence keeps every rule.
    """
    steps = draft.steps
    task = steps.task(step)
    if steps.begun[task]:
        raise InputError(f"{step} has begun, so it cannot move.")
    if steps.pinned[task]:
        raise InputError(f"{step} is pinned. Unpin it first.")
    plan = _moved(steps, task, machine, place).timed(draft.plan.problem)
    return Draft.of(plan, draft.rules, draft.plan.lower_bound)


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
