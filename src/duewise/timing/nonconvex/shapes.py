"""An order's straight-sided cost as a function of its end on the working clock, in the rows of `segments.py`.

A cost on the wall clock jumps at each break. The rules on breaks and the tie rule then add their `surcharges.py`. The
work is linear in the knots and breaks within the range asked for.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline
from duewise.model.allowed_ends import has_rule
from duewise.model.arrays import Floats, Ints
from duewise.model.breaks import Breaks
from duewise.model.costs.pieces import Pieces
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.segments import SLOPE, START, VALUE, put, value_at
from duewise.timing.nonconvex.surcharges import charge_closed_time, forbid


class ClosedTime(NamedTuple):
    """A charge for each break that cuts an order's work."""

    at: Floats  # the breaks, on the working clock
    charges: Floats  # the sum for the breaks before each, and then for all
    work: Floats  # per order


class Shapes(NamedTuple):
    """Every order's `Pieces` on the wall clock, and the calendar that maps working time onto it."""

    first: Ints
    time: Floats
    after: Floats
    before: Floats
    slope: Floats
    lead: Floats
    opens: Floats  # with no calendar, one period that never closes
    marks: Floats
    step: float  # how far into a new period an order must run
    blur: float
    breaks: Breaks
    closed_time: ClosedTime

    @classmethod
    def of(cls, frame: Frame, pieces: Pieces) -> "Shapes":
        if frame.calendar is None:
            opens, marks, step = np.zeros(1), np.array([0.0, np.inf]), 0.0
        else:
            opens, marks, step = frame.calendar.opens.copy(), frame.calendar.marks.copy(), frame.step
        writable = {name: np.array(array) for name, array in pieces._asdict().items()}  # one signature to compile
        return cls(
            **writable,
            opens=opens,
            marks=marks,
            step=step,
            blur=frame.slack / 4,
            breaks=frame.breaks or Breaks.none(),
            closed_time=ClosedTime(np.zeros(0), np.zeros(1), np.zeros(0)),
        )

    def most_rows(self) -> int:
        """Room enough for `order_cost` to work out any order's cost."""
        own = int(np.diff(self.first).max(initial=0)) + 2 * len(self.opens) + 4
        added = 4 * len(self.breaks.at) + 2 * len(self.closed_time.at)
        return 2 * (own + added + 2) if added else own


@helper
def order_cost(shapes: Shapes, order: int, since: float, until: float, out: Floats) -> int:
    """Write an order's cost, valid from `since` to `until`, and return its rows. A forbidden end costs infinity."""
    count = _own_cost(shapes, order, since, until, out)
    closed, blur = shapes.closed_time, shapes.blur
    if len(closed.at):
        work = closed.work[order]
        rows = charge_closed_time(out[:count], closed.at, closed.charges, work, until + 2 * blur, blur, out[count:])
        count = _move_to_front(out, count, rows)
    if has_rule(shapes.breaks, order):
        rows = forbid(out[:count], shapes.breaks, order, until + 2 * blur, blur, np.inf, out[count:])
        count = _move_to_front(out, count, rows)
    return count


@helper
def _move_to_front(rows: Floats, first: int, count: int) -> int:
    for row in range(count):
        put(rows, row, rows[first + row, START], rows[first + row, VALUE], rows[first + row, SLOPE])
    return count


@inline
def _last_at_most(times: Floats, first: int, stop: int, time: float) -> int:
    """The last index in `first:stop` whose time is at most `time`; `first - 1` if there is none."""
    while first < stop:
        middle = (first + stop) >> 1
        if times[middle] <= time:
            first = middle + 1
        else:
            stop = middle
    return first - 1


@inline
def _piece_at(shapes: Shapes, order: int, knot: int, wall: float) -> tuple[float, float]:
    """The value and slope at `wall` of the piece that follows `knot`."""
    if knot < shapes.first[order]:
        return shapes.before[knot + 1] + shapes.lead[order] * (wall - shapes.time[knot + 1]), shapes.lead[order]
    return shapes.after[knot] + shapes.slope[knot] * (wall - shapes.time[knot]), shapes.slope[knot]


@helper
def _own_cost(shapes: Shapes, order: int, since: float, until: float, out: Floats) -> int:
    """Walk through the order's knots and the calendar's breaks together, whichever comes next."""
    blur, stop, last_period = shapes.blur, shapes.first[order + 1], len(shapes.opens) - 1
    now = since - shapes.step - 4 * blur
    period = max(_last_at_most(shapes.marks, 0, last_period + 1, now), 0)
    lag = shapes.opens[period] - shapes.marks[period]
    knot = _last_at_most(shapes.time, shapes.first[order], stop, now + lag)
    value, slope = _piece_at(shapes, order, knot, now + lag)
    count = put(out, 0, now, value, slope)
    while True:
        closes = shapes.marks[period + 1] if period < last_period else np.inf
        bends = shapes.time[knot + 1] - lag if knot + 1 < stop else np.inf
        now = min(closes, bends)
        if now > until + 2 * blur or now == np.inf:
            return count
        if bends < closes - 2 * blur or (
            bends <= closes + 2 * blur and shapes.after[knot + 1] < shapes.before[knot + 1]
        ):
            knot += 1
            jump = shapes.after[knot] - shapes.before[knot]
            count = _append(out, count, bends, shapes.after[knot], shapes.slope[knot], np.sign(jump) * blur)
            continue
        period += 1
        now, lag = closes, shapes.opens[period] - shapes.marks[period]
        at_close = value_at(out, count - 1, closes)
        knot = _last_at_most(shapes.time, max(knot, shapes.first[order]), stop, now + lag + 2 * blur)
        value, slope = _piece_at(shapes, order, knot, now + lag)
        if value >= at_close:
            if value > at_close or slope != 0 or out[count - 1, SLOPE] != 0:
                count = _append(out, count, now, value, slope, blur)
            continue
        # It is cheaper after the break, and the first moment at which that can be had is one step in.
        now += shapes.step
        knot = _last_at_most(shapes.time, max(knot, shapes.first[order]), stop, now + lag - 2 * blur)
        value, slope = _piece_at(shapes, order, knot, now + lag)
        count = _append(out, count, closes, max(at_close, value), 0.0, blur)
        count = _append(out, count, now, value, slope, -blur)


@inline
def _append(rows: Floats, count: int, start: float, value: float, slope: float, stretch: float) -> int:
    if count > 1 and start + stretch <= rows[count - 1, START]:
        count -= 1
        stretch = rows[count, START] - start
    return put(rows, count, start + stretch, value + slope * stretch, slope)
