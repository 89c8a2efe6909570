"""A sequence with its times."""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints, frozen
from duewise.model.breaks import Cuts
from duewise.model.instance import Instance
from duewise.model.ledger import Ledger, machine_ledger, waiting_cost
from duewise.model.problem import Problem, instance_of
from duewise.model.wording import listing

_SHORT_PIECE = 5  # minutes
Status = Literal["optimal", "feasible", "infeasible"]


class Assignment(NamedTuple):
    """The rows that a plan takes, each on its chosen machine."""

    instance: Instance  # one row for each task, and no modes
    rows: Ints  # each task's input position
    mode: Ints | None  # each task's mode, if the problem has modes

    @classmethod
    def of(cls, instance: Instance, mode: Ints | None) -> "Assignment":
        if instance.modes is None:
            return cls(instance, np.arange(len(instance)), None)
        mode = instance.modes.given if mode is None else mode
        return cls(instance.assign(mode), instance.modes.row[mode], mode)


class Schedule:
    """When each order runs. Arrays are indexed by input position; what a solver need not compute is lazy.

    A row that is a choice not taken is absent from `sequence`, has NaN times and costs 0.

    Attributes:
        problem: the problem that this answers.
        sequence: input positions in processing order, one machine after another.
        end: when each order ends; NaN for the orders of a machine that has no plan.
        cost: the cost of all orders, setups, idle time and waiting between steps.
        status: "optimal" only if that is proved for the question asked. "infeasible" marks a checked plan
            that breaks a rule, or a plant in which a machine has no plan.
        lower_bound: no answer to that question costs less; None where there is no bound.
        method: the algorithm used.
        step: the smallest step in time that the solver used, or None where time was continuous.
    """

    def __init__(
        self,
        problem: Problem,
        sequence: Ints,
        end: Floats,
        cost: float,
        status: Status,
        lower_bound: float | None,
        method: str,
        step: float | None = None,
        notes: tuple[str, ...] = (),
        mode: Ints | None = None,
    ) -> None:
        self.problem = problem
        self.sequence = sequence
        self.end = end
        self.cost = cost
        self.status = status
        self.lower_bound = lower_bound
        self.method = method
        self.step = step
        self._solver_notes = notes
        self._mode = mode  # of each task, if the problem has modes

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.sequence)} orders, cost {self.cost:.10g}, {self.status}>"

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know about this result."""
        return tuple(dict.fromkeys([*self._solver_notes, *_short_pieces(self)]))

    @property
    def gap(self) -> float | None:
        """The share of the cost that a better plan could save at most: `(cost - lower_bound) / |cost|`."""
        return relative_gap(self.cost, self.lower_bound)

    @property
    def start(self) -> Floats:
        """When each order's own work begins, after its setup."""
        return self._ledger.start

    @property
    def setup_time(self) -> Floats:
        """The length of the setup directly before each order."""
        return self._ledger.setup_time

    @property
    def idle_before(self) -> Floats:
        """The working time for which the machine waits before each order's setup."""
        return self._ledger.idle_before

    @property
    def earliness(self) -> Floats:
        return self._ledger.earliness

    @property
    def tardiness(self) -> Floats:
        return self._ledger.tardiness

    @property
    def order_cost(self) -> Floats:
        """Each order's own cost. With `setup_cost`, `idle_cost` and `wait_cost` it sums to `cost`."""
        return self._ledger.order_cost

    @property
    def setup_cost(self) -> Floats:
        return self._ledger.setup_cost

    @property
    def idle_cost(self) -> Floats:
        return self._ledger.idle_cost

    @cached_property
    def wait_cost(self) -> Floats:
        """What it costs that each row's work waits, beyond its lag, for the rows that follow it."""
        (instance, rows, _), cost = self._assignment, np.zeros(len(self.problem))
        cost[rows] = np.where(
            np.isnan(self.end[rows]), np.nan, waiting_cost(instance, self.start[rows], self.end[rows])
        )
        return frozen(cost)

    @cached_property
    def machine(self) -> tuple[str | None, ...]:
        """Each row's machine. None for a choice that was not taken, and in a problem with no machines."""
        (instance, rows, _), names = self._assignment, np.full(len(self.problem), None)
        if instance.machine is not None:
            names[rows] = instance.machine.texts()
        return tuple(names)

    @cached_property
    def blocks(self) -> list[Ints]:
        """The runs of orders with no wait between them, as input positions in processing order."""
        if not len(self.sequence):
            return []
        breaks = self.idle_before[self.sequence[1:]] > 0
        instance, rows, _ = self._assignment
        if instance.machine is not None:
            codes = np.zeros(len(self.problem), np.int64)
            codes[rows] = instance.machine.codes
            breaks |= np.diff(codes[self.sequence]) != 0
        return np.split(self.sequence, np.flatnonzero(breaks) + 1)

    @cached_property
    def _assignment(self) -> Assignment:
        return Assignment.of(instance_of(self.problem), self._mode)

    @cached_property
    def _ledger(self) -> Ledger:
        columns = np.full((len(Ledger.__annotations__), len(self.problem)), np.nan)
        for _, part, index, sequence in lanes_of(self):
            positions = index[sequence]
            for column, values in zip(columns, machine_ledger(part, sequence, self.end[positions]), strict=True):
                column[positions] = values
        if instance_of(self.problem).modes is not None:
            ledger, untaken = Ledger(*columns), np.delete(np.arange(len(self.problem)), self._assignment.rows)
            ledger.order_cost[untaken] = ledger.setup_cost[untaken] = ledger.idle_cost[untaken] = 0.0
        return Ledger(*frozen(columns))


def assignment_of(schedule: Schedule) -> Assignment:
    """The plan's own instance, by task. `schedule.end[rows]` and the like are its times."""
    return schedule._assignment


def lanes_of(schedule: Schedule) -> Iterator[tuple[str | None, Instance, Ints, Ints]]:
    """Each planned machine's name, own instance, input positions, and sequence in its own numbering."""
    instance, rows, _ = assignment_of(schedule)
    if instance.machine is None:
        yield None, instance.by_mode(), np.arange(len(instance)), schedule.sequence
        return
    rank = np.full(len(schedule.problem), -1)
    rank[schedule.sequence] = np.arange(len(schedule.sequence))
    for name, index in instance.machines:
        if len(index) and rank[rows[index[0]]] >= 0:
            yield name, instance.part(name, index), rows[index], np.argsort(rank[rows[index]])


def _short_pieces(schedule: Schedule) -> Iterator[str]:
    """A note on the orders of which a break cuts off only a few minutes, unless a pin puts them there."""
    instance = instance_of(schedule.problem)
    if instance.calendars is None or (minute := instance.wording.minute()) is None:
        return
    short: list[int] = []
    for _, part, index, sequence in lanes_of(schedule):
        if part.calendar is not None:
            end = schedule.end[index]
            slack = 8 * part.slack(end)
            piece = Cuts.of(part.calendar, part.worked(end), part.duration, slack).shortest
            found = (piece < _SHORT_PIECE * minute - slack) & np.isnan(part.fixed_start)
            short += index[sequence[found[sequence]]].tolist()
    if short:
        names = listing([instance.ids[row] for row in short])
        yield (
            f"A break cuts a piece of under {_SHORT_PIECE} minutes off {names}. "
            "To forbid such pieces, give --min-run 30min, or a column min_run."
        )


def relative_gap(cost: float, lower_bound: float | None) -> float | None:
    if lower_bound is None:
        return None
    if lower_bound >= cost:
        return 0.0
    return (cost - lower_bound) / abs(cost) if cost and np.isfinite(cost) else None
