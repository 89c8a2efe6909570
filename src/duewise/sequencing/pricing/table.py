"""Costs as rows of straight or parabolic pieces on the working clock, which is all that search kernels can read.

Straight costs are copied exactly. Curved ones are fitted by halving, to a stated error and a fixed limit on rows.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import kernel
from duewise.model.arrays import Floats, Ints
from duewise.model.breaks import Breaks
from duewise.model.costs.due_date import DueDateCost
from duewise.model.costs.pieces import offsets
from duewise.sequencing.targets import Targets, typical_length
from duewise.timing.convex.curves import HUGE
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.segments import SLOPE, START, VALUE
from duewise.timing.nonconvex.shapes import Shapes, order_cost
from duewise.timing.nonconvex.surcharges import forbid

CURVE = 3  # a row's cost is VALUE + SLOPE * d + CURVE * d**2 / 2, at d after its START
_SHARES = np.linspace(0, 1, 5)
_MOST_SPLITS = 30
_MOST_ROWS = 400_000


class Table(NamedTuple):
    """Order j owns the rows `first[j]:first[j + 1]`."""

    first: Ints
    rows: Floats
    error: float  # the share by which a cost may be off; 0 where the table is exact


def tabulate(frame: Frame, targets: Targets, until: Floats, blur: float, ceiling: float, rough: bool) -> Table:
    """Each order's cost from its earliest end to `until`. No order's cost matters beyond `ceiling` above its least.

    An end that `min_run` or `pause` forbids costs `ceiling` more. A `rough` table knows neither them nor the breaks.
    """
    table = _plain(frame, targets, until, blur, ceiling, rough)
    if frame.breaks is None or rough:
        return table
    at, since = frame.breaks.at, table.rows[table.first[:-1], START] - frame.breaks.work
    passed = np.searchsorted(at, until, side="right") - np.searchsorted(at, since)
    rows = np.zeros((len(table.rows) + 4 * int(passed.sum()) + 8 * len(frame), 4))
    first = np.zeros(len(table.first), np.int64)
    _forbidding(table.first, table.rows, frame.breaks, until, blur, min(ceiling, 1e100), first, rows)
    return Table(first, rows[: first[-1]], table.error)


@kernel
def _forbidding(
    given: Ints, plain: Floats, breaks: Breaks, until: Floats, blur: float, charge: float, first: Ints, rows: Floats
) -> None:
    for order in range(len(until)):
        own, out = plain[given[order] : given[order + 1]], rows[first[order] :]
        first[order + 1] = first[order] + forbid(own, breaks, order, until[order], blur, charge, out)


def _plain(frame: Frame, targets: Targets, until: Floats, blur: float, ceiling: float, rough: bool) -> Table:
    if frame.pieces is not None and not (rough and frame.calendar is not None):
        shapes = Shapes.of(frame, frame.pieces)._replace(blur=blur, breaks=Breaks.none())
        periods = np.searchsorted(shapes.marks, until) - np.searchsorted(shapes.marks, frame.earliest - shapes.step)
        rows = np.zeros((len(shapes.time) + int(2 * periods.sum()) + 8 * len(frame), 4))
        first = np.zeros(len(frame) + 1, np.int64)
        _straight(shapes, frame.earliest, until, first, rows)
        return Table(first, rows[: first[-1]], 0.0)
    return _sampled(frame, targets, until, blur, ceiling, rough)


@kernel
def _straight(shapes: Shapes, since: Floats, until: Floats, first: Ints, rows: Floats) -> None:
    for order in range(len(since)):
        first[order + 1] = first[order] + order_cost(shapes, order, since[order], until[order], rows[first[order] :])


def _sampled(frame: Frame, targets: Targets, until: Floats, blur: float, ceiling: float, rough: bool) -> Table:
    """Halve each stretch until a parabola (for convex costs) or a line fits it. The true cost decides in the end."""
    convex, reach = frame.convex, typical_length(frame)
    error = 5e-2 if rough else 2e-3 if not convex else 2e-5 if len(frame) <= 12 else 3e-4
    floor = error * reach * float(np.median(targets.early + targets.late) or (targets.early + targets.late).mean())
    cap = targets.least + min(ceiling, 1e100)
    owner, left, right = _stretches(frame, targets, until, blur, rough)
    owners, rows, exact = [], [], isinstance(frame.cost, DueDateCost)
    for splits in range(_MOST_SPLITS + 1):
        # A stretch holds its right end but not its left, where the cost may jump.
        width = right - left
        ends = left[:, None] + width[:, None] * _SHARES
        ends[:, 0] += 0.0 if convex else np.minimum(4 * blur + 2 * frame.slack, width / 8)
        cost = np.minimum(frame.cost_at(ends.ravel(), np.repeat(owner, 5)).reshape(ends.shape), HUGE)
        if not convex:
            cost = np.minimum(cost, 2 * cap[owner, None] - targets.least[owner, None])
        rise = cost[:, 4] - cost[:, 0]
        bend = np.maximum(4 * (cost[:, 0] + cost[:, 4] - 2 * cost[:, 2]), 0.0) * convex
        miss = np.abs(cost[:, :1] + (rise - bend / 2)[:, None] * _SHARES + bend[:, None] / 2 * _SHARES**2 - cost).max(
            axis=1
        )
        lowest = cost.min(axis=1)
        fits = miss <= error * np.abs(lowest - targets.least[owner]) + floor + 1e-13 * np.abs(lowest)
        fits |= (width < 1e-6 * reach) | (splits == _MOST_SPLITS) | (len(owner) > _MOST_ROWS)
        # Far out, a convex cost is left to the continuation of its last piece.
        wanted = (lowest <= cap[owner]) | (not convex)
        keep, split = fits & wanted, ~fits & wanted
        exact &= bool((miss <= 1e-12 * cost.max(axis=1)).all() and wanted.all())
        width = np.maximum(width, blur)
        owners.append(owner[keep])
        rows.append(np.c_[left + blur * (not convex), cost[:, 0], (rise - bend / 2) / width, bend / width**2][keep])
        if not split.any():
            break
        owner, left, right = (
            np.tile(owner[split], 2),
            ends[split][:, [0, 2]].T.ravel(),
            ends[split][:, [2, 4]].T.ravel(),
        )
    owner, table = np.concatenate(owners), np.concatenate(rows)
    table = table[np.lexsort((table[:, START], owner))]
    return Table(offsets(np.bincount(owner, minlength=len(frame))), table, 0.0 if exact else error)


def _stretches(frame: Frame, targets: Targets, until: Floats, blur: float, rough: bool) -> tuple[Ints, Floats, Floats]:
    """Each order's range, cut wherever its cost is known to bend or jump."""
    window = np.array(frame.cost.window(len(frame))).T
    cuts = [targets.due[:, None], window if frame.calendar is None else frame.calendar.worked(window)]
    if frame.calendar is not None and not rough:
        marks = frame.calendar.marks
        marks = marks[(marks > frame.earliest.min()) & (marks < until.max())]
        cuts.append(np.broadcast_to(marks, (len(frame), len(marks))))
    elif not frame.convex and not isinstance(frame.cost, DueDateCost):
        cuts.append(np.linspace(frame.earliest, until, 33).T)
    since = frame.earliest[:, None]
    times = np.sort(np.fmin(np.fmax(np.hstack([since, until[:, None], *cuts]), since), until[:, None]), axis=1)
    wide = np.diff(times, axis=1) > 8 * blur
    wide[:, 0] |= ~wide.any(axis=1)
    return np.nonzero(wide)[0], times[:, :-1][wide], times[:, 1:][wide]


def polyline(time: Floats, cost: Floats) -> Floats:
    """The rows of the lines through these points."""
    rows = np.zeros((len(time) - 1, 4))
    rows[:, START], rows[:, VALUE], rows[:, SLOPE] = time[:-1], cost[:-1], np.diff(cost) / np.diff(time)
    return rows
