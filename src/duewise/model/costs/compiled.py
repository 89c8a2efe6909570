"""Any order's cost and slope at any end, for kernels: due dates, straight pieces, formulas and mixtures of them.

    costs = compile_costs(cost)    # once; None if the cost is a Python function
    stack = new_stack(costs)       # once for each thread
    value, slope = value_and_slope(costs, stack, order, end, AFTER)    # in a kernel

All costs share one type, so a kernel is compiled once for all of them. A call allocates nothing, and takes O(1) for a
due date, O(log knots) for pieces and O(length) for a formula. The costs need not be convex. Importing this loads Numba.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from duewise.jit import inline, signed, unsigned
from duewise.jit.records import Int32, Records, UInt32, records
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.base import Cost
from duewise.model.costs.due_date import DueDateCost
from duewise.model.costs.mixed import Mixed
from duewise.model.costs.pieces import Pieces
from duewise.model.formula.interpreter import encode, interpret, power_and_slope
from duewise.model.formula.shape import Shape

BEFORE, AFTER = -1.0, 1.0  # the side of a kink whose slope is wanted
_DUE_DATE, _PIECES = -1, -2  # in place of a formula's first instruction
_BATCH = 4096  # rows filled at a time, so that they stay in the cache from one column to the next
_KNOT = 4  # numbers for each knot: its time, the cost before and after it, and the slope after it


class CostRow:
    due_from: float  # for pieces, the first knot after which the cost does not fall; NaN if there is none
    due: float
    early: float
    late: float
    early_power: float
    late_power: float
    late_fee: float
    code: Int32  # where a formula's instructions start, or the kind of cost
    numbers: UInt32  # where a formula's numbers start; for pieces, their count, the first slope, then the knots


class CompiledCosts(NamedTuple):
    rows: Records[CostRow]
    code: Ints
    numbers: Floats


def compile_costs(cost: Cost) -> CompiledCosts | None:
    """The tables of a cost that has been `sized`."""
    if not cost.has_slopes:
        return None
    assert cost.size is not None
    rows = records(CostRow, cost.size)
    code, numbers = [np.zeros(0, np.int64)], [np.zeros(0)]
    code_size = numbers_size = 0
    for part, members in _parts(cost, np.arange(cost.size)):
        if isinstance(part, DueDateCost):
            columns = {name: getattr(part, name) for name in list(CostRow.__annotations__)[:-2]} | {"code": _DUE_DATE}
        elif (pieces := part.pieces()) is not None:
            starts, packed, lowest = _pack(pieces)
            columns = {"due_from": lowest, "due": lowest, "code": _PIECES, "numbers": numbers_size + starts}
            numbers.append(packed)
            numbers_size += len(packed)
        elif isinstance(part, Shape) and part.powers is not None:
            early, late = part.powers
            columns = {"due_from": part.rows.due_from, "due": part.rows.due, "early": early.rate, "late": late.rate}
            columns |= {"early_power": early.power, "late_power": late.power, "code": _DUE_DATE}
        else:
            assert isinstance(part, Shape)
            instructions, table = encode(part.program, part.rows)
            starts = numbers_size + table.shape[1] * np.arange(len(table))
            columns = {"due_from": part.rows.due_from, "due": part.rows.due, "code": code_size, "numbers": starts}
            code.append(instructions)
            numbers.append(table.ravel())
            code_size, numbers_size = code_size + len(instructions), numbers_size + table.size
        for first in range(0, len(members), _BATCH):
            batch, whole = slice(first, first + _BATCH), len(members) == cost.size
            for name, values in columns.items():
                rows[name][batch if whole else members[batch]] = values if isinstance(values, int) else values[batch]
    return CompiledCosts(rows, np.concatenate(code), np.concatenate(numbers))


def new_stack(costs: CompiledCosts) -> Floats:
    """Working space for `value_and_slope`."""
    return np.empty(2 * len(costs.code))


def _parts(cost: Cost, members: Ints) -> Iterator[tuple[Cost, Ints]]:
    if isinstance(cost, Mixed):
        for part, own in zip(cost.parts, cost.members, strict=True):
            yield from _parts(part, members[own])
    else:
        yield cost, members


def _pack(pieces: Pieces) -> tuple[Ints, Floats, Floats]:
    """Where each order's numbers start, the numbers, and each order's `due_from`."""
    first = pieces.first[:-1]
    knots = np.column_stack([pieces.time, pieces.before, pieces.after, pieces.slope]).ravel()
    heads = np.column_stack([np.diff(pieces.first), pieces.lead]).ravel()
    lowest = np.fmin.reduceat(np.where(pieces.slope >= 0, pieces.time, np.nan), first)
    return _KNOT * first + 2 * np.arange(len(first)), np.insert(knots, np.repeat(_KNOT * first, 2), heads), lowest


@inline
def value_and_slope(costs: CompiledCosts, stack: Floats, order: int, end: float, side: float) -> tuple[float, float]:
    """The order's cost at `end`, and its slope just `BEFORE` or `AFTER`. Overflow gives infinity; undefined, NaN."""
    row = costs.rows[unsigned(order)]
    early, late = row.due_from - end, end - row.due
    if row.code >= 0:
        return interpret(
            costs.code, signed(row.code), costs.numbers, signed(row.numbers), stack, end, early, late, side
        )
    if row.code == _PIECES:
        return _on_pieces(costs.numbers, signed(row.numbers), end, side)
    # Working out both sides is quicker than guessing wrongly which one applies.
    early_cost, falls = _one_side(early, row.early, row.early_power, side < 0)
    late_cost, rises = _one_side(late, row.late, row.late_power, side > 0)
    return early_cost + late_cost + row.late_fee * (late > 0), rises - falls


