"""One round of scaling.py, in O(n): from each order's costs around its x to its move, and on to the next probes.

Most tests here go either way at random. So the loops are kept short and free of branches, and those in which no order
depends on another compile to vector instructions.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duewise.jit import helper, inline, kernel, signed, unsigned
from duewise.model.arrays import Bools, Floats, Ints
from duewise.timing.chain import Chain
from duewise.timing.convex.curves import EPSILON, HUGE

SETTLED = 1e-12  # the share of the cost that is still at stake when the search stops, or a curve counts as a line


class Side(NamedTuple):
    """Each order's costs on one side of its x, at the nearest ends within its limits."""

    near: Floats  # one step away
    far: Floats  # two steps away
    straight: Bools  # the cost is a line from x to two steps away
    gain: Floats  # what a step that way surely saves; infinite where a limit forces or forbids it

    @classmethod
    def unknown(cls, size: int) -> "Side":
        return cls(np.full(size, np.inf), np.full(size, np.inf), np.zeros(size, bool), np.empty(size))


class Grid(NamedTuple):
    x: Floats
    cost: Floats
    below: Side
    above: Side
    largest: Floats  # the largest cost seen, which bounds the function's own rounding
    carried: Floats  # the size of the costs of the orders that were joined to this one
    bend: Floats  # how far the five costs are from a line, less what is allowed
    noise: Floats  # the rounding in the gain of going earlier
    move: NDArray[np.int8]  # in steps

    @classmethod
    def at_zero(cls, cost: Floats) -> "Grid":
        size = len(cost)
        x, largest, carried, bend, noise = np.zeros((5, size))
        sides = Side.unknown(size), Side.unknown(size)
        return cls(x, cost, *sides, largest, carried, bend, noise, np.zeros(size, np.int8))

    def take(self, index: Ints) -> "Grid":
        return Grid._make(Side._make(a[index] for a in own) if isinstance(own, Side) else own[index] for own in self)


class Probes(NamedTuple):
    """The costs that a round asks for: first those below x, then those above."""

    end: Floats
    order: Ints
    position: Ints


@kernel
def choose_moves(
    chain: Chain, grid: Grid, step: float, position: Ints, first_above: int, answers: Floats
) -> tuple[bool, int]:
    """Whether the cost has stopped changing, and a position whose cost is not convex, or -1."""
    for probe in range(unsigned(first_above)):
        grid.below.near[unsigned(position[probe])] = answers[probe]
    for probe in range(unsigned(first_above), unsigned(len(answers))):
        grid.above.near[unsigned(position[probe])] = answers[probe]
    fault = _first_bulge(chain, grid, step) if _measure_bends(chain, grid, step) else -1
    if fault >= 0:
        return False, fault
    _measure_gains(chain, grid, step)
    _mark_heads(chain, grid, step)
    settled = _mark_tails(grid)
    _extend_tails(grid)
    return settled, -1


@inline
def _measure_bends(chain: Chain, grid: Grid, step: float) -> bool:
    """Note where costs are straight and how much they bend, and say whether any seems to bend the wrong way."""
    below, above, doubts = grid.below, grid.above, 0
    for at in range(unsigned(len(grid.x))):
        left, down, centre, up, right = below.far[at], below.near[at], grid.cost[at], above.near[at], above.far[at]
        room_below, room_above = grid.x[at] - chain.low[at], chain.high[at] - grid.x[at]
        lower = left + centre - 2 * down if room_below > 0 else 0.0
        upper = right + centre - 2 * up if room_above > 0 else 0.0
        middle = down + up - 2 * centre if min(room_below, room_above) > 0 else 0.0
        near_limit = ((room_below != 0) & (room_below < 2 * step)) | ((room_above != 0) & (room_above < 2 * step))
        below.straight[at] |= (room_below >= 2 * step) & (room_above >= 0) & _is_line(left, centre, lower)
        above.straight[at] |= (room_above >= 2 * step) & (room_below >= 0) & _is_line(centre, right, upper)
        grid.bend[at] = np.inf if near_limit | (centre >= HUGE) else abs(lower) + abs(middle) + abs(upper)
        grid.largest[at] = largest = max(grid.largest[at], max(abs(down), abs(up)) if max(down, up) < HUGE else 0.0)
        doubts += (min(lower, middle, upper) < -1e-10 * largest) & (min(room_below, room_above) >= 0)
    return doubts > 0


@inline
def _is_line(one: float, other: float, bend: float) -> bool:
    least, most = max(min(one, other), -max(one, other)), max(abs(one), abs(other))  # least < 0 if the sign changes
    return (abs(bend) + EPSILON * most <= SETTLED * least) & (most < HUGE)


@helper
def _first_bulge(chain: Chain, grid: Grid, step: float) -> int:
    """A position where a cost lies above the line through its neighbours by more than rounding, or -1."""
    for at in range(len(grid.x)):
        x, down, up = grid.x[at], grid.below.near[at], grid.above.near[at]
        costs = (grid.below.far[at], down, grid.cost[at], up, grid.above.far[at])
        # The end itself is rounded, and a steep cost magnifies that.
        blur = EPSILON * abs(up - down) / step * abs(chain.base[at] + x)
        allowed = 1e-6 * (abs(down) + abs(up)) + 1e-10 * grid.largest[at] + 4 * blur
        for first in range(3):
            left, middle, right = costs[first], costs[first + 1], costs[first + 2]
            within = chain.low[at] <= x + (first - 2) * step and x + first * step <= chain.high[at]
            if within and max(left, right) < HUGE and middle - 0.5 * (left + right) > allowed + 1e-6 * abs(middle):
                return at
    return -1


