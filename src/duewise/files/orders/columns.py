"""Gives the orders table's columns their roles, and sets apart what an earlier plan wrote."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from duewise.files.cells.spare_rows import without_spare_rows
from duewise.files.cells.split_dates import with_joined_dates
from duewise.files.formats.table import Table
from duewise.files.headers.contents import Contents
from duewise.files.headers.keys import is_money, key_of, unit_in, words_of
from duewise.files.headers.matching import Match, Vocabulary, candidates, claims
from duewise.files.headers.ratios import PIECES, ratio_in
from duewise.files.headers.settling import Headers
from duewise.files.headers.statuses import are_statuses
from duewise.files.headers.vocabulary import (
    CLUES,
    EXPLANATIONS,
    LINKS,
    NEXT_MACHINE,
    ORDERS,
    PIECE_ROLES,
    RESULTS,
    RULES,
    SETTINGS,
    STANDARD,
    STRUCTURE,
    is_written_plan,
)
from duewise.files.notes import Notes, quoted
from duewise.files.writing.plan_table import free_name
from duewise.model.errors import InputError
from duewise.model.wording import listing

ROUTINGS_PREFIX = "routings."  # of a role in --column and --column-unit
_PAPER_COSTS = ("h", "w")
_NO_DURATION = "If the time depends on the product, give a table of product and unit_time as --routings FILE."


@dataclass(frozen=True)
class OrderColumns:
    table: Table
    roles: dict[str, str]  # the header of each role that is read
    starts: list[str]  # the headers that may be a plan's starts, which only `check` needs
    is_plan: bool  # duewise wrote this table
    written: set[str]  # the headers of that plan's results, which are now out of date
    settings: dict[str, str]
    unread: dict[str, list[str]] = field(default_factory=dict)  # the headers that claim the other roles
    chosen: Mapping[str, str] = field(default_factory=dict)  # by --column; empty for a role that is turned off
    units: Mapping[str, str] = field(default_factory=dict)  # by --column-unit
    unit_headers: tuple[str, ...] = ()  # the columns of units that --column-unit names
    has_choices: bool = False  # rows may be each other's alternatives, and so a plan gives only some of them a start

    def header_of(self, name: str) -> str | None:
        """The header of one of a plan's own columns."""
        return next((header for header in self.table.cells.columns if key_of(header) == key_of(name)), None)

    def plan_column(self, name: str) -> str | None:
        """The header of one of the columns that are a plan's own only if it lists them."""
        return self.header_of(name) if self.is_plan and name in self.settings.get("plan_columns", "").split() else None

    def unit_of(self, role: str) -> str | None:
        """The column's own unit of time, if it has one."""
        return self.units.get(role) or header_unit(self.roles.get(role, ""), role)

    def unused(self) -> list[str]:
        taken = {*self.roles.values(), *self.written, *self.unit_headers}
        return [header for header in self.table.cells.columns if header not in taken]

    def for_output(self, standard: Mapping[str, pl.Series]) -> pl.DataFrame:
        """The columns in `standard` under their roles' names, each in its header's place; the others as they came."""
        reserved = [*STANDARD, *RESULTS, *SETTINGS, *standard]
        keys = set(map(key_of, reserved))
        columns = {"id": standard["id"]}
        for column in self.table.cells:
            name = column.name
            if roles := [role for role, header in self.roles.items() if header == name and role in standard]:
                columns |= {role: standard[role] for role in roles}
            elif name == self.roles.get("no_split"):
                columns["pause"] = standard["pause"]
            elif name not in self.written and (column.count() or not name.startswith("column_")):
                match = ORDERS.match(name)
                turned_off = match and self.chosen.get(match.role) == "" and match.role in (*STANDARD, *RULES)
                clashes = key_of(name) in keys or (turned_off and match and match.role != "id")
                columns[free_name(name, [*reserved, *self.table.cells.columns]) if clashes else name] = column
        return pl.DataFrame(columns | dict(standard))


def header_unit(header: str, role: str) -> str | None:
    ratio = ratio_in(header) if role in ("duration", "unit_time", "rate") else None
    return ratio.unit if ratio and ratio.unit else unit_in(header)


