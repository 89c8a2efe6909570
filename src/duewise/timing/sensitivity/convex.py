"""With convex costs, one more unit is a question in one variable, and all orders can ask it together.

Let x be each order's total wait so far. If order j grows by one unit and its wait becomes u, which lies in
[x_j - 1, x_j], then it is best to pull each earlier order back to at most u, and to push each later one out to at least
u + 1. Only the orders with x between u and u + 1 move. Orders that try the same u share one pass over them. The
search for u halves its reach each round, so it takes some 30 to 45 rounds.
"""

from collections.abc import Callable

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.timing.sensitivity.lengthened import BestTiming

_BATCH = 2_048  # orders that search together; a batch that is cut short is lost
_CELLS = 2**15  # costs evaluated at once, which then stay in the processor's cache
_FLAT = 1e-9  # a search ends when its trials differ by this share of their cost


def convex_rises(timed: BestTiming, out_of_time: Callable[[], bool]) -> Floats:
    waits = _Waits(timed)
    rise = np.where(waits.low > waits.high + 2 * timed.frame.slack, np.inf, np.nan)
    possible = np.flatnonzero(np.isnan(rise))
    for first in range(0, len(possible), _BATCH):
        _search(waits, possible[first : first + _BATCH], rise, out_of_time)
    return rise


def _search(waits: "_Waits", orders: Ints, rise: Floats, out_of_time: Callable[[], bool]) -> None:
    """Try a point on either side of each order's best u so far, keep the best of the three, and halve the reach."""
    centre = np.maximum(waits.low, waits.high)[orders]
    least, was_flat, reach = waits.rise(orders, centre), np.zeros(len(orders), bool), 1.0
    while len(orders) and not out_of_time():
        low = waits.low[orders]
        high, spread = np.maximum(low, waits.high[orders]), np.zeros(len(orders))
        for trial in np.clip([centre - reach, centre + reach], low, high):
            cost = waits.rise(orders, trial)
            with np.errstate(invalid="ignore"):
                spread = np.fmax(spread, np.abs(cost - least))
            centre, least = np.where(cost < least, trial, centre), np.minimum(cost, least)
        # Two equal costs may lie on either side of a valley, but three cannot.
        flat = spread <= _FLAT * np.abs(least)
        done = (flat & was_flat & (reach < high - low)) | (low == high) | (reach < max(4 * waits.frame.slack, 1e-13))
        rise[orders[done]] = np.where(np.abs(least) <= spread, 0.0, least)[done]
        orders, centre, least, was_flat = (values[~done] for values in (orders, centre, least, flat))
        reach /= 2


class _Waits:
    """The timing as total waits, and the range `[low, high]` of each order's u."""

    def __init__(self, timed: BestTiming) -> None:
        self.frame = frame = timed.frame
        self.end, self.now = timed.end, frame.cost_at(timed.end, np.arange(len(frame)))
        # Summed from the gaps, so that orders with no wait between them have exactly the same x.
        gap = np.diff(timed.end, prepend=frame.start) - frame.duration
        self.x = x = np.cumsum(np.where(gap > frame.slack, gap, 0.0))
        floor = np.maximum.accumulate(np.append(0.0, x + (frame.earliest - timed.end)))[:-1]
        ceiling = np.minimum.accumulate(np.append(x + (frame.latest - timed.end), np.inf)[::-1])[::-1][1:]
        self.low = np.maximum(np.maximum(floor, x + (timed.earliest_if_longer - timed.end) - 1), x - 1)
        self.high = np.minimum(np.minimum(ceiling, x + (timed.latest_if_longer - timed.end)) - 1, x)
        self.latest = np.maximum(frame.latest, timed.latest_if_longer)

    def rise(self, orders: Ints, u: Floats) -> Floats:
        """What it adds to the cost if each of `orders`, alone, grows and waits `u`."""
        x = self.x
        levels, first_asker, level_of = np.unique(u, return_index=True, return_inverse=True)
        lowest, highest = orders[first_asker], np.zeros(len(levels), np.int64)
        np.maximum.at(highest, level_of, orders)
        first_pulled = np.minimum(np.searchsorted(x, levels, side="right"), lowest)
        last_pushed = np.maximum(np.searchsorted(x, levels + 1, side="left") - 1, highest)
        pulled = self._sums(levels, first_pulled, 1, level_of, orders - first_pulled[level_of])
        pushed = self._sums(levels + 1, last_pushed, -1, level_of, last_pushed[level_of] - orders + 1)
        last_wait = np.where(orders == len(x) - 1, u, np.maximum(x[-1] - 1, u))
        first_moves = 0.0 if self.frame.running else np.minimum(u - x[0], 0.0)
        return pulled + pushed + self.frame.idle_cost * (last_wait - x[-1] - first_moves)

    def _sums(self, levels: Floats, first: Ints, way: int, level_of: Ints, count: Ints) -> Floats:
        """For each asker: the change in cost of `count` orders from its level's `first`, all moved to that level."""
        longest = np.zeros(len(levels), np.int64)
        np.maximum.at(longest, level_of, count)
        # Rows of like length go together. One running sum through all rows would let a huge cost spoil the others.
        by_length = np.argsort(-longest, kind="stable")[: np.count_nonzero(longest)]
        rank = np.full(len(levels), -1)
        rank[by_length] = np.arange(len(by_length))
        rank, sums, at = np.where(count > 0, rank[level_of], -1), np.zeros(len(count)), 0
        while at < len(by_length):
            width = longest[by_length[at]]
            rows = by_length[at : at + max(_CELLS // width, 1)]
            index = first[rows, None] + way * np.minimum(np.arange(width), longest[rows, None] - 1)
            running = np.cumsum(self._change(index, levels[rows, None], way), axis=1)
            askers = np.flatnonzero((rank >= at) & (rank < at + len(rows)))
            sums[askers] = running[rank[askers] - at, count[askers] - 1]
            at += len(rows)
        return sums

    def _change(self, index: Ints, level: Floats, way: int) -> Floats:
        move = level - self.x[index]
        end = self.end[index] + (np.minimum(move, 0.0) if way > 0 else np.maximum(move, 0.0))
        end = np.clip(end, self.frame.earliest[index], self.latest[index])
        return self.frame.cost_at(end.ravel(), index.ravel()).reshape(index.shape) - self.now[index]
