"""Turns the `choices` of a written plan back into rows: one for each machine. `writing/choices.py` has their form."""

import json
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from duewise.files.cells.faults import Faults
from duewise.files.cells.names import loose
from duewise.files.formats.table import cell_text, distinct
from duewise.files.notes import Notes, quoted
from duewise.files.orders.columns import OrderColumns
from duewise.files.orders.units import Units
from duewise.files.orders.work import Length
from duewise.model.arrays import LARGEST, Bools, Floats
from duewise.model.plant.machines import Machines
from duewise.model.wording import listing
from duewise.shop.units import SECONDS

_Choices = dict[str, dict[str, Any]]  # by machine, the cells that differ there
_FORM = 'is not a list of machines, such as M1|M2, or of their durations, such as {"M1": 4, "M2": 2.5}'


class WrittenChoices(NamedTuple):
    """By row, once each choice has its own."""

    timed: Bools  # the row is one of a cell's choices
    duration: Floats  # as the choices list it; NaN where they list none
    base: Floats  # what they list first, which the duration cell held when the plan was written
    machines: list[str | None]  # the plan's machine, on the row that was taken
    planned: Bools  # that machine is this row's

    def applied(self, cells: Length, units: Units) -> Length:
        """A duration cell that has been edited, say to the work that is left, scales all the choices."""
        as_written = (cells.plain == self.base) | (self.base == 0)
        with np.errstate(invalid="ignore", divide="ignore"):
            plain = np.where(as_written, self.duration, cells.plain * (self.duration / self.base))
        same = np.isnan(self.duration) | (self.duration == self.base)
        model = plain if units.plain == units.model else plain * SECONDS[units.plain] / SECONDS[units.model]
        return Length(np.where(same, cells.model, model), np.where(same, cells.plain, plain))


class _Row(NamedTuple):
    origin: int
    machine: str | None
    cells: dict[str, Any]
    base: float
    is_first: bool


def unfolded(orders: OrderColumns, listed: Machines | None, notes: Notes) -> tuple[OrderColumns, WrittenChoices | None]:
    """Choices that `listed` no longer has are left out, which is how a broken machine loses its work."""
    if (header := orders.plan_column("choices")) is None or "machine" not in orders.roles:
        return orders, None
    table, roles = orders.table, orders.roles
    parsed = _parsed(orders, header)
    on_offer = set(map(loose, listed.speed)) if listed is not None and listed.complete else None
    given = table.text(roles["machine"]).to_list()
    free = table.empty(roles["fixed_start"]) if "fixed_start" in roles else np.ones(len(table), bool)
    rows: list[_Row] = []
    gone: dict[str, None] = {}
    for at, (choices, machine) in enumerate(zip(parsed, given, strict=True)):
        if not choices:
            rows.append(_Row(at, machine, {}, np.nan, True))
            continue
        own = next((name for name in choices if machine and loose(name) == loose(machine)), None)
        names = sorted(choices, key=lambda name: name != own)
        if on_offer is not None:
            kept = [name for name in names if loose(name) in on_offer or (name == own and not free[at])] or names[:1]
            gone |= dict.fromkeys(name for name in names if name not in kept)
            names = kept
        given[at], base = own or machine, next(iter(choices.values())).get("duration", np.nan)
        rows += [_Row(at, name, choices[name], base, name == names[0]) for name in names]
    if gone:
        notes.add(f"{table.name}: {listing(list(map(quoted, gone)))} is not among the machines, so it gets no work.")
    strays = [
        bool(choices and machine and machine not in choices) for choices, machine in zip(parsed, given, strict=True)
    ]
    if any(strays):
        notes.warn(
            f"{table.name}: the machine in {table.rows_text(np.array(strays))} is not among that row's choices, so it "
            f"is not taken. Add it under {quoted(header)}, or empty that cell."
        )
    timed = np.array([bool(parsed[row.origin]) for row in rows], bool)
    written = WrittenChoices(
        timed,
        np.array([row.cells.get("duration", np.nan) for row in rows], float),
        np.array([row.base for row in rows], float),
        [given[row.origin] if row.is_first and is_timed else None for row, is_timed in zip(rows, timed, strict=True)],
        timed & np.array([row.machine == given[row.origin] for row in rows], bool),
    )
    return _with_rows(orders, rows), written


def _with_rows(orders: OrderColumns, rows: list[_Row]) -> OrderColumns:
    table, roles = orders.table.take(np.array([row.origin for row in rows], np.int64)), orders.roles
    for role in {role for row in rows for role in row.cells} - {"duration"}:
        texts = zip(rows, table.text(roles[role]), strict=True)
        cells = [row.cells.get(role, text) for row, text in texts]
        table = table.with_text(roles[role], [None if cell is None else cell_text(cell) for cell in cells])
    table = table.with_text(roles["machine"], [row.machine for row in rows])
    only_taken = [*orders.starts, *[roles[role] for role in ("fixed_start",) if role in roles]]
    return replace(
        orders, table=table.emptied(only_taken, ~np.array([row.is_first for row in rows], bool)), has_choices=True
    )


def _parsed(orders: OrderColumns, header: str) -> list[_Choices]:
    cells, codes = distinct(orders.table.text(header))
    parsed = [*(_choices_in(cell, set(orders.roles) - {"id", "machine", "operation"}) for cell in cells), {}]
    faults = Faults(orders.table)
    faults.add(header, np.array([each is None for each in parsed])[codes], _FORM)
    faults.raise_if_any()
    return [parsed[code] or {} for code in codes.tolist()]


def _choices_in(cell: str, roles: set[str]) -> _Choices | None:
    if not cell.startswith("{"):
        return {name: {} for name in map(str.strip, cell.split("|")) if name}
    try:
        choices = {name: own if isinstance(own, dict) else {"duration": own} for name, own in json.loads(cell).items()}
    except (ValueError, RecursionError):
        return None
    durations = [own.get("duration") for own in choices.values()]
    timed = all(type(each) in (int, float) and 0 <= each <= LARGEST for each in durations)  # type: ignore[operator]
    return choices if timed and all(own.keys() <= roles for own in choices.values()) else None
