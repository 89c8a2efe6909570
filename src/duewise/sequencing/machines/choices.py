"""Machines that share work: the form in which searches and proofs see them.

A task is a piece of work that has yet to start, and a mode is one way to do it. Modes are numbered one machine after
another, in the order of that machine's frame. A plan is an array of modes, one for each task, in the order in which
they are made; how the machines are interleaved does not matter.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import offsets
from duewise.sequencing.targets import Targets, find_targets
from duewise.timing.frame import Frame


@dataclass(frozen=True, eq=False)
class Choices:
    frames: list[Frame]  # by machine: all the work that it could do, by rising task, with no `sunk`
    task: Ints  # by mode
    alike: Ints  # by machine: the first machine that is equal to it
    clocks: Floats  # [machine, moment]: its working clock at some rising wall-clock times
    sunk: float = 0.0
    # The frame of some of a machine's orders, where `Frame.take` would not time them as `schedule` does.
    exact_frame: Callable[[int, Ints], Frame] | None = None

    @cached_property
    def size(self) -> int:
        """How many tasks there are."""
        return int(self.task.max(initial=-1)) + 1

    @cached_property
    def first(self) -> Ints:
        """Each machine's first mode, and then their number."""
        return offsets(np.array([len(frame) for frame in self.frames], np.int64))

    @cached_property
    def machine(self) -> Ints:
        """By mode."""
        return np.repeat(np.arange(len(self.frames)), np.diff(self.first))

    def tasks_of(self, machine: int) -> Ints:
        return self.task[self.first[machine] : self.first[machine + 1]]

    def modes(self, machine: int, tasks: Ints) -> Ints:
        """The modes of these tasks on a machine, or -1."""
        own = self.tasks_of(machine)
        at = np.minimum(np.searchsorted(own, tasks), len(own) - 1)
        return np.where(own[at] == tasks, self.first[machine] + at, -1)

    def frame_of(self, machine: int, orders: Ints) -> Frame:
        """The frame of a machine that makes just these orders, which must rise."""
        return self.frames[machine].take(orders) if self.exact_frame is None else self.exact_frame(machine, orders)

    def sequences(self, plan: Ints) -> Iterator[tuple[int, Ints]]:
        """Each machine with its sequence, in its frame's numbering."""
        machine = self.machine[plan]
        plan, stops = plan[np.argsort(machine, kind="stable")], offsets(np.bincount(machine, None, len(self.frames)))
        return ((at, plan[stops[at] : stops[at + 1]] - self.first[at]) for at in range(len(self.frames)))

    @cached_property
    def _pooled_clock(self) -> Floats:
        return self.clocks.mean(axis=0)

    def pooled(self, machine: int, worked: Floats) -> Floats:
        """Readings of a machine's clock, on the mean of all the clocks."""
        clock = self.clocks[machine]
        return np.interp(worked, clock, self._pooled_clock) + np.maximum(worked - clock[-1], 0.0)

    def own(self, machine: int, targets: Targets) -> Targets:
        """A machine's part of the targets of all modes."""
        return Targets._make(column[self.first[machine] : self.first[machine + 1]] for column in targets)

    def least_by_task(self, by_mode: Floats) -> Floats:
        least = np.full(self.size, np.inf)
        np.minimum.at(least, self.task, by_mode)
        return least

    def changed(self, frame_for: Callable[[int], Frame]) -> "Choices":
        """The same choices between other frames of the same orders, which are asked for by machine. Nothing is sunk."""
        frames = {at: frame_for(at) for at in np.unique(self.alike).tolist()}
        return replace(self, frames=[frames[at] for at in self.alike.tolist()], sunk=0.0, exact_frame=None)


def find_mode_targets(choices: Choices) -> Generator[None, None, Targets]:
    """The targets of all modes. Yields between short steps."""
    found = {}
    for machine in np.unique(choices.alike).tolist():
        found[machine] = (yield from find_targets(choices.frames[machine]))[0]
    return Targets._make(map(np.concatenate, zip(*(found[at] for at in choices.alike.tolist()), strict=True)))
