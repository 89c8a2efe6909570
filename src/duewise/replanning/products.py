"""The steps of a new order, from the routings that the plan's own orders were read with."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from duewise.files.cells.corrections import Corrections
from duewise.files.formats.load import Input
from duewise.files.headers.vocabulary import ROUTINGS
from duewise.files.notes import Notes, quoted
from duewise.files.orders.columns import ROUTINGS_PREFIX, with_chosen
from duewise.files.orders.reader import OrderReader
from duewise.files.orders.source import source_of
from duewise.files.rows.repeats import meaning_of
from duewise.files.rows.routings import PASSED_ON, routing_columns
from duewise.files.settings import Settings
from duewise.files.writing.plan_table import plan_table
from duewise.model.errors import InputError
from duewise.replanning.draft import Draft
from duewise.replanning.times import Times
from duewise.solve import schedule


@dataclass(frozen=True, eq=False)
class Products:
    names: list[str]
    headers: dict[str, str]  # of the orders' product and quantity, which a plan's table carries along
    _settings: Settings  # that read one order in the standard headers
    _has_machines: bool  # the routings name them

    @classmethod
    def of(cls, orders: Path, settings: Settings, corrections: Corrections | None = None) -> "Products | None":
        """None, if these orders are read without routings."""
        notes = Notes()
        opened = Input(orders, settings.encoding, notes)
        if settings.routings is None and not opened.has_sheet("routings"):
            return None
        reader = OrderReader(orders, settings, corrections=corrections)
        with warnings.catch_warnings(action="ignore", category=UserWarning), suppress(InputError):
            reader.problem()  # only its columns matter
        headers = {role: column.header for column in reader.columns() for role in column.roles}
        if "product" not in headers:
            return None
        source = opened if settings.routings is None else opened.other(settings.routings)
        vocabulary = with_chosen(ROUTINGS, settings.column, ROUTINGS_PREFIX)
        table = source.table("routings", vocabulary)
        routings = routing_columns(table, vocabulary, True, meaning_of(settings.repeated_ids), notes)
        names = routings.table.text(routings.roles["product"]).drop_nulls().unique().sort().to_list()
        own = {
            name: {role: value for role, value in given.items() if role.lower().startswith(ROUTINGS_PREFIX)}
            for name, given in (("column", settings.column), ("column_unit", settings.column_unit))
        }
        own["column"] |= {role: "" for role in PASSED_ON if settings.column.get(role) == ""}
        declined = any(question.topic == "machines" for question in reader.questions())
        is_listed = settings.machines is None and opened.has_sheet("machines") and not declined
        is_listed &= settings.column.get("machine") != ""
        kept = ("repeated_ids", "machines", "calendar", "decimal", "encoding", "min_run", "cost_per")
        for_one = Settings.of(
            {name: getattr(settings, name) for name in kept}
            | own
            | {"routings": orders if settings.routings is None else settings.routings}
            | ({"machines": orders} if is_listed else {})
        )
        carried: dict[str, str] = {role: headers[role] for role in ("product", "quantity") if role in headers}
        return cls(names, carried, for_one, "machine" in routings.roles)

    def steps(self, draft: Draft, product: str, quantity: str, like: str) -> pl.DataFrame:
        """As rows of a plan's table, in the order in which they run.

        If the routings name no machines, it may use those of the order `like`.
        """
        if product not in self.names:
            raise InputError(f"The routings have no product {quoted(product)}.")
        try:
            pieces = float(quantity)
        except ValueError:
            pieces = 0
        if not 0 < pieces < 1e15:
            raise InputError(f"The quantity is {quoted(quantity)}; it must be a number above 0.")
        source = source_of(draft.plan.problem)
        now = Times(draft.plan.problem).cell(draft.plan.problem.start)
        cells: dict[str, Any] = {"id": "New", "product": product, "quantity": pieces}
        cells["due"] = now if source.clock else float(now)
        machines = draft.steps.allowed(draft.steps.of_order(like)[-1])
        if any(machines) and not self._has_machines:
            cells["machine"] = "|".join(machines)
        rates = self._settings.cost_per if source.clock is None else source.clock.unit
        settings = replace(self._settings, start=cells["due"], unit=source.unit, cost_per=rates, timezone=source.zone)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            plan = schedule(OrderReader(pl.DataFrame([cells]), settings).problem(), workers=1)
        rows = plan_table(plan).sort("start", "end", maintain_order=True).drop("product", "quantity", strict=False)
        values = {"product": product, "quantity": int(pieces) if pieces.is_integer() else pieces}
        return rows.with_columns(
            pl.lit(values[role]).alias(header) for role, header in self.headers.items() if header in draft.table
        )
