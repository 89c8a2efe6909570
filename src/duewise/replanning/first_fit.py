"""Rough places for a new order's steps, from one pass along its route over the plan's present times.

Each step goes to the machine on which it would end first. Changeovers are left out, since the places are only tried.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.instance import Instance
from duewise.replanning.draft import Draft


class Fit(NamedTuple):
    end: float
    starts: Floats  # of the new tasks
    mode: Ints | None  # of all tasks


class _Machine(NamedTuple):
    part: Instance
    free_from: Floats  # its idle spells, on its working clock
    free_to: Floats

    def fit(self, ready: float, length: float, in_gap: bool) -> tuple[float, float]:
        """The end and start of work."""
        start, calendar = self.part.worked(np.array(ready)), self.part.calendar
        if in_gap:
            starts = np.maximum(self.free_from, start)
            start = starts[np.argmax(self.free_to - starts >= length)]
        if calendar is None:
            return float(start + length), float(start)
        return float(calendar.end_at(start + length, 0.0)), float(calendar.start_at(start, 0.0))


class FirstFit:
    def __init__(self, draft: Draft, instance: Instance, tasks: Sequence[int]) -> None:
        """`instance` has the draft's work, and `tasks` too, which are listed in the order in which they must run."""
        self._draft, self._instance, self._tasks, self._by_mode = draft, instance, tasks, instance.by_mode()
        self._machines: dict[str, _Machine] = {}

    def from_time(self, ready: float, in_gaps: bool) -> Fit:
        """With `in_gaps`, a step waits for an idle spell that it fits. Otherwise it pushes in when it is ready."""
        modes, arcs, rows = self._instance.modes, self._instance.precedence, self._by_mode
        mode, starts, end = None if modes is None else modes.given.copy(), [], ready
        for task in self._tasks:
            choices = [task] if modes is None else range(*modes.first[task : task + 2])
            lengths = rows.duration if rows.setup_time is None else rows.duration + rows.setup_time
            end, start, chosen = min((*self._machine(own).fit(ready, lengths[own], in_gaps), own) for own in choices)
            if mode is not None:
                mode[task] = chosen
            starts.append(start)
            ready = end + (0.0 if arcs is None else float(arcs.lag[arcs.before == task].max(initial=0)))
        return Fit(end, np.array(starts), mode)

    def _machine(self, mode: int) -> _Machine:
        groups, steps = self._by_mode.machine, self._draft.steps
        name = "" if groups is None else groups.names[groups.codes[mode]]
        if name not in self._machines:
            lane = steps.lane(name)
            part = steps.instance.part(name or None, lane)
            busy_from = part.worked(steps.start[lane]) - self._draft.plan.setup_time[steps.rows[lane]]
            free_from = np.append(-np.inf, part.worked(steps.end[lane]))
            self._machines[name] = _Machine(part, free_from, np.append(busy_from, np.inf))
        return self._machines[name]
