"""Writes a plan in the format that its file name asks for."""

import errno
from collections.abc import Mapping
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from duewise.files.formats.formula_guard import guarded
from duewise.files.formats.table import as_text
from duewise.files.orders.source import source_of
from duewise.files.writing.date_columns import with_iso_text
from duewise.files.writing.output import PathLike, atomic
from duewise.files.writing.plan_json import plan_json, plan_summary
from duewise.files.writing.plan_table import OrderExtra, plan_table
from duewise.model.errors import InputError
from duewise.model.schedule import Schedule

if TYPE_CHECKING:
    from duewise.files.writing.xlsx import Sheet

SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet", ".json")


def write_plan(
    schedule: Schedule,
    path: PathLike,
    *,
    extra: Mapping[str, Any] | None = None,
    order_extra: OrderExtra = None,
    sheets: "Mapping[str, Sheet] | None" = None,
) -> None:
    """`extra` adds to the summary, where there is one, `order_extra` adds columns, and `sheets` adds to a workbook."""
    suffix = suffix_of(path, SUFFIXES)
    with atomic(path) as temporary:
        if suffix == ".json":
            temporary.write_text(plan_json(schedule, extra=extra, order_extra=order_extra) + "\n", encoding="utf-8")
        elif suffix == ".xlsx":
            _write_xlsx(schedule, temporary, extra or {}, order_extra, sheets or {})
        else:
            write_table(plan_table(schedule, order_extra), temporary, suffix, source_of(schedule.problem).zone)


def suffix_of(path: PathLike, allowed: tuple[str, ...]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in allowed:
        raise InputError(f"Cannot write {path}: end its name with one of {', '.join(allowed)}.")
    return suffix


def write_table(table: pl.DataFrame, path: Path, suffix: str, zone: tzinfo | None = None) -> None:
    """Write CSV, TSV or Parquet."""
    try:
        if suffix == ".parquet":
            table.write_parquet(path)
        else:
            flat = table.with_columns(
                as_text(column) for column in table if column.dtype.is_nested() or column.dtype == pl.Duration
            )
            with_iso_text(guarded(flat), zone).write_csv(path, separator="\t" if suffix == ".tsv" else ",")
    except pl.exceptions.ComputeError as error:  # how Polars reports some failures of the disk
        raise OSError(errno.EIO, str(error).splitlines()[0].rpartition(": ")[2]) from None


def _write_xlsx(
    schedule: Schedule, path: Path, extra: Mapping[str, Any], order_extra: OrderExtra, more: "Mapping[str, Sheet]"
) -> None:
    from duewise.files.writing.xlsx import Sheet, sheet_of, write_workbook

    source, table = source_of(schedule.problem), plan_table(schedule, order_extra)
    late = (table["tardiness"] > 0).fill_null(False).to_numpy()
    summary = plan_summary(schedule, extra)
    del summary["format"]
    lines = [
        (key.replace("_", " "), item.get("message", item) if isinstance(item, dict) else item)
        for key, value in summary.items()
        for item in (value if isinstance(value, list) else [value])
        if item is not None
    ]
    sheets = {
        "Plan": sheet_of(table, source.zone, late),
        "Summary": Sheet({"item": [key for key, _ in lines], "value": [item for _, item in lines]}),
        **more,
    }
    if source.setups_sheet is not None:
        sheets["setups"] = sheet_of(source.setups_sheet)
    write_workbook(path, sheets)
