"""What a sequence costs when nothing waits longer than it must: the figure that a plan is compared with."""

import numpy as np

from duewise.model.allowed_ends import nearest_timing
from duewise.model.arrays import Ints
from duewise.model.errors import InfeasibleError
from duewise.model.instance import Instance
from duewise.timing.machine import Machine


def earliest_cost(instance: Instance, sequence: Ints | None = None) -> float | None:
    """The cost of starting every order as early as possible; None if that breaks a rule or overflows."""
    if instance.precedence is not None:
        return None
    if instance.modes is not None:  # each task on the first machine that it lists
        return earliest_cost(instance.assign(instance.modes.given))
    total = 0.0
    for part, _, own_sequence in instance.lanes(sequence):
        try:
            machine = Machine.of(part)
        except InfeasibleError:
            return None
        frame, order = machine.frame, machine.to_frame(own_sequence)
        setup_time, setup_cost = frame.setups_along(order)
        base = frame.start + np.cumsum(frame.duration[order] + setup_time, dtype=np.longdouble).astype(np.float64)
        x = np.maximum.accumulate(np.maximum(frame.earliest[order] - base, 0.0))
        if frame.breaks is not None:
            x = nearest_timing(frame.breaks, order, base, x, True)
        if (base + x > frame.latest[order] + frame.slack).any():
            return None
        idle = x[-1] - (0.0 if frame.running else x[0]) if len(x) else 0.0
        total += float(frame.sunk + frame.cost_at(base + x, order).sum() + setup_cost.sum() + frame.idle_cost * idle)
    return total if np.isfinite(total) else None
