"""From a user's files to a problem."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import date, timedelta, tzinfo
from os import PathLike
from typing import Any, Literal

from duewise.files.orders.reader import OrderReader
from duewise.files.settings import Settings
from duewise.files.settings_file import SettingsFile, read_settings, write_settings
from duewise.model.problem import Problem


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
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    priority: str | Mapping[Any, float] | None = None,
    repeated_ids: str | None = None,
    routings: Any = None,
    column_unit: Mapping[str, str] | None = None,
    date_format: str | None = None,
    min_run: float | str | timedelta | None = None,
    settings: str | PathLike[str] | None = None,
    save_settings: str | PathLike[str] | None = None,
    machines: Any = None,
) -> Problem:
    """Read a table of orders. The keywords are the command's options.

    With dates, the problem's times count from the plan's start, in the unit of `cost_per`.
    Anything that looks like a mistake but can be read gives a `UserWarning`.

    Args:
        source: the path of a CSV, TSV, xlsx, xlsb, xls, ods, Parquet or JSON file, "-" for standard input, or a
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
        where: the rows to keep: `"Status=Open,Released"`, a list of such conditions, or `{"Status": ["Open"]}`.
        priority: what each priority multiplies the cost of lateness by, as in `{"urgent": 10, "*": 1}`.
        repeated_ids: what rows with the same id are: copies of "one" order, its "steps", or its "choices" of machine.
        routings: a path or a data frame with each product's steps, machines and times. By default the sheet "routings".
        column_unit: the units of single columns, as in `{"due": "days"}`.
        date_format: for dates that look like numbers: a `strftime` pattern, "%G%V" for weeks, or "excel".
        min_run: the shortest piece of work beside a break, for the orders that give none.
        settings: the path of a TOML file of options. A keyword that is not at its default wins over it.
        save_settings: the path of a TOML file to write the options to, once the table has been read.
        machines: a count of equal machines, or a path or a data frame with `machine` and optionally `group`, `count`
            and `speed`. By default the sheet "machines"; "none" leaves that unread.

    Raises:
        InputError: names the file, row and column of each bad cell.
    """
    given = Settings.of(
        {
            "sheet": sheet,
            "column": columns,
            "column_unit": column_unit,
            "where": where,
            "repeated_ids": repeated_ids,
            "priority": priority,
            "routings": routings,
            "machines": machines,
            "setups": setups,
            "calendar": calendar,
            "start": start,
            "unit": unit,
            "cost_per": cost_per,
            "date_order": date_order,
            "date_format": date_format,
            "decimal": decimal,
            "encoding": encoding,
            "timezone": timezone,
            "cost_clock": None if cost_clock == "wall" else cost_clock,
            "idle_cost": None if isinstance(idle_cost, int) and not idle_cost else idle_cost,
            "step": step,
            "min_run": min_run,
        }
    )
    stored = None if settings is None else read_settings(settings)
    reader = reader_for(source, given, stored)
    problem = reader.problem()
    for text in reader.notes.warnings:
        warnings.warn(text, stacklevel=2)
    if save_settings is not None:
        write_settings(save_settings, reader.settings, stored.others if stored else {}, reader.paths)
    return problem


def reader_for(source: Any, given: Settings, stored: SettingsFile | None) -> OrderReader:
    if stored is None:
        return OrderReader(source, given)
    reader = OrderReader(source, given.over(stored.settings), (stored.path,))
    if given.start is None and str(stored.settings.start).lower() not in ("none", "now"):
        reader.notes.add(
            f"The plan starts at {stored.settings.start}, as {stored.path.name} says. Give --start to move it."
        )
    return reader
