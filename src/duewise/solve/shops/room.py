"""Proves that a shop has no plan, where that is plain.

The steps before a task, each on its quickest machine, give it a release. Those after it give it a deadline. Then either
one order does not fit even with the shop to itself, or some machines have more work than time between those limits.
"""

from dataclasses import replace
from graphlib import TopologicalSorter

import numpy as np

from duewise.model.arrays import Floats, frozen
from duewise.model.errors import InfeasibleError
from duewise.model.instance import Instance
from duewise.model.plant.components import components
from duewise.model.wording import listing
from duewise.sequencing.deadlines import overload
from duewise.solve.choices.shared_machines import SharedMachines
from duewise.timing.conflict import describe
from duewise.timing.graph.steps import OpenSteps
from duewise.timing.machine import Machine

_DERIVED = "(Here a step's release and deadline are what the steps before and after it leave.)"


def require_room(instance: Instance) -> None:
    """Raises InfeasibleError."""
    if instance.modes is None:
        OpenSteps(instance)  # refuses history that cannot be, and work that the breaks leave no place
    release, deadline = _Limits(instance).by_row()
    loose = replace(instance, release=frozen(release), deadline=frozen(deadline), has_releases=True, precedence=None)
    try:
        for names, part, _, _ in components(loose):
            if part.modes is not None:
                SharedMachines(part).require_room()
            elif conflict := overload((machine := Machine.of(part)).frame):
                where = f"On {names[0]}: " if names else ""
                message = f"No plan can work. {where}{describe(machine, conflict)} Relax one of those limits."
                raise InfeasibleError(message, [machine.frame.ids[at] for at in conflict.orders], conflict.shortfall)
    except InfeasibleError as error:
        raise InfeasibleError(f"{error} {_DERIVED}", instance.orders_of(error.orders), error.shortfall) from None


class _Limits:
    def __init__(self, instance: Instance) -> None:
        assert instance.precedence is not None
        self._instance, self._rows, modes = instance, instance.by_mode(), instance.modes
        self._first = np.arange(len(instance) + 1) if modes is None else modes.first
        self._calendars = {int(mode): part.calendar for part, index, _ in self._rows.lanes() for mode in index}
        self._before: list[dict[int, float]] = [{} for _ in range(instance.tasks)]
        for before, after, lag in zip(*(column.tolist() for column in instance.precedence[:3]), strict=True):
            self._before[after][before] = lag
        self._order = list(TopologicalSorter(dict(enumerate(self._before))).static_order())

    def by_row(self) -> tuple[Floats, Floats]:
        instance, modes = self._instance, self._instance.modes
        task = np.arange(len(instance))
        if modes is not None:
            task[modes.row] = modes.task
        is_pinned = ~np.isnan(instance.fixed_start)
        release, deadline = np.maximum(instance.release, self._releases()[task]), self._deadlines()[task]
        return np.where(is_pinned, instance.release, release), np.minimum(
            instance.deadline, np.where(is_pinned, np.inf, deadline)
        )

    def _modes(self, task: int) -> range:
        return range(self._first[task], self._first[task + 1])

    def _end(self, mode: int, start: float) -> tuple[float, float]:
        """When work that starts then ends, and by how much working time it runs past the calendar's end."""
        calendar, work = self._calendars[mode], self._rows.duration[mode]
        if calendar is None or not work:
            return start + work, 0.0
        end = calendar.worked(np.array(start)) + work
        return float(calendar.end_at(end, self._instance.slack(end))), float(end - calendar.marks[-1])

    def _releases(self) -> Floats:
        rows, count = self._rows, len(self._order)
        ready, end, held_by = np.full(count, -np.inf), np.zeros(count), [-1] * count
        for task in self._order:
            for before, lag in self._before[task].items():
                if end[before] + lag > ready[task]:
                    ready[task], held_by[task] = end[before] + lag, before
            ends, misses = [], []
            for mode in self._modes(task):
                start, pin = max(ready[task], rows.release[mode], rows.start), rows.fixed_start[mode]
                own, overrun = self._end(mode, start if np.isnan(pin) else pin)
                ends.append(own)
                misses.append(
                    0.0 if pin < rows.start else float(np.fmax(max(own - rows.deadline[mode], overrun), start - pin))
                )
            end[task] = min(ends)
            if min(misses) > 4 * rows.slack(end[task : task + 1]):
                chain = [task]
                while held_by[chain[-1]] >= 0 and ready[chain[-1]] >= rows.release[self._first[chain[-1]]]:
                    chain.append(held_by[chain[-1]])
                raise self._too_long(chain[::-1], min(misses))
        return ready

    def _deadlines(self) -> Floats:
        rows, wanted = self._rows, np.full(len(self._order), np.inf)
        for task in reversed(self._order):
            starts = []
            for mode in self._modes(task):
                calendar, work, end = self._calendars[mode], rows.duration[mode], min(wanted[task], rows.deadline[mode])
                start = end - work
                if calendar is not None and work:
                    reading = calendar.worked(np.array(end)) - work
                    start = float(calendar.start_at(reading, rows.slack(reading)))
                starts.append(np.fmin(start, rows.fixed_start[mode]))
            for before, lag in self._before[task].items():
                wanted[before] = min(wanted[before], max(starts) - lag)
        return wanted

    def _too_long(self, chain: list[int], shortfall: float) -> InfeasibleError:
        rows, last = self._rows, self._first[chain[-1]]
        names, words = [rows.ids[self._first[task]] for task in chain], rows.wording
        limit = "the calendar's end"
        if not np.isnan(rows.fixed_start[last]) and rows.fixed_start[last] + rows.duration[last] <= rows.deadline[last]:
            limit = f"its pin at {words.moment(rows.fixed_start[last])}"
        elif (calendar := self._calendars[last]) is None or rows.deadline[last] <= calendar.closes[-1]:
            limit = f"its deadline at {words.moment(rows.deadline[last])}"
        waits = f", after {listing(names[:-1])}," * (len(names) > 1)
        return InfeasibleError(
            f"No plan can work. Even with the shop to itself, {names[-1]}{waits} misses {limit} by "
            f"{words.span(shortfall)}. Relax that limit, or let the order start sooner.",
            self._instance.orders_of(names),
            shortfall,
        )