def with_chosen(vocabulary: Vocabulary, columns: Mapping[str, str], prefix: str = "") -> Vocabulary:
    """With those of the --column options that are for this table."""
    roles, chosen = {key_of(role): role for role in vocabulary.names}, {}
    for name, header in for_table(columns, prefix).items():
        if key_of(name) not in roles:
            raise InputError(f"--column names {quoted(prefix + name)}, which is none of {', '.join(vocabulary.names)}.")
        chosen[roles[key_of(name)]] = header
    return replace(vocabulary, chosen=chosen)


def for_table(options: Mapping[str, str], prefix: str) -> dict[str, str]:
    own = (name for name in options if name.lower().startswith(ROUTINGS_PREFIX) == bool(prefix))
    return {name[len(prefix) :]: options[name] for name in own}


def assign_roles(
    table: Table, vocabulary: Vocabulary, notes: Notes, *more: str, routings: str | None = None, weighed: bool = False
) -> OrderColumns:
    """`more` ends the message if a role is missing. `weighed` says that priorities have weights.

    `routings` is "given", or "offered" for a sheet that is read only if some order has no duration.
    """
    keys = {key_of(header): header for header in table.cells.columns}
    is_plan = is_written_plan(table.cells.columns)
    explained = is_plan and all(key_of(name) in keys for name in EXPLANATIONS)
    reasons = EXPLANATIONS + NEXT_MACHINE * all(key_of(name) in keys for name in NEXT_MACHINE)
    own = {keys.get(key_of(name), "") for name in SETTINGS + RESULTS * is_plan + reasons * explained}
    if is_plan:
        listed = (_setting(table, keys.get(key_of("plan_columns"))) or "").split()
        own |= {keys.get(key_of(name), "") for name in STRUCTURE if name in listed}
        vocabulary = _for_plan(vocabulary, keys, listed)
    claimed = _credible_claims(table, vocabulary, is_plan, own)
    found = candidates(table.cells.columns, vocabulary, claimed)
    starts = found.pop("start", [])
    vocabulary = replace(vocabulary, chosen={r: h for r, h in vocabulary.chosen.items() if r != "start" or not starts})
    _prefer_remaining(found, table, vocabulary)
    prefer_numbered_steps(found, claimed, table, vocabulary)

    read = [*STANDARD, *(role for role in RULES if not is_plan or role in vocabulary.chosen)]
    read += ["priority"] * (weighed or key_of("plan_priority") in keys)
    table, used = with_joined_dates(table, {role: found[role] for role in found if role in read}, notes)
    table = _without_spare_rows(table, found | used, notes)
    if _counts_no_pieces(table, found, vocabulary):
        used["duration"] = found["duration"] = found.pop("unit_time")
    lacking = "duration" not in used or bool(table.empty(used["duration"][0]).any())
    per_piece = lacking and bool({"unit_time", "rate"} & found.keys())
    routed = routings == "given" or (routings is not None and lacking and ("product" in found or not per_piece))
    read += [*PIECE_ROLES] * (per_piece or (lacking and routed)) + ["product"] * routed
    used |= {role: found[role] for role in read if role in found and role not in used}

    wanted = {
        "duration": not per_piece and not routed,
        "quantity": per_piece and "duration" not in used,
        "product": routings == "given" or (routed and "duration" not in used),
        "due": not {"cost_formula", "fixed_start"} & used.keys(),
        "priority": weighed,
    }
    otherwise = {"duration": _NO_DURATION if {"quantity", "product"} & found.keys() else ""}
    free = [header for header in table.cells.columns if header not in own and header not in starts]
    chosen = {role: header for role, header in vocabulary.chosen.items() if role in used or role not in found}
    headers = Headers(table, free, replace(vocabulary, chosen=chosen), Contents(table))
    roles = headers.settle(used, {role: otherwise.get(role, "") for role in wanted if wanted[role]}, notes, *more)
    headers.warn_of_near_misses(roles, [role for role in read if role not in ("start", "duration")], notes)
    return OrderColumns(
        table=replace(table, point_decimals=table.point_decimals or is_plan),
        roles=roles,
        starts=starts,
        is_plan=is_plan,
        written=own,
        settings={name: value for name in SETTINGS if (value := _setting(table, keys.get(key_of(name))))},
        unread={role: same for role, same in found.items() if role not in roles},
        chosen=vocabulary.chosen,
    )


