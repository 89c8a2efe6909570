"""Everything that a search kernel knows about a run of orders.

Two stand-in orders of no duration never move: the head (number `size`) ends when the machine becomes free, and the tail
(`size + 1`) when it is done. Their costs speak for the idle cost and for whatever lies outside the run. Deadlines
are steep penalties, so that every sequence has a price.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline, kernel, unsigned
from duewise.jit.records import Records, records
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.due_date import DueDateCost
from duewise.model.setups import SetupTable
from duewise.sequencing.pricing.table import CURVE, Table, polyline, tabulate
from duewise.sequencing.targets import Targets, typical_length
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.segments import SLOPE, START, VALUE, row_at

TIME, COST = 0, 1
FORWARDS, BACKWARDS = 0, 1
_FAIR = 0.3  # of the mean setup


class Order:
    duration: float
    earliest: float
    latest: float
    due_from: float
    due: float
    early: float  # negative where the cost is not a plain due date, and must be read from the rows
    late: float


class SearchData(NamedTuple):
    orders: Records[Order]
    kind: Ints
    setups: Floats  # [from, to, TIME or COST]
    first: Ints  # [side, order]: its first row. BACKWARDS has the same cost against negated time.
    rows: Floats
    blur: float
    tolerance: float  # a saving below this is rounding
    excess: float  # a known plan costs no more than this above every order's least
    has_setups: bool
    fair_setup: tuple[float, float]  # blocks go only where a seam adds at most this much time and cost


class Surroundings(NamedTuple):
    """The costs of the head and the tail, as points, and the setups from the one and to the other."""

    head: tuple[Floats, Floats]
    tail: tuple[Floats, Floats]
    setups: SetupTable  # its last row is from the head
    to_tail: Floats  # [kind, TIME or COST]


def whole(frame: Frame, targets: Targets) -> Surroundings:
    """The surroundings of all of a frame's orders."""
    span = np.array([frame.start, targets.settles.max() + frame.most_work + typical_length(frame)])
    waiting = frame.idle_cost * (span - frame.start)
    setups = frame.setups or SetupTable.none(len(frame))
    constant = frame.sunk - frame.idle_cost * frame.duration.sum()
    head = (span, constant - waiting * (not frame.running))
    return Surroundings(head, (span, waiting), setups, np.zeros((setups.time.shape[1], 2)))


def search_data(
    frame: Frame, targets: Targets, around: Surroundings, excess: float, rough: bool
) -> tuple[SearchData, float]:
    """The data, and the share by which its costs may be off. A known plan costs `excess` above the least."""
    size, reach = len(frame), typical_length(frame)
    since, horizon = around.head[0][0], around.tail[0][-1]
    blur = max(frame.slack, 1e-12 * min(horizon - since, 1e3 * frame.most_work or np.inf), 1e-12 * reach)
    until = np.maximum(np.minimum(frame.latest, horizon), frame.earliest)
    scale = max(excess, reach * float((targets.early + targets.late).mean())) or 1.0
    own = tabulate(frame, targets, until, blur, 1e3 * scale, rough)
    head, tail = polyline(*around.head), polyline(*around.tail)
    first = np.append(own.first, own.first[-1] + np.cumsum([len(head), len(tail)]))
    table = Table(first, np.concatenate([own.rows, head, tail]), own.error)

    orders = records(Order, size + 2, duration=np.append(frame.duration, [0.0, 0.0]), early=-1.0)
    orders["earliest"] = np.append(frame.earliest, [since, around.tail[0][0]])
    orders["latest"] = np.append(until, [around.head[0][-1], horizon]) + 2 * blur
    if isinstance(cost := frame.cost, DueDateCost) and frame.convex and cost.linear:
        for column in ("due_from", "due", "early", "late"):
            orders[column][:size] = getattr(cost, column)

    kinds = around.setups.time.shape[1]
    setups = np.zeros((kinds + 1, kinds + 1, 2))
    setups[:, :kinds, TIME], setups[:, :kinds, COST] = around.setups.time, around.setups.cost
    setups[:kinds, kinds] = around.to_tail
    setups[:, :, COST] -= frame.idle_cost * setups[:, :, TIME]  # head and tail charge all the time between them

    first, rows = np.zeros((2, size + 3), np.int64), np.zeros((2 * (len(table.rows) + size + 2), 4))
    steepest = np.maximum.reduceat(np.abs(table.rows[:, SLOPE]), table.first[:-1]).sum()
    penalty = float(2 * min(steepest, 1e6 * scale / reach) + 100 * scale / reach)
    _both_ways(table.first, table.rows, orders, penalty, first, rows)
    tolerance = 1e-10 * scale + 4 * blur * float((targets.early + targets.late).sum() + frame.idle_cost)
    fair = (_FAIR * float(np.abs(setups[..., TIME]).mean()), _FAIR * float(np.abs(setups[..., COST]).mean()))
    kind = np.append(around.setups.kind, [kinds, kinds])
    return SearchData(
        orders, kind, setups, first, rows, blur, tolerance, scale, frame.setups is not None, fair
    ), table.error


