"""From one machine's problem to its frame, and from the frame's answer back to the wall clock."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.costs.base import snap_to
from duewise.model.errors import InfeasibleError, InputError
from duewise.model.ledger import machine_ledger
from duewise.model.problem import Problem, rounding_slack
from duewise.model.working_time import WorkingTime
from duewise.timing.frame import Frame, falls_for_ever


@dataclass(frozen=True, eq=False)
class Machine:
    """A problem split into the orders pinned before its start, which are history, and the frame of the rest."""

    problem: Problem
    frame: Frame
    past: Ints  # in the order in which they started
    past_end: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Machine":
        frame = _frame(problem)
        if not problem._has_pins or not (is_past := problem.fixed_start < problem.start).any():
            return cls(problem, frame, np.zeros(0, np.int64), np.zeros(0))
        past, rest = np.flatnonzero(is_past), np.flatnonzero(~is_past)
        past = past[np.lexsort((problem.duration[past], problem.fixed_start[past]))]
        past_end = ends_from_starts(problem, past, problem.fixed_start[past])
        _require_apart(problem, past, past_end)
        free_from = float(problem._worked(past_end)[-1])
        waited = max(problem.start - free_from, 0.0) if len(rest) else 0.0
        frame = frame.take(rest)
        start = max(problem.start, free_from)
        frame = replace(
            frame,
            start=start,
            earliest=np.maximum(frame.earliest, start + frame.duration),
            setups=None if problem._setup_table is None else problem._setup_table.take(rest, after=int(past[-1])),
            running=True,
            sunk=frame.sunk + machine_ledger(problem, past, past_end).total() + problem.idle_cost * waited,
        )
        return cls(problem, frame, past, past_end)

    @cached_property
    def open(self) -> Ints:
        """The input position of each of the frame's orders."""
        return np.delete(np.arange(len(self.problem)), self.past)

    def to_frame(self, sequence: Ints) -> Ints:
        """A sequence of input positions, less the past, in the frame's numbering."""
        if not len(self.past):
            return sequence
        return np.searchsorted(self.open, sequence[~(self.problem.fixed_start[sequence] < self.problem.start)])

    def from_frame(self, sequence: Ints, end: Floats) -> tuple[Ints, Floats]:
        """The whole sequence and the wall-clock ends by input position, from the frame's sequence and ends."""
        problem = self.problem
        if problem._calendar is not None:
            self._require_best_end(sequence, end, problem._calendar)
            pin = problem.fixed_start[self.open]
            end = problem._calendar.since(problem.start).end_at(end, self.frame.slack)
            end = snap_to(end, self.frame.slack, problem.deadline[self.open])
            end = np.where((self.frame.duration == 0) & ~np.isnan(pin), pin, end)
        if not len(self.past):
            return sequence, end
        whole = np.empty(len(problem))
        whole[self.past], whole[self.open] = self.past_end, end
        return np.concatenate([self.past, self.open[sequence]]), whole

    def _require_best_end(self, sequence: Ints, end: Floats, calendar: WorkingTime) -> None:
        """Refuse a plan in which only the calendar's end stopped a cost that falls for ever."""
        frame = self.frame
        if not len(sequence) or end[sequence[-1]] < calendar.marks[-1] - frame.slack:
            return
        free = np.flatnonzero(self.problem.deadline[self.open] == np.inf)
        far = np.array([2.0**20, 2.0**21]) * (calendar.closes[-1] - frame.start) + frame.start
        near, farther = frame.cost(np.repeat(far, len(free)), np.tile(free, 2)).reshape(2, -1)
        falling = (farther < near) & ~(frame.cost._window(len(frame))[0][free] > calendar.closes[-1])
        if falling.any():
            falls_for_ever(frame, free[np.argmax(falling)])


def ends_from_starts(problem: Problem, index: Ints, start: Floats) -> Floats:
    """When orders that start at these wall-clock times end."""
    duration = problem.duration[index]
    if problem._calendar is None:
        return start + duration
    slack = rounding_slack(problem.start, np.abs(start - problem.start) + duration)
    end = problem._calendar.end_at(problem._calendar.worked(start) + duration, slack)
    return np.where(duration > 0, np.maximum(end, start), start)


def _frame(problem: Problem) -> Frame:
    calendar = problem._calendar and problem._calendar.since(problem.start)
    duration, pin = problem.duration, problem.fixed_start
    release = np.maximum(problem.release, problem.start) if problem._has_releases else np.array(problem.start)
    latest = problem.deadline
    if problem._has_pins:
        pinned = pin >= problem.start
        release = np.where(pinned, np.maximum(pin, release), release)
        latest = np.where(pinned, np.minimum(ends_from_starts(problem, np.arange(len(pin)), pin), latest), latest)
    at_once = not release.ndim and problem.start == 0  # the usual case, in which a million orders need no new array
    frame = Frame(
        duration=duration,
        earliest=duration if at_once else problem._worked(release) + duration,
        latest=problem._worked(latest),
        start=problem.start,
        cost=problem._clocked_cost,
        calendar=calendar if problem.cost_clock == "wall" else None,
        setups=problem._setup_table,
        idle_cost=problem.idle_cost,
        running=False,
        sunk=0.0,
        asked_step=problem.step,
        ids=problem.ids,
        wording=problem._wording,
    )
    return frame if calendar is None else _within_calendar(problem, calendar, frame, release, latest)


def _within_calendar(problem: Problem, calendar: WorkingTime, frame: Frame, release: Floats, deadline: Floats) -> Frame:
    """Settle the cases in which the working clock alone cannot tell a closing from the next opening."""
    pin, slack = problem.fixed_start, frame.slack
    instant, pinned = frame.duration == 0, pin >= problem.start
    opening = calendar.start_at(calendar.worked(np.where(pinned, pin, problem.start)), slack)
    closing = calendar.end_at(calendar.worked(np.where(pinned, pin, problem.start)), slack)
    misplaced = pinned & (np.abs(opening - pin) > slack) & ~(instant & (np.abs(closing - pin) <= slack))
    if misplaced.any():
        order = int(np.argmax(misplaced))
        raise InputError(
            f"The fixed_start of {frame.locate(order)} is {problem._wording.moment(pin[order])}, when the shop is "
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


def _require_apart(problem: Problem, past: Ints, past_end: Floats) -> None:
    overlap = past_end[:-1] - problem.fixed_start[past[1:]]
    if (overlap > problem._slack(past_end)).any():
        at = int(np.argmax(overlap))
        first, second = problem.ids[past[at]], problem.ids[past[at + 1]]
        words = problem._wording
        raise InfeasibleError(
            f"The pinned orders {first} and {second} collide: {first} runs until {words.moment(past_end[at])}, but "
            f"{second} is pinned at {words.moment(problem.fixed_start[past[at + 1]])}, "
            f"{words.span(overlap[at])} too soon. Move or free one of them.",
            (first, second),
            overlap[at],
        )
