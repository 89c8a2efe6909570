"""A dynamic programme over all machines at once, cut down to a beam and guided by the Lagrangian bound.

A state is the set of tasks made and the node that each machine has reached; the machine that is furthest behind moves
next. With the cheapest paths as potentials, no arc has a negative reduced cost, and a plan costs the bound plus those
of its arcs. A state's bound adds, for each task not yet made, the least reduced cost that it can still have. States
wait in a bucket for each rank, which drops its dearer half when it is full. The least bound dropped is a lower bound,
so a beam that drops nothing of interest is a proof. States are told apart by a random 64-bit key.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duewise.jit import helper, inline, kernel, signed
from duewise.jit.records import Records, empty_records, record, records
from duewise.model.arrays import Floats, Ints
from duewise.proof.effort import WORK_PER_STEP
from duewise.proof.machines.network import Network, Small
from duewise.proof.machines.paths import Paths, PlanBounds

_MOST_CELLS = 1_000_000  # of the table of what each task must still cost
_BYTES_PER_CANDIDATE = 56


class _Candidate:
    key: int
    cost: float  # reduced
    bound: float
    parent: Small
    arc: Small
    machine: Small
    slot: Small  # in its bucket's table


class _Bucket:
    count: int
    threshold: float  # candidates whose bound is not below it are dropped


class _State:
    parent: Small
    arc: Small
    machine: Small


class _Progress:
    rank: int
    states: int
    spare: int  # buckets
    work: int
    dropped: float  # the least bound
    best: float  # the reduced cost of the plan found


class _Beam(NamedTuple):
    reduced: Floats  # by arc
    needed: Floats  # [rank // stride, task]: its least reduced cost from there on. The last row is for the sinks.
    stride: int
    keys: Ints  # by task, with 0 for none; then by node
    bucket_of: Ints  # by rank, or -1
    spare: Ints
    buckets: Records[_Bucket]
    candidates: Records[_Candidate]  # `width` for each bucket
    table: NDArray[np.int32]  # [bucket, slot]: one more than a candidate's place, by open addressing
    states: Records[_State]
    nodes: NDArray[np.int32]  # [state, machine]
    made: NDArray[np.uint8]  # [state, task]
    progress: _Progress


def search_beam(
    paths: Paths, bounds: PlanBounds, multipliers: Floats, width: int, memory: int
) -> Generator[None, None, bool]:
    """Follows `prune`. Offers the plan found and raises the bound. False if that `width`, a power of 2, is too wide."""
    network, size = paths.network, len(multipliers)
    if (beam := _beam(network, paths.ahead, multipliers, width, memory)) is None:
        return False
    value = float(paths.ahead[network.source[network.part]].sum() + multipliers.sum())
    progress, last = beam.progress, int(network.rank[-1])
    while progress.rank <= last:
        progress.work = 0
        if not _advance(network, beam, paths.room(multipliers), size):
            return False
        bounds.work += progress.work
        yield
    if progress.best < np.inf:
        _trace(network, beam, bounds)
        bounds.note_plan(value + progress.best)
    bounds.note_relaxed(value + min(progress.dropped, progress.best), multipliers, np.inf)
    return True


def _beam(network: Network, ahead: Floats, multipliers: Floats, width: int, memory: int) -> _Beam | None:
    size, machines, ranks = len(multipliers), len(network.part), int(network.rank[-1]) + 1
    arcs, tail = network.arcs[: network.first[-1]], network.tails()
    with np.errstate(invalid="ignore"):
        reduced = arcs["cost"] - np.append(multipliers, 0.0)[arcs["task"]] + ahead[arcs["head"]] - ahead[tail]
    reduced, stride = np.where(reduced < np.inf, reduced, np.inf), 1 + ranks * size // _MOST_CELLS
    needed = np.full((ranks // stride + 2, size + 1), np.inf)
    np.minimum.at(needed.ravel(), network.rank[tail] // stride * (size + 1) + arcs["task"], reduced)
    needed = np.minimum.accumulate(needed[::-1])[::-1].copy()
    needed[:, -1] = 0.0
    # Each waiting state has a machine at its bucket's rank, which came there by one arc or has not yet moved.
    reach = (network.rank[arcs["head"]] - network.rank[tail])[network.rank[arcs["head"]] < ranks - 1]
    count = int(reach.max(initial=0)) + machines + 3
    if count * width * _BYTES_PER_CANDIDATE > memory // 4:
        return None
    most = min(memory // 4 // (12 + 4 * machines + size), width * ranks * machines + 2)
    keys = np.random.default_rng(0).integers(-(2**63), 2**63, size + 1 + len(ahead))
    keys[size] = 0
    beam = _Beam(
        reduced=reduced,
        needed=needed,
        stride=stride,
        keys=keys,
        bucket_of=np.full(ranks, -1),
        spare=np.arange(count),
        buckets=records(_Bucket, count),
        candidates=empty_records(_Candidate, count * width),
        table=np.zeros((count, 2 * width), np.int32),
        states=empty_records(_State, most),
        nodes=np.empty((most, machines), np.int32),
        made=np.empty((most, size + 1), np.uint8),
        progress=record(_Progress, spare=count, dropped=np.inf, best=np.inf),
    )
    beam.nodes[0], beam.made[0] = network.source[network.part], 0
    return beam


def _trace(network: Network, beam: _Beam, bounds: PlanBounds) -> None:
    """The plan is the last state's."""
    state, step, size = beam.progress.states - 1, 0, len(bounds.machine)
    parents, arcs, machines, tasks = (
        beam.states["parent"],
        beam.states["arc"],
        beam.states["machine"],
        network.arcs["task"],
    )
    while state:
        if (task := tasks[arcs[state]]) < size:
            step -= 1
            bounds.path.tick[task], bounds.machine[task] = step, machines[state]
        state = parents[state]


