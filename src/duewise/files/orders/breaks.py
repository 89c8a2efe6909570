"""Reads how each order may meet a break: `min_run`, and `pause` or `no_split`."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from duewise.files.cells.faults import Faults
from duewise.files.cells.options import option_length
from duewise.files.formats.table import distinct, without_blank_words
from duewise.files.headers.contents import NO, YES
from duewise.files.headers.keys import folded
from duewise.files.notes import Notes, Option, quoted
from duewise.files.orders.columns import OrderColumns
from duewise.files.orders.work import LengthCells
from duewise.files.writing.problem_table import number_column, yes_or_no
from duewise.model.arrays import Bools, Floats
from duewise.model.errors import InputError
from duewise.model.wording import listing


class Breaks(NamedTuple):
    min_run: Floats | float | None
    pause: Bools | None
    columns: dict[str, pl.Series]  # for output
    settings: dict[str, str | float]


def read_breaks(cells: LengthCells, given: Any, has_calendar: bool, notes: Notes) -> Breaks:
    """`given` is --min-run."""
    orders, units = cells.columns, cells.units
    columns: dict[str, pl.Series] = {}
    settings: dict[str, str | float] = {}
    name = "plan_min_run" if given is None else "--min-run"
    min_run: Floats | float | None = None
    if (usual := orders.settings.get(name) if given is None else given) is not None:
        min_run = option_length(name, usual, units.plain, units.model)
        if min_run < 0:
            raise InputError(f"{name} is {quoted(usual)}; it must be at least 0.")
        # With its unit, so that it holds whatever --unit the plan is read with.
        minutes = option_length(name, usual, units.plain, "minutes")
        if has_calendar and minutes >= 8 * 60 and str(given).isdigit():
            option = Option("min-run", f"{given}min")
            finding = f"--min-run {given} is taken as {units.plain}."
            notes.advise("min_run", finding, f"For minutes, give {option}", (option,))
        settings["plan_min_run"] = f"{np.format_float_positional(minutes, trim='-')} min"
    if own := cells.length("min_run"):
        min_run = np.where(np.isnan(own.model), 0 if min_run is None else min_run, own.model)
        columns["min_run"] = number_column(own.plain)
    pause = _pause(orders, cells.faults)
    if pause is not None:
        columns["pause"] = yes_or_no(pause)
    if not has_calendar and not orders.is_plan and (idle := [*columns, *["--min-run"] * (given is not None)]):
        notes.add(f"With no --calendar there are no breaks, so nothing comes of {listing(idle)}.")
    return Breaks(min_run, pause, columns, settings)


def require_yes_or_no(routings: OrderColumns) -> None:
    """Names the routings' own row, before their cells are read as the orders'."""
    _pause(routings, faults := Faults(routings.table))
    faults.raise_if_any()


def _pause(orders: OrderColumns, faults: Faults) -> Bools | None:
    answers = {role: _answers(orders, role, faults) for role in ("pause", "no_split") if role in orders.roles}
    if not answers:
        return None
    allowed, whole = (answers.get(role, np.full(len(orders.table), np.nan)) for role in ("pause", "no_split"))
    if len(answers) > 1:
        faults.add(orders.roles["no_split"], allowed == whole, f"contradicts {quoted(orders.roles['pause'])}")
    return np.asarray((allowed != 0) & (whole != 1))


def _answers(orders: OrderColumns, role: str, faults: Faults) -> Floats:
    """1 for yes, 0 for no and NaN for an empty cell."""
    words, codes = distinct(without_blank_words(orders.table.text(orders.roles[role])))
    keys = [folded(word).removesuffix(".0") for word in words]
    values = np.array([*(1 if key in YES else 0 if key in NO else np.nan for key in keys), np.nan])[codes]
    faults.add(orders.roles[role], np.isnan(values) & (codes >= 0), "is not yes or no")
    return np.asarray(values)
