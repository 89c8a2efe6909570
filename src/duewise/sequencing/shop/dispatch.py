"""Builds a plan as a foreman would: whenever a machine falls free, it takes the most pressing work that is ready.

Each step gets its own due date, counted back from its order's on the real calendars, and an order is held back until a
set time before its first. The most pressing step has the highest apparent tardiness cost with setups (Vepsalainen and
Morton, 1987; Lee, Bhaskaran and Pinedo, 1997). That gets the large scale right: which orders wait when the shop is
overloaded, and how long a family runs. No setting suits all shops, so the caller tries several.
It takes O(steps * (queue + machines)).
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline, kernel
from duewise.jit.records import Records, records
from duewise.model.allowed_ends import first_allowed
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import offsets
from duewise.sequencing.shop.building import task_of_modes
from duewise.sequencing.shop.data import NONE, Shop, breaks_of, wall_time, worked
from duewise.sequencing.shop.sequences import Choices

_LONGEST_QUEUE = 1000  # of the steps that wait for a machine, only so many are looked at
_LONGEST_WAIT = 2.0  # in typical durations: a machine stands idle no longer for a step that is not yet ready


class Rule(NamedTuple):
    """Times are in typical durations."""

    queueing: float = 0.5  # the wait to allow before each later step
    head_start: float = 6.0  # how long before its own due date a first step may end
    foresight: float = 3.0  # this much slack makes a step e times less pressing
    batching: float = 1.0  # and so does 1 / batching of a typical setup
    patience: float = 2.0  # and so does a wait of 1 / patience
    brevity: float = 0.5  # the power to which little remaining work is preferred

    def varied(self, rng: np.random.Generator, spread: float) -> "Rule":
        return Rule._make((np.array(self) * np.exp(spread * rng.normal(size=len(self)))).tolist())


class Progress:
    """By task. Times are on the wall clock."""

    due: float
    deadline: float
    weight: float  # the late rate of all that depends on it
    work_left: float
    ready: float
    end: float
    waits_for: int
    is_reserved: bool  # it is pinned or has started, and so does not queue
    is_done: bool


class Offer:
    """By mode. Times are on its machine's clock."""

    task: int
    start: float  # at the soonest
    due: float
    deadline: float
    worth: float


class Lane:
    """By machine."""

    free: float
    next_start: float  # on the wall clock: no queued step starts sooner
    setup_row: int
    first: int  # its queue
    end: int
    next_pin: int
    pins_end: int


class Floor(NamedTuple):
    tasks: Records[Progress]
    offers: Records[Offer]
    lanes: Records[Lane]
    queues: Ints  # modes; for each machine, by their soonest start
    pins: Ints  # modes; for each machine, by time
    setups: Floats  # time and cost together, as a share of a typical setup's
    least_weight: float


class Dispatcher:
    def __init__(self, shop: Shop) -> None:
        modes, count = shop.modes, len(shop.machines)
        self._shop, self._task = shop, task_of_modes(shop.tasks)
        self._first = offsets(np.bincount(modes["machine"], minlength=count))[:-1]
        has_no_choice = np.bincount(self._task)[self._task] == 1
        self._is_reserved = has_no_choice & (modes["latest"] <= modes["earliest"] + shop.slack)
        pins = np.flatnonzero(self._is_reserved & modes["queues"])
        self._pins = pins[np.lexsort((modes["latest"][pins], modes["machine"][pins]))]
        self._first_pin = offsets(np.bincount(modes["machine"][pins], minlength=count))
        # A setup's cost counts as the time that would cost as much in lateness.
        self._rate = float(modes["late_rate"].max()) or 1.0
        setups = shop.setup_time + shop.setup_cost / self._rate
        self._setups = setups / (setups[setups > 0].mean() if setups.any() else 1.0)

    def plan(self, rule: Rule) -> Choices:
        shop, size = self._shop, len(self._shop.tasks)
        tasks = records(Progress, size, due=np.inf, deadline=np.inf, ready=-np.inf)
        tasks["is_reserved"] = self._is_reserved[shop.tasks["first_mode"]]
        lanes = records(Lane, len(shop.machines), first=self._first, end=self._first, next_start=np.inf)
        lanes["free"], lanes["setup_row"] = shop.machines["start"], shop.machines["setup_row"]
        lanes["next_pin"], lanes["pins_end"] = self._first_pin[:-1], self._first_pin[1:]
        offers, queues = records(Offer, len(shop.modes), task=self._task), np.zeros(len(shop.modes), np.int64)
        floor = Floor(tasks, offers, lanes, queues, self._pins, self._setups, 1e-3 * self._rate)
        order, mode = np.zeros(size, np.int64), shop.tasks["first_mode"].copy()
        _dispatch(shop, rule, floor, order, mode)
        end = tasks["end"].copy()
        order = order[np.lexsort((end[order], ~shop.tasks["fixed"][order]))]
        return Choices(order, mode, np.zeros(size, np.int64), end)


