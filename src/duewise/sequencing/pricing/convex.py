"""Prefix and suffix functions of convex costs, as sorted lists of the places where they bend.

Such a function is `least + sum(JUMP * d + BEND * d**2 / 2)`, with `d = max(0, PLACE + shift - t)` for each event.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline, unsigned
from duewise.jit.records import Records, records
from duewise.model.arrays import Floats, Ints
from duewise.sequencing.pricing.search_data import BACKWARDS, FORWARDS, SearchData, read_row
from duewise.sequencing.pricing.sequence import Sequence, Step
from duewise.sequencing.pricing.table import CURVE
from duewise.timing.nonconvex.segments import SLOPE, START

_PLACE, _JUMP, _BEND, _WIDTH = 0, 1, 2, 3


class Domain:
    shift: float  # of the function's events
    wall: float  # before which it is undefined
    best: float  # where it is least


class Convex(NamedTuple):
    events: Floats  # [slot, event * _WIDTH + column]
    size: Ints  # by slot
    least: Floats
    domain: Records[Domain]
    valid: Ints  # the last position with a valid prefix, and the first with a valid suffix
    floor: Floats  # by order: its least cost
    lowest: Floats  # [side, order]: where its cost is least
    shortlist: int = 6
    nearby: int = 2

    @classmethod
    def of(cls, data: SearchData, floor: Floats, lowest: Floats) -> "Convex":
        size = len(data.orders)
        slots, domain = 2 * size + 3, records(Domain, 2 * size + 3)
        domain[0].wall = domain[0].best = -np.inf
        events = np.empty((slots, _WIDTH * (data.first[FORWARDS, -1] + size + 1)))
        both = np.array([lowest, -lowest])
        return cls(events, np.zeros(slots, np.int64), np.zeros(slots), domain, np.array([-1, size]), floor, both)


@inline
def extend(engine: Convex, data: SearchData, sequence: Sequence, source: int, target: int, step: Step) -> int:
    """Add an order to the source's function. Returns the slot that holds the result."""
    side, order, time, cost = step.side, step.order, step.time, step.cost
    rows, domain, count = data.rows, engine.domain, engine.size[source]
    if source >= len(engine.size) - 2:  # a slot for pricing is changed in place
        target = source
    events = engine.events[target]
    if target != source:
        copied = engine.events[source]
        for at in range(unsigned(_WIDTH * count)):
            events[at] = copied[at]
    shift, wall, ceiling = domain[source].shift + time, domain[source].wall + time, np.inf
    if side == BACKWARDS:
        ceiling = -data.orders[order].earliest
    else:
        wall = max(wall, data.orders[order].earliest)

    # From here on the sum rises, so its least lies at or before this time.
    now = max(domain[source].best + time, engine.lowest[side, order], wall)
    first, row = data.first[side, order], data.first[side, order + 1] - 1
    while row > first and rows[row, START] > now:
        row -= 1
    value, slope, curve = read_row(rows, row, now)
    value += engine.least[source] + cost
    moved = 0
    if now > ceiling or slope > 0:
        now, value, slope, curve, row, count = _descend(
            rows, first, row, events, count, shift, wall, ceiling, now, value, slope, curve
        )

    # The order's bends before `now` join the list, which is merged from the top down.
    lowest_row = first
    while lowest_row < row and rows[lowest_row + 1, START] <= wall:
        lowest_row += 1
    at, count = count, count + row - lowest_row
    for knot in range(row, lowest_row, -1):
        place, free = rows[knot, START] - shift, knot - lowest_row
        while at and events[unsigned(_WIDTH * (at - 1))] > place:
            at -= 1
            here = unsigned(_WIDTH * at)
            _put(events, at + free, events[here], events[here + unsigned(1)], events[here + unsigned(2)])
            moved += 1
        _, arriving, bent = read_row(rows, knot - 1, rows[knot, START])
        _put(events, at + free - 1, place, rows[knot, SLOPE] - arriving, bent - rows[knot, CURVE])
    if now <= wall:
        count = 0
    elif slope < 0 or curve > 0:
        _put(events, count, now - shift, max(-slope, 0.0), curve)
        count += 1
    engine.size[target], engine.least[target] = count, value
    domain[target].shift, domain[target].wall, domain[target].best = shift, wall, now
    sequence.state.effort += 10 + moved + (count >> 2) * (target != source)
    return target


