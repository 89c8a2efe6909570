"""Reads the orders' times, as plain numbers or as dates, into the model's numbers."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, tzinfo
from functools import partial
from itertools import chain, islice

import numpy as np
import polars as pl

from duewise.files.calendars.calendar_file import Calendar
from duewise.files.cells.date_formats import DateFormat, likely_formats
from duewise.files.cells.date_text import TIME_PART, looks_like_date
from duewise.files.cells.dates import DateCells, Report, is_plain_number, order_of_day, zone_of_offsets
from duewise.files.cells.faults import Faults, Reason
from duewise.files.cells.number_text import readings
from duewise.files.cells.numbers import NumberCells
from duewise.files.cells.options import option_number
from duewise.files.formats.table import as_text, cell_text
from duewise.files.headers.keys import unit_in
from duewise.files.notes import Answer, Notes, Option, Question, quoted
from duewise.files.orders.columns import OrderColumns
from duewise.files.writing.problem_table import number_column
from duewise.model.arrays import Bools, Floats
from duewise.model.errors import InputError
from duewise.shop.clock import Clock
from duewise.shop.units import SECONDS
from duewise.shop.zones import stamp_of, zone_named

MOMENTS = ("due", "due_from", "release", "deadline", "fixed_start")
FAR_YEARS = 30  # a date further than this from the plan's start stands for "never"
_CLOSING = ("due", "deadline")  # a bare day means its end
_SAMPLE = 100
_MOST_NUMBERS = 2000  # distinct ones, from which a format is told

Start = float | str | date | None


@dataclass
class Times:
    start: float
    clock: Clock | None
    values: dict[str, Floats] = field(default_factory=dict)  # by role; NaN where a cell is empty
    columns: dict[str, pl.Series] = field(default_factory=dict)  # by role, for output
    due_opens: Floats | None = None  # where a due is a whole day, its beginning
    given_starts: Floats | str = ""


def has_dates(
    orders: OrderColumns,
    start: Start,
    calendar: Calendar | None,
    *,
    date_order: str | None = None,
    date_format: str | None = None,
) -> bool:
    """Whether the times are dates. Most of the first cells decide, so that the others are the ones reported."""
    if date_format is not None:
        return True
    start = orders.settings.get("plan_start") if start is None else start
    expected = calendar is not None or (start is not None and _is_date(start))
    headers = [orders.roles[role] for role in MOMENTS if role in orders.roles]
    for sample in (headers, orders.starts):
        cells = [cell for header in sample for cell in _first_cells(orders, header)]
        dates = sum(map(looks_like_date, cells))
        numbers = sum(not looks_like_date(cell) and not np.isnan(readings(cell)).all() for cell in cells)
        if numbers > dates:
            order = _stated_order(orders, date_order)
            formats = _formats_of(cells, order)
            return any(expected or (start is None and order and form.order == order) for form in formats)
        if dates:
            return True
    return expected


def plain_times(
    orders: OrderColumns,
    numbers: NumberCells,
    start: Start,
    unit: str,
    decimal: str | None,
    faults: Faults,
    notes: Notes,
    *,
    column_units: Mapping[str, str] | None = None,
) -> Times:
    """`column_units` has, by role, the units that win over the headers' and `unit`. Each is a key of `SECONDS`."""
    start = orders.settings.get("plan_start", 0) if start is None else start
    if _is_date(start) and isinstance(start, str | datetime) and not str(start).isdigit():
        raise InputError(
            f"--start is a date, but the times in {orders.table.name} are plain numbers. Give a number, or write "
            "the times as dates. If they are dates already, give --date-format, such as %d%m%Y, %g%V or excel."
        )
    times = Times(option_number("--start", start), None)

    def read(cells: NumberCells, role: str, header: str, faults: Faults) -> Floats:
        faults.add(header, cells.carries_units(header), "is a time with no date. Write a plain number, or a full date")
        return cells.lengths(header, (column_units or {}).get(role) or unit_in(header) or unit, unit, at_least=None)

    for role in MOMENTS:
        if role in orders.roles:
            times.values[role] = read(numbers, role, orders.roles[role], faults)
            times.columns[role] = number_column(times.values[role])
    if not times.start:
        _warn_of_dates(orders, [role for role in times.values if role not in (column_units or {})], notes)
    later = Faults(orders.table)
    cells = NumberCells(
        orders.table, orders.starts, decimal or numbers.file_mark(), later, written_by_us=orders.is_plan
    )
    starts = [read(cells, "start", header, later) for header in orders.starts]
    times.given_starts = _given_starts(orders, starts, later)
    return times


