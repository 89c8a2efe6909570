"""From one machine's problem to its frame, and from the frame's answer back to the wall clock."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.breaks import Breaks
from duewise.model.costs.base import snap_to
from duewise.model.errors import InfeasibleError, InputError
from duewise.model.instance import Instance, rounding_slack
from duewise.model.ledger import machine_ledger
from duewise.model.working_time import WorkingTime
from duewise.timing.frame import Frame, falls_for_ever


@dataclass(frozen=True, eq=False)
class Machine:
    """A problem split into the orders pinned before its start, which are history, and the frame of the rest."""

    instance: Instance
    frame: Frame
    past: Ints  # in the order in which they started
    past_end: Floats

    @classmethod
    def of(cls, instance: Instance) -> "Machine":
        machine = cls.unchecked(instance)
        if machine.frame.breaks is not None:
            from duewise.timing.conflict import require_allowed_ends

            require_allowed_ends(machine)
        return machine

    @classmethod
    def unchecked(cls, instance: Instance) -> "Machine":
        """As `of`, but the frame may hold orders that the breaks leave no place."""
        frame = _frame(instance)
        if not instance.has_pins or not (is_past := instance.fixed_start < instance.start).any():
            return cls(instance, frame, np.zeros(0, np.int64), np.zeros(0))
        past, rest = np.flatnonzero(is_past), np.flatnonzero(~is_past)
        past = past[np.lexsort((instance.duration[past], instance.fixed_start[past]))]
        past_end = ends_from_starts(instance, past, instance.fixed_start[past])
        _require_apart(instance, past, past_end)
        free_from = float(instance.worked(past_end)[-1])
        waited = max(instance.start - free_from, 0.0) if len(rest) else 0.0
        frame = frame.take(rest)
        start = max(instance.start, free_from)
        frame = replace(
            frame,
            start=start,
            earliest=np.maximum(frame.earliest, start + frame.duration),
            setups=None if instance.setup_table is None else instance.setup_table.take(rest, after=int(past[-1])),
            running=True,
            sunk=frame.sunk + machine_ledger(instance, past, past_end).total() + instance.idle_cost * waited,
        )
        return cls(instance, frame, past, past_end)

    @cached_property
    def open(self) -> Ints:
        """The input position of each of the frame's orders."""
        every = np.arange(len(self.instance))
        return np.delete(every, self.past) if len(self.past) else every

    def to_frame(self, sequence: Ints) -> Ints:
        """A sequence of input positions, less the past, in the frame's numbering."""
        if not len(self.past):
            return sequence
        return np.searchsorted(self.open, sequence[~(self.instance.fixed_start[sequence] < self.instance.start)])

    def from_frame(self, sequence: Ints, end: Floats) -> tuple[Ints, Floats]:
        """The whole sequence and the wall-clock ends by input position, from the frame's sequence and ends."""
        instance = self.instance
        if instance.calendar is not None:
            self._require_best_end(sequence, end, instance.calendar)
            pin = instance.fixed_start[self.open]
            end = instance.calendar.since(instance.start).end_at(end, self.frame.slack)
            if self.frame.calendar is not None:  # the plan must be as punctual as the solver took it to be
                end = self.frame.cost.snap(end, np.arange(len(end)), self.frame.slack)
            end = snap_to(end, self.frame.slack, instance.deadline[self.open])
            end = np.where((instance.duration[self.open] == 0) & ~np.isnan(pin), pin, end)
        if not len(self.past):
            return sequence, end
        whole = np.empty(len(instance))
        whole[self.past], whole[self.open] = self.past_end, end
        return np.concatenate([self.past, self.open[sequence]]), whole

    def _require_best_end(self, sequence: Ints, end: Floats, calendar: WorkingTime) -> None:
        """Refuse a plan in which only the calendar's end stopped a cost that falls for ever."""
        frame = self.frame
        if not len(sequence) or end[sequence[-1]] < calendar.marks[-1] - frame.slack:
            return
        free = np.flatnonzero(self.instance.deadline[self.open] == np.inf)
        far = np.array([2.0**20, 2.0**21]) * (calendar.closes[-1] - frame.start) + frame.start
        near, farther = frame.cost(np.repeat(far, len(free)), np.tile(free, 2)).reshape(2, -1)
        falling = (farther < near) & ~(frame.cost.window(len(frame))[0][free] > calendar.closes[-1])
        if falling.any():
            falls_for_ever(frame, free[np.argmax(falling)])


