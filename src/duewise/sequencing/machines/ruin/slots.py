"""Each machine's sequence with its timing, and what it costs to put one more task into it.

A slot does not hold one end, but the range of ends that cost it no more than it pays now. Forward and backward passes
narrow those to the ends that its neighbours allow, as for time windows in vehicle routing (Savelsbergh 1992). A task
that fits between the two passes is priced in O(1). One that does not pushes its neighbours, as far as the push reaches.
"""

import numpy as np

from duewise.jit import helper, inline, unsigned
from duewise.jit.records import Float32, Int32, Records
from duewise.sequencing.machines.ruin.floor import Floor, Machine, allowed, cost_at
from duewise.sequencing.pricing.search_data import COST, TIME

EARLY, ON_TIME, LATE = -1, 0, 1
_BACKLOG = 6  # late slots in a row, about, from which a push is estimated and not followed


class Slot:
    mode: Int32
    kind: Int32
    side: Int32
    slope: Float32  # what a unit of delay would cost it and the late slots that it would push
    length: float  # with the setup before it
    low: float  # the ends that cost it no more than now
    high: float
    soonest: float  # of those, the ones that cost no other slot more
    latest: float
    cost: float


Slots = Records[Slot]


@inline
def setup(floor: Floor, machine: Machine, before: int, after: int) -> tuple[float, float]:
    cell = unsigned(machine.table + before * machine.kinds + after)
    return floor.setups[cell, TIME], floor.setups[cell, COST]


@inline
def fix(floor: Floor, machine: Machine, slot: Slot, end: float) -> float:
    """Let a slot pay for this end. Returns the rise in its cost."""
    mode, before = floor.modes[unsigned(slot.mode)], slot.cost
    slot.low, slot.high, slot.cost = min(mode.opens, end), max(mode.closes, end), cost_at(floor, machine, mode, end)
    slot.side = LATE if end > mode.closes else EARLY if end < mode.opens else ON_TIME
    return slot.cost - before


@helper
def settle(floor: Floor, machine: Machine, slots: Slots, first: int, last: int) -> float:
    """Redo the passes round the changed slots `first` to `last`. Late and then early slots take any room that is free.

    Returns the rise in cost.
    """
    rise, slack = 0.0, machine.slack
    while first <= last:
        at, end = first, slots[unsigned(first - 1)].soonest
        while at < machine.tail:
            slot = slots[unsigned(at)]
            end = allowed(floor, machine, slot.mode, max(end + slot.length, slot.low), True)
            if at > last and end == slot.soonest:
                break
            slot.soonest = end
            if end > slot.high + slack or (slot.side == LATE and end < slot.high - slack):
                rise, last = rise + fix(floor, machine, slot, end), max(last, at)
            at += 1
        at = min(last, machine.tail - 1)
        changed, first, last = first, machine.tail, 0
        end, slope = slots[unsigned(at + 1)].latest - slots[unsigned(at + 1)].length, slots[unsigned(at + 1)].slope
        while at > machine.head:
            slot = slots[unsigned(at)]
            slope, before = slope if end <= slot.high + slack else 0.0, slot.slope
            if slot.side == LATE:
                slope += floor.modes[unsigned(slot.mode)].late_slope
            end = allowed(floor, machine, slot.mode, min(end, slot.high), False)
            if at < changed and end == slot.latest and abs(slope - before) <= 1e-3 * slope:
                break
            slot.latest, slot.slope = end, slope
            if slot.side == EARLY and end > slot.low + slack:
                rise, first, last = rise + fix(floor, machine, slot, end), at, max(last, at)
            end -= slot.length
            at -= 1
        machine.changed_from = min(machine.changed_from, at + 1)
    return rise


@inline
def _rejoin(floor: Floor, machine: Machine, slots: Slots, at: int) -> float:
    """Give a slot the setup from the one before it, and return what that costs."""
    slot = slots[unsigned(at)]
    time, cost = setup(floor, machine, slots[unsigned(at - 1)].kind, slot.kind)
    slot.length = time + floor.modes[unsigned(slot.mode)].duration
    return cost


@helper
def remove(floor: Floor, machine: Machine, slots: Slots, first: int, stop: int) -> float:
    """Returns the rise in cost."""
    rise = 0.0
    for at in range(first, stop + 1):
        rise -= setup(floor, machine, slots[unsigned(at - 1)].kind, slots[unsigned(at)].kind)[1]
        if at < stop:
            rise -= slots[unsigned(at)].cost + floor.modes[unsigned(slots[unsigned(at)].mode)].least
    for at in range(stop, machine.tail + 1):
        slots[unsigned(at - stop + first)] = slots[unsigned(at)]
    machine.tail -= stop - first
    return rise + _rejoin(floor, machine, slots, first) + settle(floor, machine, slots, first, first)


