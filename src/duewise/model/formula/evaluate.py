"""The values and slopes of a program. Overflow gives infinity, and only what is undefined gives NaN.

Each step is one NumPy operation over all the ends, and slopes come by forward differentiation. Kernels use
interpreter.py instead.
"""

from collections.abc import Callable

import numpy as np

from duewise.model.arrays import Bools, Floats
from duewise.model.formula.program import Program, Rows, run

_Sloped = tuple[Floats, Floats | None]  # a value and its slope, which is None for a constant
_FUNCTIONS: dict[str, Callable[..., Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "max": np.maximum,
    "min": np.minimum,
    "neg": np.negative,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
}


def operate(step: str, *operands: Floats) -> Floats:
    result = _FUNCTIONS[step](*operands)
    if step in ("+", "-", "*", "/") and (lost := np.isnan(result)).any():
        # An infinity stands for a huge number: times 0 it is 0, and against another it is taken to stay huge.
        left, right = operands
        overflowed = lost & ~np.isnan(left) & ~np.isnan(right) & (np.isinf(left) | np.isinf(right))
        return np.where(overflowed, 0.0 if step == "*" else np.inf, result)
    return result


def values(program: Program, rows: Rows, end: Floats) -> Floats:
    return run(program, rows, lambda number: number, lambda name: _variable(name, rows, end), operate) + 0.0


def slopes(program: Program, rows: Rows, end: Floats, side: int = 1) -> Floats:
    """The slope just after each end, or with `side` -1 just before it. Keeping to one side makes kinks come right."""

    def variable(name: str) -> _Sloped:
        value = _variable(name, rows, end)
        if name == "C":
            return value, np.full(len(end), float(side))
        away = side if name == "T" else -side
        return value, away * ((value > 0) | ((away > 0) & (end == (rows.due if name == "T" else rows.due_from)))) * 1.0

    slope = run(program, rows, lambda number: (number, None), variable, _differentiate)[1]
    return np.zeros(len(end)) if slope is None else side * slope


def finite_constants(program: Program, rows: Rows) -> Bools:
    """Whether every part of the formula that is free of variables is a finite number, unlike `9^9^9` or `1/0`."""
    finite = np.asarray(np.isfinite(rows.numbers).all(axis=0))

    def apply(step: str, *operands: Floats | None) -> Floats | None:
        if step == "/" and operands[1] is not None:
            finite[operands[1] == 0] = False
        constants = [operand for operand in operands if operand is not None]
        if len(constants) < len(operands):
            return None
        result = operate(step, *constants)
        finite[~np.isfinite(result)] = False
        return result

    run(program, rows, lambda number: number, lambda _: None, apply)
    return finite


def _variable(name: str, rows: Rows, end: Floats) -> Floats:
    return end if name == "C" else np.maximum(rows.due_from - end if name == "E" else end - rows.due, 0.0)


def _differentiate(step: str, *operands: _Sloped) -> _Sloped:
    value = operate(step, *(operand[0] for operand in operands))
    (a, da), (b, db) = operands[0], operands[-1]
    if da is None and db is None:
        return value, None
    match step:
        case "neg" if da is not None:
            return value, -da
        case "abs" if da is not None:
            return value, np.where(a == 0, np.abs(da), np.sign(a) * da)
        case "exp":
            return value, _times(value, da)
        case "log":
            return value, _times(1 / a, da)
        case "sqrt":
            return value, _times(0.5 / value, da)
        case "+":
            return value, _plus(da, db)
        case "-":
            return value, _plus(da, None if db is None else -db)
        case "*":
            return value, _plus(_times(b, da), _times(a, db))
        case "/":
            return value, _times(1 / b, _plus(da, _times(-value, db)))
        case "^":
            by_base = None if da is None else _times(operate("*", b, a ** (b - 1)), da)
            return value, _plus(by_base, None if db is None else _times(operate("*", value, np.log(a)), db))
    da, db = (np.zeros(1) if slope is None else slope for slope in (da, db))
    return value, np.where(a == b, operate(step, da, db), np.where(value == a, da, db))


def _times(factor: Floats, slope: Floats | None) -> Floats | None:
    return None if slope is None else operate("*", factor, slope)


def _plus(left: Floats | None, right: Floats | None) -> Floats | None:
    return right if left is None else left if right is None else operate("+", left, right)
