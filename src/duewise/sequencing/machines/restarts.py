"""Local search on all machines at once, in runs that start from the best plan, from the proof's hints, or afresh."""

from functools import partial

import numpy as np

from duewise.model.arrays import Ints
from duewise.sequencing.local.runs import Runs, search_in_runs
from duewise.sequencing.machines.local_search import LocalSearch, Method, whole_data
from duewise.sequencing.machines.starts import ListScheduler
from duewise.sequencing.machines.tabu import Tabu
from duewise.sequencing.machines.task import ChoiceTask
from duewise.sequencing.task import Proposal, Search

_GLANCE = 1.0  # kicks for each task that the scout may go without improving


def search_whole(task: ChoiceTask, method: Method, rng: np.random.Generator, iterations: int) -> Search:
    return search_in_runs(partial(_Runs, task, method, rng), iterations)


class _Runs(Runs):
    _hint_share = 0.3

    def __init__(self, task: ChoiceTask, method: Method, rng: np.random.Generator, iterations: int) -> None:
        super().__init__(task.choices.size, task.excess, method is not Tabu, rng, iterations)
        self._task = task
        datas, self._error = whole_data(task.choices, task.targets, self._excess)
        self._main, self._scout = (LocalSearch(method, task.choices, datas, task.targets.due, rng) for _ in range(2))
        self._lists = ListScheduler(task.choices, task.targets)

    def search(self) -> Search:
        task, main, scout, size = self._task, self._main, self._scout, self._task.choices.size
        followed = None
        while self.iterations > 0:
            if task.best.sequence is not followed:
                if self._is_too_coarse_for(task.excess):
                    return
                followed = task.best.sequence
                scout.restart(followed)
                if scout.cost < self._least - main.tolerance or self._least == np.inf:
                    main.restart(followed)
                    self._least = main.cost
            if (hint := self._new_hint(task.incumbent, main, scout)) is not None:
                scout.restart(self._lists.plan(hint))
                while self.iterations > 0 and scout.stale < _GLANCE * size:
                    yield self._advance(scout, size)
                if scout.cost < main.cost - main.tolerance:
                    main.restart(scout.best_found.orders.copy())
            elif main.stale < self._patience:
                yield self._advance(main, size)
            else:
                # Where prices are approximate, the true costs must decide between runs that end almost alike.
                if self._error and main.cost < self._least + 2 * self._error * self._excess:
                    yield Proposal(main.best_found.orders.copy(), final=True)
                self._end_run(main)

    def _shaken(self) -> Ints:
        return self._lists.plan(np.argsort(self._blurred(self._task.best.timing.end), kind="stable"))
