"""The exact optimum of a few tasks on several machines, whatever their features.

Each machine gets a lower bound for every set of tasks, from one run of the programme in `subsets/`. The cheapest way
to share the tasks out is then a convolution over sets, in 3^n steps for each machine. Its sets are solved as single
machines, which corrects their bounds, until the cheapest partition is one that is known. With straight costs that is
nearly always the first.
"""

from collections.abc import Generator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from duewise.model.arrays import Floats, Ints
from duewise.proof.prover import prove
from duewise.proof.subsets import enumeration
from duewise.proof.subsets.few import is_few
from duewise.proof.subsets.programme import subset_costs
from duewise.proof.subsets.tangents import Tangents
from duewise.sequencing.incumbent import Incumbent
from duewise.sequencing.machines.choices import Choices
from duewise.sequencing.pricer import Pricer
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.valleys import Valleys, least_costs, on_working_clock, time_span
from duewise.timing.timer import Timer

_MOST_STRAIGHT, _MOST_CONVEX, _MOST_ANY = 12, 9, 6  # tasks, by the shape of their costs
_MOST_PAIRS = 5_000_000  # in one convolution
_MOST_ROUNDS = 1000
_TIMED_OUTRIGHT = 3  # so few orders that timing every sequence is quickest
_UNKNOWN = -1e100  # stands for no bound, and may be added to infinity


class _Solved(NamedTuple):
    orders: Ints | None  # the best sequence, if any is feasible
    cost: float
    proved: bool


def is_small(choices: Choices) -> bool:
    most = _MOST_ANY
    if choices.size <= _MOST_STRAIGHT and all(map(is_few, choices.frames)):
        most = _MOST_CONVEX if any(frame.pieces is None for frame in choices.frames) else _MOST_STRAIGHT
    return choices.size <= most and 3**choices.size * len(choices.frames) <= _MOST_PAIRS


def prove_by_partitions(
    choices: Choices, valleys: dict[int, Valleys] | None, incumbent: Incumbent, memory: int
) -> Generator[None, None, bool]:
    """True if the incumbent is then the best plan that the timers can tell, even if that is no proof."""
    alike, costs = choices.alike.tolist(), {}
    for machine in set(alike):
        own = yield from _set_bounds(
            choices.frames[machine], valleys[machine] if valleys else None, incumbent.cost, memory
        )
        costs[machine] = np.full(2**choices.size, np.inf)
        costs[machine][_sums_by_set(1 << choices.tasks_of(machine))] = own
    solved = {(machine, 0): _Solved(np.zeros(0, np.int64), 0.0, True) for machine in costs}
    convolution, doubtful = _Convolution(choices.size), np.inf  # the least bound of a set that could not be proved
    for _ in range(_MOST_ROUNDS):
        value, sets = convolution.cheapest([costs[machine] for machine in alike])
        value += choices.sunk
        if min(value, doubtful) > _UNKNOWN / 2:
            incumbent.raise_bound(min(value, doubtful, incumbent.cost))
        keys = list(zip(alike, sets, strict=True))
        if value >= incumbent.cost or incumbent.settled:
            return value >= incumbent.cost
        was_known = all(key in solved for key in keys)
        for machine, tasks in keys:
            if (machine, tasks) not in solved:
                solved[machine, tasks] = found = yield from _solve(choices, machine, tasks, memory)
                costs[machine][tasks], doubtful = found.cost, doubtful if found.proved else min(doubtful, value)
        sequences = [solved[key].orders for key in keys]
        plan = [first + orders for first, orders in zip(choices.first, sequences, strict=False) if orders is not None]
        if len(plan) == len(keys):
            incumbent.offer(np.concatenate(plan))
        if was_known:  # so its cost is `value`, but for rounding
            incumbent.raise_bound(min(incumbent.cost, doubtful) if doubtful > _UNKNOWN / 2 else -np.inf)
            return True
        yield
    return False


def _sums_by_set(values: NDArray[Any]) -> NDArray[Any]:
    """For each set, by its bits, the sum of its members' values."""
    sums = np.zeros(1, values.dtype)
    for value in values:
        sums = np.append(sums, sums + value)
    return sums


def _set_bounds(frame: Frame, valleys: Valleys | None, known: float, memory: int) -> Generator[None, None, Floats]:
    if valleys is None:
        return np.append(0.0, np.full(2 ** len(frame) - 1, _UNKNOWN))
    least, horizon, pieces = least_costs(frame, valleys), time_span(frame, valleys)[1], frame.pieces
    bounds = _sums_by_set(least)
    if len(frame) <= _TIMED_OUTRIGHT or not is_few(frame):
        return bounds
    if pieces is None:
        tangents = Tangents(frame, least, horizon)
        tangents.touch_around(frame.cost_time(on_working_clock(frame, valleys.settles)))
        pieces = tangents.pieces(known)
    costs = yield from subset_costs(frame, pieces, horizon, memory)
    return bounds if costs is None else np.maximum(bounds, costs)


def _solve(choices: Choices, machine: int, tasks: int, memory: int) -> Generator[None, None, _Solved]:
    orders = np.flatnonzero(tasks >> choices.tasks_of(machine) & 1)
    frame = choices.frame_of(machine, orders)
    pricer = Pricer(Timer(frame))
    own = Incumbent(pricer)
    steps = prove(frame, own, memory) if len(orders) > _TIMED_OUTRIGHT and is_few(frame) else iter(())
    can_list = len(orders) <= enumeration.MOST_ORDERS
    for _ in chain(steps, [None], enumeration.try_every_sequence(len(orders), own) if can_list else ()):
        yield
        if own.proved:
            break
    proved = own.proved or (can_list and pricer.always_exact)
    return _Solved(None if own.best[1] is None else orders[own.best[1]], own.cost, proved)


class _Convolution:
    def __init__(self, size: int) -> None:
        whole = part = np.zeros(1, np.int64)
        for bit in 1 << np.arange(size):
            whole, part = np.concatenate([whole, whole + bit, whole + bit]), np.concatenate([part, part, part + bit])
        by_whole = np.argsort(whole, kind="stable")
        self._part, self._rest = part[by_whole], (whole - part)[by_whole]
        self._first = np.searchsorted(whole[by_whole], np.arange(2**size + 1))

    def cheapest(self, costs: list[Floats]) -> tuple[float, list[int]]:
        """The least total of one set for each machine, which together hold each task once; and those sets."""
        best = [costs[0]]  # by set, on the machines so far
        for own in costs[1:-1]:
            best.append(np.minimum.reduceat(best[-1][self._rest] + own[self._part], self._first[:-1]))
        left, sets = len(costs[0]) - 1, list[int]()
        for own, earlier in zip(costs[:0:-1], best[::-1], strict=False):
            parts = self._part[self._first[left] : self._first[left + 1]]
            sets.append(int(parts[np.argmin(own[parts] + earlier[left - parts])]))
            left -= sets[-1]
        sets = [left, *sets[::-1]]
        return float(sum(own[tasks] for own, tasks in zip(costs, sets, strict=True))), sets
