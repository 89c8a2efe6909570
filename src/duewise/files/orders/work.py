"""Reads how long each order takes: its duration, or its pieces and their time, its own setup, and the wait after it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from duewise.files.cells.faults import Faults
from duewise.files.cells.numbers import NumberCells
from duewise.files.cells.unit_cells import units_beside
from duewise.files.headers.contents import Contents
from duewise.files.headers.keys import key_of, words_of
from duewise.files.headers.ratios import ratio_in
from duewise.files.headers.settling import Headers
from duewise.files.headers.vocabulary import ORDERS
from duewise.files.notes import Notes, Option, quoted
from duewise.files.orders.columns import ROUTINGS_PREFIX, OrderColumns
from duewise.files.orders.units import HOURS_GUESSED, SPELLED, Units
from duewise.files.rows.routings import Routing
from duewise.model.arrays import LARGEST, Bools, Floats
from duewise.shop.units import SECONDS

LENGTHS = ("duration", "unit_time", "rate", "setup_time", "min_run")
NUMERIC = (*LENGTHS, "quantity", "done", "base_quantity", "lag", "wait_cost")
_MEASURES = {"g": "g", "kg": "kg", "t": "t", "ton": "t", "tons": "t", "lb": "lb", "lbs": "lb", "km": "km", "ft": "ft"}
_MEASURES |= dict.fromkeys(["pc", "pcs", "piece", "pieces", "stk", "stuck"], "pieces")
_LONG_DAYS = "A day of duration is 24 hours of work, however long the shifts are. For working days, give hours."


class Length(NamedTuple):
    model: Floats
    plain: Floats  # the same in the unit of plain numbers, for output


class Work(NamedTuple):
    duration: Length
    setup_time: Length | None
    lag: Length | None  # NaN where none is given
    wait_cost: Floats | None  # per unit of the model; NaN as for `lag`


@dataclass(frozen=True)
class LengthCells:
    """The lengths of time in one table: the orders, or the routings. NaN stands for an empty cell."""

    columns: OrderColumns
    numbers: NumberCells
    units: Units
    faults: Faults

    def length(self, role: str) -> Length | None:
        if role not in self.columns.roles:
            return None
        header, units = self.columns.roles[role], self.units
        model = self.numbers.lengths(header, self.unit(role), units.model)
        same = units.plain == units.model
        return Length(model, model if same else self.numbers.lengths(header, self.unit(role), units.plain))

    def unit(self, role: str) -> str:
        return self.columns.unit_of(role) or self.units.plain

    def amounts(self, role: str, *, positive: bool = False) -> Floats:
        if role not in self.columns.roles:
            return np.full(len(self.columns.table), np.nan)
        values = self.numbers.amounts(self.columns.roles[role], at_least=0)
        if positive:
            self.faults.add(self.columns.roles[role], values == 0, "must be above 0")
        return np.where(values > 0, values, np.nan) if positive else values

    def wait_cost(self) -> Floats:
        per = self.columns.unit_of("wait_cost") or self.units.rates
        return self.amounts("wait_cost") * (SECONDS[self.units.model] / SECONDS[per])

    def seconds_per_piece(self) -> Floats:
        roles = self.columns.roles
        by_rate = SECONDS[self.unit("rate")] / self.amounts("rate", positive=True)
        if "unit_time" not in roles:
            return by_rate
        ratio = ratio_in(roles["unit_time"])
        pieces = np.nan_to_num(self.amounts("base_quantity", positive=True), nan=ratio.pieces if ratio else 1)
        seconds = self.numbers.lengths(roles["unit_time"], self.unit("unit_time"), "seconds") / pieces
        if "rate" in roles:
            # Exports round both, so only a plain contradiction counts.
            clash = np.abs(seconds - by_rate) > 0.1 * by_rate
            reason = f"does not agree with {quoted(roles['rate'])}. Keep one of the two"
            self.faults.add(roles["unit_time"], clash, reason)
        return np.where(np.isnan(seconds), by_rate, seconds)


def read_work(
    own: LengthCells, routing: Routing | None, decimal: str | None, dated: bool, has_calendar: bool, notes: Notes
) -> Work:
    """An order's own cells win over its routing's, and in each a duration wins over the time for its pieces."""
    orders, units = own.columns, own.units
    duration, setup = own.length("duration"), own.length("setup_time")
    lag, wait_cost = own.length("lag"), own.wait_cost() if "wait_cost" in orders.roles else None
    _describe(own, "", dated, has_calendar, notes)
    per_piece = own.seconds_per_piece() if {"unit_time", "rate"} & orders.roles.keys() else None
    if per_piece is not None:
        _warn_of_other_measures(orders, orders, notes)
        duration = _or(duration, _for_pieces(own, per_piece, duration, notes))
    if routing is not None:
        table, roles = routing.columns.table, routing.columns.roles
        faults = Faults(table)
        numbers = NumberCells(table, [roles[role] for role in NUMERIC if role in roles], decimal, faults)
        other = LengthCells(routing.columns, numbers, units, faults)
        _describe(other, ROUTINGS_PREFIX, dated, has_calendar, notes)
        _warn_of_other_measures(orders, routing.columns, notes)
        fixed, per_piece = other.length("duration"), other.seconds_per_piece()
        setup = _or(setup, _by_order(routing, other.length("setup_time")))
        lag = _or(lag, _by_order(routing, other.length("lag")))
        if "wait_cost" in roles:
            theirs = routing.by_order(other.wait_cost())
            wait_cost = theirs if wait_cost is None else np.where(np.isnan(wait_cost), theirs, wait_cost)
        header = next(roles[role] for role in ("unit_time", "rate", "duration", "product") if role in roles)
        timeless = np.isnan(per_piece) & (True if fixed is None else np.isnan(fixed.model))
        waiting = routing.index if duration is None else routing.index[np.isnan(duration.model)]
        reason = "has no time" if header == roles["product"] else "is empty. Give the product's time"
        faults.add(header, timeless & np.isin(np.arange(len(table)), waiting), reason)
        faults.raise_if_any()
        if fixed is not None:
            _warn_of_fixed_times(orders, routing.columns, ~np.isnan(fixed.model + per_piece), notes)
        duration = _or(duration, _by_order(routing, fixed))
        duration = _or(duration, _for_pieces(own, routing.by_order(per_piece), duration, notes))
    assert duration is not None
    if np.isnan(duration.model).any():
        _report_empty(own, np.isnan(duration.model))
    return Work(duration, setup and Length(*map(np.nan_to_num, setup)), lag, wait_cost)


def _for_pieces(own: LengthCells, per_piece: Floats, given: Length | None, notes: Notes) -> Length:
    orders, table = own.columns, own.columns.table
    wanted = ~np.isnan(per_piece) & (True if given is None else np.isnan(given.model))
    if wanted.any() and "quantity" not in orders.roles:
        headers = Headers(table, orders.unused(), ORDERS, Contents(table))
        headers.settle({}, {"quantity": ""}, notes)  # raises, with the likeliest headers
    quantity = own.amounts("quantity")
    left = np.maximum(quantity - np.nan_to_num(own.amounts("done")), 0)
    if (finished := wanted & (left == 0)).any():
        limit = f"{orders.roles['done']}<{orders.roles['quantity']}" if "done" in orders.roles else None
        option = Option("where", limit or f"{orders.roles['quantity']}>0")
        finding = f"nothing is left to make in {table.rows_text(finished)}."
        notes.advise("where", finding, f"To leave such orders out, give {option}", (option,), lead=f"{table.name}: ")
    with np.errstate(over="ignore", invalid="ignore"):
        seconds = left * per_piece
        # 7 pieces at 7 an hour take one hour, not a hair more.
        seconds = np.where(np.abs(seconds - np.rint(seconds)) <= 1e-12 * seconds, np.rint(seconds), seconds)
    if "quantity" in orders.roles:
        own.faults.add(orders.roles["quantity"], wanted & (seconds > LARGEST), "makes the duration too large")
    return Length(seconds / SECONDS[own.units.model], seconds / SECONDS[own.units.plain])


def _report_empty(own: LengthCells, empty: Bools) -> None:
    roles = own.columns.roles
    if "quantity" not in roles and "duration" in roles:
        own.faults.add(roles["duration"], empty, "is empty. Give the order's duration")
    elif "quantity" in roles:
        no_quantity = empty & np.isnan(own.amounts("quantity"))
        own.faults.add(roles["quantity"], no_quantity, "is empty. Give the order's quantity, or its duration")
        header = next(roles[role] for role in ("unit_time", "rate", "duration", "product") if role in roles)
        own.faults.add(header, empty & ~no_quantity, "is empty. Give the time for a piece, or the order's duration")
    else:
        own.faults.add(roles["product"], empty, "has no time. Give the order's duration")


def _or(first: Length | None, second: Length | None) -> Length | None:
    if first is None or second is None:
        return first or second
    return Length(*(np.where(np.isnan(own), other, own) for own, other in zip(first, second, strict=True)))


def _by_order(routing: Routing, length: Length | None) -> Length | None:
    return length and Length(*map(routing.by_order, length))


def _warn_of_fixed_times(orders: OrderColumns, routings: OrderColumns, both: Bools, notes: Notes) -> None:
    header, table = routings.roles["duration"], routings.table
    if both.any():
        options = (Option("column", header, ROUTINGS_PREFIX + "setup_time"),)
        notes.advise(
            "routings.duration",
            f"{table.name} has both {quoted(header)} and a time per piece in {table.rows_text(both)}, and the first is "
            "taken as the whole order's.",
            f"If it comes on top of the pieces' time, give {options[0]}",
            options,
        )
    elif "quantity" in orders.roles and key_of(header) != "duration" and not routings.chosen.get("duration"):
        option = Option("column", header, ROUTINGS_PREFIX + "unit_time")
        finding = f"{quoted(header)} is taken as the time of a whole order."
        advice = f"If it is that of one piece, give {option}"
        notes.advise("routings.unit_time", finding, advice, (option,), lead=f"{table.name}: ")


def _describe(cells: LengthCells, prefix: str, dated: bool, has_calendar: bool, notes: Notes) -> None:
    columns, units = cells.columns, cells.units
    headers = {role: columns.roles[role] for role in (*LENGTHS, "lag") if role in columns.roles}
    named = {role: unit for role in headers if (unit := columns.unit_of(role))}
    spelled = {role: cells.numbers.carries_units(header) for role, header in headers.items()}
    if (ratio := ratio_in(headers.get("duration", ""))) and ratio.role == "unit_time":
        text = f"{quoted(headers['duration'])} is taken as the time of the whole order."
        notes.warn(f"{text} If it is per piece, the table needs a quantity, and this column is its unit_time.")
    if has_calendar and any(_in_days(cells, role, spelled[role]) for role in headers if role != "lag"):
        notes.warn(_LONG_DAYS)
    others = set(named.values()) - {units.plain}
    if not units.stated and (others or any(each.any() for each in spelled.values())):
        notes.warn(HOURS_GUESSED)
    if dated and not prefix:
        per = units.rates.removesuffix("s")
        notes.add(f"Plain durations are in {cells.unit('duration')}, and cost rates are per {per}.")
    for role, header in headers.items():
        if role in named or spelled[role].any() or not columns.table.cells[header].count():
            continue
        if _warn_of_unit_column(cells, role, prefix, dated, notes) or not dated or units.asked:
            continue
        # Odoo counts this field in minutes, and its exports do not say so.
        in_odoo = key_of(header.rpartition("/")[2]) in ("expectedduration", "durationexpected")
        if others or in_odoo or role in ("unit_time", "rate"):
            option = Option("column-unit", min(others, default="minutes"), prefix + role)
            taken = f"pieces per {units.plain.removesuffix('s')}" if role == "rate" else units.plain
            finding = f"{quoted(header)} names no unit, and is taken as {taken}."
            advice = f"For another, give one such as {option}"
            notes.advise("column_unit", finding, advice, (option,), lead=f"{columns.table.name}: ")


def _warn_of_unit_column(cells: LengthCells, role: str, prefix: str, dated: bool, notes: Notes) -> bool:
    """Whether an unused column gives this one's units. Beside plain dues, one unit for all may well be theirs too."""
    columns, plain = cells.columns, cells.units.plain
    if role not in SPELLED or columns.is_plan:
        return False
    header, lengths = columns.roles[role], [columns.roles[each] for each in SPELLED if each in columns.roles]
    other, found = units_beside(columns.table, header, columns.unused(), lengths)
    if len(found) > 1 or (found - {plain} and (dated or cells.units.stated)):
        option = Option("column-unit", other, prefix + role)
        finding = f"{quoted(header)} is taken as {plain}, whatever {quoted(other)} says."
        advice = f"To follow that, give {option}"
        notes.advise("column_unit", finding, advice, (option,), lead=f"{columns.table.name}: ")
    return bool(found)


def _warn_of_other_measures(orders: OrderColumns, times: OrderColumns, notes: Notes) -> None:
    """As in `Quantity (kg)` beside `Rate (t/h)`."""

    def measures(header: str) -> set[str]:
        return {_MEASURES[word] for word in words_of(header) if word in _MEASURES}

    quantity = orders.roles.get("quantity", "")
    for header in (times.roles[role] for role in ("unit_time", "rate") if role in times.roles):
        if measures(quantity) and measures(header) and measures(quantity).isdisjoint(measures(header)):
            notes.warn(f"{quoted(quantity)} and {quoted(header)} are taken to count in the same unit. Convert one.")


def _in_days(cells: LengthCells, role: str, spelled: Bools) -> bool:
    if SECONDS[cells.unit(role)] >= SECONDS["days"] and not spelled.all():
        return True
    if not spelled.any() or cells.columns.table.cells[cells.columns.roles[role]].dtype.is_temporal():
        return False
    texts = cells.columns.table.text(cells.columns.roles[role]).filter(spelled)
    return bool(texts.str.contains(r"(?i)[1-9][0-9.,]* ?(d|w|sem|tag|jour|gior)").any())
