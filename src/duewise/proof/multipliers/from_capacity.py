"""First prices for many orders, from a rent on machine time that roughly clears the market.

With hundreds of prices the ascent would be slow. The rent changes gently, so a few dozen numbers describe it, and a
sample of the ticks is enough to tune them. Nothing here needs to be a bound.
"""

from collections.abc import Generator

import numpy as np

from duewise.jit import kernel
from duewise.model.arrays import Floats, Ints
from duewise.proof.grid.time_indexed import Grid
from duewise.proof.multipliers.from_plan import cheapest_places
from duewise.proof.multipliers.shor import Walk, advance

_PERIODS = 64
_SAMPLES = 512
_STEPS = 300


def market_prices(grid: Grid, scale: float) -> Generator[None, None, tuple[Floats, Ints]]:
    """A price and a tick for each order. `scale` is about what a plan costs."""
    ticks, orders = grid.cost.shape
    stride, width = -(-ticks // _SAMPLES), ticks / _PERIODS
    sample, period = grid.cost[::stride].copy(), (np.arange(0, ticks, stride) / width).astype(np.int64)
    share, chosen = grid.length / width, np.zeros(orders, np.int64)
    # The point is the rent for each whole period.
    walk, gradient = Walk.of(np.zeros(_PERIODS), np.eye(_PERIODS), 0.3 * scale), np.zeros(_PERIODS)
    best, rent, place = -np.inf, walk.point.copy(), chosen.copy()
    for _ in range(_STEPS):
        value = _demand(sample, period, share, walk.point, chosen, gradient)
        if value > best:
            best, rent, place = value, walk.point.copy(), chosen.copy()
        yield
        if not advance(walk, gradient):
            break
    middles = (np.arange(_PERIODS) + 0.5) * width
    charge = np.cumsum(np.interp(np.arange(ticks), middles, np.maximum(rent, 0.0) / width))
    return (yield from cheapest_places(grid, charge)), place * stride


@kernel
def _demand(sample: Floats, period: Ints, share: Floats, rent: Floats, chosen: Ints, excess: Floats) -> float:
    """Let each order choose its tick. Returns the value of these rents, and fills in each period's excess demand."""
    least, value = np.full(len(share), np.inf), 0.0
    for row in range(len(sample)):
        rate = max(rent[period[row]], 0.0)
        for order in range(len(share)):
            cost = sample[row, order] + rate * share[order]
            chosen[order] = row if cost < least[order] else chosen[order]
            least[order] = min(cost, least[order])
    for at in range(len(rent)):
        # A rent below nothing is pushed back up.
        excess[at] = -1.0 if rent[at] >= 0 else 1.0
        value -= abs(rent[at])
    for order in range(len(share)):
        at = period[chosen[order]]
        if least[order] < np.inf:
            value += least[order]
            excess[at] += share[order] if rent[at] >= 0 else 0.0
    return value
