"""Timing for convex costs known only by their values, in O(n log(range / z)): solve on a grid, halve it, and repeat.

When the step halves, each x moves by at most one new step, and orders that share an x split at most twice: a head
goes earlier and a tail goes later (compare Ahuja and Orlin 2001; Hochbaum and Queyranne 2003). So a round needs each
order's cost one step to either side, which is one vector call. These differences shrink only with the grid, so
rounding misleads them only once the cost no longer changes. Where three values lie on a line, a convex cost is that
line between them, and the function is not asked there again. An order whose cost is a line wherever it may yet end
follows the neighbour that it presses against, so it leaves the search as a slope on that neighbour.
"""

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.timing.chain import Chain
from duewise.timing.convex.curves import EPSILON, Curves
from duewise.timing.convex.scaling_round import SETTLED, Grid, Probes, choose_moves, halve

_MOST_ROUNDS = 160
_WORTH_JOINING = 500  # orders; and they must be a quarter of those left


def time_convex(curves: Curves, tolerance: float | None) -> Floats:
    """The best x at each position, to within `tolerance`, or as closely as floating point can tell."""
    chain, grid = curves.chain, Grid.at_zero(curves.values(curves.chain.low, curves.positions))
    size, step = len(grid.x), curves.horizon()
    probes = Probes(np.empty(2 * size), np.empty(2 * size, np.int64), np.empty(2 * size, np.int64))
    first_above, count = halve(chain, grid, step, probes)
    leader, finest, known_lines = curves.positions, step, 0
    for _ in range(_MOST_ROUNDS):
        step /= 2
        answers = curves.values_of(probes.end[:count], probes.order[:count])
        settled, fault = choose_moves(chain, grid, step, probes.position, first_above, answers)
        if fault >= 0:
            curves.not_convex(chain.sequence[fault], chain.base[fault] + grid.x[fault])
        if settled:
            break
        if len(grid.x) > _WORTH_JOINING and _count_lines(grid) - known_lines > max(_WORTH_JOINING, len(grid.x) / 4):
            chain, grid, joined_to = _join_lines(chain, grid, step)
            leader, known_lines = joined_to[leader], _count_lines(grid)
        first_above, count = halve(chain, grid, step, probes)
        if step <= finest:
            finest = max(tolerance or 0.0, EPSILON / 4 * float(np.median(np.abs(chain.base) + grid.x)))
            if step <= finest:
                break
    return np.clip(np.clip(grid.x, chain.low, chain.high)[leader], curves.chain.low, curves.chain.high)


def _count_lines(grid: Grid) -> int:
    return int(np.count_nonzero(grid.below.straight & grid.above.straight))


def _join_lines(chain: Chain, grid: Grid, step: float) -> tuple[Chain, Grid, Ints]:
    """The search without the orders that only follow a neighbour, and where each position has gone in it."""
    left, right, size = grid.below.far, grid.above.far, np.abs(grid.cost) + grid.carried
    with np.errstate(all="ignore"):  # costs that are no lines may be infinite
        slope = (right - left) / (4 * step) + chain.tilt
        follows = grid.below.straight & grid.above.straight & (np.abs(left + right - 2 * grid.cost) <= SETTLED * size)
        follows &= np.abs(slope) * step > 4 * SETTLED * size
    together = (grid.x[1:] == grid.x[:-1]) & (grid.move[1:] == grid.move[:-1])
    to_next, to_previous = follows & (slope < 0), follows & (slope > 0)
    to_next &= np.append(together, False)
    to_previous &= np.append(False, together & ~to_next[:-1])
    stays = ~(to_next | to_previous)
    kept, gone, joined_to = np.flatnonzero(stays), np.flatnonzero(~stays), np.cumsum(stays) - 1 + to_next
    chain, grid = Chain._make(column[kept] for column in chain), grid.take(kept)
    np.add.at(chain.tilt, joined_to[gone], slope[gone])
    np.add.at(grid.carried, joined_to[gone], size[gone])
    return chain, grid, joined_to
