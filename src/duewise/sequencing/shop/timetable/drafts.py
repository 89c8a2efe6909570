"""Times and prices a changed stretch of one machine, while the steps on all other machines keep their times.

A first pass pushes one way, and stops at whatever cannot give way. A second pushes back from there. So a feasible
timing is found if there is one, and the neighbours move no further than they must.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import inline
from duewise.jit.records import Records, records
from duewise.model.allowed_ends import first_allowed, last_allowed
from duewise.sequencing.shop.data import NONE, Shop, breaks_of, cost_at, end_after, wall_time, worked
from duewise.sequencing.shop.timetable.bookings import Booking, Sheet

LONGEST = 48  # bookings in a stretch, before any neighbour is pushed
PUSHED = 24  # and neighbours on each side
_ROOM = LONGEST + 2 * PUSHED + 2


class Stretch:
    """The bookings `first` to `last` give way to the drafts `low` to `high`. The outermost of each are the same."""

    machine: int
    first: int
    last: int
    low: int
    high: int


class Leeway:
    soonest: float  # end, on the working clock
    latest: float
    start: float  # on the wall clock, as priced
    end: float


class Drafts(NamedTuple):
    """A move changes one stretch or two."""

    stretches: Records[Stretch]
    bookings: Records[Booking]
    leeways: Records[Leeway]


def new_drafts() -> Drafts:
    return Drafts(records(Stretch, 2), records(Booking, 2 * _ROOM), records(Leeway, 2 * _ROOM))


@inline
def first_draft(side: int) -> int:
    return side * _ROOM + PUSHED


@inline
def _gap(shop: Shop, before: Booking, after: Booking) -> float:
    if after.task == NONE:
        return 0.0
    return float(shop.setup_time[before.setup_row + after.kind] + shop.modes[after.mode].length)


@inline
def _find_leeway(shop: Shop, sheet: Sheet, booking: Booking, leeway: Leeway, stays_on_time: bool) -> None:
    links, mode = shop.tasks[booking.task], shop.modes[booking.mode]
    machine, ready, wanted = shop.machines[mode.machine], -np.inf, np.inf
    for at in range(links.first_in, links.ins_end):
        ready = max(ready, sheet.times[shop.arcs[at].before].end + shop.arcs[at].lag)
    for at in range(links.first_out, links.outs_end):
        arc = shop.arcs[shop.arcs_out[at]]
        wanted = min(wanted, sheet.times[arc.after].start - arc.lag)
    leeway.soonest, leeway.latest = mode.earliest, mode.latest
    if ready > -np.inf:
        leeway.soonest = max(end_after(shop, machine, mode.work, ready), mode.earliest)
    if wanted < np.inf:
        leeway.latest = min(worked(shop, machine, wanted), mode.latest)
    if stays_on_time and mode.best_until < leeway.latest:
        now = worked(shop, machine, sheet.times[booking.task].end)
        leeway.latest = min(leeway.latest, max(mode.best_until, now))


@inline
def settle(shop: Shop, sheet: Sheet, drafts: Drafts, side: int, way: int, stays_on_time: bool) -> bool:
    """Bring the drafts from the ends that they wish to feasible ones, by pushing forwards first if `way` is 1."""
    stretch, bookings = drafts.stretches[side], drafts.bookings
    lane, machine = sheet.lanes[stretch.machine], shop.machines[stretch.machine]
    for is_final in range(2):
        at = stretch.low if way > 0 else stretch.high
        known = stretch.high if way > 0 else stretch.low  # leeways are known short of this, in the final pass
        while True:
            at += way
            own, other, leeway = bookings[at], bookings[at - way], drafts.leeways[at]
            bound = other.end + (_gap(shop, other, own) if way > 0 else -_gap(shop, own, other))
            if at == (stretch.high if way > 0 else stretch.low):
                if way * (bound - own.end) <= shop.slack:
                    break
                if not _widen(sheet, drafts, side, way, lane.last if way > 0 else lane.first):
                    if is_final:
                        return False
                    break
            if not is_final or way * (at - known) >= 0:
                _find_leeway(shop, sheet, own, leeway, stays_on_time)
            end = max(own.end, bound, leeway.soonest) if way > 0 else min(own.end, bound, leeway.latest)
            if shop.breaks.shortest[own.mode] > 0:
                breaks = breaks_of(shop, machine)
                end = first_allowed(breaks, own.mode, end) if way > 0 else last_allowed(breaks, own.mode, end)
            own.end = min(end, leeway.latest) if way > 0 else max(end, leeway.soonest)
            if leeway.soonest > leeway.latest + shop.slack or (is_final and abs(own.end - end) > shop.slack):
                return False
        way = -way
    return True


@inline
def _widen(sheet: Sheet, drafts: Drafts, side: int, way: int, border: int) -> bool:
    """Take in one more neighbour, if the outermost may move."""
    stretch = drafts.stretches[side]
    if way > 0:
        if stretch.last == border or stretch.high == (side + 1) * _ROOM - 1:
            return False
        stretch.last, stretch.high = stretch.last + 1, stretch.high + 1
        drafts.bookings[stretch.high] = sheet.bookings[stretch.last]
    else:
        if stretch.first == border or stretch.low == side * _ROOM:
            return False
        stretch.first, stretch.low = stretch.first - 1, stretch.low - 1
        drafts.bookings[stretch.low] = sheet.bookings[stretch.first]
    return True


@inline
def price(shop: Shop, sheet: Sheet, before: Booking, own: Booking) -> tuple[float, float]:
    """Set a booking's costs, and return its start and end on the wall clock."""
    mode, times = shop.modes[own.mode], sheet.times[own.task]
    machine = shop.machines[mode.machine]
    end = wall_time(shop, machine, own.end, -1.0)
    start = wall_time(shop, machine, own.end - mode.work, 1.0) if mode.work > 0 else end
    own.setup_cost = shop.setup_cost[before.setup_row + own.kind]
    own.cost = own.setup_cost + times.wait_before * start - times.wait_after * end
    own.cost += cost_at(shop, own.mode, end if mode.wall_costs else own.end)
    if machine.idle_cost and (before.task != NONE or machine.running):
        own.cost += machine.idle_cost * (own.end - _gap(shop, before, own) - before.end)
    return start, end


