"""Times a problem that differs a little from a draft's, in the draft's sequence if that still works."""

from collections.abc import Mapping, Sequence

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.errors import InfeasibleError
from duewise.model.problem import Problem, instance_of
from duewise.replanning.draft import Draft
from duewise.replanning.steps import Layout
from duewise.solve import optimize

_SEARCH_SECONDS = 2.0


class Carried:
    """A draft's order of work, for the tasks of a problem that was read from its edited table.

    Sorting all tasks by a time each gives every machine its sequence. If those times rise along each order, the
    sequences cannot form a circle.
    """

    def __init__(self, draft: Draft, problem: Problem) -> None:
        instance, steps = instance_of(problem), draft.steps
        self.mode = None if instance.modes is None else instance.modes.given
        self.names = list(instance.assign(self.mode).ids)
        known = {name: task for task, name in enumerate(steps.names)}
        earlier = np.array([known.get(name, -1) for name in self.names])
        self.time: Floats = np.where(earlier < 0, np.inf, steps.start[earlier])
        self._rank = np.where(earlier < 0, 0, steps.place[earlier])

    def layout(self, tasks: Sequence[int] = (), times: Sequence[float] = (), mode: Ints | None = None) -> Layout:
        """Each of `tasks` goes before whatever starts at its time or later."""
        time, rank = self.time.copy(), self._rank.copy()
        time[list(tasks)], rank[list(tasks)] = times, np.arange(-len(tasks), 0)
        return Layout(np.lexsort((rank, time)), self.mode if mode is None else mode)


def retimed(draft: Draft, problem: Problem, *placings: Mapping[str, float]) -> Draft:
    """With the first of `placings` that works, each giving some steps new times to sort by. Else it searches."""
    carried = Carried(draft, problem)
    for placing in placings or [{}]:
        layout = carried.layout([carried.names.index(name) for name in placing], list(placing.values()))
        try:
            return Draft.of(layout.timed(problem), draft.rules)
        except InfeasibleError:
            continue
    plan = optimize(problem, time_limit=_SEARCH_SECONDS)
    return Draft.of(plan, draft.rules, plan.lower_bound)