def describe(orders: OrderColumns, used: Iterable[str], notes: Notes) -> None:
    """`used` has the headers that served without a role."""
    table, skipped = orders.table, {*used, *orders.starts}
    renamed = [f"{quoted(header)} as {role}" for role, header in orders.roles.items() if header != role]
    carried = [quoted(header) for header in orders.unused() if header not in skipped and table.cells[header].count()]
    if renamed:
        notes.add(f"{table.name}: read {listing(renamed, len(ORDERS.names))}.")
    if carried:
        notes.add(f"{table.name}: carried through without using {listing(carried, 10)}.")


def _for_plan(vocabulary: Vocabulary, keys: Mapping[str, str], rules: list[str]) -> Vocabulary:
    """A plan has the standard names, so the --column options of the run that wrote it no longer apply."""
    names = [*STANDARD, *(role for role in (*RULES, *LINKS, "priority") if role in rules)]
    standard = {role: keys[key_of(role)] for role in names if key_of(role) in keys}
    carried = keys.keys() - map(key_of, [*names, *RESULTS]) | {""}
    chosen = {role: header for role, header in vocabulary.chosen.items() if key_of(header) in carried}
    return replace(vocabulary, chosen=standard | chosen)


def _credible_claims(table: Table, vocabulary: Vocabulary, is_plan: bool, own: set[str]) -> dict[str, Match]:
    """The claims of the headers, without those that the rest of the table speaks against."""
    contents, keys = Contents(table), set(map(key_of, table.cells.columns))
    claimed = claims((header for header in table.cells.columns if header not in own), vocabulary)
    named = list(claimed.values())
    roles = {match.role for match in named} | {role for role in vocabulary.chosen if vocabulary.chosen[role]}
    due = vocabulary.chosen.get("due") or next((h for h, match in claimed.items() if match.role == "due"), None)
    due = due if due in table.cells.columns else None

    def credible(header: str, match: Match) -> bool:
        if key_of(header) in _PAPER_COSTS:  # away from the paper's p and d, more likely a height and a width
            return bool({"p", "d"} & keys)
        if match.role in STANDARD and not match.further:
            return True
        if match.role in STANDARD and (is_plan or (match.role == "due" and "cost_formula" in roles)):
            return False
        if contents.kind(header) == "empty":  # as in a table with no rows, or a column that is yet to be filled in
            needed = ("duration", "due", "product", "priority", *PIECE_ROLES)
            alone = sum(other.role == match.role for other in named) == 1
            return not len(table) or (match.role in needed and alone)
        if match.role == "setup_time" and match.rank > 0 and not match.further:  # a bare "Setup" may be a family
            return bool(unit_in(header)) or contents.kind(header) == "length"
        if match.role == "done" and not _counts_pieces(header, contents):
            return False
        if match.role in ("rate", "unit_time") and is_money(header):
            return False
        if match.role == "operation" and match.rank and are_statuses(contents.sample(header)):  # as under `Stage`
            return False
        if match.role == "min_run" and _counts_other_things(contents.sample(header)):
            return False
        if match.role in (*RULES, *LINKS) and key_of(header) == key_of(match.role) and match.role != "pause":
            return True
        return contents.suits(header, match.role, None if match.role == "due" else due)

    claimed = {header: match for header, match in claimed.items() if credible(header, match)}
    ids = [header for header, match in claimed.items() if match.role == "id"]
    for header in ids:
        # Op is a production order in Portuguese and Spanish, and an operation in English.
        rivals = [other for other in ids if other != header and "pedido" not in key_of(other)]
        rivals = [other for other in rivals if key_of(other) not in ("name", "nome", "nombre", "id")]
        cells = contents.sample(header)
        if key_of(header) == "op" and rivals and all(cell.isdigit() and len(cell.lstrip("0")) < 4 for cell in cells):
            claimed[header] = Match("operation", 1)
        elif key_of(header) in ("name", "nome", "nombre") and ids[1:] and len(set(cells)) < len(cells):
            del claimed[header]
    return claimed


