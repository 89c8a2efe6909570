"""Lays a calendar out over all the time that a problem's plans can reach."""

from collections import defaultdict
from dataclasses import replace
from datetime import date

import numpy as np

from duewise.files.calendars.calendar_file import Calendar
from duewise.files.cells.faults import Faults
from duewise.files.cells.names import known_machines
from duewise.files.notes import Notes
from duewise.files.orders.columns import OrderColumns
from duewise.files.orders.times import FAR_YEARS, Times
from duewise.files.plant.machine_cells import RowMachines
from duewise.model.arrays import Floats
from duewise.model.breaks import Breaks
from duewise.model.errors import InputError
from duewise.model.setups import ANY
from duewise.model.working_time import WorkingTime
from duewise.shop.clock import Clock, Closure
from duewise.shop.shifts import WorkingHours

_SERIAL_YEARS = 2  # of round-the-clock work; a larger shop is not expected to do one thing at a time


def calendar_periods(
    calendar: Calendar,
    orders: OrderColumns,
    times: Times,
    work: Floats,
    machines: RowMachines | None,
    faults: Faults,
    notes: Notes,
    rules: Breaks | None = None,
    step_waits: float | None = None,
) -> Floats | dict[str, Floats]:
    """`work` bounds each order's duration and setup. The holidays that close the shop are added to `times.clock`.

    `rules` holds the orders' rules on breaks, which make them wait and so need a longer calendar. So do steps:
    `step_waits` is the sum of their lags, or None if no row waits for another.
    """
    if (clock := times.clock) is None:
        raise InputError(f"A calendar needs dates, but the times in {orders.table.name} are plain numbers.")
    first, last = _reach(orders, times, clock.year, faults, notes)
    plant = None if machines is None else machines.machines
    own = known_machines([name for name in calendar.hours if name != ANY], plant, calendar.name, notes)
    named = {} if plant is None else plant.spread("calendar", {own[name]: calendar.hours[name] for name in own})
    if ANY not in calendar.hours:
        lacking = ["the orders"] if plant is None else [repr(name) for name in plant.speed if name not in named]
        if lacking:
            raise InputError(f"{calendar.name} has no hours for {lacking[0]}. Add a [week] section for all machines.")
    if step_waits is not None:  # each step may also have to wait a day for its machine to open
        last += min(step_waits + len(work) * clock.year / 365, _SERIAL_YEARS * clock.year + step_waits / len(work))

    def busiest(lengths: Floats) -> float:
        if machines is None:
            return float(lengths.sum())
        most = float(np.bincount(machines.cells.codes, lengths).max(initial=0))
        if machines.is_plain and step_waits is None:
            return most
        serial = min(float(lengths.sum()), max(_SERIAL_YEARS * clock.year, 2 * most))
        return serial / min(machines.machines.speed.values(), default=1.0)

    def lay_out(hours: WorkingHours) -> Floats:
        periods = hours.periods(clock, first, last, busiest(work))
        if rules is None or len(periods) < 2:
            return periods
        return hours.periods(clock, first, last, busiest(work + _forced_waits(rules, periods, clock)))

    laid_out = {hours: lay_out(hours) for name, hours in calendar.hours.items() if name == ANY or name in own}
    periods = {name: laid_out[hours] for name, hours in (named | {ANY: calendar.hours.get(ANY)}).items() if hours}
    by_machine = {name: named.get(name) or calendar.hours[ANY] for name in (plant.speed if own and plant else [ANY])}
    reach = max(float(each.max(initial=0)) for each in periods.values())
    times.clock = replace(clock, closures=_closures(by_machine, clock, reach))
    return periods if own else periods[ANY]


def _forced_waits(rules: Breaks, periods: Floats, clock: Clock) -> Floats:
    """How long each order may have to wait for a place that its rule allows. The hours repeat every week."""
    from duewise.model.allowed_ends import longest_waits  # only now, since it loads the compiler

    calendar = WorkingTime.of(periods, periods[0, 0])
    worked, weeks = calendar.marks - calendar.marks[0], 52 * (calendar.closes[-1] - calendar.opens[0]) / clock.year
    waits = longest_waits(rules._replace(at=worked[1:], slack=1e-14 * worked[-1]))
    return np.where(waits < worked[-1] / 2, np.minimum(waits, 1.5 * worked[-1] / weeks), 0.0)  # else it fits nowhere


def _closures(by_machine: dict[str, WorkingHours], clock: Clock, last: float) -> tuple[Closure, ...]:
    """One for each holiday, which names its machines unless it closes all."""
    found = {hours: hours.closures(clock, last) for hours in set(by_machine.values())}
    same: dict[tuple[date, str], dict[str, float]] = defaultdict(dict)
    for machine, hours in by_machine.items():
        for closure in found[hours]:
            same[closure.day, closure.name][machine] = closure.begins
    return tuple(
        Closure(*holiday, min(begins.values()), tuple(begins) if len(begins) < len(by_machine) else ())
        for holiday, begins in sorted(same.items())
    )


def _reach(orders: OrderColumns, times: Times, year: float, faults: Faults, notes: Notes) -> tuple[float, float]:
    """From the earliest date to well past the latest."""
    far = FAR_YEARS * year
    for role, values in times.values.items():
        header = orders.roles[role]
        if role in ("release", "fixed_start"):
            beyond = (values if role == "release" else np.abs(values)) > far
            faults.add(header, beyond, f"is more than {FAR_YEARS} years from the plan's start, where the calendar ends")
        elif role != "deadline" and (values > far).any():
            notes.warn(
                f"{orders.table.name}: the {role} in {orders.table.rows_text(values > far)} lies beyond the calendar, "
                "which ends after the other orders. With an early_cost of 0, such an order can be made at any time."
            )
    faults.raise_if_any()
    # An order that is never due sits at the calendar's end, which must stay put when that plan is read back.
    never_due = (times.values.get("due", np.zeros(0)) > far).any()
    starts = [] if never_due or isinstance(times.given_starts, str) else [times.given_starts]
    dates = np.concatenate([np.zeros(1), *times.values.values(), *starts])
    near = dates[np.abs(dates) <= far]
    # A formula may be lowest at a time that no date in the table shows.
    return float(near.min()), float(near.max()) + year * (2 if "cost_formula" in orders.roles else 1 / 12)
