"""The columns of the table that people read, on the terminal and on the page."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.names import Groups
from duewise.model.problem import instance_of
from duewise.model.schedule import Schedule
from duewise.report.plain_text import printable
from duewise.report.words import Words, money


class Column(NamedTuple):
    name: str
    cells: list[str]
    numbers: list[float] | None = None  # what to sort by; None for text
    is_date: bool = False


def has_setups(plan: Schedule) -> bool:
    instance = instance_of(plan.problem)
    return instance.setups is not None or instance.setup_time is not None


def columns(plan: Schedule, orders: Ints) -> list[Column]:
    """For these orders, by input position. A column that says nothing about this problem is left out."""
    problem, words = plan.problem, Words(plan.problem)
    due = instance_of(problem).cost.window(len(problem))[1]
    lateness = plan.tardiness - plan.earliness

    def numeric(name: str, values: Floats, spell: Callable[[float], str]) -> Column:
        numbers = values[orders].tolist()
        cells = ["" if np.isnan(number) else spell(number) for number in numbers]
        return Column(name, cells, numbers, words.clock is not None and spell in (words.moment, words.limit))

    def length(value: float) -> str:
        return words.span(value) if value else ""

    def miss(value: float) -> str:
        return f"{words.span(abs(value))} {'late' if value > 0 else 'early'}" if value else "on time"

    def group(name: str, groups: Groups | None) -> Column | None:
        return groups and Column(name, [printable(groups.names[code]) for code in groups.codes[orders].tolist()])

    wanted = [
        Column("Order", [printable(problem.ids[order]) for order in orders.tolist()]),
        group("Machine", instance_of(problem).machine),
        None if instance_of(problem).setups is None else group("Family", instance_of(problem).family),
        numeric("Wait", plan.idle_before, length),
        numeric("Setup", plan.setup_time, length) if has_setups(plan) else None,
        numeric("Duration", problem.duration, words.span),
        numeric("Start", plan.start, words.moment),
        numeric("End", plan.end, words.moment),
        None if np.isnan(due).all() else numeric("Due", due, words.limit),
        None if np.isnan(due).all() else numeric("Result", np.where(np.isnan(due), due, lateness), miss),
        numeric("Cost", plan.order_cost, money),
    ]
    return [column for column in wanted if column is not None]
