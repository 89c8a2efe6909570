"""Convex piecewise linear costs as the solvers read them: each step's knots, and which of its slopes it is on."""

from typing import Protocol

import numpy as np

from duewise.jit import helper, inline, kernel, unsigned
from duewise.jit.records import Records
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import Pieces

CRUMB = 1e-13  # a sum that is this share of its terms is zero but for rounding


class Knot:
    """Each step's knots lie between two at infinity, where the slope becomes infinite."""

    time: float
    value: float
    before: float  # slopes
    after: float


class Sloped(Protocol):
    """What choosing a slope needs of a step. `network.Step` explains the fields."""

    end: float
    earliest: float
    latest: float
    slope: float
    pull: float
    sooner: float
    later: float
    sooner_knot: int
    later_knot: int


def knot_count(costs: Pieces) -> int:
    return len(costs.time) + 2 * len(costs.lead)


def fill_knots(knots: Records[Knot], costs: Pieces) -> Ints:
    """Returns where each step's knots begin."""
    # Copies give the kernel one kind of array, whether or not these may be written to.
    _fill_knots(knots, costs.first.copy(), *map(np.array, (costs.time, costs.before, costs.slope, costs.lead)))
    return costs.first[:-1] + np.arange(0, 2 * len(costs.lead), 2)


@kernel
def _fill_knots(knots: Records[Knot], first: Ints, time: Floats, value: Floats, slope: Floats, lead: Floats) -> None:
    for step in range(len(lead)):
        knot, before = knots[first[step] + 2 * step], lead[step]
        knot.time, knot.value, knot.before, knot.after = -np.inf, 0.0, -np.inf, before
        for at in range(first[step], first[step + 1]):
            knot = knots[at + 2 * step + 1]
            knot.time, knot.value, knot.before, knot.after = time[at], value[at], before, slope[at]
            before = slope[at]
        knot = knots[first[step + 1] + 2 * step + 1]
        knot.time, knot.value, knot.before, knot.after = np.inf, 0.0, before, np.inf


@inline
def plus(value: float, change: float) -> float:
    total = value + change
    return total if abs(total) > CRUMB * abs(change) else 0.0


@inline
def room(step: Sloped, way: float) -> float:
    """How far a step can move before its slope changes."""
    return way * ((step.later if way > 0 else step.sooner) - step.end)


@inline
def next_slope(knots: Records[Knot], step: Sloped, way: float) -> float:
    """The slope beyond that room, unless a limit ends it."""
    return knots[unsigned(step.later_knot)].after if way > 0 else knots[unsigned(step.sooner_knot)].before


@inline
def pass_knot(knots: Records[Knot], step: Sloped, way: float, pull: float) -> float:
    """Let a step's next knot take up what it can of a block's pull, and return the rest."""
    steepest = next_slope(knots, step, way)
    slope = steepest if way * (steepest - step.slope) <= pull else step.slope + way * pull
    rest = plus(pull, way * (step.slope - slope)) if slope == steepest else 0.0
    step.pull = plus(step.pull, step.slope - slope)
    set_slope(knots, step, slope)
    return rest


@helper
def set_slope(knots: Records[Knot], step: Sloped, slope: float) -> None:
    knot = step.later_knot
    while knots[unsigned(knot)].after <= slope:
        knot += 1
    while knots[unsigned(knot)].before > slope:
        knot -= 1
    step.slope, step.later_knot = slope, knot
    step.later = min(max(knots[unsigned(knot)].time, step.earliest), step.latest)
    while knots[unsigned(knot)].before >= slope:
        knot -= 1
    step.sooner_knot = knot
    step.sooner = min(max(knots[unsigned(knot)].time, step.earliest), step.latest)


@inline
def rounded(slope: float, before: float, after: float, crumb: float) -> float:
    """A slope between a knot's two, or one of those if it differs by no more than `crumb`."""
    return before if slope - before <= crumb else after if after - slope <= crumb else slope


@inline
def knot_before(knots: Records[Knot], step: Sloped) -> int:
    """The step's last knot at or before its end."""
    knot = step.later_knot
    while knots[unsigned(knot)].time > step.end:
        knot -= 1
    while knots[unsigned(knot + 1)].time <= step.end:
        knot += 1
    return knot


@helper
def choose_slope(knots: Records[Knot], step: Sloped) -> None:
    """Of the cost's slopes at the step's end, take the one that leaves the least pull."""
    knot, end = knots[knot_before(knots, step)], step.end
    least = -np.inf if end == step.earliest else knot.before if end == knot.time else knot.after
    balanced = plus(step.slope, step.pull)
    slope = min(max(balanced, least), np.inf if end == step.latest else knot.after)
    step.pull = plus(balanced, -slope)
    set_slope(knots, step, slope)
