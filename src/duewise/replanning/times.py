"""Moments and lengths as a planner types them, and as a plan's table holds them."""

import math
import re
from datetime import datetime

import numpy as np

from duewise.files.cells.options import option_length, option_number
from duewise.files.notes import quoted
from duewise.files.orders.source import source_of
from duewise.model.errors import InputError
from duewise.model.problem import Problem
from duewise.shop.units import SECONDS


class Times:
    """Moments are ISO 8601 on the shop's clock, or numbers in a problem that has no dates."""

    def __init__(self, problem: Problem) -> None:
        source = source_of(problem)
        self._clock, self._unit = source.clock, source.unit
        self._model_unit = self._unit if self._clock is None else self._clock.unit

    def moment(self, what: str, text: str) -> float:
        if self._clock is None:
            return option_number(what, text)
        try:
            return self._clock.to_number(datetime.fromisoformat(text.strip()))
        except (ValueError, OverflowError):
            raise InputError(f"{what} is {quoted(text)}. Write a date, such as 2027-04-15 14:00.") from None

    def due(self, text: str) -> float:
        """A day with no time lasts until its end."""
        is_day = self._clock is not None and re.fullmatch(r"\d{4}-\d\d-\d\d", text.strip())
        return self.moment("The due date", text) + (SECONDS["days"] / SECONDS[self._model_unit] if is_day else 0)

    def length(self, what: str, text: str) -> float:
        """`1h30`, or a plain number in the unit of the table's durations."""
        if (length := option_length(what, text, self._unit, self._model_unit)) < 0:
            raise InputError(f"{what} is {quoted(text)}; it must be at least 0.")
        return length

    def in_table_unit(self, length: float) -> float:
        return float(length * (SECONDS[self._model_unit] / SECONDS[self._unit]))

    def cell(self, time: float) -> str:
        return repr(float(time)) if self._clock is None else self._clock.to_datetime(time).isoformat()

    def typed(self, time: float) -> str:
        """To the minute, for a field that the planner may edit."""
        if self._clock is None:
            return f"{time:.10g}"
        return self._clock.to_datetime(time).replace(tzinfo=None).isoformat(timespec="minutes")

    def writable(self, time: float, slack: float) -> float:
        """The first time from `time` on that a cell can hold: a date has no fractions of a microsecond."""
        if self._clock is None:
            return time
        stamp = self._clock.stamps(np.array(time))
        return float(self._clock.numbers(stamp + (self._clock.numbers(stamp) < time - slack)))

    def next_minute(self, time: float) -> float:
        minutes = SECONDS[self._model_unit] / 60
        return time if self._clock is None else math.ceil(time * minutes - 1e-6) / minutes
