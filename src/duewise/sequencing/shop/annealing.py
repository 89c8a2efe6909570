"""Simulated annealing of a shop's plan (Kirkpatrick, Gelatt and Vecchi, 1983).

A move costs time in proportion to the tasks whose times it changes.
"""

from typing import Any

import numpy as np

from duewise.jit import by_engine, inline, kernel
from duewise.jit.records import Records, record, records
from duewise.model.arrays import Floats, Ints
from duewise.sequencing.random_numbers import RandomState, seeded, uniform
from duewise.sequencing.shop import exact, passes
from duewise.sequencing.shop.data import Shop
from duewise.sequencing.shop.mix import Mix, useful_kinds
from duewise.sequencing.shop.moves import CHANGE_RULE, KINDS, Tally, draw_kind, propose
from duewise.sequencing.shop.sequences import (
    Choices,
    Sequences,
    choices_of,
    finish_move,
    link_all,
    new_sequences,
    refresh,
)

_REFRESH = 3  # the list is sorted again after this much work for each task

retime, finish, trace = (
    by_engine({passes.Passes: getattr(passes, name), exact.Exact: getattr(exact, name)})
    for name in ("retime", "finish", "trace")
)


class Heat:
    temperature: float
    best: float  # the least cost so far
    moves: int  # so far
    is_timed: bool
    interrupted: bool  # another thread may set this


class Walk:
    """A plan that is being changed, and the best that it has been."""

    def __init__(self, shop: Shop, choices: Choices, rng: np.random.Generator, is_exact: bool = False) -> None:
        self.shop, self.plan, self.random = shop, new_sequences(shop, choices), seeded(rng)
        self.timing = exact.new_exact(shop, choices.end) if is_exact else passes.Passes()
        self.is_exact, self.kinds = is_exact, useful_kinds(shop, has_rules=not is_exact)
        self.shares, self.tallies = Mix().shares(self.kinds), records(Tally, len(self.kinds))
        self.heat = record(Heat, best=np.inf)
        self.best = Choices._make(column.copy() for column in choices)
        Walk.advance(self, 0, 0.0)

    @property
    def cost(self) -> float:
        return float(self.plan.counts.cost)

    @property
    def choices(self) -> Choices:
        return choices_of(self.plan)

    def advance(self, moves: int, temperature: float) -> None:
        self.heat.temperature = temperature
        last = np.zeros(len(self.shop.machines), np.int64)
        _anneal(self.timing, self.shop, self.plan, self.heat, self.best, self.shares, self.tallies, self.random, last, moves)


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
    tallies: Records[Tally],
    random: RandomState,
    last: Ints,
    moves: int,
) -> None:
    """Timing a new plan is treated as its first move, so that the timing is compiled only once."""
    counts, due, is_sorted = plan.counts, 0, True
    for move in range(0 if heat.is_timed else -1, moves):
        if move < 0:
            link_all(shop, plan, last)
        kept, kind, work = False, draw_kind(shares, random), counts.work
        if move < 0 or propose(shop, plan, kind, random):
            limit = np.inf if move < 0 else -heat.temperature * np.log(uniform(random))
            noise = 1e-12 * abs(counts.cost)
            if move >= 0 and kind % KINDS == CHANGE_RULE and plan.steps[plan.touched[0]].rule:
                limit = -2 * noise - 1e-300  # rules that gain nothing would pile up, and block later moves
            change = retime(timing, shop, plan, limit)
            kept = change <= limit + noise and change < np.inf
            if kept:
                counts.cost, is_sorted = counts.cost + change, False
                tallies[kind].change += min(abs(change), shop.rate * shop.length) * (move >= 0)
            elif move < 0:
                counts.cost = np.inf
                return
            finish(timing, kept)
        finish_move(plan, kept)
        heat.moves += 1
        tallies[kind].tried += 1
        tallies[kind].work += (counts.work - work) * (move >= 0)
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
