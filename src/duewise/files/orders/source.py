"""Where a problem came from, so that messages and outputs can speak in its rows and dates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from duewise.model.arrays import Floats, Ints
from duewise.model.errors import InputError
from duewise.model.problem import Problem, instance_of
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
    labels: Sequence[str] | None = None  # the names that messages give the rows, if those are not their ids
    setups_sheet: pl.DataFrame | None = None  # the setups, if they came in the orders' own workbook
    given_starts: Floats | str = "This problem has no start column. Give the starts to check."  # or why there are none
    given_machines: list[str | None] | None = None  # by row, the machines of a written plan that has choices
    plan_settings: dict[str, str | float] = field(default_factory=dict)  # what a written plan needs to read its rules
    has_costs: bool = True  # False for a table with no column of costs, whose total is not money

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

    def minute(self) -> float | None:
        return None if self.clock is None else 60 / SECONDS[self.clock.unit]

    def locate(self, order_id: str) -> str:
        row = self._row(order_id)
        return super().locate(order_id) + ("" if row is None else f" ({self.name}, row {row})")

    def _row(self, order_id: str) -> int | None:
        at = None if self.orders is None else self.orders["id"].index_of(order_id)
        if self.labels is not None and order_id in self.labels:
            at = self.labels.index(order_id)
        return None if at is None or self.rows is None else int(self.rows[at])

    def take(self, index: Ints) -> Wording:
        return _Part(self, index)

    def starts(self) -> Floats:
        """The table's `start` column, in the model's numbers."""
        if isinstance(self.given_starts, str):
            raise InputError(self.given_starts)
        return self.given_starts


class _Part(Wording):
    """Speaks as the whole source does, but takes only its own ids and rows along to another process."""

    def __init__(self, source: Source, index: Ints) -> None:
        self._source, self._index = source, index

    def moment(self, time: float) -> str:
        return self._source.moment(time)

    def span(self, length: float) -> str:
        return self._source.span(length)

    def locate(self, order_id: str) -> str:
        return self._source.locate(order_id)

    def __reduce__(self) -> tuple[Any, ...]:
        whole, index = self._source, self._index
        if whole.orders is None or whole.rows is None:
            return Source, ()
        ids = whole.orders["id"].gather(index) if whole.labels is None else [whole.labels[at] for at in index.tolist()]
        rows = dict(zip(ids, whole.rows[index].tolist(), strict=True))
        return partial(_Sent, name=whole.name, clock=whole.clock, row_of=rows), ()


@dataclass(frozen=True, eq=False)
class _Sent(Source):
    """A `_Part` in another process, which has no need to load Polars."""

    row_of: dict[str, int] = field(default_factory=dict)

    def _row(self, order_id: str) -> int | None:
        return self.row_of.get(order_id)


def source_of(problem: Problem) -> Source:
    wording = instance_of(problem).wording
    return wording if isinstance(wording, Source) else Source()
