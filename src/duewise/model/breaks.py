"""The rules on where a break may cut an order's work: `min_run` and `pause`.

Both say that no piece of work beside a break is shorter than some length; for `pause`, that length is infinite. On the
working clock a break is one instant, so the rules forbid open ranges of an order's end. With 3 hours of work, a
`min_run` of 1 and a break at 8, the ends between 8 and 9 and between 10 and 11 are forbidden. `allowed_ends.py` finds
its way round those ranges. Setups may be cut anywhere.
"""

from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints, Slack
from duewise.model.instance import Instance
from duewise.model.working_time import WorkingTime


class Breaks(NamedTuple):
    """One machine's breaks and its orders' rules, on the working clock. The calendar's two ends are not breaks."""

    at: Floats  # rising
    work: Floats  # per order, without any setup
    shortest: Floats  # per order: its shortest piece; 0 for no rule, and infinite if it may not pause
    slack: float  # a rule that is missed by this little is kept but for rounding

    @classmethod
    def of(cls, instance: Instance, slack: float) -> "Breaks | None":
        """The rules of an instance of one machine, or None if they forbid nothing."""
        if instance.calendar is None or not (
            rules := cls.unplaced(instance.duration, instance.min_run, instance.pause)
        ):
            return None
        at = instance.calendar.since(instance.start).marks[1:-1]
        return rules._replace(at=at.copy(), slack=slack) if len(at) else None

    @classmethod
    def unplaced(cls, work: Floats, min_run: Floats | float | None, pause: Bools | None) -> "Breaks | None":
        """The orders' rules, with no breaks yet. None if no order has one."""
        if min_run is None and pause is None:
            return None
        shortest = np.zeros(len(work)) + (0.0 if min_run is None else min_run)
        if pause is not None:
            shortest[~pause] = np.inf
        return cls(np.zeros(0), work.copy(), shortest, 0.0) if shortest.any() else None

    @classmethod
    def none(cls) -> "Breaks":
        """For kernels, which cannot take None: no breaks, so no order is ever looked up."""
        return cls(np.zeros(0), np.zeros(0), np.zeros(0), 0.0)

    def take(self, index: Ints) -> "Breaks":
        return self._replace(work=self.work[index], shortest=self.shortest[index])


def snap_starts(breaks_at: Floats, end: Floats, work: Floats, slack: float) -> Floats:
    """Move the ends of work that only rounding keeps from starting at a break, lest it start at the closing."""
    nearest = breaks_at[np.minimum(np.searchsorted(breaks_at, end - work - slack), len(breaks_at) - 1)] + work
    return np.where(np.abs(end - nearest) <= slack, nearest, end)


class Cuts(NamedTuple):
    """How breaks cut stretches of work. One value per stretch."""

    first: Ints  # the period in which it starts
    last: Ints  # and the one in which it ends; the same if it is not cut
    shortest: Floats  # its shortest piece; infinite if it is not cut

    @classmethod
    def of(cls, calendar: WorkingTime, end: Floats, work: Floats, slack: Slack) -> "Cuts":
        """For work that ends at these readings of the working clock."""
        marks, start = calendar.marks, end - work
        first = np.searchsorted(marks[1:-1], start + slack, side="right")
        last = np.maximum(np.searchsorted(marks[1:-1], end - slack, side="left"), first)
        shortest = np.where(first < last, np.minimum(marks[first + 1] - start, end - marks[last]), np.inf)
        if len(long := np.flatnonzero(last - first > 1)):
            whole_periods = np.column_stack([first[long] + 1, last[long]]).ravel()
            shortest[long] = np.minimum(shortest[long], np.minimum.reduceat(np.diff(marks), whole_periods)[::2])
        return cls(first, last, shortest)
