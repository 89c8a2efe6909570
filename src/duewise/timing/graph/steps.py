"""The steps that have yet to start, on their given machines: all that timing needs, apart from the sequences."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints
from duewise.model.common_step import common_step
from duewise.model.costs.base import Cost
from duewise.model.costs.mixed import Mixed
from duewise.model.errors import InfeasibleError
from duewise.model.instance import Instance
from duewise.model.plant.tasks import Precedence
from duewise.model.working_time import WorkingTime
from duewise.timing.frame import Frame
from duewise.timing.graph.clocks import Clocks, wall_times
from duewise.timing.machine import Machine, ends_from_starts


class Lane(NamedTuple):
    """One machine; or all of them, if none has a calendar, setups or history of its own."""

    machine: Machine
    tasks: Ints  # of the machine's rows
    steps: Ints  # of its frame's orders

    @property
    def calendar(self) -> WorkingTime | None:
        instance = self.machine.instance
        return instance.calendar and instance.calendar.since(instance.start)


class OpenSteps:
    """Steps are the tasks that are not history, numbered from 0. Each one's times are on its own machine's clock.

    `frame` has their durations, limits and costs, as if they shared one machine with no calendar and no setups.
    """

    def __init__(self, instance: Instance) -> None:
        """For an instance with no modes."""
        assert instance.precedence is not None
        self.instance, self.is_past = instance, instance.fixed_start < instance.start
        self.tasks = np.flatnonzero(~self.is_past)
        self.step_of = np.cumsum(~self.is_past) - 1
        self.machine = np.zeros(len(self), np.int64) if instance.machine is None else instance.machine.codes[self.tasks]
        self.work = instance.duration[self.tasks]
        self.arcs = instance.precedence
        self.handed_over = Precedence._make(values[:0] for values in self.arcs)  # from past tasks to steps
        self.past_end, self.sunk = np.zeros(0), 0.0
        if len(self) < len(instance):
            instance = self._after_history(instance, instance.precedence)
        self.lanes = [
            Lane(machine, tasks, self.step_of[tasks[machine.open]]) for machine, tasks in self._machines(instance)
        ]
        self.lane = np.empty(len(self), np.int64)
        for at, lane in enumerate(self.lanes):
            self.lane[lane.steps] = at
            self.sunk += lane.machine.frame.sunk - _pinned_at_openings(lane.machine)
        self.frame = self._joint_frame()
        self.has_calendar = any(lane.calendar is not None for lane in self.lanes)

    def __len__(self) -> int:
        return len(self.tasks)

    def _after_history(self, instance: Instance, arcs: Precedence) -> Instance:
        """Turn the arcs that leave history into releases."""
        self.past_end = end = np.full(len(instance), np.nan)
        for name, rows in instance.machines:
            if len(past := np.flatnonzero(self.is_past[rows])):
                end[rows[past]] = ends_from_starts(instance.part(name, rows), past, instance.fixed_start[rows[past]])
        from_past, to_past = self.is_past[arcs.before], self.is_past[arcs.after]
        for arc in np.flatnonzero(to_past & ~from_past)[:1].tolist():
            raise _started_too_soon(instance, arcs.before[arc], arcs.after[arc], arcs.lag[arc])
        self.sunk = float(arcs.wait_cost[to_past] @ np.maximum(arcs.waits(instance.fixed_start, end)[to_past], 0.0))
        handed = np.flatnonzero(from_past & ~to_past)
        before, after, lag = arcs.before[handed], arcs.after[handed], arcs.lag[handed]
        self.handed_over = Precedence(before, self.step_of[after], lag, arcs.wait_cost[handed])
        release = instance.release.copy()
        np.maximum.at(release, after, end[before] + lag)
        self.arcs = arcs.take(np.flatnonzero(~from_past), self.tasks)
        return replace(instance, release=release, has_releases=True)

    def _machines(self, instance: Instance) -> list[tuple[Machine, Ints]]:
        if instance.calendars is None and instance.setups is None and len(self) == len(instance):
            return [(Machine.of(replace(instance, machine=None, precedence=None)), self.tasks)]
        return [(Machine.of(instance.part(name, rows)), rows) for name, rows in instance.machines]

    def _joint_frame(self) -> Frame:
        instance, frames = self.instance, [lane.machine.frame for lane in self.lanes]
        joint = replace(frames[0], start=instance.start, calendar=None, setups=None, breaks=None, own_setup=None)
        if len(frames) == 1:
            return joint
        duration, earliest, latest = np.empty((3, len(self)))
        for lane, frame in zip(self.lanes, frames, strict=True):
            own = lane.steps
            duration[own], earliest[own], latest[own] = frame.duration, frame.earliest, frame.latest
        if instance.cost_clock == "working" and instance.calendars is not None:
            cost: Cost = Mixed([frame.cost for frame in frames], self.lane)
        else:
            cost = instance.cost.take(self.tasks)
        ids, wording = instance.ids.take(self.tasks), instance.wording.take(self.tasks)
        return replace(joint, duration=duration, earliest=earliest, latest=latest, cost=cost, ids=ids, wording=wording)

    @cached_property
    def is_last(self) -> Bools:
        """Whether nothing follows each step."""
        return np.bincount(self.arcs.before, minlength=len(self)) == 0

    @cached_property
    def clocks(self) -> Clocks | None:
        if not self.has_calendar:
            return None
        calendars, pin = [lane.calendar for lane in self.lanes], self.instance.fixed_start[self.tasks]
        return Clocks.of(calendars, self.lane, self.work, pin, self.frame.start, self.frame.slack, self.step)

    @cached_property
    def shortest(self) -> Floats | None:
        """Each step's shortest piece beside a break, if any has a rule."""
        shortest = np.zeros(len(self))
        for lane in self.lanes:
            if lane.machine.frame.breaks is not None:
                shortest[lane.steps] = lane.machine.frame.breaks.shortest
        return shortest if shortest.any() else None

    @cached_property
    def lattice(self) -> float | None:
        """The largest step of which every time in the data, counted from the plan's start, is a multiple; or None."""
        lengths = [self.arcs.lag]
        for lane in self.lanes:
            if len(frame := replace(lane.machine.frame, calendar=lane.calendar)):
                if frame.lattice is None:
                    return None
                lengths.append(np.array([frame.lattice, frame.start - self.frame.start]))
        return common_step(np.concatenate(lengths), self.frame.slack)

    @cached_property
    def step(self) -> float:
        """With a calendar: a step that runs into a new working period runs at least this far into it."""
        return self.lattice or min(self.frame.asked_step or np.inf, 1e6 * self.frame.slack or 1.0)

    @cached_property
    def wait_rates(self) -> tuple[Floats, Floats]:
        """What each unit by which a step starts later adds to the waiting costs, and what it saves by ending later."""
        size, arcs, handed = len(self), self.arcs, self.handed_over
        arriving = np.bincount(arcs.after, arcs.wait_cost, size) + np.bincount(handed.after, handed.wait_cost, size)
        return arriving.astype(np.float64), np.bincount(arcs.before, arcs.wait_cost, size).astype(np.float64)

    def on_wall(self, end: Floats, steps: Ints) -> tuple[Floats, Floats]:
        """When these steps' work starts and ends."""
        if self.clocks is None:
            return end - self.work[steps], end
        end, start, wall_end = np.array(end), np.empty(len(end)), np.empty(len(end))  # kernels take writable arrays
        wall_times(self.clocks, steps, end, True, start)
        wall_times(self.clocks, steps, end, False, wall_end)
        return start, wall_end

    def from_wall(self, wall_end: Floats) -> Floats:
        """Ends by step, from wall-clock ends by task."""
        end = wall_end[self.tasks]
        for lane in self.lanes:
            end[lane.steps] = lane.machine.instance.worked(end[lane.steps])
        return end

    def cost_time(self, end: Floats, wall_end: Floats) -> Floats:
        return wall_end if self.instance.cost_clock == "wall" else end


def _pinned_at_openings(machine: Machine) -> float:
    """The frame's `sunk` corrects the cost of steps with no work that are pinned at an opening. Here none needs it."""
    frame, instance = machine.frame, machine.instance
    if frame.calendar is None or not instance.has_pins:
        return 0.0
    pin = instance.fixed_start[machine.open]
    held = np.flatnonzero((instance.duration[machine.open] == 0) & ~np.isnan(pin))
    return float((frame.cost(pin[held], held) - frame.cost_at(frame.earliest[held], held)).sum())


def _started_too_soon(instance: Instance, before: int, after: int, lag: float) -> InfeasibleError:
    first, second, began = instance.ids[before], instance.ids[after], instance.fixed_start[after]
    return InfeasibleError(
        f"{second} began at {instance.wording.moment(began)}, but it follows {first}, which has not begun. "
        f"Give {first} the fixed_start at which it began or, if it is done, remove it.",
        instance.orders_of((first, second)),
        instance.start + instance.duration[before] + lag - began,
    )
