"""Moves between two machines: a block of one's orders changes places with a block of the other's, which may be empty.

Each is priced exactly from the stored prefixes and suffixes of both machines, in time that grows with the blocks and
not with the sequences. The moves are those of Kramer and Subramanian (Journal of Scheduling 22, 2019), but only near
the places that are likely to pay.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline, signed
from duewise.model.allowed_ends import breaks_before
from duewise.sequencing.machines.plant import Plant, mark_seam, positions_of, splice, view
from duewise.sequencing.pricing.engine import Engine, price_splice

# A block is so many orders, or the rest of a batch, or the rest of the sequence.
_BATCH, _REST = -1, -2
# The other machine's block starts near the same time, near the order's due date, anywhere, at the start of the batch
# that runs at the same time, at that batch's end, or beside the nearest order of the same family.
_NOW, _DUE, _ANYWHERE, _BATCH_START, _BATCH_STOP, _FAMILY = range(6)
_ANY_PLANT = [
    *((1, 0, _NOW, offset) for offset in (-2, -1, 0, 1)),
    *((1, 0, _DUE, offset) for offset in (0, 1)),
    *((1, 1, _NOW, offset) for offset in (-2, -1, 0, 1)),
    (1, 1, _DUE, 0),
    *((1, 1, _ANYWHERE, offset) for offset in (0, 1)),
    *((given, taken, _NOW, offset) for given, taken in ((1, 2), (2, 0), (2, 1), (2, 2)) for offset in (-1, 0)),
    *((_REST, _REST, _NOW, offset) for offset in (-1, 0)),
]
_WITH_SETUPS = [
    *((1, taken, _FAMILY, 0) for taken in (0, 1)),
    (1, 0, _FAMILY, 1),
    (_BATCH, 0, _FAMILY, 0),
    *((_BATCH, taken, anchor, 0) for taken in (0, _BATCH) for anchor in (_BATCH_START, _BATCH_STOP)),
    (_BATCH, _BATCH, _NOW, 0),
    (_REST, _REST, _BATCH_START, 0),
]
_STYLES = np.array(_ANY_PLANT + _WITH_SETUPS)  # given, taken, anchor, offset
_PLAIN, _ALL = len(_ANY_PLANT), len(_STYLES)
_FAMILY_REACH = 40  # positions
_LONGEST_REST = 60


class Exchange(NamedTuple):
    """One machine's positions `first:stop` change places with another's. `stop` is 0 for no move."""

    machine: int
    first: int
    stop: int
    other: int
    other_first: int
    other_stop: int


@inline
def style_count(plant: Plant, machine: int) -> int:
    return _ALL if plant.machines[machine].has_setups else _PLAIN


@helper
def _position_at(plant: Plant, machine: int, time: float) -> int:
    """The first position that ends at or after a time, or the tail's."""
    first = plant.machines[machine].first
    low, high = 1, plant.machines[machine].length - 1
    while low < high:
        middle = (low + high) >> 1
        if plant.at[first + middle].end < time:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def anchors_of(plant: Plant, task: int, other: int) -> tuple[int, int, int, int, int, int]:
    """The positions on another machine from which the styles count, by anchor."""
    place, order, kind = plant.places[task], plant.order_of[task, other], plant.data.kind
    end, clock = positions_of(plant, place.machine).at[place.position].end, plant.clocks[place.machine]
    after = min(max(breaks_before(clock, end), 1), len(clock) - 1)
    share = (clock[after] - end) / max(clock[after] - clock[after - 1], 1e-300)
    theirs, made = plant.clocks[other], positions_of(plant, other).order
    now = start = stop = _position_at(plant, other, theirs[after] - share * (theirs[after] - theirs[after - 1]))
    family = -1
    if plant.machines[other].has_setups:
        while start > 1 and kind[made[start - 1]] == kind[made[now]]:
            start -= 1
        stop = now + _block_length(plant, other, now, signed(_BATCH))
        for step in range(2 * _FAMILY_REACH):
            position = now + (step + 1) // 2 * (1 - 2 * (step & 1))
            if 1 <= position < len(made) - 1 and kind[made[position]] == kind[order]:
                family = position
                break
    due = _position_at(plant, other, plant.modes[order].due)
    return now, due if abs(due - now) > 1 else -9, 0, start, stop, family - 9 * (family < 0)


@inline
def _block_length(plant: Plant, machine: int, first: int, code: int) -> int:
    made, kind, stop = positions_of(plant, machine).order, plant.data.kind, first
    if code != _BATCH:
        return len(made) - 1 - first if code == _REST else code
    while stop < len(made) - 1 and kind[made[stop]] == kind[made[first]]:
        stop += 1
    return stop - first


