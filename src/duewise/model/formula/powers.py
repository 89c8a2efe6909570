"""Recognises formulas of the form `a*E^p + b*T^q`, which kernels price as fast as a built-in due date.

The program is run on sums of such terms in place of numbers, in O(length) array operations.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from duewise.model.arrays import Floats
from duewise.model.formula.evaluate import operate
from duewise.model.formula.program import Program, Rows, run


class Term(NamedTuple):
    rate: Floats
    power: Floats


Terms: TypeAlias = dict[str, Term]  # by variable


def convex_powers(program: Program, rows: Rows) -> tuple[Term, Term] | None:
    """The terms in E and in T. None unless every order's formula is their sum, with rates from 0 and powers from 1."""
    one = np.ones(len(rows.due))

    def variable(name: str) -> Terms | Floats | None:
        return None if name == "C" else {name: Term(one, one)}

    terms = run(program, rows, lambda number: number, variable, _apply)
    if not isinstance(terms, dict):
        return None
    if not all(((rate >= 0) & (power >= 1) & (rate + power < np.inf)).all() for rate, power in terms.values()):
        return None
    absent = Term(np.zeros(len(one)), one)
    return terms.get("E", absent), terms.get("T", absent)


def _apply(step: str, *operands: Terms | Floats | None) -> Terms | Floats | None:
    numbers = [operand for operand in operands if isinstance(operand, np.ndarray)]
    sums = [operand for operand in operands if isinstance(operand, dict)]
    if len(numbers) == len(operands):
        return operate(step, *numbers)
    if step == "+" and len(sums) == 2 and sums[0].keys().isdisjoint(sums[1]):
        return sums[0] | sums[1]
    if not (numbers and sums):
        return None
    if step == "*" or (step == "/" and operands[0] is sums[0]):
        return {name: Term(operate(step, rate, numbers[0]), power) for name, (rate, power) in sums[0].items()}
    if step == "^" and operands[0] is sums[0] and len(sums[0]) == 1:
        ((name, (rate, power)),) = sums[0].items()
        return {name: Term(rate, numbers[0])} if ((rate == 1) & (power == 1)).all() else None
    return None
