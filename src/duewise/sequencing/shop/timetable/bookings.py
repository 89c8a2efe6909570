"""A plan with its times written out, as the kernels hold it.

Each machine's bookings are a linked list. The times are always feasible between changes, but not the best for their
sequences. In return, a change costs time only for the few steps that it moves.
"""

from typing import Annotated, NamedTuple

import numpy as np

from duewise.jit import inline, signed, unsigned
from duewise.jit.records import Float32, Int32, Records
from duewise.model.allowed_ends import first_allowed, last_allowed
from duewise.model.arrays import Ints
from duewise.sequencing.shop.data import NONE, Shop, breaks_of, end_after, worked

LATER, SOONER = signed(1), signed(-1)
STIFF = 1e9  # as a rate of cost: it cannot be pushed


Padding = Annotated[bytes, "S25"]  # to three lines of the processor's cache


class Booking:
    """A task; or after those, a machine's start or end. Times are on its working clock, unless they say `wall`."""

    previous: Int32
    next: Int32
    kind: Int32  # as in `Mode`; NONE for a machine's start or end
    setup_row: Int32
    end: float
    gap: float  # from the previous end to its own, at the least
    # The rest of the plan would give way up to these ends at no cost but that of waiting, and then at these rates.
    # They are estimates. The `own` ones leave out its machine.
    own_soonest: float
    own_latest: float
    own_early_rate: Float32
    own_late_rate: Float32
    machine: Int32
    is_free: bool  # it may be moved
    is_booked: bool
    is_loose: bool  # it waits its turn in `Sheet.loose`
    soonest: float
    latest: float
    soonest_wall_end: float
    latest_wall_start: float
    early_rate: Float32
    late_rate: Float32
    pull_sooner: Float32  # what ending one unit sooner would save it and those that it holds up
    pull_later: Float32
    wall_start: float
    wall_end: float
    cost: float  # its own
    change: int  # the last one that touched it
    mode: Int32
    first_link: Int32  # to the tasks that it waits for
    middle_link: Int32  # and from here on, to those that wait for it
    links_end: Int32
    wait_slope: Float32  # as in `Task`
    rank: Int32  # it rises along every arc, and among steps with no work that a machine ends at one instant
    unused: Padding


class Link:
    """An arc, as seen from one of its two tasks."""

    other: int
    lag: float
    wait_cost: float


class Lane:
    """The free bookings of one machine lie between two that never move. If those are the same, the lane is closed."""

    first: int
    last: int
    finger: int  # the booking that was last looked up


class Push:
    task: int
    end: float


class Tally:
    change: int  # the number of the change that is being tried
    rise: float  # in cost, so far
    touched: int
    loose: int
    work: int  # a measure of the time spent, which is the same on every computer
    unit: float  # of cost: about what a task costs that could be avoided
    wait_rate: float  # a typical arc's
    until_trace: int  # so many more steps are visited before the estimates are renewed
    cursor: int  # in `Sheet.own`
    interrupted: bool  # another thread may set this


class Sheet(NamedTuple):
    """One worker's copy of the plan, in which a range of time is free."""

    bookings: Records[Booking]
    links: Records[Link]
    lanes: Records[Lane]
    own: Ints  # the free tasks, by time
    touched: Ints
    saved: Records[Booking]  # the touched bookings, as they were
    loose: Ints  # tasks that may have room to move
    pushes: Records[Push]
    tally: Tally


@inline
def booking(sheet: Sheet, task: int) -> Booking:
    return sheet.bookings[unsigned(task)]


@inline
def beside(own: Booking, way: int) -> int:
    return signed(own.next if way > 0 else own.previous)


@inline
def links_of(own: Booking, way: int) -> tuple[int, int]:
    """The range of its links to the tasks on one side."""
    if way > 0:
        return signed(own.middle_link), signed(own.links_end)
    return signed(own.first_link), signed(own.middle_link)


@inline
def mode_on(shop: Shop, task: int, machine: int) -> int:
    found, links = NONE, shop.tasks[unsigned(task)]
    for mode in range(links.first_mode, links.modes_end):
        found = mode if shop.modes[unsigned(mode)].machine == machine else found
    return found


@inline
def allowed(shop: Shop, mode: int, end: float, way: int) -> float:
    """The nearest end on one side that the rules on breaks allow."""
    if shop.breaks.shortest[unsigned(mode)] > 0:
        breaks = breaks_of(shop, shop.machines[shop.modes[mode].machine])
        return first_allowed(breaks, mode, end) if way > 0 else last_allowed(breaks, mode, end)
    return end


@inline
def end_beside(shop: Shop, mode: int, time: float, way: int) -> float:
    """The nearest end at which a mode lies wholly on one side of a time on the wall clock."""
    own = shop.modes[unsigned(mode)]
    machine = shop.machines[unsigned(own.machine)]
    return end_after(shop, machine, own.work, time) if way > 0 else worked(shop, machine, time)


@inline
def arc_limit(shop: Shop, sheet: Sheet, own: Booking, way: int) -> float:
    """How far its end could move one way before it would push a task that it has an arc with."""
    nearest, (first, stop) = np.inf, links_of(own, way)
    for at in range(first, stop):
        link = sheet.links[unsigned(at)]
        other = booking(sheet, link.other)
        if not other.is_booked:
            return own.end
        nearest = min(nearest, (other.wall_start if way > 0 else -other.wall_end) - link.lag)
    return way * np.inf if first == stop else end_beside(shop, signed(own.mode), way * nearest, -way)


@inline
def look_up(sheet: Sheet, machine: int, end: float) -> int:
    """The last booking that ends by a time and may be followed by a new one; or else the lane's first."""
    lane = sheet.lanes[unsigned(machine)]
    task, own = lane.finger, booking(sheet, lane.finger)
    if not (own.is_booked and own.machine == machine):
        task = lane.first
    while task != lane.first and booking(sheet, task).end > end:
        task = signed(booking(sheet, task).previous)
    while task != lane.last:
        following = signed(booking(sheet, task).next)
        if following == lane.last or booking(sheet, following).end > end:
            break
        task = following
    lane.finger = task
    return task
