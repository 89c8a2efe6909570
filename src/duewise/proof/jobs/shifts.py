"""Fits ranges of ends to the shifts. All times are on the working clock, where a break is one instant.

A range that spans a break could end on Friday evening for the step after it, and on Monday morning for its cost of
waiting, which would earn a whole weekend. So ranges are split wherever the work's start or end meets a break.
"""

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints
from duewise.proof.jobs.relaxed import RelaxedShop

_NEVER = 1e300
_MOST_SPLITS = 2  # of one range; what is left of it may span further breaks, which only weakens the bound


class Shifts:
    def __init__(self, shop: RelaxedShop) -> None:
        self._lane, self._work, self._shortest = shop.modes.lane, shop.modes.work, shop.shortest
        self._margin = 16 * shop.frame.slack  # an end this far from a break is surely on one side of it
        marks = [np.zeros(2) if lane.calendar is None else lane.calendar.marks for lane in shop.modes.lanes]
        # Complex numbers sort by their real part first, so one search serves all machines.
        self._breaks = np.concatenate([at + 1j * np.r_[-_NEVER, own[1:-1], _NEVER] for at, own in enumerate(marks)])
        self.mean_length = min((float(np.diff(own).mean()) for own in marks if len(own) > 2), default=np.inf)

    def split(self, mode: Ints, since: Floats, until: Floats, chosen: Bools) -> tuple[Ints, Floats, Floats]:
        """Splits the chosen ranges into parts before, at and after their breaks: each part's range, and its limits."""
        parts, own = [(np.flatnonzero(~chosen), since[~chosen], until[~chosen])], np.flatnonzero(chosen)
        since = since[chosen]
        for _ in range(_MOST_SPLITS):
            work, reach = self._work[mode[own]], since - self._margin / 2
            cut = np.minimum(self._next(mode[own], reach), self._next(mode[own], reach - work) + work)
            is_cut = cut <= until[own] + self._margin / 2
            parts.append((own, since, np.where(is_cut, cut - self._margin, until[own])))
            own, cut = own[is_cut], cut[is_cut]
            parts.append((own, cut, cut))
            since = cut + self._margin
        parts.append((own, since, until[own]))
        origin, since, until = map(np.concatenate, zip(*parts, strict=True))
        kept = np.flatnonzero((since <= until) | ~chosen[origin])
        kept = kept[np.argsort(origin[kept], kind="stable")]
        return origin[kept], since[kept], until[kept]

    def forbidden(self, mode: Ints, since: Floats, until: Floats) -> Bools:
        """The ranges in which some break leaves too short a piece of the work, wherever it ends."""
        work, shortest, margin = self._work[mode], self._shortest[mode], self._margin / 4
        until = np.minimum(until, _NEVER / 2)
        # The first and last of the breaks that cut the work at every end in the range.
        first, last = self._next(mode, until - work + margin), self._next(mode, since - margin, -1)
        return (first <= last) & (np.minimum(first - (since - work), until - last) < shortest - self._margin)

    def _next(self, mode: Ints, time: Floats, offset: int = 0) -> Floats:
        return self._breaks[np.searchsorted(self._breaks, self._lane[mode] + 1j * time) + offset].imag
