"""A plan seen by task, and the timing of another arrangement of it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from duewise.files.notes import quoted
from duewise.model.arrays import Bools, Floats, Ints
from duewise.model.errors import InputError
from duewise.model.plant.stops import stops_of
from duewise.model.problem import Problem, instance_of
from duewise.model.schedule import assignment_of
from duewise.plan import Plan
from duewise.solve import schedule


class Layout(NamedTuple):
    """What a planner chooses; the times follow from it."""

    sequence: Ints  # tasks; only their order on each machine counts
    mode: Ints | None  # by task

    def timed(self, problem: Problem) -> Plan:
        if (modes := instance_of(problem).modes) is None:
            return schedule(problem, self.sequence, workers=1)
        assert self.mode is not None
        rows, machine = modes.row[self.mode], np.full(len(problem), None)
        machine[rows] = np.array(list(modes.names), object)[modes.machine[self.mode]]
        return schedule(problem, rows[self.sequence], machine=machine.tolist(), workers=1)


class Steps:
    """Arrays by task. A step's name is its order's id, or "id/operation". A shop of one machine calls it ""."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.instance, self.rows, self.mode = assignment_of(plan)
        task_of = np.empty(len(plan.problem), np.int64)
        task_of[self.rows] = np.arange(len(self.rows))
        self.sequence: Ints = task_of[plan.sequence]
        self.end: Floats = plan.end[self.rows]

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def start(self) -> Floats:
        return self._plan.start[self.rows]

    @cached_property
    def names(self) -> list[str]:
        return list(self.instance.ids)

    @cached_property
    def orders(self) -> list[str]:
        return self.names if self.instance.steps is None else self.instance.steps.order.texts()

    @cached_property
    def machines(self) -> list[str]:
        return [""] * len(self) if self.instance.machine is None else self.instance.machine.texts()

    @cached_property
    def due(self) -> Floats:
        return self.instance.cost.window(len(self))[1]

    @cached_property
    def pinned(self) -> Bools:
        return ~np.isnan(self.instance.fixed_start)

    @cached_property
    def is_stop(self) -> Bools:
        return stops_of(self.instance)

    @cached_property
    def begun(self) -> Bools:
        return self.instance.fixed_start < self.instance.start

    @cached_property
    def place(self) -> Ints:
        """Each task's place in the sequence, which is its row in the plan's table."""
        return np.argsort(self.sequence)

    def task(self, name: str) -> int:
        try:
            return self.names.index(name)
        except ValueError:
            raise InputError(f"The plan has no step {quoted(name)}.") from None

    def of_order(self, order: str) -> list[int]:
        """Its tasks, in the order in which they run."""
        if not (tasks := [task for task, own in enumerate(self.orders) if own == order]):
            raise InputError(f"The plan has no order {quoted(order)}.")
        return sorted(tasks, key=lambda task: (self.start[task], self.end[task]))

    def lane(self, machine: str) -> Ints:
        """The tasks of one machine, in sequence."""
        return self.sequence[np.array(self.machines, object)[self.sequence] == machine]

    def allowed(self, task: int) -> dict[str, int]:
        """The machines on which a task may run, each with its mode."""
        if (modes := instance_of(self._plan.problem).modes) is None:
            return {self.machines[task]: task}
        return {modes.names[modes.machine[mode]]: mode for mode in range(modes.first[task], modes.first[task + 1])}
