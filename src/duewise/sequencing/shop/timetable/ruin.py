"""Takes a few strings of steps off their machines, some with the steps before and after them in their orders.

This is the ruin of slack induction by string removals (Christiaens and Vanden Berghe, Transportation Science 54, 2020).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duewise.jit import helper, inline, signed, unsigned
from duewise.jit.records import Records, records
from duewise.model.arrays import Ints
from duewise.sequencing.random_numbers import RandomState, below, uniform
from duewise.sequencing.shop.data import NONE, Shop, wall_time, worked
from duewise.sequencing.shop.timetable.bookings import LATER, SOONER, Sheet, beside, booking, links_of, look_up
from duewise.sequencing.shop.timetable.edits import take_out

LONGEST_CHAIN = 7  # steps of one order
_MOST_BEFORE = 4  # of those, before the one that was drawn
_ALONE, _WHOLE_RUN = 0.35, 0.25  # the share of ruins that draw one step; and of the others, that take runs of a family
_STRING, _RUN, _STRINGS = 2.5, 6, 3  # the most steps in a string, and in a run; and the most of those
_NEARBY = 50  # tasks after the cursor
_SHORT_RUN, _DRAWS = 0.6, 3  # the share of strings that begin in the shortest of so many runs
_AT_SEAM, _SEAM_REACH = 0.8, 20  # the share of strings that begin beside a setup, if one is so few steps away
_ANOTHER = 0.4  # the chance of one more string, at about the same time on a machine that could do the first step
_SAME_FAMILY, _FAMILY_REACH = 0.4, 10  # and that it is of the same family, if that is so few steps away
_SAME_MACHINE, _OTHER_MACHINE = 6.0, 2.0  # typical durations, by which it may lie to either side
_EXTENTS = (0.55, 0.7, 0.85)  # rising shares of ruins: the step alone, with those before it, after it, and with both
_NEAR_DUE = 0.3  # of the chains look for places near where they are wanted, and not near where they were


class Chain:
    """Steps that follow each other in one order, and are put back together."""

    size: int
    drawn: int  # the step that was in the string
    anchor: float  # on the wall clock: near where its last step should end
    cost: float  # that it had
    rank: float


class Ruin(NamedTuple):
    chains: Records[Chain]
    tasks: NDArray[np.int64]  # [chain, step]
    links: NDArray[np.int64]  # from each of those to the next
    drawn: Ints


def new_ruin() -> Ruin:
    most = _STRINGS * _RUN
    tasks, links = np.zeros((2, most, LONGEST_CHAIN), np.int64)
    return Ruin(records(Chain, most), tasks, links, np.zeros(most, np.int64))


@inline
def near_cursor(sheet: Sheet, random: RandomState) -> int:
    """A random free task."""
    return sheet.own[unsigned(min(sheet.tally.cursor + below(random, _NEARBY), len(sheet.own) - 1))]


@helper
def take_strings(shop: Shop, sheet: Sheet, ruin: Ruin, random: RandomState) -> int:
    """Near the sheet's cursor. Returns the number of chains."""
    ruin.drawn[0], count = sheet.own[unsigned(sheet.tally.cursor)], signed(0)
    drawn, extent = 1 if uniform(random) < _ALONE else _draw_strings(shop, sheet, ruin, random), uniform(random)
    before = _MOST_BEFORE if _EXTENTS[0] < extent < _EXTENTS[1] or extent > _EXTENTS[2] else 0
    after = LONGEST_CHAIN if extent > _EXTENTS[1] else 0
    for at in range(drawn):
        if booking(sheet, ruin.drawn[at]).is_booked:
            _take_chain(shop, sheet, ruin, count, ruin.drawn[at], before, after, random)
            count += 1
    return count


@inline
def _run_end(sheet: Sheet, task: int, way: int, most: int) -> tuple[int, int]:
    """The furthest free step of the same family on one side, and how many steps that is, but `most` at most."""
    for count in range(most):
        other = beside(booking(sheet, task), way)
        if not booking(sheet, other).is_free or booking(sheet, other).kind != booking(sheet, task).kind:
            return task, count
        task = other
    return task, most


