"""A formula as steps in postfix order, and the one loop that runs them."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from duewise.model.arrays import Floats, Ints

# "#" stands for the formula's next number, so formulas that differ only in their numbers share a program.
Program: TypeAlias = tuple[str, ...]
Value = TypeVar("Value")

NUMBER = "#"
VARIABLES = ("C", "E", "T")
UNARY = ("neg", "abs", "exp", "log", "sqrt")  # the other operators take two values


class Rows(NamedTuple):
    """The data of the orders that share a program."""

    numbers: Floats  # one row for each number in the formula, one column for each order
    due_from: Floats
    due: Floats

    def take(self, index: Ints) -> "Rows":
        return Rows(self.numbers.take(index, axis=1), self.due_from[index], self.due[index])


def run(
    program: Program,
    rows: Rows,
    number: Callable[[Floats], Value],
    variable: Callable[[str], Value],
    apply: Callable[..., Value],
) -> Value:
    """Interpret a program over any kind of value. `apply` takes a step's name and its operands."""
    stack: list[Value] = []
    numbers = iter(rows.numbers)
    with np.errstate(all="ignore"):
        for step in program:
            if step == NUMBER:
                stack.append(number(next(numbers)))
            elif step in VARIABLES:
                stack.append(variable(step))
            else:
                count = 1 if step in UNARY else 2
                stack[-count:] = [apply(step, *stack[-count:])]
    return stack.pop()
