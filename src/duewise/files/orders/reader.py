"""Reads a problem in stages: load, assign roles, choose rows, unfold steps and choices, read the values, build.

A reader keeps what each stage found, even when a later one fails, so that a program can show it and offer answers.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import tzinfo
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from duewise.files.calendars.calendar_file import Calendar, read_calendar
from duewise.files.calendars.periods import calendar_periods
from duewise.files.cells.corrections import Corrections
from duewise.files.cells.faults import BadCell, BadCellsError, Faults, Reason
from duewise.files.cells.names import Texts, read_ids
from duewise.files.cells.numbers import NumberCells
from duewise.files.cells.options import option_length, option_number
from duewise.files.formats.load import Input
from duewise.files.formats.table import Table
from duewise.files.headers.contents import Contents
from duewise.files.headers.vocabulary import LINKS, MACHINES, ORDERS, ROUTINGS, RULES
from duewise.files.notes import Notes, Option, Question, quoted
from duewise.files.orders.breaks import Breaks, read_breaks, require_yes_or_no
from duewise.files.orders.columns import ROUTINGS_PREFIX, OrderColumns, assign_roles, describe, with_chosen
from duewise.files.orders.costs import AMOUNTS, read_costs
from duewise.files.orders.hints import Hints
from duewise.files.orders.priority import read_weights, weights_text
from duewise.files.orders.setups import order_setups
from duewise.files.orders.source import Source
from duewise.files.orders.times import MOMENTS, Times, dated_times, has_dates, plain_times
from duewise.files.orders.units import Units, units_of, with_column_units
from duewise.files.orders.work import NUMERIC, LengthCells, Work, read_work
from duewise.files.plant.machine_cells import RowMachines, read_machines
from duewise.files.plant.machines_table import NONE, counted, groups_setting, read_machines_sheet, read_machines_table
from duewise.files.plant.steps import Links, read_links, with_link_roles
from duewise.files.plant.written_choices import WrittenChoices, unfolded
from duewise.files.rows.repeats import meaning_of, with_ids_filled_down, with_repeats_settled
from duewise.files.rows.routings import Routing, routed, routing_columns
from duewise.files.rows.where import chosen_rows, header_for
from duewise.files.settings import Settings, weights
from duewise.files.writing.plan_table import outside_rules
from duewise.files.writing.problem_table import number_column, text_column
from duewise.model.arrays import Floats
from duewise.model.breaks import Breaks as BreakRules
from duewise.model.costs.base import Cost
from duewise.model.costs.public import public_cost
from duewise.model.errors import InputError, RowsError
from duewise.model.names import Ids
from duewise.model.plant.machines import Machines
from duewise.model.problem import Problem, instance_of, problem_of
from duewise.model.wording import listing
from duewise.shop.units import SECONDS
from duewise.shop.zones import zone_named


class ColumnReading(NamedTuple):
    header: str
    roles: tuple[str, ...]  # none for a column that is only carried through
    unit: str | None  # of time, where the column has its own
    kind: str  # of its cells, as `Contents.kind` names them


class Tables(NamedTuple):
    """The orders after each stage of the reading. A stage that was not reached leaves them as they were."""

    found: Table
    unfiltered: Table  # the rows that --where chooses among: no totals or remarks
    kept: Table


class _Lookups(NamedTuple):
    """What the orders' cells are read against."""

    unfiltered: Table
    machines: Machines | None
    routing: Routing | None
    choices: WrittenChoices | None
    hours: Calendar | None


class _Values(NamedTuple):
    ids: pl.Series
    machines: RowMachines | None
    links: Links | None
    units: Units
    work: Work
    breaks: Breaks
    times: Times
    cost: Cost
    columns: dict[str, pl.Series]  # by role, for output
    settings: dict[str, str | float]  # for output


