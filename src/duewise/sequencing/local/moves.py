"""Finds the best move for one order: it prices the shortest moves, and the long ones that estimates rank best."""

import numpy as np

from duewise.jit import helper, inline, signed, unsigned
from duewise.model.arrays import Ints
from duewise.sequencing.local.estimates import Shortlist, rank_insertions, rank_swaps
from duewise.sequencing.pricing.engine import Engine, price
from duewise.sequencing.pricing.search_data import SearchData, setup
from duewise.sequencing.pricing.sequence import Move, Sequence, draft

BEFORE, AFTER = 1, 2  # an order's seams, as flags
_BLOCK_CHOICES = 10


@helper
def best_move(
    engine: Engine, data: SearchData, sequence: Sequence, found: Shortlist, position: int, seams: int, spin: int
) -> Move:
    """The best move found that takes the order at `position` along. Its `stop` is 0 if none saves anything.

    Blocks are cut at the order's `seams` that have changed. `spin` is any number, and varies their lengths.
    """
    last, nearby = len(sequence.order) - 1, engine.nearby
    for rank in range(len(found.estimates)):
        found.estimates[rank], found.moves[rank, 1] = np.inf if nearby else -data.tolerance, 0
    rank_swaps(data, sequence, found, position, nearby + 1)
    rank_insertions(data, sequence, found, position, position + 1, found.everywhere, position, nearby)
    for seam in (BEFORE, AFTER):
        if data.has_setups and seams & seam:
            count, earlier = _good_places(data, sequence, found.places, position, seam)
            outwards = 1 if seam == BEFORE else -1
            for choice in range(_BLOCK_CHOICES):
                length = _block_length(data, sequence, position, outwards, choice, spin)
                first = min(position, position + outwards * (length - 1))
                if length and first >= 1 and first + length <= last:
                    rank_insertions(
                        data, sequence, found, first, first + length, found.places[:count], earlier, signed(0)
                    )

    best, total = Move(0, 0, 0, 0), sequence.state.total
    limit = total - data.tolerance
    for rank in range(-4 * nearby, len(found.estimates)):
        if rank < 0:
            move = _short_move(position, -rank - 1)
        else:
            move = Move(found.moves[rank, 0], found.moves[rank, 1], found.moves[rank, 2], found.moves[rank, 3])
            if move.stop == 0 or (not nearby and total + found.estimates[rank] >= limit):
                break
        if move.first >= 1 and move.stop <= last:
            draft(sequence, move)
            cost = price(engine, data, sequence, move.first, move.stop, limit)
            if cost < limit:
                best, limit = move, cost - data.tolerance
    return best


@inline
def _good_places(data: SearchData, sequence: Sequence, places: Ints, position: int, seam: int) -> tuple[int, int]:
    """List the positions before which an order's seam would make a fair setup. Counts them, and the earlier ones."""
    count = earlier = 0
    order, own = sequence.order, sequence.order[position]
    for place in range(unsigned(1), unsigned(len(order))):
        time, cost = setup(data, order[place - unsigned(1)], own) if seam == BEFORE else setup(data, own, order[place])
        places[count] = place
        count += (time <= sequence.at[place].setup_time + data.fair_setup[0]) & (
            cost <= sequence.at[place].setup_cost + data.fair_setup[1]
        )
        earlier = count if signed(place) <= position else earlier
    sequence.state.effort += len(order)
    return count, earlier


@inline
def _block_length(data: SearchData, sequence: Sequence, position: int, outwards: int, choice: int, spin: int) -> int:
    """All short blocks, a few longer ones, and the rest of the order's batch. 0 stands for none."""
    if choice < 6:
        return choice + 2
    if choice < _BLOCK_CHOICES - 1:
        return 8 + 4 * (choice - 6) + spin % 4
    end = position
    while data.kind[sequence.order[end + outwards]] == data.kind[sequence.order[position]]:
        end += outwards
    return abs(end - position) + 1 if abs(end - position) >= 7 else 0


@inline
def _short_move(position: int, number: int) -> Move:
    """Insertions 1, 2, ... places away, and swaps 2, 3, ... places away, in both directions."""
    swap, distance = number >> 1 & 1, (number >> 2) + 1
    if number & 1:
        return Move(position - distance - swap, position + 1, swap, 1)
    return Move(position, position + distance + swap + 1, 1, swap)
