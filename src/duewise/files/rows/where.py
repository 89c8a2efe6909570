"""Keeps the rows that meet each `--where`."""

import operator
import re
from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches
from fnmatch import fnmatchcase

import numpy as np
import polars as pl

from duewise.files.cells.date_formats import DateFormat, likely_formats
from duewise.files.cells.date_text import looks_like_date
from duewise.files.cells.dates import DateCells, is_plain_number, order_of_day
from duewise.files.cells.faults import Faults, Reason
from duewise.files.cells.names import loose
from duewise.files.cells.numbers import NumberCells
from duewise.files.cells.options import option_length, option_number
from duewise.files.formats.table import Table, distinct
from duewise.files.headers.contents import Contents
from duewise.files.headers.keys import folded, key_of
from duewise.files.headers.matching import headers_like
from duewise.files.headers.vocabulary import ORDERS, RULES, STANDARD
from duewise.files.notes import Notes, quoted, shell_word
from duewise.files.orders.columns import OrderColumns, header_unit
from duewise.files.orders.times import MOMENTS
from duewise.files.rows.left_out import kept_steps, warn_of_lost_waits
from duewise.files.rows.repeats import operation_headers, rows_with_cell
from duewise.files.settings import Condition, Settings
from duewise.model.arrays import Bools
from duewise.model.errors import InputError
from duewise.model.wording import listing
from duewise.shop.units import unit_named
from duewise.shop.zones import DAY

_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_RELATIONS |= {"=": operator.eq, "!=": operator.ne}


def value_key(text: str) -> str:
    """What is left of a cell when case, accents, spacing and the spelling of a number do not count."""
    if number := re.fullmatch(r"0*([0-9]+?)(?:[.,]0{1,2}|([.,][0-9]*[1-9])0*)?", text):
        return number[1] + (number[2] or "").replace(",", ".")
    return folded(loose(text))


def header_for(name: str, orders: OrderColumns, settings: Settings) -> str:
    """The column that a header or a role names. A written plan has renamed some, so their old names serve too."""
    headers = orders.table.cells.columns
    renamed = [role for role, header in settings.column.items() if key_of(header) == key_of(name)]
    match = ORDERS.match(name)
    roles = [role for role in ORDERS.names if key_of(role) == key_of(name)]
    roles += [*renamed, *([match.role] if match else [])] * orders.is_plan
    by_role = {role: same[0] for role, same in orders.unread.items()} | orders.roles
    if same := headers_like(name, headers) or [by_role[role] for role in roles if role in by_role]:
        return same[0]
    close = "".join(f" Is it {quoted(header)}?" for header in get_close_matches(name[:200], headers, 1))
    raise InputError(
        f"--where names {quoted(name)}, but {orders.table.name} has no such column.{close} "
        f"Its columns are {listing(list(map(quoted, headers)), 60)}."
    )


def chosen_rows(orders: OrderColumns, settings: Settings, notes: Notes) -> OrderColumns:
    whole, has_steps = orders, settings.repeated_ids is not None or bool(operation_headers(orders))
    # Lists go first, so that a bad date in a row that they leave out does no harm.
    for condition in sorted(settings.where, key=lambda each: each.relation not in ("=", "!=")):
        table, header = orders.table, header_for(condition.column, orders, settings)
        option = f"--where {shell_word(str(condition))}"
        values = [value.strip() for value in condition.wanted.split(",")]
        equality = condition.relation in ("=", "!=")
        form = _format_of(orders, header, condition, settings)
        if (form and not equality) or (
            looks_like_date(condition.wanted) and (form or not equality or Contents(table).kind(header) == "date")
        ):
            kept = _by_date(table, header, condition, form, settings.date_order)
        elif equality:
            listed = _listed(table, header, [condition.wanted, *values], option, notes)
            kept = listed == (condition.relation == "=")
        else:
            kept = _by_number(orders, header, condition, settings)
        empty = table.empty(header)
        if has_steps and header in _of_whole_order(orders):
            source = rows_with_cell(orders, header)
            kept, empty = kept[source], empty[source]
        if orders.is_plan and condition.wanted:  # a row added by hand, such as a repair, has no status
            kept = kept | empty
        if len(table) and not kept.any():
            raise InputError(
                f"{option} leaves none of the rows of {table.name}. "
                f"The column {quoted(header)} has {_counts(table.text(header))}."
            )
        if not kept.all():
            gone = table.keep(~kept)
            which = _counts(gone.text(header)) if equality else gone.rows_text(np.ones(len(gone), bool))
            notes.add(f"{table.name}: {option} left out {len(gone):,} of {len(table):,} rows: {which}.")
            if not equality and (blank := empty[~kept]).any():
                notes.warn(
                    f"{table.name}: {quoted(header)} is empty in {gone.rows_text(blank)}, which {option} left out."
                )
            orders = kept_steps(orders, kept) if has_steps else replace(orders, table=table.keep(kept))
    if len(orders.table) < len(whole.table):
        warn_of_lost_waits(whole, orders.table, notes)
    return orders


def _of_whole_order(orders: OrderColumns) -> list[str]:
    """The headers whose cell, on one step, speaks for the steps that have none."""
    read = [orders.roles[role] for role in ("due", "priority") if role in orders.roles]
    return [*read, *orders.unread.get("priority", []), *orders.unread.get("product", [])]


