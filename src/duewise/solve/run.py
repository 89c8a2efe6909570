"""One call of `optimize`: its clock, its reports of progress, and Ctrl-C."""

import contextlib
import math
import threading
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

from duewise.jit.cores import usable_cores
from duewise.jit.waiting import looking_ahead
from duewise.model.errors import PlanningError
from duewise.model.outcomes import Progress
from duewise.model.plant.components import components
from duewise.model.problem import Problem, instance_of
from duewise.plan import Plan
from duewise.sequencing.stopwatch import Stopwatch
from duewise.solve.executors.rounds import Link, Support, dask_threads, gains_from_support
from duewise.solve.first_run.lookahead import ask_for_search_kernels
from duewise.solve.parts import PartSearch, search_for
from duewise.solve.plant import combine
from duewise.solve.plant_search import PlantSearch
from duewise.solve.stepped_search import Settings

_REPORT_SECONDS = 0.1
_INTERRUPTED = "The search was interrupted; this is the best plan that it had found."


class Run:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        limit: float,
        progress: Callable[[Progress], bool | None] | None,
        executor: Executor | None,
        workers: int | None,
    ) -> None:
        """`workers` is as the caller gave it."""
        instance = instance_of(problem)
        self._problem, self._progress, self._reported = problem, progress, -math.inf
        self._watch = Stopwatch(limit, threading.Event(), self._between_steps)
        self._components = components(instance)
        parts = [component.instance for component in self._components]
        is_plant = len(parts) > 1 or bool(self._components[0].names and not parts[0].is_linked)
        self._link: Link | None = None
        self._support: Support | None = None
        if executor is not None:
            tasks = workers or dask_threads(executor) or settings.workers
            self._link = Link(executor, tasks, self._watch, stops_clock=is_plant)
        # Threads beyond the cores would only starve the proof. But with `iterations`, their number shapes the plan.
        if is_plant or settings.iterations is None:
            settings = replace(settings, workers=min(settings.workers, usable_cores()))
        self._search: PartSearch | PlantSearch
        if is_plant:
            self._search = PlantSearch(parts, settings, self._link)
        else:
            self._search = search_for(parts[0], settings)
            if self._link is not None and gains_from_support(settings):
                self._support = Support(self._link, parts[0], settings, self._search)
        has_spare_core = min(settings.workers, usable_cores()) > 1 and not (is_plant and executor)
        largest = max(parts, key=len)
        looks_ahead = has_spare_core and limit and (largest.precedence is not None or not largest.is_linked)
        self._ahead = partial(ask_for_search_kernels, largest, settings) if looks_ahead else None

    def plan(self) -> Plan:
        search, notes = self._search, []
        try:
            with looking_ahead(self._ahead) if self._ahead else contextlib.nullcontext():
                search.run(self._watch)
            if self._support is not None:
                self._support.close()
        except KeyboardInterrupt:
            self._watch.halt.set()
            if search.standing()[0] == math.inf:
                raise
            notes.append(_INTERRUPTED)
        self._report()
        if self._link is not None and self._link.lost:
            notes.append(self._link.lost)
        return self._combined(notes)

    def so_far(self) -> Plan | None:
        """The best plan yet, if it has every machine. Call it from `progress`."""
        try:
            return self._combined([])
        except PlanningError:
            return None

    def _combined(self, notes: list[str]) -> Plan:
        search = self._search
        answers = search.answers() if isinstance(search, PlantSearch) else [search.outcome().answer]
        return combine(self._problem, self._components, answers, notes)

    def _between_steps(self) -> None:
        if self._support is not None:
            self._support.exchange()
        if self._progress is not None and self._watch.elapsed >= self._reported + _REPORT_SECONDS:
            self._report()

    def _report(self) -> None:
        if self._progress is not None:
            self._reported, (cost, bound) = max(self._watch.elapsed, self._reported), self._search.standing()
            finite = (value if math.isfinite(value) else None for value in (cost, min(bound, cost)))
            if self._progress(Progress(self._reported, *finite)):
                self._watch.halt.set()
