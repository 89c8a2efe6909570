"""The cheapest way through a chain when each position chooses one of a run of equal cells.

One pass forwards with a running minimum, and one back: linear in the number of cells.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, kernel
from duewise.model.arrays import Floats, Ints


class Cells(NamedTuple):
    """Position k has the cells `lowest[k]`, `lowest[k] + 1`, ..., stored at `first[k]:first[k + 1]`.

    Both ends of that run rise along the chain, and so must the chosen cell.
    """

    first: Ints
    lowest: Ints


@helper
def sum_forwards(cells: Cells, cost: Floats) -> None:
    """Replace each cell's cost by the least cost of a way from the first position to it."""
    for position in range(1, len(cells.lowest)):
        source, stop = cells.first[position - 1], cells.first[position]
        reach = source + cells.lowest[position] - cells.lowest[position - 1]
        best = np.inf
        for cell in range(stop, cells.first[position + 1]):
            while source < stop and source <= reach + cell - stop:
                best = min(best, cost[source])
                source += 1
            cost[cell] += best


def cheapest_cells(cells: Cells, cost: Floats) -> Ints:
    """The earliest of the cheapest choices. Overwrites `cost`."""
    chosen = np.empty(len(cells.lowest), np.int64)
    _choose_cells(cells, cost, chosen)
    return chosen


@kernel
def _choose_cells(cells: Cells, cost: Floats, chosen: Ints) -> None:
    sum_forwards(cells, cost)
    limit = cells.lowest[-1] + len(cost)
    for position in range(len(chosen) - 1, -1, -1):
        first = best = cells.first[position]
        for cell in range(first + 1, min(cells.first[position + 1], first + limit - cells.lowest[position] + 1)):
            if cost[cell] + 1e-14 * abs(cost[cell]) < cost[best]:
                best = cell
        chosen[position] = limit = cells.lowest[position] + best - first
