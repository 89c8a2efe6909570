"""Lets steps move into the room that a change has left, each the way that it is pulled."""

import numpy as np

from duewise.jit import helper, inline, signed, unsigned
from duewise.sequencing.shop.data import Shop
from duewise.sequencing.shop.timetable.bookings import (
    LATER,
    SOONER,
    Booking,
    Sheet,
    allowed,
    arc_limit,
    beside,
    booking,
    links_of,
)
from duewise.sequencing.shop.timetable.edits import loosen, move
from duewise.sequencing.shop.timetable.leeway import CRUMB, saving

_MOST_DRAWN = 300  # steps that may follow into free room, after one change


@helper
def take_up_room(shop: Shop, sheet: Sheet) -> None:
    """The loose steps move first, and then those that they held up."""
    tally, first_loose = sheet.tally, sheet.tally.loose
    for way in (SOONER, LATER):
        at, stop = 0, tally.loose + _MOST_DRAWN
        while at < min(tally.loose, stop):
            task, at = sheet.loose[unsigned(at)], at + 1
            own = booking(sheet, task)
            own.is_loose = False  # so that it is listed again if more room opens
            end = _drawn_end(shop, sheet, own, way) if own.is_booked else own.end
            if way * (end - own.end) > shop.slack:
                _draw(shop, sheet, task, end, way)
    for at in range(first_loose, tally.loose):
        booking(sheet, sheet.loose[at]).is_loose = False
    tally.loose = first_loose


@inline
def _drawn_end(shop: Shop, sheet: Sheet, own: Booking, way: int) -> float:
    """As far as it has both room and reason to go one way."""
    other, crumb = booking(sheet, beside(own, way)), CRUMB * shop.rate
    end = other.end - other.gap if way > 0 else other.end + own.gap
    if way * (end - own.end) <= shop.slack:
        return own.end
    gain = saving(shop, sheet, own, way)
    if way < 0:
        is_pulled = own.pull_sooner > crumb and own.pull_sooner >= own.pull_later
    else:  # only lateness is strong enough to move a step against its own interest
        is_pulled = own.pull_later > max(crumb, own.pull_sooner) and gain > -crumb
    if gain <= crumb and not is_pulled:
        return own.end
    end = min(way * end, way * _stop(shop, own, way, gain < -crumb), way * arc_limit(shop, sheet, own, way))
    return allowed(shop, signed(own.mode), way * end, -way)


@inline
def _stop(shop: Shop, own: Booking, way: int, is_unwilling: bool) -> float:
    """The end at which a step's reason to move one way may run out."""
    mode = shop.modes[unsigned(own.mode)]
    if way > 0:
        return mode.best_from if own.end < mode.best_from - shop.slack and own.wait_slope >= 0 else mode.best_until
    if own.end > mode.best_until + shop.slack and own.wait_slope <= 0:
        return max(mode.best_until, mode.earliest)
    end = mode.best_from if own.end > mode.best_from + shop.slack else -np.inf
    return max(end, mode.earliest, own.end - shop.length if is_unwilling else -np.inf)


@inline
def _draw(shop: Shop, sheet: Sheet, task: int, end: float, way: int) -> None:
    own, before = booking(sheet, task), booking(sheet, task).end
    move(shop, sheet, task, end)
    if way < 0:  # it would be as dear to push it back as it was before
        mode = shop.modes[unsigned(own.mode)]
        if own.latest <= before + shop.slack and own.late_rate > mode.late_rate:
            own.latest, own.latest_wall_start = end, own.wall_start
        if own.own_latest <= before + shop.slack:
            own.own_latest = max(end, min(mode.best_until, own.own_latest))
    loosen_behind(sheet, own, way)


@inline
def loosen_behind(sheet: Sheet, own: Booking, way: int) -> None:
    """Note the neighbours that a step leaves room for, when it moves one way."""
    first, stop = links_of(own, -way)
    for at in range(first - 1, stop):
        loosen(sheet, beside(own, -way) if at < first else sheet.links[unsigned(at)].other)
