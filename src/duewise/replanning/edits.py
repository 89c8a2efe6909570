"""Pins, due dates, durations and the plan's start."""

import json
from collections.abc import Sequence

import numpy as np
import polars as pl

from duewise.model.errors import InputError
from duewise.replanning.draft import Draft
from duewise.replanning.retiming import retimed
from duewise.replanning.times import Times


def pin(draft: Draft, step: str, at: str | None = None) -> Draft:
    """Fix a step's start and machine: where it is, which moves nothing, or `at` another time."""
    task = draft.steps.task(step)
    if at is None:
        return Draft.as_written(_pinned(draft, [task]), draft.rules, draft.plan.lower_bound)
    times = Times(draft.plan.problem)
    start = times.moment("The start", at)
    table = draft.with_cells(draft.table, "fixed_start", [draft.steps.place[task]], [times.cell(start)])
    placings = [{step: time} for time in times_before(draft, draft.steps.machines[task], start)]
    return retimed(draft, draft.rules.read(table), *placings)


def unpin(draft: Draft, step: str) -> Draft:
    """Nothing moves, unless the step had begun: then it starts again, and the plan is timed anew."""
    steps = draft.steps
    task = steps.task(step)
    if steps.is_stop[task]:
        raise InputError(f"{step} is a stop, which has no due date to be planned by. Remove it instead.")
    table = draft.with_cells(draft.table, "fixed_start", [steps.place[task]], [None])
    if steps.begun[task]:
        return retimed(draft, draft.rules.read(table), {step: steps.instance.start})
    return Draft.as_written(table, draft.rules)


def change_due(draft: Draft, step: str, due: str) -> Draft:
    """The due of the step's order; or the step's own, where the steps have different ones. A window moves along."""
    steps, table, times = draft.steps, draft.table, Times(draft.plan.problem)
    task, moment = steps.task(step), times.due(due)
    route = steps.of_order(steps.orders[task])
    dated = [each for each in route if not np.isnan(steps.due[each])]
    if not dated:
        raise InputError(f"{steps.orders[task]} has no due date to change.")
    task = task if task in dated else dated[-1]
    rows = [int(steps.place[each]) for each in (route if len(dated) == 1 else [task])]
    if "due_from" in table and (opening := _filled(table, "due_from", rows)):
        window = steps.due[task] - steps.instance.cost.window(len(steps))[0][task]
        table = draft.with_cells(table, "due_from", opening, [times.cell(moment - window)] * len(opening))
    rows = _filled(table, "due", rows)
    return retimed(draft, draft.rules.read(draft.with_cells(table, "due", rows, [due.strip()] * len(rows))))


def change_duration(draft: Draft, step: str, duration: str) -> Draft:
    """On the step's present machine. Its durations on other machines change in proportion."""
    length = Times(draft.plan.problem).length("The duration", duration)
    return retimed(draft, draft.rules.read(with_durations(draft, draft.table, {draft.steps.task(step): length})))


def remove(draft: Draft, order: str) -> Draft:
    tasks = draft.steps.of_order(order)
    rows, is_stop = draft.steps.place[tasks], draft.steps.is_stop
    if len(rows) == len(draft.steps) or (np.delete(is_stop, tasks).all() and not is_stop[tasks].any()):
        raise InputError(f"{order} is the only order, so it cannot be removed.")
    return retimed(draft, draft.rules.read(draft.table[np.delete(np.arange(len(draft.steps)), rows)]))


def move_now(draft: Draft, now: str) -> Draft:
    """Take it that all went to plan until `now`: each step that has begun by then is pinned."""
    steps, times = draft.steps, Times(draft.plan.problem)
    moment = times.moment("The new time", now)
    if moment <= steps.instance.start:
        present = steps.instance.wording.moment(steps.instance.start)
        raise InputError(f"The plan is at {present} already, and time only moves forward. To go back, undo.")
    begun = np.flatnonzero((steps.start < moment - steps.instance.slack(steps.end)) & ~steps.pinned)
    table = _pinned(draft, begun.tolist()).with_columns(plan_start=pl.lit(times.cell(moment)))
    return retimed(draft, draft.rules.read(table.drop("exact_start", strict=False)))


def times_before(draft: Draft, machine: str, start: float) -> list[float]:
    """Times to sort by for work pinned at `start`: after what has ended by then, or one earlier to fit a setup."""
    steps = draft.steps
    lane = steps.lane(machine)
    ended = int(np.searchsorted(steps.end[lane], start + steps.instance.slack(steps.end), side="right"))
    starts = [*steps.start[lane].tolist(), start]
    return [min(starts[place], start) for place in (ended, ended - 1) if place >= 0]


def with_durations(draft: Draft, table: pl.DataFrame, lengths: dict[int, float]) -> pl.DataFrame:
    """`table` has the draft's rows in their places. `lengths` are by task."""
    steps, times = draft.steps, Times(draft.plan.problem)
    rows, cells = steps.place[list(lengths)].tolist(), [times.in_table_unit(length) for length in lengths.values()]
    if "choices" in table:
        listed = map(_scaled, table["choices"].gather(rows), table["duration"].gather(rows).cast(pl.Float64), cells)
        table = draft.with_cells(table, "choices", rows, listed)
    return draft.with_cells(table, "duration", rows, cells)


def _scaled(choices: str | None, old: float, new: float) -> str | None:
    """A plan's `choices` cell, for work whose duration on the planned machine changes. It may list no durations."""
    if choices is None or not choices.startswith("{"):
        return choices
    listed = {name: own if isinstance(own, dict) else {"duration": own} for name, own in json.loads(choices).items()}
    for own in listed.values():
        own["duration"] = new if own["duration"] == old or not old else own["duration"] * new / old
    return json.dumps(listed, ensure_ascii=False)


def _pinned(draft: Draft, tasks: Sequence[int]) -> pl.DataFrame:
    """A start that no date can hold is rounded up, and its work shortened as much, so that it overlaps nothing."""
    steps, times, table = draft.steps, Times(draft.plan.problem), draft.table
    slack = steps.instance.slack(steps.end) / 4
    starts = {task: times.writable(steps.start[task], slack) for task in tasks}
    delays = {task: delay for task, start in starts.items() if (delay := start - steps.start[task]) > slack}
    if delays:
        lengths = {task: max(steps.instance.duration[task] - delay, 0.0) for task, delay in delays.items()}
        table = with_durations(draft, table, lengths)
        if "exact_start" in table:
            table = draft.with_cells(table, "exact_start", steps.place[list(delays)], map(starts.get, delays))
    return draft.with_cells(table, "fixed_start", steps.place[list(tasks)], map(times.cell, starts.values()))


def _filled(table: pl.DataFrame, column: str, rows: list[int]) -> list[int]:
    return [row for row in rows if table[column][row] is not None]
