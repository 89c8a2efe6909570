"""Changes to a sheet, each priced exactly and journalled, so that it is undone in the time that it took to make.

A step that is put in pushes its neighbours aside, on its machine and along its order, no further than they must go.
"""

import numpy as np

from duewise.jit import helper, inline, signed, unsigned
from duewise.sequencing.shop.data import NONE, Shop, cost_of, wall_span
from duewise.sequencing.shop.timetable.bookings import (
    LATER,
    SOONER,
    Booking,
    Sheet,
    allowed,
    beside,
    booking,
    end_beside,
    links_of,
)


@inline
def touch(sheet: Sheet, task: int) -> Booking:
    own, tally = booking(sheet, task), sheet.tally
    if own.change != tally.change:
        sheet.touched[unsigned(tally.touched)], sheet.saved[unsigned(tally.touched)] = task, own
        own.change, tally.touched = tally.change, tally.touched + 1
    return own


@inline
def loosen(sheet: Sheet, task: int) -> None:
    """Note that a task may have room to move."""
    own, tally = booking(sheet, task), sheet.tally
    if own.is_free and not own.is_loose and tally.loose < len(sheet.loose):
        own.is_loose, sheet.loose[unsigned(tally.loose)], tally.loose = True, task, tally.loose + 1


@inline
def finish(sheet: Sheet, keep: bool) -> None:
    tally = sheet.tally
    for at in range(0 if keep else tally.touched):
        sheet.saved[at].is_loose = False
        sheet.bookings[unsigned(sheet.touched[at])] = sheet.saved[at]
    for at in range(tally.loose):
        booking(sheet, sheet.loose[at]).is_loose = False
    tally.work += 1 + tally.touched
    tally.change, tally.rise, tally.touched, tally.loose = tally.change + 1, 0.0, 0, 0


@inline
def _wait(sheet: Sheet, own: Booking, at: int) -> float:
    """Along one of its links, beyond the lag."""
    link = sheet.links[unsigned(at)]
    other = booking(sheet, link.other)
    return (own.wall_start - other.wall_end if at < own.middle_link else other.wall_start - own.wall_end) - link.lag


@inline
def waiting(sheet: Sheet, own: Booking) -> float:
    """The cost of its arcs with booked tasks."""
    cost = 0.0
    for at in range(own.first_link, own.links_end):
        link = sheet.links[unsigned(at)]
        cost += booking(sheet, link.other).is_booked * link.wait_cost * _wait(sheet, own, at)
    return cost


@inline
def least_wait(sheet: Sheet, own: Booking) -> float:
    """On any of its arcs. It is negative if one is broken."""
    least = np.inf
    for at in range(own.first_link, own.links_end):
        least = min(least, _wait(sheet, own, at))
    return least


@inline
def idling(shop: Shop, before: Booking, after: Booking) -> float:
    """The cost of the idle time between two neighbours on a machine."""
    machine = shop.machines[unsigned(after.machine)]
    if machine.idle_cost and after.kind != NONE and (before.kind != NONE or machine.running):
        return machine.idle_cost * (after.end - after.gap - before.end)
    return 0.0


@inline
def idle_slope(shop: Shop, sheet: Sheet, own: Booking) -> float:
    """What its ending one unit later adds to the cost of idle time."""
    machine = shop.machines[unsigned(own.machine)]
    if not machine.idle_cost:
        return 0.0
    is_running = booking(sheet, own.previous).kind != NONE or machine.running
    return machine.idle_cost * (int(is_running) - int(booking(sheet, own.next).kind != NONE))


@inline
def changeover(shop: Shop, before: Booking, after: Booking) -> float:
    return 0.0 if after.kind == NONE else shop.setup_cost[unsigned(before.setup_row + after.kind)]


@inline
def cost_between(shop: Shop, before: Booking, after: Booking) -> float:
    return changeover(shop, before, after) + idling(shop, before, after)


@inline
def join(shop: Shop, sheet: Sheet, before: int, after: int) -> float:
    """Make two bookings neighbours, and return the cost between them."""
    first, second = touch(sheet, before), touch(sheet, after)
    first.next, second.previous = after, before
    if second.kind != NONE:
        second.gap = shop.setup_time[unsigned(first.setup_row + second.kind)] + shop.modes[unsigned(second.mode)].length
    return cost_between(shop, first, second)


@inline
def set_mode(shop: Shop, own: Booking, number: int) -> None:
    mode = shop.modes[unsigned(number)]
    own.mode, own.machine, own.kind, own.setup_row = number, mode.machine, mode.kind, mode.setup_row


@inline
def set_end(shop: Shop, own: Booking, end: float) -> None:
    mode = shop.modes[unsigned(own.mode)]
    own.wall_start, own.wall_end = wall_span(shop, shop.machines[unsigned(mode.machine)], mode.work, end)
    own.end, own.cost = end, cost_of(shop, signed(own.mode), end, own.wall_end)


