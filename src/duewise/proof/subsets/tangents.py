"""Straight costs that lie just under convex curved ones."""

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import Pieces, offsets
from duewise.timing.frame import Frame

_NARROW = 1e-6  # of a typical duration: a secant this short is nearly a tangent, and its slope is not yet noise


class Tangents:
    """The highest of some lines under each order's cost. All times are on the cost's clock."""

    def __init__(self, frame: Frame, least: Floats, horizon: float) -> None:
        self._frame, self._least = frame, least
        self._low = frame.cost_time(frame.earliest)
        self._high = np.maximum(frame.cost_time(np.minimum(frame.latest, horizon)), self._low)
        self._reach = frame.most_work / len(frame) or float((self._high - self._low).max()) or 1.0
        # Rows of order, time, value and slope, starting with the level of each order's least cost.
        self._lines = np.column_stack([np.arange(len(frame)), self._low, least, np.zeros(len(frame))])

    def touch_around(self, time: Floats) -> None:
        """Add lines near these times, and sparser ones further off."""
        spread = self._reach * np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 9, 14])
        times = time[:, None] + np.concatenate([-spread, [0], spread])
        self.touch(times.ravel(), np.repeat(np.arange(len(time)), times.shape[1]))

    def touch(self, time: Floats, order: Ints) -> None:
        """Add a line on each side of these times, since a cost may have a corner there."""
        width = max(_NARROW * self._reach, 100 * self._frame.slack)
        order, left = np.tile(order, 2), np.append(time - width, time)
        left, right = (edge.clip(self._low[order], self._high[order]) for edge in (left, left + width))
        wide = right - left > width / 2
        order, left, right = order[wide], left[wide], right[wide]
        middle = (left + right) / 2
        at_left, at_middle, at_right = (self._frame.cost(edge, order) for edge in (left, middle, right))
        with np.errstate(invalid="ignore", over="ignore"):
            slope = (at_right - at_left) / (right - left)
            # A secant is above a convex cost only between its points, and by at most twice what it is midway.
            sag = np.maximum(at_left + slope * (middle - left) - at_middle, 0.0)
            lines = np.column_stack([order, left, at_left - 2 * sag, slope])
        self._lines = np.vstack([self._lines, lines[np.isfinite(lines).all(axis=1)]])

    def pieces(self, incumbent: float) -> Pieces:
        # Lines that touch far above any plan of interest would only add rounding errors.
        order, _, value, _ = self._lines.T
        highest = min(100 * max(incumbent - self._least.sum(), abs(incumbent)), 1e100)
        lines = self._lines[value - self._least[order.astype(np.int64)] <= highest]
        hulls = [_hull(lines[lines[:, 0] == at, 1:], self._low[at], self._high[at]) for at in range(len(self._low))]
        time, value, slope = np.concatenate(hulls).T
        first = offsets(np.array([len(hull) for hull in hulls]))
        return Pieces(first, time, value, value, slope, slope[first[:-1]])


def _hull(lines: Floats, low: float, high: float) -> Floats:
    """The highest of the lines from `low` to `high`, as rows of the time, value and slope at each corner."""
    time, value, slope = lines.T
    corners: list[tuple[float, float, float]] = []
    now = low
    line = int(np.argmax(value + slope * (low - time)))
    while now <= high:
        heights = value + slope * (now - time)
        if corners and corners[-1][0] == now:
            corners.pop()
        corners.append((now, heights[line], slope[line]))
        steeper = np.flatnonzero(slope > slope[line])
        if not len(steeper):
            break
        meets = np.maximum((heights[line] - heights[steeper]) / (slope[steeper] - slope[line]), 0.0)
        now, line = now + float(meets.min()), int(steeper[np.argmin(meets)])
    return np.array(corners)
