"""`optimize` for several machines: one time limit, spent where gaps remain."""

import contextlib
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from duewise.model.errors import NoPlanFoundError, PlanningError
from duewise.model.instance import Instance
from duewise.sequencing.stopwatch import Stopwatch
from duewise.solve.machine_search import Outcome, Settings, search_machine
from duewise.solve.plant import Answer

_FIRST_SHARE = 0.4  # of the time, for a round that treats all machines alike
_SHORTEST = 0.02  # seconds; a shorter turn would be all preparation


class PlantSearch:
    def __init__(self, instance: Instance, settings: Settings, executor: Executor | None) -> None:
        self._parts = [part for part, _, _ in instance.lanes()]
        self._settings, self._executor = settings, executor
        self._outcomes: list[Outcome | None] = [None] * len(self._parts)

    def standing(self) -> tuple[float, float]:
        """The total cost and bound so far."""
        answers = [outcome and outcome.answer for outcome in self._outcomes]
        planned = [answer for answer in answers if isinstance(answer, Answer)]
        if None in answers or not planned:
            return np.inf, -np.inf
        bounds = (-np.inf if answer.lower_bound is None else answer.lower_bound for answer in planned)
        return sum(answer.cost for answer in planned), sum(bounds)

    def answers(self) -> list[Answer | PlanningError]:
        missing = NoPlanFoundError("The search stopped before it reached this machine.")
        return [missing if outcome is None else outcome.answer for outcome in self._outcomes]

    def run(self, watch: Stopwatch) -> None:
        settings = self._settings
        # Every machine gets its input sequence timed at once, so that stopping early still gives a whole plan.
        for at, part in enumerate(self._parts):
            self._outcomes[at] = search_machine(part, settings, None, 0.0)
        with contextlib.nullcontext(self._executor) if self._executor else ThreadPoolExecutor(settings.workers) as pool:
            try:
                for number in range(1 if settings.iterations is not None else 10**6):
                    turns = self._turns(number)
                    if not turns or not watch.allows(_SHORTEST):
                        return
                    self._round(pool, watch, turns, number)
            finally:
                watch.halt.set()

    def _turns(self, number: int) -> list[tuple[int, float]]:
        """The machines that more time could help, each with its claim on that time, the largest first."""
        open_ = {at: outcome.answer for at, outcome in enumerate(self._outcomes) if outcome and not outcome.closed}
        sizes = np.array([len(self._parts[at]) for at in open_], float)
        gaps = np.array(
            [
                (abs(answer.cost) if answer.lower_bound is None else answer.cost - answer.lower_bound)
                if isinstance(answer, Answer)
                else np.nan
                for answer in open_.values()
            ]
        )
        gaps = np.nan_to_num(gaps, nan=np.nanmax(gaps, initial=1.0))
        claims = sizes / (sizes.sum() or 1.0) + (2 * gaps / (gaps.sum() or 1.0) if number else 0.0)
        return sorted(zip(open_, claims.tolist(), strict=True), key=lambda turn: -turn[1])

    def _round(self, pool: Executor, watch: Stopwatch, turns: Sequence[tuple[int, float]], number: int) -> None:
        settings, local = self._settings, self._executor is None
        repeatable = settings.iterations is not None
        places = min(settings.workers, len(turns))
        # A machine's plan must not depend on how many workers there are, or where.
        threads = max(settings.workers // len(turns), 1) if local and not repeatable else 1
        own = replace(
            settings,
            workers=threads,
            seed=settings.seed + 1_000_003 * number,
            memory=settings.memory // (places if local and not repeatable else 1),
        )
        is_survey = number == 0 and not repeatable and len(turns) > places and watch.left < np.inf
        reserve = (1 - _FIRST_SHARE) * watch.left if is_survey else 0.0
        claims, waiting = sum(claim for _, claim in turns), list(reversed(turns))
        running: dict[Future[Outcome], int] = {}
        try:
            while (waiting or running) and not watch.halt.is_set():
                while waiting and len(running) < (places if watch.left < np.inf else 4 * len(turns)):
                    at, claim = waiting.pop()
                    if not watch.allows(_SHORTEST):
                        waiting.clear()
                        break
                    share = 1.0 if repeatable else min(places * claim / claims, 1.0)
                    seconds = min(max((watch.left - reserve) * share, _SHORTEST), watch.left)
                    earlier, claims = self._outcomes[at], max(claims - claim, 1e-12)
                    answer = earlier.answer if earlier and isinstance(earlier.answer, Answer) else None
                    running[
                        pool.submit(
                            search_machine, self._parts[at], own, answer, seconds, watch.halt if local else None
                        )
                    ] = at
                for future in wait(running, 0.05, FIRST_COMPLETED).done:
                    self._outcomes[running.pop(future)] = future.result()
                watch.allows()
        except BaseException:
            watch.halt.set()
            raise
        finally:
            for future, at in running.items():
                if not future.cancel() and local and future.exception() is None:
                    self._outcomes[at] = future.result()
