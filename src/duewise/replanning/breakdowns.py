"""A breakdown: a stop that holds one machine for a while."""

from contextlib import suppress
from itertools import count

import numpy as np
import polars as pl

from duewise.files.headers.vocabulary import SETTINGS
from duewise.files.notes import quoted
from duewise.files.writing.plan_table import free_name
from duewise.model.errors import InputError, PlanningError
from duewise.model.problem import instance_of
from duewise.replanning.draft import Draft
from duewise.replanning.edits import times_before, with_durations
from duewise.replanning.retiming import retimed
from duewise.replanning.times import Times


def add_breakdown(draft: Draft, machine: str, since: str, until: str) -> Draft:
    """Work that is running then goes on after the repair, and so takes longer. Other work goes before or after."""
    steps, times, whole = draft.steps, Times(draft.plan.problem), instance_of(draft.plan.problem)
    if machine not in (steps.machines if whole.modes is None else whole.modes.names):
        raise InputError(f"The plan has no machine {quoted(machine)}.")
    begins, ends = max(times.moment("The start", since), whole.start), times.moment("The end", until)
    lane = steps.lane(machine)
    part = steps.instance.part(machine or None, lane)
    first, last = part.worked(np.array([begins, ends])).tolist()
    if last <= first:
        raise InputError("The breakdown takes no working time from now on. Give it a later end.")
    if len(running := lane[steps.begun[lane] & (steps.end[lane] > begins)]):
        lengths = {int(running[0]): steps.instance.duration[running[0]] + last - first}
        return retimed(draft, draft.rules.read(with_durations(draft, draft.table, lengths)))
    if part.calendar is not None:
        begins = float(part.calendar.start_at(np.array(first), 0.0))
    if first <= whole.start and whole.setups is not None:
        # There is no time for a setup before it, and only what began before the plan's start needs none.
        earlier = whole.start - (whole.wording.minute() or 1e-6) / 60
        with suppress(PlanningError):
            return _with_stop(draft, machine, earlier, last - float(part.worked(np.array(earlier))))
    return _with_stop(draft, machine, begins, last - first)


def kind_of_stop(name: str) -> str:
    """Only its name tells a breakdown from a stop that the table came with, such as a service."""
    return "breakdown" if name.lower().startswith("breakdown") else "stop"


def _with_rule(table: pl.DataFrame, column: str) -> pl.DataFrame:
    """A plan's table in which this column is read. One of that name that was only carried along makes way."""
    listed = table["plan_columns"][0].split() if "plan_columns" in table else []
    if column in listed:
        return table
    table = table.rename({column: free_name(column, table.columns)}, strict=False)
    return table.with_columns(plan_columns=pl.lit(" ".join([*listed, column])))


def _with_stop(draft: Draft, machine: str, start: float, length: float) -> Draft:
    steps, times, table = draft.steps, Times(draft.plan.problem), draft.table
    taken = set(steps.orders)
    name = next(name for number in count(1) if (name := f"Breakdown {number}") not in taken)
    cells = {"id": name, "fixed_start": times.cell(start), "duration": f"{times.in_table_unit(length):.15g}"}
    if machine:
        cells["machine"] = machine
    if steps.instance.min_run is not None:  # a machine breaks down when it will, even just before lunch
        cells["min_run"] = "0"
        table = _with_rule(table, "min_run")
    if steps.instance.setups is not None and len(lane := steps.lane(machine)):
        # The machine stays set up for what it last made.
        last = lane[max(int(np.searchsorted(steps.end[lane], start, side="right")) - 1, 0)]
        cells["family"] = steps.orders[last] if steps.instance.family is None else steps.instance.family.texts()[last]
    table = pl.concat(
        [table, table.head(1).select(name for name in ("id", *SETTINGS) if name in table)], how="diagonal"
    )
    for column, cell in cells.items():
        table = draft.with_cells(table, column, [len(steps)], [cell])
    return retimed(draft, draft.rules.read(table), *({name: time} for time in times_before(draft, machine, start)))
