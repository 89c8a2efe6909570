"""Adds an order to a plan, and keeps the sequence of all other work.

The new steps are first tried together, where a first fit would end near the due. Then each tries every place on each of
its machines, the nearest first, until none gains or the time is up. Every try times the whole shop. For an order of
one step, that finds the cheapest place if the time suffices.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import polars as pl

from duewise.files.headers.vocabulary import ORDERS, RESULTS, SETTINGS
from duewise.files.notes import quoted
from duewise.files.orders.costs import AMOUNTS
from duewise.model.arrays import Floats, Ints
from duewise.model.errors import InfeasibleError, InputError
from duewise.model.plant.tasks import depths
from duewise.model.problem import Problem, instance_of
from duewise.plan import Plan
from duewise.replanning.draft import Draft
from duewise.replanning.edits import with_durations
from duewise.replanning.first_fit import FirstFit
from duewise.replanning.retiming import Carried
from duewise.replanning.times import Times

_ITS_OWN = ("due_from", "release", "deadline", "fixed_start", "after", "start", "quantity", "done", "status")
_COPIED = {*ORDERS.names, *SETTINGS, "choices", "step_order"}.difference(_ITS_OWN)
_OF_THE_ORDER = (*AMOUNTS, "cost_formula", "priority", "family", "min_run", "pause")  # and not of its product
_SPREAD, _FIRST_TRIES = 24, 4  # starts that are fitted roughly; and those of them that are timed, in both ways


@dataclass(frozen=True)
class NewOrder:
    """It takes its steps, machines, family and cost rates from the order `like`, unless `routed` has them."""

    id: str
    like: str
    durations: Sequence[str] = ()  # as typed, one for each step; by default those of `like`
    urgency: float = 1.0  # multiplies its cost of being late
    routed: pl.DataFrame | None = None  # a product's steps, from `Products.steps`


def add_order(draft: Draft, order: NewOrder, due: str, seconds: float = 2.0) -> Draft:
    wanted = Times(draft.plan.problem).due(due)
    problem = draft.rules.read(table_with(draft, order, due))
    return Draft.of(inserted(draft, problem, wanted, seconds), draft.rules)


def table_with(draft: Draft, order: NewOrder, due: str) -> pl.DataFrame:
    """The draft's table, and the new order's rows after it."""
    steps, name = draft.steps, order.id.strip()
    if not name or name in steps.orders or name in steps.names:
        raise InputError(f"The plan has an order {quoted(name)} already. Give another id." if name else "Give an id.")
    if steps.is_stop[steps.of_order(order.like)].any():
        raise InputError(f"{order.like} is a stop, and no order. Choose an order to go by.")
    table = draft.with_cells(draft.table, "duration", [], [])
    if order.routed is None:
        rows = _copied_rows(draft, table, order)
    else:
        table, rows = _routed_rows(draft, table, order.like, order.routed)
    table, new = pl.concat([table, rows], how="diagonal_relaxed"), range(len(steps), len(steps) + len(rows))
    table = draft.with_cells(table, "id", new, [name] * len(new))
    if order.urgency != 1:
        rates = rows["late_cost"].cast(pl.Float64).fill_null(1) if "late_cost" in rows else [1.0] * len(new)
        table = draft.with_cells(table, "late_cost", new, (rate * order.urgency for rate in rates))
    return draft.with_cells(table, "due", new, [*[None] * (len(new) - 1), due.strip()])


def _copied_rows(draft: Draft, table: pl.DataFrame, order: NewOrder) -> pl.DataFrame:
    route, times = draft.steps.of_order(order.like), Times(draft.plan.problem)
    if order.durations and len(order.durations) != len(route):
        raise InputError(f"Give one duration for each of the {len(route)} steps of {order.like}.")
    lengths = {task: times.length("A duration", text) for task, text in zip(route, order.durations, strict=False)}
    copied = [column for column in table.columns if column in _COPIED or _is_product(column)]
    return with_durations(draft, table, lengths)[draft.steps.place[route]].select(copied)


def _routed_rows(
    draft: Draft, table: pl.DataFrame, like: str, routed: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The table, and the new rows. The product may need columns that no order of the plan has needed."""
    listed = " ".join(each["plan_columns"][0] for each in (table, routed) if "plan_columns" in each).split()
    if listed:
        table = table.with_columns(plan_columns=pl.lit(" ".join(dict.fromkeys(listed))))
    last = table[int(draft.steps.place[draft.steps.of_order(like)[-1]])]
    rows = routed.drop(*RESULTS, *SETTINGS, "due", strict=False)
    shared = [name for name in (*_OF_THE_ORDER, *SETTINGS) if name in table]
    shared = [name for name in shared if name not in rows or not rows[name].count()]
    rows = rows.with_columns(pl.lit(last[name][0], last[name].dtype).alias(name) for name in shared)
    if "cost_formula" in rows:  # it prices the order's end
        rows = rows.with_columns(pl.when(pl.int_range(len(rows)) == len(rows) - 1).then("cost_formula"))
    return table, rows


