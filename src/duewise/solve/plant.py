"""Puts the plans of independent machines together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.errors import InfeasibleError, NoPlanFoundError, PlanningError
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


def combine(problem: Problem, answers: Sequence[Answer | PlanningError], notes: Sequence[str] = ()) -> Plan:
    """The plan of the whole problem. If a machine has none, the error carries the others' plan."""
    instance = instance_of(problem)
    if instance.machine is None or not len(problem):
        if isinstance(answers[0], PlanningError):
            raise answers[0]
        return Plan(problem, *answers[0]._replace(notes=(*answers[0].notes, *notes)))
    end = np.full(len(problem), np.nan)
    sequences, planned, failures = [np.zeros(0, np.int64)], [], {}
    noted: dict[str, list[str]] = {}
    for (name, index), answer in zip(instance.machines, answers, strict=True):
        if isinstance(answer, PlanningError):
            failures[str(name)] = answer
            continue
        end[index] = answer.end
        sequences.append(index[answer.sequence])
        planned.append(answer)
        for note in answer.notes:
            noted.setdefault(note, []).append(str(name))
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
        tuple(note if len(names) == len(planned) else f"{_machines(names)}: {note}" for note, names in noted.items()),
    )
    plan.notes += tuple(notes)
    if failures:
        raise _plant_error(plan, failures)
    return plan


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
