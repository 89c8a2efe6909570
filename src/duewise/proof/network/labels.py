"""A label holds the cheapest path to a node, the order it came by, and the cheapest path that came by any other.

That is enough to forbid an order from coming back at once. Labels are records of four numbers, half a cache line.
"""

from collections.abc import Callable
from typing import SupportsInt, cast

import numpy as np
from numpy.typing import NDArray

from duewise.jit import inline
from duewise.jit.records import Records

NOBODY = -2.0

Indices = NDArray[np.int32]
# An unsigned index is not checked for counting from the end, which matters in the hottest loops.
unsigned = cast(Callable[[SupportsInt], int], np.uint32)


class Label:
    """Orders are held as floats, so that a label is updated without a branch."""

    best: float
    second: float
    via: float
    order: float  # the node's own


Labels = Records[Label]


@inline
def avoiding(labels: Labels, node: int, order: int) -> float:
    """The cheapest path that does not come by `order`."""
    label = labels[np.uint64(node)]
    best, second = label.best, label.second
    return second if label.via == order else best


@inline
def improve(best: float, second: float, via: float, value: float, order: float) -> tuple[float, float, float]:
    """The label after seeing a path of this `value` that comes by `order`."""
    runner_up = min(second, max(best, value))
    return min(best, value), second if order == via else runner_up, order if value < best else via


@inline
def put(labels: Labels, node: int, best: float, second: float, via: float) -> None:
    label = labels[np.uint64(node)]
    label.best, label.second, label.via = best, second, via
