"""Tabu search over insertions and swaps."""

from typing import NamedTuple

import numpy as np

from duewise.jit import kernel, signed
from duewise.model.arrays import Ints
from duewise.sequencing.local.best_found import BestFound, begin, note_if_best
from duewise.sequencing.pricing.engine import Engine, commit, price
from duewise.sequencing.pricing.search_data import SearchData
from duewise.sequencing.pricing.sequence import Move, Sequence, draft
from duewise.sequencing.random_numbers import RandomState, below, seeded

_REACH = 12  # moves up to this long are all tried, and longer ones by chance


class Tabu(NamedTuple):
    frozen_until: Ints  # by order; the last entry counts the iterations
    random: RandomState

    @classmethod
    def of(cls, engine: Engine, sequence: Sequence, rng: np.random.Generator, brief: bool) -> "Tabu":
        return cls(np.zeros(len(sequence.order), np.int64), seeded(rng))

    def advance(
        self, engine: Engine, data: SearchData, sequence: Sequence, best_found: BestFound, moves: int, effort: float
    ) -> int:
        return _advance(engine, data, sequence, best_found, self, moves, effort)


@kernel
def _advance(
    engine: Engine, data: SearchData, sequence: Sequence, best_found: BestFound, search: Tabu, moves: int, effort: float
) -> int:
    """Take the best move that shifts no recently moved order, or that beats the best found. Returns the moves made."""
    if not moves:  # a kernel of its own for this would compile the engine a second time
        begin(engine, data, sequence, best_found)
        return 0
    order, until, last, done = sequence.order, search.frozen_until, len(sequence.order) - 1, 0
    effort += sequence.state.effort
    while done < moves and sequence.state.effort < effort:
        until[-1] += 1
        done += 1
        best, least = Move(0, 0, 0, 0), np.inf
        for first in range(1, last - 1):
            for length in range(2, min(_REACH + 1, last - first) + 1):
                stop = first + (length if length <= _REACH else length + below(search.random, last - first - _REACH))
                for style in range(1 if length == 2 else 3):
                    move = Move(first, stop, signed(style != 1), signed(style != 2))
                    tabu = max(until[order[first]] * move.front, until[order[stop - 1]] * move.back) >= until[-1]
                    limit = min(least, best_found.state.cost - data.tolerance) if tabu else least
                    draft(sequence, move)
                    cost = price(engine, data, sequence, first, stop, limit)
                    if cost < limit and abs(cost - sequence.state.total) > data.tolerance:
                        best, least = move, cost
        for position, moved in ((best.first, best.front), (best.stop - 1, best.back)):
            if moved:
                until[order[position]] = until[-1] + 1 + below(search.random, 2 + last // 3)
        if best.stop:
            draft(sequence, best)
            commit(engine, data, sequence, best.first, best.stop)
            note_if_best(data, sequence, best_found)
        sequence.state.effort += 1000
    return done
