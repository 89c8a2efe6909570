"""First prices, read off a good plan."""

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.proof.grid import Grid


def prices_along(grid: Grid, tick: Ints) -> Floats:
    """Each order's cost where it ends in a well-timed plan, plus its length at the going rate for machine time.

    That rate is what it would cost to push the orders before it one tick earlier, or those after it one tick
    later, whichever is less.
    """
    sequence = np.argsort(tick, kind="stable")
    end, length, kind = tick[sequence], grid.length[sequence], grid.kind[sequence]
    sooner, here, later = (grid.cost[(end + move).clip(0, len(grid.cost) - 1), sequence] for move in (-1, 0, 1))
    here = np.where(here < np.inf, here, 0.0)
    previous_kind = np.append(-1, kind[:-1])
    setup = grid.setup_time[previous_kind, kind]
    touches = np.append(end[:-1] + setup[1:] + length[1:] >= end[1:], False)
    backward = _pressure((sooner - here).tolist(), touches.tolist())
    forward = _pressure((later - here)[::-1].tolist(), np.append(sooner[0] == np.inf, touches[:-1])[::-1].tolist())[
        ::-1
    ]
    # A plan that starts at once cannot be pushed earlier, so there the rate need not fall to nothing.
    backward[0] = np.inf if sooner[0] == np.inf else 0.0
    rate = np.minimum(backward, forward)
    rate[rate == np.inf] = 0.0
    price = np.empty(len(sequence))
    price[sequence] = here + (length + setup) * (rate[:-1] + rate[1:]) / 2 + grid.setup_cost[previous_kind, kind]
    return price


def _pressure(extra: list[float], touches_next: list[bool]) -> Floats:
    """At each boundary between orders, the cost of moving all the orders that touch it on one side."""
    pressure = [0.0]
    for cost, touches in zip(extra, touches_next, strict=True):
        pressure.append(max(pressure[-1] + cost, 0.0) if touches else 0.0)
    return np.array(pressure)
