"""Random changes to a timetable: two segments trade places, on one machine or on two. One of them may be empty.

Segments mostly begin and end where the setup family changes, so whole runs move and merge. These are the or-opt and
cross-exchange moves of vehicle routing.
"""

import numpy as np

from duewise.jit import inline
from duewise.jit.records import Records
from duewise.sequencing.random_numbers import RandomState, below, uniform
from duewise.sequencing.shop.data import NONE, Shop, worked
from duewise.sequencing.shop.timetable.bookings import Lane, Sheet
from duewise.sequencing.shop.timetable.drafts import LONGEST, Drafts, first_draft

_ALONE, _PART = 0.35, 0.2  # the shares of segments that are one task, and part of a run
_MORE_RUNS = 0.35  # the chance of taking in the next run too
_REACH, _FARTHEST = 6.0, 12  # in places: the scale of a move, and how far a run of the same family is looked for
_SEEKS, _INSERTS, _SNAPS = 0.4, 0.45, 0.85  # chances: of that; of an empty partner; and of cutting only between runs


class Segment:
    """The bookings `first` up to `end`. A move has three: its two, and what lies between them on one machine."""

    machine: int
    first: int
    end: int


ONE, BETWEEN, OTHER = range(3)


@inline
def _is_border(sheet: Sheet, lane: Lane, at: int) -> bool:
    """Whether a run ends just before a place."""
    return at <= lane.first + 1 or at >= lane.last or sheet.bookings[at - 1].kind != sheet.bookings[at].kind


