"""Looks each order's product up in the routings, which give its steps, their machines and their times."""

import re
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np
import polars as pl

from duewise.files.cells.faults import Faults
from duewise.files.formats.table import Table
from duewise.files.headers.contents import Contents
from duewise.files.headers.keys import key_of, words_of
from duewise.files.headers.matching import Vocabulary, candidates, claims
from duewise.files.headers.settling import Headers
from duewise.files.limits import require_shape
from duewise.files.notes import Notes, Option, Question, quoted
from duewise.files.orders.columns import ROUTINGS_PREFIX, OrderColumns, describe, prefer_numbered_steps
from duewise.files.plant.steps import warn_of_other_lags
from duewise.files.rows.repeats import first_rows, operation_headers
from duewise.files.rows.routing_lookup import Lookup, Use
from duewise.files.rows.step_order import warn_of_step_order
from duewise.files.writing.plan_table import free_name
from duewise.model.arrays import Bools, Floats, Ints
from duewise.model.plant.tasks import ragged

PASSED_ON = ("machine", "family", "pause", "no_split")  # the roles whose cells an order takes from its routing
_TIMES = ("duration", "unit_time", "rate")
_PROGRESS = re.compile(r"(current|next|last|active)( \w+)? (op|oper|operation|step)( no| number)?")


@dataclass(frozen=True)
class Routing:
    columns: OrderColumns  # the routings' rows that some order uses
    index: Ints  # each row's place among them; -1 for none

    def by_order(self, values: Floats) -> Floats:
        return np.append(values, np.nan)[self.index]


def routing_columns(
    table: Table, vocabulary: Vocabulary, timed: bool, meaning: str | None, notes: Notes
) -> OrderColumns:
    """`timed` says that the orders have times of their own. `meaning` is that of --repeated-ids."""
    contents, free = Contents(table), table.cells.columns
    claimed = {
        h: m for h, m in claims(free, vocabulary).items() if not m.rank or contents.suits(h, m.role) or not len(table)
    }
    found = candidates(free, vocabulary, claimed)
    prefer_numbered_steps(found, claimed, table, vocabulary)
    required = {"product": ""}
    if not timed and not {"duration", "unit_time", "rate"} & found.keys():
        required["unit_time"] = "It needs the time for one piece, a rate or a duration."
    headers = Headers(table, free, vocabulary, contents, ROUTINGS_PREFIX)
    roles = headers.settle(found, required, notes)
    headers.warn_of_near_misses(roles, list(vocabulary.names), notes)
    columns = OrderColumns(
        _with_products_filled_down(table, roles, notes), roles, [], False, set(), {}, {}, vocabulary.chosen
    )
    numbering = [header for header in operation_headers(columns) if contents.kind(header) == "number"]
    # `Seq` may as well rank a product's machines, but `Op` is no production order here.
    numbering = [header for header in numbering if meaning == "steps" or key_of(header) == "op"]
    if numbering:
        columns = replace(columns, roles=roles | {"operation": numbering[0]})
    describe(columns, free, notes)
    warn_of_other_lags(columns, notes)
    return columns


def _with_products_filled_down(table: Table, roles: dict[str, str], notes: Notes) -> Table:
    """Merged cells, and some exports, name a product only beside its first step."""
    if "operation" not in roles or not (bare := table.empty(roles["product"]) & ~table.empty(roles["operation"])).any():
        return table
    notes.warn(f"{table.name} has no product in {table.rows_text(bare)}, so that of the row above is taken.")
    products = table.text(roles["product"])
    return table.with_text(roles["product"], products.forward_fill().zip_with(pl.Series(bare), products))


