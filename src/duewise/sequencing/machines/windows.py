"""Local search on a large plant: one window at a time, which is a few machines over a stretch of time.

A window is a small plant of its own. On each machine, `large/window.py` sums up the orders before and after it. The
work for one window does not grow with the plant, but for choosing it and for timing the machines that it changes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.sequencing.large.window import Stretch
from duewise.sequencing.machines.choices import Choices
from duewise.sequencing.machines.local_search import LocalSearch, Method
from duewise.sequencing.machines.task import ChoiceTask
from duewise.sequencing.pricer import Timed
from duewise.sequencing.pricing.search_data import SearchData, search_data, whole
from duewise.sequencing.targets import typical_length
from duewise.sequencing.task import Proposal, Search
from duewise.timing.convex.curves import HUGE
from duewise.timing.frame import Frame

_SHAPES = [((2, 4), (150, 260)), ((3, 7), (80, 200)), ((7, 13), (120, 220))]  # of windows: their machines and tasks
_EXPLORING = 0.3  # the share of windows whose shape is drawn at random, and not for what it has lately saved
_MEMORY = 0.95
_MACHINE_EFFORT = 6e5  # of cutting one out
_DRAWS = 30  # a window's centre is the dearest of up to so many tasks
_GROWTH, _MOST_KICKS = 0.04, 6.0  # for each task in a window: for each time that the plant has been covered, and in all
_FAMILY_SHARE = 0.5  # of a window's machines, that are chosen for making one family at about the same time


class _Side(NamedTuple):
    """One machine's part in a window."""

    modes: Ints  # the plant's number of each
    frame: Frame
    data: SearchData
    due: Floats


def search_windows(task: ChoiceTask, method: Method, rng: np.random.Generator, iterations: int) -> Search:
    choices, windows, covered = task.choices, _Windows(task, rng), 0.0
    saved, effort = np.zeros(len(_SHAPES)), np.ones(len(_SHAPES))
    while iterations > 0:
        shape = rng.integers(len(_SHAPES)) if rng.random() < _EXPLORING else np.argmax(saved / effort)
        plan, sides = windows.cut(*_SHAPES[shape])
        modes, frames = np.concatenate([side.modes for side in sides]), [side.frame for side in sides]
        tasks = np.unique(choices.task[modes], return_inverse=True)[1]
        window = Choices(frames, tasks, np.arange(len(sides)), choices.clocks[np.unique(choices.machine[modes])])
        due = np.concatenate([side.due for side in sides])
        search = LocalSearch(method, window, [side.data for side in sides], due, rng)
        search.restart(np.searchsorted(modes, plan))
        left = min(iterations, 1 + int(len(plan) * min(_GROWTH * covered, _MOST_KICKS)))
        iterations, covered, began = iterations - left, covered + len(plan) / choices.size, search.cost
        while left:
            left -= search.advance(left)
            yield None if left or search.cost >= began else Proposal(modes[search.best_found.orders], final=True)
        saved[shape] = _MEMORY * saved[shape] + (began - search.cost if began < np.inf else 0.0)
        effort[shape] = _MEMORY * effort[shape] + search.effort + _MACHINE_EFFORT * len(sides)


