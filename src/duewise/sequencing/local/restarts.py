"""Local search on a whole sequence, in runs that start from the best plan, from the proof's hints, or afresh."""

import numpy as np

from duewise.model.arrays import Ints
from duewise.sequencing.classic.tabu import Tabu
from duewise.sequencing.local.best_found import near_ties
from duewise.sequencing.local.local_search import LocalSearch, Method
from duewise.sequencing.pricing.engine import engine_for
from duewise.sequencing.pricing.search_data import search_data, whole
from duewise.sequencing.task import Proposal, Search, Task

_MOST_TIES = 40
# How many kicks for each order a run may go without improving.
_GLANCE, _FOLLOW_UP, _PATIENCE = 0.4, 3.0, 20.0
_HINT_SHARE = 0.7  # of the effort, while there are hints
_SHAKE = 0.05  # of the plan's length


def search_whole(task: Task, method: Method, rng: np.random.Generator, iterations: int) -> Search:
    while iterations > 0:
        runs = _Runs(task, method, rng, iterations)
        yield from runs.search()
        iterations = runs.iterations


class _Runs:
    def __init__(self, task: Task, method: Method, rng: np.random.Generator, iterations: int) -> None:
        frame, self._excess = task.frame, task.excess
        data, self._error = search_data(frame, task.targets, whole(frame, task.targets), self._excess, rough=False)
        self._task, self._rng, self._restarts, self.iterations = task, rng, method is not Tabu, iterations
        self._new_search = lambda: LocalSearch(method, engine_for(data, frame.convex), data, task.best.sequence, rng)
        self._least = np.inf  # of all runs, by the search's own prices
        self._judged: set[bytes] = set()

    def search(self) -> Search:
        """Ends early if the best plan has become so cheap that the tabulated costs are too coarse for it."""
        task, size = self._task, len(self._task.frame)
        main, scout = self._new_search(), self._new_search()
        patience, hint, followed = _PATIENCE * size, None, task.best.sequence
        while self.iterations > 0 and not 0 < task.excess < self._excess / 3:
            if task.incumbent.hint is not hint and scout.effort * (1 - _HINT_SHARE) <= main.effort * _HINT_SHARE:
                hint = task.incumbent.hint
                assert hint is not None
                scout.restart(hint)
                while self.iterations > 0 and scout.stale < size * (_FOLLOW_UP if scout.cost < main.cost else _GLANCE):
                    yield self._advance(scout, int(_GLANCE * size) + 1)
                if scout.cost < main.cost - main.data.tolerance:
                    main.restart(scout.best_found.orders)
            elif task.best.sequence is not followed and task.best.timing.cost < self._least - self._margin(main):
                followed = task.best.sequence
                self._least = task.best.timing.cost
                main.restart(followed)
            elif main.stale < patience:
                yield self._advance(main, size)
            else:
                yield from self._judge_ties(main.best_found.orders, main.cost, scout)
                patience = patience * 1.2 if self._restarts else 2 * main.stale
                if self._restarts:
                    main.restart(self._shaken())
        yield from self._judge_ties(main.best_found.orders, main.cost, scout)

    def _advance(self, local_search: LocalSearch, most: int) -> Proposal | None:
        self.iterations -= local_search.advance(min(self.iterations, most))
        if local_search.cost >= self._least - local_search.data.tolerance:
            return None
        self._least = local_search.cost
        return Proposal(local_search.best_found.orders.copy())

    def _margin(self, local_search: LocalSearch) -> float:
        """By how much the search's own prices may differ from the true costs."""
        return 2 * self._error * self._task.excess + 10 * local_search.data.tolerance

    def _shaken(self) -> Ints:
        frame, end = self._task.frame, self._task.best.timing.end
        noise = self._rng.normal(0, _SHAKE * np.ptp(end), len(end))
        return np.argsort(np.minimum(np.maximum(end + noise, frame.earliest), frame.latest), kind="stable")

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
