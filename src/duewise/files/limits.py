"""The sizes past which an input is refused, so that no file can take all the memory."""

from duewise.model.errors import InputError

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 250_000_000  # of a workbook
MAX_ROWS = 5_000_000
MAX_COLUMNS = 500
MAX_CELLS = 50_000_000
MAX_SHEET_CELLS = 10_000_000  # empty ones too: the workbook reader holds the whole rectangle
MAX_CELL_LENGTH = 32_767  # as in Excel


def require_within(name: str, found: int, limit: int, what: str) -> None:
    if found > limit:
        raise InputError(f"{name} has more than {limit:,} {what}, which is the limit. Trim it or split it.")


def require_shape(name: str, rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    require_within(name, rows, MAX_ROWS, "rows")
    require_within(name, columns, MAX_COLUMNS, "columns")
    require_within(name, rows * columns, most_cells, "cells, counting the empty ones")
