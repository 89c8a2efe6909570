"""Looks each order's product up in the routings, which say where it is made and how long that takes."""

from collections import defaultdict
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np
import polars as pl

from duewise.files.cells.faults import Faults
from duewise.files.cells.names import loose
from duewise.files.formats.table import Table, distinct
from duewise.files.headers.contents import Contents
from duewise.files.headers.matching import Vocabulary, candidates, claims
from duewise.files.headers.settling import Headers
from duewise.files.notes import Notes, Question, quoted
from duewise.files.orders.columns import ROUTINGS_PREFIX, OrderColumns, describe
from duewise.files.rows.repeats import NO_CHOICES, NO_STEPS
from duewise.files.rows.where import value_key
from duewise.files.writing.plan_table import free_name
from duewise.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Routing:
    columns: OrderColumns  # the routings' rows that some order uses
    index: Ints  # each order's place among them; -1 for none

    def by_order(self, values: Floats) -> Floats:
        return np.append(values, np.nan)[self.index]


def routing_columns(table: Table, vocabulary: Vocabulary, timed: bool, notes: Notes) -> OrderColumns:
    """`timed` says that the orders have times of their own."""
    contents, free = Contents(table), table.cells.columns
    claimed = {
        h: m for h, m in claims(free, vocabulary).items() if not m.rank or contents.suits(h, m.role) or not len(table)
    }
    found = candidates(free, vocabulary, claimed)
    operations = found.pop("operation", [])
    required = {"product": ""}
    if not timed and not {"duration", "unit_time", "rate"} & found.keys():
        required["unit_time"] = "It needs the time for one piece, a rate or a duration."
    chosen = {role: header for role, header in vocabulary.chosen.items() if role != "operation" or not operations}
    headers = Headers(table, free, replace(vocabulary, chosen=chosen), contents, ROUTINGS_PREFIX)
    roles = headers.settle(found, required, notes)
    headers.warn_of_near_misses(roles, list(vocabulary.names), notes)
    columns = OrderColumns(table, roles, [], False, set(), {}, {"operation": operations}, vocabulary.chosen)
    describe(columns, free, notes)
    return columns


def routed(orders: OrderColumns, routings: OrderColumns, notes: Notes) -> tuple[OrderColumns, Routing]:
    """The orders, with the routings' machine and family in the cells that they leave empty."""
    table = orders.table
    names, codes = distinct(table.text(orders.roles["product"]))
    own = table.text(orders.roles["machine"]) if "machine" in orders.roles else pl.Series([None], dtype=pl.String)
    machines, machine_codes = distinct(own)
    pairs, places = np.unique((codes + 1) * (len(machines) + 1) + machine_codes + 1, return_inverse=True)
    lookup, products, machines_or_none = _Lookup(routings, notes), [None, *names], [None, *machines]
    rows = [
        lookup.row(products[p], machines_or_none[m]) for p, m in zip(*divmod(pairs, len(machines) + 1), strict=True)
    ]
    index = np.array(rows, np.int64)[places]
    _report_unknown(orders, index < 0, lookup, notes)

    used = np.isin(np.arange(len(routings.table)), index)
    routing = Routing(replace(routings, table=routings.table.keep(used)), np.append(np.cumsum(used) - 1, -1)[index])
    for role in ("machine", "family"):
        if role in routings.roles and orders.chosen.get(role) != "":
            cells = routing.columns.table.text(routings.roles[role]).extend_constant(None, 1).gather(routing.index)
            header = orders.roles.get(role) or free_name(role, table.cells.columns)
            filled = table.text(header).fill_null(cells) if role in orders.roles else cells
            table = replace(table, cells=table.cells.with_columns(filled.alias(header)))
            orders = replace(orders, table=table, roles=orders.roles | {role: header})
    return orders, routing


class _Lookup:
    def __init__(self, routings: OrderColumns, notes: Notes) -> None:
        self.table, self._notes = routings.table, notes
        self._cells = {role: self.table.text(header).to_list() for role, header in routings.roles.items()}
        self._steps = [self.table.text(header).to_list() for header in routings.unread["operation"]]
        self.exact: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str, list[int]] = defaultdict(list)
        for at, product in enumerate(self._cells.pop("product")):
            if product is not None:
                self.exact[product].append(at)
                self._loose[value_key(product)].append(at)

    def row(self, product: str | None, machine: str | None) -> int:
        """The one row for this product, or -1. An order that names its machine picks among rows that differ in it."""
        rows = [] if product is None else self.exact.get(product) or self._loose.get(value_key(product), [])
        if any(len({cells[at] for at in rows}) > 1 for cells in self._steps):
            raise self._refusal(product, rows, "operation", f"several operations. {NO_STEPS} Keep the one to plan")
        named = {at: loose(self._cells["machine"][at] or "") for at in rows} if "machine" in self._cells else {}
        rows = [at for at in named if machine and named[at] == loose(machine)] or rows
        if len({named.get(at) for at in rows}) > 1:
            remedy = "Keep one row, or name one of them in the order's own row"
            raise self._refusal(product, rows, "machine", f"several machines. {NO_CHOICES} {remedy}")
        if any(len({cells[at] for at in rows}) > 1 for role, cells in self._cells.items() if role != "machine"):
            raise self._refusal(product, rows, "product", f"rows that differ. {NO_STEPS} Keep one row")
        return rows[0] if rows else -1

    def _refusal(self, product: str | None, rows: list[int], topic: str, text: str) -> Exception:
        place = f"{self.table.name}, {self.table.rows_text(np.isin(np.arange(len(self.table)), rows))}"
        return self._notes.refusal([Question(topic, f"{place}: the product {quoted(product)} has {text}.")])


def _report_unknown(orders: OrderColumns, unknown: Bools, lookup: _Lookup, notes: Notes) -> None:
    table, header = orders.table, orders.roles["product"]
    if not unknown.any():
        return
    lacking = unknown.copy()
    for role in ("duration", "unit_time", "rate"):
        if role in orders.roles:
            lacking &= table.empty(orders.roles[role])
    faults, products = Faults(table), table.text(header)
    faults.add(header, lacking & table.empty(header), "is empty. Give the order's product, or its duration")
    for product in products.filter(pl.Series(lacking)).drop_nulls().unique(maintain_order=True).head(5):
        for close in get_close_matches(product[:100], list(lookup.exact)[:2000], 1, 0.8):
            same = lacking & products.eq_missing(product).to_numpy()
            faults.add(header, same, f"is not in {lookup.table.name}. Add it there, unless it is {quoted(close)}")
    faults.add(header, lacking, f"is not in {lookup.table.name}. Add it there, or give the order's duration")
    faults.raise_if_any()
    if (named := unknown & ~table.empty(header)).any():
        notes.warn(f"{table.name}: the product in {table.rows_text(named)} is not in {lookup.table.name}.")
