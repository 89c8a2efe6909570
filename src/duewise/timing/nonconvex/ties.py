"""The tie rule: among timings of equal cost, the least closed time inside orders, and then the earliest.

Every cheapest timing lies at or after the earliest one, which the solvers give. This bounds how much later each order
can end at no cost, and runs `piecewise.py` again within those bounds with a tiny charge for closed time. A timing that
is best with the charge and no dearer without it is the answer; where it is dearer, the charge was too high. Only
stretches with both a tie and a cut order are timed again. That takes about as long as the first timing at worst, and
runs once for a plan, never inside a search.
"""

from functools import cached_property

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints
from duewise.model.breaks import Cuts, snap_starts
from duewise.model.costs.pieces import Pieces
from duewise.model.errors import InputError
from duewise.timing.chain import Chain
from duewise.timing.convex.linear import time_pieces
from duewise.timing.machine import Machine
from duewise.timing.nonconvex.allowed_chain import allowed_chain, pushed_later
from duewise.timing.nonconvex.piecewise import Programme, gentlest_slope, on_lattice, rising_for_good
from duewise.timing.nonconvex.runs import Leanings
from duewise.timing.nonconvex.shapes import ClosedTime, Shapes

_CHARGES = (1e-4, 1e-7)  # for a unit of closed time, as a share of the gentlest slope
_MOST_PERIODS = 200_000  # that all orders together look ahead, where their costs never rise
_FEWEST_PERIODS = 16  # that each of them does
_HALVINGS = 60


