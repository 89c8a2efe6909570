"""Reads formulas. Nothing here executes the text."""

import re
from collections.abc import Sequence

import numpy as np

from duewise.model.arrays import Floats
from duewise.model.errors import InputError
from duewise.model.formula.program import NUMBER, VARIABLES, Program

MAX_LENGTH = 1_000
MAX_NESTING = 50
FUNCTIONS = ("max", "min", "abs", "exp", "log", "sqrt")

# "2E+3" is left out: it may as well mean twice the earliness, plus 3.
_LITERAL = re.compile(r"(?<![\w.])((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+|E[0-9]+)?)")
_TOKEN = re.compile(r"\*\*|\w+|\S")
_MASK, _BREAK = "\x01", "\x00"
_SAME = {"**": "^", "×": "*", "·": "*", "÷": "/", "−": "-", "–": "-", "ln": "log"}
_ALLOWED = "Use C, E, T, numbers, + - * / ^ and max, min, abs, exp, log, sqrt"


def split_numbers(texts: Sequence[str]) -> tuple[list[str], Floats]:
    """Each text with its numbers masked, and all the numbers in a row. One pass, as there may be a million texts."""
    joined = _BREAK.join(texts)
    if _MASK in joined or joined.count(_BREAK) >= len(texts):
        joined = _BREAK.join(text.replace(_MASK, "?").replace(_BREAK, "?") for text in texts)
    parts = _LITERAL.split(joined)
    return _MASK.join(parts[::2]).split(_BREAK)[: len(texts)], np.array(list(map(float, parts[1::2])))


def count_numbers(masked: str) -> int:
    return masked.count(_MASK)


def parse(masked: str) -> Program:
    """The program of a text from `split_numbers`. An error's message goes on from "The formula ..."."""
    tokens = [_SAME.get(token.lower(), token) for token in _TOKEN.findall(masked.strip().removeprefix("="))]
    if not tokens:
        raise InputError("is empty. Write one such as 2*E + 5*T")
    parser = _Parser(tokens)
    parser.sum(0)
    parser.expect("")
    return tuple(parser.steps)


class _Parser:
    """Recursive descent. A power binds tighter than a sign and groups to the right, as in mathematics."""

    def __init__(self, tokens: list[str]) -> None:
        self.waiting = ["", *reversed(tokens)]
        self.steps: list[str] = []

    def take(self, *wanted: str) -> str | None:
        return self.waiting.pop() if self.waiting[-1] in wanted else None

    def expect(self, wanted: str) -> None:
        if self.take(wanted) is not None:
            return
        found = self.waiting[-1]
        if found in ("", ")"):
            raise InputError("has brackets that do not match")
        if found == ",":
            raise InputError("has a comma outside max or min. Write decimals with a point, as in 1.5")
        if found in (_MASK, "(") or found[0].isalpha():
            raise InputError(f"lacks an operator before {_shown(found)}. Write products with *, as in 2*E")
        raise InputError(f"has {_shown(found)} where an operator should be. {_ALLOWED}")

    def sum(self, depth: int) -> None:
        self.product(depth)
        while operator := self.take("+", "-"):
            self.product(depth)
            self.steps.append(operator)

    def product(self, depth: int) -> None:
        self.signed(depth)
        while operator := self.take("*", "/"):
            self.signed(depth)
            self.steps.append(operator)

    def signed(self, depth: int) -> None:
        if depth > MAX_NESTING:
            raise InputError(f"is nested more than {MAX_NESTING} deep, which is the limit")
        if sign := self.take("+", "-"):
            self.signed(depth + 1)
            self.steps += ["neg"] * (sign == "-")
            return
        base = self.waiting[-1]
        self.atom(depth)
        if self.take("^"):
            exponent = len(self.steps)
            self.signed(depth + 1)
            if base == "e" and set(self.steps[exponent:]) & set(VARIABLES):
                raise InputError("has a power of e. Write exp(...) for the exponential, and E for the earliness")
            self.steps.append("^")

    def atom(self, depth: int) -> None:
        token = self.waiting.pop()
        if token == _MASK:
            self.steps.append(NUMBER)
        elif token.upper() in VARIABLES:
            self.steps.append(token.upper())
        elif token.lower() in FUNCTIONS:
            self.call(token.lower(), depth + 1)
        elif token == "(":
            self.sum(depth + 1)
            self.expect(")")
        elif not token:
            raise InputError("ends where a value should follow")
        else:
            raise InputError(f"has {_shown(token)} where a value should be. {_ALLOWED}")

    def call(self, function: str, depth: int) -> None:
        if not self.take("("):
            raise InputError(f"needs brackets after {function}")
        self.sum(depth)
        count = 1
        while self.take(","):
            self.sum(depth)
            count += 1
        self.expect(")")
        if (count > 1) != (function in ("max", "min")):
            raise InputError(f"must give {function} {'one value' if count > 1 else 'two or more values'}")
        self.steps += [function] * max(count - 1, 1)


def _shown(token: str) -> str:
    return "a number" if token == _MASK else repr(token[:30])
