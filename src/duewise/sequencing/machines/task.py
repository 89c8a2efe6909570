"""What a search over machines is given, and how its plans are priced with the true costs."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Ints
from duewise.sequencing.incumbent import Incumbent
from duewise.sequencing.machines.choices import Choices
from duewise.sequencing.pricer import Pricer, Timed
from duewise.sequencing.targets import Targets
from duewise.timing.timer import Timer, Timing

_REMEMBERED = 8  # timings for each machine


class PlanTimer:
    """Times each machine's sequence at its best. Only the machines that have changed lately cost any work."""

    def __init__(self, choices: Choices) -> None:
        self._choices = choices
        self._timing = lru_cache(_REMEMBERED * len(choices.frames))(self._time)

    def attempt(self, sequence: Ints) -> Timing | None:
        """The best timing of a plan, with ends by task, each on its machine's clock; None if there is none."""
        choices, end, cost, exact = self._choices, np.empty(self._choices.size), self._choices.sunk, True
        for machine, orders in choices.sequences(sequence):
            if (timing := self.on_machine(machine, orders)) is None:
                return None
            end[choices.tasks_of(machine)[orders]] = timing.end
            cost, exact = cost + timing.cost, exact and timing.exact
        return Timing(end, cost, "", None, exact)

    def on_machine(self, machine: int, orders: Ints) -> Timing | None:
        """The same for one machine's sequence, with ends by position."""
        return self._timing(int(self._choices.alike[machine]), orders.tobytes())

    def _time(self, machine: int, packed: bytes) -> Timing | None:
        if not packed:
            return Timing(np.zeros(0), 0.0, "none")
        made, sequence = np.unique(np.frombuffer(packed, np.int64), return_inverse=True)
        timing = Timer(self._choices.frame_of(machine, made)).attempt(sequence)
        return timing and timing._replace(end=timing.end[sequence])


class ChoiceTask(NamedTuple):
    """Choices that have a feasible plan. Searches only read the incumbent, so that runs can be repeatable."""

    choices: Choices
    targets: Targets  # by mode
    incumbent: Incumbent
    pricer: Pricer

    @property
    def best(self) -> Timed:
        assert self.pricer.best is not None
        return self.pricer.best

    @property
    def excess(self) -> float:
        """How much the best plan costs above every task's least."""
        return self.best.timing.cost - self.choices.sunk - float(self.choices.least_by_task(self.targets.least).sum())

    def offer(self, orders: Ints) -> None:
        """Offer the best plan with these modes for their tasks. On each machine, they go where the first one was."""
        choices, plan = self.choices, self.best.sequence
        if len(orders) == choices.size:
            self.incumbent.offer(orders)
            return
        moved = np.zeros(choices.size, bool)
        moved[choices.task[orders]] = True
        leaving = moved[choices.task[plan]]
        place, left = np.full(len(choices.frames), len(plan)), np.flatnonzero(leaving)
        np.minimum.at(place, choices.machine[plan[left]], left)
        places = np.append(np.flatnonzero(~leaving), place[choices.machine[orders]])
        self.incumbent.offer(np.append(plan[~leaving], orders)[np.argsort(places, kind="stable")])
