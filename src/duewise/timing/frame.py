"""One machine's open question, in working time: the form in which every solver sees a problem."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints, frozen
from duewise.model.breaks import Breaks
from duewise.model.common_step import common_step
from duewise.model.costs.base import Cost
from duewise.model.costs.pieces import Pieces
from duewise.model.errors import InputError
from duewise.model.instance import rounding_slack
from duewise.model.names import Ids
from duewise.model.setups import SetupTable
from duewise.model.wording import Wording
from duewise.model.working_time import WorkingTime


@dataclass(frozen=True, eq=False)
class Frame:
    """Orders that have yet to start. All times are readings of the working clock, so work never pauses.

    A timing gives each order an end within `[earliest, latest]` that is at least its setup and duration after the
    previous end (for the first order, after `start`). It costs `cost_at(end)` for each order, plus the setups'
    costs, plus `idle_cost` for each unit of waiting after the first order (before it too, if `running`), plus `sunk`.
    A pin is an order whose `earliest` and `latest` are equal. With `breaks`, each end must also be one that
    `model/allowed_ends.py` allows; `cost_at` does not know of that.
    """

    duration: Floats  # with the order's own setup
    earliest: Floats
    latest: Floats  # +inf where nothing limits the end
    start: float
    cost: Cost  # a function of `cost_time(end)`
    calendar: WorkingTime | None  # set only where costs run on a wall clock that differs from the working clock
    setups: SetupTable | None
    idle_cost: float
    running: bool  # the machine has already made an order
    sunk: float  # the cost that no timing changes, such as that of what has already started
    asked_step: float | None
    ids: Ids
    wording: Wording
    own_setup: Floats | None = None  # the part of `duration` that comes before the work, and needs no release
    breaks: Breaks | None = None

    def __post_init__(self) -> None:
        # Kernels are compiled for read-only arrays, and would be compiled again for writable ones.
        for array in (self.duration, self.earliest, self.latest):
            frozen(array)

    def __len__(self) -> int:
        return len(self.duration)

    def cost_time(self, end: Floats) -> Floats:
        return end if self.calendar is None else self.calendar.end_at(end, self.slack)

    def cost_at(self, end: Floats, index: Ints) -> Floats:
        """The true cost of each order `index` ending at `end`."""
        time = self.cost_time(end)
        cost = self.cost(self.cost.snap(time, index, self.slack), index)
        self.require_defined(cost > -np.inf, time, index)
        return cost

    def require_defined(self, defined: Bools, time: Floats, index: Ints) -> None:
        if not defined.all():
            at = int(np.argmin(defined))
            raise InputError(
                f"The cost of {self.locate(index[at])} is not a number when it ends at "
                f"{self.wording.moment(time[at])}. "
                "Define it for every end that the order can have, or limit the order with a release or deadline."
            )

    def locate(self, order: int) -> str:
        return self.wording.locate(self.ids[order])

    def setups_along(self, sequence: Ints) -> tuple[Floats, Floats]:
        """The time and cost of the setup before each position."""
        if self.setups is None:
            return np.zeros(len(sequence)), np.zeros(len(sequence))
        return self.setups.along(sequence)

    def take(self, index: Ints) -> "Frame":
        """The frame of some of the orders."""
        return replace(
            self,
            duration=self.duration[index],
            earliest=self.earliest[index],
            latest=self.latest[index],
            cost=self.cost.take(index),
            setups=None if self.setups is None else self.setups.take(index),
            ids=self.ids.take(index),
            own_setup=None if self.own_setup is None else self.own_setup[index],
            breaks=None if self.breaks is None else self.breaks.take(index),
        )

    @cached_property
    def pieces(self) -> Pieces | None:
        """`cost` as straight pieces, or None if it is curved."""
        return self.cost.pieces()

    @cached_property
    def convex_cost(self) -> bool:
        """Whether `cost` is convex on its own clock."""
        return bool(self.cost.convex(self.earliest if self.calendar is None else self.cost_time(self.earliest)).all())

    @property
    def convex(self) -> bool:
        """Whether `cost_at` is convex, and no range of ends is forbidden."""
        return self.calendar is None and self.breaks is None and self.convex_cost

    @cached_property
    def landmarks(self) -> Floats:
        """The times, on the cost's clock, at which a cost is known to bend or jump."""
        marks = np.concatenate(self.cost.window(len(self))) if self.pieces is None else self.pieces.time
        return marks[np.isfinite(marks)]

    @cached_property
    def most_work(self) -> float:
        """No sequence needs longer than this for its work, its setups and the waits that `breaks` force."""
        if self.breaks is None:
            return self._most_busy
        from duewise.model.allowed_ends import longest_waits  # only now, since it loads the compiler

        return self._most_busy + float(longest_waits(self.breaks).sum())

    @cached_property
    def _most_busy(self) -> float:
        setups = 0.0 if self.setups is None else self.setups.time.max(axis=0)[self.setups.kind].sum()
        return float(self.duration.sum() + setups)

    @cached_property
    def slack(self) -> float:
        """Times this close are equal but for rounding."""
        # A far due date or deadline often stands for "never", and must not blur the times that matter.
        due_from = self.cost.window(len(self))[0] if self.pieces is None else self.pieces.time
        marks = due_from[np.isfinite(due_from)]
        typical = float(np.median(marks)) if len(marks) else self.start
        reach = max(typical, float(self.earliest.max(initial=self.start))) - self.start + self._most_busy
        return rounding_slack(self.start, reach)

    @cached_property
    def lattice(self) -> float | None:
        """The largest step of which every time in the data, counted from `start`, is a multiple; or None.

        With straight costs and no calendar, some best plan has all its ends on this lattice.
        With a calendar, `asked_step` counts among the data, unless `breaks` keep every order that far into a period.
        """
        moments = [self.earliest, self.latest, self.landmarks]
        lengths = [self.duration] if self.setups is None else [self.duration, self.setups.time.ravel()]
        if self.calendar is not None:
            moments += self.calendar
            lengths.append(np.array([0.0 if self._step_is_implied else self.asked_step or 0.0]))
        if self.own_setup is not None:
            lengths.append(self.own_setup)
        if self.breaks is not None:
            moments.append(self.breaks.at)
            lengths += [self.breaks.work, np.minimum(self.breaks.shortest, self.breaks.work)]
        times = np.concatenate([np.concatenate(moments) - self.start, *lengths])
        return common_step(times, rounding_slack(self.start, np.abs(times[np.isfinite(times)]).max(initial=0.0)))

    @property
    def _step_is_implied(self) -> bool:
        if self.breaks is None or self.pieces is None or self.asked_step is None:
            return False
        return bool((np.minimum(self.breaks.shortest, self.breaks.work) >= self.asked_step).all())

    @cached_property
    def step(self) -> float:
        """With a calendar: an order that runs into a new working period runs at least this far into it."""
        return self.lattice or min(self.asked_step or np.inf, 1e6 * self.slack or 1.0)


def falls_for_ever(frame: Frame, order: int) -> NoReturn:
    raise InputError(
        f"The cost of {frame.locate(order)} keeps falling the later it ends, so it has no best end. "
        "Give it a deadline, or a cost that rises when it is late."
    )
