"""Reads the orders' durations."""

import re

import numpy as np

from duewise.files.cells.faults import Faults
from duewise.files.cells.numbers import NumberCells
from duewise.files.headers.matching import folded, unit_in
from duewise.files.notes import Notes, quoted
from duewise.files.orders.columns import OrderColumns
from duewise.files.orders.units import HOURS_GUESSED, Units
from duewise.model.arrays import Floats
from duewise.shop.units import SECONDS

_PER_PIECE = re.compile(r"(/ ?|\b(per|por) )(un|und|unid|unit|unidad|unidade|pc|pcs|piece|peca|pieza|item|part)\b")


def read_durations(
    orders: OrderColumns,
    numbers: NumberCells,
    units: Units,
    dated: bool,
    has_calendar: bool,
    faults: Faults,
    notes: Notes,
) -> tuple[Floats, Floats]:
    """The durations in the model's unit, and in that of plain numbers."""
    header = orders.roles["duration"]
    written_in = unit_in(header) or units.plain
    duration = numbers.lengths(header, written_in, units.model)
    faults.add(header, np.isnan(duration), "is empty. Give the order's duration")
    if _PER_PIECE.search(folded(header)):
        notes.warn(f"{quoted(header)} is taken as the time of the whole order. If it is per piece, multiply it first.")
    if has_calendar and SECONDS[written_in] >= SECONDS["days"]:
        notes.warn("A day of duration is 24 hours of work, however long the shifts are. For working days, give hours.")
    if dated:
        notes.add(f"Plain durations are in {written_in}, and cost rates are per {units.rates.removesuffix('s')}.")
    elif not units.stated and numbers.carries_units(header).any():
        notes.warn(HOURS_GUESSED)
    return duration, duration if units.plain == units.model else numbers.lengths(header, written_in, units.plain)
