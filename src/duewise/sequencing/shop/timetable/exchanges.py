"""Lets two machines trade all their work between two moments: the cross exchange of vehicle routing.

The steps keep their times, so a trade costs only what happens at its two crossings. The first crossing is drawn at
random, and the second is the cheapest that follows it. This changes which machine a family is at home on, which moving
steps a few at a time hardly ever does.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duewise.jit import helper, inline, signed, unsigned
from duewise.sequencing.random_numbers import RandomState, below, uniform
from duewise.sequencing.shop.data import NONE, Shop, worked
from duewise.sequencing.shop.timetable.bookings import (
    LATER,
    SOONER,
    Booking,
    Sheet,
    allowed,
    booking,
    look_up,
    mode_on,
)
from duewise.sequencing.shop.timetable.edits import (
    changeover,
    cost_between,
    join,
    least_wait,
    loosen,
    make_room,
    move,
    set_end,
    set_mode,
    touch,
    waiting,
)
from duewise.sequencing.shop.timetable.leeway import push_rate

_LONGEST, _SHORT, _SHORT_SHARE = 150, 20, 0.2  # steps in a trade, and in this share of them
_AT_SEAM, _SEAM_REACH = 0.6, 20  # the share of first crossings that lie at a setup, if one is so few steps back
_NEAREST = 6  # and on the other machine, so few steps to either side
_IDLE_TRADES = 0.1  # the share that are tried though their first crossing changes no setup
_PUSHED, _CROWDING = 2.0, 0.1  # what an overlap costs: in steps pushed; and in units of cost, for one typical duration
_PUSH_HOPE = 2.0  # units of cost, by which the pushes may overshoot


class Trade(NamedTuple):
    tasks: NDArray[np.int64]  # [side, place]: the booking before the traded steps, those, and the one after them
    counts: NDArray[np.int64]  # [side]: of the traded steps


def new_trade() -> Trade:
    return Trade(np.zeros((2, _LONGEST + 3), np.int64), np.zeros(2, np.int64))


@inline
def try_trade(shop: Shop, sheet: Sheet, trade: Trade, task: int, most: float, random: RandomState) -> bool:
    """Near a task. False if there is no trade whose rise in cost is likely to stay below `most`."""
    links, own = shop.tasks[unsigned(task)], booking(sheet, task)
    if links.modes_end - links.first_mode < 2:
        return False
    mode = links.first_mode + below(random, links.modes_end - links.first_mode - 1)
    machine = shop.modes[unsigned(mode + (mode >= own.mode))].machine
    for _ in range(_SEAM_REACH if uniform(random) < _AT_SEAM else 0):
        before = booking(sheet, own.previous)
        if not before.is_free or before.kind != own.kind:
            break
        task, own = signed(own.previous), before
    start = worked(shop, shop.machines[unsigned(machine)], own.wall_start)
    place = look_up(sheet, machine, start + shop.length * (3 * uniform(random) - 1))
    if place == sheet.lanes[unsigned(machine)].last:
        return False
    place = _nearest_seam(sheet, place) if uniform(random) < _AT_SEAM else place
    before, there = booking(sheet, own.previous), booking(sheet, place)
    following = booking(sheet, there.next)
    if before.kind == there.kind and own.kind == following.kind and uniform(random) > _IDLE_TRADES:
        return False
    their_mode = mode_on(shop, signed(there.next), signed(own.machine)) if following.is_free else NONE
    mode = mode_on(shop, task, machine)
    if mode == NONE or (following.is_free and their_mode == NONE):
        return False
    cost = _crossing(shop, sheet, there, signed(there.setup_row), own, mode)
    if following.is_free:
        cost += _crossing(shop, sheet, before, signed(before.setup_row), following, their_mode)
    trade.tasks[0, 0], trade.tasks[0, 1], trade.tasks[1, 0] = own.previous, task, place
    return cost < most and _complete(shop, sheet, trade, mode, most, cost, random)


@inline
def _nearest_seam(sheet: Sheet, place: int) -> int:
    """A place at which the family changes, or else the same."""
    earlier = later = place
    for _ in range(_NEAREST):
        for other in (earlier, later):
            before, after = booking(sheet, other), booking(sheet, booking(sheet, other).next)
            if not (before.is_free and after.is_free and before.kind == after.kind):
                return other
        earlier, later = signed(booking(sheet, earlier).previous), signed(booking(sheet, later).next)
    return place


@inline
def _end_on(shop: Shop, own: Booking, machine: int) -> float:
    here, there = shop.machines[unsigned(own.machine)], shop.machines[unsigned(machine)]
    is_same = here.first_period == there.first_period and here.periods_end == there.periods_end
    return own.end if is_same or own.kind == NONE else worked(shop, there, own.wall_end)


@inline
def _crossing(shop: Shop, sheet: Sheet, before: Booking, setup_row: int, after: Booking, number: int) -> float:
    """About what it would add to the cost, if a step in this mode followed another booking than it does."""
    if after.kind == NONE:
        return 0.0
    mode = shop.modes[unsigned(number)]
    cost = shop.setup_cost[unsigned(setup_row + mode.kind)] - changeover(shop, booking(sheet, after.previous), after)
    overlap = shop.setup_time[unsigned(setup_row + mode.kind)] + mode.length
    overlap += _end_on(shop, before, mode.machine) - _end_on(shop, after, mode.machine)
    if overlap > shop.slack:
        cost += overlap * (_PUSHED * push_rate(sheet, SOONER) + _CROWDING * sheet.tally.unit * overlap / shop.length**2)
        leeway = max(after.latest - after.end, 0.0) + max(before.end - before.soonest, 0.0)
        cost += max(overlap - leeway, 0.0) * min(after.late_rate, before.early_rate)
    return cost


@helper
def _complete(shop: Shop, sheet: Sheet, trade: Trade, mode: int, most: float, cost: float, random: RandomState) -> bool:
    """Find the second crossing, and trade. The first step would have this mode, and the first crossing this cost."""
    tasks, counts = trade.tasks, trade.counts
    counts[0], ours, theirs, least = 0, 1, 0, most - cost
    our_machine, their_machine = signed(booking(sheet, tasks[0, 0]).machine), shop.modes[mode].machine
    our_row = their_row = shop.modes[mode].setup_row  # of each side's last traded step, on its new machine
    for _ in range(1 + below(random, _SHORT) if uniform(random) < _SHORT_SHARE else _LONGEST):
        our_last, their_last = booking(sheet, tasks[0, ours]), booking(sheet, tasks[1, theirs])
        our_next, their_next = booking(sheet, our_last.next), booking(sheet, their_last.next)
        is_seam = our_next.kind != our_last.kind or their_next.kind != their_last.kind
        if theirs and (is_seam or our_next.kind == their_next.kind):
            cost = _crossing(shop, sheet, our_last, our_row, their_next, signed(their_next.mode))
            cost += _crossing(shop, sheet, their_last, their_row, our_next, signed(our_next.mode))
            if cost <= least:
                least, counts[0], counts[1] = cost, ours, theirs
        is_ours_first = our_next.wall_start + our_next.wall_end <= their_next.wall_start + their_next.wall_end
        is_ours = our_next.is_free and (is_ours_first or not their_next.is_free)
        if not (is_ours or their_next.is_free):
            break
        task = signed(our_last.next if is_ours else their_last.next)
        mode = mode_on(shop, task, their_machine if is_ours else our_machine)
        if mode == NONE:
            break
        if is_ours:
            tasks[0, ours + 1], ours, our_row = task, ours + 1, shop.modes[unsigned(mode)].setup_row
        else:
            tasks[1, theirs + 1], theirs, their_row = task, theirs + 1, shop.modes[unsigned(mode)].setup_row
    sheet.tally.work += (ours + theirs) // 4
    if not counts[0]:
        return False
    _relink(shop, sheet, trade)
    return _untangle(shop, sheet, trade, most + _PUSH_HOPE * sheet.tally.unit, random)


@inline
def _relink(shop: Shop, sheet: Sheet, trade: Trade) -> None:
    tasks, counts, rise = trade.tasks, trade.counts, 0.0
    for side in range(2):
        tasks[side, counts[side] + 1] = booking(sheet, tasks[side, counts[side]]).next
        for at in range(counts[side] + 1):
            rise -= cost_between(shop, booking(sheet, tasks[side, at]), booking(sheet, tasks[side, at + 1]))
    for side in range(2):
        before = tasks[1 - side, 0]
        machine = signed(booking(sheet, before).machine)
        for at in range(1, counts[side] + 2):
            task = tasks[side, at] if at <= counts[side] else tasks[1 - side, counts[1 - side] + 1]
            if at <= counts[side]:
                own, mode = touch(sheet, task), mode_on(shop, task, machine)
                end, rise = _end_on(shop, own, machine), rise - own.cost - waiting(sheet, own)
                set_mode(shop, own, mode)
                set_end(shop, own, allowed(shop, mode, end, SOONER))
                rise += own.cost + waiting(sheet, own)
            rise, before = rise + join(shop, sheet, before, task), task
    sheet.tally.rise += rise


@inline
def _untangle(shop: Shop, sheet: Sheet, trade: Trade, most: float, random: RandomState) -> bool:
    """Push apart the steps that overlap after a trade."""
    tasks, counts = trade.tasks, trade.counts
    for side in range(2):
        for at in range(1, counts[side] + 1):
            task = tasks[side, at]
            own = booking(sheet, task)
            before, after = booking(sheet, own.previous), booking(sheet, own.next)
            early, late = before.end + own.gap - own.end, own.end + after.gap - after.end
            # A step that keeps its end pushes the other aside. So it first gives way as far as that looks cheaper.
            if early > shop.slack:
                shift = _share(before, own, early, random)
                move(shop, sheet, task, allowed(shop, signed(own.mode), own.end + shift, LATER))
            elif late > shop.slack and at == counts[side]:
                shift = late - _share(own, after, late, random)
                move(shop, sheet, task, allowed(shop, signed(own.mode), own.end - shift, SOONER))
            if _is_in_the_way(sheet, own, shop.slack) and not make_room(shop, sheet, task, most):
                return False
        for task in (tasks[side, 0], tasks[side, 1], tasks[side, counts[side]], tasks[side, counts[side] + 1]):
            loosen(sheet, task)
    return True


@inline
def _share(before: Booking, after: Booking, overlap: float, random: RandomState) -> float:
    """How much of an overlap the later of two steps should give way."""
    room_before, room_after = max(before.end - before.soonest, 0.0), max(after.latest - after.end, 0.0)
    if overlap > room_before + room_after:
        return overlap - room_before if after.late_rate < before.early_rate else room_after
    return min(overlap, room_after) if uniform(random) < 0.5 else max(overlap - room_before, 0.0)


@inline
def _is_in_the_way(sheet: Sheet, own: Booking, slack: float) -> bool:
    before, after = booking(sheet, own.previous), booking(sheet, own.next)
    return max(before.end + own.gap - own.end, own.end + after.gap - after.end, -least_wait(sheet, own)) > slack
