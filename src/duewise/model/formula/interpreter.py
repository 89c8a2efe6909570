"""A formula's value and slope in compiled code, with nothing compiled for the formula itself.

`encode` works out the parts that are free of variables, and turns the rest into instructions for a stack machine.
`interpret` runs them on pairs of value and slope (forward differentiation), in time proportional to their number.
Overflow and kinks are treated as in evaluate.py.
"""

import math
from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline, unsigned
from duewise.model.arrays import Floats, Ints
from duewise.model.formula.evaluate import operate
from duewise.model.formula.program import Program, Rows, run

# Four that push, then those that change the top of the stack, then those that join its top two. "#" takes a number.
_ON_TOP = ("#", "C", "E", "T", "*#", "^#", "+#", "/#", "neg", "abs", "exp", "sqrt", "log")
_NAMES = (*_ON_TOP, "+", "*", "/", "^", "max", "min")
_NUMBER, _END, _EARLINESS, _TARDINESS = range(4)
_TIMES_NUMBER, _TO_NUMBER, _PLUS_NUMBER, _OVER_NUMBER, _NEGATE, _ABS, _EXP, _SQRT, _LOG = range(4, 13)
_PLUS, _TIMES, _OVER, _TO, _MAX, _MIN, _STOP = range(13, 20)


class _Code(NamedTuple):
    names: list[str]
    numbers: list[Floats]

    def then(self, name: str, *numbers: Floats) -> "_Code":
        return _Code([*self.names, name], [*self.numbers, *numbers])


def encode(program: Program, rows: Rows) -> tuple[Ints, Floats]:
    """The instructions, and a row of the numbers that they take for each order."""

    def apply(step: str, *operands: _Code | Floats) -> _Code | Floats:
        constants = [operand for operand in operands if not isinstance(operand, _Code)]
        if len(constants) == len(operands):
            return operate(step, *constants)
        a, b = operands[0], operands[-1]
        if step == "-":
            return apply("+", a, apply("neg", b))
        if step in ("+", "*") and not isinstance(a, _Code):
            a, b = b, a
        a = _pushed(a)
        if len(operands) == 1:
            return a.then(step)
        if not isinstance(b, _Code) and step + "#" in _NAMES:
            return a.then(step + "#", b)
        b = _pushed(b)
        return _Code(a.names + b.names, a.numbers + b.numbers).then(step)

    def variable(name: str) -> _Code | Floats:
        return _Code([name], [])

    code = _pushed(run(program, rows, lambda number: number, variable, apply))
    numbers = np.array(code.numbers).reshape(len(code.numbers), len(rows.due))
    return np.array([*map(_NAMES.index, code.names), _STOP], np.int64), numbers.T


def _pushed(operand: _Code | Floats) -> _Code:
    return operand if isinstance(operand, _Code) else _Code(["#"], [operand])


@helper
def interpret(
    code: Ints, at: int, numbers: Floats, number: int, stack: Floats, end: float, early: float, late: float, side: float
) -> tuple[float, float]:
    """Run from `code[at]` and `numbers[number]`. `early` is `due_from - end`, and `late` is `end - due`.

    `stack` needs two places for each instruction. Its top stays in `value` and `rate`, the change towards `side`.
    """
    value, rate, depth = 0.0, 0.0, 0
    while code[unsigned(at)] != _STOP:
        step = code[unsigned(at)]
        at += 1
        if step <= _TARDINESS:
            stack[unsigned(depth)], stack[unsigned(depth + 1)] = value, rate
            depth += 2
            if step == _TARDINESS:
                value, rate = max(late, 0.0), side * ((late > 0) | ((late == 0) & (side > 0)))
            elif step == _EARLINESS:
                value, rate = max(early, 0.0), -side * ((early > 0) | ((early == 0) & (side < 0)))
            elif step == _END:
                value, rate = end, side
            else:
                value, rate, number = numbers[unsigned(number)], 0.0, number + 1
        elif step <= _OVER_NUMBER:
            value, rate = _with_number(step, value, rate, numbers[unsigned(number)])
            number += 1
        elif step <= _LOG:
            value, rate = _unary(step, value, rate)
        else:
            depth -= 2
            value, rate = _binary(step, stack[unsigned(depth)], stack[unsigned(depth + 1)], value, rate)
    return value, side * rate


@inline
def power_and_slope(base: float, power: float) -> tuple[float, float]:
    """`base ** power` and its derivative, for one call of the slow general power at most."""
    if power == 2:
        return base * base, 2 * base
    if power == 1:
        return base, 1.0
    if power == 1.5:
        lower = math.sqrt(base)
    elif power == 3:
        lower = base * base
    elif base == 0 and power > 1:
        lower = 0.0
    else:
        lower = base ** (power - 1)
    return lower * base if power > 1 else base**power, _times(power, lower)


@inline
def _with_number(step: int, a: float, da: float, number: float) -> tuple[float, float]:
    if step == _TIMES_NUMBER:
        return (a * number, da * number) if number != 0 else (_times(a, 0.0), _times(da, 0.0))
    if step == _TO_NUMBER:
        value, slope = power_and_slope(a, number)
        return value, _times(slope, da)
    if step == _PLUS_NUMBER:
        return a + number, da
    return a / number, da / number


@inline
def _unary(step: int, a: float, da: float) -> tuple[float, float]:
    if step == _NEGATE:
        return -a, -da
    if step == _ABS:
        return abs(a), abs(da) if a == 0 else da if a > 0 else -da
    if step == _EXP:
        value = math.exp(a) if a != 0 else 1.0
        return value, _times(value, da)
    if step == _SQRT:
        return math.sqrt(a), _times(0.5 / math.sqrt(a), da)
    return np.log(a), _times(1 / a, da)


@inline
def _binary(step: int, a: float, da: float, b: float, db: float) -> tuple[float, float]:
    if step == _PLUS:
        return _plus(a, b), _plus(da, db)
    if step == _TIMES:
        return _times(a, b), _plus(_times(b, da), _times(a, db))
    if step == _OVER:
        value = np.inf if math.isinf(a) and math.isinf(b) else a / b
        return value, _times(1 / b, _plus(da, _times(-value, db)))
    if step == _TO:
        value, slope = power_and_slope(a, b)
        return value, _plus(_times(slope, da), _times(_times(value, np.log(a)), db))
    if a == b:
        return a, max(da, db) if step == _MAX else min(da, db)
    return (a, da) if a != a or (a > b if step == _MAX else a < b) else (b, db)


@inline
def _plus(a: float, b: float) -> float:
    total = a + b
    return np.inf if total != total and a == -b else total


@inline
def _times(a: float, b: float) -> float:
    product = a * b
    return 0.0 if product != product and a == a and b == b else product
