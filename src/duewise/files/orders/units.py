"""Settles the units of time, from the options, a written plan's settings and the headers."""

import re
from typing import NamedTuple

from duewise.files.headers.matching import folded, unit_in
from duewise.files.orders.columns import OrderColumns
from duewise.model.errors import InputError
from duewise.shop.units import unit_named

HOURS_GUESSED = "Some lengths of time carry a unit, so plain numbers are taken as hours. Give --unit if they are not."
_OTHER_UNITS = re.compile(r"\b(months?|mes|meses|years?|anos?|shifts?|turnos?|ms|milliseconds?)\b")


class Units(NamedTuple):
    plain: str  # of lengths written as plain numbers, unless their header has its own
    rates: str  # cost rates are per this, unless their header has its own
    model: str
    stated: bool  # False where hours are only a guess at what plain dues mean


def units_of(orders: OrderColumns, unit: str | None, cost_per: str | None, *, dated: bool) -> Units:
    def named(option: str, given: str | None, setting: str) -> str | None:
        if given is not None:
            return unit_named(option, given)
        return unit_named(setting, orders.settings[setting]) if setting in orders.settings else None

    def in_headers(*roles: str) -> str | None:
        return next(filter(None, (unit_in(orders.roles.get(role, "")) for role in roles)), None)

    for role in ("duration", "early_cost", "late_cost"):
        header = orders.roles.get(role, "")
        if dated and _OTHER_UNITS.search(folded(header)):
            raise InputError(
                f"{orders.table.name}: the unit of the column {header!r} is not known, or has no fixed length. "
                "Convert it to minutes, hours or days, and say which in its header."
            )
    plain, rates = named("--unit", unit, "plan_unit"), named("--cost-per", cost_per, "plan_cost_per")
    if dated:
        rates = rates or in_headers("late_cost", "early_cost") or plain or "hours"
        return Units(plain or "hours", rates, rates, stated=True)
    # Plain times stay as they were typed, so it is the rates that are converted.
    plain = plain or in_headers("due", "duration", "late_cost", "early_cost")
    model = plain or "hours"
    if orders.is_plan:  # its rates have been converted already
        rates = None
    if rates not in (None, model) and "cost_formula" in orders.roles:
        raise InputError("With plain numbers, formulas count in the unit of the times. Leave out --cost-per.")
    return Units(model, rates or model, model, plain is not None)
