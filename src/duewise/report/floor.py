"""A plan as the shop floor sees it: machines with their work, and orders with their steps."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints
from duewise.model.instance import Instance
from duewise.model.names import Groups
from duewise.model.plant.stops import stops_of
from duewise.model.plant.tasks import Precedence, members_of
from duewise.model.problem import instance_of
from duewise.model.schedule import Schedule, lanes_of


class Lane(NamedTuple):
    name: str | None
    part: Instance
    rows: Ints  # input positions, in processing order
    sequence: Ints  # the same in `part`


class Floor:
    """Arrays are by input position, and say nothing of rows that are not in the plan."""

    def __init__(self, plan: Schedule) -> None:
        self.plan, self.instance = plan, instance_of(plan.problem)
        size, steps = len(self.instance), self.instance.steps
        self.order = Groups(np.arange(size), self.instance.ids) if steps is None else steps.order
        self.due_from, self.due = self.instance.cost.window(size)
        self.has_choice = self.instance.modes is not None and self.instance.modes.has_choice
        self.noun = "order" if steps is None else "step"  # what a row is called

    @cached_property
    def lanes(self) -> list[Lane]:
        """In processing order, with the machines that could have had work, but got none, in their places."""
        lanes = {name: Lane(name, part, index[own], own) for name, part, index, own in lanes_of(self.plan)}
        if (modes := self.instance.modes) is None:
            return list(lanes.values())
        none = np.zeros(0, np.int64)
        names = [modes.names[code] for code in np.unique(modes.machine[~np.isnan(self._task_end[modes.task])]).tolist()]
        return [lanes.get(name) or Lane(name, self.instance.part(name, none), none, none) for name in names]

    @cached_property
    def lane(self) -> Ints:
        """Each row's place in `lanes`."""
        lane = np.full(len(self.instance), -1)
        for at, each in enumerate(self.lanes):
            lane[each.rows] = at
        return lane

    @cached_property
    def place(self) -> Ints:
        """Each row's place on its machine."""
        place = np.zeros(len(self.instance), np.int64)
        for lane in self.lanes:
            place[lane.rows] = np.arange(len(lane.rows))
        return place

    @cached_property
    def duration(self) -> Floats:
        """On the chosen machine."""
        duration = np.zeros(len(self.instance))
        for lane in self.lanes:
            duration[lane.rows] = lane.part.duration[lane.sequence]
        return duration

    @cached_property
    def setup_start(self) -> Floats:
        start = self.plan.start.copy()
        for _, part, rows, _ in self.lanes:
            setup = self.plan.setup_time[rows]
            worked = part.worked(start[rows]) - setup
            wall = worked if part.calendar is None else part.calendar.start_at(worked, part.slack(self.plan.end[rows]))
            start[rows] = np.where(setup > 0, wall, start[rows])
        return start

    @cached_property
    def task(self) -> Ints:
        task, modes = np.arange(len(self.instance)), self.instance.modes
        if modes is not None:
            task[modes.row] = modes.task
        return task

    @cached_property
    def links(self) -> Precedence:
        """The precedence between planned rows."""
        arcs = self.instance.precedence
        if arcs is None:
            return Precedence(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
        row = np.full(self.instance.tasks, -1)
        row[self.task[self.plan.sequence]] = self.plan.sequence
        planned = (row[arcs.before] >= 0) & (row[arcs.after] >= 0)
        before, after, lag, wait_cost = arcs
        return Precedence(row[before][planned], row[after][planned], lag[planned], wait_cost[planned])

    @cached_property
    def routes(self) -> list[Ints]:
        """Each planned order's rows, in the order in which they run. The order that ends first comes first."""
        plan = self.plan
        rows = plan.sequence[np.lexsort((plan.end[plan.sequence], plan.start[plan.sequence]))]
        routes = [rows[own] for own in members_of(self.order.codes[rows], len(self.order.names)) if len(own)]
        return sorted(routes, key=lambda route: plan.end[route[-1]])

    @cached_property
    def orders(self) -> int:
        """How many have a plan. A stop is no order."""
        rows = self.plan.sequence
        return int(np.count_nonzero(np.bincount(self.order.codes[rows[~self.is_stop[rows]]])))

    @cached_property
    def is_stop(self) -> Bools:
        return stops_of(self.instance)

    @cached_property
    def stops(self) -> int:
        """How many are in the plan."""
        return int(np.count_nonzero(self.is_stop[self.plan.sequence]))

    @cached_property
    def unplanned(self) -> list[str]:
        """The orders with work on a machine that has no plan."""
        codes = np.unique(self.order.codes[np.isnan(self._task_end[self.task])])
        return [self.order.names[code] for code in codes.tolist()]

    @cached_property
    def standing(self) -> list[str]:
        """A step with no due of its own stands as its order does, and an order as its worst step."""
        plan = self.plan
        rank = np.select([plan.tardiness > 0, plan.earliness > 0, ~np.isnan(self.due + plan.end)], [3, 2, 1], 0)
        rank = np.where(rank > 0, rank, self.worst_of_order(rank)[self.order.codes]).astype(np.int64)
        return np.array(["no-due", "on-time", "early", "late", "stop"])[np.where(self.is_stop, 4, rank)].tolist()

    def worst_of_order(self, amounts: Floats) -> Floats:
        """By order: the largest of its rows' amounts, and at least 0."""
        if self.instance.steps is None:
            return np.fmax(amounts, 0)
        worst = np.zeros(len(self.order.names))
        np.fmax.at(worst, self.order.codes, amounts)
        return worst

    @cached_property
    def tardiness(self) -> Floats:
        """By order."""
        return self.worst_of_order(self.plan.tardiness)

    @cached_property
    def earliness(self) -> Floats:
        """By order. An order with a late step is late, and not early as well."""
        return np.where(self.tardiness > 0, 0.0, self.worst_of_order(self.plan.earliness))

    def operation(self, row: int) -> str:
        steps = self.instance.steps
        return "" if steps is None else steps.operation.names[steps.operation.codes[row]]

    def choices(self, row: int) -> Iterator[tuple[int, str]]:
        """The modes of a row's task, each with its machine."""
        if (modes := self.instance.modes) is not None:
            for mode in range(*modes.first[self.task[row] : self.task[row] + 2]):
                yield mode, modes.names[modes.machine[mode]]

    @cached_property
    def _task_end(self) -> Floats:
        end = np.full(self.instance.tasks, np.nan)
        end[self.task[self.plan.sequence]] = self.plan.end[self.plan.sequence]
        return end
