"""Searches a long plan a window at a time, with a window for each worker.

The windows sweep the plan again and again, while the temperature falls from sweep to sweep. That cools the whole plan,
yet a move costs no more than it would in a small shop. Short coolings come first, so that stopping early loses little.
"""

from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from duewise.model.arrays import Floats
from duewise.sequencing.shop.annealing import Walk, temperature
from duewise.sequencing.shop.data import Shop
from duewise.sequencing.shop.team import Cooling, Team
from duewise.sequencing.shop.window import Window

_DEPTH, _SMALLEST = 20, 150  # tasks in a window: for each machine, and at the least
_VISIT = 10  # moves for each of them
_LEAST_VISIT = 0.7  # and for each task of the whole plan, which is timed after each visit
_HOT, _COLD = 0.3, 0.025  # in the team's unit
_AMPLE = 3000  # moves for each task; a cooling that has fewer starts cooler
_FIRST = 20  # moves for each task in the first cooling, which gives a fair plan soon
_GROWTH = 8.0  # from one cooling to the next; the last takes all the moves that are left
_TOLERATED = 3.0  # temperatures, by which the whole plan may fare worse than a window foresaw


def window_size(shop: Shop) -> int:
    return max(_DEPTH * (len(shop.machines) - 1), _SMALLEST)


def sweep(shop: Shop, team: Team, is_exact: bool) -> Iterator[None]:
    """Improves the team's best plan. Yields after each round."""
    size = len(shop.tasks)
    for cycle in count():
        assert team.best is not None
        walk, began = Walk(shop, team.best, team.rng, is_exact), team.moves
        most = _FIRST * size * _GROWTH**cycle
        most = most if _GROWTH * most < team.left else np.inf
        hot = _HOT * min(min(most, team.left) / (_AMPLE * size), 1.0) ** 0.5
        progress, unit = 0.0, team.temperature_unit(shop)
        for spans in _spans(walk, team):
            if team.left <= 0:
                return
            if progress >= 1:
                break
            while team.arrivals:
                team.note(Walk(shop, team.arrivals.pop(), team.rng, is_exact))
            walk = yield from _visit(walk, spans, team, unit * temperature(hot, min(_COLD, hot / 2), progress))
            team.note(walk)
            progress = (team.moves - began) / min(most, team.moves - began + max(team.left, 0))


def _spans(walk: Walk, team: Team) -> Iterator[list[tuple[int, int]]]:
    """For ever: a range of positions for each worker, as far apart as can be. Each sweep cuts in new places."""
    first, end = int(walk.plan.counts.first_free), int(walk.plan.counts.free_end)
    size = min(window_size(walk.shop), (end - first) // team.workers + 1)
    while True:
        inner = np.arange(first + team.rng.integers(size // 3, size + 1), end - size // 3, size).tolist()
        spans = list(zip([first, *inner], [*inner, end], strict=True))
        rounds = -(-len(spans) // team.workers)
        yield from (spans[at::rounds] for at in range(rounds))


def _visit(walk: Walk, spans: list[tuple[int, int]], team: Team, heat: float) -> Generator[None, None, Walk]:
    shop, limits = walk.shop, _limits(walk, team)
    windows = [Window(walk, first, end, limits) for first, end in spans]
    walks = [team.new_walk(window.shop, window.choices, team.rng, walk.is_exact) for window in windows]
    before = [own.cost for own in walks]
    moves = max(_VISIT * max(end - first for first, end in spans), _LEAST_VISIT * len(shop.tasks))
    moves = min(moves, team.left / len(spans) + 1)
    yield from team.finish([Cooling(own, moves, heat) for own in walks])
    choices = walk.choices
    for window, own, cost in zip(windows, walks, before, strict=True):
        joined = window.put_back(choices, own.choices)
        trial = Walk(shop, joined, team.rng, walk.is_exact)
        if trial.cost - walk.cost <= max(own.cost - cost, 0.0) + _TOLERATED * heat:
            walk, choices = trial, joined
    return walk


def _limits(walk: Walk, team: Team) -> Floats:
    """The latest end of each task that deadlines and pins allow."""
    shop = walk.shop
    modes = shop.modes.copy()
    if not (modes["latest"] < np.inf).any():
        return modes["latest"][walk.plan.steps["mode"]]
    modes["best_until"], choices = modes["latest"], walk.choices
    choices.rule[:] = 0
    return Walk(shop._replace(modes=modes), choices, team.rng).plan.pressures["safe_end"]
