"""Searches a long plan a window at a time, with a window for each worker.

The windows sweep the plan again and again, while the temperature falls from sweep to sweep. That cools the whole plan,
yet a move costs no more than it would in a small shop.
"""

from collections.abc import Callable, Generator, Iterator
from itertools import pairwise

import numpy as np

from duewise.model.arrays import Floats
from duewise.sequencing.shop.annealing import Walk
from duewise.sequencing.shop.data import Shop
from duewise.sequencing.shop.long.window import Window
from duewise.sequencing.shop.team import Cooling, Team

_DEPTH, _SMALLEST = 25, 180  # the most tasks in a window: for each machine, but no fewer in all
_VISIT = 10  # moves for each of them
_LEAST_VISIT = 0.7  # and for each task of the whole plan, which is timed after each visit
_NARROW, _POLISH_VISIT, _POLISH_HOT = 10, 40, 0.25  # for `polish`: as `_DEPTH` and `_VISIT`, and in the team's unit
_CUT_NOISE = 0.5  # at 1, a cut's chance would be inverse to the arcs that cross it; below, lulls count for more
_ROOMY = 50  # typical durations: limits that are all so far off need not be traced
_TOLERATED = 3.0  # temperatures, by which the whole plan may fare worse than a window foresaw


def window_size(shop: Shop) -> int:
    return max(_DEPTH * (len(shop.machines) - 1), _SMALLEST)


def narrow_size(shop: Shop) -> int:
    return max(_NARROW * (len(shop.machines) - 1), 30)


def sweep(walk: Walk, team: Team, progress: Callable[[], float], heat: Callable[[float], float]) -> Iterator[None]:
    """Until the `progress` is 1, with a `heat` that depends on it. Yields after each round."""
    for spans in _spans(walk, team, window_size(walk.shop)):
        if (done := progress()) >= 1:
            return
        moves = max(_VISIT * max(end - first for first, end in spans), _LEAST_VISIT * len(walk.shop.tasks))
        walk = yield from _visit(walk, spans, team, moves, heat(done))


def polish(shop: Shop, team: Team) -> Iterator[None]:
    """With the exact timing: cools one narrow window after another from hot, and keeps only gains."""
    assert team.best is not None
    walk, size = Walk(shop, team.best, team.rng, is_exact=True), narrow_size(shop)
    for spans in _spans(walk, team, size):
        if team.left <= 0:
            return
        if team.cost < walk.cost - 1e-9 * abs(walk.cost):  # another search's plan has arrived
            walk = Walk(shop, team.best, team.rng, is_exact=True)
        hot = _POLISH_HOT * team.temperature_unit(shop) * 4 ** team.rng.random()
        walk = yield from _visit(walk, spans, team, max(_POLISH_VISIT * size, len(shop.tasks)), hot, hot / 5)


def _spans(walk: Walk, team: Team, size: int) -> Iterator[list[tuple[int, int]]]:
    """For ever: a range of positions for each worker, as far apart as can be.

    Each sweep cuts in new places; but above all where few orders are under way, as in a lull.
    """
    first, end = int(walk.plan.counts.first_free), int(walk.plan.counts.free_end)
    size = min(size, (end - first) // team.workers + 3)
    ends = (
        np.bincount(walk.plan.position[walk.shop.arcs[side]] + 1, minlength=end + 1)[: end + 1]
        for side in ("before", "after")
    )
    crossing = np.log(np.cumsum(np.subtract(*ends)) + 0.1)
    while True:
        score, cuts = crossing - team.rng.gumbel(0, _CUT_NOISE, len(crossing)), [first]
        while cuts[-1] + size < end:
            nearest = cuts[-1] + (size // 2 if len(cuts) > 1 else size // 4) + 1
            cuts.append(nearest + int(np.argmin(score[nearest : cuts[-1] + size + 1])))
        spans = list(pairwise([*cuts, end]))
        rounds = -(-len(spans) // team.workers)
        yield from (spans[at::rounds] for at in range(rounds))


def _visit(
    walk: Walk, spans: list[tuple[int, int]], team: Team, moves: float, hot: float, cold: float | None = None
) -> Generator[None, None, Walk]:
    """A window that is cooled hands back its best plan. One that stays hot hands back its last, even if worse."""
    shop, limits = walk.shop, _limits(walk, team)
    windows = [Window(walk, first, end, limits) for first, end in spans]
    walks = [team.new_walk(window.shop, window.choices, team.rng, walk.is_exact) for window in windows]
    before, moves = [own.cost for own in walks], min(moves, max(team.left, 0) / len(spans) + 1)
    yield from team.finish([Cooling(own, moves, hot, cold) for own in walks])
    choices = walk.choices
    for window, own, cost in zip(windows, walks, before, strict=True):
        if cold is None or own.heat.best < cost:
            joined = window.put_back(choices, own.choices if cold is None else own.best)
            trial = Walk(shop, joined, team.rng, walk.is_exact)
            if trial.cost - walk.cost <= (max(own.cost - cost, 0.0) + _TOLERATED * hot if cold is None else 0.0):
                walk, choices = trial, joined
    team.note(walk)
    team.note_arrivals(shop, walk.is_exact)
    return walk


def _limits(walk: Walk, team: Team) -> Floats:
    """The latest end of each task that deadlines and pins allow."""
    shop = walk.shop
    modes, steps = shop.modes.copy(), walk.plan.steps
    if (room := (modes["latest"][steps["mode"]] - steps["end"])[~shop.tasks["fixed"]].min()) > _ROOMY * shop.length:
        return np.minimum(steps["end"] + room, modes["latest"][steps["mode"]])
    modes["best_until"], choices = modes["latest"], walk.choices
    choices.rule[:] = 0
    return Walk(shop._replace(modes=modes), choices, team.rng).plan.pressures["safe_end"]
