"""A frame as a problem in whole ticks and whole units of cost, whose optimum is never above the frame's."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from duewise.jit import kernel
from duewise.model.arrays import Floats, Ints
from duewise.model.common_step import common_step
from duewise.proof.effort import spans
from duewise.proof.grid.layout import Layout
from duewise.proof.grid.tick_costs import cell_costs
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.valleys import Valleys

MAX_COST = 2.0**46  # costs are cut off here, so that sums of a few are exact and ties are true ties
_UNITS_PER_PLAN = 2.0**40


class Grid(NamedTuple):
    """Orders are numbered by kind, then by due date, which is also how ties between equal plans are broken.

    The last row of the setups and of `idle` is for the machine before its first order.
    """

    cost: Floats  # by tick and order; infinite where the order cannot end
    length: Ints
    kind: Ints
    setup_time: Ints
    setup_cost: Floats
    idle: Floats  # by the kind last made: the cost of waiting one tick


class Scale(NamedTuple):
    """A grid cost of `units` stands for a frame cost of at least `offset + unit * units`."""

    offset: float
    unit: float
    whole: bool  # every plan costs exactly that, so a bound may be rounded up
    costliest_plan: float  # in units
    orders: Ints  # the frame's number for each of the grid's orders


def build_grid(
    frame: Frame, valleys: Valleys, layout: Layout, incumbent: float
) -> Generator[None, None, tuple[Grid, Scale] | None]:
    """None if some order has nowhere to end."""
    kept = layout.length > 0
    orders = np.lexsort((np.minimum(valleys.rises, frame.cost_time(frame.latest)), layout.setups.kind, ~kept))
    cost = np.empty((layout.ticks, int(kept.sum())))
    least, most = yield from cell_costs(frame, valleys, layout, orders, cost)
    if (least == np.inf).any():
        return None
    offset = layout.constant + float(least.sum())
    setup_cost, size = layout.setups.cost, cost.shape[1]
    spread = (most - least)[:size]
    with np.errstate(over="ignore"):
        costliest = spread.sum() + size * setup_cost[setup_cost < np.inf].max() + layout.ticks * layout.idle_cost
    typical = min(incumbent - offset, costliest) if incumbent > offset else costliest
    unit = float(typical if 0 < typical < np.inf else max(abs(offset), 1.0)) / _UNITS_PER_PLAN
    shared = _shared_unit(frame, layout)
    whole = shared >= unit
    unit, nudge = (shared, 0.5) if whole else (unit, 0.0)
    for begin, end in spans(layout.ticks, size):
        _count_units(cost[begin:end], least, unit, nudge)
        yield
    rates = np.full((1, len(setup_cost)), layout.idle_cost)
    rates[0, -1] *= frame.running
    for table in (setup_cost := setup_cost.copy(), rates):
        _count_units(table, np.zeros(table.shape[1]), unit, nudge)
    orders = orders[:size]
    setup_time = layout.setups.time.astype(np.int64)
    grid = Grid(cost, layout.length[orders], layout.setups.kind[orders], setup_time, setup_cost, rates[0])
    return grid, Scale(offset, unit, whole, float(costliest) / unit, orders)


def _shared_unit(frame: Frame, layout: Layout) -> float:
    """An amount by whole multiples of which the costs of any two plans differ, or 0."""
    pieces = frame.pieces
    if pieces is None or not layout.exact:
        return 0.0
    rates = np.concatenate([pieces.slope * layout.step, pieces.lead * layout.step, [layout.idle_cost]])
    amounts = np.abs(np.concatenate([rates, pieces.after - pieces.before, layout.setups.cost.ravel()]))
    amounts = amounts[(amounts > 0) & (amounts < np.inf)]
    unit = common_step(amounts, 1e-14 * amounts.max(initial=0.0)) or 0.0
    return unit if unit and (np.abs(amounts - np.rint(amounts / unit) * unit) <= 1e-13 * amounts).all() else 0.0


@kernel
def _count_units(cost: Floats, least: Floats, unit: float, nudge: float) -> None:
    for row in range(cost.shape[0]):
        for column in range(cost.shape[1]):
            value = cost[row, column]
            units = min(np.floor((value - least[column]) / unit + nudge), MAX_COST)
            cost[row, column] = units if value < np.inf else np.inf