@inline
def move(shop: Shop, sheet: Sheet, task: int, end: float) -> None:
    """Give a booked task another end, whatever that runs into."""
    own = touch(sheet, task)
    rise, start, finish = idle_slope(shop, sheet, own) * (end - own.end) - own.cost, own.wall_start, own.wall_end
    set_end(shop, own, end)
    for at in range(own.first_link, own.links_end):
        link = sheet.links[unsigned(at)]
        longer = own.wall_start - start if at < own.middle_link else finish - own.wall_end
        rise += booking(sheet, link.other).is_booked * link.wait_cost * longer
    sheet.tally.rise += rise + own.cost


@inline
def take_out(shop: Shop, sheet: Sheet, task: int) -> float:
    """Returns what it cost itself, with its waiting."""
    own = touch(sheet, task)
    before, after, cost = signed(own.previous), signed(own.next), own.cost + waiting(sheet, own)
    sheet.tally.rise -= cost_between(shop, booking(sheet, before), own) + cost_between(shop, own, booking(sheet, after))
    sheet.tally.rise += join(shop, sheet, before, after) - cost
    own.is_booked, sheet.lanes[unsigned(own.machine)].finger = False, before
    loosen(sheet, before)
    loosen(sheet, after)
    return cost


@inline
def put_in(shop: Shop, sheet: Sheet, task: int, mode: int, before: int, end: float) -> None:
    """Book a task after another, whatever it runs into."""
    own, after = touch(sheet, task), signed(booking(sheet, before).next)
    set_mode(shop, own, mode)
    set_end(shop, own, end)
    rise = own.cost + waiting(sheet, own) - cost_between(shop, booking(sheet, before), booking(sheet, after))
    sheet.tally.rise += rise + join(shop, sheet, before, task) + join(shop, sheet, task, after)
    own.is_booked = True
    loosen(sheet, task)


@helper
def make_room(shop: Shop, sheet: Sheet, source: int, most: float) -> bool:
    """Push away what a task runs into. False if that cannot be done, or takes the rise in cost past `most`."""
    pushes, slack = sheet.pushes, shop.slack
    for way in (LATER, SOONER):
        task, done, count = source, 0, 0
        while True:
            own = booking(sheet, task)
            first, stop = links_of(own, way)
            if count + stop - first >= len(pushes):
                return False
            other = booking(sheet, beside(own, way))
            end = own.end + other.gap if way > 0 else own.end - own.gap
            pushes[unsigned(count)].task, pushes[unsigned(count)].end = beside(own, way), end
            count += way * (end - other.end) > slack
            for at in range(first, stop):
                link = sheet.links[unsigned(at)]
                other = booking(sheet, link.other)
                time = own.wall_end + link.lag if way > 0 else own.wall_start - link.lag
                if other.is_booked and (time - other.wall_start if way > 0 else other.wall_end - time) > slack:
                    end = end_beside(shop, signed(other.mode), time, way)
                    pushes[unsigned(count)].task, pushes[unsigned(count)].end, count = link.other, end, count + 1
            while done < count and way * (pushes[done].end - booking(sheet, pushes[done].task).end) <= 0:
                done += 1
            if done == count:
                break
            task, end, done = pushes[done].task, pushes[done].end, done + 1
            own = booking(sheet, task)
            if task == source or not own.is_free or sheet.tally.rise > most:  # the first means a circle
                return False
            mode, end = shop.modes[unsigned(own.mode)], allowed(shop, signed(own.mode), end, way)
            if not mode.earliest - slack <= end <= mode.latest + slack:
                return False
            move(shop, sheet, task, end)
    return True


@inline
def keeps_rules(shop: Shop, sheet: Sheet) -> bool:
    """Whether all that a change touched is feasible.

    Pushing sees to most of that. But taking a step out can lengthen a setup, and a calendar can have no more time.
    """
    slack = 2 * shop.slack
    for task in sheet.touched[: sheet.tally.touched]:
        own = booking(sheet, task)
        if own.previous != NONE and not _may_follow(booking(sheet, own.previous), own, slack):
            return False
        if own.next != NONE and not _may_follow(own, booking(sheet, own.next), slack):
            return False
        if own.is_free:
            mode = shop.modes[unsigned(own.mode)]
            if not mode.earliest - slack <= own.end <= mode.latest + slack or least_wait(sheet, own) < -slack:
                return False
    return bool(np.isfinite(sheet.tally.rise))


@inline
def _may_follow(before: Booking, after: Booking, slack: float) -> bool:
    # Steps with no work keep to their ranks within one instant, or they could close a circle.
    is_tie = after.end - before.end <= slack and before.kind != NONE and before.wall_end - before.wall_start <= slack
    return after.end - after.gap - before.end >= -slack and not (is_tie and before.rank > after.rank)
