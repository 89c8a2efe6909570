"""Piecewise linear functions with jumps, one per order, in flat arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints, Slack


class Pieces(NamedTuple):
    """Order j owns the knots `first[j]:first[j + 1]`: at least one, in strictly rising time.

    At a knot the cost is the lower of `before` and `after`.
    """

    first: Ints
    time: Floats
    before: Floats  # the cost just before each knot
    after: Floats  # and just after it
    slope: Floats  # from each knot to the next, or for ever
    lead: Floats  # per order: the slope before its first knot

    @classmethod
    def join(cls, parts: Sequence["Pieces"]) -> "Pieces":
        counts = np.concatenate([np.diff(part.first) for part in parts])
        return cls(offsets(counts), *(np.concatenate(column) for column in list(zip(*parts, strict=True))[1:]))

    def take(self, index: Ints) -> "Pieces":
        counts = self.first[index + 1] - self.first[index]
        first = offsets(counts)
        knots = np.repeat(self.first[index] - first[:-1], counts) + np.arange(first[-1])
        return Pieces(
            first, self.time[knots], self.before[knots], self.after[knots], self.slope[knots], self.lead[index]
        )

    def owners(self) -> Ints:
        """The order of each knot."""
        return np.repeat(np.arange(len(self.lead)), np.diff(self.first))

    def slopes_before(self) -> Floats:
        """The slope that arrives at each knot."""
        arriving = np.roll(self.slope, 1)
        arriving[self.first[:-1]] = self.lead
        return arriving

    def convex(self) -> Bools:
        arriving = self.slopes_before()
        # Slopes worked out from points on one line differ by rounding.
        bent_down = self.slope < arriving - 1e-13 * np.abs(arriving)
        faults = bent_down | (self.before != self.after)
        return np.bincount(self.owners()[faults], minlength=len(self.lead)) == 0

    def locate(self, end: Floats, index: Ints) -> Ints:
        """Each order's last knot at or before `end`, or its first knot if there is none."""
        low, high = self.first[index], self.first[index + 1] - 1
        while (low < high).any():
            middle = (low + high + 1) // 2
            reached = self.time[middle] <= end
            low, high = np.where(reached, middle, low), np.where(reached, high, np.maximum(middle - 1, low))
        return low

    def values(self, end: Floats, index: Ints) -> Floats:
        knot = self.locate(end, index)
        gone = end - self.time[knot]
        before, after = self.before[knot], self.after[knot]
        off_knot = np.where(gone < 0, before + self.lead[index] * gone, after + self.slope[knot] * gone)
        return np.where(gone == 0, np.minimum(before, after), off_knot)

    def slopes(self, end: Floats, index: Ints) -> Floats:
        knot = self.locate(end, index)
        return np.where(end < self.time[knot], self.lead[index], self.slope[knot])

    def snap(self, end: Floats, index: Ints, slack: Slack) -> Floats:
        knot = self.time[self.locate(end + slack, index)]
        return np.where(np.abs(end - knot) <= slack, knot, end)


def offsets(counts: Ints) -> Ints:
    """Where each run starts when runs of these lengths lie end to end, and then their total."""
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(counts, dtype=np.int64)])