@kernel
def _advance(network: Network, beam: _Beam, room: float, size: int) -> bool:
    """Expand the states of some ranks. False if there is no room for them."""
    progress, width, last = beam.progress, beam.table.shape[1] // 2, network.rank[-1]
    if not progress.states:
        progress.states = 1
        _expand(network, beam, signed(0), signed(0), 0.0, room, size)
    while progress.rank <= last and progress.work < WORK_PER_STEP:
        bucket = beam.bucket_of[progress.rank]
        if bucket < 0:
            progress.rank += 1
            continue
        beam.bucket_of[progress.rank] = -1  # an equal machine at the same node brings its state back to this rank
        if progress.states + beam.buckets[bucket].count > len(beam.states):
            return False
        for at in range(bucket * width, bucket * width + beam.buckets[bucket].count):
            candidate, state = beam.candidates[at], progress.states
            beam.table[bucket, candidate.slot] = 0
            if candidate.bound <= room:
                _make_state(network, beam, candidate, state)
                progress.states += _expand(network, beam, state, candidate.key, candidate.cost, room, size)
        beam.spare[progress.spare] = bucket
        progress.spare += 1
    return True


@inline
def _make_state(network: Network, beam: _Beam, candidate: _Candidate, state: int) -> None:
    own, arc = beam.states[state], network.arcs[candidate.arc]
    own.parent, own.arc, own.machine = candidate.parent, candidate.arc, candidate.machine
    made, before = beam.made[state], beam.made[candidate.parent]
    for task in range(len(made)):
        made[task] = before[task]
    for machine in range(beam.nodes.shape[1]):
        beam.nodes[state, machine] = beam.nodes[candidate.parent, machine]
    beam.nodes[state, candidate.machine], made[arc.task] = arc.head, 1
    made[-1] = 0  # the entry for no task


