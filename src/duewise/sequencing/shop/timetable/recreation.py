"""Puts back the chains that a ruin took out, one by one, each where it seems cheapest."""

import numpy as np

from duewise.jit import inline, signed, unsigned
from duewise.sequencing.random_numbers import RandomState, below, uniform
from duewise.sequencing.shop.data import NONE, Shop
from duewise.sequencing.shop.timetable.bookings import LATER, SOONER, Sheet, allowed, booking, end_beside
from duewise.sequencing.shop.timetable.edits import make_room, put_in
from duewise.sequencing.shop.timetable.labels import Places, best_label
from duewise.sequencing.shop.timetable.leeway import find_leeway, saving
from duewise.sequencing.shop.timetable.places import find_places
from duewise.sequencing.shop.timetable.ruin import Ruin

_LEAVES = 0.6  # most would go back where they were, so in this share of the tries the first may not
_SHARES_SETUPS = 0.8  # the share in which a chain counts on those of its family that are still out to share a new setup
_EXPECTED = 0.4  # the chains that are still out will cost at least this share of what they did
_HOPE, _PUSH_HOPE = 0.2, 2.0  # units of cost, by which an estimate and a push may overshoot


@inline
def recreate(
    shop: Shop, sheet: Sheet, ruin: Ruin, places: Places, count: int, most: float, random: RandomState
) -> bool:
    """False once the rise in cost is likely to pass `most`."""
    chains, tally, request, rule, owed = ruin.chains, sheet.tally, places.request, below(random, 4), 0.0
    for at in range(count):
        chain, length = chains[at], shop.modes[unsigned(booking(sheet, chains[at].drawn).mode)].length
        chain.rank, owed = (chain.anchor, -chain.anchor, -length, uniform(random))[rule], owed + chain.cost
    leaves, shares_setups = uniform(random) < _LEAVES, uniform(random) < _SHARES_SETUPS
    for _ in range(count):
        number, alike = signed(0), 0
        for at in range(1, count):
            number = at if chains[at].rank < chains[number].rank else number
        chain = chains[number]
        for at in range(count):
            other = booking(sheet, chains[at].drawn)
            alike += not other.is_booked and other.kind == booking(sheet, chain.drawn).kind
        chain.rank, owed = np.inf, owed - chain.cost
        limit = most + _HOPE * tally.unit - _EXPECTED * owed
        request.anchor, request.most, request.leaves = chain.anchor, limit - tally.rise, chain.drawn if leaves else NONE
        request.setup_share, leaves = 1 / alike if shares_setups else 1.0, False
        if not find_places(shop, sheet, places, ruin.tasks[number, : chain.size], ruin.links[number], random):
            return False
        if not _book_chain(shop, sheet, ruin, places, number, limit + 2 * abs(limit) + _PUSH_HOPE * tally.unit):
            return False
    return True


@inline
def _book_chain(shop: Shop, sheet: Sheet, ruin: Ruin, places: Places, number: int, most: float) -> bool:
    """From its last step back, since pushes may bring the later steps forward."""
    tasks, size, pull = ruin.tasks[number], ruin.chains[number].size, 0.0
    for step in range(size - 1, -1, -1):
        label = best_label(places, step)
        end = label.end
        if step < size - 1:
            ready = booking(sheet, tasks[step + 1]).wall_start - sheet.links[ruin.links[number, step]].lag
            end = allowed(shop, label.mode, min(end, end_beside(shop, label.mode, ready, SOONER)), SOONER)
        put_in(shop, sheet, tasks[step], label.mode, label.before, end)
        if not make_room(shop, sheet, tasks[step], most):
            return False
        own = booking(sheet, tasks[step])
        find_leeway(shop, sheet, own, LATER)
        pull = max(pull + saving(shop, sheet, own, SOONER), 0.0)
        own.pull_sooner, own.pull_later = pull, 0.0
    for step in range(size):
        find_leeway(shop, sheet, booking(sheet, tasks[step]), SOONER)
    return True
