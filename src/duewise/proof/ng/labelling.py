"""The cheapest ng-path through time, by labelling.

An ng-path may repeat an order, but not while it remembers it. After making an order j it remembers j, and keeps of its
earlier memory only j's neighbours. A label is a path's cost, end and memory. It is dropped if another of the same kind
ends no later, costs no more and remembers no more. The labels that are left form a front: one for the paths that have
just made each kind, and one for those that are set up for it.

Labels keep their exact ticks, so no machine time is rounded away. Only waiting is coarse: time is cut into buckets, an
order that waits ends at the start of one, and each order pays its least cost in what is left of its bucket. The work
grows with the labels and the buckets, and hardly with the ticks. Costs are held less the idle cost of all the time so
far, so a label does not change while it waits.

Reference: Baldacci, Mingozzi and Roberti, Operations Research 59(5), 2011.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from duewise.jit import helper, inline, kernel, signed
from duewise.jit.records import Records
from duewise.model.arrays import Bools, Ints
from duewise.proof.effort import WORK_PER_STEP
from duewise.proof.grid.time_indexed import Grid
from duewise.proof.ng.buckets import Buckets
from duewise.proof.ng.fronts import Fronts, forget, insert, is_dominated, is_full

NONE = -1
BYTES_PER_LABEL = 40
_WORK_PER_TEST, _WORK_PER_LABEL = 5, 40

if TYPE_CHECKING:
    Int32 = int  # as kernels see it
else:
    Int32 = np.int32


class Label:
    cost: float
    memory: int  # one bit for each order remembered
    tick: Int32
    order: Int32  # that it ends with; NONE if it ends with a setup
    parent: Int32
    next: Int32  # among those that arrive at the same tick, or among the unused
    front: Int32


class Order:
    multiplier: float
    first_bucket: int  # in which it is worth making
    last_bucket: int
    bucket: int  # the next that it can wait for
    next: int  # among those that reach a new bucket at the same tick
    is_open: bool
    bit: int  # held while it is open, if one was free


class Progress:
    tick: int
    work: int
    used: int  # labels
    unused: int  # the first of those that were given back
    free_bits: int
    best_cost: float
    best_label: int
    overflowed: bool


class Labelling(NamedTuple):
    tolerance: float  # by which a label must beat its front; above 0, the path found may not be the cheapest
    beam: int  # labels that a front keeps; likewise, unless no front can be as long
    reach: int  # no label is queued this many ticks ahead
    buckets: Buckets
    first_of_kind: Ints
    remembers: Bools  # by each order and then each kind: its neighbours
    kept: Ints  # the same as bits, for the open orders
    orders: Records[Order]
    labels: Records[Label]
    arriving: NDArray[np.int32]  # by tick: the first label that ends then
    waking: NDArray[np.int32]  # by tick: the first order that, started then, ends at the start of a bucket
    fronts: Fronts  # first those after each kind, then those set up for it
    progress: Records[Progress]


@kernel
def label_ticks(grid: Grid, state: Labelling) -> bool:
    """Do one step's work. True once the pass is over."""
    progress, kinds = state.progress[0], len(grid.idle) - 1
    stop = progress.work + WORK_PER_STEP
    for tick in range(progress.tick, len(grid.cost)):
        if progress.work > stop or progress.overflowed:
            progress.tick = tick
            return progress.overflowed
        if tick == 0:
            for order in range(len(state.orders)):
                _set_alarm(grid, state, order)
        while state.waking[tick] != NONE:
            order = signed(state.waking[tick])
            state.waking[tick] = state.orders[order].next
            _wake(grid, state, order, tick)
        # A path begins at tick 0. If waiting is free until then, it may as well begin in any bucket.
        saved = grid.idle[0] - grid.idle[kinds]
        if tick == 0 or (saved > 0 and tick % state.buckets.width == 0):
            _set_up(grid, state, kinds, tick, -saved * (tick + state.buckets.width - 1), signed(0), signed(NONE))
        while state.arriving[tick] != NONE:
            at = signed(state.arriving[tick])
            state.arriving[tick] = state.labels[at].next
            _arrive(grid, state, at)
    return True


@inline
def _set_alarm(grid: Grid, state: Labelling, order: int) -> None:
    own = state.orders[order]
    start = max(own.bucket * state.buckets.width - grid.length[order], 0)
    if start < len(grid.cost) and own.first_bucket <= own.last_bucket:
        own.next, state.waking[start] = state.waking[start], order