@inline
def _draw_strings(shop: Shop, sheet: Sheet, ruin: Ruin, random: RandomState) -> int:
    """From the first drawn step, or one near it. Returns the number of steps drawn."""
    task, count, whole, shortest = ruin.drawn[0], 0, uniform(random) < _WHOLE_RUN, np.inf
    for _ in range(_DRAWS if uniform(random) < _SHORT_RUN else 0):
        other = near_cursor(sheet, random)
        size = _run_end(sheet, other, SOONER, signed(_RUN))[1] + _run_end(sheet, other, LATER, signed(_RUN))[1]
        if size < shortest:
            task, shortest = other, size
    if uniform(random) < _AT_SEAM:
        seam, steps = _run_end(sheet, task, LATER if uniform(random) < 0.5 else SOONER, signed(_SEAM_REACH))
        task = seam if steps < _SEAM_REACH else task
    for _ in range(_STRINGS):
        size = 2 + below(random, _RUN - 1) if whole else int(_STRING ** uniform(random) + 0.5)
        kind, back = booking(sheet, task).kind, size - 1 if whole else below(random, size)
        for way, steps in ((SOONER, back), (LATER, size)):
            for _ in range(steps):
                if way > 0:
                    ruin.drawn[count], count = task, count + 1
                other = beside(booking(sheet, task), way)
                if not booking(sheet, other).is_free or (whole and booking(sheet, other).kind != kind):
                    break
                task = other
        task = _partner(shop, sheet, ruin.drawn[0], random) if uniform(random) < _ANOTHER else NONE
        if task == NONE:
            break
    return count


@inline
def _partner(shop: Shop, sheet: Sheet, task: int, random: RandomState) -> int:
    """A free step whose place a task might take, or NONE."""
    own, links = booking(sheet, task), shop.tasks[unsigned(task)]
    mode = shop.modes[links.first_mode + below(random, links.modes_end - links.first_mode)]
    reach = shop.length * (_SAME_MACHINE if mode.machine == own.machine else _OTHER_MACHINE)
    end = worked(shop, shop.machines[mode.machine], own.wall_end) + reach * (2 * uniform(random) - 1)
    nearest = earlier = later = look_up(sheet, mode.machine, end)
    if not booking(sheet, nearest).is_free:
        return NONE
    for _ in range(_FAMILY_REACH if uniform(random) < _SAME_FAMILY else 0):
        for other in (earlier, later):
            if booking(sheet, other).kind == mode.kind:
                return other
        previous, following = signed(booking(sheet, earlier).previous), signed(booking(sheet, later).next)
        earlier = previous if booking(sheet, previous).is_free else earlier
        later = following if booking(sheet, following).is_free else later
    return nearest


@inline
def _random_link(sheet: Sheet, task: int, way: int, random: RandomState) -> int:
    """To a step on one side that can be taken out, or NONE."""
    first, stop = links_of(booking(sheet, task), way)
    if first == stop:
        return NONE
    link = first + below(random, stop - first)
    other = booking(sheet, sheet.links[unsigned(link)].other)
    return link if other.is_free and other.is_booked else NONE


@inline
def _take_chain(
    shop: Shop, sheet: Sheet, ruin: Ruin, number: int, drawn: int, before: int, after: int, random: RandomState
) -> None:
    chain, tasks, links, size = ruin.chains[number], ruin.tasks[number], ruin.links[number], 1
    tasks[0] = drawn
    while size <= before:
        link = _random_link(sheet, tasks[0], SOONER, random)
        if link == NONE:
            break
        for at in range(size, 0, -1):
            tasks[at], links[at] = tasks[at - 1], links[at - 1]
        tasks[0], links[0], size = sheet.links[link].other, link, size + 1
    while size < after:
        link = _random_link(sheet, tasks[size - 1], LATER, random)
        if link == NONE:
            break
        tasks[size], links[size - 1], size = sheet.links[link].other, link, size + 1
    last = booking(sheet, tasks[size - 1])
    chain.size, chain.drawn, chain.anchor, chain.cost = size, drawn, last.wall_end, 0.0
    if uniform(random) < _NEAR_DUE:
        mode = shop.modes[unsigned(last.mode)]
        if last.middle_link < last.links_end:
            chain.anchor = booking(sheet, sheet.links[last.middle_link].other).wall_start
        else:
            best = min(max(last.end, mode.best_from), mode.best_until)
            end = best + (last.end - best) * 2 * uniform(random) ** 2
            chain.anchor = wall_time(shop, shop.machines[mode.machine], end, -1.0)
    for at in range(size):
        chain.cost += take_out(shop, sheet, tasks[at])
