"""From a component's modes to the `Choices` that searches see, and from their plans back to answers and errors."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from duewise.model.allowed_ends import nearest_allowed
from duewise.model.arrays import Floats, Ints
from duewise.model.errors import InfeasibleError
from duewise.model.instance import Instance
from duewise.model.setups import SetupTable
from duewise.model.wording import listing
from duewise.proof.machines.capacity import find_shortage
from duewise.sequencing.deadlines import overload
from duewise.sequencing.machines.choices import Choices
from duewise.solve.plant import Answer
from duewise.solve.timed import TimedMachine
from duewise.timing.conflict import describe, sequence_conflict
from duewise.timing.frame import Frame
from duewise.timing.machine import Machine

_MOST_EXACT = 100  # tasks, up to which each set of orders is timed in the steps of its own data
_MOST_READINGS = 2_000_000  # of all the clocks


class _Lane(NamedTuple):
    """One machine with all the work that it could do. Equal machines share one."""

    machine: Machine
    rows: Ints  # of its instance: those that have yet to start, and could
    frame: Frame  # of those, with nothing sunk
    sunk: float

    @classmethod
    def of(cls, instance: Instance) -> "_Lane":
        machine = Machine.unchecked(instance)
        frame, sunk = replace(machine.frame, sunk=0.0), machine.frame.sunk
        soonest = frame.earliest.copy()
        if frame.breaks is not None:
            soonest = nearest_allowed(frame.breaks, np.arange(len(frame)), soonest, True)
        if frame.running and len(frame) and frame.idle_cost:
            # The wait since the last order of the past is idle time only if another follows, so it is a first setup.
            waited = frame.idle_cost * max(instance.start - float(instance.worked(machine.past_end)[-1]), 0.0)
            if waited:
                setups = frame.setups or SetupTable.none(len(frame))
                cost = np.vstack([setups.cost[:-1], setups.cost[-1] + waited])
                frame, sunk = replace(frame, setups=setups._replace(cost=cost)), sunk - waited
        possible = np.flatnonzero(soonest <= frame.latest + (frame.slack if len(frame) else 0.0))
        return cls(
            machine, machine.open[possible], frame if len(possible) == len(frame) else frame.take(possible), sunk
        )

    def making(self, rows: Ints) -> tuple[Instance, Ints, Ints]:
        """The instance with just its past and these rows; its rows; and its sequence, if they are made in order."""
        whole = self.machine.instance
        own, sequence = np.unique(np.append(self.machine.past, rows), return_inverse=True)
        instance = whole.take(own)
        if whole.calendar is None and whole.setup_table is not None:  # reading a large table again is slow
            vars(instance).update(setup_table=whole.setup_table.take(own))
        return instance, own, sequence


class SharedMachines:
    def __init__(self, instance: Instance) -> None:
        """Raises InfeasibleError if a task fits on none of its machines."""
        assert instance.modes is not None
        self._instance, self._modes, by_mode = instance, instance.modes, instance.by_mode()
        self._names, self._own_modes = zip(*by_mode.machines, strict=True)
        lanes: dict[object, _Lane] = {}
        self._lanes = []
        for name, own in by_mode.machines:
            part = by_mode.part(name, own)
            hours = b"".join(times.tobytes() for times in part.calendar or ())
            key = (self._modes.row[own].tobytes(), part.duration.tobytes(), id(part.setups), hours)
            self._lanes.append(lanes[key] if key in lanes else lanes.setdefault(key, _Lane.of(part)))
        self._used = [at for at, lane in enumerate(self._lanes) if len(lane.rows)]
        self._mode = np.concatenate([own[lane.rows] for own, lane in zip(self._own_modes, self._lanes, strict=True)])
        self._tasks, task = np.unique(self._modes.task[self._mode], return_inverse=True)
        self._require_places()
        used, first = [self._lanes[at] for at in self._used], dict[int, int]()
        alike = np.array([first.setdefault(id(lane), at) for at, lane in enumerate(used)])
        has_steps = len(self._tasks) <= _MOST_EXACT and any(lane.machine.instance.calendar for lane in used)
        frames, sunk = [lane.frame for lane in used], sum(lane.sunk for lane in self._lanes)
        self.choices = Choices(frames, task, alike, _clocks(used), sunk, self._exact_frame if has_steps else None)
        self._timed = lru_cache(2 * len(self._lanes))(self._time)

    def plan_of(self, answer: Answer | None) -> Ints:
        """An answer's plan, or else the input's. A task whose mode is impossible takes another."""
        if answer is None:
            mode = self._modes.given
            sequence = np.argsort(self._modes.row[mode], kind="stable")
        else:
            assert answer.mode is not None
            mode, sequence = answer.mode, answer.sequence
        number = np.full(len(self._modes.task), -1)
        number[self._mode] = np.arange(len(self._mode))
        tasks = sequence[np.isin(sequence, self._tasks)]
        any_mode = np.unique(self.choices.task, return_index=True)[1][np.searchsorted(self._tasks, tasks)]
        return np.where(number[mode[tasks]] < 0, any_mode, number[mode[tasks]])

    def answer(self, plan: Ints) -> Answer:
        """Each machine timed as `schedule` would. Its status and bound are still to be judged."""
        count, parts = self._modes.tasks, list[tuple[Ints, Answer]]()
        end, mode = np.empty(count), np.empty(count, np.int64)
        parts += [self._timed(at, rows.tobytes()) for at, rows in self._sequences(plan) if self._has_work(at, rows)]
        for own, answer in parts:
            end[self._modes.task[own]], mode[self._modes.task[own]] = answer.end, own
        return Answer(
            np.concatenate([self._modes.task[own[answer.sequence]] for own, answer in parts]),
            end,
            float(sum(answer.cost for _, answer in parts)),
            "feasible",
            None,
            "",
            max((answer.step for _, answer in parts if answer.step is not None), default=None),
            tuple(dict.fromkeys(note for _, answer in parts for note in answer.notes)),
            mode,
        )

    def miss(self, plan: Ints) -> tuple[str, list[str], float]:
        """The worst miss of an infeasible plan: in words, its orders, and its shortfall."""
        misses = []
        for at, rows in self._sequences(plan):
            if len(rows):
                instance, _, sequence = self._lanes[at].making(rows)
                machine = Machine.of(instance)
                frame, sequence = machine.frame, machine.to_frame(sequence)
                misses.append((sequence_conflict(frame, sequence, frame.setups_along(sequence)[0]), machine, at))
        conflict, machine, at = max(misses, key=lambda miss: miss[0].shortfall)
        if conflict.shortfall <= 0:
            self.answer(plan)  # it keeps the limits, so this explains that its cost overflows
        ids = [machine.frame.ids[order] for order in conflict.orders.tolist()]
        return f"on {self._names[at]}: {describe(machine, conflict)}", ids, conflict.shortfall

    def require_room(self) -> None:
        """Raises InfeasibleError if there is plainly more work than time."""
        choices, words = self.choices, self._instance.wording
        has_one_mode = np.bincount(choices.task) == 1
        for machine, at in enumerate(self._used):
            if (rows := self._lanes[at].rows[has_one_mode[choices.tasks_of(machine)]]).size:
                alone = Machine.of(self._lanes[at].making(rows)[0])
                # Other work could come between these orders, and spare them a setup.
                if conflict := overload(replace(alone.frame, setups=None)):
                    raise InfeasibleError(
                        f"No plan can work. On {self._names[at]}, which alone can do this work: "
                        f"{describe(alone, conflict)} Relax one of those limits.",
                        [alone.frame.ids[order] for order in conflict.orders.tolist()],
                        conflict.shortfall,
                    )
        if shortage := find_shortage(choices):
            ids = [self._id(task) for task in self._tasks[shortage.tasks].tolist()]
            raise InfeasibleError(
                f"No plan can work. However they are shared out, the orders {listing(ids)} need more time than their "
                f"machines have before the deadlines or the calendar's end: at least {words.span(shortage.shortfall)} "
                "more on each. Relax those limits, or add a machine.",
                ids,
                shortage.shortfall,
            )

    def _id(self, task: int) -> str:
        return self._instance.ids[self._modes.row[self._modes.first[task]]]

    def _has_work(self, at: int, rows: Ints) -> bool:
        return len(rows) + len(self._lanes[at].machine.past) > 0

    def _sequences(self, plan: Ints) -> list[tuple[int, Ints]]:
        """Each lane with its rows that have yet to start, in order."""
        rows = {self._used[at]: self._lanes[self._used[at]].rows[orders] for at, orders in self.choices.sequences(plan)}
        return [(at, rows.get(at, plan[:0])) for at in range(len(self._lanes))]

    def _time(self, at: int, packed: bytes) -> tuple[Ints, Answer]:
        instance, own, sequence = self._lanes[at].making(np.frombuffer(packed, np.int64))
        return self._own_modes[at][own], TimedMachine(instance).answer(sequence)

    def _exact_frame(self, machine: int, orders: Ints) -> Frame:
        lane = self._lanes[self._used[machine]]
        frame = Machine.unchecked(lane.making(lane.rows[orders])[0]).frame
        return replace(frame, sunk=frame.sunk - lane.sunk)

    def _require_places(self) -> None:
        modes, placed = self._modes, np.zeros(self._modes.tasks, bool)
        placed[self._tasks] = True
        placed[modes.task[self._instance.fixed_start[modes.row] < self._instance.start]] = True
        if placed.all():
            return
        task = int(np.argmin(placed))
        at = next(at for at, own in enumerate(self._own_modes) if modes.first[task] in own)
        try:
            self._time(at, np.flatnonzero(self._own_modes[at] == modes.first[task]).tobytes())
        except InfeasibleError as error:
            message = f"{self._id(task)} fits on none of its machines. On {self._names[at]}: {error}"
            raise InfeasibleError(message, error.orders, error.shortfall) from None
        raise AssertionError("a mode that was ruled out has a timing")


def _clocks(lanes: list[_Lane]) -> Floats:
    """Each machine's working clock at the plan's start, wherever any opens or closes, and far ahead."""
    instances = [lane.machine.instance for lane in lanes]
    start, calendars = instances[0].start, {id(each.calendar): each.calendar for each in instances if each.calendar}
    edges = np.unique(np.concatenate([[start], *(np.append(each.opens, each.closes) for each in calendars.values())]))
    edges = edges[edges >= start]
    far = max(edges[-1], *(float(np.max(lane.frame.landmarks, initial=lane.frame.earliest.max())) for lane in lanes))
    far += 2 * max(lane.frame.most_work for lane in lanes) + 1
    wall = np.append(edges[:: 1 + len(edges) * len(lanes) // _MOST_READINGS], far)
    return np.array([instance.worked(wall) for instance in instances])
