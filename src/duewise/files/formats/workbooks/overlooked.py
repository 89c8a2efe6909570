"""What the workbook reader does not tell of a sheet."""

from typing import NamedTuple

Place = tuple[int, int]  # a row and a column, from 0


class Overlooked(NamedTuple):
    cells: dict[Place, str]  # errors, and formulas with no stored value
    merged: list[tuple[Place, Place]]  # the first and last cell of each range
