"""Dates to the model's numbers and back."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, tzinfo
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.shop.units import SECONDS
from duewise.shop.zones import FIRST, LAST, MICROSECOND, SECOND, datetime_of, stamp_of


class Closure(NamedTuple):
    """A holiday that takes away shifts."""

    day: date
    name: str
    begins: float  # the model time at which the first of them would have begun
    machines: tuple[str, ...] = ()  # empty for the whole shop


@dataclass(frozen=True)
class Clock:
    """Counts elapsed time in `unit` from the plan's start. With no `zone`, dates are naive and clocks never change."""

    origin: int  # the stamp of the plan's start: in UTC, or on the wall clock if there is no zone
    unit: str
    zone: tzinfo | None = None
    closures: tuple[Closure, ...] = field(default=(), repr=False)  # by the calendar's holidays, in order

    @property
    def year(self) -> float:
        return 365.25 * SECONDS["days"] / SECONDS[self.unit]

    def to_datetime(self, time: float) -> datetime:
        """The local date and time of a model time, kept within the years 1 to 9999."""
        moment = datetime_of(min(max(int(self.stamps(np.array(time))), FIRST), LAST))
        return moment if self.zone is None else moment.replace(tzinfo=UTC).astimezone(self.zone)

    def to_number(self, moment: datetime) -> float:
        """The model time of a datetime. A naive one is local."""
        offset = (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).utcoffset()
        return float(self.numbers(np.array(stamp_of(moment) - (offset // MICROSECOND if offset else 0))))

    def numbers(self, stamps: Ints) -> Floats:
        return (stamps - self.origin) / (SECONDS[self.unit] * SECOND)

    def stamps(self, times: Floats) -> Ints:
        """The nearest stamps. NaN gives the origin."""
        elapsed = np.clip(np.nan_to_num(times), -1e12, 1e12) * (SECONDS[self.unit] * SECOND)
        return self.origin + np.rint(np.clip(elapsed, -1e18, 1e18)).astype(np.int64)
