"""Local search on all machines at once, in runs that start from the best plan, from the proof's hints, or afresh."""

import numpy as np

from duewise.model.arrays import Ints
from duewise.sequencing.machines.local_search import LocalSearch, Method, whole_data
from duewise.sequencing.machines.starts import ListScheduler
from duewise.sequencing.machines.tabu import Tabu
from duewise.sequencing.machines.task import ChoiceTask
from duewise.sequencing.task import Proposal, Search

# How many kicks for each task a run may go without improving.
_GLANCE, _PATIENCE = 1.0, 20.0
_HINT_SHARE = 0.3  # of the effort, while there are hints
_SHAKE = 0.05  # of the plan's length


def search_whole(task: ChoiceTask, method: Method, rng: np.random.Generator, iterations: int) -> Search:
    while iterations > 0:
        runs = _Runs(task, method, rng, iterations)
        yield from runs.search()
        iterations = runs.iterations


class _Runs:
    def __init__(self, task: ChoiceTask, method: Method, rng: np.random.Generator, iterations: int) -> None:
        self._task, self._rng, self._restarts, self.iterations = task, rng, method is not Tabu, iterations
        self._excess = task.excess
        datas, self._error = whole_data(task.choices, task.targets, self._excess)
        self._main, self._scout = (LocalSearch(method, task.choices, datas, task.targets.due, rng) for _ in range(2))
        self._lists = ListScheduler(task.choices, task.targets)
        self._least = np.inf  # of all runs, by the search's own prices

    def search(self) -> Search:
        """Ends early if the best plan has become so cheap that the tabulated costs are too coarse for it."""
        task, main, scout, size = self._task, self._main, self._scout, self._task.choices.size
        patience, hint, followed = _PATIENCE * size, None, None
        while self.iterations > 0:
            if task.best.sequence is not followed:
                if 0 < task.excess < self._excess / 3:
                    return
                followed = task.best.sequence
                scout.restart(followed)
                if scout.cost < self._least - main.plant.data.tolerance or self._least == np.inf:
                    main.restart(followed)
                    self._least = main.cost
            if task.incumbent.hint is not hint and scout.effort * (1 - _HINT_SHARE) <= main.effort * _HINT_SHARE:
                hint = task.incumbent.hint
                assert hint is not None
                scout.restart(self._lists.plan(hint))
                while self.iterations > 0 and scout.stale < _GLANCE * size:
                    yield self._advance(scout, size)
                if scout.cost < main.cost - main.plant.data.tolerance:
                    main.restart(scout.best_found.orders.copy())
            elif main.stale < patience:
                yield self._advance(main, size)
            else:
                # Where prices are approximate, the true costs must decide between runs that end almost alike.
                if self._error and main.cost < self._least + 2 * self._error * self._excess:
                    yield Proposal(main.best_found.orders.copy(), final=True)
                patience = patience * 1.2 if self._restarts else 2 * main.stale
                if self._restarts:
                    main.restart(self._shaken())

    def _advance(self, search: LocalSearch, most: int) -> Proposal | None:
        self.iterations -= search.advance(min(self.iterations, most))
        if search.cost >= self._least - search.plant.data.tolerance:
            return None
        self._least = search.cost
        return Proposal(search.best_found.orders.copy())

    def _shaken(self) -> Ints:
        end = self._task.best.timing.end
        return self._lists.plan(np.argsort(end + self._rng.normal(0, _SHAKE * np.ptp(end), len(end)), kind="stable"))
