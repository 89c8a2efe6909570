"""Reads the orders' costs."""

import re

import numpy as np
import polars as pl

from duewise.files.cells.faults import Faults, Reason
from duewise.files.cells.numbers import NumberCells
from duewise.files.formats.table import distinct, without_blank_words
from duewise.files.notes import Notes
from duewise.files.orders.columns import OrderColumns
from duewise.files.orders.times import Times
from duewise.files.orders.units import Units
from duewise.files.plant.steps import Links
from duewise.files.writing.problem_table import number_column
from duewise.model.arrays import Bools, Floats
from duewise.model.costs.base import Cost
from duewise.model.costs.due_date import DueDateCost
from duewise.model.costs.mixed import Mixed
from duewise.model.formula.cost import FormulaCost, FormulaError
from duewise.model.names import Groups
from duewise.model.plant.due_rule import due_rows
from duewise.shop.units import SECONDS

AMOUNTS = {"early_cost": 1.0, "late_cost": 1.0, "early_power": 1.0, "late_power": 1.0, "late_fee": 0.0}  # defaults
_DIGIT_COMMA = r"([0-9]),([0-9])"
_NO_DUE = Reason(
    "is empty. An order needs a due, unless it has a cost_formula or a fixed_start, or another waits for it",
    "is empty, and an order needs a due",
)


def read_costs(
    orders: OrderColumns,
    numbers: NumberCells,
    times: Times,
    units: Units,
    weight: Floats | None,
    links: Links | None,
    faults: Faults,
    notes: Notes,
) -> tuple[Cost, dict[str, pl.Series]]:
    """The cost, and its columns for output. `weight` multiplies the cost of lateness, but not its columns.

    This is the last reader of cells, so it raises the faults of them all.
    """
    roles, size, unit = orders.roles, len(orders.table), units.model
    due = times.values.get("due", np.full(size, np.nan))
    due_from = due if times.due_opens is None else times.due_opens
    if "due_from" in roles:
        given = times.values["due_from"]
        faults.add(roles["due_from"], given > due, "is after the order's due")
        due_from = np.where(given <= due, given, due_from)
    amounts = {role: numbers.amounts(roles[role], at_least=0) for role in AMOUNTS if role in roles}
    for side in ("early", "late"):
        power, rate = f"{side}_power", f"{side}_cost"
        if power in roles:
            faults.add(roles[power], amounts[power] == 0, "must be above 0")
        if rate in roles and (per := orders.unit_of(rate) or units.rates) != unit:
            with np.errstate(over="ignore"):
                amounts[rate] = amounts[rate] * (SECONDS[unit] / SECONDS[per]) ** np.nan_to_num(
                    amounts.get(power, 1), nan=1
                )
    columns = {role: number_column(values) for role, values in amounts.items()}

    texts = pl.repeat(None, size, dtype=pl.String, eager=True)
    if "cost_formula" in roles:
        texts = columns["cost_formula"] = _formula_texts(orders, numbers.file_mark() == ",", faults)
    special = excused = np.zeros(size, bool)
    if "fixed_start" in roles:
        special = np.isnan(due) & ~np.isnan(times.values["fixed_start"])  # stops, which cost nothing
    if links is not None:
        order, anchored = links.routes.steps.order.codes, ~np.isnan(due) | texts.is_not_null().to_numpy() | special
        special, excused = np.zeros(size, bool), links.followed | (np.bincount(order, anchored) > 0)[order]
        source, free = due_rows(links.routes, due)
        due, due_from = (np.where(free, np.nan, values[source]) for values in (due, due_from))
        amounts = {role: np.where(np.isnan(values), values[source], values) for role, values in amounts.items()}
        texts = texts.fill_null(texts.gather(source)).set(pl.Series(free), None)
    if "cost_formula" in roles:
        special = special | texts.is_not_null().to_numpy()
        if weight is not None and (unweighed := texts.is_not_null().to_numpy() & (weight != 1)).any():
            notes.warn(
                f"{orders.table.name}: --priority does not change the formula in {orders.table.rows_text(unweighed)}."
            )
    needing = next(roles[role] for role in ("due", "cost_formula", "fixed_start") if role in roles)
    faults.add(needing, np.isnan(due) & ~special & ~excused, _NO_DUE)
    parts: list[Cost] = []
    if special.any():
        names, codes = distinct(texts.filter(pl.Series(special)).fill_null("0"))
        try:
            parts.append(FormulaCost(Groups(codes, names), _finite(due[special]), due_from=_finite(due_from[special])))
        except FormulaError as error:
            for positions, reason in error.faults:
                faults.add(roles["cost_formula"], np.isin(np.arange(size), np.flatnonzero(special)[positions]), reason)
    faults.raise_if_any()
    if parts and special.all():
        return parts[0], columns
    plain = _due_date(orders, amounts, weight, due_from, due, ~special, notes)
    return (Mixed([plain, *parts], special.astype(np.int64)) if parts else plain), columns


