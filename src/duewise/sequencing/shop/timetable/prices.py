"""Estimates what a step would cost in one place, with the neighbours that it would push aside."""

import numpy as np

from duewise.jit import inline, signed, unsigned
from duewise.sequencing.shop.data import NONE, Mode, Shop, cost_of, wall_span
from duewise.sequencing.shop.timetable.bookings import LATER, SOONER, Booking, Sheet, allowed, booking
from duewise.sequencing.shop.timetable.labels import ROOM, Places, keep_label
from duewise.sequencing.shop.timetable.leeway import push_cost, push_rate

BEYOND = 2.0  # typical durations, by which a place may seem to lie out of reach
_MARGIN = 2.0  # units of cost, by which a label may be dearer than the cheapest


@inline
def try_place(shop: Shop, sheet: Sheet, places: Places, number: int, place: int, setups: float) -> None:
    """Offer the place as a label, with each label of the next step that it could be the best place for."""
    mode, wanted, before = shop.modes[unsigned(number)], places.wanted, booking(sheet, place)
    after, onward = booking(sheet, before.next), wanted.first_label + ROOM
    gap, next_gap = shop.setup_time[unsigned(before.setup_row + mode.kind)] + mode.length, 0.0
    if after.kind != NONE:
        next_gap = after.gap - shop.setup_time[unsigned(before.setup_row + after.kind)]
        next_gap += shop.setup_time[unsigned(mode.setup_row + after.kind)]
    soonest, latest = before.end + gap, after.end - next_gap  # the ends that push nothing on this machine
    for option in range(max(wanted.onward, 1)):
        label = places.labels[unsigned(onward + option)]
        if wanted.onward and label.latest < soonest - BEYOND * shop.length:
            break
        if option + 1 < wanted.onward and places.labels[unsigned(onward + option + 1)].latest >= max(soonest, latest):
            continue
        base = setups + (label.cost if wanted.onward else 0.0)
        for wish in _wishes(places, mode, soonest, latest, after.latest - next_gap, label.latest):
            if np.isnan(wish):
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
                keep_label(places, _MARGIN * sheet.tally.unit)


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
