"""How far each step could be pushed before that costs much, and which way it would rather go.

These estimates guide the search, and are renewed every so often by two passes over the sheet. Lateness pulls back
along the tight arcs that cause it, and earliness and waiting pull forwards, as the flows of an exact timing do.
"""

import numpy as np

from duewise.jit import helper, inline, signed, unsigned
from duewise.model.arrays import Ints
from duewise.sequencing.shop.data import NONE, Shop, wall_time
from duewise.sequencing.shop.timetable.bookings import (
    LATER,
    SOONER,
    STIFF,
    Booking,
    Sheet,
    beside,
    booking,
    end_beside,
    links_of,
)
from duewise.sequencing.shop.timetable.edits import idle_slope

_FOLLOWED = 30  # neighbours on a machine, through which the cost of a push is estimated
_WAITS_LATER, _WAITS_SOONER = 0.35, 1.8  # typical arcs that a step's push lengthens: more by pushing first steps back
CRUMB = 1e-6  # of the typical late rate: a pull that may be only rounding


@inline
def saving(shop: Shop, sheet: Sheet, own: Booking, way: int) -> float:
    """What it would itself save, by ending one unit further one way."""
    mode, slope, end = shop.modes[unsigned(own.mode)], float(own.wait_slope), own.end + way * shop.slack
    if end > mode.best_until:
        slope += mode.late_rate
    elif end < mode.best_from:
        slope -= mode.early_rate
    return -way * (slope + idle_slope(shop, sheet, own))


@inline
def find_leeway(shop: Shop, sheet: Sheet, own: Booking, way: int) -> None:
    """On one side, from that of its neighbours there. All times are counted in that direction."""
    mode, slack, end = shop.modes[unsigned(own.mode)], shop.slack, way * own.end
    best, limit = (mode.best_until, mode.latest) if way > 0 else (-mode.best_from, -mode.earliest)
    own_rate = mode.late_rate if way > 0 else mode.early_rate
    reach, rate = (max(best, end), own_rate) if max(best, end) < limit - slack else (limit, STIFF)
    first, stop = links_of(own, way)
    for at in range(first, stop):
        link = sheet.links[unsigned(at)]
        other = booking(sheet, link.other)
        if other.is_booked:
            time = other.latest_wall_start - link.lag if way > 0 else other.soonest_wall_end + link.lag
            theirs, their_rate = way * end_beside(shop, signed(own.mode), time, -way), _rate(other, way)
            if theirs < reach + slack:
                reach, rate = theirs, their_rate + rate * (theirs > reach - slack)
    own_reach, arcs_rate, other = max(reach, end), rate, booking(sheet, beside(own, way))
    theirs = other.latest - other.gap if way > 0 else -(other.soonest + own.gap)
    if theirs < own_reach - slack:
        rate = _rate(other, way)
    elif theirs < own_reach + slack and _rate(other, way) >= rate:
        rate = _rate(other, way) + own_rate * (end > best)
    reach, machine = max(min(theirs, own_reach), end), shop.machines[unsigned(mode.machine)]
    if way > 0:
        own.own_latest, own.own_late_rate, own.latest, own.late_rate = own_reach, arcs_rate, reach, rate
        own.latest_wall_start = wall_time(shop, machine, reach - mode.work, 1.0)
    else:
        own.own_soonest, own.own_early_rate, own.soonest, own.early_rate = -own_reach, arcs_rate, -reach, rate
        own.soonest_wall_end = wall_time(shop, machine, -reach, -1.0)


@inline
def _rate(own: Booking, way: int) -> float:
    return float(own.late_rate if way > 0 else own.early_rate)


@inline
def _holder(shop: Shop, sheet: Sheet, own: Booking, way: int) -> int:
    """A task that keeps it from moving one way, or NONE."""
    first, stop = links_of(own, way)
    for at in range(first, stop):
        link = sheet.links[unsigned(at)]
        other = booking(sheet, link.other)
        time = other.wall_start - link.lag if way > 0 else other.wall_end + link.lag
        if way * (end_beside(shop, signed(own.mode), time, -way) - own.end) <= shop.slack:
            return link.other
    other = booking(sheet, beside(own, way))
    spare = other.end - other.gap - own.end if way > 0 else own.end - own.gap - other.end
    return beside(own, way) if spare <= shop.slack else NONE


@inline
def _pass_on(shop: Shop, sheet: Sheet, own: Booking, way: int) -> None:
    """One step of a pass: find its leeway behind it, and hand its pull to what holds it up ahead."""
    find_leeway(shop, sheet, own, -way)
    pull = own.pull_later if way > 0 else own.pull_sooner
    holder = _holder(shop, sheet, own, way) if pull > CRUMB * shop.rate else NONE
    if holder != NONE and way > 0:
        booking(sheet, holder).pull_later += pull
    elif holder != NONE:
        booking(sheet, holder).pull_sooner += pull


@helper
def trace(shop: Shop, sheet: Sheet, order: Ints, waits_for: Ints) -> None:
    """Renew every free step's estimates. The two arrays are working space."""
    count = 0
    for task in sheet.own:
        own = booking(sheet, task)
        own.pull_sooner, own.pull_later = saving(shop, sheet, own, SOONER), saving(shop, sheet, own, LATER)
        waits = signed(booking(sheet, own.previous).is_free)
        for at in range(own.first_link, own.middle_link):
            waits += booking(sheet, sheet.links[unsigned(at)].other).is_free
        waits_for[unsigned(task)], order[unsigned(count)] = waits, task
        count += waits == 0
    done = 0
    while done < count:
        own, done = booking(sheet, order[unsigned(done)]), done + 1
        _pass_on(shop, sheet, own, LATER)
        for at in range(own.middle_link - 1, own.links_end):
            task = signed(own.next) if at < own.middle_link else sheet.links[unsigned(at)].other
            if booking(sheet, task).is_free:
                waits_for[unsigned(task)] -= 1
                order[unsigned(count)] = task
                count += waits_for[unsigned(task)] == 0
    for at in range(count - 1, -1, -1):
        _pass_on(shop, sheet, booking(sheet, order[unsigned(at)]), SOONER)
    sheet.tally.work += len(sheet.own)


@inline
def push_rate(sheet: Sheet, way: int) -> float:
    """What pushing one step by one unit of time typically adds to the cost of waiting."""
    return (_WAITS_LATER if way > 0 else _WAITS_SOONER) * sheet.tally.wait_rate


@inline
def push_cost(sheet: Sheet, task: int, end: float, way: int, most: float) -> float:
    """About what it would cost to push a booking to an end; or something past `most`."""
    cost, rate = 0.0, push_rate(sheet, way)
    for followed in range(_FOLLOWED + 1):
        own = booking(sheet, task)
        distance = way * (end - own.end)
        if distance <= 0 or cost > most:
            break
        if not own.is_free:
            return np.inf
        if followed < _FOLLOWED:
            reach, dear = (own.own_latest, own.own_late_rate) if way > 0 else (own.own_soonest, own.own_early_rate)
        else:
            reach, dear = (own.latest, own.late_rate) if way > 0 else (own.soonest, own.early_rate)
        cost += rate * distance + dear * min(max(way * (end - reach), 0.0), distance)
        task = beside(own, way)
        end += booking(sheet, task).gap if way > 0 else -own.gap
    return cost
