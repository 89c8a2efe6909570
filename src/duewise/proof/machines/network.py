"""The time-indexed network of several machines, in which a machine's plan is a path. Equal machines share one part.

A node is a tick of `grid/layout.py` and a phase: free after some kind, or set up for some kind. An arc waits, sets up,
makes a task, or stops for good. Lengths are rounded down and costs are the least within a tick, so no plan is lost.
"""

import math
from collections.abc import Generator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from duewise.jit.records import Records, empty_records
from duewise.model.arrays import Floats, Ints
from duewise.model.common_step import common_step
from duewise.model.costs.pieces import offsets
from duewise.proof.grid.families import without_setups
from duewise.proof.grid.layout import Layout, lay_out
from duewise.proof.grid.tick_costs import cell_costs
from duewise.proof.grid.time_indexed import MAX_COST, Scale
from duewise.sequencing.machines.choices import Choices
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.valleys import Valleys, on_working_clock

_UNITS_PER_PLAN = 2.0**40
_SAMPLE = 4000  # costs, in which to look for a common unit

if TYPE_CHECKING:
    Small = int
else:
    Small = np.int32  # a record's field


class Arc:
    head: Small
    task: Small  # the number of tasks, for none
    cost: float


class Network(NamedTuple):
    """Arcs lead to higher nodes. The last node of each part is its sink."""

    first: Ints  # by node: its first arc
    arcs: Records[Arc]
    rank: Ints  # by node: its place in time among those of all parts. All sinks share the last.
    part: Ints  # by machine
    source: Ints  # by part
    sink: Ints

    def tails(self) -> Ints:
        """By arc."""
        return np.repeat(np.arange(len(self.rank)), np.diff(self.first))


class Built(NamedTuple):
    network: Network
    scale: Scale  # its orders are the tasks in the network
    length: Floats  # by task in the network: its least duration
    least: Floats  # and its least cost, which the arcs leave out
    exact: bool
    plain: bool  # a node is just a tick
    waits: int  # that a plan may pay for


class _Part(NamedTuple):
    """Its arcs are by tick and column."""

    phases: int
    tail: Ints  # by column: the phases of its ends,
    head: Ints
    ticks: Ints  # its length, or -1 for an arc to the sink
    task: Ints
    cost: Floats


def build_network(
    choices: Choices, valleys: dict[int, Valleys], known: float, cells: int
) -> Generator[None, None, Built | float]:
    """`known` is the cost of a plan. If the network would add nothing, gives the bound that is left instead."""
    machines, part_of, counts = np.unique(choices.alike, return_inverse=True, return_counts=True)
    frames = {
        at: _shortened(choices.frames[at], valleys[at], count) for at, count in zip(machines, counts, strict=True)
    }
    share = cells // sum(map(len, frames.values()))
    layouts = {at: lay_out(frame, valleys[at], share * len(frame)) for at, frame in frames.items()}
    if not all(layout.length.all() for layout in layouts.values()):
        # A task too short for the grid is left out, which is a relaxation only where there are no setups.
        frames = {at: replace(without_setups(frame), sunk=0.0) for at, frame in frames.items()}
        layouts = {at: lay_out(frame, valleys[at], share * len(frame)) for at, frame in frames.items()}
    tables, least, most = {}, np.full(choices.size, np.inf), np.full(choices.size, -np.inf)
    kept = np.ones(choices.size, bool)
    for at, frame in frames.items():
        tables[at], tasks = np.empty((layouts[at].ticks, len(frame))), choices.tasks_of(at)
        low, high = yield from cell_costs(frame, valleys[at], layouts[at], np.arange(len(frame)), tables[at])
        least[tasks], most[tasks] = np.minimum(least[tasks], low), np.maximum(most[tasks], high)
        kept[tasks] &= layouts[at].length > 0
    # A layout's constant is for making every order. What it takes off holds for any of them; what it adds does not.
    constants = [min(layout.constant, 0.0) for layout in layouts.values()]
    offset = choices.sunk + float(least.sum() + counts @ constants)
    if offset == np.inf or not kept.any():
        return offset
    number, parts = np.where(kept, np.cumsum(kept) - 1, -1), []
    for at, frame in frames.items():
        tasks = choices.tasks_of(at)
        parts.append(_part(layouts[at], frame.running, number[tasks], tables.pop(at) - least[tasks]))
        yield
    waits = int(counts @ [layout.ticks * bool(layout.idle_cost) for layout in layouts.values()])
    dearest = max(
        float(part.cost[0].max(where=(part.task < 0) & (part.cost[0] < np.inf), initial=0.0)) for part in parts
    )
    with np.errstate(over="ignore"):
        costliest = float((most - least)[kept].sum() + dearest * (kept.sum() + waits))
    typical = min(known - offset, costliest) if known > offset else costliest
    unit = float(typical if 0 < typical < np.inf else max(abs(offset), 1.0)) / _UNITS_PER_PLAN
    exact = bool(kept.all()) and all(layout.exact for layout in layouts.values())
    shared = _shared_unit(parts) if exact else 0.0
    scale = Scale(offset, max(unit, shared), shared >= unit, costliest / max(unit, shared), np.flatnonzero(kept))
    network = yield from _joined(choices, layouts, parts, part_of, scale, (known - offset) * (1 + 1e-9))
    duration = choices.least_by_task(np.concatenate([frame.duration for frame in choices.frames]))
    return Built(network, scale, duration[kept], least[kept], exact, all(part.phases == 1 for part in parts), waits)