@helper
def exchange_in_style(
    plant: Plant, task: int, other: int, anchors: tuple[int, int, int, int, int, int], style: int, spin: int
) -> Exchange:
    """An exchange whose block starts with a task, or no move. `spin` is any number."""
    machine, first, room = plant.places[task].machine, plant.places[task].position, plant.machines[other].length - 1
    given, taken, anchor, offset = _STYLES[style, 0], _STYLES[style, 1], _STYLES[style, 2], _STYLES[style, 3]
    start = 1 + (spin >> 10 * offset) % room if anchor == _ANYWHERE else anchors[anchor] + offset
    if 1 <= start <= room:
        stop = first + _block_length(plant, machine, first, given)
        other_stop = start + _block_length(plant, other, start, taken)
        fits = stop < plant.machines[machine].length and other_stop <= room
        if fits and (given != _REST or stop - first + other_stop - start <= _LONGEST_REST):
            return Exchange(machine, first, stop, other, start, other_stop)
    return Exchange(machine, first, 0, other, 0, 0)


@inline
def _draft_block(plant: Plant, source: int, first: int, stop: int, target: int, start: int) -> float:
    rebate, made, draft = 0.0, positions_of(plant, source).order, positions_of(plant, target).draft
    for position in range(first, stop):
        order = plant.order_of[plant.modes[made[position]].task, target]
        if order < 0:
            return np.nan
        draft[start + position - first] = order
        rebate += plant.modes[order].rebate - plant.modes[made[position]].rebate
    return rebate


@helper
def draft_exchange(plant: Plant, move: Exchange) -> float:
    """Write both drafts. Returns the rise in the rebates, or NaN if a machine cannot do its new work."""
    machine, first, stop, other, other_first, other_stop = move
    given = _draft_block(plant, machine, first, stop, other, other_first)
    return given + _draft_block(plant, other, other_first, other_stop, machine, first)


@helper
def best_exchange(
    engine: Engine, plant: Plant, task: int, other: int, spin: int, limit: float
) -> tuple[Exchange, float]:
    """The best exchange with another machine that changes the cost by less than `limit`, and that change."""
    machine, anchors = plant.places[task].machine, anchors_of(plant, task, other)
    our_engine, our_data, ours = view(engine, plant, machine)
    their_engine, their_data, theirs = view(engine, plant, other)
    our_total, their_total = plant.totals[machine].total, plant.totals[other].total
    best, least, removed, saving = Exchange(machine, 0, 0, other, 0, 0), limit, 0, 0.0
    for style in range(style_count(plant, other)):
        move = exchange_in_style(plant, task, other, anchors, style, spin)
        rebate = draft_exchange(plant, move) if move.stop else np.nan
        if np.isnan(rebate):
            continue
        _, first, stop, _, other_first, other_stop = move
        drafted, other_drafted = first + other_stop - other_first, other_first + stop - first
        room = least - plant.data.tolerance + rebate
        plant.totals[machine].effort += 20
        if drafted == first:
            if removed != stop:
                removed, saving = (
                    stop,
                    our_total - price_splice(our_engine, our_data, ours, first, stop, drafted, np.inf),
                )
            our_change = -saving
        else:
            # One of the two machines must gain half, and a price under a tight limit is far quicker.
            our_change = (
                price_splice(our_engine, our_data, ours, first, stop, drafted, our_total + room / 2) - our_total
            )
        their_limit = their_total + (room - our_change if our_change < np.inf else room / 2)
        their_change = (
            price_splice(their_engine, their_data, theirs, other_first, other_stop, other_drafted, their_limit)
            - their_total
        )
        if our_change == np.inf and their_change < room / 2:
            our_change = (
                price_splice(our_engine, our_data, ours, first, stop, drafted, our_total + room - their_change)
                - our_total
            )
        if our_change + their_change < room:
            best, least = move, our_change + their_change - rebate
    return best, least


@helper
def make_exchange(engine: Engine, plant: Plant, move: Exchange) -> None:
    machine, first, stop, other, other_first, other_stop = move
    draft_exchange(plant, move)
    splice(engine, plant, machine, first, stop, first + other_stop - other_first)
    splice(engine, plant, other, other_first, other_stop, other_first + stop - first)


@helper
def mark_exchange(plant: Plant, move: Exchange) -> None:
    """Mark the seams of an exchange that has been made."""
    machine, first, stop, other, other_first, other_stop = move
    for position in (first, first + other_stop - other_first):
        mark_seam(plant, machine, position)
    for position in (other_first, other_first + stop - first):
        mark_seam(plant, other, position)