def routed(
    orders: OrderColumns, routings: OrderColumns, meaning: str | None, notes: Notes
) -> tuple[OrderColumns, Routing]:
    """The orders with one row for each step and choice, and the routings' names in the cells that they leave empty."""
    lookup = Lookup(routings, meaning, notes)
    # The rows of a written plan have been through their routings.
    done = _has_own_time(orders) if orders.is_plan else np.zeros(len(orders.table), bool)
    origin, uses = _uses(orders, lookup, done)
    unknown = np.zeros(len(done), bool)
    unknown[origin] = uses["row"].to_numpy() < 0
    _report_unknown(orders, unknown & ~done, lookup, notes)
    _check_steps(orders, origin, uses, routings, notes)
    index = uses["row"].to_numpy()
    used = np.isin(np.arange(len(routings.table)), index)
    _check_routings(routings, used, meaning, notes)
    routing = Routing(replace(routings, table=routings.table.keep(used)), np.append(np.cumsum(used) - 1, -1)[index])
    if len(origin) > len(orders.table):
        orders = _by_step(orders, origin, uses)
    if uses["operation"].count():
        orders = _filled(orders, "operation", uses["operation"], None)
    for role in PASSED_ON:
        if role in routings.roles and orders.chosen.get(role) != "":
            cells = routing.columns.table.text(routings.roles[role]).extend_constant(None, 1).gather(routing.index)
            orders = _filled(orders, role, cells, uses["own_machine"] if role == "machine" else None)
    _require_machines(orders, routing)
    return orders, routing


def _check_routings(routings: OrderColumns, used: Bools, meaning: str | None, notes: Notes) -> None:
    if (product := first_rows(routings.table, routings.roles["product"])) is not None:
        ordered = np.isin(product, product[used])
        own = replace(routings, table=routings.table.keep(ordered))
        warn_of_step_order(own, product[ordered], meaning, notes, ROUTINGS_PREFIX)


def _require_machines(orders: OrderColumns, routing: Routing) -> None:
    """Names the routings' own row, where the orders' would only puzzle."""
    table, header = routing.columns.table, routing.columns.roles.get("machine")
    if header is None or "machine" not in orders.roles or (empty := orders.table.empty(orders.roles["machine"])).all():
        return
    faults, lacking = Faults(table), np.isin(np.arange(len(table)), routing.index[empty])
    faults.add(header, lacking, "is empty. Name the machine, or * for any. For a mere wait, give the step before a lag")
    faults.raise_if_any()


def _uses(orders: OrderColumns, lookup: Lookup, done: Bools) -> tuple[Ints, pl.DataFrame]:
    """The fields of `Use` for each step and choice of each order, and the order's row that each comes from."""
    table, nothing = orders.table, pl.repeat(None, len(orders.table), dtype=pl.String, eager=True)
    roles = ("product", "operation", "machine")
    keys = pl.DataFrame({role: table.text(orders.roles[role]) if role in orders.roles else nothing for role in roles})
    keys = keys.with_columns(product=pl.when(~pl.Series(done)).then("product"))
    kinds = keys.unique(maintain_order=True)
    kind = keys.join(kinds.with_row_index("kind"), on=roles, nulls_equal=True, maintain_order="left")["kind"].to_numpy()
    found = [lookup.uses(*key) for key in kinds.iter_rows()]
    sizes = np.array([len(uses) for uses in found], np.int64)
    require_shape(f"{table.name}, with the steps of its routings,", int(sizes[kind].sum()), table.cells.width)
    origin, index = ragged(sizes, kind)
    schema = {"row": pl.Int64, "operation": pl.String} | dict.fromkeys(Use._fields[2:], pl.Boolean)
    return origin, pl.DataFrame([use for uses in found for use in uses], schema, orient="row")[index]


def _check_steps(orders: OrderColumns, origin: Ints, uses: pl.DataFrame, routings: OrderColumns, notes: Notes) -> None:
    """An order's own time or machine cannot simply win where its routing has several steps."""
    table, roles = orders.table, orders.roles
    several = np.bincount(origin, ~uses["is_last"].to_numpy(), len(table)) > 0
    for role in (role for role in _TIMES if role in roles):
        if (timed := several & ~table.empty(roles[role])).any():
            off = Option("column", "", role)
            finding = (
                f"{table.rows_text(timed)}: {quoted(roles[role])} gives one time, but the product has several steps in "
                f"{routings.table.name}."
            )
            advice = f"To take the steps' own times, give {off}"
            raise notes.refusal([Question.of(role, finding, advice, (off,), lead=f"{table.name}, ")])
    if "machine" in roles and "machine" in routings.roles and (named := several & ~table.empty(roles["machine"])).any():
        notes.warn(
            f"{table.name}, {table.rows_text(named)}: the product has several steps, so {quoted(roles['machine'])} "
            "only picks among the rows that a step has for different machines."
        )
    for header in orders.unused():
        if _PROGRESS.fullmatch(" ".join(words_of(header))) and (begun := several & ~table.empty(header)).any():
            notes.warn(
                f"{table.name}, {table.rows_text(begun)}: all steps are planned, whatever {quoted(header)} says. "
                "For an order that is half made, give each open step a row, with its 'operation'."
            )
    by_step = "operation" in roles and not orders.is_plan and "operation" not in orders.chosen
    if by_step and "operation" in routings.roles and not table.empty(roles["operation"]).all():
        off = Option("column", "", "operation")
        finding = f"a row with {quoted(roles['operation'])} is that one step."
        advice = f"To plan each whole routing, give {off}"
        lone = "id" not in roles or first_rows(table, roles["id"]) is None
        notes.advise("operation", finding, advice, (off,), lead=f"{table.name}: ", warn=lone)


