"""The checked problem that solvers, readers and reports share."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints, frozen
from duewise.model.costs.base import Cost
from duewise.model.names import Groups, Ids
from duewise.model.plant.tasks import Modes, Precedence, Steps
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
    ids: Ids  # each row's task by name: its id, or "id/operation" in an order of several steps
    idle_cost: float
    cost_clock: str
    step: float | None
    family: Groups | None
    machine: Groups | None  # with `modes`, only the first that each row lists
    setups: Setups | Mapping[str, Setups] | None
    calendars: WorkingTime | Mapping[str, WorkingTime] | None
    has_releases: bool
    has_pins: bool
    setup_time: Floats | None = None  # each row's own setup, on top of any changeover; None if all are 0
    min_run: Floats | None = None  # the shortest piece of work beside a break; None if all are 0
    pause: Bools | None = None  # whether work may stop for a break; None if all may
    modes: Modes | None = None  # None if every row is its own task, on one given machine of speed 1
    precedence: Precedence | None = None
    steps: Steps | None = None  # None if no row has an operation
    wording: Wording = field(default_factory=Wording)
    prepared: dict[str, Any] = field(default_factory=dict, init=False)  # what solvers make once and use on every call

    def __len__(self) -> int:
        return len(self.duration)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__} | {"prepared": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling forgets that arrays are read-only.
        vars(self).update(state | {name: frozen(np.array(state[name])) for name in _PER_ROW if state[name] is not None})

    @property
    def tasks(self) -> int:
        return len(self) if self.modes is None else self.modes.tasks

    @property
    def is_linked(self) -> bool:
        """Whether a machine may be chosen, or a task waits for another."""
        return self.precedence is not None or (self.modes is not None and self.modes.has_choice)

    def orders_of(self, tasks: Iterable[str]) -> tuple[str, ...]:
        """The ids of the orders that these of `ids` belong to, each once."""
        if self.steps is None:
            return tuple(tasks)
        if "orders" not in self.prepared:
            self.prepared["orders"] = dict(zip(self.ids, self.steps.order.texts(), strict=True))
        return tuple(dict.fromkeys(self.prepared["orders"].get(task, task) for task in tasks))

    def take(self, index: Ints, **changes: Any) -> "Instance":
        """These rows, numbered from 0, with no modes and no precedence unless `changes` give them."""
        taken: dict[str, Any] = {
            column: frozen(values[index]) for column in _PER_ROW if (values := getattr(self, column)) is not None
        }
        for name in ("cost", "ids", "family", "machine", "steps", "wording"):
            if name not in changes and (whole := getattr(self, name)) is not None:
                taken[name] = whole.take(index)
        taken.update(modes=None, precedence=None)
        other = object.__new__(Instance)  # `replace` takes longer than timing a small machine, and plants have many
        vars(other).update(self.__getstate__(), **(taken | changes))
        return other

    def assign(self, chosen: Ints | None) -> "Instance":
        """One row for each task, on the machine of its `chosen` mode. Without modes, that is this instance."""
        if self.modes is None:
            return self
        assert chosen is not None
        return self._of_modes(self.modes, chosen, self.precedence)

    def by_mode(self) -> "Instance":
        """One row for each mode, and no precedence: each machine with all the work that it could do."""
        if self.modes is None:
            return self if self.precedence is None else replace(self, precedence=None)
        return self._of_modes(self.modes, np.arange(len(self.modes.task)), None)

    def every_mode(self) -> Modes:
        """`modes`, or else one for each row. The instance must have machines."""
        if self.modes is not None:
            return self.modes
        assert self.machine is not None
        rows, (codes, names) = np.arange(len(self)), self.machine
        return Modes(rows, rows, codes, self.duration, np.arange(len(rows) + 1), names)

    def _of_modes(self, modes: Modes, index: Ints, precedence: Precedence | None) -> "Instance":
        machine, duration = Groups(modes.machine[index], modes.names), frozen(modes.duration[index])
        return self.take(modes.row[index], duration=duration, machine=machine, precedence=precedence)

    # The next three are for an instance with no modes.

    @cached_property
    def machines(self) -> list[tuple[str | None, Ints]]:
        """Each machine's name and rows, if it has any. With no `machine`, there is one, named None."""
        assert self.modes is None, "assign the modes first"
        if self.machine is None or not len(self):
            return [(None, np.arange(len(self)))]
        codes, names = self.machine
        members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return [(name, index) for name, index in zip(names, members, strict=False) if len(index)]

    def part(self, name: str | None, index: Ints) -> "Instance":
        """The instance of one of `machines`, with its rows numbered from 0, and no precedence."""
        if self.machine is None:
            return self.by_mode()
        setups, calendars = _for_machine(self.setups, name), _for_machine(self.calendars, name)
        return self.take(index, machine=None, setups=setups, calendars=calendars)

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
    if rule is not None and isinstance(rule, Mapping):  # the first test is far quicker
        return rule.get("*" if machine is None else machine, rule.get("*"))
    return rule
