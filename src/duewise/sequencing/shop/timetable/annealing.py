"""Simulated annealing of a timetable, with a sheet for each worker.

A try takes about a thirtieth of the time of a `Walk`'s move, since no other machine's times follow it. Instead, heat
keeps some slack between an order's steps, and tries live on that. This suits setups, which change only when whole runs
move, and so need very many tries.
"""

from collections.abc import Callable, Generator
from functools import partial
from typing import NamedTuple

import numpy as np

from duewise.jit import inline, kernel
from duewise.jit.records import Records, records
from duewise.sequencing.random_numbers import RandomState, seeded, uniform
from duewise.sequencing.shop.annealing import Walk
from duewise.sequencing.shop.data import MISSES, NONE, Shop
from duewise.sequencing.shop.team import Team
from duewise.sequencing.shop.timetable.bookings import Sheet, Timetable
from duewise.sequencing.shop.timetable.drafts import Drafts, book, change_in_cost, new_drafts, price, settle
from duewise.sequencing.shop.timetable.exchanges import (
    ONE,
    Segment,
    change_in_setups,
    draft,
    draft_shift,
    pick,
    pick_other,
)

_TRIES_A_MOVE = 30  # in the team's count
_ROUND = 30_000  # tries: some hundredths of a second
_CUTS, _MOST_TRIES = 12, 60  # a cooling cuts the plan so often at least; and after so many tries for each task
_SHORTEST, _LONGEST = 15, 300  # a sheet's bookings for each machine
_SHIFTS = 0.15  # the share of tries that change only times
_UNSCREENED = 0.03  # the share that are timed though their setups alone cost too much: they may save more
_ON_TIME = 0.9  # the share that may make nothing later than both its due date and its present end


class Climate(NamedTuple):
    heat: float
    setup_weight: float = 1.0  # of their costs


class _Worker:
    def __init__(self, rng: np.random.Generator) -> None:
        self._random, self._segments, self._drafts = seeded(rng), records(Segment, 3), new_drafts()

    def work(self, shop: Shop, sheets: list[Sheet], heat: float, tries: int) -> float:
        return sum(_anneal(shop, sheet, self._segments, self._drafts, self._random, heat, tries) for sheet in sheets)

    def price(self, shop: Shop, sheets: list[Sheet]) -> float:
        """Their cost, but for a constant."""
        return self.work(shop, sheets, 0.0, 0)


def cool_timetable(
    walk: Walk, team: Team, progress: Callable[[], float], climate: Callable[[float], Climate]
) -> Generator[None, None, Walk]:
    """Until the `progress` is 1, in a climate that depends on it. Yields after each round, and gives the last plan."""
    shop, timetable, size = walk.shop, Timetable(walk), len(walk.shop.tasks)
    depth = size / (len(shop.machines) - 1)
    workers = [_Worker(team.rng) for _ in range(int(np.clip(depth // _SHORTEST, 1, team.workers)))]
    pieces = len(workers) * int(np.ceil(depth / (_LONGEST * len(workers))))
    tries, rounds = max(_ROUND * pieces // size, 1), 1
    constant = walk.cost - workers[0].price(shop, timetable.cut(np.zeros(0)))
    while (began := progress()) < 1:
        heat, setup_weight = climate(began)
        weighted = shop._replace(setup_cost=setup_weight * shop.setup_cost)
        sheets = timetable.cut((np.arange(pieces) + team.rng.random()) / pieces)
        jobs = [[sheets[0], sheets[-1]], *([sheet] for sheet in sheets[1:-1])]
        for first in range(0, pieces, len(workers)):
            for _ in range(rounds):
                own = zip(workers, jobs[first : first + len(workers)], strict=True)
                team.run_all([partial(worker.work, weighted, job, heat, tries) for worker, job in own])
                team.moves += 1 + tries * size * len(workers) // (pieces * _TRIES_A_MOVE)
                yield
        timetable.join(sheets)
        if (cost := constant + workers[0].price(shop, sheets)) < team.cost:
            team.note_timed(cost, timetable.choices(), timetable.wall_ends())
        rounds = int(np.clip(rounds / (_CUTS * max(progress() - began, 1e-9)), 1, 1 + _MOST_TRIES // tries))
    last = Walk(shop, timetable.choices(), team.rng)
    return last if last.cost < MISSES else walk  # the two timings may round differently at a deadline


@kernel
def _anneal(
    shop: Shop, sheet: Sheet, segments: Records[Segment], drafts: Drafts, random: RandomState, heat: float, tries: int
) -> float:
    """So many tries for each booking. Returns their cost."""
    total = 0.0
    for machine in range(len(sheet.lanes)):
        for at in range(sheet.lanes[machine].first + 1, sheet.lanes[machine].last + 1):
            if sheet.bookings[at].task != NONE:
                price(shop, sheet, sheet.bookings[at - 1], sheet.bookings[at])
                total += sheet.bookings[at].cost
    for turn in range(tries * len(sheet.lanes)):
        machine = turn % len(sheet.lanes)
        lane = sheet.lanes[machine]
        for _ in range(lane.last - lane.first - 1):
            if lane.last - lane.first > 1:
                pick(sheet, segments[ONE], machine, random)
                total += _try(shop, sheet, segments, drafts, random, heat)
    return total


@inline
def _try(
    shop: Shop, sheet: Sheet, segments: Records[Segment], drafts: Drafts, random: RandomState, heat: float
) -> float:
    """A move of the first segment. Returns the change in cost, which is 0 if the move is not made."""
    way, is_shift, sides, setups = 1 if uniform(random) < 0.5 else -1, uniform(random) < _SHIFTS, 1, 0.0
    if is_shift:
        if not draft_shift(sheet, segments[ONE], drafts, way * shop.length * np.exp(4 * uniform(random) - 2)):
            return 0.0
    else:
        sides = pick_other(shop, sheet, segments, random)
        setups = change_in_setups(shop, sheet, segments, sides) if sides else np.inf
        if setups == np.inf:
            return 0.0
    limit = -heat * np.log(uniform(random))
    if setups > limit and uniform(random) > _UNSCREENED:
        return 0.0
    change, stays_on_time = 0.0, uniform(random) < _ON_TIME
    for side in range(sides):
        if not (is_shift or draft(shop, sheet, segments, drafts, sides, side, way)):
            return 0.0
        if not settle(shop, sheet, drafts, side, way, stays_on_time):
            return 0.0
    for side in range(sides):
        change += change_in_cost(shop, sheet, drafts, side)
    return change if change <= limit and book(shop, sheet, drafts, sides) else 0.0
