"""A small orders table to fill in."""

import os
from datetime import date, timedelta

import polars as pl

from duewise.files.writing.output import PathLike, atomic
from duewise.files.writing.write import suffix_of, write_table
from duewise.model.errors import InputError

_GUIDE = {
    "id": "The order's name. Each order has its own.",
    "duration": "How long the machine works on it: hours, or with a unit, as in 90 min or 1:30.",
    "due": "On time until then. A date with no time of day means that the whole day is on time.",
    "early_cost": "What each hour of finishing early costs.",
    "late_cost": "What each hour of finishing late costs.",
    "release": "Optional: the order cannot start before then.",
    "deadline": "Optional: the order must end by then, whatever it costs.",
    "customer": "An example of a column of your own. Such columns are copied to the plan.",
}


def write_template(path: PathLike) -> None:
    """Made-up orders, due in the coming days so that the file runs as it is."""
    suffix = suffix_of(path, (".xlsx", ".csv", ".tsv"))
    if os.path.lexists(os.path.expanduser(path)):
        raise InputError(f"{path} exists already. Remove it, or choose another name.")
    day = [date.today() + timedelta(ahead) for ahead in range(8)]
    rows = [
        ("A-101", 16, day[3], 1, 5, None, None, "Example Bakery"),
        ("A-102", 12, day[3], 8, 5, None, day[5], "Example Garage"),
        ("A-103", 1.5, day[4], 2, 7, day[2], None, "Example Bakery"),
        ("A-104", 6, day[7], 1, 1, None, None, "Example School"),
    ]
    table = pl.DataFrame(rows, list(_GUIDE), orient="row")
    with atomic(path) as temporary:
        if suffix == ".xlsx":
            from duewise.files.writing.xlsx import Sheet, sheet_of, write_workbook

            guide = Sheet({"column": list(_GUIDE), "meaning": list(_GUIDE.values())})
            write_workbook(temporary, {"orders": sheet_of(table), "guide": guide})
        else:
            write_table(table, temporary, suffix)
