"""The best sequence that one search has seen, by the landscape's prices."""

from typing import Any, NamedTuple

from duewise.jit import helper, kernel, signed
from duewise.model.arrays import Floats, Ints
from duewise.sequencing.pricing.engine import commit, price
from duewise.sequencing.pricing.search_data import Landscape
from duewise.sequencing.pricing.sequence import TOTAL, Move, Tour, draft, keeps_deadlines


class Record(NamedTuple):
    sequence: Ints
    cost: Floats  # one number


@helper
def note_if_best(land: Landscape, tour: Tour, record: Record) -> bool:
    if tour.state[TOTAL] >= record.cost[0] - land.tolerance or not keeps_deadlines(land, tour):
        return False
    record.cost[0] = tour.state[TOTAL]
    for position in range(len(record.sequence)):
        record.sequence[position] = tour.order[position + 1]
    return True


@kernel
def begin(engine: Any, land: Landscape, tour: Tour, record: Record) -> None:
    """Time the tour's draft, and make it the record if it is the best."""
    commit(engine, land, tour, signed(1), len(tour.order) - 1)
    note_if_best(land, tour, record)


@kernel
def near_ties(engine: Any, land: Landscape, tour: Tour, margin: float, reach: int, out: Ints) -> int:
    """Write the sequences one short move away whose price is within `margin` of the tour's, and count them."""
    count, last, total = 0, len(tour.order) - 1, tour.state[TOTAL]
    for length in range(2, reach + 1):
        for first in range(1, last - length + 1):
            for style in range(1 if length == 2 else 3):
                move = Move(first, first + length, signed(style != 1), signed(style != 2))
                draft(tour, move)
                change = price(engine, land, tour, move.first, move.stop, total + margin) - total
                if count < len(out) and land.tolerance < abs(change) and change < margin:
                    for position in range(1, last):
                        out[count, position - 1] = (tour.draft if first <= position < move.stop else tour.order)[
                            position
                        ]
                    count += 1
    return count
