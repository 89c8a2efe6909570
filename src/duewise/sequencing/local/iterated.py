"""The default search: iterated local search that kicks a few orders, repairs round them, and cools and reheats."""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, kernel
from duewise.jit.records import record
from duewise.model.arrays import Ints
from duewise.sequencing.local.best_found import BestFound, begin, note_if_best
from duewise.sequencing.local.estimates import Shortlist
from duewise.sequencing.local.moves import AFTER, BEFORE, best_move
from duewise.sequencing.pricing.engine import Engine, commit
from duewise.sequencing.pricing.search_data import SearchData
from duewise.sequencing.pricing.sequence import Move, Sequence, draft, keeps_deadlines
from duewise.sequencing.random_numbers import RandomState, below, seeded, uniform

# The share of worse local optima that are accepted, at the start and the end of a cycle. It needs no unit of cost.
_HOT, _COLD = 0.15, 0.01
_LONGEST_KICKED = 8


class IteratedState:
    base_cost: float
    lowest: float  # the least cost since the last kick
    temperature: float
    age: float  # kicks since the cycle began
    cycle: float  # kicks that it lasts
    cursor: int  # the position that the repair looks at next
    reviews: bool  # whether each new best plan gets a look at every order
    unchecked: int  # how many orders have changed seams


class Iterated(NamedTuple):
    found: Shortlist
    base: Ints  # the local optimum that kicks start from
    changed_seams: Ints  # by order: its seams that have changed since its moves were last looked at
    state: IteratedState
    random: RandomState

    @classmethod
    def of(cls, engine: Engine, sequence: Sequence, rng: np.random.Generator, brief: bool) -> "Iterated":
        size = len(sequence.order) - 2
        state = record(
            IteratedState,
            base_cost=np.inf,
            lowest=np.inf,
            cycle=6.0 * size,
            cursor=1,
            reviews=not brief,
            unchecked=size,
        )
        changed_seams = np.append(np.full(size, BEFORE | AFTER), [0, 0])
        return cls(Shortlist.of(engine.shortlist, sequence), sequence.order.copy(), changed_seams, state, seeded(rng))

    def advance(
        self, engine: Engine, data: SearchData, sequence: Sequence, best_found: BestFound, kicks: int, effort: float
    ) -> int:
        return _advance(engine, data, sequence, best_found, self, kicks, effort)


@kernel
def _advance(
    engine: Engine,
    data: SearchData,
    sequence: Sequence,
    best_found: BestFound,
    search: Iterated,
    kicks: int,
    effort: float,
) -> int:
    """Search until the effort or the kicks are used up, and return how many local optima were reached."""
    if not kicks:  # a kernel of its own for this would compile the engine a second time
        begin(engine, data, sequence, best_found)
        return 0
    state, done = search.state, 0
    effort += sequence.state.effort
    while done < kicks and sequence.state.effort < effort:
        if state.unchecked > 0:
            _repair(engine, data, sequence, search, effort)
        elif note_if_best(data, sequence, best_found) and state.reviews:
            # Repairs look only near a change, but a best plan deserves a look at every order.
            for position in range(1, len(sequence.order)):
                _mark_seam(sequence, search, position)
        else:
            _accept_or_return(engine, data, sequence, best_found, search)
            _kick(engine, data, sequence, search)
            done += 1
    if state.base_cost == np.inf:
        note_if_best(data, sequence, best_found)
    return done


@helper
def _repair(engine: Engine, data: SearchData, sequence: Sequence, search: Iterated, effort: float) -> None:
    position, last = search.state.cursor, len(sequence.order) - 2
    while search.state.unchecked > 0 and sequence.state.effort < effort:
        seams = search.changed_seams[sequence.order[position]]
        if seams:
            search.changed_seams[sequence.order[position]] = 0
            search.state.unchecked -= 1
            move = best_move(engine, data, sequence, search.found, position, seams, below(search.random, 1024))
            if move.stop:
                _apply(engine, data, sequence, search, move)
        position = position + 1 if position < last else 1
    search.state.cursor = position


