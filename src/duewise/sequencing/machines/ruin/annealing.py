"""Simulated annealing over ruin and recreate, on all cores.

It works in short rounds. In each, the machines are dealt out afresh to the threads, which then share nothing.

A full plant has two kinds of plan: one with long batches and time to spare, and one in which every rush order needs a
setup that makes the next order late. Small changes lead from the second to the first very slowly. So setups start out
far dearer than they are, and come down to their true cost as the plan cools.
"""

from collections.abc import Callable, Iterable

import numpy as np

from duewise.jit.records import records
from duewise.model.arrays import Floats, Ints
from duewise.sequencing.large.batches import has_families
from duewise.sequencing.machines.choices import Choices
from duewise.sequencing.machines.ruin.floor import floor_of
from duewise.sequencing.machines.ruin.slots import Slot
from duewise.sequencing.machines.ruin.strings import Worker, iterate
from duewise.sequencing.machines.task import ChoiceTask
from duewise.sequencing.pricing.search_data import COST, TIME
from duewise.sequencing.targets import typical_length

Map = Callable[[Callable[[int], object], Iterable[int]], Iterable[object]]  # may call on several threads

_FEWEST_MACHINES = 4  # for each thread
_SAMPLE = 2000  # tasks, from which to judge which machines share work
# The temperature falls slowly through the range in which batches still change, and then fast. It is counted in the
# cost of a setup, and at last in that of a small shift.
_PROGRESS, _HEAT, _LAST_HEAT = (0.0, 0.72, 1.0), (0.6, 0.25), 0.03
_SURCHARGE, _SURCHARGE_UNTIL = 16.0, 0.35  # the factor on setups at the start, and the progress by which it has gone
_TIME_VALUE = 0.2  # of a setup's time, in the rates of early and late costs
_SHIFT = 0.1  # of a typical duration: what a small change moves a task by


class Annealing:
    def __init__(self, task: ChoiceTask, threads: int, each: Map, rng: np.random.Generator) -> None:
        choices, self._task, self._each, self._rng = task.choices, task, each, rng
        self.floor, self._number = floor_of(choices, task.targets)
        count = len(choices.frames)
        self.slots = records(Slot, len(self._number) + 2 * count)
        self._workers = [Worker.of(self.floor, rng) for _ in range(max(min(threads, count // _FEWEST_MACHINES), 1))]
        self._shared = _shared_work(choices)
        self.has_families = any(has_families(frame) for frame in choices.frames)

        reach = float(np.mean([typical_length(frame) for frame in choices.frames]))
        rate = float(np.mean(task.targets.early + task.targets.late))
        self._true_setups = self.floor.setups[:, COST].copy()
        self._setup_worth = self._true_setups + _TIME_VALUE * rate * self.floor.setups[:, TIME]
        changes = self._setup_worth[self._setup_worth > 0]
        self._a_setup = float(changes.mean()) if len(changes) else 0.0
        self._a_shift = _SHIFT * rate * reach or self._a_setup or 1.0

    @property
    def threads(self) -> int:
        return len(self._workers)

    @property
    def backlog(self) -> float:
        """About what share of the tasks were late in the last rounds."""
        return float(np.mean([worker.state.backlog for worker in self._workers]))

    def restart(self) -> float:
        """Start from the best plan. Returns its cost as the annealing sees it."""
        choices, (plan, timing), floor, slots = self._task.choices, self._task.best, self.floor, self.slots
        machines, mode_of = floor.machines, np.argsort(self._number)
        for at, orders in choices.sequences(plan):
            head, modes = machines["head"][at], floor.modes[mode_of[choices.first[at] + orders]]
            tail = machines["tail"][at] = machines["saved_tail"][at] = head + len(orders) + 1
            slots["mode"][head + 1 : tail] = mode_of[choices.first[at] + orders]
            slots["soonest"][head + 1 : tail] = np.clip(timing.end[modes["task"]], modes["earliest"], modes["latest"])
            slots["kind"][[head, tail]] = machines["kinds"][at] - 1
            slots["soonest"][head], slots["latest"][tail] = machines["start"][at], np.inf
        floor.setups[:, COST] = self._true_setups
        cost = iterate(floor, slots, slots, np.arange(len(machines)), self._workers[0], 0.0, 0)
        self._saved, machines["changed_from"] = slots.copy(), len(slots)
        return cost + choices.sunk

    def advance(self, progress: float, iterations: int) -> float:
        """One round of so many iterations on each thread. Returns the rise in cost, with the surcharge on setups."""
        floor, surcharge = self.floor, _SURCHARGE ** max(1 - progress / _SURCHARGE_UNTIL, 0.0)
        floor.setups[:, COST] = self._true_setups + (surcharge - 1) * self._setup_worth
        unit = max(surcharge * self._a_setup, self._a_shift)
        heats = np.log([*(unit * heat for heat in _HEAT), _LAST_HEAT * self._a_shift])
        heat, groups = float(np.exp(np.interp(progress, _PROGRESS, heats))), self._groups()

        def work(thread: int) -> None:
            # A copy, since threads that write to neighbouring records would slow each other down.
            ours, own, worker = groups[thread], floor._replace(machines=floor.machines.copy()), self._workers[thread]
            own.machines["is_ours"][ours], worker.state.rise = True, 0.0
            iterate(own, self.slots, self._saved, ours, worker, heat, iterations)
            floor.machines["tail"][ours] = floor.machines["saved_tail"][ours] = own.machines["tail"][ours]

        list(self._each(work, range(len(groups))))
        return float(sum(worker.state.rise for worker in self._workers))

    def plan(self) -> Ints:
        spans = zip(self.floor.machines["head"], self.floor.machines["tail"], strict=True)
        return self._number[np.concatenate([self.slots["mode"][head + 1 : tail] for head, tail in spans])]

    def _groups(self) -> list[Ints]:
        """Machines for each thread, at random, but so that those which share work tend to stay together."""
        place: Floats = self._rng.normal(size=len(self._shared))
        for _ in range(2):
            place = (self._shared * (place - place.mean())).sum(axis=1)
        place += self._rng.normal(size=len(place)) * (0.3 * place.std() + 1e-9)
        return np.array_split(np.argsort(place), len(self._workers))


def _shared_work(choices: Choices) -> Floats:
    """[machine, machine]: how many tasks both can do, as a share of each row's sum."""
    stride, count = 1 + choices.size // _SAMPLE, len(choices.frames)
    sampled, can_do = choices.task % stride == 0, np.zeros((count, 1 + choices.size // stride))
    can_do[choices.machine[sampled], choices.task[sampled] // stride] = 1
    shared = np.einsum("at,bt->ab", can_do, can_do) + np.eye(count)  # not `@`, whose threads would keep spinning
    return shared / shared.sum(axis=1, keepdims=True)
