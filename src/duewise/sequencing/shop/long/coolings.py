"""Searches a long plan in coolings that grow, so that stopping early loses little.

Two searches take turns as the temperature falls. A timetable forms the runs of each setup family, but lets orders
drift apart. Windows draw each order together again, but hardly ever change a run. A cold timetable ends the cooling,
since the windows' quick timing leaves the times some way from their best.
"""

from collections.abc import Callable, Iterator
from itertools import count
from typing import TypeVar

import numpy as np

from duewise.sequencing.shop.annealing import Walk, temperature
from duewise.sequencing.shop.data import Shop
from duewise.sequencing.shop.long.sweeps import sweep
from duewise.sequencing.shop.team import Team
from duewise.sequencing.shop.timetable.annealing import Climate, cool_timetable

Setting = TypeVar("Setting")
AMPLE = 3000  # moves for each task; a cooling that has fewer starts cooler
_FIRST = 20  # moves for each task in the first cooling, which gives a fair plan soon
_GROWTH = 8.0  # from one cooling to the next; the last takes all the moves that are left
_HOT, _COLD = 0.3, 0.025  # of the windows, in the team's unit
_TURN, _MOST_TURNS = 30, 12  # moves for each task in a turn of both searches, at the least
_BATCHING, _SETTLING = 0.55, 0.07  # the timetable's share of each turn, and the share of the cooling that it has last
_FLUID = 0.09  # in mean setup costs: a temperature at which runs still change
_LIGHTEST = 0.3  # setups count for this share of their cost at first. More heat instead would scatter the orders
_SETTLES, _SETTLED = 0.4, 0.04  # as shares of the windows' cold
_COOLER = 0.5  # where lateness matters more than setups, the timetable has this share of the windows' temperature


def cool_long_plan(shop: Shop, team: Team, share: float = 1.0, most: float = np.inf) -> Iterator[None]:
    """Improves the team's best plan, with a share of the moves that are left but `most` at most."""
    last, until = team.moves + most, team.spent + share * (1 - team.spent)
    for cycle in count():
        moves = _FIRST * len(shop.tasks) * _GROWTH**cycle
        left = min(team.left * (until - team.spent) / max(1 - team.spent, 1e-9), last - team.moves)
        if left <= _GROWTH * moves:
            yield from _Cooling(shop, team, left).run(team.progress(until, last - team.moves))
            return
        yield from _Cooling(shop, team, moves).run(team.progress(until, moves))


class _Cooling:
    def __init__(self, shop: Shop, team: Team, moves: float) -> None:
        self._shop, self._team, each = shop, team, max(moves, 1) / len(shop.tasks)
        self._turns = int(np.clip(each // _TURN, 1, _MOST_TURNS))
        assert team.best is not None
        self._first = Walk(shop, team.best, team.rng)
        unit = team.temperature_unit(shop, float(self._first.plan.steps["setup_cost"].sum()))
        hot = _HOT * min(each / AMPLE, 1.0) ** 0.5
        self._hot, self._cold = unit * hot, unit * min(_COLD, hot / 2)
        self._fluid = _FLUID * shop.setup_cost.sum() / max(np.count_nonzero(shop.setup_cost), 1)

    def run(self, progress: Callable[[], float]) -> Iterator[None]:
        shop, team, walk = self._shop, self._team, self._first
        settling = _SETTLING * shop.pulls
        batching = _BATCHING * bool(shop.setup_cost.any())
        for turn in range(self._turns):
            first, middle, last = ((turn + part) / self._turns for part in (0, batching, 1))
            if batching:
                own = _stage(progress, first * (1 - settling), middle * (1 - settling))
                walk = yield from cool_timetable(walk, team, own, _spread(self._batching, first, last))
            own = _stage(progress, middle * (1 - settling), last * (1 - settling))
            walk = yield from sweep(walk, team, own, _spread(self._refitting, first, last))
        if settling:
            yield from cool_timetable(walk, team, _stage(progress, 1 - settling, 1), self._settling)

    def _refitting(self, done: float) -> float:
        return temperature(self._hot, self._cold, done)

    def _batching(self, done: float) -> Climate:
        return Climate(max(self._fluid, _COOLER * self._refitting(done)), _LIGHTEST ** (1 - done))

    def _settling(self, done: float) -> Climate:
        return Climate(self._cold * _SETTLES * (_SETTLED / _SETTLES) ** done)


def _stage(progress: Callable[[], float], first: float, last: float) -> Callable[[], float]:
    """The progress of a part, from 0 to 1."""
    return lambda: min(max((progress() - first) / (last - first), 0.0), 1.0)


def _spread(setting: Callable[[float], Setting], first: float, last: float) -> Callable[[float], Setting]:
    """A setting by the progress of a part, from one by that of the whole."""
    return lambda done: setting(first + done * (last - first))
