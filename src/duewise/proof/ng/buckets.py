"""A grid's costs, summed up over buckets of ticks: where an order is worth making, and where it is worth waiting for.

It costs one visit to each cell of the grid.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from duewise.jit import kernel
from duewise.jit.records import Records, empty_records
from duewise.model.arrays import Floats, Ints
from duewise.proof.effort import spans
from duewise.proof.grid.time_indexed import Grid

BYTES_PER_BUCKET = 26  # with the masks that `windows` makes


class Bucket:
    """One order's costs over one bucket."""

    least: float
    dip: float  # the least that it falls to
    last_fall: int  # the last tick that costs less than the one before; 0 if there is none


class Buckets(NamedTuple):
    width: int  # in ticks
    table: Records[Bucket]  # by bucket * orders + order

    def windows(self, worth: Floats) -> tuple[Ints, Ints]:
        """The first and last bucket in which each order can cost less than its `worth`. If none, the last is -1."""
        cheap = self.table["least"].reshape(-1, len(worth)) < worth
        return cheap.argmax(axis=0), np.where(cheap.any(axis=0), len(cheap) - 1 - cheap[::-1].argmax(axis=0), -1)


def buckets_of(grid: Grid, width: int) -> Generator[None, None, Buckets]:
    ticks, orders = grid.cost.shape
    buckets = Buckets(width, empty_records(Bucket, -(-ticks // width) * orders))
    for begin, end in spans(ticks, 4 * orders):
        _fill(grid.cost, buckets, begin, end)
        yield
    return buckets


@kernel
def _fill(cost: Floats, buckets: Buckets, begin: int, end: int) -> None:
    orders = cost.shape[1]
    for tick in range(begin, end):
        row, opens = tick // buckets.width * orders, tick % buckets.width == 0
        for order in range(orders):
            bucket, here = buckets.table[row + order], cost[tick, order]
            if opens:
                bucket.least, bucket.dip, bucket.last_fall = here, np.inf, 0
            if tick and here < cost[tick - 1, order]:
                bucket.least, bucket.dip, bucket.last_fall = min(bucket.least, here), min(bucket.dip, here), tick
