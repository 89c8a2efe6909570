"""Pricing from stored cost functions of every prefix and suffix (Ibaraki et al. 2005; Hendel and Sourd 2006).

A prefix's function gives its least cost if it is done by a time, and a suffix's is the same against negated time. A
move extends one prefix by the orders that it changes and joins the result to one suffix. A function is worked out
again only when a move next needs it. How functions are held is up to `convex.py` and `general.py`.
"""

from typing import Any

import numpy as np

from duewise.jit import by_engine, helper, inline, signed
from duewise.sequencing.pricing import convex, general
from duewise.sequencing.pricing.landscape import BACKWARDS, DURATION, FORWARDS, Landscape, setup
from duewise.sequencing.pricing.tour import END, TOTAL, Tour, set_end, summarise

# A slot holds one function. Slot 0 is that of no orders, then come the prefixes, the suffixes, and two for pricing.
_extend = by_engine({convex.Convex: convex.extend, general.General: general.extend})
_join = by_engine({convex.Convex: convex.join, general.General: general.join})
_best_by = by_engine({convex.Convex: convex.best_by, general.General: general.best_by})


@inline
def _slot(tour: Tour, side: int, position: int) -> int:
    return 1 + side * len(tour.order) + position if 0 <= position < len(tour.order) else 0


@inline
def _link(land: Landscape, before: int, after: int) -> tuple[float, float]:
    """The least time between two orders' ends, and the cost of their setup."""
    time, cost = setup(land, before, after)
    return time + land.orders[after, DURATION], cost


@helper
def _refresh(engine: Any, land: Landscape, tour: Tour, prefix: int, suffix: int) -> None:
    """Make the prefix that ends at one position, and the suffix that starts at another, valid."""
    order, valid = tour.order, engine.valid
    for side in range(2):
        step, goal = 1 - 2 * side, suffix if side == BACKWARDS else prefix
        while (goal - valid[side]) * step > 0:
            position, source = valid[side] + step, _slot(tour, side, valid[side])
            time = cost = 0.0
            if source:
                time, cost = _link(land, order[position - 1 + side], order[position + side])
            _extend(engine, land, tour, side, source, _slot(tour, side, position), order[position], time, cost, np.inf)
            valid[side] = position


@helper
def price(engine: Any, land: Landscape, tour: Tour, first: int, stop: int, limit: float) -> float:
    _refresh(engine, land, tour, first - 1, stop)
    source, suffix = _slot(tour, FORWARDS, first - 1), _slot(tour, BACKWARDS, stop)
    previous, spare = tour.order[first - 1], 2 * len(tour.order) + 1
    # No order costs less than its least, so a prefix that has used up what the others leave can be given up.
    last_time, last_cost = _link(land, tour.draft[stop - 1], tour.order[stop])
    room = limit - engine.least[suffix] - last_cost
    for position in range(first, stop):
        room -= engine.floor[tour.draft[position]]
    for position in range(first, stop):
        order = tour.draft[position]
        time, cost = _link(land, previous, order)
        room += engine.floor[order]
        source = _extend(
            engine, land, tour, signed(FORWARDS), source, spare + (source == spare), order, time, cost, room
        )
        if engine.least[source] >= room:
            return np.inf
        previous = order
    return _join(engine, tour, source, suffix, last_time)[0] + last_cost


@helper
def retime(engine: Any, land: Landscape, tour: Tour, first: int, stop: int) -> None:
    order, at, valid = tour.order, tour.at, engine.valid
    valid[FORWARDS], valid[BACKWARDS] = min(valid[FORWARDS], first - 1), max(valid[BACKWARDS], stop)
    _refresh(engine, land, tour, stop - 1, stop)
    time, cost = _link(land, order[stop - 1], order[stop])
    total, limit = _join(engine, tour, _slot(tour, FORWARDS, stop - 1), _slot(tour, BACKWARDS, stop), time)
    tour.state[TOTAL], changed = total + cost, 0
    for position in range(stop - 1, -1, -1):
        end = _best_by(engine, _slot(tour, FORWARDS, position), limit)
        if position < first and abs(end - at[position, END]) <= land.blur / 8:
            changed = position + 1
            break
        set_end(land, tour, position, end)
        limit = end - _link(land, order[position - 1], order[position])[0]
    for position in range(stop, len(order)):
        ready = at[position - 1, END] + _link(land, order[position - 1], order[position])[0]
        end = -_best_by(engine, _slot(tour, BACKWARDS, position), -ready)
        if abs(end - at[position, END]) <= land.blur / 8:
            break
        set_end(land, tour, position, end)
    summarise(land, tour, changed)
