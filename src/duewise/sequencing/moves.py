"""Finds the best move for one order. Quick estimates rank all its insertions and swaps; only a few are priced.

An estimate slides the orders in between by a fixed time and does not re-time anything else. That is close in a long
block and poor where there are waits, but there good moves are short, so the shortest are always priced.
"""

from typing import Any, NamedTuple

import numpy as np

from duewise.jit import helper, inline, signed, unsigned
from duewise.model.arrays import Floats, Ints
from duewise.sequencing.pricing.engine import price
from duewise.sequencing.pricing.landscape import DURATION, EARLIEST, Landscape, cost_and_slope, setup
from duewise.sequencing.pricing.tour import (
    EFFORT,
    END,
    GAP,
    OWN_COST,
    PRESSURE,
    ROOM,
    SLOPE_SUM,
    TOTAL,
    WORK_SUM,
    Move,
    Tour,
    draft,
)

BEFORE, AFTER = 1, 2  # an order's seams, as flags
_BLOCK_CHOICES = 8


class Shortlist(NamedTuple):
    """Moves in order of their estimated change in cost. The last estimate is the one to beat."""

    moves: Ints
    estimates: Floats

    @classmethod
    def of(cls, length: int) -> "Shortlist":
        return cls(np.zeros((length, 4), np.int64), np.zeros(length))


@helper
def best_move(engine: Any, land: Landscape, tour: Tour, found: Shortlist, position: int, seams: int, spin: int) -> Move:
    """The best move found that takes the order at `position` along. Its `stop` is 0 if none saves anything.

    Blocks are cut at the order's `seams` that have changed. `spin` is any number, and varies their lengths.
    """
    last, nearby = len(tour.order) - 1, engine.nearby
    for rank in range(len(found.estimates)):
        found.estimates[rank], found.moves[rank, 1] = np.inf if nearby else -land.tolerance, 0
    _swaps(land, tour, found, position, nearby + 1)
    for seam in (BEFORE, AFTER):
        outwards = 1 if seam == BEFORE else -1
        for choice in range(seam == AFTER, 1 + _BLOCK_CHOICES * (land.has_setups and seams & seam != 0)):
            length = _block_length(land, tour, position, outwards, choice, spin)
            first = min(position, position + outwards * (length - 1))
            if length and first >= 1 and first + length <= last:
                _later(land, tour, found, first, length, nearby * (length == 1))
                _earlier(land, tour, found, first, length, nearby * (length == 1))

    best, total = Move(0, 0, 0, 0), tour.state[TOTAL]
    limit = total - land.tolerance
    for rank in range(-4 * nearby, len(found.estimates)):
        if rank < 0:
            move = _short_move(position, -rank - 1)
        else:
            move = Move(found.moves[rank, 0], found.moves[rank, 1], found.moves[rank, 2], found.moves[rank, 3])
            if move.stop == 0 or (not nearby and total + found.estimates[rank] >= limit):
                break
        if move.first >= 1 and move.stop <= last:
            draft(tour, move)
            cost = price(engine, land, tour, move.first, move.stop, limit)
            if cost < limit:
                best, limit = move, cost - land.tolerance
    return best


@inline
def _block_length(land: Landscape, tour: Tour, position: int, outwards: int, choice: int, spin: int) -> int:
    """All short blocks, a few longer ones, and the rest of the order's batch. 0 stands for none."""
    if choice < 5:
        return choice + 1
    if choice < _BLOCK_CHOICES:
        return 6 + 4 * (choice - 5) + spin % 4
    end = position
    while land.kind[tour.order[end + outwards]] == land.kind[tour.order[position]]:
        end += outwards
    return abs(end - position) + 1 if abs(end - position) >= 5 else 0


@inline
def _short_move(position: int, number: int) -> Move:
    """Insertions 1, 2, ... places away, and swaps 2, 3, ... places away, in both directions."""
    swap, distance = number >> 1 & 1, (number >> 2) + 1
    if number & 1:
        return Move(position - distance - swap, position + 1, swap, 1)
    return Move(position, position + distance + swap + 1, 1, swap)


