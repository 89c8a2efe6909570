"""A plan with its times written out: each machine's bookings in order, and each task's times on the wall clock.

It is always feasible, but its times are not the best for its sequences. It can be cut into sheets that cover different
times. These change independently, and still fit together afterwards.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit.records import Records, records
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import offsets
from duewise.sequencing.shop.annealing import Walk
from duewise.sequencing.shop.building import task_of_modes
from duewise.sequencing.shop.data import NONE
from duewise.sequencing.shop.sequences import Choices


class Booking:
    task: int  # NONE for a machine's start or end
    mode: int
    kind: int  # as in `Mode`
    setup_row: int
    end: float  # on the working clock
    setup_cost: float
    cost: float  # with its setup, the idle time before it, and its own times' part in the cost of waiting


class Lane:
    """One machine's bookings. The first and the last never move. If they are the same, the lane is closed."""

    first: int
    last: int


class Times:
    """By task."""

    start: float
    end: float
    wait_before: float  # the cost rates of its arcs
    wait_after: float


class Sheet(NamedTuple):
    bookings: Records[Booking]
    lanes: Records[Lane]
    times: Records[Times]


class Timetable:
    def __init__(self, walk: Walk) -> None:
        """The walk must be feasible, and timed by the passes."""
        shop, steps, size = walk.shop, walk.plan.steps, len(walk.shop.tasks)
        self._shop, self._rank = shop, walk.plan.position.copy()
        self._mode, self._end = steps["mode"].copy(), steps["end"].copy()
        before, after = (np.bincount(shop.arcs[side], shop.arcs["wait_cost"], size) for side in ("after", "before"))
        self._times = records(Times, size, end=steps["end_wall"], wait_before=before, wait_after=after)
        self._times["start"] = _starts(walk)
        queued = walk.plan.order[steps["machine"][walk.plan.order] != NONE]
        self._queues = [queued[steps["machine"][queued] == machine] for machine in range(len(shop.machines))]

    def cut(self, shares: Floats) -> list[Sheet]:
        """Sheets that meet at these rising shares of the tasks."""
        end = self._times["end"]
        cuts = np.quantile(end, shares)
        # Places count a machine's start as 0. A sheet ends with the first booking beyond its cut.
        borders = np.array([[0, *np.searchsorted(end[own], cuts) + 1, len(own) + 1] for own in self._queues])
        lanes = np.concatenate([np.r_[NONE, own, NONE] for own in self._queues])
        borders += offsets(borders[:, -1] + 1)[:-1, None]
        everything = self._bookings(lanes, borders[:, 0], borders[:, -1])
        return [self._sheet(everything, borders[:, at], borders[:, at + 1]) for at in range(len(shares) + 1)]

    def _bookings(self, tasks: Ints, starts: Ints, ends: Ints) -> Records[Booking]:
        shop, mode = self._shop, self._mode[tasks]
        bookings = records(Booking, len(tasks), task=tasks, mode=mode, end=self._end[tasks])
        bookings["kind"], bookings["setup_row"] = shop.modes["kind"][mode], shop.modes["setup_row"][mode]
        bookings["end"][starts], bookings["end"][ends] = shop.machines["start"], np.inf
        bookings["setup_row"][starts], bookings["kind"][tasks == NONE] = shop.machines["setup_row"], NONE
        return bookings

    def _sheet(self, everything: Records[Booking], first: Ints, last: Ints) -> Sheet:
        shop, count = self._shop, last - first + 1
        lane, rank = (
            np.repeat(np.arange(len(count)), count),
            np.arange(count.sum()) - np.repeat(offsets(count)[:-1], count),
        )
        source, is_own = first[lane] + rank, np.zeros(len(shop.tasks), bool)
        is_own[everything["task"][source[(rank > 0) & (rank < count[lane] - 1)]]] = True
        room = offsets(2 + np.bincount(shop.modes["machine"][is_own[task_of_modes(shop.tasks)]], minlength=len(count)))
        bookings = records(Booking, room[-1])
        bookings[room[lane] + rank] = everything[source]

        # Each side of a cut may use half the slack of an arc that crosses it.
        times, (before, after, lag) = self._times.copy(), (shop.arcs[name] for name in ("before", "after", "lag"))
        half = np.maximum(times["start"][after] - times["end"][before] - lag, 0.0) / 2
        leaves, enters = is_own[before] & ~is_own[after], is_own[after] & ~is_own[before]
        np.minimum.at(times["start"], after[leaves], (self._times["start"][after] - half)[leaves])
        np.maximum.at(times["end"], before[enters], (self._times["end"][before] + half)[enters])
        return Sheet(bookings, records(Lane, len(count), first=room[:-1], last=room[:-1] + count - 1), times)

    def join(self, sheets: list[Sheet]) -> None:
        """Take back all the sheets of one cut."""
        queues: list[list[Ints]] = [[] for _ in self._queues]
        for sheet in sheets:
            spans = zip(sheet.lanes["first"].tolist(), sheet.lanes["last"].tolist(), strict=True)
            inner = []
            for queue, (first, last) in zip(queues, spans, strict=True):
                queue.append(sheet.bookings["task"][first + 1 : last + 1])
                inner.append(np.arange(first + 1, last))
            own = sheet.bookings[np.concatenate(inner)]
            tasks = own["task"]
            self._mode[tasks], self._end[tasks] = own["mode"], own["end"]
            for name in ("start", "end"):
                self._times[name][tasks] = sheet.times[name][tasks]
        self._queues = [np.concatenate(queue)[:-1] for queue in queues]

    def wall_ends(self) -> Floats:
        return self._times["end"].copy()

    def choices(self) -> Choices:
        shop = self._shop
        middle, before, after = (self._times["start"] + self._times["end"]) / 2, shop.arcs["before"], shop.arcs["after"]
        while (middle[before] > middle[after]).any():  # by rounding, between steps that have no work
            np.maximum.at(middle, after, middle[before])
        order = np.lexsort((self._rank, middle, ~shop.tasks["fixed"]))
        return Choices(order, self._mode.copy(), np.zeros(len(order), np.int64), self._end.copy())


def _starts(walk: Walk) -> Floats:
    """By task, on the wall clock."""
    shop, steps = walk.shop, walk.plan.steps
    work, lanes = shop.modes["work"][steps["mode"]], shop.modes["machine"][steps["mode"]]
    start = steps["end_wall"] - work
    for number in np.flatnonzero(shop.machines["first_period"] < shop.machines["periods_end"]).tolist():
        own, machine = np.flatnonzero((lanes == number) & (work > 0)), shop.machines[number]
        periods, reading = shop.periods[machine.first_period : machine.periods_end], steps["end"][own] - work[own]
        at = np.searchsorted(periods["next_mark"][:-1], reading + shop.slack)
        start[own] = periods["opens"][at] + np.maximum(reading - periods["mark"][at], 0.0)
    return start
