"""Says why orders do not fit."""

from typing import NamedTuple

import numpy as np

from duewise.model.allowed_ends import nearest_allowed, nearest_timing
from duewise.model.arrays import Floats, Ints
from duewise.model.errors import InfeasibleError
from duewise.model.wording import listing
from duewise.timing.chain import Orders, walk
from duewise.timing.frame import Frame
from duewise.timing.machine import Machine


class Conflict(NamedTuple):
    """Orders that need `shortfall` more time than lies between the release of one and the deadline of one."""

    orders: Ints
    released: int | None  # None if the plan's start is what holds them back
    due: int
    shortfall: float
    waits_for_breaks: bool = False  # part of the shortfall is waiting that `min_run` or `pause` forces


def sequence_conflict(frame: Frame, sequence: Ints, setup_time: Floats) -> Conflict:
    """The run of an impossible sequence that misses a deadline by most."""
    base, low, high = walk(Orders.of(frame), sequence, setup_time)
    if frame.breaks is not None:
        low = nearest_timing(frame.breaks, sequence, base, low, True)
    last = int(np.argmax(low - high))
    own_low = frame.earliest[sequence[: last + 1]] - base[: last + 1]
    binding = np.flatnonzero(own_low >= np.append(0.0, low[:last]) - frame.slack)
    first = int(binding[-1]) if len(binding) else 0
    held = (
        len(binding) and frame.earliest[sequence[first]] - frame.duration[sequence[first]] > frame.start + frame.slack
    )
    released = int(sequence[first]) if held else None
    waits = frame.breaks is not None and low[last] > (own_low[first] if held else 0.0) + frame.slack
    orders = sequence[first if held else 0 : last + 1]
    return Conflict(orders, released, int(sequence[last]), low[last] - high[last], bool(waits))


def require_allowed_ends(machine: Machine) -> None:
    """Refuse an order that `min_run` or `pause` leaves no place, even with the machine to itself."""
    frame, instance, words = machine.frame, machine.instance, machine.instance.wording
    assert frame.breaks is not None
    assert instance.calendar is not None
    shortfall = nearest_allowed(frame.breaks, np.arange(len(frame)), frame.earliest.copy(), True) - frame.latest
    stuck = np.flatnonzero((shortfall > frame.slack) & (frame.earliest <= frame.latest + frame.slack))
    if not len(stuck):
        return
    order = int(stuck[0])
    row, work, shortest = machine.open[order], frame.breaks.work[order], frame.breaks.shortest[order]
    longest = float(np.diff(np.maximum(instance.calendar.marks, instance.start)).max())
    rule, relax = f"has a min_run of {words.span(shortest)}", "shorten its min_run"
    if shortest == np.inf:
        rule, relax = "may not pause", "let it pause"
    missing = float(shortfall[order])
    if work > longest + frame.slack and (work < 2 * shortest or shortest > longest):
        missing = work - longest
        why = (
            f"is too long for any working period: it takes {words.span(work)} and {rule}, and the longest period has "
            f"{words.span(longest)}. Split it, add working time, or {relax}."
        )
    elif not np.isnan(pin := instance.fixed_start[row]):
        cut = "a break would cut it" + ("" if shortest == np.inf else " into a shorter piece")
        why = f"{rule}, but it is pinned at {words.moment(pin)}, where {cut}. Move the pin, or {relax}."
    else:
        limit = "the calendar ends"
        if instance.deadline[row] <= instance.calendar.closes[-1]:
            limit = f"its deadline at {words.moment(instance.deadline[row])}"
        since = words.moment(max(instance.release[row], instance.start))
        why = f"{rule}, and the breaks leave it no place from {since} until {limit}. Give it more time, or {relax}."
    others = f" {listing([frame.ids[other] for other in stuck[1:].tolist()])} cannot be placed either." * (
        len(stuck) > 1
    )
    raise InfeasibleError(f"Order {frame.ids[order]} {why}{others}", [frame.ids[at] for at in stuck.tolist()], missing)


def describe(machine: Machine, conflict: Conflict) -> str:
    """One or two sentences that name the orders, the limits that trap them, and the shortfall."""
    instance, frame, words = machine.instance, machine.frame, machine.instance.wording
    names = [frame.ids[order] for order in conflict.orders.tolist()]
    last = machine.open[conflict.due]
    first = None if conflict.released is None else machine.open[conflict.released]
    pinned = {at for at in (first, last) if at is not None and instance.fixed_start[at] >= instance.start}

    if first is None or (first not in pinned and instance.release[first] <= instance.start):
        since = f"the plan starts at {words.moment(instance.start)}"
        if frame.start > instance.start:
            since = f"{instance.ids[machine.past[-1]]} holds the machine until {words.moment(machine.past_end[-1])}"
    elif first in pinned and instance.fixed_start[first] >= instance.release[first]:
        since = f"{instance.ids[first]} is pinned at {words.moment(instance.fixed_start[first])}"
    else:
        since = f"{instance.ids[first]} has its release at {words.moment(instance.release[first])}"

    deadline = instance.worked(instance.deadline[[last]])[0]
    if last in pinned and frame.latest[conflict.due] < deadline:
        until = f"{instance.ids[last]} is pinned at {words.moment(instance.fixed_start[last])}"
    elif instance.calendar is not None and instance.deadline[last] > instance.calendar.closes[-1]:
        until = f"the calendar's working time ends at {words.moment(instance.calendar.closes[-1])}"
    else:
        until = f"{instance.ids[last]} has its deadline at {words.moment(instance.deadline[last])}"

    subject = f"Order {names[0]} does not fit" if len(names) == 1 else f"Orders {listing(names)} do not fit"
    if len(pinned) == 2 and len(names) == 2:
        subject = f"The pinned orders {listing(names)} collide"
    needs = "work" if frame.setups is None and frame.own_setup is None else "work and setups"
    waits = ", counting the waits that min_run or pause force at breaks" * conflict.waits_for_breaks
    short = words.span(conflict.shortfall)
    return f"{subject}: {since} and {until}, so the time for the {needs} is short by {short}{waits}."
