"""Settles the units of time, from the options, a written plan's settings and the headers."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from duewise.files.cells.unit_cells import with_row_units
from duewise.files.headers.keys import folded, key_of
from duewise.files.headers.matching import headers_like
from duewise.files.headers.vocabulary import PIECE_ROLES
from duewise.files.notes import Notes, quoted
from duewise.files.orders.columns import OrderColumns, for_table
from duewise.model.errors import InputError
from duewise.shop.units import UNIT_OF, unit_named

HOURS_GUESSED = "Some lengths of time carry a unit, so plain numbers are taken as hours. Give --unit if they are not."
_TIMED: tuple[str, ...] = ("duration", "unit_time", "rate", "setup_time", "min_run", "early_cost", "late_cost")
_TIMED += ("due", "due_from", "release", "deadline", "fixed_start", "start", "lag", "wait_cost")
SPELLED = ("duration", "unit_time", "setup_time", "min_run", "lag")  # whose cells may carry their units
_OTHER_UNITS = re.compile(r"\b(months?|mes|meses|years?|anos?|shifts?|turnos?|ms|milliseconds?)\b")


class Units(NamedTuple):
    plain: str  # of lengths written as plain numbers, unless their header has its own
    rates: str  # cost rates are per this, unless their header has its own
    model: str
    stated: bool  # False where hours are only a guess at what plain dues mean
    asked: bool  # --unit or a written plan gave `plain`


def with_column_units(columns: OrderColumns, given: Mapping[str, str], notes: Notes, prefix: str = "") -> OrderColumns:
    """With those of the --column-unit options that are for this table. Each names a role or a header.

    In place of a unit, one may give the header of a column that has each row's unit.
    """
    units, table, served = {}, columns.table, []
    for name, unit in for_table(given, prefix).items():
        by_header = [role for role, header in columns.roles.items() if key_of(header) == key_of(name)]
        roles = [role for role in _TIMED if key_of(role) == key_of(name)] or [r for r in by_header if r in _TIMED]
        if not roles and not columns.is_plan:
            raise InputError(f"--column-unit names {quoted(prefix + name)}, which is none of {', '.join(_TIMED)}.")
        for role in roles:
            if columns.is_plan and role not in PIECE_ROLES:
                continue  # the plan holds it converted
            by_row = [] if str(unit).lower() in UNIT_OF else headers_like(str(unit), table.cells.columns)
            if by_row and role in SPELLED:
                if role in columns.roles:
                    table = with_row_units(table, columns.roles[role], by_row[0])
                    served.append(by_row[0])
                continue
            unit = unit_named(f"--column-unit {prefix}{role}", unit)
            if role in columns.roles or (role == "start" and columns.starts):
                units[role] = unit
            elif not columns.is_plan:
                notes.warn(f"--column-unit names {prefix}{role}, but no such column of {columns.table.name} is read.")
    return replace(columns, table=table, units=units, unit_headers=tuple(served))


def units_of(orders: OrderColumns, unit: str | None, cost_per: str | None, *, dated: bool) -> Units:
    def named(option: str, given: str | None, setting: str) -> str | None:
        if given is not None:
            return unit_named(option, given)
        return unit_named(setting, orders.settings[setting]) if setting in orders.settings else None

    def in_headers(*roles: str) -> str | None:
        return next(filter(None, (orders.unit_of(role) for role in roles if dated or role not in orders.units)), None)

    for role in ("duration", "unit_time", "rate", "setup_time", "early_cost", "late_cost", "lag", "wait_cost"):
        header = orders.roles.get(role, "")
        if dated and role not in orders.units and _OTHER_UNITS.search(folded(header)):
            raise InputError(
                f"{orders.table.name}: the unit of the column {header!r} is not known, or has no fixed length. "
                "Convert it to minutes, hours or days, and say which in its header."
            )
    plain, rates = named("--unit", unit, "plan_unit"), named("--cost-per", cost_per, "plan_cost_per")
    asked = plain is not None
    if dated:
        rates = rates or in_headers("late_cost", "early_cost") or plain or "hours"
        return Units(plain or "hours", rates, rates, stated=True, asked=asked)
    # Plain times stay as they were typed, so it is the rates that are converted.
    plain = plain or in_headers("due", "duration", "late_cost", "early_cost")
    model = plain or "hours"
    if orders.is_plan:  # its rates have been converted already
        rates = None
    if rates not in (None, model) and "cost_formula" in orders.roles:
        raise InputError("With plain numbers, formulas count in the unit of the times. Leave out --cost-per.")
    return Units(model, rates or model, model, plain is not None, asked)
