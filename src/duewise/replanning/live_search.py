"""A search that shows its best plan while it runs."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from duewise.jit.cores import usable_cores
from duewise.jit.waiting import abandoned_on
from duewise.model.errors import InfeasibleError, PlanningError
from duewise.model.outcomes import Progress
from duewise.model.problem import Problem
from duewise.replanning.draft import Draft, Rules
from duewise.replanning.steps import Layout
from duewise.solve.run import Run
from duewise.solve.stepped_search import Settings

_PAUSE = 0.4  # seconds between two plans that are shown
_SHOWING_SHARE = 0.1  # of the search's time, at most


class LiveSearch:
    """Call `run` in a thread. Any other may read `progress`, or call `stop`."""

    def __init__(
        self, problem: Problem, rules: Rules, seconds: float, seed: int, show: Callable[[Draft], None]
    ) -> None:
        """`show` gets better and better plans, on the search's thread."""
        self.seconds, self.progress = seconds, Progress(0.0, None, None)
        self._problem, self._rules, self._seed, self._show = problem, rules, seed, show
        self._stop, self._next = threading.Event(), 0.0
        self._best: Draft | None = None

    def run(self) -> Draft | None:
        """The best plan; None if the search was stopped before it had one."""
        settings = Settings("auto", self._seed, iterations=None, workers=usable_cores(), gap=0.0, memory=2**31)
        try:
            with abandoned_on(self._stop):
                self._run = Run(self._problem, settings, self.seconds, self._report, None, None)
                plan = self._run.plan()
                self._best = Draft.of(plan, self._rules, plan.lower_bound)
                self._best = _steady(self._best)
        except PlanningError:
            if not self._stop.is_set():
                raise
        return self._best

    def stop(self) -> None:
        self._stop.set()

    def _report(self, progress: Progress) -> bool:
        self.progress, began = progress, time.monotonic()
        better = progress.cost is not None and (self._best is None or progress.cost < self._best.plan.cost)
        if better and began >= self._next and (plan := self._run.so_far()) is not None:
            self._best = Draft.of(plan, self._rules, plan.lower_bound)
            self._show(self._best)
            self._next = time.monotonic() + max(_PAUSE, (time.monotonic() - began) / _SHOWING_SHARE)
        return self._stop.is_set()


def better_of(held: Draft, found: Draft) -> Draft:
    """The planner's own plan gives way only to a cheaper one. Either way it gets the higher bound."""
    bounds = [each.plan.lower_bound for each in (held, found) if each.plan.lower_bound is not None]
    is_cheaper = found.plan.cost < held.plan.cost - 1e-9 * abs(held.plan.cost)
    return Draft.of((found if is_cheaper else held).plan, held.rules, max(bounds, default=None))


def _steady(draft: Draft) -> Draft:
    """Of equally cheap times, take those that `schedule` gives, so that the first move does not shift everything."""
    with suppress(InfeasibleError):
        plan = Layout(draft.steps.sequence, draft.steps.mode).timed(draft.plan.problem)
        if plan.cost <= draft.plan.cost + 1e-9 * abs(draft.plan.cost):
            return Draft.of(plan, draft.rules, draft.plan.lower_bound)
    return draft
