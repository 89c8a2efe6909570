"""The working clock: a clock that stands still while the shop is closed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from duewise.model.arrays import LARGEST, Floats, Slack, frozen
from duewise.model.errors import InputError


class WorkingTime(NamedTuple):
    """The shop works from `opens[k]` to `closes[k]`, while the working clock runs from `marks[k]` to `marks[k + 1]`.

    Both clocks agree at the plan's start. There is no working time outside these periods.
    """

    opens: Floats
    closes: Floats
    marks: Floats

    @classmethod
    def of(cls, periods: ArrayLike, start: float) -> "WorkingTime":
        try:
            opens, closes = np.array(periods, dtype=np.float64).T
        except (TypeError, ValueError):
            opens = closes = np.zeros(0)
        if opens.ndim != 1 or not len(opens):
            raise InputError("calendar must be a list of one or more working periods, each (opens, closes).")
        by_time = np.argsort(opens, kind="stable")
        opens, closes = opens[by_time], closes[by_time]
        sound = (opens < closes) & (np.abs(opens) <= LARGEST) & (np.abs(closes) <= LARGEST)
        if not sound.all():
            at = np.argmin(sound)
            raise InputError(
                f"The working period ({opens[at]:g}, {closes[at]:g}) must be finite and open before it closes."
            )
        if (overlaps := opens[1:] < closes[:-1]).any():
            at = np.argmax(overlaps)
            raise InputError(
                f"The working periods that open at {opens[at]:g} and {opens[at + 1]:g} overlap. Join them."
            )
        apart = opens[1:] > closes[:-1]
        opens, closes = opens[np.append(True, apart)], closes[np.append(apart, True)]
        marks = np.append(0.0, np.cumsum(closes - opens, dtype=np.longdouble)).astype(np.float64)
        marks += start - cls(opens, closes, marks).worked(np.array(start))
        return cls(frozen(opens), frozen(closes), frozen(marks))

    def since(self, wall: float) -> "WorkingTime":
        """Without the periods that close before a time, so that work at the next opening is not put at their end."""
        first = min(int(np.searchsorted(self.closes, wall)), len(self.closes) - 1)
        return WorkingTime(self.opens[first:], self.closes[first:], self.marks[first:])

    def worked(self, wall: Floats) -> Floats:
        """The working clock at each wall-clock time."""
        period = np.maximum(np.searchsorted(self.opens, wall, side="right") - 1, 0)
        return np.clip(self.marks[period] + (wall - self.opens[period]), self.marks[period], self.marks[period + 1])

    def end_at(self, worked: Floats, slack: Slack) -> Floats:
        """When work that runs up to this reading ends: on Friday evening rather than on Monday morning."""
        return self._wall(worked, np.searchsorted(self.marks, worked - slack, side="left") - 1, slack)

    def start_at(self, worked: Floats, slack: Slack) -> Floats:
        """When work that runs on from this reading starts: on Monday morning rather than on Friday evening."""
        return self._wall(worked, np.searchsorted(self.marks, worked + slack, side="right") - 1, slack)

    def _wall(self, worked: Floats, period: ArrayLike, slack: Slack) -> Floats:
        period = np.clip(np.asarray(period, np.int64), 0, len(self.opens) - 1)
        opens, closes = self.opens[period], self.closes[period]
        wall = opens + (worked - self.marks[period])
        return np.where(wall >= closes - slack, closes, np.where(wall <= opens + slack, opens, wall))
