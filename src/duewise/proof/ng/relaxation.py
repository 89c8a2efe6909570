"""The ng-path relaxation of a grid: which orders each order remembers, and the cheapest path under those rules.

At first an order remembers only itself. Each cycle met on a cheapest path is then forbidden, by making the orders on it
neighbours of the one that repeats, so memory is spent only where it raises the bound. labelling.py finds the paths.

Reference: the dynamic ng-path relaxation of Roberti and Mingozzi, Transportation Science 48(3), 2014.
"""

from collections.abc import Generator

import numpy as np

from duewise.jit.records import empty_records, records
from duewise.model.arrays import Floats
from duewise.proof.bounds import Bounds
from duewise.proof.grid.time_indexed import Grid
from duewise.proof.ng.buckets import Buckets
from duewise.proof.ng.fronts import Fronts
from duewise.proof.ng.labelling import NONE, Label, Labelling, Order, Progress, label_ticks

_LONGEST_FRONT = 256
_SHORT_CYCLE = 3  # orders
_OVERHEAD = 200_000  # the work that one pass's Python is worth


class NgRelaxation:
    def __init__(self, grid: Grid, bounds: Bounds, most_labels: int) -> None:
        self._grid, self._bounds = grid, bounds
        orders, kinds = len(grid.length), len(grid.idle) - 1
        self._remembers = np.vstack([np.eye(orders, dtype=bool), np.arange(kinds)[:, None] == grid.kind])
        self._labels, self._detour_savings = empty_records(Label, most_labels), _detour_savings(grid)
        self._path: list[int] = []
        self.work, self.overflowed = 0, False  # of the latest pass

    def solve(
        self, multipliers: Floats, buckets: Buckets, tolerance: float = 0.0, beam: int = _LONGEST_FRONT + 1
    ) -> Generator[None, None, float]:
        """The Lagrangian value, with its path left in the bounds; or -inf if the labels run out.

        It is a bound only with no `tolerance` and no `beam` (see `Labelling`).
        """
        state = self._start(multipliers, buckets, tolerance, beam)
        while not label_ticks(self._grid, state):
            yield
        progress = state.progress[0]
        self.work = int(progress.work) + 4 * len(buckets.table) + 4 * len(self._grid.cost) + _OVERHEAD
        self._bounds.work += self.work
        self.overflowed = bool(progress.overflowed)
        if self.overflowed:
            return -np.inf
        self._trace(progress.best_label)
        return float(progress.best_cost + multipliers.sum())

    def forbid_cycles(self) -> None:
        """Forbid the short cycles of the latest path, or else its shortest."""
        cycles, seen = [], dict[int, int]()
        for at, order in enumerate(self._path):
            if order in seen:
                cycles.append(self._path[seen[order] : at])
            seen[order] = at
        longest = max(_SHORT_CYCLE, min(map(len, cycles), default=0))
        for cycle in cycles:
            if len(cycle) <= longest:
                self._remembers[cycle, cycle[0]] = True
                self._remembers[len(self._grid.length) + self._grid.kind[cycle], cycle[0]] = True

    def _start(self, multipliers: Floats, buckets: Buckets, tolerance: float, beam: int) -> Labelling:
        grid = self._grid
        (ticks, orders), kinds = grid.cost.shape, len(grid.idle) - 1
        # Where an order costs more than it earns and saves, a path is better off without it.
        first, last = buckets.windows(multipliers + self._detour_savings)
        return Labelling(
            tolerance=float(tolerance),
            beam=beam,
            reach=int(max(grid.length.max(), grid.setup_time.max())) + 1,
            buckets=buckets,
            first_of_kind=np.searchsorted(grid.kind, np.arange(kinds + 1)),
            remembers=self._remembers,
            kept=np.zeros(orders + kinds, np.int64),
            orders=records(Order, orders, multiplier=multipliers, first_bucket=first, last_bucket=last, bucket=first),
            labels=self._labels,
            arriving=np.full(ticks, NONE, np.int32),
            waking=np.full(ticks, NONE, np.int32),
            fronts=Fronts.empty(2 * kinds, _LONGEST_FRONT),
            progress=records(Progress, 1, unused=NONE, free_bits=-1, best_label=NONE),
        )

    def _trace(self, label: int) -> None:
        path, (order, parent, tick) = self._bounds.path, (self._labels[name] for name in ("order", "parent", "tick"))
        path.visits[:], self._path = 0, []
        while label != NONE:
            if (made := int(order[label])) != NONE:
                self._path.append(made)
                path.visits[made] += 1
                path.tick[made] = tick[label]
            label = parent[label]


def _detour_savings(grid: Grid) -> Floats:
    """The most that each order can save in setups and waiting by coming between two others.

    It is infinite if the way through the order can be quicker than the setup that it replaces.
    """
    time, cost, savings = grid.setup_time, grid.setup_cost, np.empty(len(grid.length))
    for kind in np.unique(grid.kind):
        members, through = grid.kind == kind, cost[:, kind, None] + cost[kind]
        possible, length = (through < np.inf) & (cost < np.inf), grid.length[members]
        longer = (time[:, kind, None] + time[kind] - time)[possible]
        saved = (cost[possible] - through[possible] + grid.idle[0] * longer).max(initial=0.0)
        savings[members] = np.where(length + longer.min(initial=0) >= 0, saved + grid.idle[0] * length, np.inf)
    return savings