@inline
def change_in_cost(shop: Shop, sheet: Sheet, drafts: Drafts, side: int) -> float:
    stretch, change = drafts.stretches[side], 0.0
    for at in range(stretch.low + 1, stretch.high + 1):
        own, leeway = drafts.bookings[at], drafts.leeways[at]
        if own.task != NONE:
            leeway.start, leeway.end = price(shop, sheet, drafts.bookings[at - 1], own)
            change += own.cost
    for at in range(stretch.first + 1, stretch.last + 1):
        change -= sheet.bookings[at].cost
    return change


@inline
def book(shop: Shop, sheet: Sheet, drafts: Drafts, sides: int) -> bool:
    """Carry out a move, unless two steps of one order have both moved, and now clash."""
    _trade_times(sheet, drafts, sides)
    for side in range(sides):
        for at in range(drafts.stretches[side].low + 1, drafts.stretches[side].high):
            task = drafts.bookings[at].task
            for index in range(shop.tasks[task].first_in, shop.tasks[task].ins_end):
                arc = shop.arcs[index]
                if sheet.times[arc.before].end + arc.lag > sheet.times[task].start + 2 * shop.slack:
                    _trade_times(sheet, drafts, sides)
                    return False
    for side in range(sides):
        stretch = drafts.stretches[side]
        lane, growth = sheet.lanes[stretch.machine], (stretch.high - stretch.low) - (stretch.last - stretch.first)
        for count in range(lane.last - stretch.last if growth else 0):
            at = lane.last - count if growth > 0 else stretch.last + 1 + count
            sheet.bookings[at + growth] = sheet.bookings[at]
        lane.last += growth
        for at in range(1, stretch.high - stretch.low + 1):
            sheet.bookings[stretch.first + at] = drafts.bookings[stretch.low + at]
    return True


@inline
def _trade_times(sheet: Sheet, drafts: Drafts, sides: int) -> None:
    for side in range(sides):
        for at in range(drafts.stretches[side].low + 1, drafts.stretches[side].high):
            times, leeway = sheet.times[drafts.bookings[at].task], drafts.leeways[at]
            times.start, times.end, leeway.start, leeway.end = leeway.start, leeway.end, times.start, times.end
