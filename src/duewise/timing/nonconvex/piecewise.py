"""Exact timing for piecewise linear costs of any shape, with calendars and the rules on breaks.

A dynamic programme over functions: the least cost of the first k orders by time t is the running minimum of that of
the first k - 1, shifted, plus order k's own cost (Ibaraki, Imahori, Kubo, Masuda, Uno and Yagiura, Transportation
Science 39(2), 2005). For n orders with s straight pieces in all, that is O(n s) time and memory at worst. Timing short
runs apart, and `narrowing.py`, keep s small.
"""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from duewise.jit import kernel
from duewise.model.arrays import Floats
from duewise.model.costs.pieces import Pieces
from duewise.model.errors import InputError
from duewise.timing.chain import Chain
from duewise.timing.frame import Frame, falls_for_ever
from duewise.timing.nonconvex.allowed_chain import pulled_earlier, pushed_later, settled_waits
from duewise.timing.nonconvex.narrowing import narrow
from duewise.timing.nonconvex.segments import SLOPE, START, VALUE, best_time, extend, put
from duewise.timing.nonconvex.shapes import Shapes, order_cost
from duewise.timing.nonconvex.valleys import valleys_of_pieces

MOST_ROWS = 40_000_000  # about 1 GB
_MOST_CELLS = 16_000_000
_ROWS_PER_CELL = 16  # that the programme may try before each round of narrowing
_RUN = 48  # orders that are first timed together
_HASTE = 1e-9  # of the gentlest slope


class ShapeTimer:
    """Times any chain of one frame, whose bounds must come from `allowed_chain`."""

    def __init__(self, frame: Frame) -> None:
        pieces = frame.pieces
        assert pieces is not None
        rises_from = valleys_of_pieces(pieces).settles
        falls_until = np.where(pieces.lead < 0, pieces.time[pieces.first[:-1]], -np.inf)
        if frame.calendar is not None:
            rises_from = frame.calendar.worked(rises_from) + frame.step
            falls_until = frame.calendar.worked(falls_until) - frame.step
        haste = 0.0 if frame.calendar is None and frame.breaks is None else _HASTE * gentlest_slope(frame, pieces)
        self._frame, self._programme = frame, Programme(Shapes.of(frame, pieces), rises_from, falls_until, haste)

    def __call__(self, chain: Chain, latest_tie: Floats | None = None) -> Floats:
        """The best x at each position. Where it can, it lowers `latest_tie` to an x that no best timing passes."""
        keeping_ties = None if latest_tie is None else self._keeping_ties
        programme = keeping_ties or self._programme
        horizon = self._horizon(chain, programme.rises_from[chain.sequence])
        x, high = programme.solve(chain._replace(high=np.minimum(chain.high, horizon)))
        if latest_tie is not None and keeping_ties is not None:
            latest_tie[:] = np.minimum.accumulate(high[::-1])[::-1]
        return on_lattice(self._frame, x)

    @cached_property
    def _keeping_ties(self) -> "Programme | None":
        """The programme that cuts off no best timing, however late. None if some cost stays level for ever."""
        assert self._frame.pieces is not None
        rises_from = rising_for_good(self._frame, self._frame.pieces)
        return self._programme._replace(rises_from=rises_from) if (rises_from < np.inf).all() else None

    def _horizon(self, chain: Chain, rises: Floats) -> Floats:
        """Waits that the earliest best timing does not pass."""
        frame, shapes = self._frame, self._programme.shapes
        limited = chain.high < np.inf
        if (rises[~limited] == np.inf).any():
            # Beyond every knot the costs are straight, and it is enough that no tail of the sequence gains there.
            last = shapes.first[chain.sequence + 1] - 1
            slopes = (shapes.slope[last] + chain.tilt)[~limited]
            gain = -np.cumsum((slopes + 1e-15 * np.abs(slopes))[::-1])[::-1]
            if (gain > 0).any():
                falls_for_ever(frame, chain.sequence[~limited][np.argmax(gain)])
            rises = np.where(limited, np.inf, shapes.time[last])
        return settled_waits(frame, chain, max(np.minimum(rises - chain.base, chain.high).max(), chain.low[-1]))


def rising_for_good(frame: Frame, pieces: Pieces) -> Floats:
    """For each order, an end after which its cost only rises; infinity if there is none."""
    last = pieces.first[1:] - 1
    knot = pieces.time[last] if frame.calendar is None else frame.calendar.worked(pieces.time[last]) + frame.step
    return np.where(pieces.slope[last] > 0, knot, np.inf)


def gentlest_slope(frame: Frame, pieces: Pieces) -> float:
    """The scale for charges that must not matter. With no slopes, a jump counts as spread over all the work."""
    slopes = np.abs(np.concatenate([pieces.slope, pieces.lead, [frame.idle_cost]]))
    if not slopes.any():
        slopes = np.abs(pieces.after - pieces.before) / (float(frame.duration.sum()) or 1.0)
    return float(slopes[slopes > 0].min()) if slopes.any() else 1.0


def on_lattice(frame: Frame, x: Floats) -> Floats:
    """Take out the rounding that keeps waits from being whole steps."""
    if frame.lattice is None:
        return x
    rounded = np.rint(x / frame.lattice) * frame.lattice
    return np.where(np.abs(x - rounded) <= frame.slack, rounded, x)


