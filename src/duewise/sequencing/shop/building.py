"""From a component of a plant to the `Shop` that the search reads."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from duewise.jit.records import Records, records
from duewise.model.arrays import Bools, Floats, Ints
from duewise.model.breaks import Breaks
from duewise.model.costs.pieces import Pieces, offsets
from duewise.model.instance import Instance, rounding_slack
from duewise.model.plant.tasks import Precedence
from duewise.model.setups import SetupTable
from duewise.model.working_time import WorkingTime
from duewise.sequencing.shop.data import BUCKETS, Arc, MachineRules, Mode, Period, Shop, Task, typed
from duewise.sequencing.shop.straight_costs import ever_falls, flat_costs, outline, straight_costs
from duewise.timing.machine import Machine

_FORBIDDEN = 1e60  # for each unit of time by which a deadline is missed


def build_shop(instance: Instance) -> Generator[None, None, Shop]:
    """Tasks and modes keep their numbers. Work that has started is fixed, on a last machine that never closes."""
    rows = instance.by_mode()
    lanes = []
    for part, index, _ in rows.lanes():
        lanes.append((Machine.unchecked(part), index))
        yield
    machines = records(MachineRules, len(lanes) + 1, start=-np.inf)
    modes = records(Mode, len(rows), machine=len(lanes), best_from=-np.inf, best_until=np.inf)
    length = float(rows.duration.mean()) or 1.0
    shortest, setups, costs, owners = np.zeros(len(rows)), [SetupTable.none(0)], [], []
    for number, (machine, index) in enumerate(lanes):
        past, own, frame = index[machine.past], index[machine.open], machine.frame
        modes["earliest"][past] = modes["latest"][past] = machine.past_end
        modes["work"][past] = modes["length"][past] = machine.past_end - rows.fixed_start[past]
        pieces = (yield from straight_costs(frame)) if len(own) else flat_costs(0)
        costs += [flat_costs(len(past)), pieces]
        owners += [past, own]
        if not len(own):
            continue
        setups.append(frame.setups or SetupTable.none(len(own)))
        _describe(machine, number, machines, modes, own, setups)
        for name, values in outline(pieces, length)._asdict().items():
            is_time = name in ("best_from", "best_until")
            modes[name][own] = frame.calendar.worked(values) if is_time and frame.calendar is not None else values
        if frame.breaks is not None:
            shortest[own] = frame.breaks.shortest
    pieces = typed(Pieces.join(costs).take(np.argsort(np.concatenate(owners))))
    first_mode = np.arange(len(rows) + 1) if instance.modes is None else instance.modes.first
    assert instance.precedence is not None
    started = ~modes["queues"][first_mode[:-1]]
    tasks, arcs, arcs_out = link(first_mode, _open_arcs(instance.precedence, started), started)
    span = _horizon(modes, arcs, setups) - instance.start
    modes["best_until"] = np.minimum(modes["best_until"], np.minimum(modes["latest"], instance.start + span))
    modes["best_from"] = np.minimum(modes["best_from"], modes["best_until"])
    modes["hurry_to"] = hurry_limits(tasks, modes, arcs, pieces)
    calendars = [machine.instance.calendar and machine.instance.calendar.since(rows.start) for machine, _ in lanes]
    periods, buckets = _clocks(calendars, machines)
    slack = max(4 * max(machine.frame.slack for machine, _ in lanes), rounding_slack(instance.start, 100 * length))
    return Shop(
        tasks,
        modes,
        arcs,
        arcs_out,
        machines,
        periods,
        buckets,
        Breaks(periods["mark"].copy(), modes["work"].copy(), shortest, slack / 4),
        np.concatenate([table.time.ravel() for table in setups]),
        np.concatenate([table.cost.ravel() for table in setups]),
        pieces,
        pulls=bool(ever_falls(pieces) or arcs["wait_cost"].any() or instance.idle_cost),
        length=length,
        rate=_typical_rate(modes, pieces, arcs, setups, instance.idle_cost, length),
        tick=_tick(lanes, calendars) if len(periods) and not rows.duration.all() else 0.0,
        slack=float(slack),
        miss_cost=_FORBIDDEN,
    )


def _describe(
    machine: Machine,
    number: int,
    machines: Records[MachineRules],
    modes: Records[Mode],
    own: Ints,
    setups: list[SetupTable],
) -> None:
    """Fill in a machine and its `own` modes. Its setups are the last of the list."""
    frame, rules, table = machine.frame, machines[number], setups[-1]
    offset, kinds = sum(earlier.time.size for earlier in setups[:-1]), table.time.shape[1]
    rules.start, rules.idle_cost, rules.running = frame.start, frame.idle_cost, frame.running
    rules.setup_row = offset + table.time.size - kinds
    modes["machine"][own], modes["queues"][own], modes["wall_costs"][own] = number, True, frame.calendar is not None
    modes["work"][own], modes["length"][own] = machine.instance.duration[machine.open], frame.duration
    modes["earliest"][own], modes["latest"][own] = frame.earliest, frame.latest
    modes["kind"][own], modes["setup_row"][own] = table.kind, offset + kinds * table.kind


def _open_arcs(arcs: Precedence, started: Bools) -> Precedence:
    """No sequence changes an arc into work that has started."""
    return Precedence._make(column[~started[arcs.after]] for column in arcs)


def link(first_mode: Ints, precedence: Precedence, fixed: Bools) -> tuple[Records[Task], Records[Arc], Ints]:
    """A shop's `tasks`, `arcs` and `arcs_out`."""
    count, by_after = len(fixed), np.argsort(precedence.after, kind="stable")
    before, after, lag, wait_cost = (column[by_after] for column in precedence)
    ins, outs = (offsets(np.bincount(ends, minlength=count)) for ends in (after, before))
    tasks = records(
        Task,
        count,
        first_mode=first_mode[:-1],
        modes_end=first_mode[1:],
        first_in=ins[:-1],
        ins_end=ins[1:],
        first_out=outs[:-1],
        outs_end=outs[1:],
        wait_slope=np.bincount(after, wait_cost, count) - np.bincount(before, wait_cost, count),
        fixed=fixed,
    )
    arcs = records(Arc, len(before), before=before, after=after, lag=lag, wait_cost=wait_cost)
    return tasks, arcs, np.argsort(before, kind="stable")


