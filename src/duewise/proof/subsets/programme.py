"""The exact optimum of a few orders with straight costs, in real time: a dynamic programme over sets of orders.

A state is a set of orders and the kind of the last. Its function gives the least cost of having made them by each
time, counted from the frame's start. Waiting is charged as the span from the first end to the last, less the work.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline, kernel
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import Pieces
from duewise.model.setups import SetupTable
from duewise.proof.effort import WORK_PER_STEP
from duewise.proof.subsets.envelope import lower_envelope
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.segments import SLOPE, START, VALUE, best_time, extend, put, row_at, value_at
from duewise.timing.nonconvex.shapes import Shapes, order_cost

MOST_FEW = 16  # orders of one kind; each doubling of the kinds allows one fewer
_MOST_ROWS, _WIDEST = 20_000_000, 50_000  # in all, and in one function
_BYTES_PER_ROW = 24


class Outcome(NamedTuple):
    bound: float
    sequence: Ints | None  # a plan that costs `bound`, if that is below the cutoff
    end: Floats  # by order


class _Task(NamedTuple):
    own: Floats  # each order's cost, as rows
    own_rows: Ints
    least: Floats
    duration: Floats
    since: Floats
    until: Floats
    setups: SetupTable
    idle_cost: float
    running: bool
    blur: float
    cutoff: float
    last_end: float


class _States(NamedTuple):
    first: Ints  # by set * kinds + kind; state 0 is the empty set
    rows: Floats
    scratch: Floats  # four functions


def few_enough(frame: Frame) -> bool:
    kinds = 1 if frame.setups is None else len(np.unique(frame.setups.kind))
    return len(frame) + math.log2(kinds) <= MOST_FEW


def solve_subsets(
    frame: Frame, pieces: Pieces, least: Floats, horizon: float, cutoff: float, memory: int
) -> Generator[None, None, Outcome | None]:
    """Solve the frame with `pieces` as its cost. None if there is not enough memory."""
    size = len(frame)
    shapes = Shapes.of(frame, pieces)._replace(blur=frame.slack)
    since, until = frame.earliest - frame.slack, np.minimum(frame.latest, horizon) + frame.slack
    own, own_rows = np.empty((size, shapes.most_rows(), 3)), np.zeros(size, np.int64)
    _own_costs(shapes, since, until, frame.start, own, own_rows)
    setups = (frame.setups or SetupTable.none(size)).take(np.arange(size))
    task = _Task(
        *(own, own_rows, least, frame.duration.copy(), since - frame.start, until - frame.start, setups),
        *(float(frame.idle_cost), frame.running, frame.slack, cutoff - frame.sunk, float(until.max() - frame.start)),
    )
    rows = np.empty((min(memory // 2 // _BYTES_PER_ROW, _MOST_ROWS) + 1, 3))
    scratch = np.empty((4, min(_WIDEST, len(rows) // 8 + 8), 3))
    states = _States(np.zeros(2**size * setups.time.shape[1] + 1, np.int64), rows, scratch)
    rows[0], states.first[1:] = (-frame.slack, 0.0, 0.0), 1
    done = 1
    while done < 2**size:
        done = _fill(task, states, done)
        if done < 0:
            return None
        yield
    sequence, end = np.zeros(size, np.int64), np.zeros(size)
    value = _trace(task, states, sequence, end) + frame.sunk
    found = value < cutoff and len(np.unique(sequence)) == size
    return Outcome(min(value, cutoff), sequence if found else None, end + frame.start)


@kernel
def _own_costs(shapes: Shapes, since: Floats, until: Floats, start: float, own: Floats, own_rows: Ints) -> None:
    for order in range(len(own)):
        own_rows[order] = order_cost(shapes, order, since[order], until[order], own[order])
        for row in range(own_rows[order]):
            own[order, row, START] -= start


@helper
def _append(task: _Task, states: _States, made: int, order: int, kind: int) -> int:
    """Write to `scratch[0]` the function of ending the set `made` with `order`, after an order of this kind.

    Returns its rows, or -1 if there is no room.
    """
    kinds, rest = task.setups.time.shape[1], made ^ (1 << order)
    state = rest * kinds + kind
    before, own = states.rows[states.first[state] : states.first[state + 1]], task.own[order, : task.own_rows[order]]
    if not len(before):
        return 0
    if 2 * (len(before) + len(own)) + 1 > states.scratch.shape[1]:
        return -1
    work, charged = _work(task, rest, order, kind), rest != 0 or task.running
    tilt = task.idle_cost * ((made == (1 << len(task.duration)) - 1) - (not charged))
    if tilt:
        for row in range(len(own)):
            start = own[row, START]
            put(states.scratch[1], row, start, own[row, VALUE] + tilt * start, own[row, SLOPE] + tilt)
        own = states.scratch[1, : len(own)]
    out = states.scratch[0]
    count = extend(before, work, own, task.since[order], task.until[order], out)
    fixed = task.setups.cost[kind if rest else kinds, task.setups.kind[order]] - task.idle_cost * work * charged
    for row in range(count):
        out[row, VALUE] += fixed
    return count


@inline
def _work(task: _Task, rest: int, order: int, kind: int) -> float:
    return task.duration[order] + task.setups.time[kind if rest else -1, task.setups.kind[order]]


@kernel
def _fill(task: _Task, states: _States, begin: int) -> int:
    """Fill the states of some sets. Returns the next set, or -1 if there is no room."""
    size, kinds, first, work = len(task.duration), task.setups.time.shape[1], states.first, 0
    for made in range(begin, 1 << size):
        if work > WORK_PER_STEP:
            return made
        allowed = task.cutoff
        for order in range(size):
            allowed -= 0.0 if made >> order & 1 else task.least[order]
        for last_kind in range(kinds):
            held, count = 2, 0
            for order in range(size):
                for kind in range(kinds if made >> order & 1 and task.setups.kind[order] == last_kind else 0):
                    rows = _append(task, states, made, order, kind)
                    if rows < 0 or 2 * (rows + count) > states.scratch.shape[1]:
                        return -1
                    work += 16 + 8 * (rows + count)
                    if rows:
                        count = lower_envelope(
                            states.scratch[held, :count], states.scratch[0, :rows], states.scratch[5 - held]
                        )
                        held = 5 - held
            best, skipped = states.scratch[held], 0
            # Drop the early times at which the plan is already too dear. The last order has paid for the waiting.
            rate = task.idle_cost * (made < (1 << size) - 1)
            while skipped < count:
                lowest = value_at(best, skipped, best[min(skipped + 1, count - 1), START])
                if lowest + rate * best[skipped, START] <= allowed:
                    break
                skipped += 1
            used = first[made * kinds + last_kind]
            if used + count > len(states.rows):
                return -1
            for row in range(skipped, count):
                used = put(states.rows, used, best[row, START], best[row, VALUE], best[row, SLOPE])
            first[made * kinds + last_kind + 1] = used
    return 1 << size


@kernel
def _trace(task: _Task, states: _States, sequence: Ints, end: Floats) -> float:
    """Find the plan from its last order back. Returns its cost."""
    size, kinds, out = len(task.duration), task.setups.time.shape[1], states.scratch[0]
    made, limit, last_kind, total = (1 << size) - 1, task.last_end, -1, np.inf
    for position in range(size - 1, -1, -1):
        best, chosen, chosen_kind, time = np.inf, -1, 0, 0.0
        limit += task.blur / 8
        for order in range(size):
            fits = made >> order & 1 and (last_kind < 0 or task.setups.kind[order] == last_kind)
            for kind in range(kinds if fits else 0):
                count = _append(task, states, made, order, kind)
                if count > 0 and out[0, START] <= limit:
                    value = value_at(out, row_at(out, count, limit), limit)
                    if value < best:
                        best, chosen, chosen_kind, time = value, order, kind, best_time(out, count, limit)
        total = best if last_kind < 0 else total
        if chosen < 0:
            break
        made ^= 1 << chosen
        sequence[position], end[chosen] = chosen, time
        limit, last_kind = time - _work(task, made, chosen, chosen_kind), chosen_kind
    return total
