"""Pricing when every order starts as soon as it can. That is the best timing if no cost ever falls."""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, signed, unsigned
from duewise.sequencing.pricing.search_data import DURATION, EARLIEST, Landscape, cost_and_slope, setup
from duewise.sequencing.pricing.sequence import (
    COST_SUM,
    EFFORT,
    END,
    GAP,
    OWN_COST,
    PRESSURE,
    TOTAL,
    Tour,
    set_end,
    summarise,
)


class Packed(NamedTuple):
    """Needs no memory beyond the tour."""

    shortlist: int = 48  # its estimates are lower bounds, and a price is cheap
    nearby: int = 0  # how far the moves go that are priced whatever their estimate


@helper
def price(engine: Packed, land: Landscape, tour: Tour, first: int, stop: int, limit: float) -> float:
    at, last = tour.at, len(tour.order) - 1
    previous, end, total = tour.order[first - 1], at[first - 1, END], at[first - 1, COST_SUM]
    for position in range(first, stop + 1):
        order = unsigned(tour.draft[position] if position < stop else tour.order[stop])
        time, cost = setup(land, previous, order)
        end = max(end + (time + land.orders[order, DURATION]), land.orders[order, EARLIEST])
        total += cost + cost_and_slope(land, order, end)[0]
        previous = signed(order)
    total += at[last, COST_SUM] - at[stop, COST_SUM]
    tour.state[EFFORT] += 2 * (stop - first) + 8
    shift = end - at[stop, END]
    for position in range(stop + 1, last + 1):
        order = unsigned(tour.order[position])
        shift = max(shift - at[position, GAP], land.orders[order, EARLIEST] - at[position, END])
        if abs(shift) <= land.blur / 8:
            break
        if total + shift * at[position, PRESSURE] >= limit:
            return np.inf
        total += cost_and_slope(land, order, at[position, END] + shift)[0] - at[position, OWN_COST]
        tour.state[EFFORT] += 1
    return total


@helper
def retime(engine: Packed, land: Landscape, tour: Tour, first: int, stop: int) -> None:
    if np.isnan(tour.at[0, END]):
        set_end(land, tour, 0, land.orders[tour.order[0], EARLIEST])
        first = 0
    for position in range(max(first, 1), len(tour.order)):
        order = tour.order[position]
        time = setup(land, tour.order[position - 1], order)[0] + land.orders[order, DURATION]
        end = max(tour.at[position - 1, END] + time, land.orders[order, EARLIEST])
        if position >= stop and end == tour.at[position, END]:
            break
        set_end(land, tour, position, end)
    summarise(land, tour, first)
    tour.state[TOTAL] = tour.at[-1, COST_SUM]