@inline
def _descend(
    rows: Floats,
    first: int,
    row: int,
    events: Floats,
    count: int,
    shift: float,
    wall: float,
    ceiling: float,
    now: float,
    value: float,
    slope: float,
    curve: float,
) -> tuple[float, float, float, float, int, int]:
    """Walk back in time, past events and the order's own bends, until the sum stops falling."""
    while now > wall and (slope > 0 or now > ceiling):
        event = events[unsigned(_WIDTH * (count - 1))] + shift if count else -np.inf
        knot = rows[row, START] if row > first else -np.inf
        stop = max(event, knot, wall)
        bottom = min(now - slope / curve if curve > 0 else -np.inf, ceiling) if slope > 0 else ceiling
        reached = min(max(stop, bottom), now)
        if reached == -np.inf:
            break
        gone = now - reached
        value -= gone * (slope - 0.5 * gone * curve)
        now, slope = reached, slope - gone * curve
        if bottom > stop or stop == wall:
            break
        if event >= knot:
            count -= 1
            slope -= events[unsigned(_WIDTH * count + _JUMP)]
            curve += events[unsigned(_WIDTH * count + _BEND)]
        else:
            _, arriving, bent = read_row(rows, row - 1, knot)
            slope, curve = slope - rows[row, SLOPE] + arriving, curve - rows[row, CURVE] + bent
            row -= 1
    return now, value, slope, curve, row, count


@inline
def _put(events: Floats, event: int, place: float, jump: float, bend: float) -> None:
    at = unsigned(_WIDTH * event)
    events[at], events[at + unsigned(_JUMP)], events[at + unsigned(_BEND)] = place, jump, bend


@helper
def join(engine: Convex, sequence: Sequence, prefix: int, suffix: int, time: float) -> tuple[float, float]:
    """The least cost of a prefix with a suffix whose first order ends `time` after it, and when the prefix is done."""
    ours, theirs, domain = engine.events[prefix], engine.events[suffix], engine.domain
    now, wall, shift = domain[prefix].best, domain[prefix].wall, domain[prefix].shift
    mirror = -domain[suffix].shift - time  # less a suffix's PLACE, this is where it bends on the prefix's clock
    value, slope, curve = engine.least[prefix] + engine.least[suffix], 0.0, 0.0
    count, passed, stop = engine.size[prefix], engine.size[suffix], engine.size[suffix]
    while passed and mirror - theirs[_WIDTH * (passed - 1)] < now:
        passed -= 1
        gone = now - (mirror - theirs[_WIDTH * passed])
        jump, bend = theirs[_WIDTH * passed + _JUMP], theirs[_WIDTH * passed + _BEND]
        value, slope, curve = value + gone * (jump + 0.5 * gone * bend), slope + jump + gone * bend, curve + bend
    sequence.state.effort += 10 + 2 * (stop - passed)
    while slope > 0 and now > wall and passed < stop:
        event = ours[_WIDTH * (count - 1)] + shift if count else -np.inf
        knot = mirror - theirs[_WIDTH * passed]
        bottom = now - slope / curve if curve > 0 else -np.inf
        gone = max(now - max(event, knot, wall, bottom), 0.0)
        value -= gone * (slope - 0.5 * gone * curve)
        now, slope = now - gone, slope - gone * curve
        if max(bottom, wall) >= max(event, knot):
            break
        if event >= knot:
            count -= 1
            slope, curve = slope - ours[_WIDTH * count + _JUMP], curve + ours[_WIDTH * count + _BEND]
        else:
            slope, curve = slope - theirs[_WIDTH * passed + _JUMP], curve - theirs[_WIDTH * passed + _BEND]
            passed += 1
    return value, now


@inline
def corridor(
    engine: Convex, sequence: Sequence, prefix: int, suffix: int, time: float, room: float
) -> tuple[float, float]:
    """No bounds: these functions cost no more to extend for being long."""
    return -np.inf, np.inf


@inline
def best_by(engine: Convex, slot: int, limit: float) -> float:
    """The best end for the slot's last order, at or before `limit`."""
    return min(engine.domain[slot].best, limit)
