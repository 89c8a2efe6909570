"""Chooses how to price moves, and gives the searches one interface to all the ways."""

from typing import TypeAlias

import numpy as np

from duewise.jit import by_engine, helper, inline
from duewise.sequencing.pricing import packed, stored
from duewise.sequencing.pricing.convex import Convex
from duewise.sequencing.pricing.general import General
from duewise.sequencing.pricing.packed import Packed
from duewise.sequencing.pricing.search_data import FORWARDS, SearchData
from duewise.sequencing.pricing.sequence import Sequence
from duewise.sequencing.pricing.table import CURVE
from duewise.timing.nonconvex.segments import SLOPE, START, VALUE

Engine: TypeAlias = Packed | Convex | General

# price_splice(engine, data, sequence, first, stop, drafted, limit): the total cost if `sequence.draft[first:drafted]`
# replaced the positions `first:stop`. It may be infinity instead of any cost above `limit`.
price_splice = by_engine({Packed: packed.price, Convex: stored.price, General: stored.price})
_retime = by_engine({Packed: packed.retime, Convex: stored.retime, General: stored.retime})


@inline
def price(engine: Engine, data: SearchData, sequence: Sequence, first: int, stop: int, limit: float) -> float:
    """The same, for a draft that is as long as what it replaces."""
    cost: float = price_splice(engine, data, sequence, first, stop, stop, limit)
    return cost


@helper
def commit(engine: Engine, data: SearchData, sequence: Sequence, first: int, stop: int) -> None:
    """Make the draft of the positions `first:stop` current, and time it."""
    for position in range(first, stop):
        sequence.order[position] = sequence.draft[position]
    _retime(engine, data, sequence, first, stop)


def engine_for(data: SearchData, convex: bool, may_pack: bool = True) -> Engine:
    rows, starts = data.rows[: data.first[FORWARDS, -1]], data.first[FORWARDS, :-1]
    owner = np.repeat(np.arange(len(starts)), np.diff(data.first[FORWARDS]))
    width = np.append(np.diff(rows[:, START]), 0.0)
    width[data.first[FORWARDS, 1:] - 1] = 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        gone = np.where(rows[:, SLOPE] < 0, np.fmin(width, -rows[:, SLOPE] / rows[:, CURVE]), 0.0)
    lowest = rows[:, VALUE] + gone * (rows[:, SLOPE] + 0.5 * gone * rows[:, CURVE])
    cheapest_before = rows[:-1, VALUE] + rows[:-1, SLOPE] * width[:-1]
    drops = np.append(False, (owner[1:] == owner[:-1]) & (rows[1:, VALUE] < cheapest_before - data.tolerance))
    matters = rows[:, START] + width > data.orders["earliest"][owner] + 4 * data.blur
    if may_pack and not (matters & (drops | (lowest < rows[:, VALUE]))).any():
        return Packed()
    floor = np.minimum.reduceat(lowest, starts) - data.tolerance
    if not convex:
        return General.of(data, floor)
    best_row = np.lexsort((lowest, owner))[starts]
    return Convex.of(data, floor, rows[best_row, START] + gone[best_row])