def task_of_modes(tasks: Records[Task]) -> Ints:
    return np.repeat(np.arange(len(tasks)), tasks["modes_end"] - tasks["first_mode"])


def hurry_limits(tasks: Records[Task], modes: Records[Mode], arcs: Records[Arc], costs: Pieces) -> Floats:
    task = task_of_modes(tasks)
    slope = tasks["wait_slope"][task]
    gains = (np.bincount(arcs["after"], arcs["wait_cost"], len(tasks))[task] > 0) & (slope >= 0)
    return np.where(gains, np.where(slope + costs.lead >= 0, -np.inf, modes["best_from"]), np.inf)


def _typical_rate(
    modes: Records[Mode], costs: Pieces, arcs: Records[Arc], setups: list[SetupTable], idle_cost: float, length: float
) -> float:
    """That of lateness; or if nothing minds being late, that of whatever else has a cost."""
    others = [np.append(np.abs(costs.lead), idle_cost), arcs["wait_cost"]]
    others += [table.cost.ravel() / length for table in setups]
    for rates in (modes["late_rate"], np.concatenate(others)):
        if len(rates := rates[rates > 0]):
            return float(np.minimum(rates, 10 * np.median(rates)).mean())
    return 1.0


def _tick(lanes: list[tuple[Machine, Ints]], calendars: list[WorkingTime | None]) -> float:
    frames = (replace(machine.frame, calendar=own) for (machine, _), own in zip(lanes, calendars, strict=True))
    return min((frame.step for frame in frames if len(frame)), default=0.0)


def _horizon(modes: Records[Mode], arcs: Records[Arc], setups: list[SetupTable]) -> float:
    """A time by which everything could end, even if it started after the last date in the data."""
    dates = np.concatenate([modes[name] for name in ("earliest", "latest", "best_from", "best_until")])
    longest_setup = max(table.time.max() for table in setups)
    return float(dates[np.isfinite(dates)].max() + (modes["length"] + longest_setup).sum() + arcs["lag"].sum())


def _clocks(calendars: list[WorkingTime | None], machines: Records[MachineRules]) -> tuple[Records[Period], Ints]:
    """Every machine's periods and look-up table. Machines with equal hours share them, which suits the cache."""
    columns, buckets, size = [np.zeros((4, 0))], [np.zeros(0, np.int64)], 0
    known: dict[bytes, int] = {}
    for number, calendar in enumerate(calendars):
        if calendar is None:
            continue
        (opens, closes, marks), rules = calendar, machines[number]
        count = BUCKETS * len(opens)
        rules.first_period = known.setdefault(opens.tobytes() + closes.tobytes(), size)
        rules.periods_end = rules.first_period + len(opens)
        rules.wall_scale, rules.worked_scale = count / (closes[-1] - opens[0]), count / (marks[-1] - marks[0])
        if rules.first_period == size:
            edges = np.arange(count) - 1e-6  # so that rounding never skips a period
            by_wall = np.searchsorted(opens[1:], opens[0] + edges / rules.wall_scale)
            by_worked = np.searchsorted(marks[1:-1], marks[0] + edges / rules.worked_scale)
            buckets.append(size + np.column_stack([by_wall, by_worked]).ravel())
            columns.append(np.array([opens, closes, marks[:-1], marks[1:]]))
            size += len(opens)
    opens, closes, mark, next_mark = np.hstack(columns)
    return records(Period, size, opens=opens, closes=closes, mark=mark, next_mark=next_mark), np.concatenate(buckets)


def with_misses_only(shop: Shop) -> Shop:
    """The same shop, in which a plan costs the time by which it misses its deadlines and pins."""
    modes, arcs, machines = shop.modes.copy(), shop.arcs.copy(), shop.machines.copy()
    modes["late_rate"] = arcs["wait_cost"] = machines["idle_cost"] = 0.0
    return shop._replace(
        modes=modes,
        arcs=arcs,
        machines=machines,
        setup_cost=np.zeros(len(shop.setup_cost)),
        costs=typed(flat_costs(len(modes))),
        pulls=False,
        rate=1.0,
        miss_cost=1.0,
    )
