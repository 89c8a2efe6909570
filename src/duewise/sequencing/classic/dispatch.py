"""Dispatch rules: sequences made in one pass."""

from collections.abc import Iterator

import numpy as np

from duewise.jit import kernel
from duewise.model.arrays import Floats, Ints
from duewise.model.setups import SetupTable
from duewise.sequencing.targets import Targets, typical_length
from duewise.timing.chain import Orders
from duewise.timing.frame import Frame

_COMPARISONS = 4_000_000  # in one pass of the look-ahead rule


def dispatch(frame: Frame, targets: Targets) -> Iterator[Ints]:
    """Earliest due date, an early/tardy look-ahead at three ranges, minimum slack and weighted shortest time."""
    by_due = np.argsort(targets.due, kind="stable")
    yield by_due
    reach, setups = typical_length(frame), frame.setups or SetupTable.none(len(frame))
    rates = np.array([targets.due, targets.early, targets.late])
    for ahead in (3, 1, 8):
        pool = max(_COMPARISONS // len(frame), 4)
        sequence = by_due.copy()
        _look_ahead(Orders.of(frame), setups, rates, sequence, reach, ahead * reach, pool)
        yield sequence
    yield np.argsort(targets.due - frame.duration, kind="stable")
    yield np.argsort(-targets.late / np.maximum(frame.duration, 1e-9 * reach), kind="stable")
    if np.isfinite(frame.latest).any():
        yield np.lexsort((targets.due, frame.latest))


@kernel
def _look_ahead(
    orders: Orders, setups: SetupTable, rates: Floats, sequence: Ints, reach: float, ahead: float, pool: int
) -> None:
    """After Ow and Morton (1989): an order's priority falls from late cost to minus early cost as its slack grows.

    `sequence` comes in by due date, and is reordered in place.
    """
    due, early, late = rates[0], rates[1], rates[2]
    now, previous = orders.start, -1
    for position in range(len(sequence)):
        first = sequence[position]
        if early[first] > 0:
            now = max(now, due[first] - orders.duration[first] - ahead)
        chosen, highest, chosen_end = position, -np.inf, 0.0
        urgent, urgent_start = position, np.inf
        for at in range(position, min(position + pool, len(sequence))):
            order = sequence[at]
            end = max(now + setups.time[previous, setups.kind[order]] + orders.duration[order], orders.earliest[order])
            slack = max(due[order] - end, 0.0)
            worth = late[order] - (late[order] + early[order]) * slack / ahead
            if early[order] == 0:
                worth = late[order] * np.exp(-slack / ahead)
            worth -= setups.cost[previous, setups.kind[order]] / reach
            priority = worth / (end - now + 1e-9 * reach) if worth > 0 else worth
            if priority > highest or at == position:
                chosen, highest, chosen_end = at, priority, end
            if orders.latest[order] - orders.duration[order] < urgent_start:
                urgent, urgent_start = at, orders.latest[order] - orders.duration[order]
        if chosen_end + setups.time[setups.kind[sequence[chosen]], setups.kind[sequence[urgent]]] > urgent_start:
            chosen = urgent
        order = sequence[chosen]
        for at in range(chosen, position, -1):
            sequence[at] = sequence[at - 1]
        sequence[position] = order
        now = max(now + setups.time[previous, setups.kind[order]] + orders.duration[order], orders.earliest[order])
        previous = setups.kind[order]
