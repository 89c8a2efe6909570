"""Ranks moves by quick estimates of their change in cost.

An estimate slides the orders in between by a fixed time and does not re-time anything else. That is close in a long
block, and poor where there are waits.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline, signed, unsigned
from duewise.model.arrays import Floats, Ints
from duewise.sequencing.pricing.search_data import SearchData, cost_and_slope, setup
from duewise.sequencing.pricing.sequence import Move, Sequence


class Shortlist(NamedTuple):
    """Moves in order of their estimated change in cost. The last estimate is the one to beat."""

    moves: Ints
    estimates: Floats
    everywhere: Ints  # every position before which a block may go,
    places: Ints  # and room for a choice of them

    @classmethod
    def of(cls, length: int, sequence: Sequence) -> "Shortlist":
        return cls(
            np.zeros((length, 4), np.int64), np.zeros(length), np.arange(1, len(sequence.order)), sequence.order.copy()
        )


@inline
def rank_insertions(
    data: SearchData, sequence: Sequence, found: Shortlist, first: int, stop: int, places: Ints, earlier: int, skip: int
) -> None:
    """Rank the moves of the block `first:stop` to these places, of which `earlier` lie before it.

    Moves of up to `skip` positions are left out, for a caller that prices those anyway.
    """
    _later(data, sequence, found, first, stop, places[earlier:], skip)
    _earlier(data, sequence, found, first, stop, places[:earlier], skip)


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
def _knock_on(sequence: Sequence, position: int, shift: float) -> float:
    """About what it costs the orders from `position` on if the machine is free for them `shift` later."""
    at = unsigned(position)
    return (max(shift - sequence.at[at].gap, 0.0) + max(min(shift, 0.0), -sequence.at[at].room)) * sequence.at[
        at
    ].pressure


@inline
def _slid(data: SearchData, sequence: Sequence, first: int, stop: int, shift: float) -> float:
    """The change in cost of the positions `first:stop` if all end `shift` later."""
    change = 0.0
    for position in range(unsigned(first), unsigned(stop)):
        change += (
            cost_and_slope(data, sequence.order[position], sequence.at[position].end + shift)[0]
            - sequence.at[position].own_cost
        )
    return change


@inline
def _cut_out(data: SearchData, sequence: Sequence, first: int, stop: int) -> tuple[float, float, float]:
    """For the block `first:stop`: its own length, the time that taking it out frees, and the change in setup cost."""
    order = sequence.order
    at, bridge = sequence.at, setup(data, order[first - 1], order[stop])
    taken = at[stop - 1].work_sum - at[first - 1].work_sum
    saved = at[first].setup_cost + at[stop].setup_cost - bridge[1]
    return taken - at[first].setup_time, taken + at[stop].setup_time - bridge[0], -saved


@helper
def _later(
    data: SearchData, sequence: Sequence, found: Shortlist, first: int, stop: int, places: Ints, skip: int
) -> None:
    """Try a block before each of these later positions. Slopes stand in for the orders passed until one looks good."""
    at, order, one = sequence.at, sequence.order, unsigned(1)
    length, freed, change = _cut_out(data, sequence, first, stop)
    front, back, old_end = order[first], order[stop - 1], at[stop - 1].end
    slope, shift, counted = at[stop - 1].slope_sum - at[first - 1].slope_sum, -freed, unsigned(stop - 1)
    for place in places:
        if place <= stop + skip:
            continue
        after, before = unsigned(place), unsigned(place - 1)
        into, out = setup(data, order[before], front), setup(data, back, order[after])
        moved = at[before].end + into[0] + length - old_end
        extra, seams = into[0] + length + out[0] - at[after].setup_time, into[1] + out[1] - at[after].setup_cost
        rest = change + seams + _knock_on(sequence, after, shift + extra)
        if not skip and (
            rest + shift * (at[before].slope_sum - at[counted].slope_sum) + (moved + shift) * slope
            >= found.estimates[-1]
        ):
            continue
        while counted < before:
            counted += one
            shift = max(shift, data.orders[unsigned(order[counted])].earliest - at[counted].end)
            change += cost_and_slope(data, order[counted], at[counted].end + shift)[0] - at[counted].own_cost
        rest = change + seams + _knock_on(sequence, after, shift + extra)
        if rest + (moved + shift) * slope < found.estimates[-1]:
            own = _slid(data, sequence, first, stop, moved + shift)
            if rest + own < found.estimates[-1]:
                _note(found, rest + own, Move(first, place, stop - first, 0))
            elif not skip and change + own > at[-1].cost_sum - at[before].cost_sum + max(found.estimates[-1], 0.0):
                break  # the block alone now loses more than all the rest costs
    sequence.state.effort += 3 * len(places) + 5


@helper
def _earlier(
    data: SearchData, sequence: Sequence, found: Shortlist, first: int, stop: int, places: Ints, skip: int
) -> None:
    """The same before each of these earlier positions."""
    at, order, one = sequence.at, sequence.order, unsigned(1)
    length, freed, change = _cut_out(data, sequence, first, stop)
    front, back, old_end = order[first], order[stop - 1], at[stop - 1].end
    slope, soonest = at[stop - 1].slope_sum - at[first - 1].slope_sum, -np.inf
    for position in range(first, stop):
        behind = at[stop - 1].work_sum - at[position].work_sum
        soonest = max(soonest, data.orders[order[position]].earliest + behind - length)
    counted, passed_slope = unsigned(first), 0.0
    for rank in range(len(places) - 1, -1, -1):
        if places[rank] >= first - skip:
            continue
        after, before = unsigned(places[rank]), unsigned(places[rank] - 1)
        into, out = setup(data, order[before], front), setup(data, back, order[after])
        free = at[before].end + max(at[after].gap - length, 0.0)
        wait = max(soonest - free - into[0], 0.0)
        if wait > length:
            break
        moved = free + into[0] + wait + length - old_end
        # How much further than `freed` the orders that it passes are pushed.
        extra = into[0] + wait + length + out[0] - at[after].setup_time - freed
        rest = into[1] + out[1] - at[after].setup_cost + _knock_on(sequence, stop, extra)
        uncounted = (freed + extra) * (at[counted - one].slope_sum - at[before].slope_sum)
        if not skip and rest + change + extra * passed_slope + uncounted + moved * slope >= found.estimates[-1]:
            continue
        while counted > after:
            counted -= one
            cost, rise = cost_and_slope(data, order[counted], at[counted].end + freed)
            change, passed_slope = change + cost - at[counted].own_cost, passed_slope + rise
        rest += change + extra * passed_slope - wait * min(passed_slope, 0.0)
        if rest + moved * slope < found.estimates[-1]:
            rest += _slid(data, sequence, first, stop, moved)
            if rest < found.estimates[-1]:
                _note(found, rest, Move(signed(after), stop, 0, stop - first))
    sequence.state.effort += 3 * len(places) + 5


@helper
def rank_swaps(data: SearchData, sequence: Sequence, found: Shortlist, position: int, skip: int) -> None:
    at, order = sequence.at, sequence.order
    for direction in (-1, 1):
        other, room = position + direction, np.inf  # room: how much earlier the releases let the orders between go
        while 1 <= other + direction < len(order) - 1:
            room = min(room, at[unsigned(other)].end - data.orders[unsigned(order[unsigned(other)])].earliest)
            other += direction
            left, right = min(other, position), max(other, position)
            estimate = _swap_estimate(data, sequence, left, right, room)
            if estimate < found.estimates[-1] and right - left > skip:
                _note(found, estimate, Move(left, right + 1, 1, 1))
    sequence.state.effort += 4 * len(order)


@inline
def _swap_estimate(data: SearchData, sequence: Sequence, first: int, last: int, room: float) -> float:
    at, order = sequence.at, sequence.order
    left, right, one = unsigned(first), unsigned(last), unsigned(1)
    early, late = unsigned(order[left]), unsigned(order[right])
    shift = data.orders[late].duration - data.orders[early].duration
    estimate = -at[left].own_cost - at[right].own_cost
    left_end, right_end, tail = at[left].end + shift, at[right].end, 0.0
    if data.has_setups:
        a = _replaced(data, order[left - one], early, late, order[left + one])
        b = _replaced(data, order[right - one], late, early, order[right + one])
        left_end, right_end = left_end + a[0], right_end + a[0] + a[1] + b[0]
        shift, tail, estimate = shift + a[0] + a[1], a[0] + a[1] + b[0] + b[1], estimate + a[2] + b[2]
    wait = max(data.orders[late].earliest - left_end, 0.0)
    if wait > data.orders[late].duration + data.orders[early].duration:
        return np.inf
    slope, held = at[right - one].slope_sum - at[left].slope_sum, max(wait, -room - shift)
    estimate += cost_and_slope(data, late, left_end + wait)[0] + cost_and_slope(data, early, right_end + held)[0]
    return estimate + shift * slope + held * max(slope, 0.0) + _knock_on(sequence, last + 1, tail + held)


@inline
def _replaced(data: SearchData, before: int, old: int, new: int, after: int) -> tuple[float, float, float]:
    """If one order takes another's place: the changes in the setup times before and after it, and in their cost."""
    old_in, old_out = setup(data, before, old), setup(data, old, after)
    new_in, new_out = setup(data, before, new), setup(data, new, after)
    return new_in[0] - old_in[0], new_out[0] - old_out[0], new_in[1] + new_out[1] - old_in[1] - old_out[1]
