"""Finds cheap places for a chain of steps, by dynamic programming from its last step back to its first."""

import numpy as np

from duewise.jit import helper, inline, signed, unsigned
from duewise.model.arrays import Ints
from duewise.sequencing.random_numbers import RandomState, below, uniform
from duewise.sequencing.shop.data import NONE, Shop, worked
from duewise.sequencing.shop.timetable.bookings import (
    LATER,
    SOONER,
    Booking,
    Sheet,
    booking,
    end_beside,
    links_of,
    look_up,
)
from duewise.sequencing.shop.timetable.labels import ROOM, Places, Wanted, best_label
from duewise.sequencing.shop.timetable.prices import BEYOND, try_place

_REACH, _BACK = 8, 10  # places: on each side of the anchor for the last step, and before the labels for the others
_MOST_PLACES = 60  # with those that are not counted, because they lie within another family's run
_HOPE = 4.0  # units of cost that setups might save, in a place that would wait too long
_MOST_MODES = 8  # that a step tries at a time
_BLINK = 0.02  # of the places are overlooked


@helper
def find_places(shop: Shop, sheet: Sheet, places: Places, tasks: Ints, links: Ints, random: RandomState) -> bool:
    """Whether a chain has places that meet the `request`."""
    wanted, request, anchor, last = places.wanted, places.request, places.request.anchor, len(tasks) - 1
    wanted.labels, wanted.least, wanted.lag, wanted.wait_cost = 0, 0.0, 0.0, 0.0
    for step in range(last, -1, -1):
        task, wanted.most, wanted.is_first = tasks[step], request.most, step == 0
        wanted.first_label, wanted.onward, wanted.labels = step * ROOM, wanted.labels, 0
        if step < last:
            wanted.lag, wanted.wait_cost = sheet.links[links[step]].lag, sheet.links[links[step]].wait_cost
            anchor, wanted.least = best_label(places, step + 1).start - wanted.lag, np.inf
            for number in range(wanted.onward):
                wanted.least = min(wanted.least, places.labels[wanted.first_label + ROOM + number].cost)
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
        first = step * ROOM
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
    mode, wanted, onward = shop.modes[unsigned(number)], places.wanted, places.wanted.first_label + ROOM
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
    since, until = places.sides[0].dear_end - BEYOND * shop.length, places.sides[1].dear_end + BEYOND * shop.length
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
            try_place(shop, sheet, places, number, place, setups)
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
