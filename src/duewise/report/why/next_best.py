"""What it would cost to move one piece of work to another of its machines.

All other work keeps its machine and its sequence, and whatever the move touches is timed again. The work is tried at
the places nearest to its present end and to its due. Each trial is one timing of a machine, or of all the machines
that steps join. Where that is slow, only the place that is cheapest before re-timing is tried.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.errors import InputError, PlanningError
from duewise.model.plant.components import Component, components
from duewise.model.schedule import assignment_of
from duewise.report.floor import Floor
from duewise.timing.machine import Machine
from duewise.timing.timer import Timer

PLACES, PLACES_WITH_STEPS = 12, 4
_FEW_STEPS = 30
OutOfTime = Callable[[], bool]


class NextBest(NamedTuple):
    machine: str | None  # None if no place that was tried is feasible
    rise: float  # infinite then; NaN if it was not worked out


def next_best_machines(floor: Floor, out_of_time: OutOfTime) -> dict[int, NextBest]:
    """For each planned row that has a choice. The dearest go first, in case time runs out."""
    plan, modes = floor.plan, floor.instance.modes
    if modes is None or not modes.has_choice:
        return {}
    rows = plan.sequence[np.diff(modes.first)[floor.task[plan.sequence]] > 1]
    found = dict.fromkeys(rows.tolist(), NextBest(None, math.nan))
    moves = _Moves(floor, out_of_time)
    for row in rows[
        np.argsort(-floor.worst_of_order(plan.order_cost)[floor.order.codes[rows]], kind="stable")
    ].tolist():
        best = moves.best(row)
        if out_of_time():
            break
        found[row] = best
    return found


class _Moves:
    def __init__(self, floor: Floor, out_of_time: OutOfTime) -> None:
        chosen = assignment_of(floor.plan).mode
        assert chosen is not None
        self._floor, self._out_of_time, self._chosen = floor, out_of_time, chosen
        self._lanes, self._by_mode = {lane.name: lane for lane in floor.lanes}, floor.instance.by_mode()
        self._component = {name: part for part in components(floor.instance) for name in part.names}
        self._present: dict[str, float] = {}  # the cost of a machine, or of a component under its first machine's name

    def best(self, row: int) -> NextBest:
        floor, best = self._floor, NextBest(None, math.inf)
        home = str(floor.lanes[floor.lane[row]].name)
        for mode, name in floor.choices(row):
            if name != home and not self._out_of_time():
                rise = (self._apart if self._component[home].instance.precedence is None else self._linked)(
                    row, home, mode, name
                )
                best = NextBest(name, rise) if rise < best.rise else best
        return best

    def _apart(self, row: int, home: str, mode: int, name: str) -> float:
        """Only the two machines change."""
        ours, theirs = (self._chosen[self._floor.task[self._lanes[each].rows]] for each in (home, name))
        for each, modes in ((home, ours), (name, theirs)):
            if each not in self._present:
                self._present[each] = self._machine_cost(each, modes)
        left = self._machine_cost(home, ours[self._lanes[home].rows != row])
        joined = self._machine_cost(name, np.append(theirs, mode), self._places(row, name, PLACES))
        return _rise(self._present[home] + self._present[name], left + joined)

    def _machine_cost(self, name: str, modes: Ints, places: list[int] | None = None) -> float:
        """Of these modes in this order; or the least with the last of them at one of the `places`."""
        if not len(modes):
            return 0.0
        last = len(modes) - 1
        try:
            machine = Machine.of(self._by_mode.part(name, modes))
            timer = Timer(machine.frame)
            return min(timer.price(machine.to_frame(np.insert(np.arange(last), at, last))) for at in places or [last])
        except (PlanningError, InputError):  # the latter for a cost that is undefined where the move leads
            return math.inf

    def _linked(self, row: int, home: str, mode: int, name: str) -> float:
        floor, part = self._floor, self._component[home]
        others = np.concatenate([self._lanes[each].rows for each in part.names if each != name])
        theirs, chosen = self._lanes[name].rows, self._chosen.copy()
        if part.names[0] not in self._present:
            self._present[part.names[0]] = self._linked_cost(part, chosen, [np.append(others, theirs)])
        chosen[floor.task[row]] = mode
        places = self._places(row, name, PLACES_WITH_STEPS)
        sequences = [np.append(others[others != row], np.insert(theirs, at, row)) for at in places]
        return _rise(self._present[part.names[0]], self._linked_cost(part, chosen, sequences))

    def _linked_cost(self, part: Component, chosen: Ints, sequences: list[Ints]) -> float:
        """The least of these sequences of input positions."""
        from duewise.timing.graph.graph import Graph
        from duewise.timing.graph.nonconvex.descent import Descent
        from duewise.timing.graph.steps import OpenSteps
        from duewise.timing.graph.timer import best_timing

        assert part.modes is not None
        floor = self._floor
        end: Floats = floor.plan.end[assignment_of(floor.plan).rows[part.tasks]]
        try:
            steps = OpenSteps(part.instance.assign(np.searchsorted(part.modes, chosen[part.tasks])))
            graphs = [Graph(steps, np.searchsorted(part.tasks, floor.task[rows])) for rows in sequences]
            graphs, end = [graph for graph in graphs if graph.feasible], steps.from_wall(end)
            if not graphs:
                return math.inf
            if len(steps) <= _FEW_STEPS or (steps.frame.convex_cost and not steps.has_calendar):
                return min(best_timing(graph, end, self._out_of_time).cost for graph in graphs)
            # Room is made by pushing other work later, or sooner.
            starts = [(graph, graph.mended(each)) for graph in graphs for each in (end, graph.pushed(end, later=False))]
            descent = Descent(*min(starts, key=lambda start: start[0].price(start[1])), self._out_of_time)
            descent.lower_the_cost()
            return descent.cost
        except (PlanningError, InputError):
            return math.inf

    def _places(self, row: int, name: str, most: int) -> list[int]:
        """Place k is after k of the machine's rows, and lasts from their end to that of the next."""
        floor = self._floor
        ends = floor.plan.end[self._lanes[name].rows]
        aims = np.array([[floor.plan.end[row]], [floor.due[row]]])
        distance = np.fmin.reduce(np.maximum(np.append(-np.inf, ends) - aims, aims - np.append(ends, np.inf)))
        return np.argsort(distance, kind="stable")[:most].tolist()


def _rise(before: float, after: float) -> float:
    if math.isinf(before):  # a checked plan whose sequences have no timing
        return math.inf
    return 0.0 if math.isclose(before, after, rel_tol=1e-12, abs_tol=1e-12) else after - before