def dated_times(
    orders: OrderColumns,
    start: Start,
    unit: str,
    date_order: str | None,
    zone: tzinfo | None,
    has_calendar: bool,
    faults: Faults,
    notes: Notes,
    *,
    date_format: str | None = None,
) -> Times:
    table, written_start = orders.table, orders.settings.get("plan_start")
    stated = _stated_order(orders, date_order)
    cells, form = _date_cells(orders, date_format, stated, notes)
    starts = {header: DateCells(table.cells[header], form) for header in orders.starts}
    named = {"plan_start": written_start, "--start": None if start is None else cell_text(start)}
    origins = {
        name: DateCells(pl.Series([text]), None if looks_like_date(text) else form)
        for name, text in named.items()
        if text is not None and not _is_now(text)
    }
    columns = [*cells.values(), *origins.values()]
    order = order_of_day(columns, stated or (form.order if form else None)) or order_of_day(starts.values(), None)
    if zone is None:
        typed = next((column.zone_name for column in columns if column.zone_name), None)
        zone = zone_named(typed) if typed else zone_of_offsets(columns, has_calendar)
        zone = zone or next(
            (zone_of_offsets([column], False) for column in starts.values() if None not in column.offsets()), None
        )
        if zone is not None:
            notes.add(f"Times are in {zone}, as in the input. Give --timezone for another zone.")

    stamps = {
        name: int(column.resolve(order, zone, partial(_refuse, name, named[name])).opens[0])
        for name, column in origins.items()
    }
    used = "plan_start" if start is None else "--start"
    now = (datetime.now() if zone is None else datetime.now(UTC)).replace(second=0, microsecond=0)
    clock = Clock(stamps.get(used, stamp_of(now)), unit, zone)
    when = clock.to_datetime(0).replace(tzinfo=None).isoformat(" ", "minutes")
    if used not in stamps:
        notes.add(f"The plan starts now, {when}. Give --start for another time.")
    elif start is None:
        notes.add(
            f"The plan starts at {when}, as its plan_start column says. To replan, give --start (or --start now)."
        )

    def read(column: DateCells, report: Report) -> Floats:
        dates = column.resolve(order, zone, report)
        return np.where(dates.filled, clock.numbers(dates.opens), np.nan)

    times = Times(0.0, clock)
    for role, column in cells.items():
        dates = column.resolve(order, zone, partial(faults.add, orders.roles[role]))
        opens = np.where(dates.filled, clock.numbers(dates.opens), np.nan)
        times.values[role] = (
            np.where(dates.filled, clock.numbers(dates.closes()), np.nan) if role in _CLOSING else opens
        )
        times.columns[role] = dates.column(closing=role in _CLOSING)
        if role == "due":
            times.due_opens = opens
            if dates.filled.any() and not (times.values[role] >= 0).any():
                notes.warn(f"Every order is due before the plan's start, {when}. Check the dates and --start.")
            if not has_calendar and (far := opens > FAR_YEARS * clock.year).any():
                notes.warn(
                    f"{table.name}: the due in {table.rows_text(far)} is more than {FAR_YEARS} years away. If it "
                    "stands for 'never', give an early_cost of 0, or the order is put off until then."
                )
        if role in _CLOSING and dates.filled.any() and (dates.at_midnight() == dates.filled).all():
            notes.warn(f"Every {role} is at 00:00, when its day begins. To allow the whole day, leave out the time.")
    later = Faults(table)
    given = [read(column, partial(later.add, header)) for header, column in starts.items()]
    if given and "plan_start" in stamps and (header := orders.header_of("exact_start")):
        exact = NumberCells(table, [header], ".", Faults(table)).amounts(header) + clock.numbers(
            np.array(stamps["plan_start"])
        )
        # A start that has since been edited wins.
        given[0] = np.where(np.abs(exact - given[0]) * SECONDS[unit] < 1, exact, given[0])
    times.given_starts = _given_starts(orders, given, later)
    return times


