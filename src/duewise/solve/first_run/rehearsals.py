"""Compiles every kernel ahead of time, by solving small made-up problems.

A kernel is compiled for the types that it is called with, so no list of signatures can go out of date. A new kernel, or
a new form of one, needs a line in `_REHEARSALS` only if none of these problems reaches it; a test says so.
"""

import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import wait
from functools import partial
from itertools import islice
from typing import Any, Literal

import numpy as np

from duewise.costs import DueDate, PiecewiseLinear, Vectorized
from duewise.jit.cores import usable_cores
from duewise.jit.waiting import abandoned_on
from duewise.model.errors import InfeasibleError
from duewise.model.problem import Problem, instance_of
from duewise.model.setups import Setups
from duewise.proof.jobs.prover import prove_steps
from duewise.sequencing.incumbent import Incumbent
from duewise.solve import check, optimize, schedule
from duewise.solve.threads import threads
from duewise.timing.sensitivity import one_more_unit


def _made_up(size: int, costs: str, shop: bool = False, **rules: Any) -> Problem:
    rng = np.random.default_rng(0)
    duration, early, late = rng.integers(1, 20, size), rng.integers(1, 6, size), rng.integers(1, 9, size)
    due = rng.integers(3 * size, 8 * size, size)
    makers: dict[str, Callable[[], Any]] = {
        "linear": lambda: DueDate(due, early, late),
        "late only": lambda: DueDate(due, 0, late),
        "common due": lambda: DueDate(6 * size, early, late),
        "fees": lambda: DueDate(due, early, late, late_fee=10 * late),
        "squares": lambda: DueDate(due, late, late, early_power=2, late_power=2),
        "curved": lambda: DueDate(due, early, late, late_power=2),
        "not convex": lambda: DueDate(due, early, late, late_power=0.5),
        "curved, late only": lambda: DueDate(due, 0, late, late_power=2),
        "function": lambda: Vectorized(lambda end, index: (end - due[index]) ** 2),
        "scattered": lambda: DueDate(1000 * due, size, 1),
        "points": lambda: PiecewiseLinear([[(0, 9), (end, 0), (end + 1, 1)] for end in due]),
    }
    if shop:
        rules |= {"family": rng.choice(["a", "b", "c"], size), "setups": Setups([("*", "*", 2, 3)])}
        rules |= {"calendar": [(24 * day, 24 * day + 16) for day in range(2 * size)]}
    return Problem(duration=duration, cost=makers[costs](), **rules)


def _search(size: int, costs: str, method: Literal["auto", "tabu"] = "auto", steps: int = 20, **rules: Any) -> None:
    optimize(_made_up(size, costs, **rules), method=method, iterations=steps, workers=1)


def _time(size: int, costs: str, **rules: Any) -> None:
    problem = _made_up(size, costs, **rules)
    check(problem, schedule(problem))


def _in_steps(size: int, costs: str, wait_cost: float = 1, **rules: Any) -> Problem:
    """Each row waits for the one three before it."""
    after = [str(row - 2) if row > 2 else None for row in range(size)]
    return _made_up(
        size, costs, after=after, machine=[str(row % 4) for row in range(size)], wait_cost=wait_cost, **rules
    )


def _time_steps(size: int, costs: str, **rules: Any) -> None:
    one_more_unit(instance_of(_in_steps(size, costs, **rules)), np.arange(size))


def _search_steps(costs: str, method: Literal["auto", "tabu"] = "auto", size: int = 30, **rules: Any) -> None:
    optimize(_in_steps(size, costs, **rules), method=method, iterations=5, workers=1)


def _prove_steps(size: int) -> None:
    instance = instance_of(_in_steps(size, "linear"))
    for _ in islice(prove_steps(instance, Incumbent(lambda _: np.inf), lambda *_: -np.inf, 2**22), 50):
        pass


def _refuse() -> None:
    with contextlib.suppress(InfeasibleError):
        _search(8, "linear", deadline=40)


# The slowest to compile come first, so that all cores end together.
_REHEARSALS: list[Callable[[], None]] = [
    partial(_search, 25, "fees", steps=1500, shop=True),
    partial(_search, 80, "linear", steps=1500),
    *(partial(_search_steps, costs, method) for method in ("auto", "tabu") for costs in ("fees", "linear")),
    partial(_search_steps, "fees", size=210, shop=True),  # long enough for a timetable
    partial(_search_steps, "late only", wait_cost=0),
    *(partial(_search, 30, costs, steps=600, machines=2) for costs in ("fees", "linear", "late only")),
    partial(_search, 270, "linear", machines=2),  # large enough to be annealed
    partial(_search, 30, "late only"),
    partial(_search, 8, "fees"),
    partial(_search, 30, "linear", shop=True, min_run=3),
    partial(_search, 30, "fees", shop=True, min_run=8.5),
    partial(_search, 30, "fees", steps=600, shop=True, release=0.01),  # so many ticks that ng-paths go first
    partial(_search, 130, "linear", steps=500, release=np.arange(130) * 4.1),  # long enough for the beam
    partial(_time, 1500, "fees"),  # one block, whose ranges are narrowed
    partial(_search, 30, "common due"),
    *(partial(_search, 30, costs, "tabu") for costs in ("fees", "linear", "late only")),
    *(partial(_search, 30, costs, "tabu", machines=2) for costs in ("fees", "linear", "late only")),
    *(partial(_search, 30, costs) for costs in ("curved", "not convex", "curved, late only")),
    partial(_time, 8, "squares"),
    partial(_time, 8, "squares", idle_cost=1, deadline=500),
    partial(_time, 8, "not convex"),
    partial(_time, 8, "function"),
    partial(_time, 50_000, "scattered"),
    partial(_time, 8, "points"),
    partial(_time_steps, 2000, "common due"),
    partial(_time_steps, 5, "curved"),
    *(partial(_time_steps, 5, "fees", shop=True, min_run=min_run) for min_run in (None, 3)),
    *(partial(_prove_steps, size) for size in (12, 50)),
    _refuse,
]


class Compilation:
    """Compiles every kernel. Any thread may read `done` and `total`, which count rehearsals, or call `stop`.

    To compile in the background, call `run` in a thread. It stops no search's clock, and a search that needs a kernel
    meanwhile shares the work.
    """

    def __init__(self) -> None:
        self.done, self.total = 0, len(_REHEARSALS)
        self._stop = threading.Event()

    def run(self, report: Callable[[], None] = lambda: None) -> None:
        """`report` is called ten times a second."""
        # These threads mostly wait, often for the same kernel, so it takes more than one to keep a core busy.
        with abandoned_on(self._stop, in_background=True), threads(usable_cores() + 1) as pool:
            running = {pool.submit(rehearsal) for rehearsal in _REHEARSALS}
            while running and not self._stop.is_set():
                finished, running = wait(running, 0.1)
                for future in finished:
                    future.result()
                    self.done += 1
                report()

    def stop(self) -> None:
        self._stop.set()
