"""A whole timetable, and its cutting into sheets that cover different times.

Sheets change independently, and still fit together afterwards: each keeps to its side of a booking on every machine,
and uses half the slack of each arc that leaves it.
"""

import numpy as np

from duewise.jit import kernel, signed
from duewise.jit.records import Records, empty_together, record, records
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import offsets
from duewise.sequencing.shop.data import NONE, Shop, cost_of, end_after, least_costs, wall_time
from duewise.sequencing.shop.sequences import Choices
from duewise.sequencing.shop.timetable.bookings import STIFF, Booking, Lane, Link, Push, Sheet, Tally
from duewise.sequencing.shop.timetable.edits import cost_between, join, set_end, set_mode, waiting

_MOST_PUSHES = 500  # by one step that is put in, beyond those of its own arcs
_NO_WAITING = 1e-5  # of the late rate: where waiting is free, a push still costs this, so that free room is preferred


class Timetable:
    """Its bookings are the tasks, and then each machine's start and end."""

    def __init__(self, shop: Shop, choices: Choices) -> None:
        """Their ends must be feasible."""
        size, count = len(shop.tasks), len(shop.machines)
        self._shop, self._size, self._queued = shop, size, np.flatnonzero(shop.modes["queues"][choices.mode])
        self._links, first_link, middle_link = _links(shop)
        self._bookings = records(Booking, size + 2 * count, kind=NONE, previous=NONE, next=NONE, is_booked=True)
        tasks, starts, ends = self._bookings[:size], self._bookings[size::2], self._bookings[size + 1 :: 2]
        tasks["mode"], tasks["end"], tasks["rank"] = choices.mode, choices.end, np.argsort(choices.order)
        tasks["first_link"], tasks["middle_link"], tasks["links_end"] = first_link[:-1], middle_link, first_link[1:]
        tasks["wait_slope"] = shop.tasks["wait_slope"]
        starts["machine"] = ends["machine"] = np.arange(count)
        starts["setup_row"], starts["end"] = shop.machines["setup_row"], shop.machines["start"]
        starts["next"], ends["previous"] = size + 1 + 2 * np.arange(count), size + 2 * np.arange(count)
        starts["wall_end"], ends["end"], ends["wall_start"], ends["wall_end"] = -np.inf, np.inf, np.inf, np.inf
        self._whole = self.new_sheet()._replace(bookings=self._bookings)
        self.least = _fill_in(shop, self._whole, choices.order, least_costs(shop), np.zeros(size))

    def new_sheet(self) -> Sheet:
        """Room for one worker's sheets."""
        shop, count = self._shop, len(self._bookings)
        waits = shop.arcs["wait_cost"]
        tally = record(Tally, change=1, wait_rate=waits.sum() / max(len(waits), 1) + _NO_WAITING * shop.rate)
        pushes = records(Push, _MOST_PUSHES + int((self._bookings["links_end"] - self._bookings["first_link"]).max()))
        touched, loose = np.zeros(count, np.int64), np.zeros(2 * count, np.int64)
        lanes = records(Lane, len(shop.machines))
        bookings, saved = empty_together((Booking, count), (Booking, count))
        return Sheet(bookings, self._links, lanes, touched[:0], touched, saved, loose, pushes, tally)

    @property
    def cost(self) -> float:
        return _price(self._shop, self._whole, self._size)

    def times_at(self, shares: Floats) -> Floats:
        """By which these shares of the tasks have ended."""
        return np.asarray(np.quantile(self._bookings["wall_end"][self._queued], shares))

    def cut(self, room: Sheet, since: float, until: float, leans_early: bool) -> Sheet:
        """The sheet between two times. If it `leans_early`, its borders are bookings that end before those."""
        own = np.empty(self._size, np.int64)
        own = own[: _cut(self._bookings, room, since, until, leans_early, own)]
        return room._replace(own=own[np.argsort(room.bookings["wall_end"][own], kind="stable")])

    def join(self, sheet: Sheet) -> None:
        """Take back a sheet, once all of its cut are done."""
        _join(self._bookings, sheet)

    def wall_ends(self) -> Floats:
        return self._bookings["wall_end"][: self._size].copy()

    def choices(self) -> Choices:
        shop, tasks = self._shop, self._bookings[: self._size]
        following = self._queued[tasks["previous"][self._queued] < self._size]
        before = np.concatenate([shop.arcs["before"], tasks["previous"][following]])
        after, middle = np.concatenate([shop.arcs["after"], following]), (tasks["wall_start"] + tasks["wall_end"]) / 2
        while (middle[before] > middle[after]).any():  # by rounding, between steps that have no work
            np.maximum.at(middle, after, middle[before])
        order = np.lexsort((tasks["rank"], middle, ~shop.tasks["fixed"]))
        return Choices(order, tasks["mode"].astype(np.int64), np.zeros(len(order), np.int64), tasks["end"].copy())


