"""Iterated local search over machines: kick a few tasks, repair round them, and cool and reheat.

It is `local/iterated.py` with the moves of `exchanges.py` added to those within a machine.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, kernel, signed
from duewise.jit.records import record
from duewise.model.arrays import Ints
from duewise.sequencing.local.best_found import BestFound
from duewise.sequencing.local.estimates import Shortlist
from duewise.sequencing.local.iterated import IteratedState, accepts
from duewise.sequencing.local.moves import AFTER, BEFORE, best_move
from duewise.sequencing.machines import exchanges
from duewise.sequencing.machines.best_found import begin, note_if_best
from duewise.sequencing.machines.plant import (
    Plant,
    cost_and_effort,
    is_feasible,
    make_move,
    mark_seam,
    positions_of,
    splice,
    view,
)
from duewise.sequencing.pricing.engine import Engine
from duewise.sequencing.pricing.sequence import Move, Sequence
from duewise.sequencing.random_numbers import RandomState, below, seeded, uniform

_MOST_OTHERS = 6  # machines that one look at a task tries
_BATCH_DRAWS = 40  # half of the kicks look so long for a task that starts a batch
_EXCHANGE_SHARE = 0.7  # of the kicks


class Iterated(NamedTuple):
    found: Shortlist
    base: Ints  # the local optimum that kicks start from,
    base_length: Ints  # and its sequences' lengths
    state: IteratedState
    random: RandomState

    @classmethod
    def of(cls, engine: Engine, plant: Plant, rng: np.random.Generator) -> "Iterated":
        size = len(plant.places)
        plant.places["changed_seams"] = BEFORE | AFTER
        state = record(IteratedState, base_cost=np.inf, lowest=np.inf, cycle=6.0 * size, unchecked=size)
        found = Shortlist.of(engine.shortlist, Sequence.of(np.arange(size)))
        return cls(found, plant.order.copy(), plant.machines["length"].copy(), state, seeded(rng))

    def advance(self, engine: Engine, plant: Plant, best_found: BestFound, kicks: int, effort: float) -> int:
        return _advance(engine, plant, best_found, self, kicks, effort)


@kernel
def _advance(engine: Engine, plant: Plant, best_found: BestFound, search: Iterated, kicks: int, effort: float) -> int:
    """Search until the effort or the kicks are used up, and return how many local optima were reached."""
    if not kicks:  # a kernel of its own for this would compile the engine a second time
        begin(engine, plant, best_found)
        return 0
    state, done, size = search.state, 0, len(plant.places)
    effort += cost_and_effort(plant)[1]
    while done < kicks and cost_and_effort(plant)[1] < effort:
        # `unchecked` counts the tasks that are left before the cursor has gone once round with nothing to do.
        while state.unchecked and not plant.places[state.cursor].changed_seams:
            state.cursor, state.unchecked = (state.cursor + 1) % size, state.unchecked - 1
        if state.unchecked:
            _improve(engine, plant, search, state.cursor)
            state.cursor = (state.cursor + 1) % size
        else:
            note_if_best(plant, best_found)
            _accept_or_return(engine, plant, best_found, search)
            _kick(engine, plant, search)
            done += 1
        state.unchecked = size
    if state.base_cost == np.inf:
        note_if_best(plant, best_found)
    return done


@helper
def _improve(engine: Engine, plant: Plant, search: Iterated, task: int) -> None:
    """Make the best move within the task's machine, or else the best exchange, if it saves anything."""
    place, count = plant.places[task], len(plant.machines)
    machine, seams, spin = place.machine, place.changed_seams, below(search.random, 1 << 20)
    place.changed_seams, search.state.lowest = 0, min(search.state.lowest, cost_and_effort(plant)[0])
    own, data, sequence = view(engine, plant, machine)
    moves, estimates, everywhere, places = search.found
    found = Shortlist(moves, estimates, everywhere[: len(sequence.order) - 1], places)
    move = best_move(own, data, sequence, found, place.position, seams, spin)
    if move.stop:
        make_move(engine, plant, machine, move)
        if cost_and_effort(plant)[0] < search.state.lowest:  # always, unless a price was approximate
            _mark_move(plant, machine, move)
        return
    best, least, tried = exchanges.Exchange(machine, 0, 0, 0, 0, 0), 0.0, 0
    for step in range(count):
        other = (spin + step) % count
        if other != machine and plant.order_of[task, other] >= 0 and tried < _MOST_OTHERS:
            exchange, least = exchanges.best_exchange(engine, plant, task, other, spin, least)
            best, tried = exchange if exchange.stop else best, tried + 1
    if best.stop:
        exchanges.make_exchange(engine, plant, best)
        if cost_and_effort(plant)[0] < search.state.lowest:
            exchanges.mark_exchange(plant, best)


