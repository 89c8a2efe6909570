"""First multipliers, read off a good plan.

The dual value of a tick of machine time is what it would cost to push the orders before it one tick earlier, or those
after it one tick later, whichever is less. An order's multiplier is the least, over all ticks, of its cost plus the
value of the time that it takes. It costs orders x ticks.
"""

from collections.abc import Generator

import numpy as np

from duewise.jit import kernel
from duewise.model.arrays import Floats, Ints
from duewise.proof.effort import spans
from duewise.proof.grid.layout import Layout
from duewise.proof.grid.time_indexed import Grid
from duewise.timing.frame import Frame
from duewise.timing.timer import Timer


def from_plan(
    frame: Frame, sequence: Ints, layout: Layout, grid: Grid, orders: Ints
) -> Generator[None, None, tuple[Floats, Ints]]:
    """A multiplier and a tick for each of the grid's `orders`, from the best timing of a sequence."""
    end = Timer(frame).best(sequence).end[sequence]
    wait = np.diff(end, prepend=frame.start) - frame.duration[sequence] - frame.setups_along(sequence)[0]
    number = np.full(len(frame), -1)
    number[orders] = np.arange(len(orders))
    on_grid = number[sequence] >= 0
    column, end = number[sequence][on_grid], end[on_grid]
    # Whether each boundary between orders has no wait at it; the first is the plan's start.
    tight = np.append(np.diff(np.cumsum(wait)[on_grid], prepend=0.0) < layout.step / 2, False)
    tick = ((end - layout.origin) / layout.step + layout.nudge).clip(0, layout.ticks - 1).astype(np.int64)
    sooner, here, later = (grid.cost[(tick + move).clip(0, layout.ticks - 1), column] for move in (-1, 0, 1))
    here = np.where(here < np.inf, here, 0.0)
    backward = _shift_costs(np.inf if tight[0] else 0.0, (sooner - here).tolist(), tight[1:].tolist())
    forward = _shift_costs(0.0, (later - here)[::-1].tolist(), tight[-2::-1].tolist())[::-1]
    rate = np.minimum(backward, forward)
    rate[rate == np.inf] = 0.0
    change = np.append(-1, grid.kind[column[:-1]]), grid.kind[column]
    setup = grid.setup_time[change]
    # The rate runs straight from each order's start to its end, and is nothing while the machine waits.
    corners = np.column_stack([tick - grid.length[column] - setup, tick]).ravel()
    rates = np.column_stack([rate[:-1], rate[1:]]).ravel()
    charge = np.cumsum(np.interp(np.arange(layout.ticks) - 0.5, np.maximum.accumulate(corners), rates))
    multipliers = yield from from_time_duals(grid, charge)
    multipliers[column] += setup * rate[:-1] + grid.setup_cost[change]
    return multipliers, tick[np.argsort(column)]


def from_time_duals(grid: Grid, charge: Floats) -> Generator[None, None, Floats]:
    """Each order's least cost plus that of its machine time, where `charge` sums the duals up to each tick."""
    multipliers = np.full(len(grid.length), np.inf)
    for begin, end in spans(len(charge), len(multipliers)):
        _lower_multipliers(grid, charge, multipliers, begin, end)
        yield
    return np.where(multipliers < np.inf, multipliers, 0.0)


@kernel
def _lower_multipliers(grid: Grid, charge: Floats, multipliers: Floats, begin: int, end: int) -> None:
    for tick in range(begin, end):
        for order in range(len(multipliers)):
            machine_time = charge[tick] - charge[max(tick - grid.length[order], 0)]
            multipliers[order] = min(multipliers[order], grid.cost[tick, order] + machine_time)


def _shift_costs(first: float, extra: list[float], tight: list[bool]) -> Floats:
    """At each boundary between orders, the cost of moving all the orders that touch it on one side."""
    costs = [first]
    for cost, touches in zip(extra, tight, strict=True):
        costs.append(max(costs[-1] + cost, 0.0) if touches else 0.0)
    return np.array(costs)
