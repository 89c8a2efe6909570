"""Proves formulas convex by composition rules (Boyd and Vandenberghe, Convex Optimization, section 3.2).

Most formulas are proved for all their orders at once, from the range of each number and the convexity of E and T.
Failing that, E and T are straight lines before, within and after the due window, so each of those stretches is proved
on its own, and then the slope must not fall where two of them meet. That takes O(length) for each order.
"""

from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Bools, Floats
from duewise.model.formula.evaluate import operate, slopes
from duewise.model.formula.program import Program, Rows, run


class _Known(NamedTuple):
    """What is proved about a part of a formula over a stretch of ends, for each order."""

    low: Floats  # NaN where the part may be undefined
    high: Floats
    convex: Bools
    concave: Bools
    rising: Bools  # never falls
    falling: Bools  # never rises

    @property
    def constant(self) -> Bools:
        return self.low == self.high

    @property
    def positive_factor(self) -> Bools:
        """Whether it is at least 0 and does not change with the end, though it may differ between orders."""
        return (self.low >= 0) & (self.constant | (self.rising & self.falling))


def proved_convex(program: Program, rows: Rows, earliest: Floats) -> Bools:
    proved, never = np.ones(len(earliest), bool), np.full(len(earliest), np.inf)
    if not len(earliest):
        return proved
    variables = _variables(rows, earliest, never, early=True, late=True)
    bent = {name: variables[name]._replace(concave=~proved) for name in ("E", "T")}
    if _convex_for_all(program, rows, variables | bent):
        return proved
    due_from, due = np.nan_to_num(rows.due_from, nan=-np.inf), np.nan_to_num(rows.due, nan=-np.inf)
    for stretch, (low, high) in enumerate([(earliest, due_from), (due_from, due), (due, never)]):
        low = np.maximum(low, earliest)
        if (low < high).any():
            variables = _variables(rows, low, high, early=stretch == 0, late=stretch == 2)
            if not _convex_for_all(program, rows, variables):
                proved &= (low >= high) | run(program, rows, _constant, variables.__getitem__, _apply).convex
    for joint in (rows.due_from, rows.due)[: 1 + (due_from < due).any()]:
        proved &= ~(joint > earliest) | (slopes(program, rows, joint, -1) <= slopes(program, rows, joint))
    return proved


def _variables(rows: Rows, low: Floats, high: Floats, *, early: bool, late: bool) -> dict[str, _Known]:
    """C, E and T for ends from `low` to `high`. E is 0 unless `early`, T unless `late`, and both count as straight."""
    yes, zero = np.ones(len(low), bool), _constant(np.zeros(len(low)))
    earliness = _Known(np.maximum(rows.due_from - high, 0), np.maximum(rows.due_from - low, 0), yes, yes, ~yes, yes)
    tardiness = _Known(np.maximum(low - rows.due, 0), np.maximum(high - rows.due, 0), yes, yes, yes, ~yes)
    end = _Known(low, high, yes, yes, yes, ~yes)
    return {"C": end, "E": earliness if early else zero, "T": tardiness if late else zero}


def _convex_for_all(program: Program, rows: Rows, variables: dict[str, _Known]) -> bool:
    """One proof that covers every order, by giving each number and variable the range that it has among them."""

    def widened(known: _Known) -> _Known:
        facts = (np.array([fact.all()]) for fact in known[2:])
        return _Known(known.low.min(keepdims=True), known.high.max(keepdims=True), *facts)

    known = run(program, rows, lambda value: widened(_constant(value)), lambda name: widened(variables[name]), _apply)
    return bool(known.convex[0])


def _apply(step: str, *operands: _Known) -> _Known:
    a, b = operands[0], operands[-1]
    match step:
        case "neg":
            known = _negated(a)
        case "+" | "-":
            known = _sum(a, b if step == "+" else _negated(b))
        case "*" | "/":
            known = _product(a, b if step == "*" else _power(b, np.full(len(b.low), -1.0)))
        case "max" | "abs":
            known = _maximum(a, b if step == "max" else _negated(a))
            known = known._replace(low=np.maximum(known.low, 0)) if step == "abs" else known
        case "min":
            known = _negated(_maximum(_negated(a), _negated(b)))
        case "exp":
            known = _exponential(a)
        case "log":
            known = _logarithm(a)
        case "sqrt":
            known = _power(a, np.full(len(a.low), 0.5))
        case _:
            known = _power(a, b.low)
            if not b.constant.all():
                known = _either(b.constant, known, _exponential(_product(b, _logarithm(a))))
    defined = ~np.isnan(known.low + 0 * np.sign(known.high))
    facts = ((fact | known.constant) & defined for fact in known[2:])
    return _Known(np.where(defined, known.low, np.nan), np.where(defined, known.high, np.nan), *facts)