def _shortened(frame: Frame, valleys: Valleys, count: int) -> Frame:
    """Equal machines share the work that is left once no cost falls, or the last order could end sooner on another."""
    if count == 1 or frame.setups is not None or frame.idle_cost or frame.breaks is not None:
        return frame
    settled = float(on_working_clock(frame, valleys.settles).max()) + (0.0 if frame.calendar is None else frame.step)
    span = settled - frame.start + float(frame.duration.sum() / count + frame.duration.max())
    span = span if frame.lattice is None else frame.lattice * math.ceil(span / frame.lattice)
    return replace(frame, latest=np.minimum(frame.latest, frame.start + span))


def _part(layout: Layout, running: bool, tasks: Ints, table: Floats) -> _Part:
    """`tasks` are by order, and -1 for one that is left out; `table` is by end tick and order."""
    setups, orders = layout.setups, np.flatnonzero(tasks >= 0)
    kinds, kind = setups.time.shape[1], setups.kind[orders]
    if kinds == 1 and not (layout.idle_cost or setups.time.any() or setups.cost[setups.cost < np.inf].any()):
        phases, ready, free = 1, np.zeros(len(orders), np.int64), np.zeros(len(orders), np.int64)
        others = np.array([[0, 0, 1, 0], [0, 0, -1, 0]])
    else:
        # Phase 0 is before the first order; then come those free after each kind, and those ready for each.
        phases, ready, free, rows = 2 * kinds + 1, 1 + kinds + kind, 1 + kind, []
        for phase in range(kinds + 1):
            rows += [(phase, phase, 1, layout.idle_cost * (running or phase > 0)), (phase, 0, -1, 0)]
            amounts = enumerate(zip(setups.time[phase - 1].tolist(), setups.cost[phase - 1].tolist(), strict=True))
            rows += [(phase, 1 + kinds + into, time, cost) for into, (time, cost) in amounts if cost < np.inf]
        others = np.array(rows)
    ticks = np.append(others[:, 2], layout.length[orders]).astype(np.int64)
    cost = np.full((len(ticks), layout.ticks), np.inf)
    cost[: len(others)] = others[:, 3:]
    for column, order in enumerate(orders.tolist(), len(others)):
        cost[column, : max(layout.ticks - ticks[column], 0)] = table[ticks[column] :, order]
    if (cost[len(others) :, 1:] >= cost[len(others) :, :-1]).all():  # no start is better for being later, so never wait
        cost[: len(others)][(others[:, 0] == others[:, 1]) & (others[:, 2] == 1)] = np.inf
    tail, head = np.append(others[:, 0], ready).astype(np.int64), np.append(others[:, 1], free).astype(np.int64)
    task, by_tail = np.append(np.full(len(others), -1), tasks[orders]), np.argsort(tail, kind="stable")
    return _Part(phases, tail[by_tail], head[by_tail], ticks[by_tail], task[by_tail], cost[by_tail].T)


def _shared_unit(parts: list[_Part]) -> float:
    """An amount of which every cost is a whole multiple, or 0."""
    costs = np.concatenate([part.cost.T[np.inf > part.cost.T] for part in parts])
    slack = 1e-13 * float(costs.max())
    unit = common_step(costs[:: 1 + len(costs) // _SAMPLE], slack)
    return unit if unit and (np.abs(costs - np.rint(costs / unit) * unit) <= slack).all() else 0.0


def _joined(
    choices: Choices, layouts: dict[int, Layout], parts: list[_Part], part_of: Ints, scale: Scale, dearest: float
) -> Generator[None, None, Network]:
    """No arc that costs more than `dearest` is of interest."""
    starts = offsets(np.array([len(part.cost) * part.phases + 1 for part in parts]))
    columns, degrees, times = list[tuple[Ints, Ints, Floats]](), [], []
    for start, part, (machine, layout) in zip(starts.tolist(), parts, layouts.items(), strict=False):
        count, sink = len(part.cost), len(part.cost) * part.phases
        usable = (part.cost < np.inf) & (part.cost <= dearest) & (np.arange(count)[:, None] < count - part.ticks)
        tick, column = np.nonzero(usable)
        head = np.where(
            part.ticks[column] < 0, sink, tick * part.phases + (part.ticks * part.phases + part.head)[column]
        )
        units = np.minimum(np.floor(part.cost[usable] / scale.unit + 0.5 * scale.whole), MAX_COST)
        columns.append((start + head, np.where(part.task < 0, len(scale.orders), part.task)[column], units))
        degrees.append(np.bincount(tick * part.phases + part.tail[column], minlength=sink + 1))
        moments = np.maximum.accumulate(choices.pooled(machine, layout.origin + layout.step * np.arange(count)))
        times.append(np.append(np.repeat(np.minimum(moments, 1e300), part.phases), np.inf))
        yield
    first, rank = offsets(np.concatenate(degrees)), np.empty(starts[-1], np.int64)
    arcs = empty_records(Arc, int(first[-1]))
    arcs["head"], arcs["task"], arcs["cost"] = map(np.concatenate, zip(*columns, strict=True))
    rank[np.argsort(np.concatenate(times), kind="stable")] = np.minimum(np.arange(len(rank)), len(rank) - len(parts))
    return Network(first, arcs, rank, part_of, starts[:-1].copy(), starts[1:] - 1)
