"""A lower bound from prices on each machine's time (Baptiste, Flamini and Sourd, Computers & OR 35(3), 2008).

If work pays for the cells that it occupies, it may overlap, and each order can be planned alone: a dynamic programme
along its steps chooses their machines and ends. What all orders then cost, less the price of all cells, is a bound for
any prices of at least 0. The volume algorithm (Barahona and Anbil, Math. Programming 87, 2000) raises the prices where
the orders crowd. A pass takes time in proportion to the number of places.
"""

from collections.abc import Callable, Generator, Iterator
from itertools import pairwise

import numpy as np

from duewise.jit import kernel, unsigned
from duewise.model.arrays import Floats, Ints
from duewise.proof.effort import WORK_PER_STEP
from duewise.proof.jobs.cells import Cells, Forest

_PATIENCE = 20  # passes with no gain before the step shrinks
_TRIAL = 2e8  # the work before the pace is judged, since the first hundred passes may gain nothing
_WORTHWHILE = 0.02  # of the gap
_OVERHEAD = 20_000  # the work that one pass's Python is worth


class PricedOrders:
    def __init__(self, forest: Forest, cells: Cells, cell_count: int) -> None:
        self._forest, self._cells, self._cell_count = forest, cells, cell_count
        self._before, self._best = np.empty(cells.ticks[-1]), np.empty(cells.ticks[-1], np.int64)
        self._scratch, self._chosen = np.empty(np.diff(cells.ticks).max()), np.empty(len(forest.order), np.int64)
        # Whole trees, about one step's work at a time.
        stops = np.flatnonzero(forest.parent[forest.order] < 0) + 1
        work = np.cumsum(np.diff(cells.first)[forest.order])[stops - 1] // (WORK_PER_STEP // 4)
        self._batches = list(pairwise([0, *stops[np.diff(work, append=-1) != 0].tolist()]))

    def bounds(self, known_cost: Callable[[], float], known_bound: float, budget: float) -> Iterator[float]:
        """The best bound so far, every few milliseconds. It is infinite if some order has no place.

        Gives up once its pace shows that the whole budget would hardly improve on `known_bound`.
        """
        prices, step, failures = np.zeros(self._cell_count), 0.1, 0
        best, crowding = yield from self._evaluate(prices, -np.inf)
        unpriced, work = best, len(self._cells.cost) + len(self._before) + 4 * len(prices) + _OVERHEAD
        for passes in range(int(budget / work)):
            yield best
            if best == np.inf:
                return
            direction = np.where(prices > 0, crowding, np.maximum(crowding, 0.0))
            norm, gap = float(direction @ direction), known_cost() - best
            if norm == 0 or gap <= 0 or step < 1e-5:
                break
            if passes * work > _TRIAL and gap < np.inf:
                hope = unpriced + (best - unpriced) * budget / (passes * work)
                if hope - known_bound < _WORTHWHILE * (best + gap - known_bound):
                    break
            gap = gap if gap < np.inf else 1 + abs(best)
            trial = np.maximum(prices + step * gap / norm * direction, 0.0)
            value, excess = yield from self._evaluate(trial, best)
            if value > best:
                step = min(1.1 * step, 2.0) if excess @ direction >= 0 else step
                best, prices, failures = value, trial, 0
            elif (failures := failures + 1) == _PATIENCE:
                step, failures = 0.66 * step, 0
            crowding += max(0.01, min(0.1, step)) * (excess - crowding)
        yield best

    def _evaluate(self, prices: Floats, best: float) -> Generator[float, None, tuple[float, Floats]]:
        """The bound at these prices, and by how much each cell is overbooked."""
        paid, arrivals, total = np.append(0.0, np.cumsum(prices)), np.zeros(len(prices) + 1), 0.0
        for at, (first, stop) in enumerate(self._batches):
            if at:
                yield best
            tables = self._before, self._best, self._scratch, self._chosen
            total += _plan_alone(
                self._forest.order[first:stop], self._forest.parent, self._cells, paid, *tables, arrivals
            )
        rounding = 1e-15 * len(self._chosen) * paid[-1]
        return total - float(paid[-1]) - rounding, np.cumsum(arrivals[:-1]) - 1


@kernel
def _plan_alone(
    tasks: Ints,
    parents: Ints,
    cells: Cells,
    paid: Floats,
    before: Floats,
    best: Ints,
    least: Floats,
    chosen: Ints,
    arrivals: Floats,
) -> float:
    """The least cost of these trees. `arrivals` counts where their work enters and leaves the machines' cells.

    By task and tick, `before` is the least cost of all that comes before it if it starts then, and `best` is its own
    best place if its parent does.
    """
    total = 0.0
    for task in tasks:
        for tick in range(cells.ticks[task], cells.ticks[task + 1]):
            before[unsigned(tick)] = 0.0
    for task in tasks:
        own, count = cells.ticks[task], cells.ticks[task + 1] - cells.ticks[task]
        for tick in range(count):
            least[unsigned(tick)] = np.inf
        for place in range(cells.first[task], cells.first[task + 1]):
            at = unsigned(place)
            cost = cells.cost[at] + before[unsigned(own + cells.start[at])]
            cost += paid[unsigned(cells.until[at])] - paid[unsigned(cells.since[at])]
            if cost < least[unsigned(cells.ready[at])]:
                least[unsigned(cells.ready[at])], best[unsigned(own + cells.ready[at])] = cost, place
        cheapest, cheapest_place = np.inf, cells.first[task]
        for tick in range(count):
            if least[unsigned(tick)] < cheapest:
                cheapest, cheapest_place = least[unsigned(tick)], best[unsigned(own + tick)]
            best[unsigned(own + tick)] = cheapest_place
            if parents[task] >= 0:
                before[unsigned(cells.ticks[parents[task]] + tick)] += cheapest
        if parents[task] < 0:
            total += cheapest
    for index in range(len(tasks) - 1, -1, -1):
        task = tasks[index]
        tick = cells.ticks[task + 1] - 1
        if parents[task] >= 0:
            tick = cells.ticks[task] + cells.start[chosen[parents[task]]]
        chosen[task] = best[tick]
        arrivals[cells.since[chosen[task]]] += 1
        arrivals[cells.until[chosen[task]]] -= 1
    return total