@inline
def _measure_gains(chain: Chain, grid: Grid, step: float) -> None:
    for at in range(unsigned(len(grid.x))):
        x, low, high, centre, lean = grid.x[at], chain.low[at], chain.high[at], grid.cost[at], chain.tilt[at] * step
        down, up = centre - grid.below.near[at], centre - grid.above.near[at]
        size = abs(centre) + grid.carried[at]
        grid.noise[at] = noise = EPSILON * (2 * size + abs(down))
        grid.bend[at] -= SETTLED * size
        earlier, later = down + lean - noise, up - lean - EPSILON * (2 * size + abs(up))
        grid.below.gain[at] = -np.inf if x - step < low else np.inf if x > high else earlier
        grid.above.gain[at] = np.inf if x < low else -np.inf if x + step > high else later


@inline
def _mark_heads(chain: Chain, grid: Grid, step: float) -> None:
    """In each group of equal x, mark where each head that gains by going earlier ends. The last mark gains most."""
    before, gain, hope, wall, has_head = -1.0, 0.0, 0.0, 0.0, False
    for at in range(unsigned(len(grid.x))):
        x, own, noise = grid.x[at], grid.below.gain[at], grid.noise[at]
        same, before = x == before, x
        gain, hope = (gain if same else 0.0) + own, (hope if same else 0.0) + (own + 2 * noise)
        dearer = grid.below.far[at] - grid.cost[at] - 2 * step * chain.tilt[at] - 64 * noise
        wall = (wall if same else 0.0) + (dearer if x - 2 * step >= chain.low[at] else np.inf)
        has_head &= same
        marked = gain > 0
        # A tie goes earlier on a flat bottom, but not where a smooth minimum has merely sunk into rounding.
        if min(hope, -gain) >= 0 and (has_head or wall > 0):
            marked, gain = True, 0.0
        gain, hope = min(gain, 0.0), 0.0 if marked else hope
        has_head |= marked
        grid.move[at] = -signed(marked)


@inline
def _mark_tails(grid: Grid) -> bool:
    """Extend heads back to their groups' starts, and mark where each tail that gains by going later starts.

    Returns whether the cost has stopped changing.
    """
    after, earlier, gain, at_stake = -1.0, False, 0.0, 0.0
    for position in range(len(grid.x) - 1, -1, -1):
        at = unsigned(position)
        same, after = grid.x[at] == after, grid.x[at]
        earlier = (grid.move[at] < 0) | (earlier & same)
        gain = (min(gain, 0.0) if same else 0.0) + grid.above.gain[at]
        grid.move[at] = signed(gain > 0) | -signed(earlier)
        at_stake += grid.bend[at]
    return at_stake < 0


@inline
def _extend_tails(grid: Grid) -> None:
    before, later = -1.0, False
    for at in range(unsigned(len(grid.x))):
        later, before = (grid.move[at] > 0) | (later & (grid.x[at] == before)), grid.x[at]
        grid.move[at] |= later


@kernel
def halve(chain: Chain, grid: Grid, step: float, probes: Probes) -> tuple[int, int]:
    """Make the moves, and list the probes for half the step. Returns the first one above its x, and their number."""
    _recentre(grid, step)
    first_above = _list_probes(chain, grid.x, grid.below.straight, -step / 2, probes, signed(0))
    return first_above, _list_probes(chain, grid.x, grid.above.straight, step / 2, probes, first_above)


@inline
def _recentre(grid: Grid, step: float) -> None:
    """The near costs that no probe will replace lie on a line, or beyond a limit."""
    below, above = grid.below, grid.above
    for at in range(unsigned(len(grid.x))):
        earlier, later = grid.move[at] < 0, grid.move[at] > 0
        left, down, centre, up, right = below.far[at], below.near[at], grid.cost[at], above.near[at], above.far[at]
        left, centre, right = (
            left if earlier else centre if later else down,
            down if earlier else up if later else centre,
            centre if earlier else right if later else up,
        )
        was_below, was_above = below.straight[at], above.straight[at]
        below.straight[at] = is_below = (later & was_above) | ((not later) & was_below)
        above.straight[at] = is_above = (earlier & was_below) | ((not earlier) & was_above)
        grid.x[at] += step * grid.move[at]
        below.far[at], grid.cost[at], above.far[at] = left, centre, right
        below.near[at] = 0.5 * (left + centre) if is_below else centre
        above.near[at] = 0.5 * (right + centre) if is_above else centre


@helper
def _list_probes(chain: Chain, x: Floats, straight: Bools, shift: float, probes: Probes, first: int) -> int:
    count = unsigned(first)
    for at in range(unsigned(len(x))):
        low, high = chain.low[at], chain.high[at]
        there = min(max(x[at] + shift, low), high)
        probes.end[count], probes.order[count], probes.position[count] = chain.base[at] + there, chain.sequence[at], at
        count += unsigned((there != min(max(x[at], low), high)) & (not straight[at]))
    return signed(count)
