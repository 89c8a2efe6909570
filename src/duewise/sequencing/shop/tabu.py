"""Tabu search of a shop's plan (Glover, 1989).

Each step makes the best of some random moves, even if that is for the worse. The tasks that it moves are then frozen
for a few steps, except for a move that gives the best plan yet.
"""

from typing import Any

import numpy as np

from duewise.jit import kernel, signed
from duewise.model.arrays import Floats, Ints
from duewise.sequencing.random_numbers import RandomState, below
from duewise.sequencing.shop.annealing import Heat, Walk, finish, note_best, retime, trace
from duewise.sequencing.shop.data import Shop
from duewise.sequencing.shop.moves import draw_kind, propose
from duewise.sequencing.shop.sequences import Choices, Sequences, finish_move, refresh

_CANDIDATES = 100
_TENURE = 6  # steps, and up to as many again


class TabuWalk(Walk):
    def __init__(self, shop: Shop, choices: Choices, rng: np.random.Generator, is_exact: bool = False) -> None:
        super().__init__(shop, choices, rng, is_exact)
        self._frozen_until = np.zeros(len(shop.tasks), np.int64)

    def advance(self, moves: int, hot: float, cold: float, progress: float = 0.0, pace: float = 0.0) -> None:
        _search(
            self.timing, self.shop, self.plan, self.heat, self.best, self.shares, self.random, self._frozen_until, moves
        )


@kernel
def _search(
    timing: Any,
    shop: Shop,
    plan: Sequences,
    heat: Heat,
    best: Choices,
    shares: Floats,
    random: RandomState,
    frozen_until: Ints,
    moves: int,
) -> None:
    """The chosen move is made again, from the state that the random numbers had before it."""
    counts = plan.counts
    for _ in range(1 + moves // _CANDIDATES):
        least, chosen, onward = 1e30, random[0], random[0]
        for candidate in range(_CANDIDATES + 1):
            is_final, state = candidate == _CANDIDATES, random[0]
            if is_final:
                onward, random[0] = state, chosen
            kept = False
            if (least < 1e30 or not is_final) and propose(shop, plan, draw_kind(shares, random), shares, random):
                is_frozen = False
                for at in range(counts.moved):
                    is_frozen |= frozen_until[plan.moved[at]] > heat.moves
                limit = min(least, heat.best - counts.cost) if is_frozen else least
                change = retime(timing, shop, plan, np.inf if is_final else limit)
                if change < limit and abs(change) > 1e-12 * abs(counts.cost):
                    least, chosen = change, state
                kept = is_final and change < 1e30
                finish(timing, kept)
            if is_final:
                random[0] = onward
                for at in range(counts.moved):
                    frozen_until[plan.moved[at]] = heat.moves + _CANDIDATES * (_TENURE + below(random, signed(_TENURE)))
            finish_move(plan, kept)
        counts.cost = trace(timing, shop, plan)
        refresh(shop, plan)
        note_best(plan, heat, best)
        heat.moves += _CANDIDATES
