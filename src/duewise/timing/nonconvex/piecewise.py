"""Exact timing for piecewise linear costs of any shape, with calendars and the rules on breaks.

A dynamic programme over functions: the least cost of the first k orders by time t is the running minimum of that of
the first k - 1, shifted, plus order k's own cost (Ibaraki, Imahori, Kubo, Masuda, Uno and Yagiura, Transportation
Science 39(2), 2005). For n orders with s straight pieces in all, that is O(n s) time and memory at worst. Timing short
runs apart (`runs.py`), and `narrowing.py`, keep s small.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats
from duewise.model.costs.pieces import Pieces
from duewise.model.errors import InputError
from duewise.timing.chain import Chain
from duewise.timing.frame import Frame, falls_for_ever
from duewise.timing.nonconvex.allowed_chain import settled_waits
from duewise.timing.nonconvex.narrowing import narrow
from duewise.timing.nonconvex.runs import FEW, MOST_ROWS, Leanings, Waits, time_runs
from duewise.timing.nonconvex.shapes import Shapes
from duewise.timing.nonconvex.valleys import valleys_of_pieces

_CELLS = 32  # for each order, in the first round of narrowing
_MOST_CELLS = 16_000_000
_ROWS_PER_CELL = 4  # that the programme may try before each round of narrowing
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
        self._frame = frame
        self._programme = Programme(Shapes.of(frame, pieces), Leanings(rises_from, falls_until, haste))

    def __call__(self, chain: Chain, latest_tie: Floats | None = None) -> Floats:
        """The best x at each position. Where it can, it lowers `latest_tie` to an x that no best timing passes."""
        keeping_ties = None if latest_tie is None else self._keeping_ties
        programme = keeping_ties or self._programme
        horizon = self._horizon(chain, programme.leanings.rises_from[chain.sequence])
        x, latest = programme.solve(chain._replace(high=np.minimum(chain.high, horizon)), keeping_ties is not None)
        if latest_tie is not None and keeping_ties is not None:
            latest_tie[:] = latest
        return on_lattice(self._frame, x)

    @cached_property
    def _keeping_ties(self) -> "Programme | None":
        """The programme that cuts off no best timing, however late. None if some cost stays level for ever."""
        assert self._frame.pieces is not None
        rises_from = rising_for_good(self._frame, self._frame.pieces)
        leanings = self._programme.leanings._replace(rises_from=rises_from)
        return self._programme._replace(leanings=leanings) if (rises_from < np.inf).all() else None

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
    leanings: Leanings

    def solve(self, chain: Chain, with_latest: bool = False) -> Waits:
        """Short runs of orders are timed apart, and joined only where their timings overlap.

        Timings that do not overlap are best together too, so a plan with waits in it costs no more than its parts.
        """
        size = len(chain.sequence)
        waits, own = Waits(np.empty(size), np.empty(size * with_latest)), np.empty((self.shapes.most_rows(), 3))
        cuts = np.append(np.arange(0, max(size - _RUN // 2, 1), _RUN), size)
        unsolved, spread, rows = np.ones(len(cuts) - 1, bool), 0, _ROWS_PER_CELL * _CELLS
        while True:
            runs = np.column_stack([cuts[:-1], cuts[1:]])[unsolved]
            bounded = chain._replace(low=chain.low.copy(), high=chain.high.copy())
            for first, stop in runs[time_runs(bounded, self.shapes, self.leanings, runs, rows, own, waits)].tolist():
                run = Chain._make(column[first:stop] for column in bounded)
                self._narrow_and_time(run, own, Waits(waits.x[first:stop], waits.latest[first:stop]))
            overlaps = waits.x[cuts[1:-1] - 1] > waits.x[cuts[1:-1]] + 2 * self.shapes.blur
            if not overlaps.any():
                return Waits(np.maximum.accumulate(waits.x), np.minimum.accumulate(waits.latest[::-1])[::-1])
            # Each round joins more neighbours, so that a block that keeps growing is not re-timed for each of them.
            reach = spread // 2
            joined = np.convolve(overlaps, np.ones(2 * reach + 1))[reach : reach + len(overlaps)] > 0
            kept = np.flatnonzero(np.concatenate([[True], ~joined, [True]]))
            cuts, unsolved, spread = cuts[kept], np.diff(kept) > 1, 2 * spread + 1

    def _narrow_and_time(self, chain: Chain, own: Floats, waits: Waits) -> None:
        """For a run whose functions grew long. Its bounds change in place."""
        size, cells = len(chain.sequence), _CELLS

        def fits(rows_an_order: int) -> bool:
            return not time_runs(chain, self.shapes, self.leanings, np.array([[0, size]]), rows_an_order, own, waits)[0]

        while size > FEW:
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
            # Fees and forbidden ranges can blunt the narrowing but keep the functions short, so see how far those go.
            if fits(_ROWS_PER_CELL * cells):
                return
        if not fits(MOST_ROWS):
            raise InputError(
                f"Timing {size:,} orders in a row with fees, a calendar or other jumps in cost needs more than 1 GB. "
                "Plan fewer orders at a time."
            )
