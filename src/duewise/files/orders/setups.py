"""Joins the orders to their setups, wherever those come from."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from duewise.files.cells.names import read_groups
from duewise.files.formats.load import Input
from duewise.files.formats.table import distinct
from duewise.files.headers.vocabulary import SETUPS
from duewise.files.notes import Notes
from duewise.files.orders.columns import OrderColumns
from duewise.files.orders.setups_table import read_setups
from duewise.files.orders.units import HOURS_GUESSED, Units
from duewise.model.names import Groups
from duewise.model.plant.machines import Machines
from duewise.model.setups import Setups, longest_setup


class OrderSetups(NamedTuple):
    setups: Setups | Mapping[str, Setups] | None
    family: Groups | None
    paths: tuple[Path, ...] = ()
    sheet: pl.DataFrame | None = None  # the table, if it came in the orders' own workbook

    def longest(self) -> float:
        tables = self.setups.values() if isinstance(self.setups, Mapping) else [self.setups]
        return max((longest_setup(table) for table in tables if isinstance(table, Setups)), default=0)


def order_setups(
    given: Any,
    opened: Input,
    orders: OrderColumns,
    ids: pl.Series,
    machines: Machines | None,
    units: Units,
    decimal: str | None,
    notes: Notes,
) -> OrderSetups:
    table = orders.table
    families = table.text(orders.roles["family"]).fill_null(ids) if "family" in orders.roles else None
    if isinstance(given, Setups | Mapping) or (given is None and not opened.has_sheet("setups")):
        if given is None and orders.is_plan and orders.header_of("setup_cost"):
            notes.warn(f"{table.name} was planned with setups, but none are given now. Give --setups to count them.")
        if families is None:
            return OrderSetups(given, None)
        names, codes = distinct(families)
        return OrderSetups(given, Groups(codes, names))
    source = opened if given is None else opened.other(given)
    rows = read_setups(source.table("setups", SETUPS), units.plain, units.model, decimal, notes)
    if rows.carries_units and not units.stated:
        notes.warn(HOURS_GUESSED)
    family = None if families is None else read_groups(families, "family", notes, rows.families())
    setups = rows.for_orders(ids.unique(maintain_order=True) if family is None else family.names, machines, notes)
    same_file = source is opened or (source.paths and source.paths == opened.paths)
    return OrderSetups(setups, family, source.paths, rows.sheet(units.model, units.plain) if same_file else None)
