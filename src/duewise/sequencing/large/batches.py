"""Starts for a long sequence with setups: make each family's orders in batches.

If setups overload the machine, lateness piles up along the whole plan, and no window can see that fewer setups
everywhere would clear it. Trying a few spans for the batches settles that large scale in O(n log n) each.
"""

from collections.abc import Callable, Iterator

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.sequencing.targets import Targets, typical_length
from duewise.timing.frame import Frame

_GOLDEN = 0.6180339887498949


def has_families(frame: Frame) -> bool:
    return frame.setups is not None and frame.setups.time.shape[1] <= len(frame) / 4


def try_batches(frame: Frame, targets: Targets, wanted: Floats, price: Callable[[Ints], float]) -> Iterator[None]:
    """Double the span while that pays, then halve the steps round the best. Yields after each call of `price`."""
    assert frame.setups is not None
    unit, costs = typical_length(frame) * frame.setups.time.shape[1], {}

    def judge(doublings: float) -> None:
        costs[doublings] = price(in_batches(frame, targets, wanted, unit * 2**doublings))

    for doublings in range(12):
        judge(doublings)
        yield
        if doublings and costs[doublings] >= costs[doublings - 1]:
            break
    for step in (0.5, 0.25, 0.125):
        best = min(costs, key=costs.__getitem__)
        for near in (best - step, best + step):
            judge(near)
            yield


def in_batches(frame: Frame, targets: Targets, wanted: Floats, span: float) -> Ints:
    """A family's orders that are wanted within one span go together. The families' spans are staggered."""
    assert frame.setups is not None
    kind = frame.setups.kind
    turn = np.floor((wanted - wanted.min()) / span + kind * _GOLDEN % 1).astype(np.int64)
    batch = np.unique(turn * (kind.max() + 1) + kind, return_inverse=True)[1]
    weight = targets.late + 1e-9 * (targets.late.mean() or 1.0)
    middle = (np.bincount(batch, wanted * weight) / np.bincount(batch, weight))[batch]
    # An order that its limits keep from the batch's time goes alone.
    place = np.minimum(np.maximum(middle, frame.earliest), np.maximum(frame.latest - span / 4, frame.earliest))
    return np.lexsort((wanted, batch, place))
