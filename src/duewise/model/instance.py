"""The checked problem that solvers, readers and reports share."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints, frozen
from duewise.model.costs.base import Cost
from duewise.model.names import Groups, Ids
from duewise.model.setups import Setups, SetupTable, setup_table
from duewise.model.wording import Wording
from duewise.model.working_time import WorkingTime

Rule = TypeVar("Rule")
Span = TypeVar("Span", float, Floats)
_PER_ROW = ("duration", "release", "deadline", "fixed_start", "setup_time", "min_run", "pause")


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance:
    """Rows of work, by input position, and the rules of the shop. `dataclasses.replace` makes an unchecked copy."""

    duration: Floats
    release: Floats  # -inf where there is none
    deadline: Floats  # +inf where there is none
    fixed_start: Floats  # NaN where the row is free
    cost: Cost
    start: float
    ids: Ids
    idle_cost: float
    cost_clock: str
    step: float | None
    family: Groups | None
    machine: Groups | None
    setups: Setups | Mapping[str, Setups] | None
    calendars: WorkingTime | Mapping[str, WorkingTime] | None
    has_releases: bool
    has_pins: bool
    setup_time: Floats | None = None  # each row's own setup, on top of any changeover; None if all are 0
    min_run: Floats | None = None  # the shortest piece of work beside a break; None if all are 0
    pause: Bools | None = None  # whether work may stop for a break; None if all may
    wording: Wording = field(default_factory=Wording)
    prepared: dict[str, Any] = field(default_factory=dict, init=False)  # what solvers make once and use on every call

    def __len__(self) -> int:
        return len(self.duration)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)} | {"prepared": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling forgets that arrays are read-only.
        vars(self).update(state | {name: frozen(np.array(state[name])) for name in _PER_ROW if state[name] is not None})

    @cached_property
    def machines(self) -> list[tuple[str | None, Ints]]:
        """Each machine's name and rows. With no `machine`, there is one, named None."""
        if self.machine is None or not len(self):
            return [(None, np.arange(len(self)))]
        codes, names = self.machine
        members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return [(name, index) for name, index in zip(names, members, strict=False) if len(index)]

    def part(self, name: str | None, index: Ints) -> "Instance":
        """The instance of one of `machines`, with its rows numbered from 0."""
        if self.machine is None:
            return self
        per_row: dict[str, Any] = {
            column: frozen(values[index]) for column in _PER_ROW if (values := getattr(self, column)) is not None
        }
        return replace(
            self,
            **per_row,
            cost=self.cost.take(index),
            ids=self.ids.take(index),
            family=None if self.family is None else self.family.take(index),
            machine=None,
            wording=self.wording.take(index),
            setups=_for_machine(self.setups, name),
            calendars=_for_machine(self.calendars, name),
        )

    def lanes(self, sequence: Ints | None = None) -> Iterator[tuple["Instance", Ints, Ints]]:
        """Each machine's own instance, its input positions, and its part of `sequence` in its own numbering."""
        if sequence is not None and self.machine is not None:
            rank = np.argsort(sequence)
        for name, index in self.machines:
            if sequence is None:
                own = np.arange(len(index))
            else:
                own = sequence if self.machine is None else np.argsort(rank[index])
            yield self.part(name, index), index, own

    # The rest is for an instance of one machine.

    @property
    def calendar(self) -> WorkingTime | None:
        return _for_machine(self.calendars, None)

    @cached_property
    def setup_table(self) -> SetupTable | None:
        setups = _for_machine(self.setups, None)
        if setups is None:
            return None
        return setup_table(setups, self.family or Groups(np.arange(len(self)), self.ids))

    @cached_property
    def clocked_cost(self) -> Cost:
        """The cost as a function of `cost_time(end)`."""
        if self.calendar is not None and self.cost_clock == "working":
            return self.cost.on_clock(self.calendar.worked)
        return self.cost

    def cost_time(self, wall: Floats) -> Floats:
        return self.worked(wall) if self.cost_clock == "working" else wall

    def worked(self, wall: Floats) -> Floats:
        return wall if self.calendar is None else self.calendar.worked(wall)

    def slack(self, end: Floats) -> float:
        """Times this close are equal but for rounding, in a plan with these ends."""
        return rounding_slack(self.start, float(np.abs(end - self.start).max(initial=0.0)))


def rounding_slack(start: float, span: Span) -> Span:
    """How much rounding can blur a time that lies `span` after the plan's start."""
    return 1e-15 * abs(start) + 2e-14 * span


def _for_machine(rule: Rule | Mapping[str, Rule] | None, machine: str | None) -> Rule | None:
    """One rule for all machines, or a dict in which "*" serves the machines that it leaves out."""
    if isinstance(rule, Mapping):
        return rule.get("*" if machine is None else machine, rule.get("*"))
    return rule
