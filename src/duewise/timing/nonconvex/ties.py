"""The tie rule: among timings of equal cost, the least closed time inside orders, and then the earliest.

Every cheapest timing lies at or after the earliest one, which the solvers give. This bounds how much later each order
can end at no cost, and runs `piecewise.py` again within those bounds with a tiny charge for closed time. A timing that
is best with the charge and no dearer without it is the answer; where it is dearer, the charge was too high. That takes
about as long as the first timing at worst, and runs once for a plan, never inside a search.
"""

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints
from duewise.model.breaks import Cuts
from duewise.model.costs.pieces import Pieces
from duewise.model.errors import InputError
from duewise.model.working_time import WorkingTime
from duewise.timing.chain import Chain
from duewise.timing.convex.linear import time_pieces
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.allowed_chain import allowed_chain, pushed_later
from duewise.timing.nonconvex.piecewise import Programme, gentlest_slope, on_lattice
from duewise.timing.nonconvex.shapes import ClosedTime, Shapes

_CHARGES = (1e-4, 1e-7)  # for a unit of closed time, as a share of the gentlest slope
_MOST_PERIODS = 200_000  # that all orders together look ahead, where their costs never rise
_FEWEST_PERIODS = 16  # that each of them does


def least_closed_time(frame: Frame, calendar: WorkingTime, work: Floats, sequence: Ints, end: Floats) -> Floats:
    """Apply the rule to the earliest of the cheapest timings. `work` leaves out setups; it and `end` are by order."""
    cuts = Cuts.of(calendar, end, work, frame.slack)
    if (cuts.first == cuts.last).all():
        return end
    ties = _Ties(frame, calendar, work, sequence, end[sequence])
    for share in _CHARGES:
        if ties.settle(share):
            break
    end = end.copy()
    end[sequence] = ties.end
    return end


