"""Tries changes to one sheet, and keeps them by the rule of simulated annealing.

It sweeps the sheet from early to late, so that what it works on stays in the processor's cache. At each step it tries
to trade work between two machines, perhaps shifts a step, and then ruins and recreates the plan near it. The most that
a try may cost is drawn first, so most tries end early.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import inline, kernel, signed, unsigned
from duewise.model.arrays import Ints
from duewise.sequencing.random_numbers import RandomState, seeded, uniform
from duewise.sequencing.shop.data import Shop
from duewise.sequencing.shop.timetable.bookings import LATER, SOONER, Sheet, allowed, booking
from duewise.sequencing.shop.timetable.closing_up import loosen_behind, take_up_room
from duewise.sequencing.shop.timetable.edits import finish, keeps_rules, make_room, move
from duewise.sequencing.shop.timetable.exchanges import Trade, new_trade, try_trade
from duewise.sequencing.shop.timetable.labels import Places, new_places
from duewise.sequencing.shop.timetable.leeway import trace
from duewise.sequencing.shop.timetable.recreation import recreate
from duewise.sequencing.shop.timetable.ruin import Ruin, near_cursor, new_ruin, take_strings

_TRADES = 2  # tries at each step
_SHIFTS = 0.1  # the share of the steps that try a shift
_CLOSES_UP = 0.6  # the share of the ruins after which the other steps take up the room
_TRACES = 6  # in each sweep


class Tools(NamedTuple):
    ruin: Ruin
    places: Places
    trade: Trade
    order: Ints
    waits_for: Ints
    random: RandomState


def new_tools(shop: Shop, rng: np.random.Generator) -> Tools:
    order, waits_for = np.zeros((2, len(shop.tasks) + 1), np.int64)
    return Tools(new_ruin(), new_places(), new_trade(), order, waits_for, seeded(rng))


@kernel
def anneal(shop: Shop, sheet: Sheet, tools: Tools, heat: float, work: int) -> None:
    """At one temperature, until the sheet's tally shows so much work."""
    tally, random, size = sheet.tally, tools.random, len(sheet.own)
    while tally.work < work and not tally.interrupted:
        if tally.until_trace <= 0:
            trace(shop, sheet, tools.order, tools.waits_for)
            tally.until_trace = size // _TRACES + 1
        tally.cursor, tally.until_trace = tally.cursor + 1 if tally.cursor + 1 < size else 0, tally.until_trace - 1
        for turn in range(_TRADES + 2):
            task = near_cursor(sheet, random)
            if turn < _TRADES:
                most = -heat * np.log(uniform(random))
                is_made = try_trade(shop, sheet, tools.trade, task, most, random)
            elif turn == _TRADES:
                most, is_made = 0.0, uniform(random) < _SHIFTS and _shift(shop, sheet, task, random)
            else:
                most = -heat * np.log(uniform(random))
                count = take_strings(shop, sheet, tools.ruin, random)
                if uniform(random) < _CLOSES_UP:
                    take_up_room(shop, sheet)
                is_made = recreate(shop, sheet, tools.ruin, tools.places, count, most, random)
            if is_made:
                take_up_room(shop, sheet)
            finish(sheet, is_made and tally.rise < most and keeps_rules(shop, sheet))


@inline
def _shift(shop: Shop, sheet: Sheet, task: int, random: RandomState) -> bool:
    """Move a step the way that it is pulled, with all that is in its way. No step could gain by that alone."""
    own = booking(sheet, task)
    mode, pull = shop.modes[unsigned(own.mode)], max(own.pull_sooner, own.pull_later)
    way = SOONER if own.pull_sooner > own.pull_later else LATER
    distance = shop.length * np.exp(3 * uniform(random) - 2.5)
    for bend in (mode.best_from, mode.best_until):
        distance = min(distance, way * (bend - own.end)) if way * (bend - own.end) > shop.slack else distance
    end = allowed(shop, signed(own.mode), own.end + way * distance, way)
    if pull <= 0 or not mode.earliest <= end <= mode.latest:
        return False
    most = 1.5 * pull * abs(end - own.end)
    move(shop, sheet, task, end)
    if not make_room(shop, sheet, task, most):
        return False
    for moved in sheet.touched[: sheet.tally.touched]:
        loosen_behind(sheet, booking(sheet, moved), way)
    return True
