"""Says why orders do not fit."""

from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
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


def sequence_conflict(frame: Frame, sequence: Ints, setup_time: Floats) -> Conflict:
    """The run of an impossible sequence that misses a deadline by most."""
    base, low, high = walk(Orders.of(frame), sequence, setup_time)
    last = int(np.argmax(low - high))
    own_low = frame.earliest[sequence[: last + 1]] - base[: last + 1]
    binding = np.flatnonzero(own_low >= low[last] - frame.slack)
    first = int(binding[-1]) if len(binding) else 0
    held = (
        len(binding) and frame.earliest[sequence[first]] - frame.duration[sequence[first]] > frame.start + frame.slack
    )
    released = int(sequence[first]) if held else None
    return Conflict(sequence[first if held else 0 : last + 1], released, int(sequence[last]), low[last] - high[last])


def describe(machine: Machine, conflict: Conflict) -> str:
    """One or two sentences that name the orders, the limits that trap them, and the shortfall."""
    instance, frame, words = machine.instance, machine.frame, machine.instance.wording
    names = [frame.ids[order] for order in conflict.orders.tolist()]
    last = machine.open[conflict.due]
    first = None if conflict.released is None else machine.open[conflict.released]
    pinned = {at for at in (first, last) if at is not None and instance.fixed_start[at] >= instance.start}

    if first is None:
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
    needs = "work" if frame.setups is None else "work and setups"
    return f"{subject}: {since} and {until}, so the time for the {needs} is short by {words.span(conflict.shortfall)}."