@helper
def _note(found: Shortlist, estimate: float, move: Move) -> None:
    rank = len(found.estimates) - 1
    while rank and found.moves[rank - 1, 1] == 0:
        rank -= 1
    while rank and found.estimates[rank - 1] > estimate:
        found.estimates[rank] = found.estimates[rank - 1]
        for column in range(4):
            found.moves[rank, column] = found.moves[rank - 1, column]
        rank -= 1
    found.estimates[rank] = estimate
    found.moves[rank, 0], found.moves[rank, 1], found.moves[rank, 2], found.moves[rank, 3] = move


@inline
def _knock_on(tour: Tour, position: int, shift: float) -> float:
    """About what it costs the orders from `position` on if the machine is free for them `shift` later."""
    at = unsigned(position)
    return (max(shift - tour.at[at, GAP], 0.0) + max(min(shift, 0.0), -tour.at[at, ROOM])) * tour.at[at, PRESSURE]


@inline
def _slid(land: Landscape, tour: Tour, first: int, stop: int, shift: float) -> float:
    """The change in cost of the positions `first:stop` if all end `shift` later."""
    change = 0.0
    for position in range(unsigned(first), unsigned(stop)):
        change += (
            cost_and_slope(land, tour.order[position], tour.at[position, END] + shift)[0] - tour.at[position, OWN_COST]
        )
    return change


@inline
def _cut_out(land: Landscape, tour: Tour, first: int, stop: int) -> tuple[float, float, float]:
    """For the block `first:stop`: its own length, the time that taking it out frees, and the change in setup cost."""
    order = tour.order
    into, out, bridge = (
        setup(land, order[first - 1], order[first]),
        setup(land, order[stop - 1], order[stop]),
        setup(land, order[first - 1], order[stop]),
    )
    length = tour.at[stop - 1, WORK_SUM] - tour.at[first - 1, WORK_SUM] - into[0]
    return length, length + into[0] + out[0] - bridge[0], bridge[1] - into[1] - out[1]


@helper
def _later(land: Landscape, tour: Tour, found: Shortlist, first: int, size: int, skip: int) -> None:
    at, order, stop = tour.at, tour.order, first + size
    length, freed, passed = _cut_out(land, tour, first, stop)
    front, back, old_end = order[first], order[stop - 1], at[stop - 1, END]
    slope, shift = at[stop - 1, SLOPE_SUM] - at[first - 1, SLOPE_SUM], -freed
    for target in range(unsigned(stop), unsigned(len(order) - 1)):
        before, after = unsigned(order[target]), order[target + unsigned(1)]
        shift = max(shift, land.orders[before, EARLIEST] - at[target, END])
        passed += cost_and_slope(land, before, at[target, END] + shift)[0] - at[target, OWN_COST]
        into, out, bridge = setup(land, before, front), setup(land, back, after), setup(land, before, after)
        added = shift + into[0] + length
        estimate = (
            passed + into[1] + out[1] - bridge[1] + _knock_on(tour, signed(target) + 1, added + out[0] - bridge[0])
        )
        moved = at[target, END] + added - old_end
        if estimate + moved * slope < found.estimates[-1] and signed(target) >= stop + skip:
            estimate += _slid(land, tour, first, stop, moved)
            if estimate < found.estimates[-1]:
                _note(found, estimate, Move(first, signed(target) + 1, size, 0))
    tour.state[EFFORT] += 3 * (len(order) - stop)


