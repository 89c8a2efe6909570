"""`optimize`: choose the sequence too."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Literal

from duewise.model.arrays import number, positive
from duewise.model.outcomes import Progress
from duewise.model.problem import Problem
from duewise.plan import Plan
from duewise.solve.options import choice, whole, worker_count

_DEFAULT_SECONDS = 10.0


def optimize(
    problem: Problem,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    iterations: int | None = None,
    workers: int | None = None,
    method: Literal["auto", "dispatch", "beam", "tabu"] = "auto",
    gap: float = 0.0,
    memory: float = 2.0,
    progress: Callable[[Progress], bool | None] | None = None,
    executor: Executor | None = None,
) -> Plan:
    """Find the cheapest machines, sequence and times, and prove how good they are.

    The plan is never worse than the input sequence. The search stops as soon as the plan is proved optimal.
    Ctrl-C stops it too, and returns the best plan so far.

    Args:
        problem: the orders.
        time_limit: seconds for the whole run, not counting compiling. The default is 10, or none with `iterations`.
        seed: of the search's random choices.
        iterations: stop after this many steps of the search, for each machine. The same `seed`, `iterations` and
            `workers` give the same plan, unless a time limit cuts the run short.
        workers: how many cores to use; by default all that the process may. With an `executor`,
            how many tasks it runs at once.
        method: "auto" is the strongest, and the only one that works on a proof. The others are the classic
            dispatch rules, filtered beam search and tabu search.
        gap: stop once at most this share of the cost could still be saved: 0.01 is 1%.
        memory: gigabytes that the proof may use.
        progress: called about ten times a second, on the caller's thread. Return True from it to stop.
        executor: where to search. Several machines go there instead of to local cores; one is searched in both places.

    Raises:
        InputError: for a bad argument, or a cost that has no minimum or breaks a promise of convexity.
        InfeasibleError: if it is proved that no sequence keeps every release, deadline and pin.
        NoPlanFoundError: if none that does was found in time.

    >>> import duewise as dw
    >>> plan = dw.optimize(dw.Problem(duration=[4, 3, 2], cost=dw.costs.DueDate(due=[9, 5, 2])))
    >>> plan.sequence.tolist(), plan.cost, plan.status
    ([2, 1, 0], 0.0, 'optimal')
    """
    from duewise.solve.run import Run
    from duewise.solve.stepped_search import Settings

    settings = Settings(
        method=choice("method", method, ("auto", "dispatch", "beam", "tabu")),
        seed=whole("seed", seed, 0),
        iterations=None if iterations is None else whole("iterations", iterations, 1),
        workers=worker_count(getattr(executor, "_max_workers", None) if workers is None else workers),
        gap=number("gap", gap, at_least=0),
        memory=int(positive("memory", memory) * 2**30),
    )
    if time_limit is None:
        time_limit = _DEFAULT_SECONDS if iterations is None else math.inf
    limit = time_limit if time_limit == math.inf else number("time_limit", time_limit, at_least=0)
    return Run(problem, settings, limit, progress, executor, workers).plan()