class _Windows:
    def __init__(self, task: ChoiceTask, rng: np.random.Generator) -> None:
        self._task, self._choices, self._rng, frames = task, task.choices, rng, task.choices.frames
        self._reach = [typical_length(frame) for frame in frames]
        self._targets = [task.choices.own(machine, task.targets) for machine in range(len(frames))]
        kinds = [np.zeros(len(frame), np.int64) if frame.setups is None else frame.setups.kind for frame in frames]
        self._kind = np.concatenate(kinds)

    def cut(self, machine_range: tuple[int, int], task_range: tuple[int, int]) -> tuple[Ints, list[_Side]]:
        """A window round a random task: its modes in the best plan, and its machines."""
        choices, rng, (plan, timing) = self._choices, self._rng, self._task.best
        sequences = [orders for _, orders in choices.sequences(plan)]
        plan = np.concatenate([first + orders for first, orders in zip(choices.first, sequences, strict=False)])
        ends = [timing.end[choices.tasks_of(machine)[orders]] for machine, orders in enumerate(sequences)]
        moment = np.concatenate([choices.pooled(machine, end) for machine, end in enumerate(ends)])
        drawn = rng.integers(len(plan), size=int(_DRAWS ** rng.random()))
        centre = max(drawn, key=lambda at: self._burden(plan, at, timing.end))
        distance, machine = np.abs(moment - moment[centre]), choices.machine[plan]
        machines = self._partners(plan, centre, distance, int(rng.integers(*machine_range)))
        near = np.flatnonzero(np.isin(machine, machines))
        near = near[np.argsort(distance[near], kind="stable")]
        nearest_of_each = near[np.unique(machine[near], return_index=True)[1]]
        inside = np.union1d(near[: int(np.exp(rng.uniform(*np.log(task_range))))], nearest_of_each)
        spans = {}
        for each in machines.tolist():
            own = inside[machine[inside] == each] - np.searchsorted(machine, each)
            spans[each] = (int(own[0]), int(own[-1]) + 1) if len(own) else (0, 0)
        modes = np.concatenate([choices.first[each] + sequences[each][slice(*span)] for each, span in spans.items()])
        tasks = np.sort(choices.task[modes])
        cost = sum(
            self._cost(each, sequences[each][slice(*span)], ends[each][slice(*span)]) for each, span in spans.items()
        )
        sides = []
        for each, span in spans.items():
            own_plan = Timed(sequences[each], timing._replace(end=timing.end[choices.tasks_of(each)]))
            sides.append(self._side(each, own_plan, *span, tasks, cost))
        return modes, [side for side in sides if side is not None]

    def _burden(self, plan: Ints, at: np.integer, end: Floats) -> float:
        """What a position costs above its least, with its setup."""
        choices, machine = self._choices, int(self._choices.machine[plan[at]])
        pair = plan[max(at - 1, 0) : at + 1] - choices.first[machine]
        setup = choices.frames[machine].setups_along(pair[pair >= 0])[1][-1]
        return self._cost(machine, pair[-1:], end[choices.task[plan[at : at + 1]]]) + float(setup)

    def _partners(self, plan: Ints, centre: np.integer, distance: Floats, count: int) -> Ints:
        """Machines that can do a task, its own among them."""
        choices, rng = self._choices, self._rng
        modes = np.flatnonzero(choices.task == choices.task[plan[centre]])
        machine, kind = choices.machine[plan], np.full(len(choices.frames), -1)
        kind[choices.machine[modes]] = self._kind[modes]
        family = np.flatnonzero(self._kind[plan] == kind[machine])
        family = machine[family[np.argsort(distance[family] * rng.lognormal(size=len(family)), kind="stable")]]
        related = family[np.sort(np.unique(family, return_index=True)[1])][: rng.binomial(count, _FAMILY_SHARE)]
        ranked = np.concatenate([[machine[centre]], related, rng.permutation(choices.machine[modes])])
        return np.sort(ranked[np.sort(np.unique(ranked, return_index=True)[1])][:count])

    def _cost(self, machine: int, orders: Ints, end: Floats) -> float:
        """Of some orders, above their least."""
        cost = np.minimum(self._choices.frames[machine].cost_at(end, orders), HUGE)
        return float(np.maximum(cost - self._targets[machine].least[orders], 0.0).sum())

    def _side(self, machine: int, best: Timed, first: int, stop: int, tasks: Ints, excess: float) -> _Side | None:
        choices, frame, targets = self._choices, self._choices.frames[machine], self._targets[machine]
        orders = choices.modes(machine, tasks)
        orders = orders[orders >= 0] - choices.first[machine]
        if first == stop:
            part, targets = frame.take(orders), targets.take(orders)
            around = whole(part, targets)
        else:
            stretch = Stretch(frame, targets, best, first, stop, self._reach[machine])
            around = stretch.surroundings(stretch.first, stretch.stop, orders)
            since, until = around.head[0][0], around.tail[0][-1]
            earliest = np.maximum(frame.earliest[orders], since + frame.duration[orders])
            fits = np.isin(orders, best.sequence[first:stop]) | (earliest <= np.minimum(frame.latest[orders], until))
            orders, around = orders[fits], around._replace(setups=around.setups._replace(kind=around.setups.kind[fits]))
            part, targets = replace(frame.take(orders), start=since, earliest=earliest[fits]), targets.take(orders)
            targets = targets._replace(due=np.clip(targets.due, part.earliest, until))
        if not len(orders):
            return None
        vars(part).update(slack=frame.slack, convex_cost=frame.convex_cost)
        if frame.calendar is not None:
            vars(part).update(step=frame.step)
        data, _ = search_data(part, targets, around, excess, rough=False)
        if frame.setups is not None and stop < len(best.sequence):  # what a window that is left empty needs
            neighbours = np.append(best.sequence[max(first - 1, 0) : first], best.sequence[stop])
            time, cost = (amounts[-1] for amounts in frame.setups.along(neighbours))
            data.setups[-1, -1] = time, cost - frame.idle_cost * time
        return _Side(choices.first[machine] + orders, part, data, targets.due)