@helper
def _mark_move(plant: Plant, machine: int, move: Move) -> None:
    for position in (move.first, move.first + move.back, move.stop - move.front, move.stop):
        mark_seam(plant, machine, position)


@helper
def _accept_or_return(engine: Engine, plant: Plant, best_found: BestFound, search: Iterated) -> None:
    allowed, state = best_found.state.cost == np.inf or is_feasible(plant), search.state
    accepted = accepts(state, search.random, allowed, cost_and_effort(plant)[0] - state.base_cost, plant.data.tolerance)
    for machine in range(len(plant.machines)):
        own = plant.machines[machine]
        order, base, length = plant.order[own.first :], search.base[own.first :], search.base_length[machine]
        if own.changed and accepted:
            search.base_length[machine] = own.length
            for position in range(own.length):
                base[position] = order[position]
        elif own.changed:
            first, stop, drafted = signed(1), own.length - 1, length - 1
            while first < min(stop, drafted) and order[first] == base[first]:
                first += 1
            while first < min(stop, drafted) and order[stop - 1] == base[drafted - 1]:
                stop, drafted = stop - 1, drafted - 1
            for position in range(first, drafted):
                plant.draft[own.first + position] = base[position]
            if first < max(stop, drafted):
                splice(engine, plant, machine, first, stop, drafted)
        own.changed = False
    state.base_cost = cost_and_effort(plant)[0]


@helper
def _kick(engine: Engine, plant: Plant, search: Iterated) -> None:
    """Up to three random moves, each near the one before."""
    random, size = search.random, len(plant.places)
    task, left = below(random, size), 1 + below(random, 3)
    for _ in range(_BATCH_DRAWS * below(random, 2)):  # in long batches, the few seams are what matters
        own = plant.machines[plant.places[task].machine]
        at = plant.at[own.first + plant.places[task].position]
        if not own.has_setups or at.setup_time > 0 or at.setup_cost > 0:
            break
        task = below(random, size)
    for _ in range(30):
        if not left:
            break
        machine, position = plant.places[task].machine, plant.places[task].position
        other, last = below(random, len(plant.machines)), plant.machines[machine].length - 2
        if uniform(random) > _EXCHANGE_SHARE:
            target = position + int((last + 1) ** (uniform(random) ** 2)) * (1 - 2 * below(random, 2))
            style = below(random, 3)
            if 1 <= target <= last:
                move = Move(min(position, target), max(position, target) + 1, signed(style != 0), signed(style != 1))
                make_move(engine, plant, machine, move)
                _mark_move(plant, machine, move)
                left -= 1
        elif other != machine and plant.order_of[task, other] >= 0:
            style, spin = below(random, exchanges.style_count(plant, other)), below(random, 1 << 20)
            anchors = exchanges.anchors_of(plant, task, other)
            exchange = exchanges.exchange_in_style(plant, task, other, anchors, style, spin)
            if exchange.stop and not np.isnan(exchanges.draft_exchange(plant, exchange)):
                exchanges.make_exchange(engine, plant, exchange)
                exchanges.mark_exchange(plant, exchange)
                left -= 1
        made = positions_of(plant, plant.places[task].machine).order
        task = plant.modes[made[min(max(plant.places[task].position + below(random, 7) - 3, 1), len(made) - 2)]].task
    plant.totals[0].effort += 100 + size
    search.state.cursor, search.state.lowest = below(random, size), np.inf
