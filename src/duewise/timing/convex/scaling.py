"""Timing for any convex costs, in O(n log(range / z)): solve on a grid, halve the grid, and repeat.

When the step halves, each x moves by at most one new step, and orders that share an x split at most twice: a head
goes earlier and a tail goes later (compare Ahuja and Orlin 2001; Hochbaum and Queyranne 2003). So a round needs the
cost's slope on two short edges per order, which is one vector call. Costs without exact slopes use differences over
those edges. These shrink only with the grid, so rounding misleads them only once the cost no longer changes.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import inline, kernel, signed, unsigned
from duewise.model.arrays import Floats
from duewise.timing.chain import Chain
from duewise.timing.convex.curves import HUGE, Curves

_EPSILON = 2.0**-52
_SETTLED = 1e-12  # the share of the cost that is still at stake when a search by differences stops
_MOST_ROUNDS = 160


class Edges(NamedTuple):
    """How each order's cost changes over the step that ends at its x, and over the step that starts there."""

    below: Floats
    above: Floats
    noise: Floats  # the rounding in the costs themselves, where those are differences
    wall: Floats  # how much dearer it is two steps earlier


def time_convex(curves: Curves, tolerance: float | None) -> Floats:
    """The best x at each position, to within `tolerance`, or as closely as floating point can tell."""
    chain = curves.chain
    size = len(chain.sequence)
    x, move = np.zeros(size), np.zeros(size)
    step = curves.horizon() / 2
    edges = Edges(np.empty(size), np.empty(size), np.zeros(size), np.full(size, np.inf))
    sampler = None if curves.frame.cost.has_slopes else _Sampler(curves, x)
    finest = step
    for _ in range(_MOST_ROUNDS):
        if sampler is None:
            _from_slopes(curves, x, step, edges)
        elif sampler.settled(x, step, edges):
            break
        _split(chain, x, step, edges, move)
        x += move
        if sampler is not None:
            _recentre(sampler.known, sampler.probed, move)
        if step <= finest:
            finest = max(tolerance or 0.0, _EPSILON / 4 * float(np.median(np.abs(chain.base) + x)))
            if step <= finest:
                break
        step /= 2
    return np.clip(x, chain.low, chain.high)


def _from_slopes(curves: Curves, x: Floats, step: float, edges: Edges) -> None:
    chain = curves.chain
    for change, middle in ((edges.below, x - step / 2), (edges.above, x + step / 2)):
        change[:] = curves.slopes(np.clip(middle, chain.low, chain.high, out=middle))
        change *= step


class _Sampler:
    """Remembers each order's cost at x and two steps to either side, so that a round adds only two points."""

    def __init__(self, curves: Curves, x: Floats) -> None:
        self.curves = curves
        self.twice = np.tile(curves.positions, 2)
        self.orders = curves.chain.sequence[self.twice]
        self.known = np.full((4, len(x)), np.inf)  # at x - 2 steps, x, x + 2 steps; and the largest cost seen
        self.known[1] = curves.values(curves.chain.low, curves.positions)
        self.known[3] = 0.0
        self.probed = np.empty((2, len(x)))

    def settled(self, x: Floats, step: float, edges: Edges) -> bool:
        """Fill `edges`, and say whether the cost has stopped changing."""
        chain = self.curves.chain
        _probes(chain, x, step, self.probed)
        self.probed = self.curves.values_of(self.probed.ravel(), self.orders, self.twice).reshape(2, -1)
        settled, fault = _from_values(chain, x, step, self.known, self.probed, edges)
        if fault >= 0:
            self.curves.not_convex(fault, x[fault])
        return settled


@kernel
def _probes(chain: Chain, x: Floats, step: float, out: Floats) -> None:
    for at in range(unsigned(len(x))):
        out[0, at] = chain.base[at] + min(max(x[at] - step, chain.low[at]), chain.high[at])
        out[1, at] = chain.base[at] + min(max(x[at] + step, chain.low[at]), chain.high[at])