class OrderReader:
    def __init__(
        self,
        source: Any,
        settings: Settings,
        other_inputs: tuple[Path, ...] = (),
        corrections: Corrections | None = None,
    ) -> None:
        self.settings, self.notes, self.paths = settings, Notes(), other_inputs
        self._source, self._corrections = source, corrections or Corrections()
        self._table: Table | None = None
        self._data: Table | None = None
        self._orders: OrderColumns | None = None

    def problem(self) -> Problem:
        """Runs every stage. Call it once."""
        settings, notes = self.settings, self.notes
        vocabulary = with_chosen(ORDERS, settings.column)
        opened = self._opened(Input(self._source, settings.encoding, notes))
        self._table = opened.table("orders", vocabulary, settings.sheet, self._corrections)
        self._data = self._corrections.kept_of(self._table, notes)
        routings = "given" if settings.routings is not None else "offered" if opened.has_sheet("routings") else None
        orders = assign_roles(
            self._data, vocabulary, notes, *opened.sheets_text(), routings=routings, weighed=bool(settings.priority)
        )
        self._orders, unfiltered, meaning = orders, orders.table, meaning_of(settings.repeated_ids)
        self._data = unfiltered
        filtered = [header_for(condition.column, orders, settings) for condition in settings.where]
        self._orders = orders = with_column_units(with_link_roles(orders, notes), settings.column_unit, notes)
        if meaning and filtered:
            orders = with_ids_filled_down(orders, meaning, notes, filtered)
        self._orders = orders = with_repeats_settled(chosen_rows(orders, settings, notes), meaning, notes)
        describe(orders, filtered, notes)
        machines = self._machines(opened, orders)
        orders, choices = unfolded(orders, machines, notes)
        orders, routing = self._routed(orders, opened, meaning)
        hours = None if settings.calendar is None else read_calendar(settings.calendar, notes)
        faults, lookups = Faults(orders.table), _Lookups(unfiltered, machines, routing, choices, hours)
        values = self._values(orders, lookups, faults)
        guessed = values.times.clock is not None and not values.units.asked and not orders.unit_of("duration")
        Hints(orders, filtered, notes).give(values.work.duration.plain, values.units.plain, unit_guessed=guessed)
        if routing is not None and not orders.is_plan:
            Hints(routing.columns, (), notes).give_for_routings(placed="machine" in orders.roles)
        try:
            return self._built(orders, values, opened, lookups, faults)
        except RowsError as error:
            raise _in_rows(error, orders) from None

    def tables(self) -> Tables | None:
        """None, if no table was found."""
        if self._table is None:
            return None
        unfiltered = self._table if self._data is None else self._data
        return Tables(self._table, unfiltered, unfiltered if self._orders is None else self._orders.table)

    def columns(self) -> list[ColumnReading]:
        """How each column of the orders was read, as far as the reading got."""
        orders = self._orders
        if (table := self._table if orders is None else orders.table) is None:
            return []
        contents, readings = Contents(table), []
        for header in table.cells.columns:
            roles = () if orders is None else tuple(role for role, own in orders.roles.items() if own == header)
            unit = orders.unit_of(roles[0]) if orders and roles else None
            readings.append(ColumnReading(header, roles, unit, contents.kind(header)))
        return readings

    def questions(self, error: InputError | None = None) -> list[Question]:
        """What is open, with what `error` asks about the spelling of dates and numbers."""
        cells = error.cells if isinstance(error, BadCellsError) else ()
        asked = {cell.reason: cell for cell in cells if cell.reason.answers}
        return [*self.notes.questions, *map(_question_on, asked.values())]

    def _opened(self, opened: Input) -> Input:
        self.paths += opened.paths
        return opened

    def _machines(self, opened: Input, orders: OrderColumns) -> Machines | None:
        given, decimal = self.settings.machines, self.settings.decimal
        if given is None and opened.has_sheet("machines") and orders.chosen.get("machine") != "":
            table = opened.table("machines", MACHINES)
            if table.name == orders.table.name:
                return None
            placed = bool({"machine", "product"} & orders.roles.keys())
            return read_machines_sheet(table, str(self._source), decimal, placed, self.notes)
        if given is None or (isinstance(given, str) and given == NONE):
            return None
        return counted(given) or read_machines_table(
            self._opened(opened.other(given)).table("machines", MACHINES), decimal, self.notes
        )

    def _routed(self, orders: OrderColumns, opened: Input, meaning: str | None) -> tuple[OrderColumns, Routing | None]:
        settings, notes = self.settings, self.notes
        if "product" not in orders.roles:
            if opened.has_sheet("routings") and "product" in orders.unread and opened.paths:
                option = Option("routings", str(self._source))
                finding = "every order has a duration, so the routings are not read."
                advice = f"To use their machines and setups, give {option}"
                notes.advise("routings", finding, advice, (option,), lead=f"{opened.name}: ")
            return orders, None
        source = opened if settings.routings is None else self._opened(opened.other(settings.routings))
        vocabulary = with_chosen(ROUTINGS, settings.column, ROUTINGS_PREFIX)
        timed = bool({"duration", "unit_time", "rate"} & orders.roles.keys())
        routings = routing_columns(source.table("routings", vocabulary), vocabulary, timed, meaning, notes)
        return routed(orders, with_column_units(routings, settings.column_unit, notes, ROUTINGS_PREFIX), meaning, notes)

    def _values(self, orders: OrderColumns, lookups: _Lookups, faults: Faults) -> _Values:
        _, listed, routing, choices, hours = lookups
        settings, notes, table, roles = self.settings, self.notes, orders.table, orders.roles
        if not len(table):
            notes.warn(f"{table.name} has a header, but no orders.")
        # A written plan has real dates, whatever the table that it came from had.
        date_format = None if orders.is_plan and "plan_start" in orders.settings else settings.date_format
        dated = has_dates(orders, settings.start, hours, date_order=settings.date_order, date_format=date_format)
        units = units_of(orders, settings.unit, settings.cost_per, dated=dated)
        numeric = [roles[role] for role in (*NUMERIC, *AMOUNTS, *(() if dated else MOMENTS)) if role in roles]
        numbers = NumberCells(table, numeric, settings.decimal, faults, written_by_us=orders.is_plan)
        ids = read_ids(table, roles.get("id"), notes)
        for role in {"product", "priority"} & roles.keys():
            faults.add_broken(roles[role])
        links = read_links(orders, ids, lookups.unfiltered, faults, notes)
        routings = None if routing is None else routing.columns
        machines = read_machines(orders, listed, choices and choices.timed, routings, faults, notes)
        lengths = LengthCells(orders, numbers, units, faults)
        work = read_work(lengths, routing, settings.decimal, dated, hours is not None, notes)
        if choices is not None:
            work = work._replace(duration=choices.applied(work.duration, units))
        if routings is not None:
            require_yes_or_no(routings)
        breaks = read_breaks(lengths, settings.min_run, hours is not None, notes)
        if dated:
            if dates := [role for role in MOMENTS if role in orders.units]:
                raise InputError(
                    f"--column-unit names {dates[0]}, but the times in {table.name} are dates. Leave it out."
                )
            zone = _zone(settings.timezone, hours, orders)
            times = dated_times(
                orders, settings.start, units.model, settings.date_order, zone, hours is not None, faults, notes,
                date_format=date_format,
            )  # fmt: skip
        else:
            times = plain_times(
                orders, numbers, settings.start, units.model, settings.decimal, faults, notes, column_units=orders.units
            )
        priorities = settings.priority or weights(orders.settings.get("plan_priority", {}))
        weight = read_weights(orders, priorities, faults, notes)
        cost, columns = read_costs(orders, numbers, times, units, weight, links, faults, notes)

        columns |= times.columns | breaks.columns | {"id": ids, "duration": number_column(work.duration.plain)}
        columns |= {role: table.text(roles[role]) for role in ("family", "machine", "priority") if role in roles}
        if work.setup_time is not None:
            columns["setup_time"] = number_column(work.setup_time.plain)
        if links is not None:
            columns |= links.columns | _wait_columns(work)
        kept = dict(breaks.settings)
        if rules := [role for role in (*RULES, *LINKS, "priority") if role in columns]:
            kept["plan_columns"] = " ".join(rules)
        if weight is not None:
            kept["plan_priority"] = weights_text(priorities)
        return _Values(ids, machines, links, units, work, breaks, times, cost, columns, kept)

    def _built(
        self, orders: OrderColumns, values: _Values, opened: Input, lookups: _Lookups, faults: Faults
    ) -> Problem:
        settings, notes = self.settings, self.notes
        ids, machines, links, units, work, breaks, times, cost, *_ = values
        hours, choices, plant = lookups.hours, lookups.choices, machines and machines.machines
        lag = None if work.lag is None or links is None else work.lag.model
        joined = order_setups(settings.setups, opened, orders, ids, plant, units, settings.decimal, notes)
        setup_time = None if work.setup_time is None else work.setup_time.model
        periods = None
        if hours is not None:
            longest = work.duration.model + joined.longest() + (0 if setup_time is None else setup_time)
            rules = BreakRules.unplaced(work.duration.model, breaks.min_run, breaks.pause)
            waits = None if links is None or not links.has_arcs else 0.0 if lag is None else float(np.nansum(lag))
            periods = calendar_periods(hours, orders, times, longest, machines, faults, notes, rules, waits)
        step = "1 min" if settings.step is None and times.clock is not None else settings.step
        idle_cost = 0 if settings.idle_cost is None else option_number("--idle-cost", settings.idle_cost)
        problem = Problem(
            duration=work.duration.model,
            cost=public_cost(cost),
            release=_limits(times.values.get("release"), -np.inf),
            deadline=_limits(times.values.get("deadline"), np.inf),
            fixed_start=times.values.get("fixed_start"),
            start=times.start,
            ids=Ids(len(ids), partial(Texts, ids)) if links is None else links.routes.steps.order,
            family=joined.family,
            setups=joined.setups,
            machine=machines and machines.cells,
            machines=plant,  # type: ignore[arg-type]
            calendar=periods,
            cost_clock="wall" if settings.cost_clock is None else settings.cost_clock,  # type: ignore[arg-type]
            idle_cost=idle_cost * (SECONDS[units.model] / SECONDS[units.rates]),
            step=None if step is None else option_length("--step", step, units.plain, units.model),
            setup_time=setup_time,
            min_run=breaks.min_run,
            pause=breaks.pause,
            operation=links and links.routes,
            after=links and links.after,
            lag=lag,
            wait_cost=None if links is None else work.wait_cost,
        )
        instance = instance_of(problem)
        if choices is not None and (modes := instance.modes) is not None:
            instance = replace(instance, modes=modes._replace(planned=choices.planned[modes.row[modes.given]]))
        if plant is not None and plant.complete and instance.machine is not None:  # a group's name is no machine's
            values.columns["machine"] = text_column(instance.machine)
        by_machine = isinstance(joined.setups, Mapping) or isinstance(periods, dict)
        _warn_of_lost_rules(orders, problem, notes)
        self.paths += joined.paths + (() if hours is None else (hours.path,))
        origin = Source(
            name=opened.name,
            paths=self.paths,
            notes=tuple(notes.texts),
            warnings=tuple(notes.warnings),
            clock=times.clock,
            unit=units.plain,
            orders=orders.for_output(values.columns),
            rows=orders.table.rows,
            setups_sheet=joined.sheet,
            given_starts=times.given_starts,
            labels=None if instance.steps is None else instance.ids,
            given_machines=choices and choices.machines,
            plan_settings=values.settings | (groups_setting(plant) if plant and by_machine else {}),
            has_costs=bool({*AMOUNTS, "cost_formula"} & orders.roles.keys()),
        )
        return problem_of(replace(instance, wording=origin))


def _wait_columns(work: Work) -> dict[str, pl.Series]:
    given = {"lag": work.lag and work.lag.plain, "wait_cost": work.wait_cost}
    return {role: number_column(values) for role, values in given.items() if values is not None}


def _in_rows(error: RowsError, orders: OrderColumns) -> InputError:
    """The model's complaint about some positions, in the table's rows and headers."""
    table, header = orders.table, orders.roles.get("id" if error.argument == "ids" else error.argument)
    column = "" if header is None else f", column {quoted(header)}"
    message = f"{table.name}, {table.rows_text(np.isin(np.arange(len(table)), error.rows))}{column}: {error.reason}"
    if header is None:
        return InputError(message)
    text = f"cannot stay: {error.reason.removesuffix('.')}"
    cells = (BadCell(int(table.rows[at]), header, table.text(header)[at], Reason(text, text)) for at in error.rows[:20])
    return BadCellsError(message, table.name, dict.fromkeys(cells))


def _question_on(cell: BadCell) -> Question:
    answers, grounds = cell.reason.answers, cell.with_reason(cell.reason.brief)
    topic = answers[0][0].name.replace("-", "_")
    return Question(topic, str(cell), grounds[0].upper() + grounds[1:], answers, blocking=True, likely=False)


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
