"""A shop as the search's kernels read it: tasks, their modes, the arcs between them, and machines with their clocks.

A mode's times are on its machine's working clock, as in a `Frame`. Arcs count on the wall clock.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import inline, signed, unsigned
from duewise.jit.records import Records
from duewise.model.arrays import Floats, Ints
from duewise.model.breaks import Breaks
from duewise.model.costs.pieces import Pieces

NONE = -1
MISSES = 1e40  # a plan that costs this much misses a deadline
BUCKETS = 16  # entries of a look-up table for each working period


class Task:
    first_mode: int
    modes_end: int
    first_in: int  # its arcs from the tasks that it waits for, in `Shop.arcs`
    ins_end: int
    first_out: int  # and to those that wait for it, in `Shop.arcs_out`
    outs_end: int
    wait_slope: float  # what ending one unit later adds to the cost of waiting, before and after it together
    fixed: bool  # the search may not move it in the sequences


class Mode:
    machine: int
    queues: bool  # if not, it takes no place on the machine, and only keeps its hours
    wall_costs: bool  # its cost is read on the wall clock
    work: float
    length: float  # with its own setup
    earliest: float  # end
    latest: float
    best_from: float  # the ends at which it costs least
    best_until: float
    hurry_to: float  # down to this end, being earlier saves on waiting
    early_rate: float
    late_rate: float
    level_cost: float  # of every end after `best_from` and up to `best_until`; NaN if those differ
    kind: int  # its column of the machine's setups
    setup_row: int  # where the setups that follow it start


class Arc:
    before: int
    after: int
    lag: float
    wait_cost: float


class MachineRules:
    start: float
    idle_cost: float
    running: bool
    setup_row: int  # of the first setup
    first_period: int
    periods_end: int  # equal to `first_period` if it never closes
    wall_scale: float  # buckets for each unit of time
    worked_scale: float


class Period:
    opens: float
    closes: float
    mark: float  # the working clock when it opens
    next_mark: float


class Shop(NamedTuple):
    tasks: Records[Task]
    modes: Records[Mode]
    arcs: Records[Arc]  # sorted by `after`
    arcs_out: Ints  # their numbers, sorted by `before`
    machines: Records[MachineRules]
    periods: Records[Period]
    buckets: Ints  # a period near each time: by the wall clock at even places, by the working clock at odd ones
    breaks: Breaks  # by mode; `at` holds the periods' marks
    setup_time: Floats
    setup_cost: Floats
    costs: Pieces  # by mode
    pulls: bool  # whether anything can gain by ending later than it must
    length: float  # a typical duration
    rate: float  # a typical cost of ending one unit of time late
    tick: float  # a step with no work that is ready in closed time happens this far into the next period
    slack: float  # times this close are equal but for rounding
    miss_cost: float  # for each unit of time beyond a mode's `latest`


@inline
def worked(shop: Shop, machine: MachineRules, wall: float) -> float:
    """The machine's working clock at a time."""
    first, last = machine.first_period, machine.periods_end - 1
    if last < first:
        return wall
    at = shop.buckets[unsigned(2 * _bucket(machine, (wall - shop.periods[unsigned(first)].opens) * machine.wall_scale))]
    while at < last and shop.periods[unsigned(at + 1)].opens <= wall:
        at += 1
    period = shop.periods[unsigned(at)]
    return min(period.mark + max(wall - period.opens, 0.0), period.next_mark)


@inline
def wall_time(shop: Shop, machine: MachineRules, reading: float, lean: float) -> float:
    """When the working clock has a reading. At a break, the closing if `lean` is -1, and the opening if it is 1."""
    if machine.periods_end == machine.first_period:
        return reading
    return _wall_in(shop.periods[unsigned(_period_of(shop, machine, reading + lean * shop.slack))], reading)


@inline
def wall_span(shop: Shop, machine: MachineRules, work: float, end: float) -> tuple[float, float]:
    """When work starts and ends on the wall clock, given the reading at its end."""
    if machine.periods_end == machine.first_period:
        return end - work, end
    at = _period_of(shop, machine, end - shop.slack)
    period = shop.periods[unsigned(at)]
    wall_end, start = _wall_in(period, end), end - work
    if work <= 0:
        return wall_end, wall_end
    if start < period.mark or start + shop.slack >= period.next_mark:
        period = shop.periods[unsigned(_period_of(shop, machine, start + shop.slack))]
    return _wall_in(period, start), wall_end


@inline
def _period_of(shop: Shop, machine: MachineRules, reading: float) -> int:
    place = (reading - shop.periods[unsigned(machine.first_period)].mark) * machine.worked_scale
    at = shop.buckets[unsigned(2 * _bucket(machine, place) + 1)]
    while at < machine.periods_end - 1 and shop.periods[unsigned(at)].next_mark < reading:
        at += 1
    return signed(at)


@inline
def _wall_in(period: Period, reading: float) -> float:
    return min(period.opens + max(reading - period.mark, 0.0), period.closes)


@inline
def end_after(shop: Shop, machine: MachineRules, work: float, ready: float) -> float:
    """The reading at which work ends, if it starts as soon as it can from a time on the wall clock."""
    end = worked(shop, machine, ready) + work
    return end + shop.tick if not work and wall_time(shop, machine, end, -1.0) < ready - shop.slack else end


@inline
def _bucket(machine: MachineRules, place: float) -> int:
    count = BUCKETS * (machine.periods_end - machine.first_period)
    return BUCKETS * machine.first_period + int(min(max(place, 0.0), count - 1.0))


@inline
def breaks_of(shop: Shop, machine: MachineRules) -> Breaks:
    rules = shop.breaks
    return Breaks(rules.at[machine.first_period + 1 : machine.periods_end], rules.work, rules.shortest, rules.slack)


@inline
def knot_before(costs: Pieces, mode: int, end: float) -> int:
    """The mode's last knot at or before `end`, or the place before its first."""
    low, high = costs.first[mode] - 1, costs.first[mode + 1] - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if costs.time[middle] <= end:
            low = middle
        else:
            high = middle - 1
    return int(low)


@inline
def cost_at(shop: Shop, mode: int, end: float) -> float:
    """`end` is on the cost's clock."""
    costs = shop.costs
    knot = knot_before(costs, mode, end + shop.slack)
    if knot < costs.first[mode]:
        return float(costs.before[knot + 1] + costs.lead[mode] * (end - costs.time[knot + 1]))
    gone = end - costs.time[knot]
    if gone <= shop.slack:
        return float(min(costs.before[knot], costs.after[knot]))
    return float(costs.after[knot] + costs.slope[knot] * gone)


@inline
def cost_of(shop: Shop, number: int, end: float, wall_end: float) -> float:
    """A mode's own cost, given its end on both clocks."""
    mode = shop.modes[unsigned(number)]
    if mode.best_from + shop.slack < end <= mode.best_until and not np.isnan(mode.level_cost):
        return mode.level_cost
    return cost_at(shop, number, wall_end if mode.wall_costs else end)


def least_costs(shop: Shop) -> Floats:
    """By mode."""
    return np.minimum.reduceat(np.minimum(shop.costs.before, shop.costs.after), shop.costs.first[:-1])


def typed(costs: Pieces) -> Pieces:
    """Writable and contiguous, since kernels would be compiled again for any other kind of array."""
    return Pieces._make(np.array(column) for column in costs)
