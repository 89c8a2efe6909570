"""The least that each order can cost at each tick of a grid."""

from collections.abc import Generator

import numpy as np

from duewise.jit import kernel
from duewise.model.allowed_ends import nearest_allowed
from duewise.model.arrays import Floats, Ints
from duewise.model.breaks import Breaks
from duewise.model.costs.pieces import Pieces
from duewise.proof.effort import spans
from duewise.proof.grid.layout import Layout
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.valleys import OVERFLOW, SAMPLES_PER_STEP, Valleys


def cell_costs(
    frame: Frame, valleys: Valleys, layout: Layout, orders: Ints, table: Floats
) -> Generator[None, None, tuple[Floats, Floats]]:
    """Fill `table[tick, column]` for as many of `orders` as it has columns. Returns each one's least and most cost."""
    # On a lattice, whatever is near a tick is on it.
    slack = layout.step / 4 if layout.on_lattice else frame.slack
    edges = layout.origin + layout.step * np.arange(layout.ticks + 1.0)
    if frame.calendar is not None:
        edges = frame.calendar.end_at(edges, slack)
    first = (
        np.floor((frame.earliest - layout.origin) / layout.step + layout.nudge).clip(0, layout.ticks).astype(np.int64)
    )
    last = (
        np.floor((frame.latest - layout.origin) / layout.step + layout.nudge)
        .clip(-1, layout.ticks - 1)
        .astype(np.int64)
    )
    soonest, latest = frame.cost_time(frame.earliest), frame.cost_time(frame.latest)
    # The table is written column by column, and the first column would otherwise wait for all of its memory.
    for begin, end in spans(layout.ticks, table.shape[1]):
        table[begin:end] = np.inf
        yield
    pieces = None if frame.pieces is None else Pieces._make(map(np.array, frame.pieces))  # writable: one signature
    least, most = np.empty((2, len(orders)))
    for begin, end in spans(len(orders), 8 * layout.ticks):
        rows = np.full((end - begin, layout.ticks), np.inf)
        for row, order in zip(rows, orders[begin:end].tolist(), strict=True):
            cells = row[first[order] : last[order] + 1]
            times = edges[first[order] : last[order] + 2].clip(soonest[order], latest[order])
            if not len(cells):
                continue
            at_edges = yield from _sample(frame, pieces, order, times, slack)
            if layout.on_lattice:
                cells[:] = at_edges[:-1]
                continue
            np.minimum(at_edges[:-1], at_edges[1:], out=cells)
            dips = valleys.dip_time[valleys.dip_first[order] : valleys.dip_first[order + 1]]
            dips = dips[(times[0] < dips) & (dips < times[-1])]
            at_dips = yield from _sample(frame, pieces, order, dips, slack)
            np.minimum.at(cells, np.searchsorted(times, dips) - 1, at_dips)
        if frame.breaks is not None:
            _forbid(frame.breaks, layout, orders[begin:end], rows, slack)
        least[begin:end], most[begin:end] = rows.min(axis=1), rows.max(axis=1, where=rows < np.inf, initial=-np.inf)
        table[:, begin:end] = rows[: max(table.shape[1] - begin, 0)].T
        yield
    return least, most


def _forbid(breaks: Breaks, layout: Layout, orders: Ints, rows: Floats, slack: float) -> None:
    """Rule out each tick that stands for no end which `min_run` and `pause` allow."""
    ticks = layout.origin + layout.step * np.arange(layout.ticks)
    margin, width = (slack, 0.0) if layout.on_lattice else (8 * slack, layout.step)
    for row, order in zip(rows, orders.tolist(), strict=True):
        allowed = nearest_allowed(breaks, np.full(len(ticks), order), ticks - margin, True)
        row[allowed > ticks + width + margin] = np.inf


def _sample(
    frame: Frame, pieces: Pieces | None, order: int, times: Floats, slack: float
) -> Generator[None, None, Floats]:
    """One order's cost at rising times on the cost's clock."""
    cost = np.empty(len(times))
    if pieces is not None:
        _walk(pieces, order, times, slack, cost)
        return cost
    for begin in range(0, len(times), SAMPLES_PER_STEP):
        part = times[begin : begin + SAMPLES_PER_STEP]
        index = np.full(len(part), order)
        cost[begin : begin + len(part)] = values = frame.cost(frame.cost.snap(part, index, slack), index)
        frame.require_defined(values > -np.inf, part, index)
        yield
    return np.minimum(cost, OVERFLOW)


@kernel
def _walk(pieces: Pieces, order: int, times: Floats, slack: float, cost: Floats) -> None:
    knot, last = pieces.first[order], pieces.first[order + 1] - 1
    for at in range(len(times)):
        while knot < last and pieces.time[knot + 1] <= times[at] + slack:
            knot += 1
        gone = times[at] - pieces.time[knot]
        if gone > slack:
            cost[at] = pieces.after[knot] + pieces.slope[knot] * gone
        elif gone < -slack:
            cost[at] = pieces.before[knot] + pieces.lead[order] * gone
        else:
            cost[at] = min(pieces.before[knot], pieces.after[knot])