def _counts_pieces(header: str, contents: Contents) -> bool:
    """Not a share, as under `Done (%)`, nor a mark of 0 or 1 under `Completed`."""
    marks = key_of(header) == "completed" and set(contents.sample(header)) <= {"0", "1"}
    return "%" not in header and not marks


def _counts_other_things(cells: list[str]) -> bool:
    """A minimum run of `500 pcs` is a batch size."""
    return all(PIECES.intersection(words_of(cell)) for cell in cells)


def _prefer_remaining(found: dict[str, list[str]], table: Table, vocabulary: Vocabulary) -> None:
    """A column of the pieces left serves as the quantity, unless the pieces ordered and made are both there."""
    if {"quantity", "done"} <= found.keys() or "quantity" in vocabulary.chosen:
        return
    if left := [header for header, match in claims(table.cells.columns, CLUES).items() if match.role == "remaining"]:
        found["quantity"] = left[:1]
        found.pop("done", None)


def prefer_numbered_steps(
    found: dict[str, list[str]], claimed: Mapping[str, Match], table: Table, vocabulary: Vocabulary
) -> None:
    """Of an operation's name and its number, the number gives the steps' order and tells two drillings apart."""
    contents, taken = Contents(table), {header for role in found.keys() - {"operation"} for header in found[role]}
    named = [header for header, match in claimed.items() if match.role == "operation" and header not in taken]
    if "operation" not in vocabulary.chosen and named[1:]:
        found["operation"] = [header for header in named if contents.kind(header) == "number"][:1] or named[:1]


def _counts_no_pieces(table: Table, found: Mapping[str, list[str]], vocabulary: Vocabulary) -> bool:
    """Whether there is a time per piece, and no column that could hold a quantity: each order is then one piece."""
    if "unit_time" not in found or {"duration", "quantity"} & found.keys() or "unit_time" in vocabulary.chosen:
        return False
    contents, taken = Contents(table), {header for same in found.values() for header in same}
    others = [header for header in table.cells.columns if header not in taken]
    return bool(ratio_in(found["unit_time"][0])) and not any(contents.suits(header, "quantity") for header in others)


def _without_spare_rows(table: Table, found: Mapping[str, list[str]], notes: Notes) -> Table:
    """A row of data has a due, and its duration or what that comes from."""
    first = {role: same[0] for role, same in found.items()}
    amounts = [first[role] for role in ("duration", "quantity") if role in first]
    amounts = amounts or [first[role] for role in ("product",) if role in first]
    needed = [first[role] for role in ("due", "cost_formula", "fixed_start") if role in first]
    if not amounts or not needed:
        return table
    if len(amounts) == 1 or not {"unit_time", "rate", "product"} & first.keys() or not table.empty(amounts[0]).any():
        return without_spare_rows(table, amounts[0], needed, first.get("id"), notes)
    has_due = ~np.logical_and.reduce([table.empty(header) for header in needed])
    from_pieces = pl.Series(table.empty(amounts[0]) & has_due)
    either = table.text(amounts[1]).zip_with(from_pieces, table.text(amounts[0])).alias(amounts[0])
    kept = without_spare_rows(
        replace(table, cells=table.cells.with_columns(either)), amounts[0], needed, first.get("id"), notes
    )
    return table.keep(np.isin(table.rows, kept.rows))


def _setting(table: Table, header: str | None) -> str | None:
    values = [] if header is None else table.text(header).drop_nulls().unique(maintain_order=True).head(2).to_list()
    if len(values) > 1:
        raise InputError(
            f"{table.name}: the column {header!r} has both {quoted(values[0])} and {quoted(values[1])}. "
            "Give all rows the same value, or remove the column."
        )
    return values[0] if values else None
