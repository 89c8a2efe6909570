"""Gives the orders table's columns their roles, and sets apart what an earlier plan wrote."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from duewise.files.cells.spare_rows import without_spare_rows
from duewise.files.cells.split_dates import with_joined_dates
from duewise.files.formats.table import Table
from duewise.files.headers.matching import Vocabulary, candidates, key_of, settle
from duewise.files.headers.vocabulary import EXPLANATIONS, ORDERS, RESULTS, SETTINGS, is_written_plan
from duewise.files.notes import Notes, quoted
from duewise.files.writing.plan_table import free_name
from duewise.model.errors import InputError
from duewise.model.wording import listing

_PAPER_COSTS = ("h", "w")


@dataclass(frozen=True)
class OrderColumns:
    table: Table
    roles: dict[str, str]  # the header of each role
    starts: list[str]  # the headers that may be a plan's starts, which only `check` needs
    is_plan: bool  # duewise wrote this table
    written: set[str]  # the headers of that plan's results, which are now out of date
    settings: dict[str, str]

    def header_of(self, name: str) -> str | None:
        """The header of one of a plan's own columns."""
        return next((header for header in self.table.cells.columns if key_of(header) == key_of(name)), None)

    def for_output(self, standard: Mapping[str, pl.Series]) -> pl.DataFrame:
        """The columns with roles in their standard form, under the roles' names, and the others as they came."""
        reserved = [*ORDERS.names, *RESULTS, *SETTINGS]
        columns = {"id": standard["id"]}
        for column in self.table.cells:
            name = column.name
            if roles := [role for role, header in self.roles.items() if header == name]:
                columns |= {role: standard[role] for role in roles}
            elif name not in self.written and (column.count() or not name.startswith("column_")):
                clashes = key_of(name) in map(key_of, reserved)
                columns[free_name(name, [*reserved, *self.table.cells.columns]) if clashes else name] = column
        return pl.DataFrame(columns)


def order_vocabulary(columns: Mapping[str, str] | None) -> Vocabulary:
    if not isinstance(columns, Mapping | None):
        raise InputError('columns must be a dict such as {"due": "Ship by"}.')
    roles, chosen = {key_of(role): role for role in ORDERS.names}, {}
    for role, header in (columns or {}).items():
        if key_of(str(role)) not in roles:
            raise InputError(f"--column names {quoted(role)}, which is none of {', '.join(ORDERS.names)}.")
        chosen[roles[key_of(str(role))]] = str(header or "").strip()
    return replace(ORDERS, chosen=chosen)


def order_columns(table: Table, vocabulary: Vocabulary, notes: Notes) -> OrderColumns:
    headers = table.cells.columns
    keys = {key_of(header): header for header in headers}
    is_plan = is_written_plan(headers)
    if is_plan:
        # A plan has the standard names, so the --column options of the run that wrote it no longer apply.
        standard = {role: keys[key_of(role)] for role in ORDERS.names if key_of(role) in keys}
        carried = keys.keys() - map(key_of, [*ORDERS.names, *RESULTS]) | {""}
        chosen = {role: header for role, header in vocabulary.chosen.items() if key_of(header) in carried}
        vocabulary = replace(vocabulary, chosen=standard | chosen)
    found = candidates(headers, vocabulary, table.name)
    # Away from the paper's p and d, h and w are more likely a height and a width.
    if not {"p", "d"} & keys.keys():
        found = {
            role: same
            for role, same in found.items()
            if role in vocabulary.chosen or key_of(same[0]) not in _PAPER_COSTS
        }
    starts = found.pop("start", [])
    table, found = with_joined_dates(table, found, notes)
    instead_of_due = [role for role in ("cost_formula", "fixed_start") if role in found]
    if not instead_of_due:
        vocabulary = replace(vocabulary, required=("duration", "due"))
    explained = is_plan and all(key_of(name) in keys for name in EXPLANATIONS)
    own = {keys.get(key_of(name), "") for name in SETTINGS + RESULTS * is_plan + EXPLANATIONS * explained}
    others = [header for header in table.cells.columns if header not in own and header not in starts]
    roles = settle(found, others, vocabulary, table.name, notes, option=True)
    needed = [roles[role] for role in ("due", *instead_of_due) if role in roles]
    table = without_spare_rows(table, roles["duration"], needed, roles.get("id"), notes)
    _describe(table, roles, others, notes)
    settings = {name: value for name in SETTINGS if (value := _setting(table, keys.get(key_of(name))))}
    return OrderColumns(
        replace(table, point_decimals=table.point_decimals or is_plan), roles, starts, is_plan, own, settings
    )


def _setting(table: Table, header: str | None) -> str | None:
    values = [] if header is None else table.text(header).drop_nulls().unique(maintain_order=True).head(2).to_list()
    if len(values) > 1:
        raise InputError(
            f"{table.name}: the column {header!r} has both {quoted(values[0])} and {quoted(values[1])}. "
            "Give all rows the same value, or remove the column."
        )
    return values[0] if values else None


def _describe(table: Table, roles: dict[str, str], headers: list[str], notes: Notes) -> None:
    renamed = [f"{quoted(header)} as {role}" for role, header in roles.items() if header != role]
    carried = [quoted(header) for header in headers if header not in roles.values() and table.cells[header].count()]
    if not len(table):
        notes.warn(f"{table.name} has a header, but no orders.")
    if renamed:
        notes.add(f"{table.name}: read {listing(renamed, len(ORDERS.names))}.")
    if carried:
        notes.add(f"{table.name}: carried through without using {listing(carried, 10)}.")