@helper
def insert(floor: Floor, machine: Machine, slots: Slots, at: int, mode: int, end: float) -> float:
    """Put a mode before a slot, to end at a time, and push the others aside. Returns the rise in cost."""
    rise = floor.modes[mode].least - setup(floor, machine, slots[at - 1].kind, slots[at].kind)[1]
    for moved in range(machine.tail, at - 1, -1):
        slots[unsigned(moved + 1)] = slots[unsigned(moved)]
    machine.tail += 1
    slot = slots[at]
    slot.mode, slot.kind, slot.cost = mode, floor.modes[mode].kind, 0.0
    rise += _rejoin(floor, machine, slots, at) + _rejoin(floor, machine, slots, at + 1) + fix(floor, machine, slot, end)
    first, limit = at, end - slot.length
    while first > machine.head + 1 and limit < slots[unsigned(first - 1)].soonest - machine.slack:
        first -= 1
        pushed = slots[unsigned(first)]
        limit = allowed(floor, machine, pushed.mode, limit, False)
        if limit < pushed.low:
            rise += fix(floor, machine, pushed, limit)
        limit -= pushed.length
    return rise + settle(floor, machine, slots, first, at + 1)


@inline
def _push_later(floor: Floor, machine: Machine, slots: Slots, at: int, end: float, limit: float) -> float:
    """What it costs if a slot may not end before `end`, or something past `limit`."""
    rise = 0.0
    while end > slots[unsigned(at)].latest + machine.slack and rise < limit:
        slot = slots[unsigned(at)]
        if slot.side == LATE and slot.slope > _BACKLOG * floor.modes[unsigned(slot.mode)].late_slope:
            return rise + slot.slope * (end - slot.latest)
        end = allowed(floor, machine, slot.mode, end, True)
        if end > slot.high or slot.side == EARLY:
            rise += cost_at(floor, machine, floor.modes[unsigned(slot.mode)], end) - slot.cost
        at += 1
        end += slots[unsigned(at)].length
    return rise


@inline
def _push_earlier(floor: Floor, machine: Machine, slots: Slots, at: int, end: float, limit: float) -> float:
    rise = 0.0
    while end < slots[unsigned(at)].soonest - machine.slack and rise < limit:
        slot = slots[unsigned(at)]
        if at == machine.head:
            return np.inf
        end = allowed(floor, machine, slot.mode, end, False)
        if end < slot.low or slot.side == LATE:
            rise += cost_at(floor, machine, floor.modes[unsigned(slot.mode)], end) - slot.cost
        end -= slot.length
        at -= 1
    return rise


@inline
def price(floor: Floor, machine: Machine, slots: Slots, at: int, number: int, limit: float) -> tuple[float, float]:
    """What a mode would cost before a slot, without its setups' cost, and its end. Infinite if not below `limit`."""
    before, after, mode = slots[unsigned(at - 1)], slots[unsigned(at)], floor.modes[unsigned(number)]
    length = setup(floor, machine, before.kind, mode.kind)[0] + mode.duration
    onward = after.length - setup(floor, machine, before.kind, after.kind)[0]
    onward += setup(floor, machine, mode.kind, after.kind)[0]
    soonest, latest = before.soonest + length, after.latest - onward
    end = allowed(floor, machine, number, max(soonest, mode.opens), True)
    if end <= min(latest, mode.closes):
        return 0.0, end
    best, best_end, tried = np.inf, 0.0, np.nan
    # It ends where it pushes nothing one way, or the other; or where it pays nothing itself.
    free = min(max(latest, mode.opens), mode.closes) if soonest <= mode.closes else mode.closes
    for wish in (max(soonest, min(latest, mode.opens), mode.earliest), min(latest, max(soonest, mode.closes)), free):
        end = allowed(floor, machine, number, wish, wish == soonest or wish == mode.opens or wish == mode.earliest)
        if end == tried:
            continue
        tried, cost = end, cost_at(floor, machine, mode, end)
        if cost < limit and end > latest:
            cost += _push_later(floor, machine, slots, at, end + onward, limit - cost)
        if cost < limit and end < soonest:
            cost += _push_earlier(floor, machine, slots, at - 1, end - length, limit - cost)
        if cost < limit:
            best, best_end, limit = cost, end, cost
    return best, best_end


@helper
def time_afresh(floor: Floor, machine: Machine, slots: Slots) -> float:
    """Complete slots that hold their modes, and in `soonest` a feasible timing. Returns what they cost."""
    cost = 0.0
    for at in range(machine.head + 1, machine.tail):
        slot = slots[at]
        slot.kind, slot.cost = floor.modes[slot.mode].kind, 0.0
        cost += _rejoin(floor, machine, slots, at) + fix(floor, machine, slot, slot.soonest)
        cost += floor.modes[slot.mode].least
    return cost + settle(floor, machine, slots, machine.head + 1, machine.tail)


@inline
def slot_at(machine: Machine, slots: Slots, time: float) -> int:
    """The first slot that cannot end before a time, or the tail."""
    at, count = machine.head + 1, machine.tail - machine.head
    while count > 1:
        half = count >> 1
        at += half * (slots[unsigned(at + half - 1)].soonest < time)
        count -= half
    return at
