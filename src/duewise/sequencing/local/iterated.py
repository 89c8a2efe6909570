"""The default search: iterated local search that kicks a few orders, repairs round them, and cools and reheats."""

from typing import Any, NamedTuple

import numpy as np

from duewise.jit import helper, kernel
from duewise.model.arrays import Floats, Ints
from duewise.sequencing.local.estimates import Shortlist
from duewise.sequencing.local.moves import AFTER, BEFORE, best_move
from duewise.sequencing.local.record import Record, note_if_best
from duewise.sequencing.pricing.engine import Engine, commit
from duewise.sequencing.pricing.search_data import EARLIEST, LATEST, Landscape
from duewise.sequencing.pricing.sequence import EFFORT, END, TOTAL, Move, Tour, draft, keeps_deadlines
from duewise.sequencing.random_numbers import State, below, seeded, uniform

# The share of worse local optima that are accepted, at the start and the end of a cycle. It needs no unit of cost.
_HOT, _COLD = 0.15, 0.01
_LONGEST_KICKED = 8
_MOST_REVIEWED = 250  # orders; in a longer tour, looking at them all would take most of the time
_BASE_COST, _HEAT, _AGE, _CYCLE, _CURSOR, _RESTLESS = range(6)


class Iterated(NamedTuple):
    found: Shortlist
    base: Ints  # the local optimum that kicks start from
    restless: Ints  # by order: its seams that have changed since its moves were last looked at
    state: Floats
    chance: State

    @classmethod
    def of(cls, engine: Engine, tour: Tour, rng: np.random.Generator) -> "Iterated":
        size = len(tour.order) - 2
        state = np.array([np.inf, 0.0, 0.0, 6.0 * size, 1.0, size])
        restless = np.append(np.full(size, BEFORE | AFTER), [0, 0])
        return cls(Shortlist.of(engine.shortlist, tour), tour.order.copy(), restless, state, seeded(rng))

    def advance(self, engine: Engine, land: Landscape, tour: Tour, record: Record, kicks: int, effort: float) -> int:
        return _advance(engine, land, tour, record, self, kicks, effort)


@kernel
def _advance(
    engine: Any, land: Landscape, tour: Tour, record: Record, search: Iterated, kicks: int, effort: float
) -> int:
    """Search until the effort or the kicks are used up, and return how many local optima were reached."""
    state, done = search.state, 0
    effort += tour.state[EFFORT]
    while done < kicks and tour.state[EFFORT] < effort:
        if state[_RESTLESS] > 0:
            _repair(engine, land, tour, search, effort)
        elif note_if_best(land, tour, record) and len(tour.order) <= _MOST_REVIEWED:
            # Repairs look only near a change, but a best plan deserves a look at every order.
            for position in range(1, len(tour.order)):
                _wake(tour, search, position)
        else:
            _accept_or_return(engine, land, tour, record, search)
            _kick(engine, land, tour, search)
            done += 1
    if state[_BASE_COST] == np.inf:
        note_if_best(land, tour, record)
    return done


@helper
def _repair(engine: Any, land: Landscape, tour: Tour, search: Iterated, effort: float) -> None:
    position, last = int(search.state[_CURSOR]), len(tour.order) - 2
    while search.state[_RESTLESS] > 0 and tour.state[EFFORT] < effort:
        seams = search.restless[tour.order[position]]
        if seams:
            search.restless[tour.order[position]] = 0
            search.state[_RESTLESS] -= 1
            move = best_move(engine, land, tour, search.found, position, seams, below(search.chance, 1024))
            if move.stop:
                _apply(engine, land, tour, search, move)
        position = position + 1 if position < last else 1
    search.state[_CURSOR] = position


@helper
def _apply(engine: Any, land: Landscape, tour: Tour, search: Iterated, move: Move) -> None:
    before = tour.state[TOTAL]
    draft(tour, move)
    commit(engine, land, tour, move.first, move.stop)
    if tour.state[TOTAL] < before:  # always, unless a price was approximate; a repair must still end then
        _wake_seams(tour, search, move)


