"""The last resort for a handful of orders with curved costs: time every sequence."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from duewise.sequencing.incumbent import Incumbent

MOST_ORDERS = 8


def try_every_sequence(size: int, incumbent: Incumbent) -> Iterator[None]:
    for sequence in permutations(range(size)):
        incumbent.offer(np.array(sequence, np.int64))
        yield
