"""The best sequence that one search has seen, by the search's own prices."""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, kernel, signed
from duewise.jit.records import record
from duewise.model.arrays import Ints
from duewise.sequencing.pricing.engine import Engine, commit, price
from duewise.sequencing.pricing.search_data import SearchData
from duewise.sequencing.pricing.sequence import Move, Sequence, draft, keeps_deadlines


class Price:
    cost: float


class BestFound(NamedTuple):
    orders: Ints
    state: Price

    @classmethod
    def of(cls, orders: Ints) -> "BestFound":
        return cls(orders.copy(), record(Price, cost=np.inf))


@helper
def note_if_best(data: SearchData, sequence: Sequence, best_found: BestFound) -> bool:
    if sequence.state.total >= best_found.state.cost - data.tolerance or not keeps_deadlines(data, sequence):
        return False
    best_found.state.cost = sequence.state.total
    for position in range(len(best_found.orders)):
        best_found.orders[position] = sequence.order[position + 1]
    return True


@helper
def begin(engine: Engine, data: SearchData, sequence: Sequence, best_found: BestFound) -> None:
    """Time the sequence's draft, and note it if it is the best."""
    commit(engine, data, sequence, signed(1), len(sequence.order) - 1)
    note_if_best(data, sequence, best_found)


@kernel
def near_ties(engine: Engine, data: SearchData, sequence: Sequence, margin: float, reach: int, out: Ints) -> int:
    """Write the sequences one short move away whose price is within `margin` of the sequence's, and count them."""
    count, last, total = 0, len(sequence.order) - 1, sequence.state.total
    for length in range(2, reach + 1):
        for first in range(1, last - length + 1):
            for style in range(1 if length == 2 else 3):
                move = Move(first, first + length, signed(style != 1), signed(style != 2))
                draft(sequence, move)
                change = price(engine, data, sequence, move.first, move.stop, total + margin) - total
                if count < len(out) and data.tolerance < abs(change) and change < margin:
                    for position in range(1, last):
                        out[count, position - 1] = (
                            sequence.draft if first <= position < move.stop else sequence.order
                        )[position]
                    count += 1
    return count
