"""Folds the choices of each piece of work into the one row that a plan has for it.

The cell `choices` lists the machines, the planned one first: `M2|M1` where nothing else differs; `{"M2": 2.5, "M1": 4}`
where the durations do; and `{"M2": 2.5, "M1": {"duration": 4, "setup_time": "1"}}` where other cells do too.
"""

import json
from datetime import tzinfo
from typing import Any

import numpy as np
import polars as pl

from duewise.files.formats.table import as_text
from duewise.files.headers.vocabulary import LINKS, RULES, STANDARD
from duewise.files.writing.date_columns import with_iso_text
from duewise.files.writing.problem_table import number_column
from duewise.model.arrays import Floats
from duewise.model.instance import Instance
from duewise.model.schedule import Assignment

_NEVER_LISTED = ("id", "operation", "machine", "duration", "fixed_start")


def with_choices(
    given: pl.DataFrame, read: list[str], instance: Instance, taken: Assignment, zone: tzinfo | None
) -> tuple[pl.DataFrame, pl.Series]:
    """The table with the machine and duration that each taken row got, and its `choices`. `read` is plan_columns."""
    assert instance.modes is not None
    assert taken.instance.machine is not None
    modes, chosen = instance.modes.unpinned or instance.modes, taken.instance.machine.texts()
    plain = given["duration"].cast(pl.Float64).to_numpy().copy()
    durations = _in_plain_units(modes.duration, instance.duration[modes.row], plain[modes.row])
    roles = [*STANDARD, *(role for role in (*RULES, *LINKS, "priority") if role in read)]
    texts = with_iso_text(given.select(role for role in roles if role in given and role not in _NEVER_LISTED), zone)
    columns = {column.name: as_text(column).to_list() for column in texts} if instance.tasks < len(instance) else {}
    names, rows, first = (
        [modes.names[code] for code in modes.machine.tolist()],
        modes.row.tolist(),
        modes.first.tolist(),
    )
    machines: list[str | None] = [None] * len(given)
    cells = list(machines)
    for task, (row, machine) in enumerate(zip(taken.rows.tolist(), chosen, strict=True)):
        own = sorted(range(first[task], first[task + 1]), key=lambda mode: (rows[mode] != row, names[mode] != machine))
        choices: dict[str, dict[str, Any]] = {}
        for mode in own:
            differing = {role: text[rows[mode]] for role, text in columns.items() if text[rows[mode]] != text[row]}
            choices[names[mode]] = {"duration": durations[mode], **differing}
        # With one machine and no speed there is nothing to say, and the planner may write another machine in.
        if list(choices) != [machine] or durations[own[0]] != plain[row]:
            cells[row] = _cell(choices)
        machines[row], plain[row] = machine, durations[own[0]]
    table = given.with_columns(machine=pl.Series(machines, dtype=pl.String), duration=number_column(plain))
    return table, pl.Series(cells, dtype=pl.String)


def _in_plain_units(at_speed: Floats, model: Floats, plain: Floats) -> list[float]:
    with np.errstate(invalid="ignore", divide="ignore"):
        scaled = np.where(at_speed == model, plain, np.where(plain == model, at_speed, plain * (at_speed / model)))
    return [int(value) if value.is_integer() and value < 2**53 else value for value in scaled.tolist()]


def _cell(choices: dict[str, dict[str, Any]]) -> str:
    planned = next(iter(choices.values()))
    if all(own == planned and "|" not in name and not name.startswith("{") for name, own in choices.items()):
        return "|".join(choices)
    return json.dumps(
        {name: own if len(own) > 1 else own["duration"] for name, own in choices.items()}, ensure_ascii=False
    )
