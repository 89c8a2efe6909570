"""Where to try next, in the search for the x at which a group of orders' total slope changes sign.

Interpolation converges fast where the slope is smooth (compare Brent, Algorithms for Minimization without Derivatives,
1973, chapter 4). Where that gains little there is likely a kink, and the tangents at the bracket's ends meet near it.
The midpoint is tried whenever `PATIENCE` trials have not halved the bracket, so O(log(range / z)) trials suffice.
"""

import numpy as np

from duewise.jit import inline

NOT_TRIED = -1
PATIENCE = 7
_ROUNDING = 32
_LOPSIDED = 1e3  # slopes this unequal, as an exponential has, mislead interpolation and tangents alike


class Bracket:
    """The positions `first:stop` have their best x between `low` and `high`. What is not known is NaN."""

    first: int
    stop: int
    low: float
    high: float
    low_slope: float  # the group's total just after `low`
    high_slope: float  # and just before `high`
    low_cost: float
    high_cost: float
    low_row: int  # the row of the table of slopes that has each order's own, or NOT_TRIED
    high_row: int
    former: float  # an end that was replaced
    former_slope: float
    halved_width: float  # the width when it last halved
    stalled: int  # trials since then
    nudge: float  # how many times the resolution a trial keeps from either end
    guessed: bool  # the trial came from interpolation or tangents
    converging: bool  # the last trial was no guess, or halved the least slope
    may_bend: bool  # a due date, knot or limit may still lie inside


@inline
def estimate(bracket: Bracket, resolution: float) -> float:
    """The x to try in a finite bracket."""
    low, high = bracket.low, bracket.high
    bracket.guessed = bracket.stalled < PATIENCE
    if bracket.guessed:
        for end in (low, high):
            if abs(end - bracket.former) < _ROUNDING * resolution:
                return end  # slopes this close together differ mostly by rounding, so just step on
        if bracket.converging or bracket.low_row == NOT_TRIED or bracket.high_row == NOT_TRIED:
            x = _interpolated(bracket)
            if (x <= low and bracket.low_row == NOT_TRIED) or (x >= high and bracket.high_row == NOT_TRIED):
                return min(max(x, low), high)
            if low <= x <= high and bracket.converging:
                return x
        if bracket.stalled < 3 and not _lopsided(bracket):
            rise = bracket.high_cost - bracket.low_cost
            x = low + (bracket.high_slope * (high - low) - rise) / (bracket.high_slope - bracket.low_slope)
            if x == x:
                return min(max(x, low), high)
    bracket.guessed = False
    return 0.5 * (low + high)


@inline
def is_root(bracket: Bracket, cost: float, slope: float, resolution: float) -> bool:
    """Whether a trial's slope is 0 as nearly as rounding allows, and leaves no cost to be gained in the bracket."""
    at_stake = abs(slope) * (bracket.high - bracket.low)
    smooth = (at_stake <= -resolution * bracket.low_slope) & (at_stake <= resolution * bracket.high_slope)
    return smooth & (at_stake <= 1e-11 * cost)


@inline
def _interpolated(bracket: Bracket) -> float:
    """x as a parabola in the slope through the three known points, or as a line through the two best."""
    a, at_a, b, at_b = bracket.low, bracket.low_slope, bracket.high, bracket.high_slope
    c, at_c = bracket.former, bracket.former_slope
    if at_a != at_a or abs(at_b) < abs(at_a):
        a, at_a, b, at_b = b, at_b, a, at_a
    if at_b != at_b or abs(at_c) < abs(at_b):
        b, at_b, c, at_c = c, at_c, b, at_b
    run = (b - a) / (at_b - at_a)
    secant = a - at_a * run
    parabola = secant + at_a * at_b * ((c - b) / (at_c - at_b) - run) / (at_c - at_a)
    return parabola if bracket.low <= parabola <= bracket.high else secant


@inline
def _lopsided(bracket: Bracket) -> bool:
    falls, rises = abs(bracket.low_slope), abs(bracket.high_slope)
    return falls > _LOPSIDED * rises or rises > _LOPSIDED * falls


@inline
def better_end(bracket: Bracket) -> float:
    """The answer, once the bracket is too narrow to cut."""
    if _lopsided(bracket) or not abs(bracket.high_cost - bracket.low_cost) > 0:
        return bracket.low if abs(bracket.low_slope) < abs(bracket.high_slope) else bracket.high
    return bracket.low if bracket.low_cost < bracket.high_cost else bracket.high


@inline
def narrow(bracket: Bracket, x: float, cost: float, slope: float, row: int, lies_above: bool) -> None:
    """Record a trial at x, which showed that the whole group `lies_above` it, or below."""
    least = np.fmin(abs(bracket.low_slope), abs(bracket.high_slope))
    bracket.converging = not (bracket.guessed and abs(slope) >= 0.5 * least)
    end, end_slope = (bracket.low, bracket.low_slope) if lies_above else (bracket.high, bracket.high_slope)
    if bracket.guessed or not abs(bracket.former_slope) < abs(end_slope):
        bracket.former, bracket.former_slope = end if end_slope == end_slope else np.nan, end_slope
    if lies_above:
        bracket.low, bracket.low_cost, bracket.low_slope, bracket.low_row = x, cost, slope, row
    else:
        bracket.high, bracket.high_cost, bracket.high_slope, bracket.high_row = x, cost, slope, row
    bracket.stalled += 1
    if bracket.high - bracket.low <= 0.51 * bracket.halved_width:
        bracket.halved_width, bracket.stalled = bracket.high - bracket.low, 0
