"""Finds a good place for one step: a machine, and two neighbours on it.

An order that is moved blindly must be lucky at every step. So each of its steps looks at the places near the time that
it wants, on all its machines, and takes the one that seems cheapest by the setups and the pressures as they now are.
"""

import numpy as np

from duewise.jit import helper, inline
from duewise.sequencing.shop.data import NONE, Shop, wall_time, worked
from duewise.sequencing.shop.sequences import Sequences, least_gap, touch

_PLACES = 5  # looked at, on each side of the time


@helper
def take_slot(
    shop: Shop, plan: Sequences, task: int, time: float, way: float, key: float, haste: float
) -> tuple[float, float]:
    """Give a task its best mode, and return its new key and the wall-clock time at which the next step should lie.

    If `way` is 1, it starts at `time` or later, with a key above `key`. If it is -1, it ends at `time` or sooner, with
    a key below. If it is 0, it ends near `time`. Each unit of time by which it misses costs `haste`.
    """
    steps, tiny = plan.steps, least_gap(shop) / 16
    least, chosen, chosen_key, chosen_end = np.inf, steps[task].mode, key + way * tiny, time
    near = _position_at(plan, time)
    for index in range(shop.tasks[task].first_mode, shop.tasks[task].modes_end):
        mode = shop.modes[index]
        machine = shop.machines[mode.machine]
        wanted = max(worked(shop, machine, time) + mode.work * (way > 0), mode.earliest)
        before, after = _first_slot(plan, task, mode.machine, near, _PLACES if way <= 0 else 2)
        for _ in range(2 * _PLACES if way == 0 else _PLACES + 3):
            low = max(-np.inf if before == NONE else steps[before].key, key if way > 0 else -np.inf)
            high = min(np.inf if after == NONE else steps[after].key, key if way < 0 else np.inf)
            if high > low + 2 * tiny:
                cost, end = _price_slot(shop, plan, index, before, after, wanted, way, haste)
                if cost < least:
                    least, chosen, chosen_end = cost, index, end
                    middle = wall_time(shop, machine, end, -1.0) - mode.work / 2
                    chosen_key = min(max(middle, low + tiny), high - tiny)
            if after == NONE:
                break
            before, after = after, steps[after].next
            after = steps[after].next if after == task else after
    touch(plan, task).mode = chosen
    mode = shop.modes[chosen]
    return chosen_key, wall_time(shop, shop.machines[mode.machine], chosen_end - mode.work * (way < 0), -1.0)


@inline
def _position_at(plan: Sequences, key: float) -> int:
    low, high = 0, len(plan.keys) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if plan.keys[middle] < key else (low, middle)
    return low


@inline
def _first_slot(plan: Sequences, task: int, machine: int, near: int, back: int) -> tuple[int, int]:
    """Two neighbours on a machine, as if `task` were gone, about `back` places before a position in the list."""
    steps, after = plan.steps, NONE
    for count in range(len(plan.order)):
        other = plan.order[near + count if near + count < len(plan.order) else len(plan.order) - 1 - count]
        if steps[other].machine == machine and other != task:
            after = other
            break
    before = after
    while before != NONE and back >= 0:
        after, before, back = before, steps[before].previous, back - 1
        before = steps[before].previous if before == task else before
    return before, after


@inline
def _price_slot(
    shop: Shop, plan: Sequences, index: int, before: int, after: int, wanted: float, way: float, haste: float
) -> tuple[float, float]:
    """A guess at what a mode would cost between two neighbours, and at its end there."""
    mode, steps = shop.modes[index], plan.steps
    machine = shop.machines[mode.machine]
    row = machine.setup_row if before == NONE else shop.modes[steps[before].mode].setup_row
    cost, gap = shop.setup_cost[row + mode.kind], shop.setup_time[row + mode.kind] + mode.length
    busy, safe, risk = gap, mode.latest, 1e30
    if after != NONE:
        following, pressure = shop.modes[steps[after].mode], plan.pressures[after]
        onward, was = mode.setup_row + following.kind, row + following.kind
        cost += shop.setup_cost[onward] - shop.setup_cost[was]
        busy += shop.setup_time[onward] - shop.setup_time[was]
        safe, risk = pressure.safe_end - shop.setup_time[onward] - following.length, max(pressure.risk, pressure.late)
    soonest = max((machine.start if before == NONE else steps[before].early) + gap, mode.earliest)
    end = max(wanted if way > 0 else min(wanted, safe), soonest)
    cost += risk * max(end - safe, 0.0) + haste * (abs(end - wanted) + busy)
    if before != NONE:
        cost += (plan.pressures[before].early + haste / 2) * max(steps[before].end + gap - end, 0.0)
    if way < 0 and end > wanted:
        cost += 3 * haste * (end - wanted)
    return cost, end
