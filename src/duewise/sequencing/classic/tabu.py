"""Tabu search over insertions and swaps."""

from typing import Any, NamedTuple

import numpy as np

from duewise.jit import kernel, signed
from duewise.model.arrays import Ints
from duewise.sequencing.local.record import Record, note_if_best
from duewise.sequencing.pricing.engine import Engine, commit, price
from duewise.sequencing.pricing.search_data import Landscape
from duewise.sequencing.pricing.sequence import EFFORT, TOTAL, Move, Tour, draft
from duewise.sequencing.random_numbers import State, below, seeded

_REACH = 12  # moves up to this long are all tried, and longer ones by chance


class Tabu(NamedTuple):
    frozen_until: Ints  # by order; the last entry counts the iterations
    chance: State

    @classmethod
    def of(cls, engine: Engine, tour: Tour, rng: np.random.Generator) -> "Tabu":
        return cls(np.zeros(len(tour.order), np.int64), seeded(rng))

    def advance(self, engine: Engine, land: Landscape, tour: Tour, record: Record, moves: int, effort: float) -> int:
        return _advance(engine, land, tour, record, self, moves, effort)


@kernel
def _advance(engine: Any, land: Landscape, tour: Tour, record: Record, search: Tabu, moves: int, effort: float) -> int:
    """Take the best move that shifts no recently moved order, or that beats the record. Returns the moves made."""
    order, until, last, done = tour.order, search.frozen_until, len(tour.order) - 1, 0
    effort += tour.state[EFFORT]
    while done < moves and tour.state[EFFORT] < effort:
        until[-1] += 1
        done += 1
        best, least = Move(0, 0, 0, 0), np.inf
        for first in range(1, last - 1):
            for length in range(2, min(_REACH + 1, last - first) + 1):
                stop = first + (length if length <= _REACH else length + below(search.chance, last - first - _REACH))
                for style in range(1 if length == 2 else 3):
                    move = Move(first, stop, signed(style != 1), signed(style != 2))
                    tabu = max(until[order[first]] * move.front, until[order[stop - 1]] * move.back) >= until[-1]
                    limit = min(least, record.cost[0] - land.tolerance) if tabu else least
                    draft(tour, move)
                    cost = price(engine, land, tour, first, stop, limit)
                    if cost < limit and abs(cost - tour.state[TOTAL]) > land.tolerance:
                        best, least = move, cost
        for position, moved in ((best.first, best.front), (best.stop - 1, best.back)):
            if moved:
                until[order[position]] = until[-1] + 1 + below(search.chance, 2 + last // 3)
        if best.stop:
            draft(tour, best)
            commit(engine, land, tour, best.first, best.stop)
            note_if_best(land, tour, record)
        tour.state[EFFORT] += 1000
    return done