def _is_product(header: str) -> bool:
    return (match := ORDERS.match(header)) is not None and match.role == "product"


def inserted(draft: Draft, problem: Problem, wanted: float, seconds: float) -> Plan:
    """The cheapest plan found for `problem`, which is the draft's with one more order that should end at `wanted`."""
    search = _Insertion(draft, problem)
    until = time.monotonic() + seconds
    for times, mode in search.tries(wanted):
        search.offer(times, mode)
        if time.monotonic() > until:
            break
    return search.best


class _Insertion:
    def __init__(self, draft: Draft, problem: Problem) -> None:
        self._draft, self._problem, self._carried, self._steps = draft, problem, Carried(draft, problem), draft.steps
        self._modes, self._mode = instance_of(problem).modes, self._carried.mode
        self._assigned = instance_of(problem).assign(self._mode)
        new, arcs = np.flatnonzero(np.isinf(self._carried.time)), self._assigned.precedence
        if arcs is not None:
            new = new[np.argsort(depths(len(self._assigned), arcs.before, arcs.after)[new])]
        self._tasks: list[int] = new.tolist()
        self._times = np.full(len(new), np.inf)
        self._slots: dict[str, Floats] = {}
        self._tried: set[tuple[tuple[str, int], ...]] = set()
        # After all other work, the order disturbs nothing.
        self.best = self._carried.layout(self._tasks, self._times.tolist()).timed(problem)

    def tries(self, wanted: float) -> Iterator[tuple[Floats, Ints | None]]:
        now, fitting = self._assigned.start, FirstFit(self._draft, instance_of(self._problem), self._tasks)
        spread = np.linspace(now, max(self._steps.end.max(), wanted, now), _SPREAD).tolist()
        fits = [
            sorted((fitting.from_time(start, in_gaps) for start in spread), key=lambda fit: abs(fit.end - wanted))
            for in_gaps in (True, False)
        ]
        for pair in islice(zip(*fits, strict=True), _FIRST_TRIES):
            yield from ((fit.starts, fit.mode) for fit in pair)
        cost = np.inf
        while self.best.cost < cost:
            cost = self.best.cost
            for reach in (2, 8, None):
                for at in reversed(range(len(self._tasks))):
                    yield from self._other_places(at, reach)

    def offer(self, times: Floats, mode: Ints | None) -> None:
        machines = [self._machine(task, mode) for task in self._tasks]
        places = tuple((own, int(self._starts(own).searchsorted(at))) for own, at in zip(machines, times, strict=True))
        if places in self._tried:
            return
        self._tried.add(places)
        try:
            plan = self._carried.layout(self._tasks, times.tolist(), mode).timed(self._problem)
        except InfeasibleError:
            return
        if plan.cost < self.best.cost:
            self.best, self._times, self._mode = plan, times, mode

    def _other_places(self, at: int, reach: int | None) -> Iterator[tuple[Floats, Ints | None]]:
        """The nearest `reach` places for one step on each of its machines. It pushes the order's other steps along."""
        task, present = self._tasks[at], min(self._times[at], self._steps.end.max())
        for choice in [task] if self._modes is None else range(*self._modes.first[task : task + 2]):
            mode = None if self._mode is None else np.where(np.arange(len(self._mode)) == task, choice, self._mode)
            starts = self._starts(self._machine(task, mode))
            for start in starts[np.argsort(np.abs(starts - present))][:reach]:
                before, after = np.minimum(self._times[:at], start), np.maximum(self._times[at + 1 :], start)
                yield np.concatenate([before, [start], after]), mode

    def _machine(self, task: int, mode: Ints | None) -> str:
        if self._modes is not None and mode is not None:
            return self._modes.names[self._modes.machine[mode[task]]]
        machine = self._assigned.machine
        return "" if machine is None else machine.names[machine.codes[task]]

    def _starts(self, machine: str) -> Floats:
        """Of the steps that new work could go before, and a time after them all."""
        if machine not in self._slots:
            lane = self._steps.lane(machine)
            after = max(self._steps.end.max(), self._assigned.start) + 1
            self._slots[machine] = np.append(self._steps.start[lane[~self._steps.begun[lane]]], after)
        return self._slots[machine]