@helper
def _wake_seams(tour: Tour, search: Iterated, move: Move) -> None:
    for position in (move.first, move.first + move.back, move.stop - move.front, move.stop):
        _wake(tour, search, position)


@helper
def _wake(tour: Tour, search: Iterated, position: int) -> None:
    """Mark the seam before a position as changed, for the orders on both sides of it."""
    for beside, seam in ((position - 1, AFTER), (position, BEFORE)):
        if 1 <= beside < len(tour.order) - 1:
            search.state[_RESTLESS] += search.restless[tour.order[beside]] == 0
            search.restless[tour.order[beside]] |= seam


@helper
def _accept_or_return(engine: Any, land: Landscape, tour: Tour, record: Record, search: Iterated) -> None:
    state, order, base = search.state, tour.order, search.base
    state[_AGE] += 1
    if state[_AGE] > state[_CYCLE]:
        state[_AGE], state[_CYCLE], state[_HEAT] = 0.0, 1.2 * state[_CYCLE], 8 * state[_HEAT]
    accepted = record.cost[0] == np.inf or keeps_deadlines(land, tour)
    worse = tour.state[TOTAL] - state[_BASE_COST]
    if accepted and worse > land.tolerance:
        wanted = _HOT * (_COLD / _HOT) ** (state[_AGE] / state[_CYCLE])
        heat = state[_HEAT] if state[_HEAT] > 0 else 0.2 * worse
        accepted = worse < -heat * np.log(uniform(search.chance))
        state[_HEAT] = heat * np.exp(0.15 * (wanted - accepted))
    source, target = (order, base) if accepted else (base, tour.draft)
    first, stop = 1, len(order) - 1
    while first < stop and order[first] == base[first]:
        first += 1
    while first < stop and order[stop - 1] == base[stop - 1]:
        stop -= 1
    for position in range(first, stop):
        target[position] = source[position]
    if not accepted and first < stop:
        commit(engine, land, tour, first, stop)
    state[_BASE_COST] = tour.state[TOTAL]


@helper
def _kick(engine: Any, land: Landscape, tour: Tour, search: Iterated) -> None:
    """One or two random moves within one stretch of the sequence, which is short more often than long."""
    size, chance = len(tour.order) - 2, search.chance
    width = min(int(5 * (size / 4) ** uniform(chance)), size)
    start = 1 + min(max(below(chance, size + 2) - width // 2, 0), size - width)
    for position in range(start, start + width):
        tour.draft[position] = tour.order[position]
    left = 1 + (below(chance, 3) == 0)
    for _ in range(40):
        if not left:
            break
        one, other = start + below(chance, width), start + below(chance, width - 1)
        first, stop = min(one, other), max(one, other + (other >= one)) + 1
        style = below(chance, 3)
        block = 1 + below(chance, min(_LONGEST_KICKED if land.has_setups else 1, (stop - first) // 2))
        move = Move(first, stop, block * (style != 0), block * (style != 1))
        if _breaks_limits(land, tour, move):
            continue
        left -= 1
        draft(tour, move)
        for position in range(first, stop):
            tour.order[position] = tour.draft[position]
        _wake_seams(tour, search, move)
    commit(engine, land, tour, start, start + width)
    search.state[_CURSOR] = 1 + below(chance, size)


@helper
def _breaks_limits(land: Landscape, tour: Tour, move: Move) -> bool:
    """Whether a move takes an order well before its release or past its deadline. Repairs would only undo that."""
    soon, late = tour.at[move.first + 1, END], tour.at[move.stop - 2, END]
    for step in range(move.back):
        if land.orders[tour.order[move.stop - move.back + step], EARLIEST] > soon:
            return True
    return move.front > 0 and land.orders[tour.order[move.first + move.front - 1], LATEST] < late