@inline
def _border(sheet: Sheet, lane: Lane, at: int, way: int) -> int:
    """The next end of a run, from a place on. A very long run is cut short."""
    for _ in range(LONGEST // 3):
        if _is_border(sheet, lane, at):
            break
        at += way
    return at


@inline
def _nearest_border(sheet: Sheet, lane: Lane, at: int) -> int:
    before, after = _border(sheet, lane, at, -1), _border(sheet, lane, at, 1)
    return before if at - before < after - at else after


@inline
def _find_family(sheet: Sheet, lane: Lane, start: int, kind: int, way: int) -> int:
    """The nearest place in one direction that has this kind; or the start, if none is near."""
    for at in range(start, min(max(start + way * _FARTHEST, lane.first), lane.last), way):
        if sheet.bookings[at].kind == kind:
            return at
    return start


@inline
def _place_at(sheet: Sheet, lane: Lane, end: float) -> int:
    """Of the first booking that ends later."""
    low, count = lane.first, lane.last - lane.first
    while count > 1:
        half = count >> 1
        low += half * (sheet.bookings[low + half].end <= end)
        count -= half
    return low + 1


@inline
def _mode_on(shop: Shop, task: int, machine: int) -> int:
    found = NONE
    for mode in range(shop.tasks[task].first_mode, shop.tasks[task].modes_end):
        found = mode if shop.modes[mode].machine == machine else found
    return found


@inline
def pick(sheet: Sheet, one: Segment, machine: int, random: RandomState) -> None:
    """A random segment: one booking, the rest of its run on one side, or whole runs."""
    lane, draw = sheet.lanes[machine], uniform(random) - _ALONE
    at = lane.first + 1 + below(random, lane.last - lane.first - 1)
    one.machine, one.first, one.end = machine, at, at + 1
    if draw < 0:
        return
    if draw > _PART / 2:
        one.first = _border(sheet, lane, at, -1)
    if not _PART / 2 < draw < _PART:
        one.end = _border(sheet, lane, at + 1, 1)
    while one.end < lane.last and uniform(random) < _MORE_RUNS:
        one.end = _border(sheet, lane, one.end + 1, 1)


@inline
def pick_other(shop: Shop, sheet: Sheet, segments: Records[Segment], random: RandomState) -> int:
    """Find a partner for the first segment. Returns the number of machines that change, or 0 if there is no move."""
    one, between, other = segments[ONE], segments[BETWEEN], segments[OTHER]
    links = shop.tasks[sheet.bookings[one.first].task]
    other.machine = shop.modes[links.first_mode + below(random, links.modes_end - links.first_mode)].machine
    other.first = other.end = _place_near(shop, sheet, one, other.machine, random)
    if other.first == NONE:
        return 0
    _mark_out(shop, sheet, one, other, random)
    if other.machine != one.machine:
        return 2 * (max(one.end - one.first, other.end - other.first) <= LONGEST)
    if other.first < one.first:
        one.first, one.end, other.first, other.end = other.first, other.end, one.first, one.end
    between.machine, between.first, between.end = one.machine, one.end, other.first
    is_null = one.end == other.first and (one.first == one.end or other.first == other.end)
    return int(one.end <= other.first and other.end - one.first <= LONGEST and not is_null)


@inline
def _place_near(shop: Shop, sheet: Sheet, one: Segment, machine: int, random: RandomState) -> int:
    """A place on a machine at about a segment's time, or NONE."""
    lane, own, way = sheet.lanes[machine], sheet.bookings[one.first], 1 if uniform(random) < 0.5 else -1
    at = way * int(_REACH * abs(uniform(random) - uniform(random)) / (0.3 + uniform(random)))
    if machine == one.machine:
        at += one.end if way > 0 else one.first - 1
    else:
        at += _place_at(sheet, lane, worked(shop, shop.machines[machine], sheet.times[own.task].start))
    if not lane.first < at <= lane.last:
        return NONE
    return _find_family(sheet, lane, at, own.kind, way) if uniform(random) < _SEEKS else at


@inline
def _mark_out(shop: Shop, sheet: Sheet, one: Segment, other: Segment, random: RandomState) -> None:
    """Leave the other segment empty, or make it about as long as the one, in tasks or in time."""
    bookings, lane, own_lane = sheet.bookings, sheet.lanes[other.machine], sheet.lanes[one.machine]
    first, last = bookings[one.first], bookings[one.end - 1]
    inserts, snaps = uniform(random) < _INSERTS, uniform(random) < _SNAPS
    snaps &= not bookings[other.first].kind == first.kind == last.kind  # a run may join its family anywhere
    if snaps and (inserts or _is_border(sheet, own_lane, one.first)):
        other.first = other.end = _nearest_border(sheet, lane, other.first)
    if inserts or other.first == lane.last:
        return
    other.end = min(other.first + one.end - one.first, lane.last)
    if uniform(random) < 0.5:
        there = bookings[other.first]
        shift = (there.end - shop.modes[there.mode].length) - (first.end - shop.modes[first.mode].length)
        other.end = max(_place_at(sheet, lane, last.end + shift + shop.length / 2), other.first + 1)
    if snaps and _is_border(sheet, own_lane, one.end):
        other.end = max(_nearest_border(sheet, lane, other.end), other.first)


@inline
def _frame(segments: Records[Segment], sides: int, side: int) -> tuple[int, int, int, int, int]:
    """A changed stretch's machine and outer neighbours, and the range of segments that it gets, last first."""
    own = segments[OTHER * side]
    if sides == 1:
        return own.machine, own.first - 1, segments[OTHER].end, OTHER, ONE - 1
    return own.machine, own.first - 1, own.end, OTHER - OTHER * side, OTHER - OTHER * side - 1


@inline
def change_in_setups(shop: Shop, sheet: Sheet, segments: Records[Segment], sides: int) -> float:
    """In their cost, at the segments' ends. Infinite if one of those cannot go to its new machine."""
    bookings, change = sheet.bookings, 0.0
    for side in range(sides):
        machine, before, after, since, until = _frame(segments, sides, side)
        row = bookings[before].setup_row
        for number in range(since, until, -1):
            segment = segments[number]
            if segment.first < segment.end:
                first, last = bookings[segment.first].mode, bookings[segment.end - 1].mode
                if sides == 2:
                    first = _mode_on(shop, bookings[segment.first].task, machine)
                    last = _mode_on(shop, bookings[segment.end - 1].task, machine)
                    if first == NONE or last == NONE:
                        return np.inf
                change += shop.setup_cost[row + shop.modes[first].kind] - bookings[segment.first].setup_cost
                row = shop.modes[last].setup_row
        if bookings[after].task != NONE:
            change += shop.setup_cost[row + bookings[after].kind] - bookings[after].setup_cost
    return change


@inline
def draft(
    shop: Shop, sheet: Sheet, segments: Records[Segment], drafts: Drafts, sides: int, side: int, way: int
) -> bool:
    """Write out one stretch. A segment keeps its own gaps, and lines up with the side from which it will be pushed."""
    bookings, stretch = sheet.bookings, drafts.stretches[side]
    stretch.machine, stretch.first, stretch.last, since, until = _frame(segments, sides, side)
    at = stretch.low = first_draft(side)
    drafts.bookings[at] = bookings[stretch.first]
    for number in range(since, until, -1):
        segment = segments[number]
        shift = 0.0 if number == BETWEEN else _shift(shop, sheet, segment, segments[OTHER - number], way)
        for source in range(segment.first, segment.end):
            at += 1
            drafts.bookings[at] = bookings[source]
            own = drafts.bookings[at]
            own.end += shift
            if sides == 2:
                own.mode = _mode_on(shop, own.task, stretch.machine)
                if own.mode == NONE:
                    return False
                own.kind, own.setup_row = shop.modes[own.mode].kind, shop.modes[own.mode].setup_row
    stretch.high = at + 1
    drafts.bookings[at + 1] = bookings[stretch.last]
    return True


@inline
def _shift(shop: Shop, sheet: Sheet, segment: Segment, place: Segment, way: int) -> float:
    """What takes a segment's start to that of its new place, or if `way` is -1, its end to that place's end."""
    bookings = sheet.bookings
    if segment.first == segment.end:
        return 0.0
    own = bookings[segment.first if way > 0 else segment.end - 1]
    if place.first == place.end:
        time = worked(shop, shop.machines[place.machine], sheet.times[own.task].end)
        return min(max(time, bookings[place.first - 1].end), bookings[place.first].end) - own.end
    there = bookings[place.first if way > 0 else place.end - 1]
    return there.end - own.end + (way > 0) * (shop.modes[own.mode].length - shop.modes[there.mode].length)


@inline
def draft_shift(sheet: Sheet, one: Segment, drafts: Drafts, shift: float) -> bool:
    """A segment stays where it is in the sequence, and only wishes other times."""
    stretch, count = drafts.stretches[0], one.end - one.first
    if count > LONGEST:
        return False
    stretch.machine, stretch.first, stretch.last = one.machine, one.first - 1, one.end
    stretch.low, stretch.high = first_draft(0), first_draft(0) + count + 1
    for at in range(count + 2):
        drafts.bookings[stretch.low + at] = sheet.bookings[stretch.first + at]
        drafts.bookings[stretch.low + at].end += shift * (0 < at <= count)
    return True
