"""The exact optimum of a few orders with straight costs, in real time: a dynamic programme over sets of orders.

A state is a set of orders and the kind of the last. Its function gives the least cost of having made them by each
time, counted from the frame's start. Waiting is charged as the span from the first end to the last, less the work.
For n orders of k kinds there are k 2^n states, each the envelope of up to n k functions: the recursion of Held and Karp
(J. SIAM 10(1), 1962), with a function of time in place of each number.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from duewise.jit import helper, inline, kernel, signed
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
_APPENDED, _TILTED, _ENVELOPE, _SPARE = range(4)  # the scratch functions


class Outcome(NamedTuple):
    bound: float
    sequence: Ints | None  # a plan that costs `bound`, if that is below the cutoff
    end: Floats  # by order


class _Data(NamedTuple):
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
    if (filled := (yield from _programme(frame, pieces, least, horizon, cutoff, memory))) is None:
        return None
    sequence, end = np.zeros(len(frame), np.int64), np.zeros(len(frame))
    value = _trace(*filled, sequence, end) + frame.sunk
    found = value < cutoff and len(np.unique(sequence)) == len(frame)
    return Outcome(min(value, cutoff), sequence if found else None, end + frame.start)


def subset_costs(frame: Frame, pieces: Pieces, horizon: float, memory: int) -> Generator[None, None, Floats | None]:
    """The least cost of making only some orders, less `sunk`, for each set by its bits. None without the memory."""
    if (filled := (yield from _programme(frame, pieces, np.zeros(len(frame)), horizon, np.inf, memory))) is None:
        return None
    first, sets = filled[1].first, 2 ** len(frame)
    rows, made = filled[1].rows[: first[-1]], np.repeat(np.arange(sets), np.diff(first[:: len(first[1:]) // sets]))
    costs = np.full(sets, np.inf)
    np.minimum.at(costs, made, rows[:, VALUE] + frame.idle_cost * rows[:, START] * (made < sets - 1))
    costs[0] = 0.0
    return costs


def _programme(
    frame: Frame, pieces: Pieces, least: Floats, horizon: float, cutoff: float, memory: int
) -> Generator[None, None, tuple[_Data, _States] | None]:
    size = len(frame)
    shapes = Shapes.of(frame, pieces)._replace(blur=frame.slack)
    since, until = frame.earliest - frame.slack, np.minimum(frame.latest, horizon) + frame.slack
    own, own_rows = np.empty((size, shapes.most_rows(), 3)), np.zeros(size, np.int64)
    _own_costs(shapes, since, until, frame.start, own, own_rows)
    setups = (frame.setups or SetupTable.none(size)).take(np.arange(size))
    data = _Data(
        own=own,
        own_rows=own_rows,
        least=least,
        duration=frame.duration.copy(),
        since=since - frame.start,
        until=until - frame.start,
        setups=setups,
        idle_cost=float(frame.idle_cost),
        running=frame.running,
        blur=frame.slack,
        cutoff=cutoff - frame.sunk,
        last_end=float(until.max() - frame.start),
    )
    rows = np.empty((min(memory // 2 // _BYTES_PER_ROW, _MOST_ROWS) + 1, 3))
    scratch = np.empty((4, min(_WIDEST, len(rows) // 8 + 8), 3))
    states = _States(np.zeros(2**size * setups.time.shape[1] + 1, np.int64), rows, scratch)
    rows[0], states.first[1:] = (-frame.slack, 0.0, 0.0), 1
    done = 1
    while done < 2**size:
        done = _fill(data, states, done)
        if done < 0:
            return None
        yield
    return data, states


@kernel
def _own_costs(shapes: Shapes, since: Floats, until: Floats, start: float, own: Floats, own_rows: Ints) -> None:
    for order in range(len(own)):
        own_rows[order] = order_cost(shapes, order, since[order], until[order], own[order])
        for row in range(own_rows[order]):
            own[order, row, START] -= start


@helper
def _append(data: _Data, states: _States, made: int, order: int, kind: int) -> int:
    """Write to `scratch[_APPENDED]` the function of ending the set `made` with `order`, after an order of this kind.

    Returns its rows, or -1 if there is no room.
    """
    kinds, rest = data.setups.time.shape[1], made ^ (1 << order)
    state = rest * kinds + kind
    before, own = states.rows[states.first[state] : states.first[state + 1]], data.own[order, : data.own_rows[order]]
    if not len(before):
        return 0
    if 2 * (len(before) + len(own)) + 1 > states.scratch.shape[1]:
        return -1
    work, charged = _work(data, rest, order, kind), rest != 0 or data.running
    tilt = data.idle_cost * ((made == (1 << len(data.duration)) - 1) - (not charged))
    if tilt:
        for row in range(len(own)):
            start = own[row, START]
            put(states.scratch[_TILTED], row, start, own[row, VALUE] + tilt * start, own[row, SLOPE] + tilt)
        own = states.scratch[_TILTED, : len(own)]
    out = states.scratch[_APPENDED]
    count = extend(before, work, own, data.since[order], data.until[order], out)
    fixed = data.setups.cost[kind if rest else kinds, data.setups.kind[order]] - data.idle_cost * work * charged
    for row in range(count):
        out[row, VALUE] += fixed
    return count


@inline
def _work(data: _Data, rest: int, order: int, kind: int) -> float:
    return data.duration[order] + data.setups.time[kind if rest else -1, data.setups.kind[order]]


@kernel
def _fill(data: _Data, states: _States, begin: int) -> int:
    """Fill the states of some sets. Returns the next set, or -1 if there is no room."""
    size, kinds, work = len(data.duration), data.setups.time.shape[1], 0
    for made in range(begin, 1 << size):
        if work > WORK_PER_STEP:
            return made
        budget = data.cutoff  # less the least that the other orders will cost
        for order in range(size):
            budget -= 0.0 if made >> order & 1 else data.least[order]
        # With the last order, the waiting has been paid for.
        unpaid = data.idle_cost * (made < (1 << size) - 1)
        for last_kind in range(kinds):
            held, count, spent = _best_last_order(data, states, made, last_kind)
            if count < 0 or not _store(states, made * kinds + last_kind, states.scratch[held, :count], budget, unpaid):
                return -1
            work += spent
    return 1 << size


@helper
def _best_last_order(data: _Data, states: _States, made: int, last_kind: int) -> tuple[int, int, int]:
    """The lower envelope over every way to end a set with an order of one kind.

    Returns the scratch function that holds it, its rows (-1 if there is no room), and the work done.
    """
    scratch, held, spare, count, work = states.scratch, signed(_ENVELOPE), signed(_SPARE), 0, 0
    for order in range(len(data.duration)):
        if not made >> order & 1 or data.setups.kind[order] != last_kind:
            continue
        for kind in range(data.setups.time.shape[1]):
            rows = _append(data, states, made, order, kind)
            if rows < 0 or 2 * (rows + count) > scratch.shape[1]:
                return held, -1, work
            work += 16 + 8 * (rows + count)
            if rows:
                count = lower_envelope(scratch[held, :count], scratch[_APPENDED, :rows], scratch[spare])
                held, spare = spare, held
    return held, count, work


@inline
def _store(states: _States, state: int, function: Floats, budget: float, unpaid: float) -> bool:
    """Keep a state's function, less the early times at which it is over budget. False if there is no room."""
    count, skipped, used = len(function), 0, states.first[state]
    while skipped < count:
        lowest = value_at(function, skipped, function[min(skipped + 1, count - 1), START])
        if lowest + unpaid * function[skipped, START] <= budget:
            break
        skipped += 1
    if used + count > len(states.rows):
        return False
    for row in range(skipped, count):
        used = put(states.rows, used, function[row, START], function[row, VALUE], function[row, SLOPE])
    states.first[state + 1] = used
    return True


@kernel
def _trace(data: _Data, states: _States, sequence: Ints, end: Floats) -> float:
    """Find the plan from its last order back. Returns its cost."""
    size, kinds, out = len(data.duration), data.setups.time.shape[1], states.scratch[_APPENDED]
    made, limit, last_kind, total = (1 << size) - 1, data.last_end, -1, np.inf
    for position in range(size - 1, -1, -1):
        best, chosen, chosen_kind, time = np.inf, -1, 0, 0.0
        limit += data.blur / 8
        for order in range(size):
            fits = made >> order & 1 and (last_kind < 0 or data.setups.kind[order] == last_kind)
            for kind in range(kinds if fits else 0):
                count = _append(data, states, made, order, kind)
                if count > 0 and out[0, START] <= limit:
                    value = value_at(out, row_at(out, count, limit), limit)
                    if value < best:
                        best, chosen, chosen_kind, time = value, order, kind, best_time(out, count, limit)
        total = best if last_kind < 0 else total
        if chosen < 0:
            break
        made ^= 1 << chosen
        sequence[position], end[chosen] = chosen, time
        limit, last_kind = time - _work(data, made, chosen, chosen_kind), chosen_kind
    return total