@kernel
def _dispatch(shop: Shop, rule: Rule, floor: Floor, order: Ints, chosen: Ints) -> None:
    """`order` gets the tasks as they become ready."""
    _count_back(shop, rule, floor, order)
    ready = queued = 0
    for task in range(len(order)):
        floor.tasks[task].waits_for = shop.tasks[task].ins_end - shop.tasks[task].first_in
        if not floor.tasks[task].waits_for:
            order[ready] = task
            ready += 1
    for _ in range(len(order)):
        task = NONE
        while task == NONE and queued < ready:
            _enqueue(shop, rule, floor, order[queued])
            task = order[queued] if floor.tasks[order[queued]].is_reserved else NONE
            queued += 1
        while task == NONE:
            machine = 0
            for other in range(len(floor.lanes)):
                machine = other if floor.lanes[other].next_start < floor.lanes[machine].next_start else machine
            task = _most_pressing(shop, rule, floor, machine)
        chosen[task], end = _place(shop, rule, floor, task)
        own = floor.tasks[task]
        own.end, own.is_done = max(end, own.ready), True
        for out in range(shop.tasks[task].first_out, shop.tasks[task].outs_end):
            arc = shop.arcs[shop.arcs_out[out]]
            follower = floor.tasks[arc.after]
            follower.ready, follower.waits_for = max(follower.ready, own.end + arc.lag), follower.waits_for - 1
            if not follower.waits_for:
                order[ready] = arc.after
                ready += 1


@inline
def _count_back(shop: Shop, rule: Rule, floor: Floor, order: Ints) -> None:
    """Each task's due date, deadline and weight, from those of the steps after it. `order` is working space."""
    count = 0
    for task in range(len(order)):
        floor.tasks[task].waits_for = shop.tasks[task].outs_end - shop.tasks[task].first_out
        if not floor.tasks[task].waits_for:
            order[count] = task
            count += 1
    for at in range(len(order)):
        links, own = shop.tasks[order[at]], floor.tasks[order[at]]
        mode = shop.modes[links.first_mode]
        machine = shop.machines[mode.machine]
        due = min(worked(shop, machine, own.due), mode.best_until)
        own.due, own.weight = wall_time(shop, machine, due, -1.0), own.weight + mode.late_rate
        own.work_left += mode.length
        start = wall_time(shop, machine, due - mode.work - rule.queueing * shop.length, 1.0)
        last_start = wall_time(shop, machine, min(worked(shop, machine, own.deadline), mode.latest) - mode.work, 1.0)
        for index in range(links.first_in, links.ins_end):
            arc = shop.arcs[index]
            other = floor.tasks[arc.before]
            other.due, other.deadline = min(other.due, start - arc.lag), min(other.deadline, last_start - arc.lag)
            other.weight += own.weight / (links.ins_end - links.first_in)
            other.work_left, other.waits_for = max(other.work_left, own.work_left), other.waits_for - 1
            if not other.waits_for:
                order[count] = arc.before
                count += 1


@inline
def _enqueue(shop: Shop, rule: Rule, floor: Floor, task: int) -> None:
    own, links = floor.tasks[task], shop.tasks[task]
    for index in range(links.first_mode, links.modes_end):
        mode, offer = shop.modes[index], floor.offers[index]
        machine, lane = shop.machines[mode.machine], floor.lanes[mode.machine]
        offer.due = worked(shop, machine, own.due)
        offer.deadline = min(worked(shop, machine, own.deadline), mode.latest)
        offer.start = max(worked(shop, machine, own.ready), mode.earliest - mode.work)
        if own.is_reserved:
            return
        if links.first_in == links.ins_end:
            offer.start = max(offer.start, offer.due - mode.work - rule.head_start * shop.length)
        effort = (mode.length + own.work_left) / shop.length + 0.01
        offer.worth = np.log(own.weight + floor.least_weight) - rule.brevity * np.log(effort)
        at, lane.end = lane.end, lane.end + 1
        while at > lane.first and floor.offers[floor.queues[at - 1]].start > offer.start:
            floor.queues[at] = floor.queues[at - 1]
            at -= 1
        floor.queues[at] = index
        lane.next_start = min(lane.next_start, wall_time(shop, machine, max(offer.start, lane.free), 1.0))