@helper
def _apply(engine: Engine, data: SearchData, sequence: Sequence, search: Iterated, move: Move) -> None:
    search.state.lowest = min(search.state.lowest, sequence.state.total)
    draft(sequence, move)
    commit(engine, data, sequence, move.first, move.stop)
    if sequence.state.total < search.state.lowest:  # always, unless a price was approximate: a repair must still end
        _mark_seams(sequence, search, move)


@helper
def _mark_seams(sequence: Sequence, search: Iterated, move: Move) -> None:
    for position in (move.first, move.first + move.back, move.stop - move.front, move.stop):
        _mark_seam(sequence, search, position)


@helper
def _mark_seam(sequence: Sequence, search: Iterated, position: int) -> None:
    """Mark the seam before a position as changed, for the orders on both sides of it."""
    for beside, seam in ((position - 1, AFTER), (position, BEFORE)):
        if 1 <= beside < len(sequence.order) - 1:
            search.state.unchecked += search.changed_seams[sequence.order[beside]] == 0
            search.changed_seams[sequence.order[beside]] |= seam


@helper
def accepts(state: IteratedState, random: RandomState, allowed: bool, worse: float, tolerance: float) -> bool:
    """Whether to go on from a local optimum that is so much worse than the base."""
    state.age += 1
    if state.age > state.cycle:
        state.age, state.cycle, state.temperature = 0.0, 1.2 * state.cycle, 8 * state.temperature
    if not allowed or worse <= tolerance:
        return allowed
    wanted = _HOT * (_COLD / _HOT) ** (state.age / state.cycle)
    temperature = state.temperature if state.temperature > 0 else 0.2 * worse
    accepted: bool = worse < -temperature * np.log(uniform(random))
    state.temperature = temperature * np.exp(0.15 * (wanted - accepted))
    return accepted


@helper
def _accept_or_return(
    engine: Engine, data: SearchData, sequence: Sequence, best_found: BestFound, search: Iterated
) -> None:
    state, order, base = search.state, sequence.order, search.base
    allowed = best_found.state.cost == np.inf or keeps_deadlines(data, sequence)
    accepted = accepts(state, search.random, allowed, sequence.state.total - state.base_cost, data.tolerance)
    source, target = (order, base) if accepted else (base, sequence.draft)
    first, stop = 1, len(order) - 1
    while first < stop and order[first] == base[first]:
        first += 1
    while first < stop and order[stop - 1] == base[stop - 1]:
        stop -= 1
    for position in range(first, stop):
        target[position] = source[position]
    if not accepted and first < stop:
        commit(engine, data, sequence, first, stop)
    state.base_cost = sequence.state.total


@helper
def _kick(engine: Engine, data: SearchData, sequence: Sequence, search: Iterated) -> None:
    """One or two random moves within one stretch of the sequence, which is short more often than long."""
    size, random = len(sequence.order) - 2, search.random
    width = min(int(5 * (size / 4) ** uniform(random)), size)
    start = 1 + min(max(below(random, size + 2) - width // 2, 0), size - width)
    for position in range(start, start + width):
        sequence.draft[position] = sequence.order[position]
    left = 1 + (below(random, 3) == 0)
    for _ in range(40):
        if not left:
            break
        one, other = start + below(random, width), start + below(random, width - 1)
        first, stop = min(one, other), max(one, other + (other >= one)) + 1
        style = below(random, 3)
        block = 1 + below(random, min(_LONGEST_KICKED if data.has_setups else 1, (stop - first) // 2))
        move = Move(first, stop, block * (style != 0), block * (style != 1))
        if _breaks_limits(data, sequence, move):
            continue
        left -= 1
        draft(sequence, move)
        for position in range(first, stop):
            sequence.order[position] = sequence.draft[position]
        _mark_seams(sequence, search, move)
    commit(engine, data, sequence, start, start + width)
    search.state.cursor, search.state.lowest = 1 + below(random, size), np.inf


@helper
def _breaks_limits(data: SearchData, sequence: Sequence, move: Move) -> bool:
    """Whether a move takes an order well before its release or past its deadline. Repairs would only undo that."""
    soon, late = sequence.at[move.first + 1].end, sequence.at[move.stop - 2].end
    for step in range(move.back):
        if data.orders[sequence.order[move.stop - move.back + step]].earliest > soon:
            return True
    return move.front > 0 and data.orders[sequence.order[move.first + move.front - 1]].latest < late
