"""A label holds the cheapest path to a node, the order it came by, and the cheapest path that came by any other.

That is enough to forbid an order from coming back at once. Labels are rows of four numbers, half a cache line.
"""

import numpy as np

from duewise.jit import inline
from duewise.model.arrays import Floats

BEST, SECOND, VIA, OWN = range(4)  # OWN is the node's own order
NOBODY = -2.0


@inline
def avoiding(labels: Floats, node: int, order: int) -> float:
    """The cheapest path that does not come by `order`."""
    row = np.uint64(node)
    best, second = labels[row, BEST], labels[row, SECOND]
    return second if labels[row, VIA] == order else best


@inline
def improve(best: float, second: float, via: float, value: float, order: float) -> tuple[float, float, float]:
    """The label after seeing a path of this `value` that comes by `order`."""
    runner_up = min(second, max(best, value))
    return min(best, value), second if order == via else runner_up, order if value < best else via


@inline
def put(labels: Floats, node: int, best: float, second: float, via: float) -> None:
    row = np.uint64(node)
    labels[row, BEST], labels[row, SECOND], labels[row, VIA] = best, second, via
