"""The columns of the table that people read, on the terminal and on the page."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.names import Groups
from duewise.model.problem import instance_of
from duewise.model.schedule import Schedule
from duewise.report.floor import Floor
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


def columns(floor: Floor, rows: Ints) -> list[Column]:
    """For these input positions. A column that says nothing about this problem is left out."""
    plan, instance = floor.plan, floor.instance
    words = Words(plan.problem)

    def numeric(name: str, values: Floats, spell: Callable[[float], str]) -> Column:
        return _numeric(words, name, values[rows], spell)

    def length(value: float) -> str:
        return words.span(value) if value else ""

    def group(name: str, groups: Groups | None) -> Column | None:
        return groups and Column(name, [printable(groups.names[code]) for code in groups.codes[rows].tolist()])

    wanted = [
        group("Order", floor.order),
        group("Step", instance.steps and instance.steps.operation),
        group("Machine", instance.machine and Groups(floor.lane, [str(lane.name) for lane in floor.lanes])),
        None if instance.setups is None else group("Family", instance.family),
        numeric("Wait", plan.idle_before, length),
        numeric("Setup", plan.setup_time, length) if has_setups(plan) else None,
        numeric("Duration", floor.duration, words.span),
        numeric("Start", plan.start, words.moment),
        numeric("End", plan.end, words.moment),
        *([] if np.isnan(floor.due).all() else _due_and_result(floor, words, rows)),
        numeric("Cost", plan.order_cost, money),
        numeric("Waiting cost", plan.wait_cost, money) if floor.links.wait_cost.any() else None,
    ]
    return [column for column in wanted if column is not None]


def order_columns(floor: Floor, routes: list[Ints]) -> list[Column]:
    """One line for each of these routes: an order's rows, in the order in which they run."""
    plan, words = floor.plan, Words(floor.plan.problem)
    first, last = (np.array([route[at] for route in routes]) for at in (0, -1))
    machines = [" > ".join(str(floor.lanes[lane].name) for lane in floor.lane[route]) for route in routes]
    costs = np.array([(plan.order_cost[route] + plan.wait_cost[route]).sum() for route in routes])
    # Where steps have dues of their own, the one that is latest speaks for the order.
    worst = np.array([route[::-1][np.argmax(plan.tardiness[route[::-1]])] for route in routes])
    return [
        Column("Order", [printable(plan.problem.ids[row]) for row in last.tolist()]),
        *([] if floor.instance.machine is None else [Column("Route", list(map(printable, machines)))]),
        _numeric(words, "Start", plan.start[first], words.moment),
        _numeric(words, "End", plan.end[last], words.moment),
        *([] if np.isnan(floor.due).all() else _due_and_result(floor, words, worst)),
        _numeric(words, "Cost", costs, money),
    ]


def _due_and_result(floor: Floor, words: Words, rows: Ints) -> list[Column]:
    def miss(value: float) -> str:
        return f"{words.span(abs(value))} {'late' if value > 0 else 'early'}" if value else "on time"

    due, lateness = floor.due[rows], floor.plan.tardiness[rows] - floor.plan.earliness[rows]
    result = _numeric(words, "Result", np.where(np.isnan(due), due, lateness), miss)
    cells = ["stop" if is_stop else cell for is_stop, cell in zip(floor.is_stop[rows], result.cells, strict=True)]
    return [_numeric(words, "Due", due, words.limit), result._replace(cells=cells)]


def _numeric(words: Words, name: str, values: Floats, spell: Callable[[float], str]) -> Column:
    numbers = values.tolist()
    cells = ["" if np.isnan(number) else spell(number) for number in numbers]
    return Column(name, cells, numbers, words.clock is not None and spell in (words.moment, words.limit))