@inline
def _wake(grid: Grid, state: Labelling, order: int, tick: int) -> None:
    """Open or close an order, or let the labels that are set up for it wait and make it now."""
    own, front = state.orders[order], len(grid.idle) - 1 + grid.kind[order]
    if own.bucket > own.last_bucket:
        _close(state, order, tick)
        return
    if not own.is_open:
        _open(state, order)
    if own.bucket == own.first_bucket or state.buckets.table[own.bucket * len(state.orders) + order].last_fall:
        first, cost = front * state.fronts.longest, _cost_from(grid, state, order, tick)
        for at in range(first, first + state.fronts.size[front]):
            entry = state.fronts.entries[at]
            _extend(grid, state, order, tick, entry.cost + cost, entry.memory, entry.label)
            if not entry.memory & state.kept[order]:
                break  # the rest cost more, and can remember no less
    own.bucket += 1
    _set_alarm(grid, state, order)


@inline
def _open(state: Labelling, order: int) -> None:
    own, progress = state.orders[order], state.progress[0]
    own.is_open, own.bit = True, progress.free_bits & -progress.free_bits
    progress.free_bits ^= own.bit
    for row in range(len(state.kept)):
        state.kept[row] = state.kept[row] & ~own.bit | (own.bit if state.remembers[row, order] else 0)


@inline
def _close(state: Labelling, order: int, tick: int) -> None:
    """Make every label forget an order that will not be made again, so that its bit can serve another."""
    own, progress = state.orders[order], state.progress[0]
    own.is_open = False
    progress.free_bits |= own.bit
    forget(state.fronts, own.bit)
    for later in range(tick, min(tick + state.reach, len(state.arriving))):
        at = signed(state.arriving[later])
        while at != NONE:
            state.labels[at].memory &= ~own.bit
            at = signed(state.labels[at].next)


@inline
def _arrive(grid: Grid, state: Labelling, at: int) -> None:
    """Extend a label, unless one in its front is as good."""
    label, progress, kinds = state.labels[at], state.progress[0], len(grid.idle) - 1
    front, tick = signed(label.front), signed(label.tick)
    if _is_dominated(state, front, label.cost, label.memory):
        label.next, progress.unused = progress.unused, at
        return
    if is_full(state.fronts, front):
        label.memory = 0  # forgetting loses no path
    insert(state.fronts, front, label.cost, label.memory, at, state.beam)
    if front < kinds:
        if label.cost + grid.idle[0] * tick < progress.best_cost:
            progress.best_cost, progress.best_label = label.cost + grid.idle[0] * tick, at
        _set_up(grid, state, front, tick, label.cost, label.memory, at)
        return
    for order in range(state.first_of_kind[front - kinds], state.first_of_kind[front - kinds + 1]):
        if state.orders[order].is_open:
            _extend(grid, state, order, tick, label.cost + _cost_from(grid, state, order, tick), label.memory, at)


@inline
def _cost_from(grid: Grid, state: Labelling, order: int, start: int) -> float:
    """The least reduced cost of an order that starts now, or later but ends in the same bucket."""
    end = start + grid.length[order]
    if end >= len(grid.cost):
        return np.inf
    bucket = state.buckets.table[end // state.buckets.width * len(state.orders) + order]
    cost = min(grid.cost[end, order], bucket.dip if end < bucket.last_fall else np.inf)
    return cost - state.orders[order].multiplier - grid.idle[0] * grid.length[order]


@inline
def _extend(grid: Grid, state: Labelling, order: int, start: int, cost: float, memory: int, parent: int) -> None:
    bit = state.orders[order].bit
    if not memory & bit:
        _send(
            state, grid.kind[order], start + grid.length[order], cost, memory & state.kept[order] | bit, parent, order
        )


@helper
def _set_up(grid: Grid, state: Labelling, row: int, tick: int, cost: float, memory: int, parent: int) -> None:
    kinds = len(grid.idle) - 1
    for kind in range(kinds):
        time, kept = grid.setup_time[row, kind], state.kept[len(state.orders) + kind]
        total = cost + grid.setup_cost[row, kind] - grid.idle[0] * time
        _send(state, kinds + kind, tick + time, total, memory & kept, parent, signed(NONE))


@inline
def _send(state: Labelling, front: int, tick: int, cost: float, memory: int, parent: int, order: int) -> None:
    """Queue a label for its tick. Fronts only get better, so one that is dominated already need not wait."""
    if cost == np.inf or tick >= len(state.arriving) or _is_dominated(state, front, cost, memory):
        return
    progress = state.progress[0]
    progress.work += _WORK_PER_LABEL + state.fronts.size[front]
    at = progress.unused
    if at != NONE:
        progress.unused = state.labels[at].next
    elif progress.used < len(state.labels):
        at = progress.used
        progress.used += 1
    else:
        progress.overflowed = True
        return
    label = state.labels[at]
    label.cost, label.memory, label.tick, label.order = cost, memory, tick, order
    label.parent, label.front, label.next, state.arriving[tick] = parent, front, state.arriving[tick], at


@inline
def _is_dominated(state: Labelling, front: int, cost: float, memory: int) -> bool:
    state.progress[0].work += _WORK_PER_TEST
    return is_dominated(state.fronts, front, cost + state.tolerance, memory, state.beam)
