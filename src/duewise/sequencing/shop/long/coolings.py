"""Searches a long plan in coolings that grow, so that stopping early loses little.

A cooling that has less time than went into a plan would only melt it. So if the input's plan is better than the
dispatch rules', coolings skip their hot part, until one of them shows that it was not so good after all.
"""

from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from duewise.sequencing.shop.annealing import Walk, temperature
from duewise.sequencing.shop.data import Shop
from duewise.sequencing.shop.long.sweeps import sweep
from duewise.sequencing.shop.team import Team
from duewise.sequencing.shop.timetable.annealing import cool_timetables

AMPLE = 3000  # moves for each task; a cooling by windows that has fewer starts cooler
_FIRST = 10  # moves for each task in the first cooling, which gives a fair plan soon
_REPEATED = 500  # and for each worker, in the coolings of a short plan
_GROWTH = 8.0  # from one cooling to the next; the last takes all the moves that are left
_SKIP, _POOR = 0.75, 0.1  # the hot part's share of a cooling; a plan was not good if one saves this share of its cost
_HOT, _COLD = 0.3, 0.025  # of the windows, in the team's unit
# A timetable cools slowly through the range in which runs still change, then faster, and at last only takes gains.
_PROGRESS, _HEAT = (0.0, 0.78, 0.97, 1.0), (3.2, 1.1, 0.12, 0.005)


class _Course(NamedTuple):
    moves: float  # about, for each task
    progress: Callable[[], float]
    skipped: float  # the share of the range of temperatures

    def stage(self, done: float) -> float:
        return self.skipped + (1 - self.skipped) * done


def cool_long_plan(shop: Shop, team: Team, is_good: bool, share: float = 1.0, most: float = np.inf) -> Iterator[None]:
    """Improves the team's best plan, with a share of the moves that are left but `most` at most."""
    last, until, size = team.moves + most, team.spent + share * (1 - team.spent), len(shop.tasks)
    cool, skipped = _as_timetable if team.new_walk is Walk else _by_windows, _SKIP * is_good
    for cycle in count():
        team.note_arrivals(shop)
        moves, cost = _FIRST * size * _GROWTH**cycle, team.cost
        left = min(team.left * (until - team.spent) / max(1 - team.spent, 1e-9), last - team.moves)
        if left <= _GROWTH * moves:
            yield from cool(shop, team, _Course(max(left, 1) / size, team.progress(until, last - team.moves), skipped))
            return
        yield from cool(shop, team, _Course(moves / size, team.progress(until, moves), skipped))
        if cost - team.cost > _POOR * abs(cost):
            skipped = 0.0


def cool_again_and_again(shop: Shop, team: Team) -> Iterator[None]:
    """For a short plan, whose coolings end far apart however long they take: the best of many."""
    moves = float(_FIRST * len(shop.tasks))
    while team.left > 0:
        team.note_arrivals(shop)
        moves = min(_GROWTH * moves, _REPEATED * len(shop.tasks) * team.workers)
        yield from _as_timetable(shop, team, _Course(moves / len(shop.tasks), team.progress(1.0, moves), 0.0))


def _as_timetable(shop: Shop, team: Team, course: _Course) -> Iterator[None]:
    def heat(done: float) -> float:
        return float(np.exp(np.interp(course.stage(done), _PROGRESS, np.log(_HEAT))))

    return cool_timetables(shop, team, course.progress, heat)


def _by_windows(shop: Shop, team: Team, course: _Course) -> Iterator[None]:
    assert team.best is not None
    unit, hot = team.temperature_unit(shop), _HOT * min(course.moves / AMPLE, 1.0) ** 0.5
    hot, cold, walk = unit * hot, unit * min(_COLD, hot / 2), Walk(shop, team.best, team.rng)
    return sweep(walk, team, course.progress, lambda done: temperature(hot, cold, course.stage(done)))
