"""How much a proof may do, how its work is cut into short steps, and the notes that say why it stopped.

Work is counted in visits to a cell or an arc, never read off a clock, so two runs take the same steps.
"""

from collections.abc import Iterator
from typing import NamedTuple

WORK_PER_STEP = 2_000_000

UNKNOWN_SHAPE = "There is no lower bound, because a curved cost that is not convex could dip between any two samples."
NO_BOTTOM = "There is no lower bound, because an order's cost seems to keep falling however late it ends."
TOO_MANY = "With so many orders on one machine, the bound rests on its capacity alone."
OUT_OF_MEMORY = "A better bound would need more memory than is allowed."
OUT_OF_REACH = "A proof looked out of reach, so the rest of the time went to the search."
RELAXED = "The bound simplifies the times, costs or setups, so the best plan may cost more than it."


class Effort(NamedTuple):
    memory: int  # in bytes
    budget: float  # the work that a bound is worth
    most: float  # and that a proof is worth, while it looks within reach


def spans(count: int, work_each: int) -> Iterator[tuple[int, int]]:
    """Ranges that cover `count` items, each about one step's work."""
    stride = max(WORK_PER_STEP // max(work_each, 1), 1)
    return ((begin, min(begin + stride, count)) for begin in range(0, count, stride))
