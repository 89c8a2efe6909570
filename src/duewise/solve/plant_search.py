"""`optimize` for several components: one time limit, spent where gaps remain."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import replace
from itertools import count, islice

import numpy as np

from duewise.model.errors import NoPlanFoundError, PlanningError
from duewise.model.instance import Instance
from duewise.sequencing.stopwatch import Stopwatch
from duewise.solve.executors.hosting import Start
from duewise.solve.executors.rounds import Link, RemoteSearch, gains_from_support, supporting
from duewise.solve.parts import answer_in, merged, search_part
from duewise.solve.plant import Answer
from duewise.solve.stepped_search import Outcome, Settings
from duewise.solve.threads import threads

# Shares of the time, for a pass that treats all parts alike. Large ones gain more from one long turn than from two.
_FIRST_SHARE, _FIRST_SHARE_OF_LARGE, _LARGE = 0.4, 0.12, 500
_SHORTEST = 0.02  # seconds; a shorter turn would be all preparation
_POLL_SECONDS = 0.05


class PlantSearch:
    """It works in passes. In each, every part that more time could help gets one turn."""

    def __init__(self, parts: Sequence[Instance], settings: Settings, link: Link | None) -> None:
        self._parts = parts
        self._settings, self._link, self._repeatable = settings, link, settings.iterations is not None
        self._outcomes: list[Outcome | None] = [None] * len(self._parts)
        self._given: list[Answer | None] = []  # each part's input sequence, timed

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
        # Every machine gets its input sequence timed at once, so that stopping early still gives a whole plan.
        for at, part in enumerate(self._parts):
            self._outcomes[at] = search_part(part, self._settings, None, 0.0, threading.Event())
        self._given = [answer_in(outcome) for outcome in self._outcomes]
        with threads(self._settings.workers) as pool:
            try:
                for number in count():
                    turns = self._turns(number)
                    if not turns or not watch.allows(_SHORTEST):
                        return
                    if self._link is None or self._link.lost:
                        self._pass_on_threads(pool, watch, turns, number)
                    else:
                        self._pass_on_executor(self._link, watch, turns, number)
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

    def _allot(
        self, watch: Stopwatch, turns: Sequence[tuple[int, float]], number: int, places: int, own: Settings
    ) -> Iterator[tuple[int, Start, float]]:
        """Each turn's part, search and seconds. They are worked out as a place falls free, from the time then left."""
        repeatable, claims = self._repeatable, sum(claim for _, claim in turns)
        own = own if repeatable else replace(own, seed=own.seed + 1_000_003 * number)
        is_survey = number == 0 and not repeatable and len(turns) > places and watch.left < np.inf
        are_large = all(self._parts[at].tasks >= _LARGE for at, _ in turns)
        reserve = (1 - (_FIRST_SHARE_OF_LARGE if are_large else _FIRST_SHARE)) * watch.left if is_survey else 0.0
        for at, claim in turns:
            if not watch.allows(_SHORTEST):
                return
            share = 1.0 if repeatable else min(places * claim / claims, 1.0)
            seconds = min(max((watch.left - reserve) * share, _SHORTEST), watch.left)
            claims = max(claims - claim, 1e-12)
            earlier = self._given[at] if repeatable else answer_in(self._outcomes[at])
            yield at, Start(self._parts[at], own, earlier), seconds

    def _keep(self, at: int, outcome: Outcome, ended: bool) -> None:
        """With `iterations`, a part gets one whole turn and no more."""
        outcome = merged(self._outcomes[at], outcome)
        self._outcomes[at] = outcome._replace(closed=ended and (outcome.closed or self._repeatable))

    def _pass_on_threads(
        self, pool: Executor, watch: Stopwatch, turns: Sequence[tuple[int, float]], number: int
    ) -> None:
        own, places = self._settings, min(self._settings.workers, len(turns))
        if self._repeatable:  # a machine's plan must not depend on how many workers there are, or where
            own = replace(own, workers=1)
        else:
            own = replace(own, workers=max(own.workers // len(turns), 1), memory=own.memory // places)
        waiting = self._allot(watch, turns, number, places, own)
        running: dict[Future[Outcome], int] = {}
        try:
            while watch.allows(-np.inf):
                for at, start, seconds in islice(waiting, places - len(running)):
                    running[pool.submit(search_part, *start, seconds, watch.halt)] = at
                if not running:
                    return
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    self._keep(running.pop(future), future.result(), ended=True)
        except BaseException:
            watch.halt.set()
            raise
        finally:
            for future, at in running.items():
                if not future.cancel() and future.exception() is None:
                    self._keep(at, future.result(), ended=True)

    def _pass_on_executor(self, link: Link, watch: Stopwatch, turns: Sequence[tuple[int, float]], number: int) -> None:
        places = min(link.workers, len(turns))
        waiting = self._allot(watch, turns, number, places, replace(self._settings, workers=1))
        spare = range(link.workers - places if gains_from_support(self._settings) else 0)
        ranks = {at: rank for rank, (at, _) in enumerate(turns)}
        running: dict[int, list[RemoteSearch]] = {}  # by part: the search that proves, then those that support it
        while watch.allows(-np.inf) and not link.lost:
            for at, start, seconds in islice(waiting, places - len(running)):
                others = [start._replace(settings=supporting(start.settings, k)) for k in spare[ranks[at] :: places]]
                running[at] = [RemoteSearch(link, each, seconds) for each in (start, *others)]
            if not running:
                return
            wait([search.future for team in running.values() for search in team], _POLL_SECONDS, FIRST_COMPLETED)
            for at, team in list(running.items()):
                self._exchange(at, team)
                if team[0].ended:
                    del running[at]
                team[1:] = [search for search in team[1:] if not search.ended]
            link.check()

    def _exchange(self, at: int, team: list[RemoteSearch]) -> None:
        for search in reversed(team):
            if search.future.done() and (news := search.advance(answer_in(self._outcomes[at]))) is not None:
                self._keep(at, news, ended=search is team[0] and search.ended)