def _given_starts(orders: OrderColumns, starts: list[Floats], faults: Faults) -> Floats | str:
    """The starts, or the message that `check` will give. The other commands do not need them."""
    if not len(orders.table):
        return np.zeros(0)
    if len(starts) != 1:
        return (
            f"{orders.table.name} needs one 'start' column to check. Name it so, or give --column start=\"its header\"."
        )
    if not orders.has_choices:
        faults.add(orders.starts[0], np.isnan(starts[0]), "is empty. A plan to check needs a start for every order")
    try:
        faults.raise_if_any()
    except InputError as error:
        return str(error)
    return starts[0]


def _first_cells(orders: OrderColumns, header: str) -> list[str]:
    return [cell for cell in as_text(orders.table.cells[header].drop_nulls().head(_SAMPLE)) if cell]


def _formats_of(cells: Iterable[str], order: str | None) -> list[DateFormat]:
    """The formats under which the numbers among these cells are likely dates."""
    days = dict.fromkeys(re.sub(TIME_PART, "", cell) for cell in cells)
    return likely_formats(list(filter(is_plain_number, days)), order)


def _date_cells(
    orders: OrderColumns, date_format: str | None, order: str | None, notes: Notes
) -> tuple[dict[str, DateCells], DateFormat | None]:
    """The columns of dates by role, and their format: the one given, or the only one that fits their numbers."""

    def read(form: DateFormat | None) -> dict[str, DateCells]:
        return {
            role: DateCells(orders.table.cells[orders.roles[role]], form) for role in MOMENTS if role in orders.roles
        }

    form = None if date_format is None else DateFormat(date_format)
    cells = read(form)
    numbers = list(islice(chain.from_iterable(column.numbers() for column in cells.values()), _MOST_NUMBERS))
    if form is not None or not (formats := likely_formats(numbers, order)):
        return cells, form
    form = formats[0]
    if len(formats) > 1 or form.pattern == "%G%V":  # 202711 may as well be November
        advice, answers = _choices(formats, numbers)
        finding = f"{orders.table.name} has dates that look like numbers."
        raise notes.refusal([Question.of("date_format", finding, advice, *answers, likely=False)])
    example = next(filter(form.likely, numbers))
    notes.add(f"{orders.table.name}: {example} is read as the date {form.likely(example)}, and others like it.")
    return read(form), form


def _warn_of_dates(orders: OrderColumns, roles: list[str], notes: Notes) -> None:
    for header in map(orders.roles.__getitem__, roles):
        cells = _first_cells(orders, header)
        if formats := _formats_of(cells, None):
            advice, answers = _choices(formats, list(filter(is_plain_number, cells)))
            finding = f"{quoted(header)} is read as plain numbers, but they look like dates."
            notes.advise("date_format", finding, advice, *answers, lead=f"{orders.table.name}: ")
            return


def _choices(formats: list[DateFormat], numbers: list[str]) -> tuple[str, list[Answer]]:
    """The option for each reading, with the number that best tells them apart."""
    example = max(numbers, key=lambda number: len({form.likely(number) for form in formats} - {None}), default="0")
    options = [f"--date-format {form.pattern} for {form.likely(example) or 'no date'}" for form in formats]
    answers: list[Answer] = [(Option("date-format", form.pattern),) for form in formats]
    return f"To read {example} as a date, give {', or '.join(options)}.", answers


def _stated_order(orders: OrderColumns, date_order: str | None) -> str | None:
    """The order of day and month that the option states, or a header such as `Due (dd/mm/yyyy)`."""
    if date_order is not None:
        return str(date_order).lower()
    headers = " ".join(orders.roles.get(role, "") for role in MOMENTS).lower()
    stated = [
        order
        for order, form in (("dmy", "(dd|tt|jj|gg).?mm"), ("mdy", "mm.?dd"))
        if re.search(rf"{form}.?(yy|aa|jj)", headers)
    ]
    return stated[0] if len(stated) == 1 else None


def _is_now(start: Start) -> bool:
    return str(start).strip().lower() == "now"


def _is_date(start: Start) -> bool:
    return _is_now(start) or looks_like_date(cell_text(start))


def _refuse(name: str, text: str | None, bad: Bools, reason: str | Reason, *, once: bool = False) -> None:
    if bad.any():
        raise InputError(f"The orders have dates, and {name} {quoted(text)} {reason}.")