@kernel
def _both_ways(given: Ints, source: Floats, orders: Records[Order], penalty: float, first: Ints, rows: Floats) -> None:
    """Copy each order's rows, add the penalty after its latest end, then add the mirror image of it all."""
    used = 0
    for order in range(len(orders)):
        latest = orders[order].latest
        for row in range(given[order], given[order + 1]):
            if row == given[order] or source[row, START] < latest:
                used = _put(rows, used, source[row, START], *read_row(source, row, source[row, START]))
        used = _put(rows, used, latest, read_row(rows, used - 1, latest)[0], penalty, 0.0)
        first[FORWARDS, order + 1] = used
    first[BACKWARDS, 0] = used
    for order in range(len(orders)):
        stop = orders[order].latest  # a first row holds before its start too, and the penalty's is best read there
        for row in range(first[FORWARDS, order + 1] - 1, first[FORWARDS, order] - 1, -1):
            value, slope, curve = read_row(rows, row, stop)
            used, stop = _put(rows, used, -stop, value, -slope, curve), rows[row, START]
        first[BACKWARDS, order + 1] = used


@helper
def _put(rows: Floats, row: int, start: float, value: float, slope: float, curve: float) -> int:
    rows[row, START], rows[row, VALUE], rows[row, SLOPE], rows[row, CURVE] = start, value, slope, curve
    return row + 1


@inline
def read_row(rows: Floats, row: int, time: float) -> tuple[float, float, float]:
    """A row's value, slope and curvature at a time."""
    gone, curve = time - rows[row, START], rows[row, CURVE]
    return rows[row, VALUE] + gone * (rows[row, SLOPE] + 0.5 * gone * curve), rows[row, SLOPE] + gone * curve, curve


@inline
def cost_and_slope(data: SearchData, order: int, end: float) -> tuple[float, float]:
    """An order's cost at an end, and the slope just before it."""
    orders, at = data.orders, unsigned(order)
    early, late = orders[at].early, orders[at].late
    if early < 0 or end > orders[at].latest:
        return _from_rows(data.rows, data.first[FORWARDS, order], data.first[FORWARDS, order + 1], end, data.blur)
    earliness, tardiness = orders[at].due_from - end, end - orders[at].due
    slope = (late if tardiness > data.blur else 0.0) - (early if earliness > -data.blur else 0.0)
    return max(early * earliness, late * tardiness, 0.0), slope


@helper
def _from_rows(rows: Floats, first: int, stop: int, end: float, blur: float) -> tuple[float, float]:
    value, slope, _ = read_row(rows, first + row_at(rows[first:], stop - first, end - blur / 2), end)
    return value, slope


@inline
def setup(data: SearchData, before: int, after: int) -> tuple[float, float]:
    """The time and cost between two orders."""
    source, target = unsigned(data.kind[unsigned(before)]), unsigned(data.kind[unsigned(after)])
    return data.setups[source, target, TIME], data.setups[source, target, COST]
