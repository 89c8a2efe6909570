"""A plan as a table that reads back as the same problem."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from duewise.files.orders.source import source_of
from duewise.files.writing.choices import with_choices
from duewise.files.writing.date_columns import datetimes
from duewise.files.writing.problem_table import problem_table, rule_columns
from duewise.model.arrays import Floats
from duewise.model.instance import Instance
from duewise.model.problem import Problem, instance_of
from duewise.model.schedule import Schedule, assignment_of
from duewise.shop.clock import Clock
from duewise.shop.zones import SECOND

OrderExtra = Mapping[str, Any] | None  # more columns, each with one value per input position


def plan_table(schedule: Schedule, order_extra: OrderExtra = None) -> pl.DataFrame:
    """One row for each order or step, in processing order. Those of a machine with no plan come last, with no times."""
    settings = plan_settings(schedule.problem)
    return order_rows(schedule, order_extra).with_columns(**{key: pl.lit(value) for key, value in settings.items()})


def order_rows(schedule: Schedule, order_extra: OrderExtra) -> pl.DataFrame:
    """`plan_table` without the settings."""
    problem, source = schedule.problem, source_of(schedule.problem)
    instance, taken = instance_of(problem), assignment_of(schedule)
    given = problem_table(instance) if source.orders is None else source.orders
    results, structure = _results(schedule, source.clock), _structure(instance)
    if "cost_of_waiting" in structure:
        results["cost_of_waiting"] = pl.Series(schedule.wait_cost)
    if "step_order" in structure and instance.steps is not None:
        results["step_order"] = pl.Series(instance.steps.place + 1)
    if "choices" in structure:
        read = str(plan_settings(problem)["plan_columns"]).split()
        given, results["choices"] = with_choices(given, read, instance, taken, source.zone)
    for key, values in (order_extra or {}).items():
        listed = (list(value) if isinstance(value, tuple) else value for value in values)
        results[key] = pl.Series(values if isinstance(values, np.ndarray) else list(listed), strict=False)
    found = pl.DataFrame(results).with_columns(pl.col(pl.Float64).fill_nan(None))
    given = given.rename({name: free_name(name, [*given.columns, *results]) for name in results if name in given})
    leading = [name for name in ("id", *["operation"] * (instance.steps is not None), "machine") if name in given]
    table = given.select(leading).hstack(found).hstack(given.drop(leading))
    index = np.concatenate([schedule.sequence, taken.rows[np.isnan(schedule.end[taken.rows])]])
    return table if np.array_equal(index, np.arange(len(problem))) else table[index]


def plan_settings(problem: Problem) -> dict[str, str | float]:
    """What a reader needs, beyond the defaults, to take the plan's cells as they were meant."""
    source = source_of(problem)
    clock = source.clock
    settings: dict[str, str | float] = {}
    if clock is not None or problem.start:
        settings["plan_start"] = problem.start if clock is None else clock.to_datetime(0).isoformat()
    if source.unit != "hours":
        settings["plan_unit"] = source.unit
    if clock is not None and clock.unit != source.unit:
        settings["plan_cost_per"] = clock.unit
    if clock is not None and clock.zone is not None:
        settings["plan_timezone"] = str(clock.zone)
    if needs := outside_rules(problem):
        settings["plan_needs"] = " ".join(needs)
    if source.orders is None and (rules := rule_columns(instance_of(problem))):
        settings["plan_columns"] = " ".join(rules)
    settings |= source.plan_settings
    if structure := _structure(instance_of(problem)):
        settings["plan_columns"] = " ".join([*str(settings.get("plan_columns", "")).split(), *structure])
    return settings


def _structure(instance: Instance) -> list[str]:
    """The columns that a plan adds for its steps and choices."""
    wanted = {
        "cost_of_waiting": instance.precedence is not None and instance.precedence.wait_cost.any(),
        "step_order": instance.steps is not None and not instance.steps.are_numbered,
        "choices": instance.modes is not None,
    }
    return [name for name, is_wanted in wanted.items() if is_wanted]


def outside_rules(problem: Problem) -> list[str]:
    """The options that shape this problem but that its table does not hold, apart from the setups."""
    used = {
        "calendar": instance_of(problem).calendars is not None,
        "cost_clock": instance_of(problem).calendars is not None and problem.cost_clock == "working",
        "idle_cost": problem.idle_cost > 0,
    }
    return [option for option, is_used in used.items() if is_used]


def free_name(name: str, taken: list[str]) -> str:
    """A new name for an input's column whose own name the output needs."""
    while name in taken:
        name = f"input_{name}"
    return name


def _results(schedule: Schedule, clock: Clock | None) -> dict[str, pl.Series]:
    problem = schedule.problem
    amounts: dict[str, Floats] = {}
    if instance_of(problem).setups is not None or instance_of(problem).setup_time is not None:
        amounts["setup"] = schedule.setup_time
    amounts |= {
        "idle_before": schedule.idle_before,
        "earliness": schedule.earliness,
        "tardiness": schedule.tardiness,
        "cost": schedule.order_cost,
    }
    if instance_of(problem).setups is not None:
        amounts["setup_cost"] = schedule.setup_cost
    if problem.idle_cost:
        amounts["idle_cost"] = schedule.idle_cost
    times = {"start": schedule.start, "end": schedule.end}
    if clock is None:
        return {name: pl.Series(values) for name, values in (times | amounts).items()}
    # A date cannot hold every real number, and a rounded start would overlap its neighbour when read back.
    starts = schedule.start[schedule.sequence]
    seconds = clock.numbers(clock.stamps(starts) // SECOND * SECOND)
    if (np.abs(seconds - starts) > instance_of(problem).slack(seconds) / 4).any():
        amounts["exact_start"] = schedule.start
    dates = {name: datetimes(clock.stamps(values), ~np.isnan(values), clock.zone) for name, values in times.items()}
    return dates | {name: pl.Series(values) for name, values in amounts.items()}
