"""Pricing when every order starts as soon as it can. That is the best timing if no cost ever falls."""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, signed, unsigned
from duewise.sequencing.pricing.search_data import SearchData, cost_and_slope, setup
from duewise.sequencing.pricing.sequence import Sequence, set_end, summarise


class Packed(NamedTuple):
    """Needs no memory beyond the sequence."""

    shortlist: int = 48  # its estimates are lower bounds, and a price is cheap
    nearby: int = 0  # how far the moves go that are priced whatever their estimate


@helper
def price(
    engine: Packed, data: SearchData, sequence: Sequence, first: int, stop: int, drafted: int, limit: float
) -> float:
    at, last = sequence.at, len(sequence.order) - 1
    previous, end, total = sequence.order[first - 1], at[first - 1].end, at[first - 1].cost_sum
    for position in range(first, drafted + 1):
        order = unsigned(sequence.draft[position] if position < drafted else sequence.order[stop])
        time, cost = setup(data, previous, order)
        end = max(end + (time + data.orders[order].duration), data.orders[order].earliest)
        total += cost + cost_and_slope(data, order, end)[0]
        previous = signed(order)
    total += at[last].cost_sum - at[stop].cost_sum
    sequence.state.effort += 2 * (drafted - first) + 8
    shift = end - at[stop].end
    for position in range(stop + 1, last + 1):
        order = unsigned(sequence.order[position])
        shift = max(shift - at[position].gap, data.orders[order].earliest - at[position].end)
        if abs(shift) <= data.blur / 8:
            break
        if total + shift * at[position].pressure >= limit:
            return np.inf
        total += cost_and_slope(data, order, at[position].end + shift)[0] - at[position].own_cost
        sequence.state.effort += 1
    return total


@helper
def retime(engine: Packed, data: SearchData, sequence: Sequence, first: int, stop: int) -> None:
    if np.isnan(sequence.at[0].end):
        set_end(data, sequence, 0, data.orders[sequence.order[0]].earliest)
        first = 0
    for position in range(max(first, 1), len(sequence.order)):
        order = sequence.order[position]
        time = setup(data, sequence.order[position - 1], order)[0] + data.orders[order].duration
        end = max(sequence.at[position - 1].end + time, data.orders[order].earliest)
        if position >= stop and end == sequence.at[position].end:
            break
        set_end(data, sequence, position, end)
    summarise(data, sequence, first)
    sequence.state.total = sequence.at[-1].cost_sum
