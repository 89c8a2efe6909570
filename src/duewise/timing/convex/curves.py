"""Convex costs of any form, as functions of x for searches written in Python: kept finite, and given a horizon.

The horizon grows sixteenfold until no tail of the sequence gains by going further, at one vector call each time.
"""

from typing import NoReturn

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.errors import InputError
from duewise.timing.chain import Chain
from duewise.timing.frame import Frame, falls_for_ever

EPSILON = 2.0**-52
HUGE = 1e280  # costs above this count as overflow
FARTHEST = 1e18  # how many times the plan's own length a best end may lie beyond it
_BATCH = 1 << 15  # keeps the temporary arrays of built-in costs small and in the cache


class Curves:
    """The costs along a chain. Overflow is replaced by a huge cost that grows away from a point where there is none."""

    def __init__(self, frame: Frame, chain: Chain) -> None:
        self.frame, self.chain = frame, chain
        self.positions = np.arange(len(chain.sequence))
        self.scale = max(chain.low[-1], chain.base[-1] - frame.start) or 1.0
        self._anchors: Floats | None = None

    def values(self, x: Floats, position: Ints) -> Floats:
        return self.values_of(self.chain.base[position] + x, self.chain.sequence[position])

    def values_of(self, end: Floats, order: Ints) -> Floats:
        """The same, for a caller that already knows the ends and orders."""
        cost = self._raw_values(end, order)
        if cost.max(initial=0.0) > HUGE:
            over = cost > HUGE
            if self._anchors is None:
                anchors = np.empty(len(self.frame))
                anchors[self.chain.sequence] = self.chain.base + self._find_anchors()
                self._anchors = anchors
            cost[over] = HUGE * (2 + np.abs(end[over] - self._anchors[order[over]]) / self.scale)
        return cost

    def slopes(self, x: Floats) -> Floats:
        """The exact slope at every position."""
        slope = np.empty(len(x))
        for first in range(0, len(x), _BATCH):
            batch = slice(first, first + _BATCH)
            end, order = self.chain.base[batch] + x[batch], self.chain.sequence[batch]
            slope[batch] = self.frame.cost.slopes(end, order)
            self.frame.require_defined(~np.isnan(slope[batch]), end, order)
        return np.clip(slope, -HUGE, HUGE, out=slope)

    def horizon(self) -> float:
        """A power of two that no x of the earliest best timing reaches."""
        chain = self.chain
        reach = 2.0 ** np.ceil(np.log2(self.scale) + 1)
        while True:
            free = self.positions[chain.high > reach]
            if self.frame.cost.has_slopes:
                rise = self.slopes(np.minimum(reach, chain.high))[free] * (reach / 2)
                size = np.abs(rise)
            else:
                near, far = self.values(np.repeat([reach / 2, reach], len(free)), np.tile(free, 2)).reshape(2, -1)
                rise, size = far - near, np.abs(far) + np.abs(near)
            # Nothing goes further if every tail of the sequence would lose by it.
            gain = -np.cumsum((rise + chain.tilt[free] * (reach / 2) + 1e-15 * size)[::-1])[::-1]
            if not (gain > 0).any():
                return float(2 * reach if self.frame.cost.has_slopes else reach)
            if reach > FARTHEST * self.scale and chain.high[-1] == np.inf:
                falls_for_ever(self.frame, chain.sequence[free[np.argmax(gain)]])
            reach *= 16

    def require_minimum(self, x: Floats) -> None:
        """Refuse an x at which a cost such as exp(-C) stopped falling only because it grew too small to represent."""
        last = np.flatnonzero((x == x[-1]) & (self.chain.high == np.inf) & (x > self.chain.low[-1]))
        if len(last):
            nearer = x[-1] - (x[-1] - self.chain.low[-1]) / 64
            before, at = (self.values(np.full(len(last), place), last) for place in (nearer, x[-1]))
            if 0 < (before - at).sum() < 1e-290:
                falls_for_ever(self.frame, self.chain.sequence[last[np.argmax(before - at)]])

    def not_convex(self, order: int, end: float) -> NoReturn:
        frame = self.frame
        raise InputError(
            f"The cost of {frame.locate(order)} is not convex near the end "
            f"{frame.wording.moment(end)}. "
            "Correct the function, or pass convex=False with it."
        )

    def _raw_values(self, end: Floats, order: Ints) -> Floats:
        cost = self.frame.cost(end, order)
        if not cost.min(initial=0.0) > -np.inf:
            self.frame.require_defined(cost > -np.inf, end, order)
        return cost

    def _find_anchors(self) -> Floats:
        sequence, base, low, high, _ = self.chain
        anchors = low.copy()
        lost = self.positions[self._raw_values(base + low, sequence) > HUGE]
        for samples in (1, 64, 4096):
            reach = self.scale
            while 0 < len(lost) * samples <= max(len(low), 1 << 20) and reach < FARTHEST * self.scale:
                shares = np.arange(1, samples + 1) / samples
                x = low[lost, None] + np.minimum(reach, (high - low)[lost, None]) * shares
                ends = (base[lost, None] + x).ravel()
                finite = self._raw_values(ends, np.repeat(sequence[lost], samples)).reshape(x.shape) <= HUGE
                anchors[lost] = x[np.arange(len(lost)), finite.argmax(axis=1)]
                lost, reach = lost[~finite.any(axis=1)], 4 * reach
        if len(lost):
            raise overflow_error(self.frame, self.chain.sequence[lost[0]])
        return anchors


class CostOverflowError(InputError):
    """A sequence's cost is too large to represent. Another sequence's may not be."""


def overflow_error(frame: Frame, order: int) -> CostOverflowError:
    return CostOverflowError(
        f"The cost of {frame.locate(order)} is too large to compute at its best end in this sequence. "
        "Scale the cost down, or move the order nearer to its due date."
    )