def ends_from_starts(instance: Instance, index: Ints, start: Floats) -> Floats:
    """When orders that start at these wall-clock times end."""
    duration = instance.duration[index]
    if instance.calendar is None:
        return start + duration
    slack = rounding_slack(instance.start, np.abs(start - instance.start) + duration)
    end = instance.calendar.end_at(instance.calendar.worked(start) + duration, slack)
    return np.where(duration > 0, np.maximum(end, start), start)


def _frame(instance: Instance) -> Frame:
    calendar = instance.calendar and instance.calendar.since(instance.start)
    duration, pin = instance.duration, instance.fixed_start
    release = np.maximum(instance.release, instance.start) if instance.has_releases else np.array(instance.start)
    latest = instance.deadline
    if instance.has_pins:
        pinned = pin >= instance.start
        release = np.where(pinned, np.maximum(pin, release), release)
        latest = np.where(pinned, np.minimum(ends_from_starts(instance, np.arange(len(pin)), pin), latest), latest)
    at_once = not release.ndim and instance.start == 0  # the usual case, in which a million orders need no new array
    earliest = duration if at_once else instance.worked(release) + duration
    if instance.setup_time is not None:
        duration = duration + instance.setup_time
        earliest = np.maximum(earliest, instance.start + duration)
    frame = Frame(
        duration=duration,
        earliest=earliest,
        latest=instance.worked(latest),
        start=instance.start,
        cost=instance.clocked_cost,
        calendar=calendar if instance.cost_clock == "wall" else None,
        setups=instance.setup_table,
        idle_cost=instance.idle_cost,
        running=False,
        sunk=0.0,
        asked_step=instance.step,
        ids=instance.ids,
        wording=instance.wording,
        own_setup=instance.setup_time,
    )
    if calendar is None:
        return frame
    if instance.min_run is not None or instance.pause is not None:
        frame = replace(frame, breaks=Breaks.of(instance, frame.slack / 4))
    return _within_calendar(instance, calendar, frame, release, latest)


def _within_calendar(
    instance: Instance, calendar: WorkingTime, frame: Frame, release: Floats, deadline: Floats
) -> Frame:
    """Settle the cases in which the working clock alone cannot tell a closing from the next opening."""
    pin, instant, pinned = instance.fixed_start, instance.duration == 0, instance.fixed_start >= instance.start
    if not (instant | pinned).any():
        return frame
    slack = frame.slack
    opening = calendar.start_at(calendar.worked(np.where(pinned, pin, instance.start)), slack)
    closing = calendar.end_at(calendar.worked(np.where(pinned, pin, instance.start)), slack)
    misplaced = pinned & (np.abs(opening - pin) > slack) & ~(instant & (np.abs(closing - pin) <= slack))
    if misplaced.any():
        order = int(np.argmax(misplaced))
        raise InputError(
            f"The fixed_start of {frame.locate(order)} is {instance.wording.moment(pin[order])}, when the shop is "
            "closed. Pin it in working time, or add those hours to the calendar."
        )
    # An order with no duration happens when work would end, so one released in closed time waits a step.
    waits = instant & (calendar.end_at(frame.earliest, slack) < release - slack)
    # One pinned at an opening stays there. The solvers price it at the closing before, and `sunk` makes up for that.
    held = waits & pinned & (deadline >= release)
    earliest, latest = frame.earliest, frame.latest
    if waits.any():
        earliest = earliest + (waits & ~held) * replace(frame, calendar=calendar).step
    if held.any() and frame.calendar is not None:
        index = np.flatnonzero(held)
        frame = replace(
            frame, sunk=float((frame.cost(pin[index], index) - frame.cost_at(earliest[index], index)).sum())
        )
    # The working clock stands still before the first opening, and would hide a deadline that falls there.
    too_soon = instant & (deadline < calendar.opens[0])
    return replace(frame, earliest=earliest, latest=np.where(too_soon, latest - (calendar.opens[0] - deadline), latest))


def _require_apart(instance: Instance, past: Ints, past_end: Floats) -> None:
    overlap = past_end[:-1] - instance.fixed_start[past[1:]]
    if (overlap > instance.slack(past_end)).any():
        at = int(np.argmax(overlap))
        first, second = instance.ids[past[at]], instance.ids[past[at + 1]]
        words = instance.wording
        raise InfeasibleError(
            f"The pinned orders {first} and {second} collide: {first} runs until {words.moment(past_end[at])}, but "
            f"{second} is pinned at {words.moment(instance.fixed_start[past[at + 1]])}, "
            f"{words.span(overlap[at])} too soon. Move or free one of them.",
            (first, second),
            overlap[at],
        )
