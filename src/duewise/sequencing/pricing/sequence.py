"""A sequence under search, with its current timing."""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline
from duewise.model.arrays import Floats, Ints
from duewise.sequencing.pricing.search_data import DURATION, EARLIEST, LATEST, Landscape, cost_and_slope, setup

# Columns of `Tour.at`, by position. The sums run up to and including it; GAP and SETUP_ are for what comes before it.
END, OWN_COST, SLOPE_AT, COST_SUM, SLOPE_SUM, WORK_SUM, PRESSURE, GAP, ROOM, SETUP_TIME, SETUP_COST = range(11)
TOTAL, EFFORT = 0, 1


class Tour(NamedTuple):
    order: Ints  # by position; the head is first and the tail last
    draft: Ints  # the orders that a move would put at the same positions
    at: Floats
    state: Floats  # TOTAL cost; and EFFORT, a count of the steps taken that stands in for the clock

    @classmethod
    def of(cls, sequence: Ints) -> "Tour":
        order = np.concatenate([[len(sequence)], sequence, [len(sequence) + 1]])
        return cls(order, order.copy(), np.full((len(order), 11), np.nan), np.zeros(2))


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
def draft(tour: Tour, move: Move) -> None:
    first, stop, front, back = move
    for step in range(back):
        tour.draft[first + step] = tour.order[stop - back + step]
    for position in range(first + front, stop - back):
        tour.draft[position + back - front] = tour.order[position]
    for step in range(front):
        tour.draft[stop - front + step] = tour.order[first + step]


@inline
def set_end(land: Landscape, tour: Tour, position: int, end: float) -> None:
    tour.at[position, END] = end
    tour.at[position, OWN_COST], tour.at[position, SLOPE_AT] = cost_and_slope(land, tour.order[position], end)


@helper
def summarise(land: Landscape, tour: Tour, first: int) -> None:
    """Bring the sums up to date, after ends have changed from the position `first` on."""
    at, order, last = tour.at, tour.order, len(tour.order) - 1
    if first == 0:
        at[0, COST_SUM], at[0, SLOPE_SUM], at[0, WORK_SUM], at[0, GAP] = at[0, OWN_COST], 0.0, 0.0, 0.0
    for position in range(max(first, 1), last + 1):
        time, cost = setup(land, order[position - 1], order[position])
        at[position, SETUP_TIME], at[position, SETUP_COST] = time, cost
        time += land.orders[order[position], DURATION]
        at[position, COST_SUM] = at[position - 1, COST_SUM] + (cost + at[position, OWN_COST])
        at[position, SLOPE_SUM] = at[position - 1, SLOPE_SUM] + at[position, SLOPE_AT]
        at[position, WORK_SUM] = at[position - 1, WORK_SUM] + time
        at[position, GAP] = at[position, END] - at[position - 1, END] - time
    # For the rest of the block: what a unit's delay costs it, and how much earlier its releases let it go.
    pressure, room = 0.0, np.inf
    for position in range(last, 0, -1):
        at[position, PRESSURE] = pressure = max(pressure + at[position, SLOPE_AT], 0.0)
        at[position, ROOM] = room = min(room, at[position, END] - land.orders[order[position], EARLIEST])
        if at[position, GAP] > 4 * land.blur:
            pressure, room = 0.0, np.inf
    tour.state[EFFORT] += 2 * (last - first) + last


@helper
def keeps_deadlines(land: Landscape, tour: Tour) -> bool:
    for position in range(len(tour.order)):
        if tour.at[position, END] > land.orders[tour.order[position], LATEST] + 2 * land.blur:
            return False
    return True