class Programme(NamedTuple):
    shapes: Shapes
    rises_from: Floats  # per order: no later end is better for it
    falls_until: Floats  # and every earlier end is worse
    haste: float  # a charge for each unit of waiting, so that rounding does not favour the later of two distant ties

    def solve(self, chain: Chain) -> tuple[Floats, Floats]:
        """The best x at each position, and the upper bounds as far as they were narrowed.

        Short runs of orders are timed apart, and joined only where their timings overlap. Timings that do not
        overlap are best together too, so a plan with waits in it costs no more than its parts.
        """
        size = len(chain.sequence)
        x, high, own = np.empty(size), np.empty(size), np.empty((self.shapes.most_rows(), 3))
        cuts = np.append(np.arange(0, max(size - _RUN // 2, 1), _RUN), size)
        solved: set[tuple[int, int]] = set()
        spread = 0
        while True:
            for first, stop in set(pairwise(cuts.tolist())) - solved:
                run = Chain._make(column[first:stop].copy() for column in chain)
                x[first:stop], high[first:stop] = self._run(run, own), run.high
                solved.add((first, stop))
            overlaps = x[cuts[1:-1] - 1] > x[cuts[1:-1]] + 2 * self.shapes.blur
            if not overlaps.any():
                return np.maximum.accumulate(x), high
            # Each round joins more neighbours, so that a block that keeps growing is not re-timed for each of them.
            reach = spread // 2
            joined = np.convolve(overlaps, np.ones(2 * reach + 1))[reach : reach + len(overlaps)] > 0
            cuts, spread = cuts[np.concatenate([[True], ~joined, [True]])], 2 * spread + 1

    def _run(self, chain: Chain, own: Floats) -> Floats:
        """Narrow the chain's bounds in place, and time it."""
        size, cells = len(chain.sequence), 32
        self._confine(chain)
        hasty = chain._replace(tilt=chain.tilt + self.haste)  # it shares the bounds
        while size > 12:
            # Forbidden ranges blunt the narrowing but keep the functions short, so first see how far those go.
            if len(self.shapes.breaks.at):
                x = _best_waits(hasty, self.shapes, own, min(_ROWS_PER_CELL * size * cells, MOST_ROWS))
                if len(x):
                    return x
            extent = float((chain.high - chain.low).sum())
            width = extent / min(size * cells, max(_MOST_CELLS, 4 * size))
            if width <= max(1e3 * self.shapes.blur, 1e-12 * chain.high[-1]):
                break
            pieces = narrow(chain, self.shapes, width, own)
            # The programme's work is about `size * pieces`, and a round's is `size * cells`.
            if pieces < 16 * cells:
                break
            if (chain.high - chain.low).sum() > 0.7 * extent:
                if size * cells > _MOST_CELLS:
                    break
                cells *= 4
        x = _best_waits(hasty, self.shapes, own, MOST_ROWS)
        if len(x) < size:
            raise InputError(
                f"Timing {size:,} orders in a row with fees, a calendar or other jumps in cost needs more than 1 GB. "
                "Plan fewer orders at a time."
            )
        return x

    def _confine(self, chain: Chain) -> None:
        """No order waits longer than it or one before it could gain by, or less than it and all after it would like."""
        if chain.tilt[0] >= 0:
            wanted = np.maximum.accumulate(self.rises_from[chain.sequence] - chain.base)
            wanted = pushed_later(self.shapes.breaks, chain, np.clip(wanted, chain.low, chain.high))
            np.minimum(wanted, chain.high, out=chain.high)
        if chain.tilt[-1] <= 0:
            wanted = np.minimum.accumulate((self.falls_until[chain.sequence] - chain.base)[::-1])[::-1]
            wanted = pulled_earlier(self.shapes.breaks, chain, np.clip(wanted, chain.low, chain.high))
            np.maximum(wanted, chain.low, out=chain.low)


@kernel
def _best_waits(chain: Chain, shapes: Shapes, own: Floats, most_rows: int) -> Floats:
    """The best x at each position, or nothing if the functions outgrow their limit."""
    size = len(chain.sequence)
    rows, first = np.empty((64 * size + 4 * len(own), 3)), np.zeros(size + 2, np.int64)
    first[1] = put(rows, 0, -2 * shapes.blur, 0.0, 0.0)
    for at in range(size):
        base, since, until = chain.base[at], chain.low[at] - shapes.blur, chain.high[at] + shapes.blur
        count = order_cost(shapes, chain.sequence[at], base + since, base + until, own)
        for row in range(count):
            own[row, START] -= base
            own[row, VALUE] += chain.tilt[at] * own[row, START]
            own[row, SLOPE] += chain.tilt[at]
        used = first[at + 1]
        needed = used + 2 * (used - first[at] + count) + 1
        if needed > len(rows):
            if needed > most_rows:
                return np.empty(0)
            larger = np.empty((2 * needed, 3))
            for row in range(used):
                put(larger, row, rows[row, START], rows[row, VALUE], rows[row, SLOPE])
            rows = larger
        first[at + 2] = used + extend(rows[first[at] : used], 0.0, own[:count], since, until, rows[used:])
    x, limit = np.empty(size), np.inf
    for at in range(size - 1, -1, -1):
        limit = best_time(rows[first[at + 1] :], first[at + 2] - first[at + 1], limit)
        x[at] = min(max(limit, chain.low[at]), chain.high[at])
    return x
