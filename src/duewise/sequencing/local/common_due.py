"""Search for one common due date and linear costs.

Best plans are V-shaped: early orders by falling duration per unit of early cost, then one order that ends on or runs
across the due date, then late orders by rising duration per unit of late cost. So only each order's side is open, and
the cost is quadratic in those choices. Annealing prices a change of one or two sides in constant time.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline, kernel
from duewise.jit.records import record
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.due_date import DueDateCost
from duewise.sequencing.random_numbers import RandomState, below, seeded, uniform
from duewise.sequencing.task import Proposal, Search, Task
from duewise.timing.frame import Frame

_EARLY, _LATE, _ACROSS = 0, 1, 2
_MOST_ORDERS = 20_000
_STEP_EFFORT = 600_000


class Sums:
    pairs: float  # what the orders on each side cost each other
    early_work: float
    early_rate: float
    late_rate: float
    middle: int  # the order that runs across the due date
    least: float  # the best cost so far


class Sides(NamedTuple):
    duration: Floats
    rate: Floats  # [_EARLY or _LATE, order]
    room: float  # from the plan's start to the due date
    side: Ints
    burden: Floats  # [_EARLY or _LATE, order]: what it adds to the cost of that side
    sums: Sums
    best: Ints
    random: RandomState


def has_common_due_date(frame: Frame) -> bool:
    cost = frame.cost
    return (
        isinstance(cost, DueDateCost)
        and frame.convex
        and cost.linear
        and frame.setups is None
        and not (frame.idle_cost and frame.running)
        and len(frame) <= _MOST_ORDERS
        and bool(cost.due_from.min() == cost.due.max() >= frame.start)
        and bool((frame.earliest <= frame.start + frame.duration).all() and (frame.latest == np.inf).all())
    )


def search_sides(task: Task, rng: np.random.Generator, iterations: int) -> Search:
    """Anneal in cycles of growing length. An iteration is one try for each order."""
    frame, cost, size = task.frame, task.frame.cost, len(task.frame)
    assert isinstance(cost, DueDateCost)
    rate, duration = np.array([cost.early, cost.late]), frame.duration.copy()
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.nan_to_num(duration / rate, nan=0.0)
    side, sums = np.full(size, _LATE), record(Sums, least=np.inf)
    side[0] = _ACROSS
    sides = Sides(
        duration, rate, float(cost.due[0] - frame.start), side, np.zeros((2, size)), sums, side.copy(), seeded(rng)
    )
    _count_late(sides, np.argsort(ratio[_LATE], kind="stable"))
    scale, sweeps, seen = float(duration.mean() * rate.mean()), 100, np.inf
    while iterations > 0:
        sweeps = min(sweeps, iterations)
        temperatures = np.repeat(np.geomspace(scale * size**0.5, scale / 10, 50), -(-sweeps // 50) * size // 64 + 1)
        done = 0
        while done < len(temperatures):
            done += _anneal(sides, temperatures[done:], _STEP_EFFORT)
            improved, seen = sums.least < seen, sums.least
            place = np.choose(sides.best, [-ratio[_EARLY], ratio[_LATE], 0.0])
            yield Proposal(np.lexsort((place, np.array([0, 2, 1])[sides.best]))) if improved else None
        iterations, sweeps = iterations - sweeps, min(int(sweeps * 1.3), 20_000)


@kernel
def _count_late(sides: Sides, by_ratio: Ints) -> None:
    """Set the sums for a start with order 0 across and all the others late."""
    duration, late = sides.duration, sides.rate[_LATE]
    for order in range(1, len(duration)):
        sides.sums.late_rate += late[order]
    work, rate = 0.0, sides.sums.late_rate
    for order in by_ratio:
        counted = order > 0
        rate -= late[order] * counted
        sides.burden[_LATE, order] = late[order] * (work + duration[order]) + duration[order] * rate
        work += duration[order] * counted
        sides.sums.pairs += late[order] * work * counted


@kernel
def _anneal(sides: Sides, temperatures: Floats, effort: int) -> int:
    """Make 64 tries at each temperature, and return how many temperatures there was effort for."""
    side, sums, random, size = sides.side, sides.sums, sides.random, len(sides.side)
    total = _total(sides, sums.pairs, sums.early_work, sums.early_rate, sums.late_rate, sums.middle)
    for done in range(len(temperatures)):
        if effort <= 0:
            return done
        effort -= 64
        for attempt in range(64):
            one, other = below(random, size), below(random, size) if attempt & 1 else sums.middle
            one_to, other_to = side[other], side[one]
            if side[one] == _ACROSS:
                continue
            if attempt & 7 == 2:
                other_to = 1 - side[one]
            elif attempt & 3 == 0 or one_to == other_to:
                one_to, other_to = 1 - side[one], side[other]
                other, other_to = sums.middle, _ACROSS
            pairs, work, early, late = _after(sides, one, one_to, other, other_to)
            middle = one if one_to == _ACROSS else sums.middle
            cost = _total(sides, pairs, work, early, late, middle)
            if cost > total and (
                cost - total > 16 * temperatures[done] or cost - total > -temperatures[done] * np.log(uniform(random))
            ):
                continue
            _shift(sides, one, one_to)
            _shift(sides, other, other_to)
            total, effort = cost, effort - size // 16
            sums.pairs, sums.early_work, sums.early_rate, sums.late_rate, sums.middle = (
                pairs,
                work,
                early,
                late,
                middle,
            )
            if total < sums.least * (1 - 1e-12):
                sums.least = total
                for order in range(size):
                    sides.best[order] = side[order]
    return len(temperatures)


@inline
def _after(sides: Sides, one: int, one_to: int, other: int, other_to: int) -> tuple[float, float, float, float]:
    """The first four sums after two orders change sides."""
    duration, rate, sums = sides.duration, sides.rate, sides.sums
    pairs, work, early, late = sums.pairs, sums.early_work, sums.early_rate, sums.late_rate
    for which in range(2):
        a = np.float64(one_to == which) - (sides.side[one] == which)
        b = np.float64(other_to == which) - (sides.side[other] == which)
        between = min(rate[which, one] * duration[other], rate[which, other] * duration[one])
        pairs += a * sides.burden[which, one] + b * sides.burden[which, other] + a * b * between
        if which == _EARLY:
            work, early = (
                work + a * duration[one] + b * duration[other],
                early + a * rate[which, one] + b * rate[which, other],
            )
        else:
            late += a * rate[which, one] + b * rate[which, other]
    return pairs, work, early, late


@inline
def _total(sides: Sides, pairs: float, work: float, early: float, late: float, middle: int) -> float:
    if work > sides.room * (1 + 1e-12):
        return np.inf
    length, late = sides.duration[middle], late + sides.rate[_LATE, middle]
    overhang = max(work + length - sides.room, 0.0) if late >= early else length
    return pairs + early * (length - overhang) + late * overhang


@helper
def _shift(sides: Sides, order: int, to: int) -> None:
    duration = sides.duration
    for which in range(2):
        sign = np.float64(to == which) - (sides.side[order] == which)
        if sign:
            rate, burden = sides.rate[which], sides.burden[which]
            own, own_rate, own_duration = burden[order], rate[order], duration[order]
            for each in range(len(duration)):
                burden[each] += sign * min(own_rate * duration[each], rate[each] * own_duration)
            burden[order] = own
    sides.side[order] = to