@helper
def _end_of(shop: Shop, floor: Floor, index: int) -> tuple[float, int, int]:
    """When a mode would end if its machine took it next, the setup before it, and the pin after it."""
    mode = shop.modes[index]
    lane = floor.lanes[mode.machine]
    free, row, pin = lane.free, lane.setup_row, lane.next_pin
    while True:
        end = max(floor.offers[index].start + mode.work, free + shop.setup_time[row + mode.kind] + mode.length)
        if shop.breaks.shortest[index] > 0:
            end = first_allowed(breaks_of(shop, shop.machines[mode.machine]), index, end)
        if pin == lane.pins_end:
            break
        pinned = shop.modes[floor.pins[pin]]
        if end + shop.setup_time[mode.setup_row + pinned.kind] + pinned.length <= pinned.latest + shop.slack:
            break
        free, row, pin = pinned.latest, pinned.setup_row, pin + 1
    return end, row + mode.kind, pin


@inline
def _most_pressing(shop: Shop, rule: Rule, floor: Floor, machine: int) -> int:
    """The task that a machine wants next; or NONE, if it turns out that another machine may be ready first."""
    lane, queues = floor.lanes[machine], floor.queues
    while lane.first < lane.end and floor.tasks[floor.offers[queues[lane.first]].task].is_done:
        lane.first += 1
    expected, lane.next_start = lane.next_start, np.inf
    if lane.first == lane.end:
        return NONE
    now = max(floor.offers[queues[lane.first]].start, lane.free)
    lane.next_start = wall_time(shop, shop.machines[machine], now, 1.0)
    if lane.next_start > expected:
        return NONE
    end = lane.first + 1
    while end < min(lane.end, lane.first + _LONGEST_QUEUE):
        if floor.offers[queues[end]].start > now + _LONGEST_WAIT * shop.length:
            break
        end += 1
    best, task, kept = -np.inf, NONE, end
    for at in range(end - 1, lane.first - 1, -1):
        index = queues[at]
        offer = floor.offers[index]
        if floor.tasks[offer.task].is_done:
            continue
        kept -= 1
        queues[kept] = index
        ends, setup, _ = _end_of(shop, floor, index)
        wait = max(ends - shop.modes[index].length - shop.setup_time[setup] - now, 0.0)
        score = offer.worth - rule.batching * floor.setups[setup]
        score -= (max(offer.due - ends, 0.0) / rule.foresight + rule.patience * wait) / shop.length
        score += 200 / (1 + max(offer.deadline - ends, 0.0) / (shop.length * rule.foresight / 3)) ** 2
        if task == NONE or score >= best:
            best, task = score, offer.task
    lane.first = kept
    return task


@inline
def _place(shop: Shop, rule: Rule, floor: Floor, task: int) -> tuple[int, float]:
    """Put a task on the machine that would end it first, setups counting extra. Gives its mode and its end."""
    links = shop.tasks[task]
    chosen, least, end, pin = links.first_mode, np.inf, 0.0, 0
    for index in range(links.first_mode, links.modes_end):
        mode = shop.modes[index]
        machine = shop.machines[mode.machine]
        if floor.tasks[task].is_reserved:
            return index, wall_time(shop, machine, floor.offers[index].start + mode.work, -1.0)
        ends, setup, next_pin = _end_of(shop, floor, index)
        score = wall_time(shop, machine, ends, -1.0) + mode.length + rule.batching * shop.setup_time[setup]
        score += 1e3 * max(ends - mode.latest, 0.0)
        if score < least:
            chosen, least, end, pin = index, score, ends, next_pin
    mode = shop.modes[chosen]
    lane = floor.lanes[mode.machine]
    lane.free, lane.setup_row, lane.next_pin = end, mode.setup_row, pin
    return chosen, wall_time(shop, shop.machines[mode.machine], end, -1.0)