def _due_date(
    orders: OrderColumns,
    amounts: dict[str, Floats],
    weight: Floats | None,
    due_from: Floats,
    due: Floats,
    plain: Bools,
    notes: Notes,
) -> DueDateCost:
    table, chosen = orders.table, slice(None) if plain.all() else plain
    if absent := [role for role in ("early_cost", "late_cost") if role not in amounts]:
        notes.add(
            f"{table.name} has no {' or '.join(absent)} column, so {'each' if absent[1:] else 'it'} is taken as 1."
        )
    if (undated := np.isnan(due) & plain).any():  # the solvers need a number even where it costs nothing
        latest = np.nan_to_num(np.fmax.reduce(due))
        due, due_from = (np.where(undated, latest, times) for times in (due, due_from))
    values: dict[str, Floats | float] = dict(AMOUNTS)
    for role, column in amounts.items():
        empty = np.isnan(column) & plain
        if role.endswith("cost") and (empty & ~undated).any():
            notes.warn(f"{table.name}: {role} is empty in {table.rows_text(empty & ~undated)}, and is taken as 1.")
        values[role] = (np.where(empty, AMOUNTS[role], column) if empty.any() else column)[chosen]
    if weight is not None:
        values |= {role: values[role] * weight[chosen] for role in ("late_cost", "late_fee")}
    window = None if due_from is due else due_from[chosen]
    cost = DueDateCost(due[chosen], values.pop("early_cost"), values.pop("late_cost"), due_from=window, **values)
    return cost.without(undated[chosen]) if undated.any() else cost


def _formula_texts(orders: OrderColumns, decimal_commas: bool, faults: Faults) -> pl.Series:
    """The formulas with decimal points. Where the decimal mark is a comma, people write `max(1,5*T; 2)`."""
    header = orders.roles["cost_formula"]
    text = without_blank_words(orders.table.text(header))
    if not text.str.contains(_DIGIT_COMMA + "|;").any():
        return text
    lists = text.str.contains("(?i)max|min").fill_null(False)
    semicolons = text.str.contains(";", literal=True).fill_null(False)
    if decimal_commas or not orders.table.point_decimals:
        unsure = text.str.contains(_DIGIT_COMMA).fill_null(False) & lists & ~semicolons
        suspects = np.flatnonzero(unsure.to_numpy())
        bad = np.zeros(len(text), bool)
        bad[suspects] = [decimal_commas or _has_spare_comma(formula) for formula in text.gather(suspects)]
        faults.add(header, bad, "has a comma that may be a decimal mark. Write 1.5, and a space after other commas")
    pointed = text.str.replace_all(_DIGIT_COMMA, "${1}.${2}").str.replace_all(";", ",", literal=True)
    return pointed.zip_with(semicolons | (~lists & decimal_commas), text)


def _has_spare_comma(formula: str) -> bool:
    """Whether there are more commas than each max and min needs."""
    return formula.count(",") > len(re.findall("(?i)max|min", formula))


def _finite(times: Floats) -> Floats:
    """Without the values that have already been reported as too large."""
    return np.clip(times, -1e100, 1e100)
