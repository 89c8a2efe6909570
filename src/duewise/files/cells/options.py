"""Numbers given as options, which may be text as typed on the command line."""

import math
from datetime import timedelta
from typing import Any

from duewise.files.cells.number_text import Readings, length_readings, readings
from duewise.files.notes import quoted
from duewise.model.arrays import number
from duewise.model.errors import InputError
from duewise.shop.units import SECONDS


def option_number(option: str, given: Any) -> float:
    return number(option, _one(option, given, readings(given), "a number") if isinstance(given, str) else given)


def option_length(option: str, given: Any, unit: str, into: str) -> float:
    """A length of time in the unit `into`. A plain number is in `unit`."""
    if isinstance(given, timedelta):
        return given.total_seconds() / SECONDS[into]
    if isinstance(given, str) and all(map(math.isnan, readings(given))):
        return _one(option, given, length_readings(given), "a length of time, such as 0.25 or 15min") / SECONDS[into]
    return option_number(option, given) * SECONDS[unit] / SECONDS[into]


def _one(option: str, given: str, values: Readings, wanted: str) -> float:
    point, comma = values
    if point > comma:
        raise InputError(f"{option} is {quoted(given)}, which can be read two ways. Write it with no comma.")
    if math.isnan(point) and math.isnan(comma):
        raise InputError(f"{option} is {quoted(given)}; it must be {wanted}.")
    return comma if math.isnan(point) else point