def _constant(value: Floats) -> _Known:
    yes = np.ones(len(value), bool)
    return _Known(value, value, yes, yes, yes, yes)


def _either(first: Bools, a: _Known, b: _Known) -> _Known:
    if (count := np.count_nonzero(first)) in (0, len(first)):
        return a if count else b
    return _Known(*(np.where(first, mine, other) for mine, other in zip(a, b, strict=True)))


def _negated(a: _Known) -> _Known:
    return _Known(-a.high, -a.low, a.concave, a.convex, a.falling, a.rising)


def _sum(a: _Known, b: _Known) -> _Known:
    return _Known(
        a.low + b.low,
        a.high + b.high,
        a.convex & b.convex,
        a.concave & b.concave,
        a.rising & b.rising,
        a.falling & b.falling,
    )


def _maximum(a: _Known, b: _Known) -> _Known:
    both = _sum(a, b)._replace(
        low=np.maximum(a.low, b.low), high=np.maximum(a.high, b.high), concave=np.zeros_like(a.convex)
    )
    return _either(a.low >= b.high, a, _either(b.low >= a.high, b, both))


def _product(a: _Known, b: _Known) -> _Known:
    flip_a, flip_b = a.high <= 0, b.high <= 0
    a, b = _either(flip_a, _negated(a), a), _either(flip_b, _negated(b), b)
    corners = [operate("*", left, right) for left in a[:2] for right in b[:2]]
    positive = (a.low >= 0) & (b.low >= 0)
    facts = _sum(a, b)
    # (ab)'' = a''b + 2a'b' + ab'', so the two slopes must pull the same way as the two curvatures.
    opposed = (a.rising & b.falling) | (a.falling & b.rising)
    general = facts._replace(
        convex=positive & facts.convex & (facts.rising | facts.falling),
        concave=positive & facts.concave & opposed,
        rising=positive & facts.rising,
        falling=positive & facts.falling,
    )
    known = _either(a.positive_factor, b, _either(b.positive_factor, a, general))
    known = known._replace(low=np.min(corners, axis=0), high=np.max(corners, axis=0))
    return _either(flip_a != flip_b, _negated(known), known)


def _composed(outer: _Known, a: _Known) -> _Known:
    """`outer` describes a function over the range of `a`."""
    straight = a.convex & a.concave
    return outer._replace(
        convex=outer.convex & (straight | (outer.rising & a.convex) | (outer.falling & a.concave)),
        concave=outer.concave & (straight | (outer.rising & a.concave) | (outer.falling & a.convex)),
        rising=(outer.rising & a.rising) | (outer.falling & a.falling),
        falling=(outer.rising & a.falling) | (outer.falling & a.rising),
    )


def _exponential(a: _Known) -> _Known:
    # Capped, so that a range which overflows or underflows at both ends does not pass for a constant.
    low, high = np.exp(np.minimum(a.low, 700)), np.exp(np.maximum(a.high, -700))
    yes = np.ones_like(a.convex)
    return _composed(_Known(low, high, yes, ~yes, yes, ~yes), a)


def _logarithm(a: _Known) -> _Known:
    yes = np.ones_like(a.convex)
    return _composed(_Known(np.log(np.where(a.low > 0, a.low, np.nan)), np.log(a.high), ~yes, yes, yes, ~yes), a)


def _power(a: _Known, power: Floats) -> _Known:
    even, odd = power % 2 == 0, power % 2 == 1
    mirrored = (a.high <= 0) & (even | odd)
    a = _either(mirrored, _negated(a), a)
    positive = (a.low > 0) | ((a.low == 0) & (power >= 0))
    ends = np.array([(a.low + 0.0) ** power, a.high**power])
    low = np.where(positive | (odd & (power > 0)), ends.min(axis=0), np.where(even & (power > 0), 0.0, np.nan))
    high = ends.max(axis=0)
    low, high = np.where(a.constant, low, np.minimum(low, 1e300)), np.where(a.constant, high, np.maximum(high, 1e-300))
    outer = _Known(
        low,
        high,
        convex=(positive & ((power >= 1) | (power <= 0))) | (even & (power > 0)) | (power == 1),
        concave=(positive & (power >= 0) & (power <= 1)) | (power == 1),
        rising=(positive | odd) & (power >= 0),
        falling=positive & (power <= 0),
    )
    known = _composed(outer, a)
    return _either(mirrored & odd, _negated(known), known)
