"""The orders table of a problem that was made in Python."""

import json
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import polars as pl

from duewise.model.arrays import Bools, Floats
from duewise.model.costs.base import Cost
from duewise.model.costs.due_date import DueDateCost
from duewise.model.formula.cost import FormulaCost
from duewise.model.instance import Instance
from duewise.model.names import Groups
from duewise.model.plant.given import task_of_rows

_DEFAULTS = {"early_power": 1, "late_power": 1, "late_fee": 0}


def problem_table(instance: Instance) -> pl.DataFrame:
    ids = list(instance.ids) if instance.steps is None else instance.steps.order.texts()
    columns = {"id": pl.Series(ids, dtype=pl.String), "duration": number_column(instance.duration)}
    columns |= _cost_columns(instance.cost, len(instance))
    for name in ("release", "deadline", "fixed_start"):
        if np.isfinite(getattr(instance, name)).any():
            columns[name] = number_column(getattr(instance, name))
    columns |= rule_columns(instance)
    for name, groups in (("family", instance.family), ("machine", instance.machine)):
        if groups is not None:
            columns[name] = text_column(groups)
    return pl.DataFrame(columns)


def rule_columns(instance: Instance) -> dict[str, pl.Series]:
    """The columns that a plan must list in its plan_columns."""
    lengths = {"setup_time": instance.setup_time, "min_run": instance.min_run}
    columns = {name: number_column(values) for name, values in lengths.items() if values is not None}
    if instance.pause is not None:
        columns["pause"] = yes_or_no(instance.pause)
    if instance.steps is not None:
        columns["operation"] = text_column(instance.steps.operation).replace("", None)
    return columns | _arc_columns(instance)


def after_column(after: Sequence[Sequence[str] | None]) -> pl.Series:
    """Ids joined by |, or as JSON where one of them has that in it."""
    cells = [None if not ids else json.dumps(ids) if "|" in "".join(ids) else "|".join(ids) for ids in after]
    return pl.Series(cells, dtype=pl.String)


def _arc_columns(instance: Instance) -> dict[str, pl.Series]:
    if (arcs := instance.precedence) is None:
        return {}
    task = np.arange(len(instance)) if instance.modes is None else task_of_rows(instance.modes, len(instance))
    ids = list(instance.ids) if instance.steps is None else instance.steps.order.texts()
    owner, waits_for = dict(zip(task.tolist(), ids, strict=True)), defaultdict(list)
    for before, after in zip(arcs.before.tolist(), arcs.after.tolist(), strict=True):
        if owner[before] != owner[after]:
            waits_for[after].append(owner[before])
    columns = {"after": after_column([waits_for.get(own) for own in task.tolist()])} if waits_for else {}
    for name, values in (("lag", arcs.lag), ("wait_cost", arcs.wait_cost)):
        if values.any():
            by_task = np.full(instance.tasks, np.nan)
            by_task[arcs.before] = values
            columns[name] = number_column(by_task[task])
    return columns


def yes_or_no(values: Bools) -> pl.Series:
    return pl.Series(["no", "yes"]).gather(values.astype(np.int64))


def number_column(values: Floats) -> pl.Series:
    """Whole numbers as integers, as they were most likely typed, and nulls for what is not set."""
    column = pl.Series(values)
    present = np.isfinite(values)
    if not present.all():
        column, values = column.set(pl.Series(~present), None), values[present]
    whole = np.array_equal(values, np.rint(values)) and np.abs(values).max(initial=0) < 2**53
    return column.cast(pl.Int64) if whole else column


def _cost_columns(cost: Cost, size: int) -> dict[str, pl.Series]:
    due_from, due = cost.window(size)
    amounts = {} if np.isnan(due).all() and size else {"due": due}
    if (due_from < due).any():
        amounts["due_from"] = due_from
    if isinstance(cost, DueDateCost):
        amounts |= {"early_cost": cost.early, "late_cost": cost.late}
        amounts |= {
            name: getattr(cost, name) for name, usual in _DEFAULTS.items() if (getattr(cost, name) != usual).any()
        }
    columns = {name: number_column(values) for name, values in amounts.items()}
    if isinstance(cost, FormulaCost):
        columns["cost_formula"] = text_column(cost.texts)
    return columns


def text_column(groups: Groups) -> pl.Series:
    return pl.Series(list(groups.names), dtype=pl.String).gather(groups.codes)
