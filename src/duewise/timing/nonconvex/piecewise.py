"""Exact timing for piecewise linear costs of any shape, calendars included: a dynamic programme over functions."""

from itertools import pairwise

import numpy as np

from duewise.jit import kernel
from duewise.model.arrays import Floats
from duewise.model.errors import InputError
from duewise.timing.chain import Chain
from duewise.timing.frame import Frame, falls_for_ever
from duewise.timing.nonconvex.narrowing import narrow
from duewise.timing.nonconvex.segments import SLOPE, START, VALUE, Shapes, best_time, extend, order_cost, put
from duewise.timing.nonconvex.valleys import valleys_of_pieces

MOST_ROWS = 40_000_000  # about 1 GB
_MOST_CELLS = 16_000_000
_RUN = 48


class ShapeTimer:
    def __init__(self, frame: Frame) -> None:
        pieces = frame.pieces
        assert pieces is not None
        self._frame = frame
        self._shapes = Shapes.of(frame, pieces)
        settles = valleys_of_pieces(pieces).settles
        self._rises_from = settles if frame.calendar is None else frame.calendar.worked(settles) + frame.step
        first_knot = np.where(pieces.lead < 0, pieces.time[pieces.first[:-1]], -np.inf)
        self._falls_until = first_knot if frame.calendar is None else frame.calendar.worked(first_knot) - frame.step

    def __call__(self, chain: Chain) -> Floats:
        """The best x at each position.

        Short runs of orders are timed apart, and joined only where their timings overlap. Timings that do not
        overlap are best together too, so a plan with waits in it costs no more than its parts.
        """
        chain = chain._replace(high=np.minimum(chain.high, self._horizon(chain)))
        size = len(chain.sequence)
        x, own = np.empty(size), np.empty((self._shapes.most_rows(), 3))
        cuts = np.append(np.arange(0, max(size - _RUN // 2, 1), _RUN), size)
        solved: set[tuple[int, int]] = set()
        spread = 0
        while True:
            for first, stop in set(pairwise(cuts.tolist())) - solved:
                x[first:stop] = self._run(Chain._make(column[first:stop].copy() for column in chain), own)
                solved.add((first, stop))
            overlaps = x[cuts[1:-1] - 1] > x[cuts[1:-1]] + 2 * self._shapes.blur
            if not overlaps.any():
                return np.maximum.accumulate(x)
            # Each round joins more neighbours, so that a block that keeps growing is not re-timed for each of them.
            reach = spread // 2
            joined = np.convolve(overlaps, np.ones(2 * reach + 1))[reach : reach + len(overlaps)] > 0
            cuts, spread = cuts[np.concatenate([[True], ~joined, [True]])], 2 * spread + 1

    def _run(self, chain: Chain, own: Floats) -> Floats:
        size, cells = len(chain.sequence), 32
        self._confine(chain)
        while size > 12:
            extent = float((chain.high - chain.low).sum())
            width = extent / min(size * cells, max(_MOST_CELLS, 4 * size))
            if width <= max(1e3 * self._shapes.blur, 1e-12 * chain.high[-1]):
                break
            pieces = narrow(chain, self._shapes, width, own)
            # The programme's work is about `size * pieces`, and a round's is `size * cells`.
            if pieces < 16 * cells:
                break
            if (chain.high - chain.low).sum() > 0.7 * extent:
                if size * cells > _MOST_CELLS:
                    break
                cells *= 4
        x = _programme(chain, self._shapes, own)
        if len(x) < size:
            raise InputError(
                f"Timing {size:,} orders in a row with fees, a calendar or other jumps in cost needs more than 1 GB. "
                "Plan fewer orders at a time."
            )
        return x

    def _confine(self, chain: Chain) -> None:
        """No order waits longer than it or one before it could gain by, or less than it and all after it would like."""
        if chain.tilt[0] >= 0:
            wanted = np.maximum.accumulate(self._rises_from[chain.sequence] - chain.base)
            np.clip(wanted, chain.low, chain.high, out=chain.high)
        if chain.tilt[-1] <= 0:
            wanted = np.minimum.accumulate((self._falls_until[chain.sequence] - chain.base)[::-1])[::-1]
            np.clip(wanted, chain.low, chain.high, out=chain.low)

    def _horizon(self, chain: Chain) -> float:
        """An x that the earliest best timing does not pass."""
        frame, shapes = self._frame, self._shapes
        rises = self._rises_from[chain.sequence]
        limited = chain.high < np.inf
        if (rises[~limited] == np.inf).any():
            # Beyond every knot the costs are straight, and it is enough that no tail of the sequence gains there.
            last = shapes.first[chain.sequence + 1] - 1
            slopes = (shapes.slope[last] + chain.tilt)[~limited]
            gain = -np.cumsum((slopes + 1e-15 * np.abs(slopes))[::-1])[::-1]
            if (gain > 0).any():
                falls_for_ever(frame, chain.sequence[~limited][np.argmax(gain)])
            rises = np.where(limited, np.inf, shapes.time[last])
        return float(max(np.minimum(rises - chain.base, chain.high).max(), chain.low[-1]))


@kernel
def _programme(chain: Chain, shapes: Shapes, own: Floats) -> Floats:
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
            if needed > MOST_ROWS:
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
