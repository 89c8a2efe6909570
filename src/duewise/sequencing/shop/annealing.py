"""Simulated annealing of a shop's plan (Kirkpatrick, Gelatt and Vecchi, 1983).

A move costs time in proportion to the tasks whose times it changes.
"""

from typing import Any

import numpy as np

from duewise.jit import by_engine, inline, kernel
from duewise.jit.records import record
from duewise.model.arrays import Floats, Ints
from duewise.sequencing.random_numbers import RandomState, seeded, uniform
from duewise.sequencing.shop.data import Shop
from duewise.sequencing.shop.moves import CHANGE_RULE, draw_kind, move_shares, propose
from duewise.sequencing.shop.sequences import (
    Choices,
    Sequences,
    choices_of,
    finish_move,
    link_all,
    new_sequences,
    refresh,
)
from duewise.sequencing.shop.timing import exact, passes

_QUENCH, _QUENCHED = 0.2, 0.03  # in this last share of a cooling, the temperature falls by this further factor
_REFRESH = 3  # the list is sorted again after this much work for each task

retime, finish, trace = (
    by_engine({passes.Passes: getattr(passes, name), exact.Exact: getattr(exact, name)})
    for name in ("retime", "finish", "trace")
)


def temperature(hot: float, cold: float, progress: float) -> float:
    """It falls geometrically; and then faster, to settle small costs such as that of waiting."""
    beyond = max(progress - (1 - _QUENCH), 0.0) / _QUENCH
    return float(hot * (cold / hot) ** min(progress / (1 - _QUENCH), 1.0) * _QUENCHED**beyond)


compiled_temperature = inline(temperature)


class Heat:
    hot: float
    cold: float
    progress: float  # from 0 to 1
    pace: float  # of the progress, in each move
    best: float  # the least cost so far
    moves: int  # so far
    is_timed: bool
    interrupted: bool  # another thread may set this


class Walk:
    """A plan that is being changed, and the best that it has been."""

    def __init__(self, shop: Shop, choices: Choices, rng: np.random.Generator, is_exact: bool = False) -> None:
        self.shop, self.plan, self.random = shop, new_sequences(shop, choices), seeded(rng)
        self.timing = exact.new_exact(shop, choices.end) if is_exact else passes.Passes()
        self.is_exact, self.shares = is_exact, move_shares(shop, has_rules=not is_exact)
        self.heat = record(Heat, best=np.inf)
        self.best = Choices._make(column.copy() for column in choices)
        Walk.advance(self, 0, 1.0, 1.0)

    @property
    def cost(self) -> float:
        return float(self.plan.counts.cost)

    @property
    def choices(self) -> Choices:
        return choices_of(self.plan)

    def advance(self, moves: int, hot: float, cold: float, progress: float = 0.0, pace: float = 0.0) -> None:
        self.heat.hot, self.heat.cold, self.heat.progress, self.heat.pace = hot, cold, progress, pace
        last = np.zeros(len(self.shop.machines), np.int64)
        _anneal(self.timing, self.shop, self.plan, self.heat, self.best, self.shares, self.random, last, moves)


@inline
def note_best(plan: Sequences, heat: Heat, best: Choices) -> None:
    if plan.counts.cost < heat.best - 1e-12 * abs(plan.counts.cost):
        heat.best = plan.counts.cost
        for at in range(len(plan.order)):
            step = plan.steps[at]
            best.order[at], best.mode[at], best.rule[at], best.end[at] = plan.order[at], step.mode, step.rule, step.end


@kernel
def _anneal(
    timing: Any,
    shop: Shop,
    plan: Sequences,
    heat: Heat,
    best: Choices,
    shares: Floats,
    random: RandomState,
    last: Ints,
    moves: int,
) -> None:
    """Timing a new plan is treated as its first move, so that the timing is compiled only once."""
    counts, due, is_sorted, warmth = plan.counts, 0, True, 0.0
    for move in range(0 if heat.is_timed else -1, moves):
        if move < 0:
            link_all(shop, plan, last)
        if move % 32 == 0:
            warmth = compiled_temperature(heat.hot, heat.cold, heat.progress + move * heat.pace)
        kept, kind = False, draw_kind(shares, random)
        if move < 0 or propose(shop, plan, kind, shares, random):
            limit = np.inf if move < 0 else -warmth * np.log(uniform(random))
            noise = 1e-12 * abs(counts.cost)
            if move >= 0 and kind == CHANGE_RULE and plan.steps[plan.touched[0]].rule:
                limit = -2 * noise - 1e-300  # rules that gain nothing would pile up, and block later moves
            change = retime(timing, shop, plan, limit)
            kept = change <= limit + noise and change < np.inf
            if kept:
                counts.cost, is_sorted = counts.cost + change, False
            elif move < 0:
                counts.cost = np.inf
                return
            finish(timing, kept)
        finish_move(plan, kept)
        heat.moves += 1
        is_last = move == moves - 1 or heat.interrupted
        if not is_sorted and (counts.work >= due or is_last):
            counts.cost = trace(timing, shop, plan)
            refresh(shop, plan)
            due, is_sorted = counts.work + _REFRESH * len(plan.order), True
        if kept:
            note_best(plan, heat, best)
        if is_last:
            break
    heat.is_timed = True