def passing(table: Table, header: str, conditions: Iterable[Condition]) -> Bools:
    """The rows that pass those of the conditions that list values of this column."""
    kept = np.ones(len(table), bool)
    for column, relation, wanted in conditions:
        if key_of(column) == key_of(header) and relation in ("=", "!="):
            values = [wanted, *(value.strip() for value in wanted.split(","))]
            kept &= _listed(table, header, values, "", Notes()) == (relation == "=")
    return kept


def _listed(table: Table, header: str, values: list[str], option: str, notes: Notes) -> Bools:
    """`values` begins with the whole list, which may be one value that has a comma."""
    names, codes = distinct(table.text(header))
    keys = [*map(value_key, names), ""]  # the last is that of an empty cell
    whole, *wanted = map(value_key, values)
    wanted = [whole] if whole in keys else wanted
    patterns = [value.replace("[", "[[]").replace("?", "[?]") for value in wanted if "*" in value]
    exact = set(wanted)
    found = [key in exact or any(fnmatchcase(key, pattern) for pattern in patterns) for key in keys]
    others = [key for key, listed in zip(keys[:200], found, strict=False) if not listed]
    for value in sorted(exact - set(keys))[:20]:
        for close in get_close_matches(value[:100], others, 1, 0.8) if value.isalpha() else []:
            notes.warn(f"{option} names {quoted(value)}, which no row has. Is it {quoted(names[keys.index(close)])}?")
    return np.asarray(np.array(found)[codes])


def _by_number(orders: OrderColumns, header: str, condition: Condition, settings: Settings) -> Bools:
    """The other side is a number, a length of time or another column. Between two columns, an empty cell is 0."""
    table, faults = orders.table, Faults(orders.table)
    others = [] if re.match(r"[-+.]?[0-9]", condition.wanted) else headers_like(condition.wanted, table.cells.columns)
    if Contents(table).kind(header) == "date":
        raise InputError(
            f"--where compares the dates under {quoted(header)} with {quoted(condition.wanted)}. Give a date."
        )
    numbers = NumberCells(table, [header, *others[:1]], settings.decimal, faults, written_by_us=orders.is_plan)
    role = next((role for role, own in orders.roles.items() if own == header), "")
    unit = orders.units.get(role) or header_unit(header, role) or unit_named("--unit", settings.unit or "hours")
    meant = unit
    if orders.is_plan and role in STANDARD + RULES:  # converted, while the limit is in the unit of the first table
        unit = unit_named("--unit", settings.unit or orders.settings.get("plan_unit", "hours"))
        stated = [
            own for key, own in settings.column_unit.items() if key_of(key) in map(key_of, (role, condition.column))
        ]
        meant = unit_named("--column-unit", stated[0]) if stated else header_unit(condition.column, role) or unit
    values = numbers.lengths(header, unit, meant, at_least=None)
    name = f"The limit in --where {shell_word(str(condition))}"
    if others:
        values, limit = np.nan_to_num(values), np.nan_to_num(numbers.lengths(others[0], unit, unit, at_least=None))
    elif re.search("[a-z:]", condition.wanted.lower()):
        limit = np.array(option_length(name, condition.wanted, meant, meant))
    else:
        limit = np.array(option_number(name, condition.wanted))
    faults.raise_if_any()
    return np.asarray(_RELATIONS[condition.relation](values, limit))


def _format_of(orders: OrderColumns, header: str, condition: Condition, settings: Settings) -> DateFormat | None:
    """For a column of dates that look like numbers, which must not be compared as numbers."""
    if not looks_like_date(condition.wanted) and header not in map(orders.roles.get, MOMENTS):
        return None
    numbers = list(filter(is_plain_number, Contents(orders.table).sample(header)))
    if numbers and settings.date_format is not None:
        return DateFormat(settings.date_format)
    formats = likely_formats(numbers, settings.date_order) if numbers else []
    return formats[0] if len(formats) == 1 else None


def _by_date(table: Table, header: str, condition: Condition, form: DateFormat | None, asked: str | None) -> Bools:
    """On the wall clock. Where either side is a bare day, only the days are compared."""
    faults = Faults(table)
    cells = DateCells(table.cells[header], form)
    limit = DateCells(pl.Series([condition.wanted]), None if looks_like_date(condition.wanted) else form)
    order = order_of_day([cells, limit], asked)

    def refuse(bad: Bools, reason: str | Reason, *, once: bool = False) -> None:
        if bad.any():
            raise InputError(f"In --where, {quoted(condition.wanted)} {reason}.")

    moment = limit.resolve(order, None, refuse).opens[0]
    dates = cells.resolve(order, None, lambda bad, reason, once=False: faults.add(header, bad, reason, once=once))
    faults.raise_if_any()
    grain = np.where(cells.bare | limit.bare[0], DAY, 1)
    met = _RELATIONS[condition.relation](dates.opens // grain, moment // grain)
    return np.where(dates.filled, met, condition.relation == "!=")


def _counts(cells: pl.Series) -> str:
    """`'Closed' (7) and 'Cancelled' (1)`."""
    counts = cells.alias("cell").to_frame().group_by("cell", maintain_order=True).len()
    shown = [f"{'empty' if cell is None else quoted(cell)} ({count:,})" for cell, count in counts.head(8).iter_rows()]
    return listing(shown + [f"{len(counts) - 8:,} other values"] * (len(counts) > 8), 9)
