"""What the chart draws, as plain JSON. static/chart.js describes each key."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from duewise.model.arrays import LARGEST, Floats, Ints
from duewise.model.schedule import Schedule
from duewise.model.working_time import WorkingTime
from duewise.report.floor import Floor
from duewise.report.load import load_of
from duewise.report.plain_text import printable
from duewise.report.words import Words
from duewise.shop.clock import Clock
from duewise.shop.units import SECONDS
from duewise.shop.zones import stamp_of

STATIC = Path(__file__).with_name("static")  # the modules and their style sheet, to be served as they are
_MOSTLY = 0.6  # of the axis
_MOST_SAMPLES = 1_000  # of the clock, in search of daylight saving


def chart_data(plan: Schedule, shown: int | None = None) -> dict[str, Any]:
    """For the first `shown` rows of a plan's sequence, or all. The plan must have at least one."""
    floor, rows, clock = Floor(plan), plan.sequence[:shown], Words(plan.problem).clock
    first, last = _span(floor, rows)
    load, number = load_of(floor), np.full(len(plan.problem), -1)
    number[rows] = np.arange(len(rows))
    calendars = {id(lane.part.calendar): lane.part.calendar for lane in floor.lanes}
    links = np.column_stack([number[floor.links.before], number[floor.links.after]])
    closed = [_closed(calendar, first, last) for calendar in calendars.values()]
    folds = _common(closed)
    return {
        "first": first,
        "last": last,
        "start": plan.problem.start,
        "clock": clock and {"unit": 1e3 * SECONDS[clock.unit], "walls": _walls(clock, first, last)},
        "calendars": [spans.tolist() for spans in closed],
        "folds": folds.tolist(),
        "mostlyClosed": bool(np.diff(folds).sum() > _MOSTLY * (last - first)),
        "lanes": [
            {
                "name": "Machine" if lane.name is None else printable(lane.name),
                "calendar": list(calendars).index(id(lane.part.calendar)),
                "load": machine.share,
                "bottleneck": lane.name is not None and lane.name == load.bottleneck,
            }
            for lane, machine in zip(floor.lanes, load.machines, strict=True)
        ],
        "steps": _steps(floor, rows),
        "links": links[(links >= 0).all(axis=1)].tolist(),
    }


def _steps(floor: Floor, rows: Ints) -> list[dict[str, Any]]:
    plan, problem = floor.plan, floor.plan.problem
    lane_of = {lane.name: at for at, lane in enumerate(floor.lanes)}

    def finite(times: Floats) -> list[float | None]:
        return [time if math.isfinite(time) else None for time in times[rows].tolist()]

    columns = {
        "row": rows.tolist(),
        "order": [printable(problem.ids[row]) for row in rows.tolist()],
        "operation": [printable(floor.operation(row)) for row in rows.tolist()],
        "lane": floor.lane[rows].tolist(),
        "lanes": [[lane_of[name] for _, name in floor.choices(row)] or [int(floor.lane[row])] for row in rows.tolist()],
        "setupStart": finite(floor.setup_start),
        "start": finite(plan.start),
        "end": finite(plan.end),
        "waits": (plan.idle_before[rows] > 0).tolist(),
        "standing": [floor.standing[row] for row in rows.tolist()],
        "pinned": (~np.isnan(problem.fixed_start[rows]) & ~floor.is_stop[rows]).tolist(),
        "dueFrom": finite(np.clip(floor.due_from, -LARGEST, LARGEST)),
        "due": finite(np.clip(floor.due, -LARGEST, LARGEST)),
        "release": finite(problem.release),
        "deadline": finite(problem.deadline),
        "cost": np.clip(np.nan_to_num(plan.order_cost[rows]), -LARGEST, LARGEST).tolist(),
    }
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _span(floor: Floor, rows: Ints) -> tuple[float, float]:
    plan = floor.plan
    first, last = float(plan.start[rows].min()), float(plan.end[rows].max())
    # A far due date or start would squeeze the work into a corner. Its mark stays at the edge instead.
    marks = np.concatenate([floor.due_from[rows], floor.due[rows], [plan.problem.start], floor.setup_start[rows]])
    reach = max(last - first, 1e-6 * abs(last)) or 1.0
    marks = marks[(marks >= first - reach) & (marks <= last + reach)]
    first, last = float(marks.min(initial=first)), float(marks.max(initial=last))
    margin = 0.015 * max(last - first, reach)
    return first - margin, last + margin


def _closed(calendar: WorkingTime | None, first: float, last: float) -> Floats:
    if calendar is None:
        return np.zeros((0, 2))
    spans = np.column_stack([np.append(-np.inf, calendar.closes), np.append(calendar.opens, np.inf)]).clip(first, last)
    return spans[spans[:, 0] < spans[:, 1]]


def _common(closed: list[Floats]) -> Floats:
    """The spans that lie within one of each list's."""
    edges = np.concatenate(closed).T.ravel()
    by_time = np.argsort(edges, kind="stable")
    depth = np.cumsum(np.repeat([1, -1], len(edges) // 2)[by_time])
    at = np.flatnonzero(depth == len(closed))
    spans = edges[by_time][np.column_stack([at, at + 1])]
    return spans[spans[:, 0] < spans[:, 1]]


def _walls(clock: Clock, first: float, last: float) -> list[list[float]]:
    """What the wall clock shows at `first`, and after each change of the clocks."""
    weeks = (last - first) * SECONDS[clock.unit] / (7 * SECONDS["days"])
    samples = np.linspace(first, last, int(min(weeks, _MOST_SAMPLES)) + 2).tolist()
    times = [first]
    for low, high in pairwise(samples):
        offset = clock.to_datetime(low).utcoffset()
        if clock.to_datetime(high).utcoffset() != offset:
            for _ in range(50):
                middle = (low + high) / 2
                low, high = (middle, high) if clock.to_datetime(middle).utcoffset() == offset else (low, middle)
            times.append(high)
    return [[time, stamp_of(clock.to_datetime(time).replace(tzinfo=None)) / 1e3] for time in times]
