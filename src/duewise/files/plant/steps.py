"""Reads which rows are one order's steps, and which orders wait for others."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from duewise.files.cells.faults import Faults, Reason
from duewise.files.cells.numbers import NumberCells
from duewise.files.formats.table import Table, distinct, without_blank_words
from duewise.files.headers.contents import Contents
from duewise.files.headers.keys import key_of
from duewise.files.headers.matching import claims
from duewise.files.headers.vocabulary import ORDERS
from duewise.files.notes import Notes, Option, quoted
from duewise.files.orders.columns import OrderColumns
from duewise.files.plant.machine_cells import listed_in
from duewise.files.rows.repeats import first_rows
from duewise.files.writing.problem_table import after_column
from duewise.model.arrays import Bools, Floats
from duewise.model.names import Groups
from duewise.model.plant.steps import Routes
from duewise.model.wording import listing

_NO_AFTER = Option("column", "", "after")


class Links(NamedTuple):
    routes: Routes
    after: list[list[str] | None] | None
    followed: Bools  # by row: whether another order waits for its order
    columns: dict[str, pl.Series]  # for output

    @property
    def has_arcs(self) -> bool:
        return len(self.routes.first_row) > len(self.routes.last) or bool(self.followed.any())


def with_link_roles(orders: OrderColumns, notes: Notes) -> OrderColumns:
    """Gives `after` its role, and `lag` and `wait_cost` theirs if anything can follow a row.

    A written plan has those that it lists, since one of release 1.0 may have carried such columns without reading them.
    """
    roles, table = dict(orders.roles), orders.table
    for role in ("after", "lag", "wait_cost"):
        if role != "after" and not (orders.unread.get(role) and _may_be_linked(orders, roles)):
            continue
        for header in orders.unread.get(role, []):
            doubted = orders.is_plan or (role == "after" and not _names_orders(orders, header))
            if role not in roles and (orders.chosen.get(role) or not doubted):
                roles[role] = header
            elif without_blank_words(table.text(header)).count():
                finding, case, option = "is not used", f"If it means {role!r}", Option("column", header, role)
                if not orders.is_plan and role not in roles:
                    finding = "looks like predecessors, but names no order, and is not used"
                    case, option = "To confirm that", _NO_AFTER
                advice = f"{case}, give {option}"
                notes.advise(role, f"{quoted(header)} {finding}.", advice, (option,), lead=f"{table.name}: ")
    orders = replace(orders, roles=roles, unread={r: same for r, same in orders.unread.items() if r not in roles})
    warn_of_other_lags(orders, notes)
    return orders


def _may_be_linked(orders: OrderColumns, roles: dict[str, str]) -> bool:
    if {"after", "product"} & roles.keys() or orders.chosen.get("operation"):
        return True
    table, header = orders.table, roles.get("id")
    return header is not None and (bool(table.empty(header).any()) or first_rows(table, header) is not None)


def warn_of_other_lags(columns: OrderColumns, notes: Notes) -> None:
    """An ERP may keep a wait time and a move time apart."""
    if "lag" in columns.roles and "lag" not in columns.chosen:
        for header, match in claims(columns.unused(), ORDERS).items():
            if match.role == "lag" and columns.table.cells[header].count():
                lag = quoted(columns.roles["lag"])
                notes.warn(f"{columns.table.name}: the lag is {lag}. If {quoted(header)} counts too, add it to that.")


def _names_orders(orders: OrderColumns, header: str) -> bool:
    """Under a header such as `Depends on`, the cells may as well be materials."""
    table, contents = orders.table, Contents(orders.table)
    # Under the column's own name, an id that no order has is a mistake. Dates and ticks are something else.
    ticks = contents.is_yes_or_no(header) and all(len(cell) > 1 for cell in contents.sample(header))
    if key_of(header) == "after" and not ticks and contents.kind(header) not in ("date", "length"):
        return True
    ids = table.text(orders.roles["id"]) if "id" in orders.roles else pl.int_range(1, len(table) + 1, eager=True)
    parts = table.text(header).str.extract_all(r"[^|,;\[\]'\" ][^|,;\[\]'\"]*").explode().str.strip_chars()
    return bool(pl.concat([parts, parts.str.strip_suffix(".0")]).is_in(ids.cast(pl.String).implode()).any())


def read_links(orders: OrderColumns, ids: pl.Series, unfiltered: Table, faults: Faults, notes: Notes) -> Links | None:
    """None if every row is an order of its own that waits for nothing. `unfiltered` is the table before --where."""
    table, roles = orders.table, orders.roles
    if not len(table) or not (orders.has_choices or {"operation", "after"} & roles.keys()):
        return None
    names, codes = distinct(ids)
    order, operation, columns = Groups(codes, names), None, {}
    for role in {"operation", "after"} & roles.keys():
        faults.add_broken(roles[role])
    if "operation" in roles:
        columns["operation"] = table.text(roles["operation"])
        operation = Groups(*distinct(columns["operation"].fill_null(""))[::-1])
    routes = Routes.of(order, operation, _written_places(orders, order, faults))
    if operation is not None:
        several = (np.bincount(routes.owner) > 1)[codes]
        reason = "is empty, but the order has other steps. Give each its operation"
        faults.add(roles["operation"], several & table.empty(roles["operation"]), reason)
    after, followed = None, np.zeros(len(table), bool)
    if "after" in roles:
        after = _predecessors(orders, names, unfiltered, faults, notes)
        waited_for = list({name for cell in after for name in cell or ()})
        followed, columns["after"] = ids.is_in(waited_for).to_numpy(), after_column(after)
    return Links(routes, after, followed, columns)


def _written_places(orders: OrderColumns, order: Groups, faults: Faults) -> Floats | None:
    """A plan is sorted by machine, so it numbers the steps whose names do not give their order."""
    if (header := orders.plan_column("step_order")) is None:
        return None
    places = NumberCells(orders.table, [header], ".", faults).amounts(header)
    numbered = (np.bincount(order.codes, ~np.isnan(places)) > 0)[order.codes]
    faults.add(header, numbered & np.isnan(places), "is empty. Give the step's place in its order, such as 1.5")
    return places


def _predecessors(
    orders: OrderColumns, ids: list[str], unfiltered: Table, faults: Faults, notes: Notes
) -> list[list[str] | None]:
    table, header, known = orders.table, orders.roles["after"], set(ids)
    every = set(unfiltered.text(orders.roles["id"])) if orders.roles.get("id") in unfiltered.cells.columns else known
    if "id" not in orders.roles and len(unfiltered) > len(known):  # the numbers would name other rows than were meant
        reason = "names an order by its number, but rows were left out. Give the table an id column"
        faults.add(header, ~table.empty(header), reason, once=True)
    raw = table.text(header)
    cells, codes = distinct(raw.zip_with(raw.is_in(ids).fill_null(False), without_blank_words(raw)))
    lists: list[list[str] | None] = []
    unknown, left_out = [], []
    for code, cell in enumerate(cells):
        parts = [cell] if cell in known else [] if cell == "[]" else listed_in(cell) or re.split("[|,;]", cell)
        # A data frame writes numbers beside blanks as floats.
        parts = [part if part in every else part.removesuffix(".0") for part in map(str.strip, parts)]
        parts = [part for part in dict.fromkeys(parts) if part]
        if parts == ["0"] and "0" not in every:  # as some programs write "none"
            parts = []
        unknown += [(code, part) for part in parts if part not in known and part not in every][:1]
        left_out += [part for part in parts if part not in known and part in every]
        lists.append([part for part in parts if part in known] or None)
    for code, part in unknown[:20]:
        what = "is" if part == cells[code] else f"has {quoted(part)}, which is"
        brief = f"{what} not the id of any order. Correct it or, if that order is done, remove it"
        faults.add(header, codes == code, Reason(f"{brief}. To plan without this column, give {_NO_AFTER}", brief))
    if left_out:
        names = listing(list(map(quoted, dict.fromkeys(left_out))))
        notes.warn(
            f"{table.name}: {quoted(header)} names {names}, which --where leaves out, so nothing waits for that."
        )
    lists.append(None)
    return [lists[code] for code in codes.tolist()]
