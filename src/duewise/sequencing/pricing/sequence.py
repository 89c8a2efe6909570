"""A sequence under search, with its current timing."""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline
from duewise.jit.records import Records, record, records
from duewise.model.arrays import Ints
from duewise.sequencing.pricing.search_data import SearchData, cost_and_slope, setup


class Position:
    end: float
    own_cost: float
    slope: float
    cost_sum: float  # the sums run up to and including this position
    slope_sum: float
    work_sum: float
    pressure: float  # what a unit's delay costs the rest of the block
    room: float  # how much earlier their releases let the rest of the block go
    gap: float  # the wait before this position,
    setup_time: float  # and its setup
    setup_cost: float


class Totals:
    total: float  # the sequence's cost
    effort: float  # a count of the steps taken, which stands in for the clock


class Sequence(NamedTuple):
    order: Ints  # by position; the head is first and the tail last
    draft: Ints  # the orders that a move would put at the same positions
    at: Records[Position]
    state: Totals

    @classmethod
    def of(cls, orders: Ints) -> "Sequence":
        order = np.concatenate([[len(orders)], orders, [len(orders) + 1]])
        return cls(order, order.copy(), records(Position, len(order), end=np.nan), record(Totals))


class Move(NamedTuple):
    """The first `front` and the last `back` orders of the positions `first:stop` change places."""

    first: int
    stop: int
    front: int
    back: int


class Step(NamedTuple):
    """Adds an order to a prefix or suffix. Its end matters only from `since` to `until`."""

    side: int
    order: int
    time: float  # at least this long after the previous end
    cost: float  # of the setup
    since: float
    until: float


@inline
def draft(sequence: Sequence, move: Move) -> None:
    first, stop, front, back = move
    for step in range(back):
        sequence.draft[first + step] = sequence.order[stop - back + step]
    for position in range(first + front, stop - back):
        sequence.draft[position + back - front] = sequence.order[position]
    for step in range(front):
        sequence.draft[stop - front + step] = sequence.order[first + step]


@inline
def set_end(data: SearchData, sequence: Sequence, position: int, end: float) -> None:
    sequence.at[position].end = end
    sequence.at[position].own_cost, sequence.at[position].slope = cost_and_slope(data, sequence.order[position], end)


@helper
def summarise(data: SearchData, sequence: Sequence, first: int) -> None:
    """Bring the sums up to date, after ends have changed from the position `first` on."""
    at, order, last = sequence.at, sequence.order, len(sequence.order) - 1
    if first == 0:
        at[0].cost_sum, at[0].slope_sum, at[0].work_sum, at[0].gap = at[0].own_cost, 0.0, 0.0, 0.0
    for position in range(max(first, 1), last + 1):
        time, cost = setup(data, order[position - 1], order[position])
        at[position].setup_time, at[position].setup_cost = time, cost
        time += data.orders[order[position]].duration
        at[position].cost_sum = at[position - 1].cost_sum + (cost + at[position].own_cost)
        at[position].slope_sum = at[position - 1].slope_sum + at[position].slope
        at[position].work_sum = at[position - 1].work_sum + time
        at[position].gap = at[position].end - at[position - 1].end - time
    pressure, room = 0.0, np.inf
    for position in range(last, 0, -1):
        at[position].pressure = pressure = max(pressure + at[position].slope, 0.0)
        at[position].room = room = min(room, at[position].end - data.orders[order[position]].earliest)
        if at[position].gap > 4 * data.blur:
            pressure, room = 0.0, np.inf
    sequence.state.effort += 2 * (last - first) + last


@helper
def keeps_deadlines(data: SearchData, sequence: Sequence) -> bool:
    for position in range(len(sequence.order)):
        if sequence.at[position].end > data.orders[sequence.order[position]].latest + 2 * data.blur:
            return False
    return True
