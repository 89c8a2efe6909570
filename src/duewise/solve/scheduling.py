"""`schedule`: keep the sequence, and choose the times."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from duewise.model.arrays import Ints, number, positive
from duewise.model.errors import InfeasibleError, InputError, PlanningError
from duewise.model.instance import Instance
from duewise.model.plant.components import Component, components
from duewise.model.plant.given import given_modes, given_rows, permutation
from duewise.model.problem import Problem, instance_of
from duewise.model.wording import listing
from duewise.plan import Plan
from duewise.solve.options import choice, whole, worker_count
from duewise.solve.plant import Answer, combine

if TYPE_CHECKING:
    from duewise.solve.timed import TimedMachine
    from duewise.solve.timed_graph import TimedGraph

_DEFAULTS = ("auto", None, 0.5)
_ORDERS_A_TASK = 20_000


def schedule(
    problem: Problem,
    sequence: ArrayLike | None = None,
    *,
    method: Literal["auto", "blocks"] = "auto",
    tolerance: float | None = None,
    alpha: float = 0.5,
    workers: int | None = None,
    executor: Executor | None = None,
    machine: Iterable[object] | None = None,
) -> Plan:
    """Find the start times that make a sequence cheapest: the idle-time insertion problem of Colin and Shimizu (2002).

    It takes O(n log n) time for piecewise linear costs, O(n) for symmetric quadratic ones, and O(n log(range / z))
    for any other convex cost. Of several equally cheap timings, the default method returns the one with the least
    closed time inside orders, and then the earliest.

    Args:
        problem: the orders.
        sequence: input positions or ids in processing order; by default the input order. A step is named
            "id/operation". Of rows that are each other's choices, list one.
        method: "auto" chooses a compiled algorithm from the costs; "blocks" is the paper's, in plain Python.
        tolerance: the paper's z, the interval in time within which a search for a best end may stop.
            By default it is as fine as floating point allows. A coarse one gives the status "feasible".
        alpha: for "blocks", the share of z that lies before a block when its cost is probed.
        workers: with several machines, how many cores to use; by default all.
        executor: with several machines, where to run them instead of on local cores.
        machine: by input position, the machine of each row that has a choice, as in `plan.machine`. By default
            that of a written plan, or else the first one listed.

    Raises:
        InputError: for a bad argument, or a cost that has no minimum or breaks a promise of convexity.
        InfeasibleError: if no timing of this sequence keeps every release, deadline and pin.

    >>> import duewise as dw
    >>> cost = dw.costs.DueDate(due=[10, 10, 12, 30], early=[1, 8, 2, 1], late=[5, 5, 7, 1])
    >>> plan = dw.schedule(dw.Problem(duration=[4, 3, 4, 2], cost=cost))
    >>> plan.cost, plan.start.tolist()
    (17.0, [3.0, 7.0, 10.0, 28.0])
    """
    instance = instance_of(problem)
    options = (method, tolerance, alpha)
    if options != _DEFAULTS:
        choice("method", method, ("auto", "blocks"))
        if not 0 < number("alpha", alpha) < 1:
            raise InputError(f"alpha is {alpha:g}; it must lie between 0 and 1.")
        options = (method, None if tolerance is None else positive("tolerance", tolerance), float(alpha))
    if workers is not None:
        whole("workers", workers, 1)
    if instance.machine is None and instance.precedence is None and machine is None:
        order = np.arange(len(instance.duration)) if sequence is None else permutation(instance, sequence)
        return Plan(problem, *_timed(instance, options).answer(order))
    if method == "blocks" and instance.precedence is not None:
        raise InputError("The method 'blocks' times one machine at a time, and cannot follow steps. Use 'auto'.")

    from duewise.solve.executors.batches import run_in_batches

    mode, order, notes = _as_given(instance, sequence, machine)
    parts = components(instance.assign(mode))
    lanes = list(zip((part.instance for part in parts), _sequences(parts, order), strict=True))
    batch = max(1, _ORDERS_A_TASK * len(lanes) // max(len(problem), 1))
    cores = min(worker_count(workers), worker_count(None))
    answers, lost = run_in_batches(partial(_time_all, options), lanes, batch, cores, executor)
    return combine(problem, parts, answers, [*notes, lost] if lost else notes, mode)


def _as_given(
    instance: Instance, sequence: ArrayLike | None, machine: Iterable[object] | None
) -> tuple[Ints | None, Ints, list[str]]:
    """Each task's mode, the sequence of tasks, and a note on the machines that nobody chose."""
    order, rows = (None, None) if sequence is None else given_rows(instance, sequence)
    given = given_modes(instance, rows, machine)
    if given.strays:
        task, name = next(iter(given.strays.items()))
        raise InputError(f"{instance.ids[given.rows[task]]} may not run on {name!r}. Name one of its own machines.")
    notes = []
    if len(given.guessed):
        names = listing([instance.ids[row] for row in given.rows[given.guessed].tolist()])
        notes.append(f"The first machine listed was taken for {names}. To choose the best, use optimize.")
    return given.mode, np.argsort(given.rows) if order is None else order, notes


def _sequences(parts: Sequence[Component], order: Ints) -> list[Ints]:
    """Each component's share of a sequence of all tasks, in its own numbers."""
    if len(parts) == 1:
        return [order]
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return [np.argsort(rank[part.tasks]) for part in parts]


def _timed(instance: Instance, options: tuple[str, float | None, float]) -> "TimedMachine | TimedGraph":
    """The prepared solver, which an instance keeps for the default options because callers time many sequences."""
    if options == _DEFAULTS and (known := instance.prepared.get("timed")):
        return known
    timed = _timer_for(instance, options)
    if options == _DEFAULTS:
        instance.prepared["timed"] = timed
    return timed


def _timer_for(instance: Instance, options: tuple[str, float | None, float]) -> "TimedMachine | TimedGraph":
    if instance.precedence is not None:
        from duewise.solve.timed_graph import TimedGraph

        return TimedGraph(instance)
    from duewise.solve.timed import TimedMachine

    return TimedMachine(instance, *options)


def _time_all(
    options: tuple[str, float | None, float], lanes: Sequence[tuple[Instance, Ints]]
) -> list[Answer | PlanningError]:
    answers: list[Answer | PlanningError] = []
    for part, sequence in lanes:
        try:
            answers.append(_timed(part, options).answer(sequence))
        except InfeasibleError as error:
            answers.append(error)
    return answers
