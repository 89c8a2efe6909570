"""Tabu search over machines: short insertions and swaps within each, and exchanges between them."""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, kernel, signed
from duewise.model.arrays import Ints
from duewise.sequencing.local.best_found import BestFound
from duewise.sequencing.machines.best_found import begin, note_if_best
from duewise.sequencing.machines.exchanges import Exchange, best_exchange, make_exchange
from duewise.sequencing.machines.plant import Plant, cost_and_effort, make_move, positions_of, view
from duewise.sequencing.pricing.engine import Engine, price
from duewise.sequencing.pricing.sequence import Move, draft
from duewise.sequencing.random_numbers import RandomState, below, seeded

_REACH = 8


class Tabu(NamedTuple):
    frozen_until: Ints  # by task; the last entry counts the iterations
    random: RandomState

    @classmethod
    def of(cls, engine: Engine, plant: Plant, rng: np.random.Generator) -> "Tabu":
        return cls(np.zeros(len(plant.places) + 1, np.int64), seeded(rng))

    def advance(self, engine: Engine, plant: Plant, best_found: BestFound, moves: int, effort: float) -> int:
        return _advance(engine, plant, best_found, self, moves, effort)


@kernel
def _advance(engine: Engine, plant: Plant, best_found: BestFound, search: Tabu, moves: int, effort: float) -> int:
    """Take the best move of a task that has not moved lately, or that beats the best found. Returns the moves made."""
    if not moves:  # a kernel of its own for this would compile the engine a second time
        begin(engine, plant, best_found)
        return 0
    until, size, tolerance, done = search.frozen_until, len(plant.places), plant.data.tolerance, 0
    effort += cost_and_effort(plant)[1]
    while done < moves and cost_and_effort(plant)[1] < effort:
        until[-1] += 1
        done += 1
        record = best_found.state.cost - cost_and_effort(plant)[0] - tolerance
        chosen, least, move, exchange = -1, np.inf, Move(0, 0, 0, 0), Exchange(0, 0, 0, 0, 0, 0)
        for task in range(size):
            for other in range(len(plant.machines)):
                limit = min(least, record) if until[task] >= until[-1] else least
                if other == plant.places[task].machine:
                    within, change = _best_within(engine, plant, task, limit)
                    if within.stop:
                        chosen, least, move = task, change, within
                elif plant.order_of[task, other] >= 0:
                    between, change = best_exchange(engine, plant, task, other, below(search.random, 1 << 20), limit)
                    if between.stop and abs(change) > tolerance:
                        chosen, least, move, exchange = task, change, Move(0, 0, 0, 0), between
        plant.totals[0].effort += 1000
        if chosen < 0:
            continue
        machine, tenure = plant.places[chosen].machine, until[-1] + 1 + below(search.random, 2 + size // 3)
        if move.stop:
            _freeze(plant, until, tenure, machine, move.first, move.first + 1)
            _freeze(plant, until, tenure, machine, move.stop - 1, move.stop)
            make_move(engine, plant, machine, move)
        else:
            _freeze(plant, until, tenure, machine, exchange.first, min(exchange.stop, exchange.first + 2))
            first = exchange.other_first
            _freeze(plant, until, tenure, exchange.other, first, min(exchange.other_stop, first + 2))
            make_exchange(engine, plant, exchange)
        note_if_best(plant, best_found)
    return done


@helper
def _freeze(plant: Plant, until: Ints, tenure: int, machine: int, first: int, stop: int) -> None:
    for position in range(first, stop):
        until[plant.modes[positions_of(plant, machine).order[position]].task] = tenure


@helper
def _best_within(engine: Engine, plant: Plant, task: int, limit: float) -> tuple[Move, float]:
    """The best insertion or swap of a task that changes the cost, but by less than `limit`."""
    own, data, sequence = view(engine, plant, plant.places[task].machine)
    best, position, total = Move(0, 0, 0, 0), plant.places[task].position, sequence.state.total
    for target in range(max(position - _REACH, 1), min(position + _REACH + 1, len(sequence.order) - 1)):
        first, stop = min(position, target), max(position, target) + 1
        for swaps in range(min(stop - first - 1, 2)):
            move = Move(first, stop, signed(swaps or target > position), signed(swaps or target < position))
            draft(sequence, move)
            change = price(own, data, sequence, first, stop, total + limit) - total
            if change < limit and abs(change) > data.tolerance:
                best, limit = move, change
    return best, limit
