"""Finds cheap places for a chain of steps, by dynamic programming from its last step back to its first.

Each step keeps a few labels: places from which the rest of the chain can follow, none of them both earlier and dearer
than another. Costs here are estimates, since a place may need its neighbours pushed aside.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline, signed, unsigned
from duewise.jit.records import Records, record, records
from duewise.model.arrays import Ints
from duewise.sequencing.random_numbers import RandomState, below, uniform
from duewise.sequencing.shop.data import NONE, Mode, Shop, cost_of, wall_span, worked
from duewise.sequencing.shop.timetable.bookings import (
    LATER,
    SOONER,
    Booking,
    Sheet,
    allowed,
    booking,
    end_beside,
    links_of,
    look_up,
)
from duewise.sequencing.shop.timetable.leeway import push_cost, push_rate
from duewise.sequencing.shop.timetable.ruin import LONGEST_CHAIN

_LABELS = 3  # for each step
_MARGIN = 2.0  # units of cost, by which a label may be dearer than the cheapest
_REACH, _BACK = 8, 10  # places: on each side of the anchor for the last step, and before the labels for the others
_MOST_PLACES = 60  # with those that are not counted, because they lie within another family's run
_HOPE = 4.0  # units of cost that setups might save, in a place that would wait too long
_MOST_MODES = 8  # that a step tries at a time
_BLINK = 0.02  # of the places are overlooked
_BEYOND = 2.0  # typical durations, by which a place may seem to lie out of reach


class Request:
    anchor: float  # on the wall clock: near where the last step should end
    most: float  # the places must seem to cost less than this
    setup_share: float  # of the cost of setups, that counts
    leaves: int  # a task that must go to another machine than it had, or if it has none, to another place


class Label:
    start: float  # on the wall clock
    cost: float  # of this step and the rest of the chain
    end: float
    mode: int
    before: int  # the booking that it follows
    onward: int  # the next step's label
    latest: float  # the end that it allows the step before it, on the machine that is being tried


class Side:
    """What the booked tasks that a step has arcs with ask of it, before it or after it."""

    time: float  # on the wall clock; beyond it, one of them is pushed
    dear_time: float  # and beyond this, at this rate
    rate: float
    wait_cost: float
    end: float  # the two times, as ends on the machine that is being tried
    dear_end: float


class Wanted:
    """The step that is being placed."""

    first_label: int  # its own
    labels: int
    onward: int  # how many the next step has; 0 if there is none
    is_first: bool
    lag: float  # to the next step
    wait_cost: float
    wait_cost_before: float  # from the step before it in the chain
    waiting: float  # the constant part of what its other arcs cost
    least: float  # that the rest of the chain costs
    most: float  # a place must cost less than this
    shunned_machine: int
    shunned_place: int


class Places(NamedTuple):
    request: Request
    labels: Records[Label]  # `_LABELS + 1` for each step, the latest first
    sides: Records[Side]  # before and after
    wanted: Wanted


def new_places() -> Places:
    labels = records(Label, (_LABELS + 1) * (LONGEST_CHAIN + 1))
    return Places(record(Request), labels, records(Side, 2), record(Wanted))


@inline
def best_label(places: Places, step: int) -> Label:
    """The place that `find_places` chose for a step."""
    return places.labels[unsigned(step * (_LABELS + 1))]


@helper
def find_places(shop: Shop, sheet: Sheet, places: Places, tasks: Ints, links: Ints, random: RandomState) -> bool:
    """Whether a chain has places that meet the `request`."""
    wanted, request, anchor, last = places.wanted, places.request, places.request.anchor, len(tasks) - 1
    wanted.labels, wanted.least, wanted.lag, wanted.wait_cost = 0, 0.0, 0.0, 0.0
    for step in range(last, -1, -1):
        task, wanted.most, wanted.is_first = tasks[step], request.most, step == 0
        wanted.first_label, wanted.onward, wanted.labels = step * (_LABELS + 1), wanted.labels, 0
        if step < last:
            wanted.lag, wanted.wait_cost = sheet.links[links[step]].lag, sheet.links[links[step]].wait_cost
            anchor, wanted.least = best_label(places, step + 1).start - wanted.lag, np.inf
            for number in range(wanted.onward):
                wanted.least = min(wanted.least, places.labels[wanted.first_label + _LABELS + 1 + number].cost)
        wanted.wait_cost_before = sheet.links[links[step - 1]].wait_cost if step else 0.0
        _read_arcs(sheet, places, booking(sheet, task))
        first = shop.tasks[unsigned(task)].first_mode
        count = shop.tasks[unsigned(task)].modes_end - first
        _shun(sheet, wanted, task, task == request.leaves, count)
        mode = first + below(random, count)
        for turn in range(min(count, _MOST_MODES)):
            mode = mode + 1 if mode + 1 < first + count else first
            tried = signed(booking(sheet, task).mode) if count > _MOST_MODES and turn == 0 else mode
            if shop.modes[unsigned(tried)].machine != wanted.shunned_machine:
                _try_machine(shop, sheet, places, tried, anchor, random)
        if not wanted.labels:
            return False
    for step in range(1, last + 1):
        first = step * (_LABELS + 1)
        places.labels[first] = places.labels[first + best_label(places, step - 1).onward]
    return True


@inline
def _shun(sheet: Sheet, wanted: Wanted, task: int, leaves: bool, modes: int) -> None:
    wanted.shunned_machine = wanted.shunned_place = NONE
    if leaves and modes > 1:
        wanted.shunned_machine = booking(sheet, task).machine
    elif leaves:
        while not booking(sheet, task).is_booked:
            task = signed(booking(sheet, task).previous)
        wanted.shunned_place = task


@inline
def _read_arcs(sheet: Sheet, places: Places, own: Booking) -> None:
    places.wanted.waiting = 0.0
    for way in (SOONER, LATER):
        side, (first, stop) = places.sides[int(way > 0)], links_of(own, way)
        time, dear_time, side.rate, side.wait_cost = np.inf, np.inf, 0.0, 0.0  # counted in that direction
        for at in range(first, stop):
            link = sheet.links[unsigned(at)]
            other = booking(sheet, link.other)
            if other.is_booked:
                near = (other.wall_start if way > 0 else -other.wall_end) - link.lag
                far = max((other.latest_wall_start if way > 0 else -other.soonest_wall_end) - link.lag, near)
                if far < dear_time:
                    dear_time, side.rate = far, other.late_rate if way > 0 else other.early_rate
                time, side.wait_cost = min(time, near), side.wait_cost + link.wait_cost
                places.wanted.waiting += link.wait_cost * near
        side.time, side.dear_time = way * time, way * dear_time


@inline
def _try_machine(shop: Shop, sheet: Sheet, places: Places, number: int, anchor: float, random: RandomState) -> None:
    mode, wanted, onward = shop.modes[unsigned(number)], places.wanted, places.wanted.first_label + _LABELS + 1
    machine, lane = shop.machines[unsigned(mode.machine)], sheet.lanes[unsigned(mode.machine)]
    if lane.first == lane.last:
        return
    for way in (SOONER, LATER):
        side = places.sides[int(way > 0)]
        side.end = side.dear_end = side.time
        if abs(side.time) < np.inf:
            side.end = end_beside(shop, number, side.time, -way)
            side.dear_end = end_beside(shop, number, side.dear_time, -way)
    earliest_label = places.labels[unsigned(onward)].latest = mode.latest
    for at in range(onward, onward + wanted.onward):
        label = places.labels[unsigned(at)]
        earliest_label = label.latest = min(worked(shop, machine, label.start - wanted.lag), mode.latest)
    middle = look_up(sheet, mode.machine, min(max(worked(shop, machine, anchor), mode.earliest), mode.latest))
    since, until = places.sides[0].dear_end - _BEYOND * shop.length, places.sides[1].dear_end + _BEYOND * shop.length
    place, way, left, count = middle, SOONER, _BACK if wanted.onward else _REACH, 0
    while True:
        before = booking(sheet, place)
        after, count = booking(sheet, before.next), count + 1
        is_near = after.end >= since if way < 0 else before.end <= until
        setups = shop.setup_cost[unsigned(before.setup_row + mode.kind)]
        if after.kind != NONE:
            setups += shop.setup_cost[unsigned(mode.setup_row + after.kind)]
            setups -= shop.setup_cost[unsigned(before.setup_row + after.kind)]
        setups *= places.request.setup_share
        # Splitting another family's run seldom pays, and is as good in one place as in another.
        splits = before.kind == after.kind != mode.kind and setups > 0 and place != middle
        least = wanted.least + wanted.wait_cost * max(earliest_label - after.end, 0.0) if wanted.onward else 0.0
        is_cheap = setups + least < wanted.most or machine.idle_cost > 0
        if is_near and is_cheap and not splits and place != wanted.shunned_place and uniform(random) > _BLINK:
            _try_place(shop, sheet, places, number, place, setups)
        left -= (before.end < earliest_label or not wanted.onward) and not splits
        goes_on = is_near and left > 0 and count < _MOST_PLACES and least < wanted.most + _HOPE * sheet.tally.unit
        if way < 0 and goes_on and place != lane.first:
            place = signed(before.previous)
            continue
        if way < 0:
            sheet.tally.work += count
            place, way, left, count, goes_on = middle, LATER, _REACH, 0, not wanted.onward
        place = signed(booking(sheet, place).next)
        if place == lane.last or not goes_on:
            break
    sheet.tally.work += count


@inline
def _try_place(shop: Shop, sheet: Sheet, places: Places, number: int, place: int, setups: float) -> None:
    """With each label of the next step that it could be the best place for."""
    mode, wanted, before = shop.modes[unsigned(number)], places.wanted, booking(sheet, place)
    after, onward = booking(sheet, before.next), wanted.first_label + _LABELS + 1
    gap, next_gap = shop.setup_time[unsigned(before.setup_row + mode.kind)] + mode.length, 0.0
    if after.kind != NONE:
        next_gap = after.gap - shop.setup_time[unsigned(before.setup_row + after.kind)]
        next_gap += shop.setup_time[unsigned(mode.setup_row + after.kind)]
    soonest, latest = before.end + gap, after.end - next_gap  # the ends that push nothing on this machine
    for option in range(max(wanted.onward, 1)):
        label = places.labels[unsigned(onward + option)]
        if wanted.onward and label.latest < soonest - _BEYOND * shop.length:
            break
        if option + 1 < wanted.onward and places.labels[unsigned(onward + option + 1)].latest >= max(soonest, latest):
            continue
        base = setups + (label.cost if wanted.onward else 0.0)
        for wish in _wishes(places, mode, soonest, latest, after.latest - next_gap, label.latest):
            if wish != wish:
                continue
            wish = max(wish, mode.earliest)
            end = allowed(shop, number, wish, LATER if wish <= max(soonest, mode.earliest) else SOONER)
            if not mode.earliest <= end <= label.latest + shop.slack:
                continue
            cost = base + _arc_pushes(sheet, places, end) + _idle_cost(shop, mode, before, after, end - gap, next_gap)
            if cost >= wanted.most:
                continue
            start, own_cost = _own_cost(shop, places, number, end, label.start)
            cost += own_cost
            if end > latest + shop.slack:
                cost += push_cost(sheet, signed(before.next), end + next_gap, LATER, wanted.most - cost)
            if end < soonest - shop.slack:
                cost += push_cost(sheet, place, end - gap, SOONER, wanted.most - cost)
            if cost < wanted.most:
                new = places.labels[unsigned(wanted.first_label + wanted.labels)]
                new.start, new.cost, new.end, new.mode, new.before, new.onward = start, cost, end, number, place, option
                _keep_label(places, _MARGIN * sheet.tally.unit)


@inline
def _wishes(
    places: Places, mode: Mode, soonest: float, latest: float, dear: float, limit: float
) -> tuple[float, float, float]:
    """Up to three ends that are worth pricing, and otherwise NaN. The next step allows none after `limit`."""
    wanted, (before, after) = places.wanted, (places.sides[0], places.sides[1])
    if soonest > latest:  # it pushes one way, or the other, or as far as is cheap
        cheap = dear if latest < dear < min(soonest, limit) else np.nan
        return min(latest, limit), min(soonest, limit) if limit > latest else np.nan, cheap
    low, high = max(before.end, mode.best_from, mode.earliest), min(after.end, mode.best_until, limit)
    late, early = min(max(min(latest, high), soonest), limit), min(max(soonest, low), latest)
    hurries = not wanted.onward and before.wait_cost + wanted.wait_cost_before > after.wait_cost and early < late
    pushing = high if late > high else low if late < low <= limit else np.nan
    return late, early if hurries else np.nan, pushing


@inline
def _arc_pushes(sheet: Sheet, places: Places, end: float) -> float:
    before, after, cost = places.sides[0], places.sides[1], 0.0
    if end < before.end:
        cost += push_rate(sheet, SOONER) * (before.end - end) + before.rate * max(before.dear_end - end, 0.0)
    if end > after.end:
        cost += push_rate(sheet, LATER) * (end - after.end) + after.rate * max(end - after.dear_end, 0.0)
    return cost


@inline
def _idle_cost(shop: Shop, mode: Mode, before: Booking, after: Booking, start: float, next_gap: float) -> float:
    """The change in it, for a step whose setup begins at `start`."""
    machine = shop.machines[unsigned(mode.machine)]
    if not machine.idle_cost:
        return 0.0
    idle, is_running = 0.0, before.kind != NONE or machine.running
    if is_running:
        idle += start - before.end
    if after.kind != NONE:
        idle += after.end - next_gap - start - shop.setup_time[before.setup_row + mode.kind] - mode.length
        idle -= (after.end - after.gap - before.end) * is_running
    return machine.idle_cost * idle


@inline
def _own_cost(shop: Shop, places: Places, number: int, end: float, next_start: float) -> tuple[float, float]:
    """A step's start on the wall clock, and its cost with that of its waiting."""
    mode, wanted = shop.modes[unsigned(number)], places.wanted
    start, wall_end = wall_span(shop, shop.machines[unsigned(mode.machine)], mode.work, end)
    cost = max(wanted.waiting + places.sides[0].wait_cost * start - places.sides[1].wait_cost * wall_end, 0.0)
    if wanted.onward:
        cost += wanted.wait_cost * (next_start - wanted.lag - wall_end)
    return start, cost + cost_of(shop, number, end, wall_end)


