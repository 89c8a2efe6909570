"""First plans, by list scheduling: put the tasks in some order, and give each in turn to the machine that suits it.

The orders come from the dispatch rules for one machine that works as fast as all of them together. A list takes one
look at each mode.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from duewise.jit import kernel
from duewise.jit.records import Records, records
from duewise.model.arrays import Bools, Floats, Ints
from duewise.model.costs.due_date import DueDateCost
from duewise.model.costs.pieces import offsets
from duewise.model.plant.tasks import members_of
from duewise.model.setups import SetupTable
from duewise.sequencing.classic.dispatch import dispatch
from duewise.sequencing.large.batches import in_batches
from duewise.sequencing.machines.choices import Choices
from duewise.sequencing.targets import Targets, typical_length
from duewise.timing.frame import Frame

# What a unit of machine time is taken to be worth, in late costs. A full plant must avoid setups and slow machines.
_TIME_VALUES = (0.01, 0.3, 1, 3, 10, 30, 100)
_RELUCTANCES = (0.1, 0.3, 1, 3)  # what it is taken to cost to make another family than the machine's own, in setups
_HOME_ROUNDS = 4
_HOPELESS = 4  # a plan that looks so many times dearer than batches is not worth its timing, which would be slow
_FROM_FRAMES = ("duration", "earliest", "latest")


class _Mode:
    number: int
    machine: int
    kind: int
    duration: float
    earliest: float
    latest: float
    due: float
    least: float
    early: float
    late: float


class _Machine:
    free: float
    kind: int  # that it made last
    kinds: int
    table: int  # where its setups start


class ListScheduler:
    def __init__(self, choices: Choices, targets: Targets) -> None:
        self._choices, self._targets, frames = choices, targets, choices.frames
        tables = [frame.setups or SetupTable.none(len(frame)) for frame in frames]
        columns = {name: np.concatenate([getattr(frame, name) for frame in frames]) for name in _FROM_FRAMES}
        columns |= {name: getattr(targets, name) for name in ("due", "least", "early", "late")}
        columns |= {"machine": choices.machine, "kind": np.concatenate([table.kind for table in tables])}
        by_task = np.argsort(choices.task, kind="stable")
        self._modes = records(_Mode, len(by_task), number=by_task, **{k: v[by_task] for k, v in columns.items()})
        self._first = offsets(np.bincount(choices.task))
        distinct, table_of = np.unique(choices.alike, return_inverse=True)
        setups = [np.column_stack([tables[at].time.ravel(), tables[at].cost.ravel()]) for at in distinct.tolist()]
        self._setups, starts = np.concatenate(setups), offsets(np.array([len(each) for each in setups]))
        kinds, free = [table.time.shape[1] for table in tables], [frame.start for frame in frames]
        self._machines = records(_Machine, len(frames), free=free, kind=kinds, kinds=kinds, table=starts[table_of])
        self._late = float(targets.late.mean()) or 1.0

    def plans(self) -> Iterator[Ints]:
        """One for each dispatch rule. With families, also in batches, and with each machine keeping to one family."""
        lists = self.lists()
        by_due = next(lists)
        yield self.plan(by_due)
        worst = np.inf
        if self._setups.any() and self._machines["kinds"].max() <= self._choices.size / 8:
            cost, plan = self._in_batches()
            worst = _HOPELESS * abs(cost)
            yield plan
            is_away = ~self._at_home()
            setup = float(self._setups.mean(axis=0) @ [self._late, 1])
            for reluctance in _RELUCTANCES:
                modes = np.copy(self._modes)  # type: ignore[call-overload]
                modes["least"] += reluctance * setup * is_away
                yield self._priced_plan(by_due, modes)[1]
        for tasks in lists:
            cost, plan = self._priced_plan(tasks, self._modes)
            if cost <= worst:
                yield plan

    def _in_batches(self) -> tuple[float, Ints]:
        """A family's tasks that are due within one span go together. The span is doubled while that seems to pay."""
        frame, targets = self._pooled
        family = self._families()
        count = int(family.max()) + 1
        frame = replace(frame, setups=SetupTable(family, *np.zeros((2, 1, count))))
        plans: list[tuple[float, Ints]] = []
        for span in typical_length(frame) * count * 2.0 ** np.arange(1, 10):
            plans.append(self._priced_plan(in_batches(frame, targets, targets.due, span), self._modes))
            if span > np.ptp(targets.due) or plans[-1][0] > 1.5 * min(cost for cost, _ in plans):
                break
        return min(plans, key=lambda each: each[0])

    def _families(self) -> Ints:
        """By task. Each machine numbers its kinds in its own way, so tasks that any machine finds alike are joined."""
        modes, family = self._modes, np.arange(self._choices.size)
        task, has_setups = self._choices.task[modes["number"]], self._machines["kinds"][modes["machine"]] > 1
        kind = np.unique(modes["machine"] * len(self._setups) + modes["kind"], return_inverse=True)[1]
        task, kind, before = task[has_setups], kind[has_setups], family[:0]
        while not np.array_equal(family, before):
            before, least = family.copy(), np.full(len(modes), len(family))
            np.minimum.at(least, kind, family[task])
            np.minimum.at(family, task, least[kind])
            family = family[family]
        return np.unique(family, return_inverse=True)[1]

    def _at_home(self) -> Bools:
        """Which of the modes make their machine's own family. Machines choose in turn, to level the families' loads."""
        choices, modes, count = self._choices, self._modes, len(self._machines)
        cover, home = np.full(choices.size, 0.02), np.zeros(len(modes), bool)  # by task: time allotted over time needed
        shares, members = np.zeros(len(modes)), members_of(modes["machine"], count)
        task, work = choices.task[modes["number"]], modes["duration"] + 1e-9 * modes["duration"].mean() + 1e-300
        for machine in np.tile(np.arange(count), _HOME_ROUNDS).tolist():
            own = members[machine]
            kind, tasks = modes["kind"][own], task[own]
            cover[tasks] -= shares[own]
            share = (modes["due"][own].max() - choices.frames[machine].start) / np.bincount(kind, work[own])[kind]
            relief = np.bincount(kind, 1 / cover[tasks] ** 2 - 1 / (cover[tasks] + share) ** 2)
            home[own] = kind == np.argmax(relief)
            shares[own] = share * home[own]
            cover[tasks] += shares[own]
        return home

    def plan(self, tasks: Ints) -> Ints:
        """The plan that looks cheapest, of those that this order of tasks gives at several values of time."""
        return self._priced_plan(tasks, self._modes)[1]

    def _priced_plan(self, tasks: Ints, modes: Records[_Mode]) -> tuple[float, Ints]:
        plans, machines = np.empty((len(_TIME_VALUES), len(tasks)), np.int64), np.arange(len(self._machines))
        costs = [
            _assign(modes, self._first, self._machines[machines], self._setups, tasks, value * self._late, plan)
            for value, plan in zip(_TIME_VALUES, plans, strict=True)
        ]
        return min(costs), plans[np.argmin(costs)]

    def lists(self) -> Iterator[Ints]:
        """The tasks in the order of each dispatch rule."""
        return dispatch(*self._pooled)

    @cached_property
    def _pooled(self) -> tuple[Frame, Targets]:
        """The tasks on one machine that is as fast as all together."""
        choices, modes = self._choices, self._modes
        quickest = np.lexsort((modes["duration"], choices.task[modes["number"]]))[self._first[:-1]]
        chosen, targets = modes[quickest], self._targets.take(modes["number"][quickest])
        times = np.empty((3, choices.size))
        for machine in range(len(choices.frames)):
            own = chosen["machine"] == machine
            for row, name in enumerate(("earliest", "latest", "due")):
                times[row, own] = choices.pooled(machine, chosen[name][own])
        earliest, latest, due = times
        start = min(frame.start for frame in choices.frames)
        speed = sum(
            float(chosen["duration"][choices.tasks_of(at)].mean()) / typical_length(frame)
            for at, frame in enumerate(choices.frames)
        )
        duration = chosen["duration"] / (speed or 1.0)
        sooner = chosen["duration"] - duration  # so that a task starts at the same time on the faster machine
        pooled = replace(
            choices.frames[0],
            duration=duration,
            earliest=np.maximum(np.minimum(earliest, due) - sooner, start + duration),
            latest=latest - sooner,
            start=start,
            cost=DueDateCost(due, targets.early, targets.late).sized(choices.size),
            calendar=None,
            setups=None,
            own_setup=None,
            breaks=None,
        )
        return pooled, targets._replace(due=due - sooner)