@helper
def _expand(network: Network, beam: _Beam, state: int, key: int, cost: float, room: float, size: int) -> bool:
    """Move the machine that is furthest behind along each of its arcs. False if the state need not be kept."""
    nodes, made, last = beam.nodes[state], beam.made[state], network.rank[-1]
    machine, rank, second = 0, last, last
    for each in range(len(nodes)):
        own = network.rank[nodes[each]]
        second = min(second, max(own, rank))
        if own < rank:
            machine, rank = each, own
    needed, bound = beam.needed[-1 if rank == last else rank // beam.stride], cost
    for task in range(size):
        bound += 0.0 if made[task] else needed[task]
    beam.progress.work += 30 + size
    if bound > room or (rank == last and cost >= beam.progress.best):
        return False
    if rank == last:
        beam.progress.best = cost
        return True
    key -= beam.keys[size + 1 + nodes[machine]]
    for at in range(network.first[nodes[machine]], network.first[nodes[machine] + 1]):
        task, reached = network.arcs[at].task, network.rank[network.arcs[at].head]
        raised = bound + beam.reduced[at] - needed[task]
        if not made[task] and raised <= room:
            new_key = key + beam.keys[size + 1 + network.arcs[at].head] + beam.keys[task]
            place = _admit(beam, min(second, reached), new_key, cost + beam.reduced[at], raised)
            if place >= 0:
                candidate = beam.candidates[place]
                candidate.parent, candidate.arc, candidate.machine = state, at, machine
        beam.progress.work += 2
    return True


@inline
def _admit(beam: _Beam, rank: int, key: int, cost: float, bound: float) -> int:
    """The place of a new candidate in a rank's bucket, or -1 if it is not wanted."""
    progress, width, bucket = beam.progress, beam.table.shape[1] // 2, beam.bucket_of[rank]
    if bucket < 0:
        progress.spare -= 1
        bucket = beam.bucket_of[rank] = beam.spare[progress.spare]
        beam.buckets[bucket].count, beam.buckets[bucket].threshold = 0, np.inf
    own = beam.buckets[bucket]
    if own.count == width:
        _halve(beam, bucket)
    if bound >= own.threshold:
        progress.dropped = min(progress.dropped, bound)
        return -1
    progress.work += 20
    slot = _slot(beam, bucket, key)
    if beam.table[bucket, slot]:
        place = bucket * width + beam.table[bucket, slot] - 1
        if cost >= beam.candidates[place].cost:
            return -1
    else:
        place, own.count = bucket * width + own.count, own.count + 1
        beam.table[bucket, slot] = own.count
    candidate = beam.candidates[place]
    candidate.key, candidate.cost, candidate.bound, candidate.slot = key, cost, bound, slot
    return int(place)


@inline
def _slot(beam: _Beam, bucket: int, key: int) -> int:
    """Where a key is in a bucket's table, or else would go."""
    table, width = beam.table[bucket], beam.table.shape[1] // 2
    slot = key & (2 * width - 1)
    while table[slot] and beam.candidates[bucket * width + table[slot] - 1].key != key:
        slot = (slot + 1) & (2 * width - 1)
    return slot


@helper
def _halve(beam: _Beam, bucket: int) -> None:
    """Drop the candidates whose bound is above the mean, and at least a quarter of them."""
    own, width, mean = beam.buckets[bucket], beam.table.shape[1] // 2, 0.0
    candidates = beam.candidates[bucket * width : (bucket + 1) * width]
    for at in range(width):
        mean += candidates[at].bound / width
        beam.table[bucket, candidates[at].slot] = 0
    own.count, own.threshold = 0, mean + 1e-12 * abs(mean)
    for at in range(width):
        if candidates[at].bound > own.threshold or 4 * own.count >= 3 * width:
            beam.progress.dropped = min(beam.progress.dropped, candidates[at].bound)
            continue
        slot = _slot(beam, bucket, candidates[at].key)
        candidates[own.count] = candidates[at]
        candidates[own.count].slot = slot
        own.count += 1
        beam.table[bucket, slot] = own.count
    beam.progress.work += 10 * width
