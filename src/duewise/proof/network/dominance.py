"""Runs of successive orders that some best plan does without.

Read a plan as a word of orders and ticks of waiting, with orders in their numerical order and waiting last. The
cheapest plan that comes first in the dictionary has no run that a rearrangement makes cheaper, or as cheap and
earlier in the dictionary. Every rule here spares that one plan, so they may all be used together.
"""

from duewise.jit import helper, inline
from duewise.model.arrays import Ints
from duewise.proof.grid.time_indexed import Grid


@inline
def interchangeable(grid: Grid, first: int, second: int) -> bool:
    """Whether these neighbours can trade places with no change to any setup."""
    kind = grid.kind[first]
    return kind == grid.kind[second] and grid.setup_time[kind, kind] == 0


@inline
def beats(cost: float, leader: int, current: float, current_leader: int) -> bool:
    return cost < current or (cost == current and leader < current_leader)


@inline
def better_later(grid: Grid, order: int, tick: int, extra: float) -> bool:
    """Whether an order with free time after it should end a tick later, at this `extra` cost."""
    return tick + 1 < len(grid.cost) and grid.cost[tick + 1, order] + extra < grid.cost[tick, order]


@inline
def better_sooner(grid: Grid, order: int, tick: int, row: int) -> bool:
    """Whether an order should end a tick sooner, rather than follow a wait after the kind `row`."""
    return grid.cost[tick - 1, order] + (grid.idle[grid.kind[order]] - grid.idle[row]) <= grid.cost[tick, order]


@helper
def run_is_dominated(grid: Grid, run: Ints, ends: Ints, top: int) -> bool:
    """Whether a move that involves `run[top]` improves the run. It is listed backwards, so that order comes first."""
    cost, length, leader = grid.cost, grid.length, run[top]
    shift, start = length[leader], ends[top] - length[leader]
    current = ahead = 0.0
    for at in range(top, -1, -1):
        current += cost[ends[at], run[at]]
        if at < top:
            ahead += cost[ends[at] - shift, run[at]]
    # Shorter runs have been tested, so the move must also involve the last order: one passes all, or they swap.
    if beats(ahead + cost[ends[0], leader], run[top - 1], current, leader):
        return True
    last = run[0]
    behind = cost[start + length[last], last]
    swapped = behind + cost[ends[0], leader]
    for at in range(top, 0, -1):
        behind += cost[ends[at] + length[last], run[at]]
        if at < top:
            swapped += cost[ends[at] + length[last] - shift, run[at]]
    return beats(min(behind, swapped), last, current, leader)
