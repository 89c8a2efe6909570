"""A stop only holds a machine, for a service or a repair. It is no order, and is not counted as one."""

import numpy as np

from duewise.model.arrays import Bools
from duewise.model.instance import Instance


def stops_of(instance: Instance) -> Bools:
    """The rows that are stops: pinned, with no cost, and with nothing waiting."""
    pinned = ~np.isnan(instance.fixed_start)
    if not pinned.any():
        return pinned
    is_work = ~instance.cost.absent(len(instance))
    if (arcs := instance.precedence) is not None:
        modes = instance.modes
        is_work[arcs.before if modes is None else modes.row[modes.first[arcs.before]]] = True
    order = np.arange(len(instance)) if instance.steps is None else instance.steps.order.codes
    return np.asarray(((np.bincount(order, pinned) > 0) & (np.bincount(order, is_work) == 0))[order])
