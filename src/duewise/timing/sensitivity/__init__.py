"""What one more unit of an order's duration adds to the best cost of a sequence."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.errors import InfeasibleError, InputError
from duewise.model.instance import Instance
from duewise.timing.machine import Machine
from duewise.timing.sensitivity.convex import convex_rises
from duewise.timing.sensitivity.lengthened import BestTiming
from duewise.timing.sensitivity.stretches import can_split, stretch_rises
from duewise.timing.timer import Timer


def one_more_unit(instance: Instance, sequence: Ints, out_of_time: Callable[[], bool] = lambda: False) -> Floats:
    """For each row of one machine, or of machines joined by steps: the rise in cost if it alone took one unit longer.

    The sequence is kept, and timed at its best both before and after. The rise is infinite where the sequence
    would become impossible, and NaN for the orders that were not reached before `out_of_time()`.
    """
    rise = np.full(len(instance), np.nan)
    if out_of_time():
        return rise
    if instance.precedence is not None:
        from duewise.timing.sensitivity.steps import step_rises

        return step_rises(instance, sequence, out_of_time)
    try:
        machine = Machine.of(instance)
        to_come = machine.to_frame(sequence)
        best = Timer(machine.frame).best(to_come)
    except InfeasibleError:
        return np.full(len(instance), np.inf)
    if len(to_come):
        timed = BestTiming.of(machine, to_come, best.end)
        if machine.frame.convex:
            rise[machine.open[to_come]] = convex_rises(timed, out_of_time)
        elif can_split(timed.frame):
            rise[machine.open[to_come]] = stretch_rises(timed, out_of_time)
    if instance.calendar is not None:
        # The frame cannot tell an instant pinned at a closing from one pinned at the next opening.
        rise[(instance.duration == 0) & ~np.isnan(instance.fixed_start)] = np.nan
    for order in sequence[np.isnan(rise[sequence])].tolist():
        if out_of_time():
            break
        rise[order] = _cost_with_longer(instance, sequence, order) - best.cost
    # Two equal costs, each summed with rounding, should differ by 0.
    return np.where(np.abs(rise) <= 1e-13 * abs(best.cost), 0.0, rise)


def _cost_with_longer(instance: Instance, sequence: Ints, order: int) -> float:
    duration = instance.duration.copy()
    duration[order] += 1
    try:
        machine = Machine.of(replace(instance, duration=duration))
    except (InfeasibleError, InputError):  # the latter for work pinned at a closing
        return math.inf
    return Timer(machine.frame).price(machine.to_frame(sequence))
