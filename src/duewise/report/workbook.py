"""The workbook's sheets for people: the load, and a list of work for each machine. They are never read back."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from duewise.files.headers.matching import claims
from duewise.files.headers.vocabulary import ORDERS
from duewise.files.writing.date_columns import datetimes
from duewise.files.writing.xlsx import Sheet, sheet_of
from duewise.model.arrays import Floats, Ints
from duewise.report.columns import columns
from duewise.report.floor import Floor
from duewise.report.load import Load
from duewise.report.result import Result
from duewise.report.words import Words

MOST_MACHINES, MOST_ROWS = 100, 50_000  # for the lists
_MADE = ("product", "quantity", "done")
_LONGEST_NAME = 31  # of a sheet


def counts(result: Result) -> dict[str, Any]:
    """For the summary sheet."""
    floor = result.floor
    # Without steps, the rows that list an order's machines share a task.
    order = floor.task if floor.instance.steps is None else floor.order.codes
    stops = len(np.unique(order[floor.is_stop]))
    found: dict[str, Any] = {
        "orders": int(np.count_nonzero(np.bincount(order))) - stops,
        "late orders": int(np.count_nonzero(floor.tardiness)),
        "early orders": int(np.count_nonzero(floor.earliness)),
        "steps": floor.instance.steps and floor.instance.tasks - stops,
        "stops": stops or None,
        "bottleneck": result.load and result.load.bottleneck,
    }
    if not _has_room(floor):
        found["lists"] = f"left out: they are for up to {MOST_MACHINES} machines and {MOST_ROWS:,} rows"
    return found


def sheets(result: Result) -> Iterator[tuple[str, Sheet]]:
    """None for a single machine, whose list is the plan itself."""
    if result.load is None:
        return
    yield "Load", _load_sheet(result.load)
    if _has_room(result.floor):
        floor, taken = result.floor, set[str]()
        table, first = _lists(floor), 0
        late = np.array(floor.standing) == "late"
        for name, _, rows, _ in floor.lanes:
            own = table.slice(first, len(rows))
            own = own.select(column for column in own if column.null_count() < len(own) or column.name == "Order")
            yield _sheet_name(str(name), taken), sheet_of(own, Words(floor.plan.problem).source.zone, late[rows])
            first += len(rows)


def _has_room(floor: Floor) -> bool:
    return len(floor.lanes) < 2 or (len(floor.lanes) <= MOST_MACHINES and len(floor.plan.sequence) <= MOST_ROWS)


def _load_sheet(load: Load) -> Sheet:
    is_bottleneck = np.array([machine.name == load.bottleneck for machine in load.machines])
    by_period = zip(*(machine.shares for machine in load.machines), strict=True)
    cells: dict[str, list[Any]] = {
        f"Load {load.heading}": [machine.name for machine in load.machines],
        "Note": ["bottleneck" if is_it else None for is_it in is_bottleneck],
        "In all": [machine.share for machine in load.machines],
        **{label: list(shares) for label, shares in zip(load.labels, by_period, strict=True)},
    }
    return Sheet(cells, is_bottleneck, "0%")


def _lists(floor: Floor) -> pl.DataFrame:
    """The lists of all machines, one after another."""
    plan, words = floor.plan, Words(floor.plan.problem)
    rows, given, links = np.concatenate([lane.rows for lane in floor.lanes]), words.source.orders, floor.links
    spelled = {column.name: [cell or None for cell in column.cells] for column in columns(floor, rows)}

    def moments(times: Floats) -> pl.Series:
        if words.clock is None:
            return pl.Series(times[rows]).fill_nan(None)
        return datetimes(words.clock.stamps(times[rows]), ~np.isnan(times[rows]), words.clock.zone)

    def linked(own: Ints, others: Ints) -> list[str | None]:
        names: dict[int, list[str]] = {}
        for row, other in zip(own.tolist(), others.tolist(), strict=True):
            order = "" if floor.order.codes[row] == floor.order.codes[other] else f"{plan.problem.ids[other]} on "
            names.setdefault(row, []).append(f"{order}{floor.lanes[floor.lane[other]].name}")
        return [", ".join(names.get(row, ())) or None for row in rows.tolist()]

    cells: dict[str, Any] = {"Order": [plan.problem.ids[row] for row in rows.tolist()], "Step": spelled.get("Step")}
    if given is not None:  # what to make, under the table's own headers
        roles = claims(given.columns, ORDERS).items()
        cells |= {header: given[header].gather(rows) for header, match in roles if match.role in _MADE}
    due = np.where(np.isnan(floor.due), _order_dues(floor), floor.due)[rows].tolist()
    cells |= {
        "Family": spelled.get("Family"),
        "Set up from": moments(np.where(plan.setup_time > 0, floor.setup_start, np.nan)),
        "Start": moments(plan.start),
        "End": moments(plan.end),
        "Work": spelled["Duration"],
        "Comes from": linked(links.after, links.before),
        "Goes to": linked(links.before, links.after),
        "Due": [words.limit(time) if math.isfinite(time) else None for time in due],
        "Result": spelled.get("Result"),
    }
    return pl.DataFrame({name: column for name, column in cells.items() if column is not None})


def _order_dues(floor: Floor) -> Floats:
    """By row, the latest due in its order."""
    latest = np.full(len(floor.order.names), np.nan)
    np.fmax.at(latest, floor.order.codes, floor.due)
    return latest[floor.order.codes]


def _sheet_name(machine: str, taken: set[str]) -> str:
    """One that Excel allows, and that neither another machine nor a table to be read can have."""
    stem, count = re.sub(r"[\[\]:*?/\\\x00-\x1f]|^'|[^\x00-\ud7ff\ue000-\ufffd]", "_", machine), 1
    while True:
        ending = " list" if count == 1 else f" list {count}"
        name = stem[: _LONGEST_NAME - len(ending)] + ending
        if name.casefold() not in taken:
            taken.add(name.casefold())
            return name
        count += 1
