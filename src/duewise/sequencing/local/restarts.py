"""Local search on a whole sequence, in runs that start from the best plan, from the proof's hints, or afresh."""

from functools import partial

import numpy as np

from duewise.model.arrays import Ints
from duewise.sequencing.classic.tabu import Tabu
from duewise.sequencing.local.best_found import near_ties
from duewise.sequencing.local.local_search import LocalSearch, Method
from duewise.sequencing.local.runs import Runs, search_in_runs
from duewise.sequencing.pricing.engine import engine_for
from duewise.sequencing.pricing.search_data import search_data, whole
from duewise.sequencing.task import Proposal, Search, Task

_MOST_TIES = 40
# How many kicks for each order the scout may go without improving.
_GLANCE, _FOLLOW_UP = 0.4, 3.0


def search_whole(task: Task, method: Method, rng: np.random.Generator, iterations: int) -> Search:
    return search_in_runs(partial(_Runs, task, method, rng), iterations)


class _Runs(Runs):
    _hint_share = 0.7

    def __init__(self, task: Task, method: Method, rng: np.random.Generator, iterations: int) -> None:
        self._task, frame = task, task.frame
        super().__init__(len(frame), task.excess, method is not Tabu, rng, iterations)
        data, self._error = search_data(frame, task.targets, whole(frame, task.targets), self._excess, rough=False)
        self._new_search = lambda: LocalSearch(method, engine_for(data, frame.convex), data, task.best.sequence, rng)
        self._judged: set[bytes] = set()

    def search(self) -> Search:
        task, size = self._task, len(self._task.frame)
        main, scout = self._new_search(), self._new_search()
        followed = task.best.sequence
        while self.iterations > 0 and not self._is_too_coarse_for(task.excess):
            if (hint := self._new_hint(task.incumbent, main, scout)) is not None:
                scout.restart(hint)
                while self.iterations > 0 and scout.stale < size * (_FOLLOW_UP if scout.cost < main.cost else _GLANCE):
                    yield self._advance(scout, int(_GLANCE * size) + 1)
                if scout.cost < main.cost - main.tolerance:
                    main.restart(scout.best_found.orders)
            elif task.best.sequence is not followed and task.best.timing.cost < self._least - self._margin(main):
                followed = task.best.sequence
                self._least = task.best.timing.cost
                main.restart(followed)
            elif main.stale < self._patience:
                yield self._advance(main, size)
            else:
                yield from self._judge_ties(main.best_found.orders, main.cost, scout)
                self._end_run(main)
        yield from self._judge_ties(main.best_found.orders, main.cost, scout)

    def _margin(self, local_search: LocalSearch) -> float:
        """By how much the search's own prices may differ from the true costs."""
        return 2 * self._error * self._task.excess + 10 * local_search.tolerance

    def _shaken(self) -> Ints:
        frame, end = self._task.frame, self._task.best.timing.end
        return np.argsort(np.minimum(np.maximum(self._blurred(end), frame.earliest), frame.latest), kind="stable")

    def _judge_ties(self, sequence: Ints, cost: float, local_search: LocalSearch) -> Search:
        """Where prices are approximate, let the true costs decide among the sequences that are almost the best."""
        margin, centre = self._margin(local_search), sequence.copy()
        while self._error and cost <= self._least + margin < np.inf and centre.tobytes() not in self._judged:
            self._judged.add(centre.tobytes())
            local_search.restart(centre)
            ties = np.empty((_MOST_TIES, len(centre)), np.int64)
            count = near_ties(
                local_search.engine, local_search.data, local_search.sequence, margin / len(centre) ** 0.5, 12, ties
            )
            for tie in (centre, *ties[:count]):
                yield Proposal(tie, final=True)
            centre = self._task.best.sequence
