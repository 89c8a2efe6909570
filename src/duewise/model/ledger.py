"""What follows from a sequence and its ends: starts, waits, setups and costs."""

from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.costs.base import snap_to
from duewise.model.instance import Instance, rounding_slack


class Ledger(NamedTuple):
    """One value per order. Lengths are in working time; earliness and tardiness are on the cost clock."""

    start: Floats
    setup_time: Floats
    idle_before: Floats
    earliness: Floats
    tardiness: Floats
    order_cost: Floats
    setup_cost: Floats
    idle_cost: Floats

    def total(self) -> float:
        return float(self.order_cost.sum() + self.setup_cost.sum() + self.idle_cost.sum())


def setups_along(instance: Instance, sequence: Ints) -> tuple[Floats, Floats]:
    """The time and cost of the setup before each position, on one machine: the changeover and the order's own."""
    if instance.setup_table is None:
        time, cost = np.zeros(len(sequence)), np.zeros(len(sequence))
        if instance.setup_time is None:
            return time, cost
    else:
        time, cost = instance.setup_table.along(sequence)
    if instance.setup_time is not None:
        time = time + instance.setup_time[sequence]
    # An order that began before the plan's start has had its setup, however long that took.
    return np.where(instance.fixed_start[sequence] < instance.start, 0.0, time), cost


def waiting_cost(instance: Instance, start: Floats, end: Floats) -> Floats:
    """By task, what its work costs while it waits beyond the lag for the tasks that follow it."""
    if (arcs := instance.precedence) is None:
        return np.zeros(len(start))
    waits = arcs.waits(start, end)
    beyond = waits > rounding_slack(instance.start, np.abs(start[arcs.after] - instance.start))
    return np.bincount(arcs.before, np.where(beyond, arcs.wait_cost * waits, 0.0), len(start)).astype(np.float64)


def machine_ledger(instance: Instance, sequence: Ints, end: Floats) -> Ledger:
    """The ledger of one machine. `end` and the result are in processing order."""
    slack, calendar = rounding_slack(instance.start, np.abs(end - instance.start)), instance.calendar
    duration, pin = instance.duration[sequence], instance.fixed_start[sequence]
    setup_time, setup_cost = setups_along(instance, sequence)
    worked_end = instance.worked(end)
    ready = np.append(instance.start, worked_end)[:-1] + setup_time
    worked_start = snap_to(worked_end - duration, slack, ready)
    idle = np.maximum(worked_start - ready, 0.0)
    start = worked_start if calendar is None else calendar.start_at(worked_start, slack)
    start = np.where(duration > 0, snap_to(start, slack, instance.release[sequence], np.roll(end, 1)), end)
    start = np.where(np.isnan(pin), start, pin)
    idle_cost = instance.idle_cost * idle
    idle_cost[:1] = 0.0

    cost = instance.clocked_cost
    priced_end = cost.snap(instance.cost_time(end), sequence, slack)
    due_from, due = cost.window(len(instance))
    earliness, tardiness = np.fmax(due_from[sequence] - priced_end, 0.0), np.fmax(priced_end - due[sequence], 0.0)
    return Ledger(start, setup_time, idle, earliness, tardiness, cost(priced_end, sequence), setup_cost, idle_cost)
