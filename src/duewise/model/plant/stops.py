"""A stop only holds a machine, for a service or a repair. It is no order, and is not counted as one."""

from dataclasses import replace

import numpy as np

from duewise.model.arrays import Bools, frozen
from duewise.model.instance import Instance
from duewise.model.plant.tasks import Modes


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


def with_whole_stops(instance: Instance) -> Instance:
    """A machine's speed shortens its work, but not its stops."""
    if instance.modes is None or not (stops := stops_of(instance)).any():
        return instance

    def whole(modes: Modes) -> Modes:
        duration = frozen(np.where(stops[modes.row], instance.duration[modes.row], modes.duration))
        return modes._replace(duration=duration, unpinned=modes.unpinned and whole(modes.unpinned))

    return replace(instance, modes=whole(instance.modes))
