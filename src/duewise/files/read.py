"""From a user's files to a problem."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta, tzinfo
from functools import partial
from os import PathLike
from typing import Any, Literal

import numpy as np

from duewise.files.calendars.calendar_file import Calendar, read_calendar
from duewise.files.calendars.periods import calendar_periods
from duewise.files.cells.faults import Faults
from duewise.files.cells.names import Texts, read_ids, read_machines
from duewise.files.cells.numbers import NumberCells
from duewise.files.cells.options import option_length, option_number
from duewise.files.formats.load import Input
from duewise.files.notes import Notes
from duewise.files.orders.columns import OrderColumns, order_columns, order_vocabulary
from duewise.files.orders.costs import AMOUNTS, read_costs
from duewise.files.orders.durations import read_durations
from duewise.files.orders.setups import order_setups
from duewise.files.orders.source import Source
from duewise.files.orders.times import MOMENTS, dated_times, has_dates, plain_times
from duewise.files.orders.units import units_of
from duewise.files.writing.plan_table import outside_rules
from duewise.files.writing.problem_table import number_column
from duewise.model.arrays import Floats
from duewise.model.costs.public import public_cost
from duewise.model.errors import InputError
from duewise.model.names import Ids
from duewise.model.problem import Problem, instance_of, problem_of
from duewise.model.wording import listing
from duewise.shop.units import SECONDS
from duewise.shop.zones import zone_named


def read(
    source: Any,
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    setups: Any = None,
    calendar: str | PathLike[str] | None = None,
    start: float | str | date | None = None,
    unit: str | None = None,
    cost_per: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    timezone: str | tzinfo | None = None,
    cost_clock: Literal["wall", "working"] = "wall",
    idle_cost: float | str = 0,
    step: float | str | timedelta | None = None,
) -> Problem:
    """Read a table of orders. The keywords are the command's options.

    With dates, the problem's times count from the plan's start, in the unit of `cost_per`.
    Anything that looks like a mistake but can be read gives a `UserWarning`.

    Args:
        source: the path of a CSV, TSV, xlsx, xls, ods, Parquet or JSON file, "-" for standard input, or a
            pandas or Polars data frame.
        sheet: the name of a workbook's sheet, or its number from 1.
        columns: headers that are not recognised, as in `{"due": "Ship by"}`. An empty header turns a column off.
        setups: a path, a data frame or a `Setups`. By default the workbook's sheet "setups", if it has one.
        calendar: the path of a TOML file of working hours.
        start: the plan's start. By default a written plan's own; else now, or 0 with plain numbers.
        unit: "minutes", "hours" (the default) or "days", for durations that carry no unit.
        cost_per: the unit of the cost rates; by default `unit`.
        date_order: "dmy" or "mdy", where the file does not settle it.
        decimal: "." or ",", where the file does not settle it.
        encoding: of a text file that is not Unicode; by default Windows-1252.
        timezone: the shop's zone, such as "Europe/Lisbon".
        cost_clock: "working" counts earliness and tardiness in working time.
        idle_cost: the cost rate of a machine that waits between orders.
        step: the smallest step in time that matters; with dates, one minute by default.

    Raises:
        InputError: names the file, row and column of each bad cell.
    """
    notes, vocabulary = Notes(), order_vocabulary(columns)
    opened = Input(source, encoding, notes)
    orders = order_columns(opened.table("orders", vocabulary, sheet), vocabulary, notes)
    table, roles, faults = orders.table, orders.roles, Faults(orders.table)
    hours = None if calendar is None else read_calendar(calendar, notes)
    dated = has_dates(orders, start, hours)
    units = units_of(orders, unit, cost_per, dated=dated)

    numeric = [roles[role] for role in ("duration", *AMOUNTS, *(() if dated else MOMENTS)) if role in roles]
    numbers = NumberCells(table, numeric, decimal, faults, written_by_us=orders.is_plan)
    ids = read_ids(table, roles.get("id"), faults, notes)
    machines = read_machines(table, roles.get("machine"), faults, notes)
    duration, plain_duration = read_durations(orders, numbers, units, dated, hours is not None, faults, notes)
    if dated:
        zone = _zone(timezone, hours, orders)
        times = dated_times(orders, start, units.model, date_order, zone, hours is not None, faults, notes)
        step = "1 min" if step is None else step
    else:
        times = plain_times(orders, numbers, start, units.model, decimal, faults, notes)
    cost, standard = read_costs(orders, numbers, times, units.rates, units.model, faults, notes)

    joined = order_setups(setups, opened, orders, ids, machines, units, decimal, notes)
    periods = None
    if hours is not None:
        periods = calendar_periods(hours, orders, times, duration + joined.longest(), machines, faults, notes)
    problem = Problem(
        duration=duration,
        cost=public_cost(cost),
        release=_limits(times.values.get("release"), -np.inf),
        deadline=_limits(times.values.get("deadline"), np.inf),
        fixed_start=times.values.get("fixed_start"),
        start=times.start,
        ids=Ids(len(ids), partial(Texts, ids)),
        family=joined.family,
        setups=joined.setups,
        machine=machines,
        calendar=periods,
        cost_clock=cost_clock,
        idle_cost=option_number("--idle-cost", idle_cost) * (SECONDS[units.model] / SECONDS[units.rates]),
        step=None if step is None else option_length("--step", step, units.plain, units.model),
    )
    _warn_of_lost_rules(orders, problem, notes)
    standard |= times.columns | {"id": ids, "duration": number_column(plain_duration)}
    standard |= {role: table.text(roles[role]) for role in ("family", "machine") if role in roles}
    for text in notes.warnings:
        warnings.warn(text, stacklevel=2)
    origin = Source(
        name=opened.name,
        paths=opened.paths + joined.paths + (() if hours is None else (hours.path,)),
        notes=tuple(notes.texts),
        warnings=tuple(notes.warnings),
        clock=times.clock,
        unit=units.plain,
        orders=orders.for_output(standard),
        rows=table.rows,
        setups_sheet=joined.sheet,
        given_starts=times.given_starts,
    )
    return problem_of(replace(instance_of(problem), wording=origin))


def _warn_of_lost_rules(orders: OrderColumns, problem: Problem, notes: Notes) -> None:
    needs = orders.settings.get("plan_needs", "").split()
    if lost := [f"--{option.replace('_', '-')}" for option in needs if option not in outside_rules(problem)]:
        notes.warn(
            f"{orders.table.name} was planned with {listing(lost)}. Give the same again, or its cost will differ."
        )


def _zone(given: str | tzinfo | None, hours: Calendar | None, orders: OrderColumns) -> tzinfo | None:
    asked = None if given is None else zone_named(str(given))
    if hours is not None and hours.zone is not None:
        if asked is not None and str(asked) != str(hours.zone):
            raise InputError(f"--timezone is {asked}, but {hours.name} says {hours.zone}. Keep one.")
        return hours.zone
    written = orders.settings.get("plan_timezone")
    return zone_named(written) if asked is None and written else asked


def _limits(times: Floats | None, unlimited: float) -> Floats | None:
    return None if times is None else np.where(np.isnan(times), unlimited, times)
