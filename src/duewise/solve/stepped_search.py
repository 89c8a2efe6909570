"""What the searches of one machine, of a choice of machines and of a shop have in common."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from duewise.model.arrays import Ints
from duewise.model.errors import PlanningError
from duewise.sequencing.incumbent import Incumbent
from duewise.sequencing.pricer import Pricer
from duewise.sequencing.stopwatch import Stopwatch
from duewise.sequencing.task import Receiver, Search
from duewise.solve.plant import Answer
from duewise.solve.workers import run_freely, run_in_step

Result = TypeVar("Result")
AnyTask = TypeVar("AnyTask", bound=Receiver)


@dataclass(frozen=True)
class Settings:
    method: str
    seed: int
    iterations: int | None
    workers: int
    gap: float
    memory: int  # bytes
    proves: bool = True  # not so where another search of the same part works on the proof


class Outcome(NamedTuple):
    answer: Answer | PlanningError
    closed: bool  # more time would not help


class SteppedSearch:
    """What every search of one part has: an incumbent, and short steps that are taken while there is time."""

    _closest: Ints  # the plan that misses its deadlines by least

    def __init__(self, pricer: Pricer, settings: Settings) -> None:
        self._pricer, self._settings = pricer, settings
        self.incumbent = Incumbent(pricer, settings.gap)
        self._exhausted, self._timings_to_end = False, 1.5
        self._longest_step: float | None = 0.0  # in seconds, while preparing: on a million orders no step is short

    def standing(self) -> tuple[float, float]:
        """The cost and bound so far."""
        return self.incumbent.cost, self.incumbent.bound

    def _may_go_on(self, watch: Stopwatch) -> bool:
        # What a search last found must still be priced.
        needed = self._timings_to_end * (self._pricer.seconds if self._longest_step is None else self._longest_step)
        return watch.allows(needed) and not (self.incumbent.settled or self._exhausted)

    def _until(self, watch: Stopwatch, steps: Generator[None, None, Result] | Iterator[None]) -> Result | None:
        """Take steps while there is time, and give their result if they end."""
        try:
            while self._may_go_on(watch):
                began = watch.elapsed
                next(steps)
                if self._longest_step is not None:
                    self._longest_step = max(self._longest_step, watch.elapsed - began)
        except StopIteration as stop:
            return stop.value
        return None

    def _run_team(
        self,
        watch: Stopwatch,
        team_for: Callable[[AnyTask, str, int, int, int | None], list[Search]],
        task: AnyTask,
        proof: Iterator[None],
        share: float,
        wanted: Callable[[], bool],
    ) -> None:
        """Search with a share of the iterations, for as long as that is `wanted`."""
        settings = self._settings
        iterations = settings.iterations and math.ceil(share * settings.iterations)
        team = team_for(task, settings.method, settings.seed, settings.workers, iterations)
        run = run_freely if iterations is None else run_in_step
        run(task, team, proof, lambda: self._may_go_on(watch) and not task.incumbent.settled and wanted())

    @contextmanager
    def _minimising_lateness(self, lateness: Pricer, rounding: float, starts: list[Ints]) -> Iterator[Incumbent]:
        """An incumbent for the time by which limits are missed. A plan that misses none goes to the true one."""

        def price(plan: Ints) -> float:
            missed = lateness(plan)
            return 0.0 if missed <= rounding and self.incumbent.offer(plan) < np.inf else missed

        incumbent = Incumbent(price)
        incumbent.raise_bound(0.0)
        try:
            for plan in starts:
                incumbent.offer(plan)
            yield incumbent
        finally:
            self._closest = self._closest if incumbent.best[1] is None else incumbent.best[1]

    def _judged(self, answer: Answer) -> Outcome:
        """The outcome for the incumbent's answer."""
        incumbent = self.incumbent
        bound = None if incumbent.bound == -np.inf else answer.cost if incumbent.proved else incumbent.bound
        notes = () if incumbent.proved else (*answer.notes, *filter(None, [incumbent.bound_note]))
        answer = answer._replace(
            status="optimal" if incumbent.proved else "feasible",
            lower_bound=bound,
            method=self._settings.method,
            notes=notes,
        )
        return Outcome(answer, incumbent.settled or self._exhausted)
