"""Where a problem came from, so that messages and outputs can speak in its rows and dates."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING

from duewise.model.arrays import Floats, Ints
from duewise.model.errors import InputError
from duewise.model.problem import Problem
from duewise.model.wording import Wording
from duewise.shop.clock import Clock
from duewise.shop.units import SECONDS, span_text

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, eq=False)
class Source(Wording):
    """The origin of a problem. The default stands for one that was made in Python."""

    name: str = ""
    paths: tuple[Path, ...] = ()  # every file that was read
    notes: tuple[str, ...] = ()  # how it was read
    warnings: tuple[str, ...] = ()  # those of the notes that may point at a mistake
    clock: Clock | None = None  # None with plain numbers
    unit: str = "hours"  # of durations written as plain numbers
    orders: pl.DataFrame | None = None  # the table, with the columns that duewise knows in their standard form
    rows: Ints | None = None  # each order's row, as the spreadsheet shows it
    setups_sheet: pl.DataFrame | None = None  # the setups, if they came in the orders' own workbook
    given_starts: Floats | str = "This problem has no start column. Give the starts to check."  # or why there are none

    @property
    def zone(self) -> tzinfo | None:
        return None if self.clock is None else self.clock.zone

    def moment(self, time: float) -> str:
        if self.clock is None:
            return super().moment(time)
        moment = self.clock.to_datetime(time).replace(tzinfo=None)
        return moment.isoformat(" ", "seconds" if moment.second else "minutes")

    def span(self, length: float) -> str:
        return super().span(length) if self.clock is None else span_text(length * SECONDS[self.clock.unit])

    def locate(self, order_id: str) -> str:
        at = None if self.orders is None else self.orders["id"].index_of(order_id)
        place = "" if at is None or self.rows is None else f" ({self.name}, row {self.rows[at]})"
        return super().locate(order_id) + place

    def starts(self) -> Floats:
        """The table's `start` column, in the model's numbers."""
        if isinstance(self.given_starts, str):
            raise InputError(self.given_starts)
        return self.given_starts


def source_of(problem: Problem) -> Source:
    return problem._wording if isinstance(problem._wording, Source) else Source()