@inline
def _keep_label(places: Places, margin: float) -> None:
    """Sort in the label after the step's last, unless another is as late and as cheap, and drop those that it beats."""
    labels, wanted = places.labels, places.wanted
    first, slope = wanted.first_label, wanted.wait_cost_before
    spare, kept = len(labels) - 1, first
    labels[spare] = labels[unsigned(first + wanted.labels)]
    new = labels[spare]
    if wanted.is_first:
        labels[first], wanted.labels, wanted.most = new, 1, new.cost
        return
    for at in range(first, first + wanted.labels):
        if labels[at].start >= new.start and labels[at].cost + slope * (labels[at].start - new.start) <= new.cost:
            return
    for at in range(first, first + wanted.labels):
        if labels[at].start > new.start or labels[at].cost + slope * (labels[at].start - new.start) < new.cost:
            labels[kept], kept = labels[at], kept + 1
    at, kept = kept, kept + 1
    while at > first and labels[at - 1].start < new.start:
        labels[at], at = labels[at - 1], at - 1
    labels[at] = new
    if kept - first > _LABELS:
        dearest, kept = first, kept - 1
        for at in range(first + 1, kept + 1):
            dearest = at if labels[at].cost > labels[dearest].cost else dearest
        for at in range(dearest, kept):
            labels[at] = labels[at + 1]
    wanted.labels, wanted.most = kept - first, min(wanted.most, new.cost + margin)
