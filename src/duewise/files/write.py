"""Writes a plan in the format that its file name asks for."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from duewise.files.date_columns import with_iso_text
from duewise.files.output import PathLike, atomic
from duewise.files.plan_json import plan_json
from duewise.files.plan_table import OrderExtra, plan_table
from duewise.files.source import source_of
from duewise.model.errors import InputError
from duewise.model.schedule import Schedule

SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet", ".json")


def write_plan(
    schedule: Schedule, path: PathLike, *, extra: Mapping[str, Any] | None = None, order_extra: OrderExtra = None
) -> None:
    """`extra` adds to the summary, in the formats that have one, and `order_extra` adds columns."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"Cannot write {path}: end its name with one of {', '.join(SUFFIXES)}.")
    clock = source_of(schedule.problem).clock
    with atomic(path) as temporary:
        if suffix == ".json":
            temporary.write_text(plan_json(schedule, extra=extra, order_extra=order_extra) + "\n", encoding="utf-8")
        elif suffix == ".parquet":
            plan_table(schedule, order_extra).write_parquet(temporary)
        else:
            table = with_iso_text(plan_table(schedule, order_extra), clock and clock.zone)
            table.write_csv(temporary, separator="\t" if suffix == ".tsv" else ",")