def _by_step(orders: OrderColumns, origin: Ints, uses: pl.DataFrame) -> OrderColumns:
    """What an order says of its start goes to its first step, and what it says of its end to its last."""
    table, roles = orders.table.take(origin), orders.roles
    opening = [*orders.starts, *(roles[role] for role in ("fixed_start", "after", "setup_time") if role in roles)]
    closing = [roles[role] for role in ("cost_formula", "lag", "wait_cost") if role in roles]
    table = table.emptied(opening, ~uses["is_first"].to_numpy()).emptied(closing, ~uses["is_last"].to_numpy())
    steps = uses.select("operation").with_columns(origin=pl.Series(origin))
    return replace(orders, table=table, has_choices=orders.has_choices or bool(steps.is_duplicated().any()))


def _filled(orders: OrderColumns, role: str, cells: pl.Series, own_wins: pl.Series | None) -> OrderColumns:
    table = orders.table
    header = orders.roles.get(role) or free_name(role, table.cells.columns)
    if role in orders.roles:
        own = table.text(header).fill_null(cells)
        cells = own if own_wins is None else own.zip_with(own_wins, cells.fill_null(own))
    return replace(orders, table=table.with_text(header, cells), roles=orders.roles | {role: header})


def _has_own_time(orders: OrderColumns) -> Bools:
    timed = np.zeros(len(orders.table), bool)
    for role in orders.roles.keys() & _TIMES:
        timed |= ~orders.table.empty(orders.roles[role])
    return timed


def _report_unknown(orders: OrderColumns, unknown: Bools, lookup: Lookup, notes: Notes) -> None:
    table, header = orders.table, orders.roles["product"]
    if not unknown.any():
        return
    lacking = unknown & ~_has_own_time(orders)
    faults, products = Faults(table), table.text(header)
    if step := orders.roles.get("operation"):
        known = [
            product for product in products.filter(pl.Series(unknown)).drop_nulls().unique() if lookup.has(product)
        ]
        stray = unknown & products.is_in(known).fill_null(False).to_numpy()
        off = Option("column", "", "operation")
        reason = f"is not a step of that product in {lookup.table.name}. To plan each whole routing, give {off}"
        faults.add(step, stray & lacking, reason)
        if (stray & ~lacking).any():
            notes.warn(f"{table.name}: the step in {table.rows_text(stray & ~lacking)} is not in {lookup.table.name}.")
        unknown, lacking = unknown & ~stray, lacking & ~stray
    faults.add(header, lacking & table.empty(header), "is empty. Give the order's product, or its duration")
    for product in products.filter(pl.Series(lacking)).drop_nulls().unique(maintain_order=True).head(5):
        for close in get_close_matches(product[:100], list(lookup.exact)[:2000], 1, 0.8):
            same = lacking & products.eq_missing(product).to_numpy()
            faults.add(header, same, f"is not in {lookup.table.name}. Add it there, unless it is {quoted(close)}")
    faults.add(header, lacking, f"is not in {lookup.table.name}. Add it there, or give the order's duration")
    faults.raise_if_any()
    if (named := unknown & ~table.empty(header)).any():
        notes.warn(f"{table.name}: the product in {table.rows_text(named)} is not in {lookup.table.name}.")
