"""Searches a long plan in coolings that grow, so that stopping early loses little."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from duewise.sequencing.shop.annealing import Walk, temperature
from duewise.sequencing.shop.data import Shop
from duewise.sequencing.shop.long.sweeps import sweep
from duewise.sequencing.shop.team import Team
from duewise.sequencing.shop.timetable.annealing import cool_timetables

# Cools the team's best plan, given about how many moves each task gets, until a progress is 1.
Cool = Callable[[Shop, Team, float, Callable[[], float]], Iterator[None]]

AMPLE = 3000  # moves for each task; a cooling by windows that has fewer starts cooler
_FIRST = 10  # moves for each task in the first cooling, which gives a fair plan soon
_GROWTH = 8.0  # from one cooling to the next; the last takes all the moves that are left
_HOT, _COLD = 0.3, 0.025  # of the windows, in the team's unit
# A timetable cools slowly through the range in which runs still change, then faster, and at last only takes gains.
_PROGRESS, _HEAT = (0.0, 0.78, 0.97, 1.0), (3.2, 1.1, 0.12, 0.005)


def cool_long_plan(shop: Shop, team: Team, cool: Cool, share: float = 1.0, most: float = np.inf) -> Iterator[None]:
    """Improves the team's best plan, with a share of the moves that are left but `most` at most."""
    last, until, size = team.moves + most, team.spent + share * (1 - team.spent), len(shop.tasks)
    for cycle in count():
        team.note_arrivals(shop)
        moves = _FIRST * size * _GROWTH**cycle
        left = min(team.left * (until - team.spent) / max(1 - team.spent, 1e-9), last - team.moves)
        if left <= _GROWTH * moves:
            yield from cool(shop, team, max(left, 1) / size, team.progress(until, last - team.moves))
            return
        yield from cool(shop, team, moves / size, team.progress(until, moves))


def as_timetable(shop: Shop, team: Team, moves: float, progress: Callable[[], float]) -> Iterator[None]:
    return cool_timetables(shop, team, progress, lambda done: np.exp(np.interp(done, _PROGRESS, np.log(_HEAT))))


def by_windows(shop: Shop, team: Team, moves: float, progress: Callable[[], float]) -> Iterator[None]:
    assert team.best is not None
    unit, hot = team.temperature_unit(shop), _HOT * min(moves / AMPLE, 1.0) ** 0.5
    hot, cold = unit * hot, unit * min(_COLD, hot / 2)
    return sweep(Walk(shop, team.best, team.rng), team, progress, lambda done: temperature(hot, cold, done))