class TieRule:
    """For any sequence of one machine that has a calendar. Inside, ends and waits are by position."""

    def __init__(self, machine: Machine) -> None:
        instance = machine.instance
        assert instance.calendar is not None
        self._frame, self._calendar = machine.frame, instance.calendar.since(instance.start)
        self._work = instance.duration[machine.open]
        self._closed_before = np.append(0.0, np.cumsum(self._calendar.opens[1:] - self._calendar.closes[:-1]))

    def apply(self, sequence: Ints, end: Floats, latest_tie: Floats | None = None) -> Floats:
        """From the earliest of the cheapest ends to the rule's, both by order. See `Timer.best` for `latest_tie`."""
        frame, along = self._frame, end[sequence]
        if not len(sequence):
            return end
        chain = allowed_chain(frame, sequence, frame.setups_along(sequence)[0])
        waited = _waited(chain, along)
        loose = slice(None) if latest_tie is None else np.flatnonzero(latest_tie > waited + 4 * frame.slack)
        if not self._closed_time(sequence[loose], along[loose]).any():
            return end
        rises_from = np.empty(len(frame))
        rises_from[sequence] = (
            self._level_until(sequence, along) if frame.pieces is None else self._rises(sequence, along)
        )
        high = np.minimum(chain.high, self._latest_tie(chain, along, rises_from[sequence]))
        chain = chain._replace(high=high if latest_tie is None else np.minimum(high, latest_tie))
        for share in _CHARGES:
            if self._settle(chain._replace(low=waited), along, rises_from, share):
                break
            waited = _waited(chain, along)
        end = np.empty(len(end))
        end[sequence] = along
        return end

    @cached_property
    def _pieces(self) -> Pieces:
        """A curved cost is moved only where it is level, so there it may as well be 0."""
        zeros = np.zeros(len(self._frame))
        level = Pieces(np.arange(len(zeros) + 1), zeros + self._frame.start, zeros, zeros, zeros, zeros)
        return self._frame.pieces or level

    @cached_property
    def _slope(self) -> float:
        return gentlest_slope(self._frame, self._pieces)

    @cached_property
    def _shapes(self) -> Shapes:
        return Shapes.of(self._frame, self._pieces)

    def _settle(self, chain: Chain, end: Floats, rises_from: Floats, share: float) -> bool:
        """Make, in `end`, the moves that this charge finds and that cost nothing. False if some had a cost."""
        free = np.flatnonzero(self._worth_moving(chain, end))
        if not len(free):
            return True
        rate, chain = share * self._slope, Chain._make(column[free] for column in chain)
        closed_time = ClosedTime(self._calendar.marks[1:-1].copy(), rate * self._closed_before, self._work)
        shapes = self._shapes._replace(closed_time=closed_time)
        try:
            x = Programme(shapes, Leanings(rises_from, np.full(len(end), -np.inf), haste=1e-6 * rate)).solve(chain).x
        except InputError:  # it needs too much memory, and the timing so far is as cheap
            return True
        x = on_lattice(self._frame, x)
        if not (moved := x > chain.low + self._frame.slack).any():
            return True
        moves = Chain._make(column[moved] for column in chain._replace(high=x))
        end[free[moved]], all_free = self._judge(moves, end[free[moved]])
        return all_free

    def _worth_moving(self, chain: Chain, end: Floats) -> Bools:
        """The orders that can move, in the groups in which one can get clear of a break that now cuts it."""
        slack, group = self._frame.slack, _groups(chain, self._frame.slack)
        free = chain.high > chain.low + 4 * slack
        at = np.flatnonzero(free)
        work = self._work[chain.sequence[at]]
        cuts = Cuts.of(self._calendar, end[at], work, slack)
        can_clear = chain.base[at] + chain.high[at] - work >= self._calendar.marks[cuts.first + 1] - 2 * slack
        return free & np.isin(group, group[at[can_clear & (cuts.first < cuts.last)]], kind="table")

    def _judge(self, moves: Chain, old: Floats) -> tuple[Floats, bool]:
        """The ends after those moves from `low` to `high` that help at no cost, and whether none had a cost."""
        frame, orders, group = self._frame, moves.sequence, _groups(moves, self._frame.slack)
        new = snap_starts(self._calendar.marks, moves.base + moves.high, self._work[orders], frame.slack)
        if frame.calendar is None:
            new = frame.cost.snap(new, orders, frame.slack)
        new = np.minimum(new, frame.latest[orders])
        was, slopes = frame.cost_at(old, orders), np.abs(self._pieces.slopes(frame.cost_time(new), orders))
        rise = frame.cost_at(new, orders) - was + moves.tilt * (new - old)
        rounding = 1e-14 * np.abs(was) + 2 * frame.slack * (slopes + np.abs(moves.tilt))
        free = np.bincount(group, rise - rounding) <= 0
        helps = np.bincount(group, self._closed_time(orders, new) - self._closed_time(orders, old)) < -frame.slack
        return np.where((free & helps)[group], new, old), bool(free.all())

    def _closed_time(self, orders: Ints, end: Floats) -> Floats:
        cuts = Cuts.of(self._calendar, end, self._work[orders], self._frame.slack)
        return self._closed_before[cuts.last] - self._closed_before[cuts.first]

    def _far_ahead(self, end: Floats) -> Floats:
        """As far as each order looks if its cost never rises."""
        marks, ahead = self._calendar.marks, max(_MOST_PERIODS // len(end), _FEWEST_PERIODS)
        return marks[np.minimum(np.searchsorted(marks, end) + ahead, len(marks) - 1)]

    def _rises(self, sequence: Ints, end: Floats) -> Floats:
        """The end after which each order's straight cost only rises."""
        rises = rising_for_good(self._frame, self._pieces)[sequence]
        return rises if (rises < np.inf).all() else np.where(rises < np.inf, rises, self._far_ahead(end))

    def _level_until(self, sequence: Ints, end: Floats) -> Floats:
        """How far each order can be delayed before its curved cost rises, by bisection."""
        frame = self._frame
        now, low, high = (
            frame.cost_at(end, sequence),
            end.copy(),
            np.minimum(frame.latest[sequence], self._far_ahead(end)),
        )
        trial, unsure = low + 1e-6 * (high - low), np.flatnonzero(high > low)
        for _ in range(_HALVINGS):
            if not len(unsure):
                break
            level = frame.cost_at(trial[unsure], sequence[unsure]) <= now[unsure]
            low[unsure[level]], high[unsure[~level]] = trial[unsure[level]], trial[unsure[~level]]
            unsure = unsure[(low[unsure] > end[unsure]) & (high[unsure] - low[unsure] > frame.slack / 8)]
            trial = (low + high) / 2
        return low

    def _latest_tie(self, chain: Chain, end: Floats, rises_from: Floats) -> Floats:
        """Waits that no cheapest timing exceeds."""
        frame, pieces = self._frame, self._frame.pieces
        if pieces is None:
            return np.minimum.accumulate((rises_from - chain.base)[::-1])[::-1]
        if frame.convex:  # a small reward for lateness turns the earliest cheapest timing into the latest
            reward = _CHARGES[0] * self._slope
            latest = time_pieces(chain, pieces._replace(slope=pieces.slope - reward, lead=pieces.lead - reward))
            return np.minimum(latest, np.maximum.accumulate(self._far_ahead(end) - chain.base))
        wanted = np.maximum(rises_from - chain.base, _waited(chain, end))
        if chain.tilt[0] < 0:  # the first order saves idle time by waiting for the others
            wanted[0] = wanted.max() if frame.breaks is None else (self._far_ahead(end) - chain.base).max()
        return pushed_later(frame.breaks, chain, np.maximum.accumulate(wanted))


def _waited(chain: Chain, end: Floats) -> Floats:
    return np.maximum.accumulate(np.maximum(end - chain.base, chain.low))


def _groups(chain: Chain, slack: float) -> Ints:
    """Number the runs of positions that can push each other, since their ranges overlap."""
    return np.append(0, np.cumsum(chain.high[:-1] <= chain.low[1:] + slack))
