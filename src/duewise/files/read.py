"""From a user's table to a problem."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from duewise.files.source import Source
from duewise.model.costs.due_date import DueDate
from duewise.model.problem import Problem


def read(source: Any, *, start: Any = None, idle_cost: Any = 0, **options: Any) -> Problem:
    """Read a plain CSV of orders."""
    table = pl.read_csv(sys.stdin.buffer.read() if source == "-" else source, schema_overrides={"id": pl.String})
    given: dict[str, Any] = {column.name: column.to_list() for column in table}
    cost = DueDate(
        given["due"], given.get("early_cost", 1), given.get("late_cost", 1), late_fee=given.get("late_fee", 0)
    )
    rest = {key: given.get(key) for key in ("release", "deadline", "fixed_start", "machine", "family")}
    problem = Problem(
        duration=given["duration"],
        cost=cost,
        ids=given["id"],
        start=float(start or 0),
        idle_cost=float(idle_cost),
        **rest,
    )
    starts = np.array(given["start"], float) if "start" in given else "The table has no start column."
    origin = Source(
        Path(source).name, (Path(source),), orders=table, rows=np.arange(len(table)) + 2, given_starts=starts
    )
    return problem._with(_wording=origin)