class _Ties:
    """The timing so far, in processing order, and the range in which each order may move."""

    def __init__(self, frame: Frame, calendar: WorkingTime, work: Floats, sequence: Ints, end: Floats) -> None:
        self.end, self._frame, self._calendar, self._work = end, frame, calendar, work
        self._closed_before = np.append(0.0, np.cumsum(calendar.opens[1:] - calendar.closes[:-1]))
        self._chain = allowed_chain(frame, sequence, frame.setups_along(sequence)[0])
        self._rises_from = np.empty(len(frame))
        if frame.pieces is None:
            # A curved cost ties only where it is level, so within those ranges it may as well be 0.
            zeros = np.zeros(len(frame))
            self._pieces = Pieces(np.arange(len(frame) + 1), zeros + frame.start, zeros, zeros, zeros, zeros)
            self._rises_from[sequence] = self._level_until()
            self._high = np.minimum.accumulate((self._rises_from[sequence] - self._chain.base)[::-1])[::-1]
        else:
            self._pieces = frame.pieces
            self._rises_from[sequence] = self._rising_for_good(frame.pieces)
            self._high = self._latest_tie(frame.pieces)
        self._high = np.minimum(self._high, self._chain.high)

    def settle(self, share: float) -> bool:
        """Take the moves that this charge finds and that cost nothing. False if some had a cost."""
        frame, low = self._frame, self._waited()
        free = np.flatnonzero(self._worth_moving(low))
        if not len(free):
            return True
        rate = share * gentlest_slope(frame, self._pieces)
        closed_time = ClosedTime(self._calendar.marks[1:-1].copy(), rate * self._closed_before, self._work.copy())
        shapes = Shapes.of(frame, self._pieces)._replace(closed_time=closed_time)
        chain = Chain._make(column[free] for column in self._chain._replace(low=low, high=self._high))
        programme = Programme(shapes, self._rises_from, np.full(len(frame), -np.inf), haste=1e-6 * rate)
        try:
            x = on_lattice(frame, programme.solve(chain))
        except InputError:  # it needs too much memory, and the timing so far is as cheap
            return True
        moved = x > chain.low + frame.slack
        return not moved.any() or self._take_free_moves(free[moved], chain.low[moved], x[moved])

    def _waited(self) -> Floats:
        return np.maximum.accumulate(np.maximum(self.end - self._chain.base, self._chain.low))

    def _worth_moving(self, low: Floats) -> Bools:
        """The orders that can move, in groups that can push each other and in which a break cuts such an order."""
        slack, group = self._frame.slack, _groups(low, self._high, self._frame.slack)
        free = self._high > low + 4 * slack
        cut = self._closed_time(self.end, self._chain.sequence) > 0
        return free & (np.bincount(group, free & cut) > 0)[group]

    def _take_free_moves(self, at: Ints, low: Floats, x: Floats) -> bool:
        """Judge each group of moves that push each other by its true cost."""
        frame, chain = self._frame, self._chain
        orders, old, group = chain.sequence[at], self.end[at], _groups(low, x, frame.slack)
        new = chain.base[at] + x
        if frame.calendar is None:
            new = frame.cost.snap(new, orders, frame.slack)
        new = np.minimum(new, frame.latest[orders])
        was, slopes = frame.cost_at(old, orders), np.abs(self._pieces.slopes(frame.cost_time(new), orders))
        rise = frame.cost_at(new, orders) - was + chain.tilt[at] * (new - old)
        rounding = 1e-14 * np.abs(was) + 2 * frame.slack * (slopes + np.abs(chain.tilt[at]))
        free = np.bincount(group, rise - rounding) <= 0
        better = np.bincount(group, self._closed_time(new, orders) - self._closed_time(old, orders)) < -frame.slack
        self.end[at] = np.where((free & better)[group], new, old)
        return bool(free.all())

    def _closed_time(self, end: Floats, orders: Ints) -> Floats:
        cuts = Cuts.of(self._calendar, end, self._work[orders], self._frame.slack)
        return self._closed_before[cuts.last] - self._closed_before[cuts.first]

    def _far_ahead(self) -> Floats:
        """As far as an order looks if its cost never rises."""
        marks = self._calendar.marks
        ahead = max(_MOST_PERIODS // len(self.end), _FEWEST_PERIODS)
        return marks[np.minimum(np.searchsorted(marks, self.end) + ahead, len(marks) - 1)]

    def _rising_for_good(self, pieces: Pieces) -> Floats:
        """The end after which each order's cost only rises."""
        frame, last = self._frame, pieces.first[self._chain.sequence + 1] - 1
        knot = pieces.time[last] if frame.calendar is None else frame.calendar.worked(pieces.time[last]) + frame.step
        return np.where(pieces.slope[last] > 0, knot, self._far_ahead())

    def _latest_tie(self, pieces: Pieces) -> Floats:
        """Waits that no cheapest timing exceeds."""
        frame, chain = self._frame, self._chain
        if frame.convex:
            reward = _CHARGES[0] * gentlest_slope(frame, pieces)
            latest = time_pieces(chain, pieces._replace(slope=pieces.slope - reward, lead=pieces.lead - reward))
            return np.minimum(latest, np.maximum.accumulate(self._far_ahead() - chain.base))
        wanted = np.maximum(self._rises_from[chain.sequence] - chain.base, self._waited())
        if chain.tilt[0] < 0:  # the first order gains by waiting for the others
            wanted[0] = wanted.max() if frame.breaks is None else (self._far_ahead() - chain.base).max()
        return pushed_later(frame.breaks, chain, np.maximum.accumulate(wanted))

    def _level_until(self) -> Floats:
        """How far each order can be delayed before its own cost rises, by bisection."""
        frame, orders = self._frame, self._chain.sequence
        now, low = frame.cost_at(self.end, orders), self.end.copy()
        high = np.minimum(frame.latest[orders], self._far_ahead())
        trial = low + 1e-6 * (high - low)
        unsure = np.flatnonzero(high > low)
        for _ in range(60):
            level = frame.cost_at(trial[unsure], orders[unsure]) <= now[unsure]
            low[unsure[level]], high[unsure[~level]] = trial[unsure[level]], trial[unsure[~level]]
            unsure = unsure[(low[unsure] > self.end[unsure]) & (high[unsure] - low[unsure] > frame.slack / 8)]
            if not len(unsure):
                break
            trial = (low + high) / 2
        return low


def _groups(low: Floats, high: Floats, slack: float) -> Ints:
    """Number the runs of positions whose ranges of waits overlap."""
    return np.append(0, np.cumsum(high[:-1] <= low[1:] + slack))
