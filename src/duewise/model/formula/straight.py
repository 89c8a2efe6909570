"""The exact pieces of formulas that are piecewise linear, worked out for all their orders at once.

The program is run on broken lines in place of numbers. A sum merges two lines' knots, and max or min adds one where
they cross. A step with k knots takes O(k²) for each order.
"""

from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Bools, Floats
from duewise.model.costs.pieces import Pieces, offsets
from duewise.model.formula.evaluate import operate
from duewise.model.formula.program import Program, Rows, run

_MOST_KNOTS = 256  # each nested abs can double them; past this the formula counts as curved
_PARALLEL = 1e-14  # slopes this close differ by rounding, as 0.1 * 3 and 0.3 do


class _Line(NamedTuple):
    """A continuous broken line per column. Knots rise down the rows, and may repeat as padding."""

    time: Floats
    value: Floats
    slope: Floats  # one more row: before the first knot, then after each


class _CurvedError(Exception):
    pass


def straight_pieces(program: Program, rows: Rows) -> Pieces | None:
    """None if any order's formula is curved."""
    zero, one = np.zeros(len(rows.due)), np.ones(len(rows.due))
    anchor = np.nan_to_num(rows.due)
    variables = {
        "C": _Line(anchor[None], anchor[None], np.array([one, one])),
        "E": _Line(rows.due_from[None], zero[None], np.array([-one, zero])),
        "T": _Line(rows.due[None], zero[None], np.array([zero, one])),
    }
    try:
        line = run(program, rows, lambda number: number, variables.__getitem__, _apply)
    except _CurvedError:
        return None
    if not isinstance(line, _Line):
        line = _flat(line, anchor[None])
    if not all(np.isfinite(part).all() for part in line):
        return None
    kept = _bends(line).T
    value = line.value.T[kept]
    return Pieces(offsets(kept.sum(axis=1)), line.time.T[kept], value, value, line.slope[1:].T[kept], line.slope[0])


def _apply(step: str, *operands: _Line | Floats) -> _Line | Floats:
    a, b = operands[0], operands[-1]
    lines = [operand for operand in operands if isinstance(operand, _Line)]
    if not lines:
        return operate(step, *operands)  # type: ignore[arg-type]
    line = lines[0]
    if step in ("neg", "abs"):
        return _scaled(line, "*", -1.0) if step == "neg" else _apply("max", line, _scaled(line, "*", -1.0))
    if step in ("+", "-", "max", "min"):
        a, b = (each if isinstance(each, _Line) else _flat(each, line.time[:1]) for each in (a, b))
        return _compact(_combined(step, a, b))
    if not isinstance(b, _Line) and (step in ("*", "/") or (step == "^" and (b == 1).all())):
        return line if step == "^" else _scaled(line, step, b)
    if step == "*" and not isinstance(a, _Line):
        return _scaled(line, step, a)
    raise _CurvedError


def _flat(value: Floats, time: Floats) -> _Line:
    return _Line(time, value[None], np.zeros((2, len(value))))


def _scaled(line: _Line, step: str, factor: Floats | float) -> _Line:
    return _Line(line.time, *(operate(step, part, np.asarray(factor)) + 0.0 for part in line[1:]))


def _combined(step: str, a: _Line, b: _Line) -> _Line:
    time = np.sort(np.vstack([a.time, b.time]), axis=0)
    a, b = _at(a, time), _at(b, time)
    if step in ("+", "-"):
        return _Line(time, operate(step, a.value, b.value), _difference(a.slope, b.slope if step == "-" else -b.slope))
    # Stretch k lies between the knots k - 1 and k, and the two lines cross in it at most once.
    sign = 1 if step == "max" else -1
    edge = np.full_like(time[:1], np.inf)
    left, right = np.vstack([-edge, time]), np.vstack([time, edge])
    near = np.r_[0, : len(time)]
    lead, gain = sign * (a.value - b.value)[near], sign * _difference(a.slope, b.slope)
    crossing = time[near] - lead / gain
    crosses = (gain != 0) & (left < crossing) & (crossing < right)
    a_first = np.where(gain == 0, lead >= 0, (crossing > left) == (gain < 0))
    first, second = np.where(a_first, a.slope, b.slope), np.where(a_first != crosses, a.slope, b.slope)
    value = operate(step, a.value, b.value)
    flatter = np.abs(a.slope) < np.abs(b.slope)
    met = np.where(flatter, a.value[near], b.value[near]) + np.where(flatter, a.slope, b.slope) * (
        crossing - time[near]
    )
    # A stretch with no crossing repeats a knot instead.
    new_time, new_value = np.where(crosses, crossing, time[near]), np.where(crosses, met, value[near])
    return _Line(_woven(new_time, time), _woven(new_value, value), _woven(first, second))


def _woven(even: Floats, odd: Floats) -> Floats:
    both = np.empty((len(even) + len(odd), even.shape[1]))
    both[::2], both[1::2] = even, odd
    return both


def _difference(left: Floats, right: Floats) -> Floats:
    difference = left - right
    return np.where(np.abs(difference) < _PARALLEL * np.abs(left), 0.0, difference)


def _at(line: _Line, time: Floats) -> _Line:
    """The same line with more knots."""
    value, slope = line.value[0] + line.slope[0] * (time - line.time[0]), line.slope[0]
    for knot, height, onward in zip(line.time, line.value, line.slope[1:], strict=True):
        reached = time >= knot
        value, slope = np.where(reached, height + onward * (time - knot), value), np.where(reached, onward, slope)
    return _Line(time, value, np.vstack([line.slope[:1], slope]))


def _bends(line: _Line) -> Bools:
    """The knots that matter: the last of those at one time, if the slope changes there. At least one per order."""
    bends = np.ones(line.time.shape, bool)
    bends[:-1] = line.time[:-1] < line.time[1:]
    arriving = line.slope[0]
    for knot, onward in enumerate(line.slope[1:]):
        bends[knot] &= onward != arriving
        arriving = np.where(bends[knot], onward, arriving)
    bends[-1] |= ~bends.any(axis=0)
    return bends


def _compact(line: _Line) -> _Line:
    bends = _bends(line)
    count = bends.sum(axis=0)
    if (width := count.max(initial=1)) > _MOST_KNOTS:
        raise _CurvedError
    knots = np.nonzero(bends.T)[1][offsets(count)[:-1] + np.minimum(np.arange(width)[:, None], count - 1)]
    time, value, slope = (np.take_along_axis(part, knots, axis=0) for part in (line.time, line.value, line.slope[1:]))
    return _Line(time, value, np.vstack([line.slope[:1], slope]))