@helper
def _earlier(land: Landscape, tour: Tour, found: Shortlist, first: int, size: int, skip: int) -> None:
    at, order, stop = tour.at, tour.order, first + size
    length, freed, passed = _cut_out(land, tour, first, stop)
    front, back, old_end = order[first], order[stop - 1], at[stop - 1, END]
    slope, passed_slope = at[stop - 1, SLOPE_SUM] - at[first - 1, SLOPE_SUM], 0.0
    soonest = -np.inf
    for position in range(first, stop):
        soonest = max(
            soonest, land.orders[order[position], EARLIEST] + at[stop - 1, WORK_SUM] - at[position, WORK_SUM] - length
        )
    for step in range(1, first):
        target = unsigned(first - step)
        before, after = order[target - unsigned(1)], order[target]
        cost, rise = cost_and_slope(land, after, at[target, END] + freed)
        passed, passed_slope = passed + cost - at[target, OWN_COST], passed_slope + rise
        into, out, bridge = setup(land, before, front), setup(land, back, after), setup(land, before, after)
        free = at[target - unsigned(1), END] + max(at[target, GAP] - length, 0.0)
        wait = max(soonest - free - into[0], 0.0)
        if wait > length:
            break
        end = free + into[0] + wait + length
        # How much further than `freed` the orders that it passes are pushed.
        extra = end + out[0] - bridge[0] - free - freed
        estimate = (
            passed
            + extra * passed_slope
            - wait * min(passed_slope, 0.0)
            + into[1]
            + out[1]
            - bridge[1]
            + _knock_on(tour, stop, extra)
        )
        if estimate + (end - old_end) * slope < found.estimates[-1] and step > skip:
            estimate += _slid(land, tour, first, stop, end - old_end)
            if estimate < found.estimates[-1]:
                _note(found, estimate, Move(first - step, stop, 0, size))
    tour.state[EFFORT] += 3 * first


@helper
def _swaps(land: Landscape, tour: Tour, found: Shortlist, position: int, skip: int) -> None:
    at, order = tour.at, tour.order
    for direction in (-1, 1):
        other, room = position + direction, np.inf  # room: how much earlier the releases let the orders between go
        while 1 <= other + direction < len(order) - 1:
            room = min(room, at[unsigned(other), END] - land.orders[unsigned(order[unsigned(other)]), EARLIEST])
            other += direction
            left, right = min(other, position), max(other, position)
            estimate = _swap_estimate(land, tour, left, right, room)
            if estimate < found.estimates[-1] and right - left > skip:
                _note(found, estimate, Move(left, right + 1, 1, 1))
    tour.state[EFFORT] += 4 * len(order)


@inline
def _swap_estimate(land: Landscape, tour: Tour, first: int, last: int, room: float) -> float:
    at, order = tour.at, tour.order
    left, right, one = unsigned(first), unsigned(last), unsigned(1)
    early, late = unsigned(order[left]), unsigned(order[right])
    shift = land.orders[late, DURATION] - land.orders[early, DURATION]
    estimate, left_end, right_end, tail = (
        -at[left, OWN_COST] - at[right, OWN_COST],
        at[left, END] + shift,
        at[right, END],
        0.0,
    )
    if land.has_setups:
        a = _replaced(land, order[left - one], early, late, order[left + one])
        b = _replaced(land, order[right - one], late, early, order[right + one])
        left_end, right_end = left_end + a[0], right_end + a[0] + a[1] + b[0]
        shift, tail, estimate = shift + a[0] + a[1], a[0] + a[1] + b[0] + b[1], estimate + a[2] + b[2]
    wait = max(land.orders[late, EARLIEST] - left_end, 0.0)
    if wait > land.orders[late, DURATION] + land.orders[early, DURATION]:
        return np.inf
    slope, held = at[right - one, SLOPE_SUM] - at[left, SLOPE_SUM], max(wait, -room - shift)
    estimate += cost_and_slope(land, late, left_end + wait)[0] + cost_and_slope(land, early, right_end + held)[0]
    return estimate + shift * slope + held * max(slope, 0.0) + _knock_on(tour, last + 1, tail + held)


@inline
def _replaced(land: Landscape, before: int, old: int, new: int, after: int) -> tuple[float, float, float]:
    """If one order takes another's place: the changes in the setup times before and after it, and in their cost."""
    old_in, old_out = setup(land, before, old), setup(land, old, after)
    new_in, new_out = setup(land, before, new), setup(land, new, after)
    return new_in[0] - old_in[0], new_out[0] - old_out[0], new_in[1] + new_out[1] - old_in[1] - old_out[1]
