"""First multipliers for many orders, from the relaxation of the machine's capacity.

With hundreds of multipliers the ascent would be slow. The dual value of machine time changes gently, so a few dozen
periods describe it, and a sample of the ticks is enough to tune them: 300 steps of 512 x orders each. Nothing here
needs to be a bound.
"""

from collections.abc import Generator

import numpy as np

from duewise.jit import kernel
from duewise.model.arrays import Floats, Ints
from duewise.proof.grid.time_indexed import Grid
from duewise.proof.multipliers.from_plan import from_time_duals
from duewise.proof.multipliers.shor import ShorState, advance

_PERIODS = 64
_SAMPLES = 512
_STEPS = 300


def from_capacity(grid: Grid, scale: float) -> Generator[None, None, tuple[Floats, Ints]]:
    """A multiplier and a tick for each order. `scale` is about what a plan costs."""
    ticks, orders = grid.cost.shape
    stride, width = -(-ticks // _SAMPLES), ticks / _PERIODS
    sample, period = grid.cost[::stride].copy(), (np.arange(0, ticks, stride) / width).astype(np.int64)
    share, chosen = grid.length / width, np.zeros(orders, np.int64)
    # The point is the dual of each period's capacity.
    state, gradient = ShorState.of(np.zeros(_PERIODS), np.eye(_PERIODS), 0.3 * scale), np.zeros(_PERIODS)
    best, duals, place = -np.inf, state.point.copy(), chosen.copy()
    for _ in range(_STEPS):
        value = _demand(sample, period, share, state.point, chosen, gradient)
        if value > best:
            best, duals, place = value, state.point.copy(), chosen.copy()
        yield
        if not advance(state, gradient):
            break
    middles = (np.arange(_PERIODS) + 0.5) * width
    charge = np.cumsum(np.interp(np.arange(ticks), middles, np.maximum(duals, 0.0) / width))
    return (yield from from_time_duals(grid, charge)), place * stride


@kernel
def _demand(sample: Floats, period: Ints, share: Floats, duals: Floats, chosen: Ints, excess: Floats) -> float:
    """Let each order choose its tick. Returns the value of these duals, and fills in each period's excess demand."""
    least, value = np.full(len(share), np.inf), 0.0
    for row in range(len(sample)):
        rate = max(duals[period[row]], 0.0)
        for order in range(len(share)):
            cost = sample[row, order] + rate * share[order]
            chosen[order] = row if cost < least[order] else chosen[order]
            least[order] = min(cost, least[order])
    for at in range(len(duals)):
        # A negative dual is pushed back up.
        excess[at] = -1.0 if duals[at] >= 0 else 1.0
        value -= abs(duals[at])
    for order in range(len(share)):
        at = period[chosen[order]]
        if least[order] < np.inf:
            value += least[order]
            excess[at] += share[order] if duals[at] >= 0 else 0.0
    return value
