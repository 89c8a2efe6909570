"""The lower and upper bound of a proof in the grid's whole units, passed on to the incumbent in the frame's.

Every comparison allows for the rounding in a path's sum, so a bound is never too high.
"""

import math
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.proof.grid.time_indexed import MAX_COST, Grid, Scale
from duewise.sequencing.incumbent import PROOF_TOLERANCE, Incumbent


class Path(NamedTuple):
    """A cheapest path of a relaxation, in which an order may appear any number of times."""

    visits: Ints  # how often each order appears
    tick: Ints  # where each order last appeared, on this path or an earlier one


class Bounds:
    """The grid has no plan below `lower`, and none at `cutoff` or above is of any interest."""

    def __init__(self, incumbent: Incumbent, scale: Scale, size: int, waits: int) -> None:
        """The incumbent has `size` orders, and a path pays for at most so many `waits`."""
        orders = len(scale.orders)
        self._incumbent, self._scale, self._size = incumbent, scale, size
        self._best_path = math.floor(min(scale.costliest_plan * (1 + 1e-9) + 2, MAX_COST))
        self._could_be_impossible = self._best_path < MAX_COST
        # Each addition along a path may round.
        self._rounding = 2.0**-51 * (3 * orders + 8 + waits)
        self.path = Path(np.zeros(orders, np.int64), np.zeros(orders, np.int64))
        self.lower = 0.0
        self.work = 0
        self._hints_paths = True
        self._uncertainty = 0.0

    @classmethod
    def on_grid(cls, incumbent: Incumbent, grid: Grid, scale: Scale, size: int) -> "Bounds":
        return cls(incumbent, scale, size, len(grid.cost) * bool(grid.idle.any()))

    @property
    def cutoff(self) -> float:
        cost, scale = self._incumbent.cost, self._scale
        if cost == math.inf:
            return float(self._best_path)
        return float(math.ceil(min((cost - self._tolerance(cost) - scale.offset) / scale.unit, self._best_path)))

    @property
    def gap(self) -> float:
        """The share of the incumbent's excess cost that is not yet accounted for."""
        return 1 - self.lower / max(self.cutoff, 1.0)

    def reached(self, ceiling: float = math.inf) -> bool:
        """Whether no plan of interest is left below `ceiling`, as far as rounding lets anyone tell."""
        return self.lower + self._uncertainty >= min(ceiling, self.cutoff)

    def limit(self, multipliers: Floats, ceiling: float) -> float:
        """No plan that costs less than `ceiling` has a path whose cost, less its orders' multipliers, exceeds this."""
        return min(ceiling, self.cutoff) - 1 - float(multipliers.sum()) + self._margin(multipliers)

    def note_relaxed(self, value: float, multipliers: Floats, ceiling: float) -> None:
        """Take the value of a relaxation that holds all the plans of interest below `ceiling`."""
        margin = self._margin(multipliers)
        self._uncertainty = float(np.floor(2 * margin))
        self.raise_bound(min(float(np.ceil(value - margin)), ceiling))

    def note_plan(self, value: float) -> None:
        """The latest path makes each order once, and costs `value`."""
        self._best_path = min(self._best_path, round(value))
        self._could_be_impossible = False
        self.offer_path()

    def offer_path(self) -> None:
        """Offer the orders in the sequence in which the paths have them."""
        if len(self.path.tick) == self._size:
            self._incumbent.offer(self._sequence())

    def hint_path(self) -> None:
        """Leave that sequence for a search to start from."""
        if len(self.path.tick) == self._size and self._hints_paths:
            self._incumbent.hint = self._sequence()

    def offer_start(self, first: Ints) -> None:
        """Offer the plan that begins with these orders of the grid. Such plans make better hints than paths do."""
        if len(self.path.tick) == self._size:
            begun, rest = self._scale.orders[first], self._incumbent.best[1]
            rest = self._sequence() if rest is None else rest
            sequence = np.append(begun, rest[~np.isin(rest, begun)])
            self._incumbent.offer(sequence)
            self._incumbent.hint, self._hints_paths = sequence, len(first) < self._size

    def _sequence(self) -> Ints:
        return self._scale.orders[np.argsort(self.path.tick, kind="stable")]

    def raise_bound(self, bound: float) -> None:
        incumbent, scale = self._incumbent, self._scale
        cost, cutoff = incumbent.cost, self.cutoff
        self.lower = max(self.lower, min(bound, cutoff))
        least = scale.offset + scale.unit * self.lower
        if cost == math.inf:
            incumbent.raise_bound(math.inf if self._could_be_impossible and self.lower >= self._best_path else least)
        else:
            incumbent.raise_bound(cost if least >= cost - self._tolerance(cost) else least)

    def _tolerance(self, cost: float) -> float:
        return 0.01 * self._scale.unit if self._scale.whole else PROOF_TOLERANCE / 2 * abs(cost)

    def _margin(self, multipliers: Floats) -> float:
        return self._rounding * (float(np.abs(multipliers).sum()) + self.cutoff)
