"""The Gantt chart's shapes. Across, they are in percent of the width, so that zooming is only widening."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import LARGEST, Floats, Ints
from duewise.model.instance import Instance
from duewise.model.problem import instance_of
from duewise.model.schedule import Schedule, lanes_of
from duewise.model.working_time import WorkingTime
from duewise.report.chart.axis import Axis
from duewise.report.plain_text import printable, shortened
from duewise.report.words import Words

_MOST_ROWS = 70  # up to here, each order also gets a row of its own under its machine's lane
_MOST_PIECES = 200  # work that pauses more often is drawn unbroken


class Span(NamedTuple):
    x: float
    width: float


class Bar(NamedTuple):
    number: int  # its place in the plan
    label: str
    standing: str
    work: list[Span]
    setup: list[Span]
    start: float
    end: float
    pinned: bool
    due_from: float | None
    due: float | None
    release: float | None
    deadline: float | None
    cost: float  # as a share of the dearest order's


class Lane(NamedTuple):
    name: str
    bars: list[Bar]
    waits: list[Span]
    closed: list[Span]


class Chart:
    """Draws the first `shown` orders of a plan, which must be at least one."""

    def __init__(self, plan: Schedule, shown: int) -> None:
        self._plan, self._orders = plan, plan.sequence[:shown]
        self._due_from, self._due = instance_of(plan.problem).cost.window(len(plan.problem))
        costs = np.minimum(np.abs(plan.order_cost), LARGEST)
        self._cost_shares = costs / (costs[self._orders].max() or 1.0)
        first, last = float(plan.start[self._orders].min()), float(plan.end[self._orders].max())
        self.axis = self._fitted_axis(first, last)
        self.has_rows = shown <= _MOST_ROWS
        typical = float(np.median(plan.problem.duration[self._orders]))
        across = (self.axis.last - self.axis.first) / typical if typical else shown
        self.widest = float(np.clip(200 * across, 8_000, 1_000_000))
        words = Words(plan.problem)
        self.rulers = self.axis.rulers(words, self.widest)
        self.period = f"{words.moment(first)} to {words.moment(last)}"
        self.lanes = list(self._lanes())

    def _fitted_axis(self, first: float, last: float) -> Axis:
        plan, orders = self._plan, self._orders
        # A far due date or start would squeeze the work into a corner. Its mark stays at the edge instead.
        marks = np.concatenate(
            [
                self._due_from[orders],
                self._due[orders],
                [plan.problem.start],
                plan.start[orders] - plan.setup_time[orders],
            ]
        )
        reach = max(last - first, 1e-6 * abs(last)) or 1.0
        marks = marks[(marks >= first - reach) & (marks <= last + reach)]
        first, last = float(marks.min(initial=first)), float(marks.max(initial=last))
        margin = 0.015 * max(last - first, reach)
        return Axis(first - margin, last + margin)

    def _lanes(self) -> Iterator[Lane]:
        drawn = 0
        for name, part, index, sequence in lanes_of(self._plan):
            if drawn == len(self._orders):
                return
            orders = index[sequence][: len(self._orders) - drawn]
            yield self._lane("Machine" if name is None else shortened(printable(name), 16), part, orders, drawn)
            drawn += len(orders)

    def _lane(self, name: str, part: Instance, orders: Ints, drawn: int) -> Lane:
        plan, problem, calendar, share = self._plan, self._plan.problem, part.calendar, self.axis.share
        start, end, setup = plan.start[orders], plan.end[orders], plan.setup_time[orders]
        setup_start = part.worked(start) - setup
        if calendar is not None:
            setup_start = np.where(setup > 0, calendar.start_at(setup_start, part.slack(end)), start)
        due_from, due = (self._places(np.clip(times[orders], *self.axis)) for times in (self._due_from, self._due))
        release, deadline = self._places(problem.release[orders]), self._places(problem.deadline[orders])
        bars = [
            Bar(
                drawn + at,
                shortened(printable(problem.ids[order]), 16),
                standing(plan, order, self._due[order]),
                self._working(calendar, start[at], end[at]),
                self._working(calendar, setup_start[at], start[at]) if setup[at] else [],
                float(share(start[at])),
                float(share(end[at])),
                not np.isnan(problem.fixed_start[order]),
                due_from[at],
                due[at],
                release[at],
                deadline[at],
                float(self._cost_shares[order]),
            )
            for at, order in enumerate(orders.tolist())
        ]
        waits = plan.idle_before[orders] > 0
        free_from = np.append(problem.start, end[:-1])
        return Lane(name, bars, self._spans(free_from[waits], setup_start[waits]), self._closed(calendar))

    def _places(self, times: Floats) -> list[float | None]:
        """None for a time that is not on the axis."""
        on_axis = (times >= self.axis.first) & (times <= self.axis.last)
        return [place if on else None for place, on in zip(self.axis.share(times).tolist(), on_axis, strict=True)]

    def _working(self, calendar: WorkingTime | None, start: float, end: float) -> list[Span]:
        """The parts of `start` to `end` in which the shop is open."""
        if calendar is not None:
            periods = slice(np.searchsorted(calendar.closes, start, side="right"), np.searchsorted(calendar.opens, end))
            opens, closes = calendar.opens[periods], calendar.closes[periods]
            if 0 < len(opens) <= _MOST_PIECES:
                return self._spans(np.maximum(opens, start), np.minimum(closes, end))
        return self._spans(np.array([start]), np.array([end]))

    def _closed(self, calendar: WorkingTime | None) -> list[Span]:
        if calendar is None:
            return []
        spans = self._spans(np.append(-np.inf, calendar.closes), np.append(calendar.opens, np.inf))
        return [span for span in spans if span.width]

    def _spans(self, starts: Floats, ends: Floats) -> list[Span]:
        pairs = zip(self.axis.share(starts).tolist(), self.axis.share(ends).tolist(), strict=True)
        return [Span(left, round(right - left, 5)) for left, right in pairs]


def standing(plan: Schedule, order: int, due: float) -> str:
    if plan.tardiness[order]:
        return "late"
    if plan.earliness[order]:
        return "early"
    return "no-due" if np.isnan(due) else "on-time"
