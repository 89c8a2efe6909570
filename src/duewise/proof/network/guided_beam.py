"""Finds good plans from the multipliers: a beam search through the slots, which makes each order once.

A partial plan is judged by its reduced cost with the relaxation's cheapest way on. That alone would let it skip orders,
so each order still to be made adds the least that making it from now on would raise the bound. Plans that differ from
the best known in many places at once, which local search is slow to find, come out of this in milliseconds. It takes
O(width * n^2) steps, each a sum over n numbers, and never affects the bound.

Reference: Ow and Morton, International Journal of Production Research 26(1), 1988, for beam search.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duewise.jit import inline, kernel, signed
from duewise.jit.records import Records, empty_records, records
from duewise.model.arrays import Floats, Ints
from duewise.proof.grid.time_indexed import Grid
from duewise.proof.network.labels import Indices
from duewise.proof.network.slots import Hubs, SlotRelaxation, Slots, arrival

Counts = NDArray[np.int32]
_LEVELS = 2**20  # losses are whole numbers up to this, whose sums the processor takes many at a time


class Node:
    parent: int
    order: int
    tick: int  # at which that order ends
    kind: int
    cost: float  # less the multipliers earned
    score: float


class Guide(NamedTuple):
    """By the tick at which an order could start, and by order."""

    now: Indices  # its slot if it starts then, or -1
    best: Indices  # its cheapest slot from then on, or -1
    loss: Counts  # how far the cheapest path through any of those lies above the cheapest of all
    tick: Indices  # by slot
    unit: float  # of loss


def guided_beam(
    relaxation: SlotRelaxation, multipliers: Floats, value: float, room: float, width: int
) -> Generator[None, None, Ints]:
    """The grid's orders in sequence; only the first ones, if no plan was completed.

    It follows `prune` at the same multipliers. `value` is the cheapest path's, and a plan may exceed it by `room`.
    """
    grid, slots, size = relaxation.grid, relaxation.slots, len(multipliers)
    now, best = np.full((2, *grid.cost.shape), -1, np.int32)
    guide = Guide(
        now, best, np.full(grid.cost.shape, _LEVELS, np.int32), np.empty(slots.first[-1], np.int32), room / _LEVELS
    )
    _fill_guide(grid, slots, relaxation.hubs, multipliers, value, guide)
    marks = np.random.default_rng(0).integers(0, 2**63, size + 1)
    beam, left, keys = (
        records(Node, 1, kind=len(grid.idle) - 1),
        np.full((1, size), -1, np.int32),
        np.zeros(1, np.int64),
    )
    children, levels = empty_records(Node, 2 * width * size), list[Records[Node]]()
    while len(levels) < size and (
        count := _expand(grid, slots, guide, multipliers, value + room, beam, left, children)
    ):
        score = children["score"][:count]
        chosen = np.argpartition(score, 2 * width)[: 2 * width] if count > 2 * width else np.arange(count)
        beam = children[chosen[np.argsort(score[chosen])]]
        made = keys[beam["parent"]] ^ marks[beam["order"]]
        # Of the nodes that have made the same orders by the same tick, the first is the best.
        kept = np.sort(np.unique(made + beam["tick"] * len(grid.idle) + beam["kind"], return_index=True)[1])[:width]
        beam, keys = beam[kept], made[kept]
        left = left[beam["parent"]]
        left[np.arange(len(beam)), beam["order"]] = 0
        levels.append(beam)
        if not len(levels) % 16:
            yield
    sequence, node = [], int(np.argmin(beam["cost"])) if len(levels) == size else 0
    for level in reversed(levels):
        sequence.append(level[node].order)
        node = level[node].parent
    return np.array(sequence[::-1], np.int64)


@kernel
def _fill_guide(grid: Grid, slots: Slots, hubs: Hubs, multipliers: Floats, value: float, guide: Guide) -> None:
    size = len(multipliers)
    least, cheapest = np.full(size, np.inf), np.full(size, -1)
    for tick in range(len(grid.cost)):
        for slot in range(slots.first[tick], slots.first[tick + 1]):
            order = signed(slots.order[slot])
            through = arrival(grid, hubs, order, tick) + slots.cost[slot] - multipliers[order] + slots.onward[slot]
            start = tick - grid.length[order]
            guide.tick[slot] = tick
            guide.now[start, order], guide.loss[start, order] = slot, int(min((through - value) / guide.unit, _LEVELS))
    for start in range(len(grid.cost) - 1, -1, -1):
        for order in range(size):
            slot = guide.now[start, order]
            if slot >= 0:
                onward = slots.cost[slot] + slots.onward[slot] + start * grid.idle[0]
                if onward <= least[order]:
                    least[order], cheapest[order] = onward, slot
            guide.best[start, order] = cheapest[order]
            if start + 1 < len(grid.cost):
                guide.loss[start, order] = min(guide.loss[start, order], guide.loss[start + 1, order])


@kernel
def _expand(
    grid: Grid,
    slots: Slots,
    guide: Guide,
    multipliers: Floats,
    limit: float,
    beam: Records[Node],
    left: Counts,
    children: Records[Node],
) -> int:
    """Each order may come next at once, or after the wait that suits it best. Returns how many children there are."""
    count, size, ticks = 0, len(multipliers), len(grid.cost)
    for parent in range(len(beam)):
        node, unmade = beam[parent], left[parent]
        for order in range(size):
            kind = grid.kind[order]
            start = node.tick + grid.setup_time[node.kind, kind]
            if not unmade[order] or start >= ticks:
                continue
            for choice in range(2):
                slot = guide.best[start, order] if choice else guide.now[start, order]
                if slot < 0 or (choice and slot == guide.now[start, order]):
                    continue
                tick = signed(guide.tick[slot])
                cost = node.cost + grid.setup_cost[node.kind, kind] + slots.cost[slot] - multipliers[order]
                cost += (tick - grid.length[order] - start) * grid.idle[node.kind]
                if cost + slots.onward[slot] < limit:
                    loss = _still_to_lose(unmade, guide.loss[tick]) - guide.loss[tick, order]
                    child, count = children[count], count + 1
                    child.parent, child.order, child.tick, child.kind, child.cost = parent, order, tick, kind, cost
                    child.score = cost + slots.onward[slot] + loss * guide.unit
    return count


@inline
def _still_to_lose(unmade: Counts, loss: Counts) -> int:
    total = np.int32(0)
    for order in range(len(loss)):
        total = np.int32(total + (unmade[order] & loss[order]))
    return int(total)
