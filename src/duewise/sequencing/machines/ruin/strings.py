"""One iteration: take a few strings of tasks off their machines, and put each back where it is cheapest.

This is slack induction by string removals (Christiaens and Vanden Berghe, Transportation Science 54, 2020), with
batches for routes. The most that an iteration may cost is drawn first, so most prices and many iterations end early.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline, kernel, signed, unsigned
from duewise.jit.records import Records, record, records
from duewise.model.arrays import Ints
from duewise.sequencing.machines.ruin.floor import Floor, Machine, Mode, cost_at
from duewise.sequencing.machines.ruin.slots import LATE, Slots, insert, price, remove, setup, slot_at, time_afresh
from duewise.sequencing.random_numbers import RandomState, below, seeded, uniform


class _Size(NamedTuple):
    strings: int
    string: int  # the most tasks in one,
    batch: int  # and in one that keeps to a batch


# Behind a backlog every change moves many tasks, and small ruins do better.
_LARGE, _SMALL = _Size(4, 6, 14), _Size(2, 2, 3)
_SMALL_SHARES, _MEMORY = (0.2, 0.92), 0.999
_AT_SEAM, _SEAM_DRAWS = 0.9, 30  # the share of iterations that start beside a setup, if so many draws find one
_WHOLE_BATCH = 0.3  # of the strings
_SAME_FAMILY = 0.9  # of the further strings, where a machine makes that family nearby
_FEW_MODES, _MOST_PARTNERS, _MOST_LOOKED_AT = 8, 5, 32  # machines; a task with more modes tries only the partners
_NEARBY, _REACH = 8, 12  # slots on each side, in which to look for a family, and for a place
_BLINK = 0.02  # of the places are overlooked
# Most tasks would go back where they were. So in these shares of the iterations, the first or all may not.
_FIRST_LEAVES, _ALL_LEAVE = 0.6, 0.15
_NEAR_DUE = 0.3  # of the iterations look for places near the due dates, and not near the old ends


class _Removed:
    mode: int
    delay: float  # of its end past its window, on the plant's clock
    rank: float


class _State:
    called: int  # how many machines
    removed: int  # and tasks
    rise: float  # in cost, over all iterations
    backlog: float  # the share of tasks that have lately been found late


class Worker(NamedTuple):
    called: Ints
    removed: Records[_Removed]
    state: _State
    random: RandomState

    @classmethod
    def of(cls, floor: Floor, rng: np.random.Generator) -> "Worker":
        removed = records(_Removed, _LARGE.strings * _LARGE.batch)
        return cls(np.zeros(len(floor.machines), np.int64), removed, record(_State), seeded(rng))


@kernel
def iterate(floor: Floor, slots: Slots, saved: Slots, ours: Ints, worker: Worker, heat: float, count: int) -> float:
    """So many iterations at a temperature. With none, it times new slots instead, and returns their cost."""
    state, cost = worker.state, 0.0
    if not count:  # a kernel of its own would compile the timing a second time
        for number in ours:
            cost += time_afresh(floor, floor.machines[number], slots)
    for _ in range(count):
        state.called, state.removed, room = 0, 0, -heat * np.log(uniform(worker.random))
        rise = _ruin(floor, slots, ours, worker)
        rise += _recreate(floor, slots, worker, room - rise)
        accepted = rise < room
        state.rise += rise if accepted else 0.0
        source, target = (slots, saved) if accepted else (saved, slots)
        for number in worker.called[: state.called]:
            machine = floor.machines[number]
            machine.tail = machine.saved_tail = machine.tail if accepted else machine.saved_tail
            for at in range(machine.changed_from, machine.tail + 1):
                target[unsigned(at)] = source[unsigned(at)]
            machine.changed_from, machine.is_called = len(slots), False
    return cost


@inline
def _call(floor: Floor, worker: Worker, number: int) -> None:
    if not floor.machines[number].is_called:
        floor.machines[number].is_called, worker.called[worker.state.called] = True, number
        worker.state.called += 1


@inline
def _delay(machine: Machine, mode: Mode, end: float) -> float:
    """Machines have different clocks, but each knows when the task is due."""
    return (end - mode.closes) / machine.pace


@inline
def _slot_with_delay(machine: Machine, slots: Slots, mode: Mode, delay: float) -> int:
    return slot_at(machine, slots, mode.closes + delay * machine.pace)


@helper
def _ruin(floor: Floor, slots: Slots, ours: Ints, worker: Worker) -> float:
    """Remove a string round a random task, and more at the same time on machines that could do it. Returns the rise."""
    random, number, at = worker.random, signed(0), signed(0)
    for _ in range(_SEAM_DRAWS if uniform(random) < _AT_SEAM else 1):
        number = ours[below(random, len(ours))]
        machine = floor.machines[number]
        at = machine.head + 1 + below(random, machine.tail - machine.head - 1)
        if at < machine.tail and not slots[at - 1].kind == slots[at].kind == slots[at + 1].kind:
            break
        if at < machine.tail and machine.kinds == 2:  # it has no setups
            break
    if at == floor.machines[number].tail:
        return 0.0
    seed, state = floor.modes[slots[at].mode], worker.state
    state.backlog = _MEMORY * state.backlog + (1 - _MEMORY) * (slots[at].side == LATE)
    size = _SMALL if uniform(random) < min(_SMALL_SHARES[0] + 2 * state.backlog, _SMALL_SHARES[1]) else _LARGE
    delay, first = _delay(floor.machines[number], seed, slots[at].soonest), floor.first_mode[seed.task]
    rise, count = _remove_string(floor, slots, worker, number, at, size), floor.first_mode[seed.task + 1] - first
    strings, partners, spin = below(random, size.strings), _MOST_PARTNERS, below(random, count)
    for step in range(min(count, _MOST_LOOKED_AT)):
        if not strings and count <= _FEW_MODES:
            break
        mode = first + (spin + step) % count
        number = floor.machine_of[mode]
        machine = floor.machines[number]
        if not machine.is_ours or machine.is_called:
            continue
        at = _slot_with_delay(machine, slots, floor.modes[mode], delay) + below(random, 5) - 2
        at = max(min(at, machine.tail - 1), machine.head + 1)
        related = _nearest_of_kind(machine, slots, at, floor.modes[mode].kind)
        if (related and partners > 0) or uniform(random) * count < 2:
            partners -= 1
            _call(floor, worker, number)
            if strings and at < machine.tail:
                strings -= 1
                at = related if related and uniform(random) < _SAME_FAMILY else at
                rise += _remove_string(floor, slots, worker, number, at, size)
    return rise


@inline
def _nearest_of_kind(machine: Machine, slots: Slots, at: int, kind: int) -> int:
    """A slot, or 0."""
    for step in range(2 * _NEARBY):
        beside = at + (step + 1) // 2 * (1 - 2 * (step & 1))
        if machine.head < beside < machine.tail and slots[unsigned(beside)].kind == kind:
            return beside
    return 0


@helper
def _remove_string(floor: Floor, slots: Slots, worker: Worker, number: int, at: int, size: _Size) -> float:
    machine, random, state = floor.machines[number], worker.random, worker.state
    _call(floor, worker, number)
    if uniform(random) < _WHOLE_BATCH:
        first, stop, most = at, at + 1, 2 + below(random, size.batch - 1)
        while slots[first - 1].kind == slots[at].kind and stop - first < most:
            first -= 1
        while slots[stop].kind == slots[at].kind and stop - first < most:
            stop += 1
    else:
        length = int(size.string ** uniform(random) + 0.5)
        first = max(at - below(random, length), machine.head + 1)
        stop = min(first + length, machine.tail)
    for taken in range(first, stop):
        entry, slot = worker.removed[state.removed], slots[taken]
        entry.mode, entry.delay = slot.mode, _delay(machine, floor.modes[slot.mode], slot.soonest)
        state.removed += 1
    return remove(floor, machine, slots, first, stop)


@inline
def _rank(floor: Floor, number: int, rule: int, random: RandomState) -> float:
    """Tasks go back by due date, against it, the longest first, those that mind earliness first, or at random."""
    mode, machine = floor.modes[number], floor.machines[floor.machine_of[number]]
    due = (mode.closes - machine.start) / machine.pace
    return (due, -due, -mode.duration, -mode.early_rate, 0.0)[rule] + 1e-9 * uniform(random)


@helper
def _recreate(floor: Floor, slots: Slots, worker: Worker, room: float) -> float:
    """Put the removed tasks back, and return the rise in cost. It is infinite once it is likely to pass `room`."""
    random, removed, rule, rise = worker.random, worker.removed, below(worker.random, 5), 0.0
    for at in range(worker.state.removed):
        removed[at].rank = _rank(floor, removed[at].mode, rule, random)
        room -= floor.modes[removed[at].mode].least
    near_due, all_leave = uniform(random) < _NEAR_DUE, uniform(random) < _ALL_LEAVE
    leaves = all_leave or uniform(random) < _FIRST_LEAVES
    for left in range(worker.state.removed, 0, -1):
        chosen = 0
        for at in range(1, left):
            chosen = at if removed[at].rank < removed[chosen].rank else chosen
        old, delay = removed[chosen].mode, removed[chosen].delay * (2 * uniform(random) ** 2 if near_due else 1.0)
        removed[chosen] = removed[left - 1]
        room += floor.modes[old].least
        mode, at, end = _best_place(floor, slots, random, old, delay, leaves, room - rise)
        if not at:
            return np.inf
        _call(floor, worker, floor.machine_of[mode])
        rise += insert(floor, floor.machines[floor.machine_of[mode]], slots, at, mode, end)
        leaves = all_leave
    return rise


@inline
def _best_place(
    floor: Floor, slots: Slots, random: RandomState, old: int, delay: float, leaves: bool, limit: float
) -> tuple[int, int, float]:
    """The mode, slot and end for a task that had the mode `old`. The slot is 0 if all cost `limit` or more."""
    task, best = floor.modes[old].task, (old, signed(0), 0.0)
    first, stop = floor.first_mode[task], floor.first_mode[task + 1]
    mode = first + below(random, stop - first)
    for _ in range(stop - first):
        mode = mode + 1 if mode + 1 < stop else first
        machine = floor.machines[unsigned(floor.machine_of[unsigned(mode)])]
        is_tried = machine.is_ours if stop - first <= _FEW_MODES else machine.is_called
        if is_tried and not (leaves and mode == old and stop - first > 1):
            least = floor.modes[unsigned(mode)].least
            at, end, cost = _best_slot(floor, machine, slots, random, mode, delay, limit - least)
            if at:
                best, limit = (mode, at, end), cost + least
                if limit <= floor.modes[old].least:
                    break
    return best


@inline
def _best_slot(
    floor: Floor, machine: Machine, slots: Slots, random: RandomState, number: int, delay: float, limit: float
) -> tuple[int, float, float]:
    """On one machine: the slot to go before, or 0; the end; and the cost."""
    mode, best, best_end = floor.modes[unsigned(number)], 0, 0.0
    middle = _slot_with_delay(machine, slots, mode, delay)
    for way in (1, -1):
        stop = min(middle + _REACH, machine.tail + 1) if way > 0 else max(middle - _REACH, machine.head)
        for at in range(middle - (way < 0), stop, way):
            before, after = slots[unsigned(at - 1)], slots[unsigned(at)]
            if before.kind == after.kind != mode.kind and at != middle:
                continue  # splitting another family's batch seldom pays, and is as good in one place as in another
            seams = setup(floor, machine, before.kind, mode.kind)[1] + setup(floor, machine, mode.kind, after.kind)[1]
            seams -= setup(floor, machine, before.kind, after.kind)[1]
            if seams >= limit or uniform(random) < _BLINK:
                continue
            nearest = max(before.soonest, mode.closes) if way > 0 else min(after.latest, mode.opens)
            if cost_at(floor, machine, mode, nearest) >= limit - min(seams, 0.0):
                break
            cost, end = price(floor, machine, slots, at, number, limit - seams)
            if cost + seams < limit:
                best, best_end, limit = at, end, cost + seams
    return best, best_end, limit