@kernel
def _from_values(chain: Chain, x: Floats, step: float, known: Floats, probed: Floats, edges: Edges) -> tuple[bool, int]:
    bend = size = 0.0
    for at in range(unsigned(len(x))):
        left, centre, right, down, up = known[0, at], known[1, at], known[2, at], probed[0, at], probed[1, at]
        room_below, room_above = x[at] - chain.low[at], chain.high[at] - x[at]
        # The end itself is rounded, and a steep cost magnifies that.
        blur = _EPSILON * abs(up - down) / step * abs(chain.base[at] + x[at])
        if max(down, up) < HUGE:
            known[3, at] = max(known[3, at], abs(down), abs(up))
        allowed = 1e-6 * (abs(down) + abs(up)) + 1e-10 * known[3, at] + 4 * blur
        bulge = max(2 * centre - down - up, 2 * down - left - centre, 2 * up - centre - right)
        if (
            bulge > allowed
            and min(room_below, room_above) >= 0
            and (
                (min(room_below, room_above) >= step and _bulges(down, centre, up, allowed))
                or (room_below >= 2 * step and _bulges(left, down, centre, allowed))
                or (room_above >= 2 * step and _bulges(centre, up, right, allowed))
            )
        ):
            return False, signed(at)
        edges.below[at], edges.above[at] = centre - down, up - centre
        edges.noise[at] = 2 * _EPSILON * abs(centre)
        edges.wall[at] = left - centre if room_below >= 2 * step else np.inf
        size += abs(centre)
        if (room_below != 0 and room_below < 2 * step) or (room_above != 0 and room_above < 2 * step) or centre >= HUGE:
            bend = np.inf  # a bound is near, but not yet reached
        bend += abs(left + centre - 2 * down) if room_below > 0 else 0.0
        bend += abs(right + centre - 2 * up) if room_above > 0 else 0.0
        bend += abs(down + up - 2 * centre) if room_below > 0 and room_above > 0 else 0.0
    return bend < _SETTLED * size, -1


@inline
def _bulges(left: float, middle: float, right: float, allowed: float) -> bool:
    return max(left, right) < HUGE and middle - 0.5 * (left + right) > allowed + 1e-6 * abs(middle)


@kernel
def _recentre(known: Floats, probed: Floats, move: Floats) -> None:
    for at in range(unsigned(len(move))):
        left, centre, right, down, up = known[0, at], known[1, at], known[2, at], probed[0, at], probed[1, at]
        earlier, later = move[at] < 0, move[at] > 0
        known[0, at] = left if earlier else centre if later else down
        known[1, at] = down if earlier else up if later else centre
        known[2, at] = centre if earlier else right if later else up


@kernel
def _split(chain: Chain, x: Floats, step: float, edges: Edges, move: Floats) -> None:
    """In each group of equal x, find the head that gains most by going earlier, and the tail that does by going later.

    An edge that starts below `low` falls infinitely steeply, and one that ends above `high` rises so.
    """
    first = 0
    while first < len(x):
        stop = first + 1
        while stop < len(x) and x[stop] == x[first]:
            stop += 1
        if stop == first + 1 and chain.low[first] + 2 * step < x[first] < chain.high[first] - 2 * step:
            move[first], first = step * _alone(chain, edges, step, unsigned(first)), stop
            continue
        head, gain, noise, wall = first, 0.0, 0.0, 0.0
        for at in range(first, stop):
            if x[at] - step < chain.low[at]:
                break
            gain += np.inf if x[at] > chain.high[at] else edges.below[at] + chain.tilt[at] * step
            noise += edges.noise[at] + _EPSILON * abs(edges.below[at])
            wall += edges.wall[at] - 2 * chain.tilt[at] * step
            # A tie goes earlier on a flat bottom, but not where a smooth minimum has merely sunk into rounding.
            if gain > noise or (gain >= -noise and (head > first or wall > 64 * noise)):
                head, gain, noise, wall = at + 1, 0.0, 0.0, 0.0
        tail, gain, noise = stop, 0.0, 0.0
        for at in range(stop - 1, head - 1, -1):
            if x[at] >= chain.low[at] and x[at] + step > chain.high[at]:
                break
            gain += np.inf if x[at] < chain.low[at] else -edges.above[at] - chain.tilt[at] * step
            noise += edges.noise[at] + _EPSILON * abs(edges.above[at])
            if gain > noise:
                tail, gain, noise = at, 0.0, 0.0
        for at in range(first, stop):
            move[at] = -step if at < head else step if at >= tail else 0.0
        first = stop


@inline
def _alone(chain: Chain, edges: Edges, step: float, at: int) -> float:
    """The direction of a lone order that is far from its bounds: the same rule, with no branch to mispredict."""
    lean, below, above = chain.tilt[at] * step, edges.below[at], edges.above[at]
    noise = edges.noise[at] + _EPSILON * abs(below)
    earlier = (below + lean > noise) | ((below + lean >= -noise) & (edges.wall[at] - 2 * lean > 64 * noise))
    return -1.0 if earlier else 1.0 * (-above - lean > edges.noise[at] + _EPSILON * abs(above))
