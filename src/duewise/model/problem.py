"""The orders, their costs and the rules of the shop."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Literal, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from duewise.model.arrays import Floats, Ints, common_size, frozen, number, numbers, positive, spread
from duewise.model.costs.base import Cost
from duewise.model.errors import InputError
from duewise.model.names import Groups, Ids
from duewise.model.setups import Setups, SetupTable
from duewise.model.wording import Wording
from duewise.model.working_time import WorkingTime

Rule = TypeVar("Rule")
Span = TypeVar("Span", float, Floats)
_PER_ORDER = ("duration", "release", "deadline", "fixed_start")


class Problem:
    """Orders to be made. Immutable, and checked once, when it is made. Scalars broadcast.

    Args:
        duration: processing time of each order, at least 0.
        cost: one of the classes in `duewise.costs`.
        release: no order starts earlier. None, in place of the list or of one item, means no limit.
        deadline: no order ends later. None as for `release`.
        start: the plan's start.
        ids: distinct names; by default the row numbers, from "1".
        family: each order's key into `setups`; by default its id.
        setups: a `Setups`, or a dict of them by machine.
        fixed_start: pins orders; None or NaN leaves one free. An order pinned before `start` is running or done.
        idle_cost: cost per unit of working time that a machine waits between its first start and last end.
        calendar: working periods as `(opens, closes)` pairs, or a dict of such lists by machine.
        cost_clock: "wall", or "working" to count earliness and tardiness in working time.
        step: the smallest step in time that matters, for costs that are not convex and for calendars.
        machine: the machine that makes each order. Machines are independent.

    >>> from duewise.costs import DueDate
    >>> len(Problem(duration=[4, 3], cost=DueDate(due=10)))
    2
    """

    duration: Floats
    cost: Cost
    release: Floats  # -inf where there is none
    deadline: Floats  # +inf where there is none
    fixed_start: Floats  # NaN where the order is free
    start: float
    ids: Ids
    idle_cost: float
    cost_clock: str
    step: float | None
    _family: Groups | None
    _machine: Groups | None
    _setups: Setups | Mapping[str, Setups] | None
    _calendars: WorkingTime | Mapping[str, WorkingTime] | None
    _has_releases: bool
    _has_pins: bool
    _wording: Wording
    _cache: dict[str, Any]  # what the solvers prepare once and use on every call

    def __init__(
        self,
        *,
        duration: ArrayLike,
        cost: Cost,
        release: ArrayLike | None = None,
        deadline: ArrayLike | None = None,
        start: float = 0,
        ids: Iterable[object] | None = None,
        family: Iterable[object] | None = None,
        setups: Setups | Mapping[str, Setups] | None = None,
        fixed_start: ArrayLike | None = None,
        idle_cost: float = 0,
        calendar: ArrayLike | Mapping[str, ArrayLike] | None = None,
        cost_clock: Literal["wall", "working"] = "wall",
        step: float | None = None,
        machine: Iterable[object] | None = None,
    ) -> None:
        if not isinstance(cost, Cost):
            raise InputError("cost must be one of the classes in duewise.costs, such as costs.DueDate(due=[10, 12]).")
        if cost_clock not in ("wall", "working"):
            raise InputError(f"cost_clock is {cost_clock!r}; it must be 'wall' or 'working'.")
        arrays = {
            "duration": numbers("duration", duration, at_least=0),
            "release": numbers("release", -np.inf if release is None else release, absent=-np.inf),
            "deadline": numbers("deadline", np.inf if deadline is None else deadline, absent=np.inf),
            "fixed_start": numbers("fixed_start", np.nan if fixed_start is None else fixed_start, absent=np.nan),
        }
        size = next((size for size in (common_size(**arrays), cost._size) if size is not None), 1)
        start = number("start", start)
        machines = None if machine is None else Groups.of("machine", machine, size)
        calendars: Any = _by_machine("calendar", calendar, machines)
        if isinstance(calendars, dict):
            shared = {id(periods): periods for periods in calendars.values()}
            clocks = {key: WorkingTime.of(periods, start) for key, periods in shared.items()}
            calendars = {name: clocks[id(periods)] for name, periods in calendars.items()}
        elif calendars is not None:
            calendars = WorkingTime.of(calendars, start)
        tables = _by_machine("setups", setups, machines)
        if tables is not None and not all(
            isinstance(table, Setups) for table in (tables.values() if isinstance(tables, dict) else [tables])
        ):
            raise InputError("setups must be a duewise.Setups, or a dict of them by machine.")
        vars(self).update(
            {name: spread(name, array, size) for name, array in arrays.items()},
            cost=cost._sized(size),
            start=start,
            ids=Ids.of(ids, size),
            idle_cost=number("idle_cost", idle_cost, at_least=0),
            cost_clock=cost_clock,
            step=None if step is None else positive("step", step),
            _family=None if family is None else Groups.of("family", family, size),
            _machine=machines,
            _setups=tables,
            _calendars=calendars,
            _has_releases=bool((arrays["release"] > start).any()),
            _has_pins=not np.isnan(arrays["fixed_start"]).all(),
            _wording=Wording(),
            _cache={},
        )

    def __len__(self) -> int:
        return len(self.duration)

    def __repr__(self) -> str:
        return f"<Problem: {len(self)} orders, {type(self.cost).__name__} cost>"

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("A Problem is immutable; make a new one.")

    __delattr__ = __setattr__

    def __getstate__(self) -> dict[str, Any]:
        return self._fields() | {"_cache": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state | {name: frozen(np.array(state[name])) for name in _PER_ORDER})

    def _fields(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in Problem.__annotations__}

    def _with(self, **changes: Any) -> "Problem":
        """A copy with some fields replaced, unchecked."""
        other = object.__new__(Problem)
        vars(other).update(self._fields(), _cache={}, **changes)
        return other

    @cached_property
    def _machines(self) -> list[tuple[str | None, Ints]]:
        """Each machine's name and orders. With no `machine`, there is one, named None."""
        if self._machine is None or not len(self):
            return [(None, np.arange(len(self)))]
        codes, names = self._machine
        members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return [(name, index) for name, index in zip(names, members, strict=False) if len(index)]

    def _part(self, name: str | None, index: Ints) -> "Problem":
        """The problem of one of `_machines`, with its orders numbered from 0."""
        if self._machine is None:
            return self
        return self._with(
            **{field: frozen(vars(self)[field][index]) for field in _PER_ORDER},
            cost=self.cost._take(index),
            ids=self.ids.take(index),
            _family=None if self._family is None else self._family.take(index),
            _machine=None,
            _wording=self._wording.take(index),
            _setups=_for_machine(self._setups, name),
            _calendars=_for_machine(self._calendars, name),
        )

    def _lanes(self, sequence: Ints | None = None) -> Iterator[tuple["Problem", Ints, Ints]]:
        """Each machine's own problem, its input positions, and its part of `sequence` in its own numbering."""
        if sequence is not None and self._machine is not None:
            rank = np.argsort(sequence)
        for name, index in self._machines:
            if sequence is None:
                own = np.arange(len(index))
            else:
                own = sequence if self._machine is None else np.argsort(rank[index])
            yield self._part(name, index), index, own

    # The rest is for a problem of one machine.

    @property
    def _calendar(self) -> WorkingTime | None:
        return _for_machine(self._calendars, None)

    @cached_property
    def _setup_table(self) -> SetupTable | None:
        setups = _for_machine(self._setups, None)
        if setups is None:
            return None
        return setups._table(self._family or Groups(np.arange(len(self)), self.ids))

    @cached_property
    def _clocked_cost(self) -> Cost:
        """The cost as a function of `_cost_time(end)`."""
        if self._calendar is not None and self.cost_clock == "working":
            return self.cost._on_clock(self._calendar.worked)
        return self.cost

    def _cost_time(self, wall: Floats) -> Floats:
        return self._worked(wall) if self.cost_clock == "working" else wall

    def _worked(self, wall: Floats) -> Floats:
        return wall if self._calendar is None else self._calendar.worked(wall)

    def _slack(self, end: Floats) -> float:
        """Times this close are equal but for rounding, in a plan with these ends."""
        return rounding_slack(self.start, float(np.abs(end - self.start).max(initial=0.0)))


def rounding_slack(start: float, span: Span) -> Span:
    """How much rounding can blur a time that lies `span` after the plan's start."""
    return 1e-15 * abs(start) + 2e-14 * span


def _by_machine(name: str, given: Any, machines: Groups | None) -> Any:
    if not isinstance(given, Mapping):
        return given
    if machines is None:
        raise InputError(f"{name} is given by machine, but the orders have no machine.")
    rules = {str(key): rule for key, rule in given.items()}
    if unknown := set(rules) - set(machines.names) - {"*"}:
        raise InputError(f"{name} is given for the machine {min(unknown)!r}, which no order has. Check its spelling.")
    return rules


def _for_machine(rule: Rule | Mapping[str, Rule] | None, machine: str | None) -> Rule | None:
    """One rule for all machines, or a dict in which "*" serves the machines that it leaves out."""
    if isinstance(rule, Mapping):
        return rule.get("*" if machine is None else machine, rule.get("*"))
    return rule
