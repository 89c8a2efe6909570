"""The problem as callers state it. It is checked once, and becomes the `Instance` that the rest of duewise reads."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from duewise.model.arrays import Floats, common_size, frozen, number, numbers, positive, require, spread
from duewise.model.costs.public import OrderCosts, model_of, public_cost
from duewise.model.errors import InputError
from duewise.model.instance import Instance
from duewise.model.names import Groups, Ids
from duewise.model.plant.choices import Allowed
from duewise.model.plant.linking import linked
from duewise.model.plant.machines import MachineList
from duewise.model.setups import Setups
from duewise.model.working_time import WorkingTime

_SHOWN = ("duration", "release", "deadline", "fixed_start", "start", "ids", "idle_cost", "cost_clock", "step")


class Problem:
    """Orders to be made. Immutable, and checked once, when it is made. Scalars broadcast.

    Args:
        duration: processing time of each order, at least 0.
        cost: one of the classes in `duewise.costs`.
        release: no order starts earlier. None, in place of the list or of one item, means no limit.
        deadline: no order ends later. None as for `release`.
        start: the plan's start.
        ids: by default the row numbers, from "1". Rows with one id are an order's steps, or, with the same
            `operation` too, one piece of work's choices of machine.
        family: each order's key into `setups`; by default its id.
        setups: a `Setups`, or a dict of them by machine or group.
        fixed_start: pins orders; None or NaN leaves one free. An order pinned before `start` is running or done.
        idle_cost: cost per unit of working time that a machine waits between its first start and last end.
        calendar: working periods as `(opens, closes)` pairs, or a dict of such lists by machine or group.
        cost_clock: "wall", or "working" to count earliness and tardiness in working time.
        step: the smallest step in time that matters, for costs that are not convex and for calendars.
        machine: where each row may run: a machine, "M1|M2", a list of names, a group, or "*" for any.
        setup_time: each order's own setup, directly before its work. It adds to any changeover from `setups`.
        min_run: with a calendar, the shortest piece of an order's work on either side of a break.
        pause: with a calendar, False keeps an order's work within one working period.
        machines: a count of equal machines, "M1" and so on; or a list of names, or of dicts with the key "machine"
            and optionally "group", "count" and "speed". Durations are divided by the speed.
        operation: each row's step of its order. Steps run in rising order if these are numbers, else in the rows'
            order. A due that is the same on all of an order's rows belongs to its last step.
        after: for each row, the orders that must end before it starts: None, an id, "A|B" or a list of ids.
        lag: the least wait on the wall clock after a row's end, before what follows it may start.
        wait_cost: cost per unit of wall-clock time that a row's work waits beyond `lag`, for each row that follows it.

    >>> from duewise.costs import DueDate
    >>> len(Problem(duration=[4, 3], cost=DueDate(due=10)))
    2
    """

    duration: Floats
    cost: OrderCosts
    release: Floats  # -inf where there is none
    deadline: Floats  # +inf where there is none
    fixed_start: Floats  # NaN where the order is free
    start: float
    ids: Ids
    idle_cost: float
    cost_clock: str
    step: float | None
    _instance: Instance

    def __init__(
        self,
        *,
        duration: ArrayLike,
        cost: OrderCosts,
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
        setup_time: ArrayLike | None = None,
        min_run: ArrayLike | None = None,
        pause: ArrayLike | None = None,
        machines: MachineList | None = None,
        operation: Iterable[object] | None = None,
        after: Iterable[object] | None = None,
        lag: ArrayLike | None = None,
        wait_cost: ArrayLike | None = None,
    ) -> None:
        if not isinstance(cost, OrderCosts):
            raise InputError("cost must be one of the classes in duewise.costs, such as costs.DueDate(due=[10, 12]).")
        if cost_clock not in ("wall", "working"):
            raise InputError(f"cost_clock is {cost_clock!r}; it must be 'wall' or 'working'.")
        arrays = {
            "duration": numbers("duration", duration, at_least=0),
            "release": numbers("release", -np.inf if release is None else release, absent=-np.inf),
            "deadline": numbers("deadline", np.inf if deadline is None else deadline, absent=np.inf),
            "fixed_start": numbers("fixed_start", np.nan if fixed_start is None else fixed_start, absent=np.nan),
        }
        optional = _optional_columns(setup_time, min_run, pause)
        waits = {
            name: numbers(name, given, absent=np.nan)
            for name, given in (("lag", lag), ("wait_cost", wait_cost))
            if given is not None
        }
        for name, values in waits.items():
            require(name, values, ~(values < 0), "at least 0")
        arrays |= optional | waits
        size = next((size for size in (common_size(**arrays), model_of(cost).size) if size is not None), 1)
        start = number("start", start)
        keys = {str(key) for rules in (setups, calendar) if isinstance(rules, Mapping) for key in rules}
        allowed = Allowed.of(machine, machines, size, keys)
        calendars: Any = _by_machine("calendar", calendar, allowed)
        if isinstance(calendars, dict):
            shared = {id(periods): periods for periods in calendars.values()}
            clocks = {key: WorkingTime.of(periods, start) for key, periods in shared.items()}
            calendars = {name: clocks[id(periods)] for name, periods in calendars.items()}
        elif calendars is not None:
            calendars = WorkingTime.of(calendars, start)
        tables = _by_machine("setups", setups, allowed)
        if tables is not None and not all(
            isinstance(table, Setups) for table in (tables.values() if isinstance(tables, dict) else [tables])
        ):
            raise InputError("setups must be a duewise.Setups, or a dict of them by machine.")
        used = {name: spread(name, values, size) for name, values in optional.items() if values.any()}
        names = Ids.of(ids, size)
        instance = Instance(
            duration=spread("duration", arrays["duration"], size),
            release=spread("release", arrays["release"], size),
            deadline=spread("deadline", arrays["deadline"], size),
            fixed_start=spread("fixed_start", arrays["fixed_start"], size),
            cost=model_of(cost).sized(size),
            start=start,
            ids=names if isinstance(names, Ids) else Ids(size, names.texts),
            idle_cost=number("idle_cost", idle_cost, at_least=0),
            cost_clock=cost_clock,
            step=None if step is None else positive("step", step),
            family=None if family is None else Groups.of("family", family, size),
            machine=None,
            setups=tables,
            calendars=calendars,
            has_releases=bool((arrays["release"] > start).any()),
            has_pins=not np.isnan(arrays["fixed_start"]).all(),
            setup_time=used.get("setup_time"),
            min_run=used.get("min_run"),
            pause=frozen(used["pause"] == 0) if "pause" in used else None,
        )
        self._show(linked(instance, names, allowed, operation, after, waits))

    def __len__(self) -> int:
        return len(self.duration)

    def __repr__(self) -> str:
        return f"<Problem: {len(self)} orders, {type(self.cost).__name__} cost>"

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("A Problem is immutable; make a new one.")

    __delattr__ = __setattr__

    def __reduce__(self) -> tuple[Any, ...]:
        return problem_of, (self._instance,)

    def _show(self, instance: Instance) -> None:
        shown = {name: getattr(instance, name) for name in _SHOWN}
        if instance.steps is not None:
            shown["ids"] = Ids(len(instance), instance.steps.order.texts)
        vars(self).update(shown, cost=public_cost(instance.cost), _instance=instance)


def instance_of(problem: Problem) -> Instance:
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a duewise.Problem, not {type(problem).__name__}. Make one with Problem(...) or read(...)."
        )
    return problem._instance


def problem_of(instance: Instance) -> Problem:
    problem = object.__new__(Problem)
    problem._show(instance)
    return problem


def _optional_columns(
    setup_time: ArrayLike | None, min_run: ArrayLike | None, pause: ArrayLike | None
) -> dict[str, Floats]:
    """The columns that were given, each such that 0 is its default: so "pause" is 1 where it is forbidden."""
    lengths = {"setup_time": setup_time, "min_run": min_run}
    columns = {name: numbers(name, given, at_least=0, absent=0) for name, given in lengths.items() if given is not None}
    if pause is not None:
        try:
            allowed = numbers("pause", pause, absent=1)
        except InputError:
            raise InputError("pause must be True or False, or a list with one of them for each order.") from None
        require("pause", allowed, (allowed == 0) | (allowed == 1), "True or False")
        columns["pause"] = np.asarray(1 - allowed)
    return columns


def _by_machine(name: str, given: Any, allowed: Allowed | None) -> Any:
    if not isinstance(given, Mapping):
        return given
    if allowed is None:
        raise InputError(f"{name} is given by machine, but the orders have no machine.")
    return allowed.machines.spread(name, {str(key): rule for key, rule in given.items()})
