"""Proves formulas convex by composition rules (Boyd and Vandenberghe, Convex Optimization, section 3.2).

E and T are straight lines before, within and after the due window, so each of those stretches is proved on its
own, and then the slope must not fall where two of them meet.
"""

from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Bools, Floats
from duewise.model.formula.evaluate import operate, slopes
from duewise.model.formula.program import VARIABLES, Program, Rows, run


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


def proved_convex(program: Program, rows: Rows, earliest: Floats) -> Bools:
    due_from, due = np.nan_to_num(rows.due_from, nan=-np.inf), np.nan_to_num(rows.due, nan=-np.inf)
    proved = np.ones(len(earliest), bool)
    for stretch, (low, high) in enumerate([(earliest, due_from), (due_from, due), (due, np.full(len(due), np.inf))]):
        low = np.maximum(low, earliest)
        if (low < high).any():
            proved &= (low >= high) | _over(program, rows, low, high, early=stretch == 0, late=stretch == 2).convex
    for joint in (rows.due_from, rows.due):
        proved &= ~(joint > earliest) | (slopes(program, rows, joint, -1) <= slopes(program, rows, joint))
    return proved


def _over(program: Program, rows: Rows, low: Floats, high: Floats, *, early: bool, late: bool) -> _Known:
    yes, zero = np.ones(len(low), bool), _constant(np.zeros(len(low)))
    end = _Known(low, high, yes, yes, yes, ~yes)
    earliness = _Known(rows.due_from - high, rows.due_from - low, yes, yes, ~yes, yes) if early else zero
    tardiness = _Known(low - rows.due, high - rows.due, yes, yes, yes, ~yes) if late else zero
    return run(
        program, rows, _constant, dict(zip(VARIABLES, (end, earliness, tardiness), strict=True)).__getitem__, _apply
    )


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
            known = _either(b.constant, _power(a, b.low), _exponential(_product(b, _logarithm(a))))
    defined = ~np.isnan(known.low + 0 * np.sign(known.high))
    facts = ((fact | known.constant) & defined for fact in known[2:])
    return _Known(np.where(defined, known.low, np.nan), np.where(defined, known.high, np.nan), *facts)


def _constant(value: Floats) -> _Known:
    yes = np.ones(len(value), bool)
    return _Known(value, value, yes, yes, yes, yes)


def _either(first: Bools, a: _Known, b: _Known) -> _Known:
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
    known = _either(a.constant, b, _either(b.constant, a, general))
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
