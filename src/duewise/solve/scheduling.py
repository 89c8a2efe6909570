"""`schedule`: keep the sequence, and choose the times."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from duewise.model.arrays import Ints, number, positive
from duewise.model.errors import InfeasibleError, InputError, PlanningError
from duewise.model.instance import Instance
from duewise.model.problem import Problem, instance_of
from duewise.plan import Plan
from duewise.solve.options import choice, permutation, whole, worker_count
from duewise.solve.plant import Answer, combine

if TYPE_CHECKING:
    from duewise.solve.timed import TimedMachine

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
) -> Plan:
    """Find the start times that make a sequence cheapest: the idle-time insertion problem of Colin and Shimizu (2002).

    It takes O(n log n) time for piecewise linear costs, O(n) for symmetric quadratic ones, and O(n log(range / z))
    for any other convex cost. Of several equally cheap timings, the default method returns the one with the least
    closed time inside orders, and then the earliest.

    Args:
        problem: the orders.
        sequence: input positions or ids in processing order; by default the input order.
        method: "auto" chooses a compiled algorithm from the costs; "blocks" is the paper's, in plain Python.
        tolerance: the paper's z, the interval in time within which a search for a best end may stop.
            By default it is as fine as floating point allows. A coarse one gives the status "feasible".
        alpha: for "blocks", the share of z that lies before a block when its cost is probed.
        workers: with several machines, how many cores to use; by default all.
        executor: with several machines, where to run them instead of on local cores.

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
    order = None if sequence is None else permutation(instance, sequence)
    if workers is not None:
        whole("workers", workers, 1)
    if instance.machine is None:
        return Plan(problem, *_timed(instance, options).answer(np.arange(len(instance)) if order is None else order))

    from duewise.solve.executors.batches import run_in_batches

    lanes = [(part, own) for part, _, own in instance.lanes(order)]
    batch = max(1, _ORDERS_A_TASK * len(lanes) // max(len(problem), 1))
    cores = min(worker_count(workers), worker_count(None))
    answers, lost = run_in_batches(partial(_time_all, options), lanes, batch, cores, executor)
    return combine(problem, answers, [lost] if lost else [])


def _timed(instance: Instance, options: tuple[str, float | None, float]) -> "TimedMachine":
    """The prepared solver, which an instance keeps for the default options because callers time many sequences."""
    if options == _DEFAULTS and (known := instance.prepared.get("timed")):
        return known
    from duewise.solve.timed import TimedMachine

    timed = TimedMachine(instance, *options)
    if options == _DEFAULTS:
        instance.prepared["timed"] = timed
    return timed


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