@inline
def _one_side(distance: float, rate: float, power: float, outwards: bool) -> tuple[float, float]:
    if rate == 0:
        return 0.0, 0.0
    value, slope = power_and_slope(max(distance, 0.0), power)
    return rate * value, rate * slope if (distance > 0) | ((distance == 0) & outwards) else 0.0


@inline
def is_due_date(costs: CompiledCosts, order: int) -> bool:
    """Whether the order's cost is given by the rates, powers and fee of its row."""
    return bool(costs.rows[unsigned(order)].code == _DUE_DATE)


@inline
def bends_around(costs: CompiledCosts, order: int, end: float) -> tuple[float, float]:
    """The order's due window, or its two knots nearest to `end`; NaN if none. A formula may bend elsewhere too."""
    row = costs.rows[unsigned(order)]
    if row.code != _PIECES:
        return row.due_from, row.due
    start = signed(row.numbers)
    knot = _knot_before(costs.numbers, start, end)
    last = start + 2 + _KNOT * (signed(costs.numbers[start]) - 1)
    return costs.numbers[knot], costs.numbers[min(knot + _KNOT, last)]


@inline
def _knot_before(numbers: Floats, start: int, end: float) -> int:
    """The place of the last knot at or before `end`, or of the first knot if there is none."""
    low, high = 0, signed(numbers[start]) - 1
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if numbers[start + 2 + _KNOT * middle] <= end else (low, middle - 1)
    return start + 2 + _KNOT * low


@inline
def _on_pieces(numbers: Floats, start: int, end: float, side: float) -> tuple[float, float]:
    knot, lead = _knot_before(numbers, start, end), numbers[start + 1]
    gone, before, after, slope = end - numbers[knot], numbers[knot + 1], numbers[knot + 2], numbers[knot + 3]
    if gone == 0:
        # Just before a knot comes the slope of the knot before it, or the first slope.
        return min(before, after), slope if side > 0 else numbers[knot - 1]
    return (before + lead * gone, lead) if gone < 0 else (after + slope * gone, slope)
