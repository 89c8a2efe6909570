"""Chooses how to price moves, and gives the searches one interface to all the ways."""

from typing import Any, TypeAlias

import numpy as np

from duewise.jit import by_engine, helper
from duewise.sequencing.pricing import packed, stored
from duewise.sequencing.pricing.convex import Convex
from duewise.sequencing.pricing.general import General
from duewise.sequencing.pricing.packed import Packed
from duewise.sequencing.pricing.search_data import EARLIEST, FORWARDS, Landscape
from duewise.sequencing.pricing.sequence import Tour
from duewise.sequencing.pricing.table import CURVE
from duewise.timing.nonconvex.segments import SLOPE, START, VALUE

Engine: TypeAlias = Packed | Convex | General

# price(engine, land, tour, first, stop, limit): the total cost if `tour.draft` replaced the positions `first:stop`.
# It may be infinity instead of any cost above `limit`.
price = by_engine({Packed: packed.price, Convex: stored.price, General: stored.price})
_retime = by_engine({Packed: packed.retime, Convex: stored.retime, General: stored.retime})


@helper
def commit(engine: Any, land: Landscape, tour: Tour, first: int, stop: int) -> None:
    """Make the draft of the positions `first:stop` the tour's sequence, and time it."""
    for position in range(first, stop):
        tour.order[position] = tour.draft[position]
    _retime(engine, land, tour, first, stop)


def engine_for(land: Landscape, convex: bool) -> Engine:
    rows, starts = land.rows[: land.first[FORWARDS, -1]], land.first[FORWARDS, :-1]
    owner = np.repeat(np.arange(len(starts)), np.diff(land.first[FORWARDS]))
    width = np.append(np.diff(rows[:, START]), 0.0)
    width[land.first[FORWARDS, 1:] - 1] = 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        gone = np.where(rows[:, SLOPE] < 0, np.fmin(width, -rows[:, SLOPE] / rows[:, CURVE]), 0.0)
    lowest = rows[:, VALUE] + gone * (rows[:, SLOPE] + 0.5 * gone * rows[:, CURVE])
    cheapest_before = rows[:-1, VALUE] + rows[:-1, SLOPE] * width[:-1]
    drops = np.append(False, (owner[1:] == owner[:-1]) & (rows[1:, VALUE] < cheapest_before - land.tolerance))
    matters = rows[:, START] + width > land.orders[owner, EARLIEST] + 4 * land.blur
    if not (matters & (drops | (lowest < rows[:, VALUE]))).any():
        return Packed()
    floor = np.minimum.reduceat(lowest, starts) - land.tolerance
    if not convex:
        return General.of(land, floor)
    best_row = np.lexsort((lowest, owner))[starts]
    return Convex.of(land, floor, rows[best_row, START] + gone[best_row])
