"""Puts the plans of a plant's independent components together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.errors import InfeasibleError, NoPlanFoundError, PlanningError
from duewise.model.plant.components import Component
from duewise.model.problem import Problem, instance_of
from duewise.model.schedule import Status
from duewise.model.wording import listing
from duewise.plan import Plan

_MOST_NAMED = 10


class Answer(NamedTuple):
    """One component's plan without its problem: small to send between processes. It is by task, not by row."""

    sequence: Ints  # one machine after another
    end: Floats
    cost: float
    status: Status
    lower_bound: float | None
    method: str
    step: float | None = None
    notes: tuple[str, ...] = ()
    mode: Ints | None = None  # the chosen mode of each task, if the component has modes


def combine(
    problem: Problem,
    parts: Sequence[Component],
    answers: Sequence[Answer | PlanningError],
    notes: Sequence[str] = (),
    mode: Ints | None = None,
) -> Plan:
    """The plan of the whole problem. If a component has none, the error carries the others' plan.

    `mode` is given if the parts are those of the instance that it assigns.
    """
    instance, modes = instance_of(problem), instance_of(problem).modes
    for error in answers:
        if isinstance(error, PlanningError):
            error.orders = instance.orders_of(error.orders)
            if len(parts) == 1 and len(parts[0].names) != 1:
                raise error
    if not parts[0].names and isinstance(only := answers[0], Answer):
        return Plan(problem, *only._replace(notes=(*only.notes, *notes)))
    if modes is not None and mode is None:
        mode = _chosen_modes(modes.given, parts, answers)
    rows = np.arange(len(problem)) if modes is None else modes.row[mode]
    end = np.full(len(problem), np.nan)
    sequences, planned, failures = [np.zeros(0, np.int64)], [], {}
    noted: dict[str, list[Component]] = {}
    for part, answer in zip(parts, answers, strict=True):
        if isinstance(answer, PlanningError):
            failures[_name(part)] = answer
            continue
        index = rows[part.tasks]
        end[index] = answer.end
        sequences.append(index[answer.sequence])
        planned.append(answer)
        for note in answer.notes:
            noted.setdefault(note, []).append(part)
    bounds = [answer.lower_bound for answer in planned if answer.lower_bound is not None]
    proved = all(answer.status == "optimal" for answer in planned)
    plan = Plan(
        problem,
        np.concatenate(sequences),
        end,
        float(sum(answer.cost for answer in planned)),
        "infeasible" if failures else "optimal" if proved else "feasible",
        float(sum(bounds)) if len(bounds) == len(answers) else None,
        "+".join(sorted({answer.method for answer in planned})) or "none",
        max((answer.step for answer in planned if answer.step is not None), default=None),
        tuple(
            note
            if len(some) == len(planned)
            else f"{_machines([name for part in some for name in part.names])}: {note}"
            for note, some in noted.items()
        ),
        mode,
    )
    plan.notes += tuple(notes)
    if failures:
        raise _plant_error(plan, failures)
    return plan


def _chosen_modes(given: Ints, parts: Sequence[Component], answers: Sequence[Answer | PlanningError]) -> Ints:
    """In the whole problem's numbers. The tasks of a component that has no plan keep the input's."""
    mode = given.copy()
    for part, answer in zip(parts, answers, strict=True):
        if isinstance(answer, Answer) and part.instance.modes is not None:
            assert part.modes is not None
            assert answer.mode is not None
            mode[part.tasks] = part.modes[answer.mode]
    return mode


def _name(part: Component) -> str:
    return " + ".join(part.names if len(part.names) <= 4 else [*part.names[:3], f"{len(part.names) - 3:,} more"])


def _machines(names: list[str]) -> str:
    return f"Machine {names[0]}" if len(names) == 1 else f"Machines {listing(names)}"


def _plant_error(plan: Plan, failures: dict[str, PlanningError]) -> PlanningError:
    lines = [f"Machine {name} has no plan. {error}" for name, error in list(failures.items())[:_MOST_NAMED]]
    if len(failures) > _MOST_NAMED:
        lines.append(f"{_machines(list(failures)[_MOST_NAMED:])}: no plan either.")
    proved = any(isinstance(error, InfeasibleError) for error in failures.values())
    error = (InfeasibleError if proved else NoPlanFoundError)(
        "\n".join(lines),
        (order for failure in failures.values() for order in failure.orders),
        max(failure.shortfall for failure in failures.values()),
    )
    error.plan, error.failures = plan, failures
    return error
