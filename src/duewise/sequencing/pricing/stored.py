"""Pricing from stored cost functions of every prefix and suffix (Ibaraki et al. 2005; Hendel and Sourd 2006).

A prefix's function gives its least cost if it is done by a time, and a suffix's is the same against negated time. A
move extends one prefix by the orders that it changes and joins the result to one suffix. A function is worked out
again only when a move next needs it. How functions are held is up to `convex.py` and `general.py`.
"""

from typing import TypeAlias

import numpy as np

from duewise.jit import by_engine, helper, inline, signed
from duewise.sequencing.pricing import convex, general
from duewise.sequencing.pricing.search_data import BACKWARDS, FORWARDS, SearchData, setup
from duewise.sequencing.pricing.sequence import Sequence, Step, set_end, summarise

Stored: TypeAlias = convex.Convex | general.General

# A slot holds one function. Slot 0 is that of no orders, then prefixes and suffixes alternate, and two for pricing.
_extend = by_engine({convex.Convex: convex.extend, general.General: general.extend})
_join = by_engine({convex.Convex: convex.join, general.General: general.join})
_corridor = by_engine({convex.Convex: convex.corridor, general.General: general.corridor})
_best_by = by_engine({convex.Convex: convex.best_by, general.General: general.best_by})


@inline
def _slot(sequence: Sequence, side: int, position: int) -> int:
    """Suffixes count from the end, so that they keep their slots when the sequence grows or shrinks."""
    last = len(sequence.order) - 1
    return 1 + side + 2 * (last - position if side == BACKWARDS else position) if 0 <= position <= last else 0


@inline
def _link(data: SearchData, before: int, after: int) -> tuple[float, float]:
    """The least time between two orders' ends, and the cost of their setup."""
    time, cost = setup(data, before, after)
    return time + data.orders[after].duration, cost


@helper
def _refresh(engine: Stored, data: SearchData, sequence: Sequence, prefix: int, suffix: int) -> None:
    """Make the prefix that ends at one position, and the suffix that starts at another, valid."""
    order, valid = sequence.order, engine.valid
    for side in range(2):
        step, goal = 1 - 2 * side, suffix if side == BACKWARDS else prefix
        while (goal - valid[side]) * step > 0:
            position, source = valid[side] + step, _slot(sequence, side, valid[side])
            time = cost = 0.0
            if source:
                time, cost = _link(data, order[position - 1 + side], order[position + side])
            added = Step(side, order[position], time, cost, -np.inf, np.inf)
            _extend(engine, data, sequence, source, _slot(sequence, side, position), added)
            valid[side] = position


@helper
def price(
    engine: Stored, data: SearchData, sequence: Sequence, first: int, stop: int, drafted: int, limit: float
) -> float:
    _refresh(engine, data, sequence, first - 1, stop)
    source, suffix = _slot(sequence, FORWARDS, first - 1), _slot(sequence, BACKWARDS, stop)
    # No order costs less than its least, so what the setups and those leave is all that the rest may cost.
    previous, work, room = sequence.order[first - 1], 0.0, limit
    for position in range(first, drafted + 1):
        order = sequence.draft[position] if position < drafted else sequence.order[stop]
        time, cost = _link(data, previous, order)
        previous, work, room = order, work + time, room - cost - (engine.floor[order] if position < drafted else 0.0)
    since, until = _corridor(engine, sequence, source, suffix, work, room)
    since, until, room = since - data.blur, until + data.blur, room - engine.least[suffix]
    previous, spare = sequence.order[first - 1], len(engine.size) - 2
    for position in range(first, drafted):
        if engine.least[source] >= room or since > until:
            return np.inf
        order = sequence.draft[position]
        time, cost = _link(data, previous, order)
        previous, since, until, room = order, since + time, until + time, room + cost + engine.floor[order]
        step = Step(signed(FORWARDS), order, time, cost, since, until)
        source = _extend(engine, data, sequence, source, spare + (source == spare), step)
    if engine.least[source] >= room:
        return np.inf
    time, cost = _link(data, previous, sequence.order[stop])
    return _join(engine, sequence, source, suffix, time)[0] + cost


@helper
def retime(engine: Stored, data: SearchData, sequence: Sequence, first: int, stop: int) -> None:
    order, at, valid = sequence.order, sequence.at, engine.valid
    valid[FORWARDS], valid[BACKWARDS] = min(valid[FORWARDS], first - 1), max(valid[BACKWARDS], stop)
    _refresh(engine, data, sequence, stop - 1, stop)
    time, cost = _link(data, order[stop - 1], order[stop])
    total, limit = _join(engine, sequence, _slot(sequence, FORWARDS, stop - 1), _slot(sequence, BACKWARDS, stop), time)
    sequence.state.total, changed = total + cost, 0
    for position in range(stop - 1, -1, -1):
        end = _best_by(engine, _slot(sequence, FORWARDS, position), limit)
        if position < first and abs(end - at[position].end) <= data.blur / 8:
            changed = position + 1
            break
        set_end(data, sequence, position, end)
        limit = end - _link(data, order[position - 1], order[position])[0]
    for position in range(stop, len(order)):
        ready = at[position - 1].end + _link(data, order[position - 1], order[position])[0]
        end = -_best_by(engine, _slot(sequence, BACKWARDS, position), -ready)
        if abs(end - at[position].end) <= data.blur / 8:
            break
        set_end(data, sequence, position, end)
    summarise(data, sequence, changed)
