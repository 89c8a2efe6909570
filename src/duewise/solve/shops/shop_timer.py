"""Times a shop's plans with the true costs. A plan lists the chosen modes, in processing order on each machine."""

import math
from collections.abc import Callable, Iterator
from itertools import permutations, product

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.errors import InfeasibleError
from duewise.model.instance import Instance
from duewise.model.plant.components import components
from duewise.model.plant.tasks import members_of
from duewise.model.problem import problem_of
from duewise.sequencing.shop.sequences import Choices
from duewise.solve.plant import Answer
from duewise.solve.scheduling import schedule
from duewise.solve.timed_graph import TimedGraph
from duewise.timing.graph.graph import Graph
from duewise.timing.timer import Timing


class ShopTimer:
    """`known_end` and `out_of_time` are as for `TimedGraph`, and apply to the next plans timed."""

    def __init__(self, instance: Instance) -> None:
        self._instance, modes = instance, instance.modes
        self._task = np.arange(len(instance)) if modes is None else modes.task
        self._timed: tuple[bytes, TimedGraph] | None = None
        self.known_end: Floats | None = None
        self.out_of_time: Callable[[], bool] = lambda: False
        self.best: Answer | None = None

    def given(self) -> Ints:
        """The input's own plan."""
        return np.arange(len(self._task)) if self._instance.modes is None else self._instance.modes.given

    def given_end_in_parts(self) -> Floats | None:
        """The input's plan as `schedule` times it, if that is part by part: a descent of the whole may end higher."""
        assigned = self._instance.assign(np.sort(self.given()))
        if len(components(assigned)) == 1:
            return None
        try:
            return schedule(problem_of(assigned), self._task[self.given()], workers=1).end
        except InfeasibleError:
            return None

    @property
    def has_straight_costs(self) -> bool:
        """In the input's plan, which is how they are priced."""
        try:
            return self._on_machines(self.given()).steps.frame.pieces is not None
        except InfeasibleError:
            return True

    def plan_of(self, answer: Answer) -> Ints:
        return answer.sequence if answer.mode is None else answer.mode[answer.sequence]

    def attempt(self, sequence: Ints) -> Timing | None:
        try:
            timed = self._on_machines(sequence)
        except InfeasibleError:  # these machines do not suit; others may
            return None
        answer = timed.attempt(self._task[sequence], self.known_end, self.out_of_time)
        if answer is None:
            return None
        if self.best is None or answer.cost < self.best.cost:
            self.best = answer._replace(mode=None if self._instance.modes is None else np.sort(sequence))
        return Timing(answer.end, answer.cost, answer.method, answer.step, answer.status == "optimal")

    def answer(self, plan: Ints) -> Answer:
        """Raises InfeasibleError, which says what does not fit."""
        return self._on_machines(plan).answer(self._task[plan], None, lambda: True)

    def choices(self, plan: Ints) -> Choices | None:
        """The plan as the search holds it, unless its sequences make a circle."""
        try:
            steps = self._on_machines(plan).steps
        except InfeasibleError:
            return None
        if (graph := Graph(steps, self._task[plan])).has_circle:
            return None
        order = np.append(np.flatnonzero(steps.is_past), steps.tasks[graph.order])
        return Choices(order, np.sort(plan), np.zeros(len(plan), np.int64), np.full(len(plan), self._instance.start))

    def _on_machines(self, plan: Ints) -> TimedGraph:
        mode = np.sort(plan)
        if self._timed is None or self._timed[0] != mode.tobytes():
            self._timed = mode.tobytes(), TimedGraph(self._instance.assign(mode))
        return self._timed[1]

    def every_plan(self, most: int) -> Iterator[Ints] | None:
        """All choices of machine with all their sequences, if they are no more than `most`."""
        rows, own_modes = self._instance.by_mode(), members_of(self._task, self._instance.tasks)
        if math.prod(map(len, own_modes[: 10 * most])) > most or len(own_modes) > 10 * most:
            return None
        machine = np.zeros(len(rows), np.int64) if rows.machine is None else rows.machine.codes
        is_past, assignments, total = rows.fixed_start < rows.start, [], 0
        for chosen in map(np.array, product(*own_modes)):
            waiting = chosen[~is_past[chosen]]
            lanes = [waiting[at].tolist() for at in members_of(machine[waiting], 1)]
            if (total := total + math.prod(math.factorial(len(lane)) for lane in lanes)) > most:
                return None
            assignments.append((chosen[is_past[chosen]].tolist(), lanes))
        return (
            np.array([*past, *(mode for sequence in sequences for mode in sequence)])
            for past, lanes in assignments
            for sequences in product(*map(permutations, lanes))
        )