@kernel
def _assign(
    modes: Records[_Mode],
    first: Ints,
    machines: Records[_Machine],
    setups: Floats,
    tasks: Ints,
    time_value: float,
    plan: Ints,
) -> float:
    """Write the plan, and return about what it costs. Keeping a deadline comes before any saving."""
    total = 0.0
    for position in range(len(tasks)):
        chosen, least, chosen_end, chosen_cost = -1, (np.inf, np.inf), 0.0, 0.0
        for at in range(first[tasks[position]], first[tasks[position] + 1]):
            mode, machine = modes[at], machines[modes[at].machine]
            setup = machine.table + machine.kind * machine.kinds + mode.kind
            work = setups[setup, 0] + mode.duration
            end = max(machine.free + work, mode.earliest)
            cost = mode.least + setups[setup, 1] + mode.late * max(end - mode.due, 0.0)
            # Of machines that are equally good, take the one that is free soonest.
            rank = max(end - mode.latest, 0.0), cost + time_value * (work + 1e-6 * (machine.free - mode.due))
            if chosen < 0 or rank < least:
                chosen, least, chosen_end, chosen_cost = at, rank, end, cost
        mode, machine = modes[chosen], machines[modes[chosen].machine]
        # An order that would be early is expected to wait for part of that time.
        wait = max(mode.due - chosen_end - 4 * mode.duration, 0.0) if mode.early > 0 else 0.0
        plan[position], machine.free, machine.kind = mode.number, chosen_end + wait, mode.kind
        total += chosen_cost + 1e9 * mode.late * least[0]
    return total