def _links(shop: Shop) -> tuple[Records[Link], Ints, Ints]:
    """All tasks' links, where each task's begin, and where those that lead onwards do."""
    arcs, size = shop.arcs, len(shop.tasks)
    owner, other = np.concatenate([arcs["after"], arcs["before"]]), np.concatenate([arcs["before"], arcs["after"]])
    order, first = np.argsort(owner, kind="stable"), offsets(np.bincount(owner, minlength=size))
    lag, wait_cost = (np.tile(arcs[name], 2)[order] for name in ("lag", "wait_cost"))
    links = records(Link, len(order), other=other[order], lag=lag, wait_cost=wait_cost)
    return links, first, first[:-1] + np.bincount(arcs["after"], minlength=size)


@kernel
def _fill_in(shop: Shop, sheet: Sheet, order: Ints, least: Floats, soonest: Floats) -> float:
    """Complete the tasks' bookings. Returns about what they would cost if each order had the shop to itself."""
    total = 0.0
    for task in order:
        own, links, ready = sheet.bookings[task], shop.tasks[task], -np.inf
        set_mode(shop, own, signed(own.mode))
        set_end(shop, own, own.end)
        mode, machine = shop.modes[own.mode], shop.machines[own.machine]
        if mode.queues:
            lane_end = len(order) + 2 * own.machine + 1
            join(shop, sheet, signed(sheet.bookings[lane_end].previous), task)
            join(shop, sheet, task, lane_end)
        for at in range(links.first_in, links.ins_end):
            ready = max(ready, soonest[shop.arcs[at].before] + shop.arcs[at].lag)
        end = max(end_after(shop, machine, mode.work, ready), mode.earliest)
        soonest[task] = wall_time(shop, machine, end, -1.0)
        total += cost_of(shop, signed(own.mode), end, soonest[task]) if end > mode.best_until else least[own.mode]
    return total


@kernel
def _price(shop: Shop, sheet: Sheet, size: int) -> float:
    cost = 0.0
    for task in range(size):
        own = sheet.bookings[task]
        cost += own.cost + waiting(sheet, own) / 2
        if own.previous != NONE:
            cost += cost_between(shop, sheet.bookings[own.previous], own)
    return cost


@kernel
def _cut(whole: Records[Booking], sheet: Sheet, since: float, until: float, leans_early: bool, free: Ints) -> int:
    """Fill in a sheet, and list its `free` tasks. Returns their number."""
    bookings, count = sheet.bookings, 0
    for task in range(len(whole)):
        bookings[task] = whole[task]
        bookings[task].is_free, bookings[task].change = False, 0
    for machine in range(len(sheet.lanes)):
        lane, task = sheet.lanes[machine], len(whole) - 2 * (len(sheet.lanes) - machine)
        for time, is_inside in ((since, False), (until, True)):
            while whole[task].next != NONE and time > -np.inf:
                following = signed(whole[task].next)
                if time < np.inf and whole[following if leans_early else task].wall_end > time:
                    break
                if is_inside and task != lane.first:
                    bookings[task].is_free, free[count], count = True, task, count + 1
                task = following
            lane.first, lane.last = lane.first if is_inside else task, task
        lane.finger, bookings[lane.first].previous, bookings[lane.last].next = lane.first, NONE, NONE
    for task in free[:count]:
        own = whole[task]
        for at in range(own.first_link, own.links_end):
            link = sheet.links[at]
            other, theirs = bookings[link.other], whole[link.other]
            if other.is_free or theirs.previous == NONE:  # work that has started is in no sheet
                continue
            if at < own.middle_link:
                other.wall_end = max(other.wall_end, (theirs.wall_end + own.wall_start - link.lag) / 2)
            else:
                other.wall_start = min(other.wall_start, (theirs.wall_start + own.wall_end + link.lag) / 2)
    for task in range(len(bookings)):
        other = bookings[task]
        if not other.is_free:
            other.soonest, other.soonest_wall_end, other.early_rate = other.end, other.wall_end, STIFF
            other.latest, other.latest_wall_start, other.late_rate = other.end, other.wall_start, STIFF
    return count


@kernel
def _join(whole: Records[Booking], sheet: Sheet) -> None:
    for task in sheet.own:
        whole[task] = sheet.bookings[task]
    for machine in range(len(sheet.lanes)):
        lane = sheet.lanes[machine]
        if lane.first != lane.last:
            last = sheet.bookings[lane.last]
            whole[lane.first].next = sheet.bookings[lane.first].next
            whole[lane.last].previous, whole[lane.last].gap = last.previous, last.gap
