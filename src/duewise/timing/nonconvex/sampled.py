"""Timing for curved costs that are not convex: a dynamic programme over a grid of idle times.

It prices every order at every grid point in its range, takes the cheapest path by `cell_paths.py`, and then refines
that path on finer grids nearby. Time and memory are linear in the number of points, which has a fixed limit.
"""

from typing import NamedTuple

import numpy as np

from duewise.model.allowed_ends import nearest_allowed
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.callables import PerOrderCost
from duewise.model.costs.due_date import DueDateCost
from duewise.model.costs.pieces import offsets
from duewise.timing.chain import Chain
from duewise.timing.convex.curves import HUGE
from duewise.timing.frame import Frame, falls_for_ever
from duewise.timing.nonconvex.allowed_chain import pushed_later, settled_waits
from duewise.timing.nonconvex.cell_paths import Cells, cheapest_cells

_MOST_POINTS = 8_000_000
_PLENTY = 2048  # points per order, where the data do not ask for more
_BATCH = 1 << 16


class GridTiming(NamedTuple):
    x: Floats
    step: float  # no timing whose idle times are multiples of this is better
    exact: bool


def time_on_grid(frame: Frame, chain: Chain) -> GridTiming:
    high = np.minimum(chain.high, settled_waits(frame, chain, _horizon(frame, chain)))
    extent, size = float((high - chain.low).sum()), len(high)
    budget = max(_MOST_POINTS // (8 if isinstance(frame.cost, PerOrderCost) else 1), 16 * size)
    vertex = frame.lattice is not None and frame.cost.concave_between_landmarks()
    stated = frame.asked_step is not None or frame.calendar is not None
    if frame.lattice is not None and (
        frame.calendar is not None or (vertex and (not stated or frame.breaks is not None))
    ):
        finest = frame.lattice
    else:
        finest = frame.asked_step or (frame.lattice or 1.0)
    step = finest
    if not (stated or vertex):
        finest = 4 * frame.slack
        while step > finest and 0 < extent / step < min(_PLENTY * size, budget / 2):
            step /= 2
    while extent / step > budget:
        step *= 2
    timing = _best_on(frame, chain, chain.low, high, step)
    # Finer grids round that timing can only improve it.
    x, finer = timing, step
    while finer > finest * (1 + 1e-9):
        low, finer = np.maximum(x - 2 * finer, chain.low), max(finer / 8, finest)
        refined = _best_on(frame, chain, low, np.minimum(low + 32 * finer, high), finer)
        x = refined if frame.breaks is None else _cheaper(frame, chain, x, refined)
    on_lattice = frame.lattice is not None and abs(frame.lattice / step - round(frame.lattice / step)) < 1e-9
    return GridTiming(x, step, (extent == 0 and bool((high == chain.high).all())) or (vertex and on_lattice))


def _best_on(frame: Frame, chain: Chain, low: Floats, high: Floats, step: float) -> Floats:
    """The best allowed timing on a grid.

    A narrow range of allowed ends can fall between grid points, so a forbidden point first stands for an allowed one
    less than a step later. Where that pushes other orders on, the allowed points alone may do better.
    """
    x = _cheapest_points(frame, chain, low, high, step, 0.999 * step)
    if frame.breaks is None:
        return x
    allowed = _allowed(frame, chain, x)
    if (allowed - x < step).all():
        return allowed
    return _cheaper(frame, chain, allowed, _allowed(frame, chain, _cheapest_points(frame, chain, low, high, step, 0.0)))


def _allowed(frame: Frame, chain: Chain, x: Floats) -> Floats:
    return np.minimum(pushed_later(frame.breaks, chain, x), chain.high)


def _cheaper(frame: Frame, chain: Chain, one: Floats, other: Floats) -> Floats:
    return min(one, other, key=lambda x: float(_cost(frame, chain, x, np.arange(len(x))).sum()))


def _cheapest_points(frame: Frame, chain: Chain, low: Floats, high: Floats, step: float, leeway: float) -> Floats:
    """Grid points outside an order's bounds stand for the bound itself, so bounds need not lie on the grid."""
    lowest = np.floor(low / step).astype(np.int64)
    cells = Cells(offsets(np.ceil(high / step).astype(np.int64) - lowest + 1), lowest)
    cost = np.empty(cells.first[-1])
    for first in range(0, len(cost), _BATCH):
        cell = np.arange(first, min(first + _BATCH, len(cost)))
        at = np.searchsorted(cells.first, cell, side="right") - 1
        x = _clipped(chain, at, (lowest[at] + cell - cells.first[at]) * step)
        if frame.breaks is None:
            cost[cell] = _cost(frame, chain, x, at)
        else:
            end = chain.base[at] + x
            delay = nearest_allowed(frame.breaks, chain.sequence[at], end, True) - end
            cost[cell] = np.where(delay > leeway, np.inf, _cost(frame, chain, _clipped(chain, at, x + delay), at))
    return _clipped(chain, np.arange(len(low)), cheapest_cells(cells, cost).astype(np.float64) * step)


def _clipped(chain: Chain, at: Ints, x: Floats) -> Floats:
    return np.clip(x, chain.low[at], chain.high[at])


def _cost(frame: Frame, chain: Chain, x: Floats, at: Ints) -> Floats:
    return np.minimum(frame.cost_at(chain.base[at] + x, chain.sequence[at]), HUGE) + chain.tilt[at] * x


def _horizon(frame: Frame, chain: Chain) -> float:
    """An x beyond which no cost falls."""
    due_from = frame.cost.window(len(frame))[0][chain.sequence]
    if frame.calendar is not None:
        due_from = frame.calendar.worked(due_from) + frame.step
    known = float(np.fmax.reduce(np.minimum(due_from - chain.base, chain.high), initial=chain.low[-1]))
    if isinstance(frame.cost, DueDateCost):
        return known
    return sampled_horizon(frame, chain, max(known, chain.base[-1] - frame.start))


def sampled_horizon(frame: Frame, chain: Chain, scale: float) -> float:
    """The same for costs of unknown shape, judged from samples up to four billion times `scale` away."""
    if frame.calendar is None and chain.high.max() < np.inf:
        return float(chain.high.max())
    scale, size = scale or 1.0, len(chain.sequence)
    x = np.append(0.0, scale * 2.0 ** np.arange(-4, 32, 1 / 8))
    plain = chain._replace(tilt=np.zeros(size))
    farthest, drift = 0.0, np.zeros(size)
    for first in range(0, len(drift), 256):
        at = np.repeat(np.arange(first, min(first + 256, len(drift))), len(x))
        tried = _clipped(chain, at, np.resize(x, len(at)))
        cost = _cost(frame, plain, tried, at).reshape(-1, len(x))
        least = cost.min(axis=1, keepdims=True)
        falls = np.c_[np.ones(len(cost), bool), np.diff(cost) < 0]
        # Go as far as a cost still falls. One that repeats falls for ever: there, stop at a nearly best sample.
        nearly_best = (cost <= least + 0.02 * (cost[:, :1] - least)).argmax(axis=1)
        good = np.where(falls[:, -64:].any(axis=1), nearly_best, len(x) - 1 - falls[:, ::-1].argmax(axis=1))
        farthest = max(farthest, tried.reshape(cost.shape)[np.arange(len(cost)), good].max())
        steady = (np.diff(cost[:, -32:]) < 0).all(axis=1) | (np.diff(cost[:, -32:]) > 0).all(axis=1)
        drift[first : first + 256] = steady * (cost[:, -1] - cost[:, -2])
    gain = -np.cumsum((drift + chain.tilt * (x[-1] - x[-2]) * (chain.high == np.inf))[::-1])[::-1]
    if (gain > 0).any():
        falls_for_ever(frame, chain.sequence[np.argmax(gain)])
    return 2 * max(farthest, scale)
