"""The first relaxation: a cheapest path through time, on which only the same order twice running is forbidden.

A slot is an order ending at a tick. Between slots the path passes through a hub, which knows only the tick and the
kind last made, so a pass costs one visit per slot, and kinds^2 per tick.

Reference: the relaxation LR1 of Tanaka and Fujikuma, Journal of Scheduling 15(3), 2012.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from duewise.jit import inline, kernel, signed
from duewise.jit.records import empty_records
from duewise.model.arrays import Floats, Ints
from duewise.proof.bounds import Bounds, Path
from duewise.proof.effort import spans
from duewise.proof.grid.time_indexed import Grid
from duewise.proof.network.labels import NOBODY, Indices, Label, Labels, avoiding, improve, put, unsigned


class Slots(NamedTuple):
    """The slots still in play: those of tick t are `first[t]:first[t + 1]`."""

    first: Ints
    order: Indices
    cost: Floats
    onward: Floats  # the cheapest way on from each, as of the last backward pass


class Hubs(NamedTuple):
    made: Labels  # a label by kind * ticks + tick: the cheapest path that has last made this kind
    best: Floats  # by kind and tick: the same values alone, side by side for vector code
    switched: Floats  # by kind and tick: the cheapest path that has just set up for this kind from another
    onward: Labels  # labels like `made`, of the cheapest way on
    starting: Labels  # and of the cheapest way on that starts an order of this kind at once


class SlotRelaxation:
    def __init__(self, grid: Grid, bounds: Bounds) -> None:
        self.grid, self._bounds = grid, bounds
        self.ceiling = np.inf
        (ticks, _), cells, rows = grid.cost.shape, grid.cost.size, len(grid.idle)
        self.slots = Slots(np.zeros(ticks + 1, np.int64), np.empty(cells, np.int32), np.empty(cells), np.empty(cells))
        made, onward, starting = (empty_records(Label, rows * ticks) for _ in range(3))
        self.hubs = Hubs(made, np.empty((rows, ticks)), np.empty((rows, ticks)), onward, starting)

    def fill(self) -> Iterator[None]:
        # A pass visits every kind at once, and its first step would otherwise wait for all of this memory.
        for flat in (np.asarray(table).ravel().view(np.float64) for table in self.hubs):
            for begin, end in spans(len(flat), 4):
                flat[begin:end] = np.inf
                yield
        for begin, end in spans(len(self.grid.cost), 4 * len(self.grid.length)):
            _fill(self.grid, self.slots, begin, end)
            yield

    @property
    def size(self) -> int:
        """The work of one pass."""
        rows = len(self.grid.idle)
        return int(self.slots.first[-1]) + len(self.grid.cost) * (3 * rows + rows**2 // 3)

    def solve(self, multipliers: Floats) -> Generator[None, None, float]:
        ticks = len(self.grid.cost)
        for begin, end in spans(ticks, self.size // ticks):
            _forward(self.grid, self.slots, self.hubs, multipliers, begin, end)
            yield
        return _trace(self.grid, self.slots, self.hubs, multipliers, self._bounds.path)

    def prune(self, multipliers: Floats) -> Iterator[None]:
        """Drop the slots that no plan of interest uses. Follows `solve` at the same multipliers."""
        ticks, limit = len(self.grid.cost), self._bounds.limit(multipliers, self.ceiling)
        steps = list(spans(ticks, 6 * self.size // ticks))
        self._bounds.work += 6 * self.size
        for begin, end in reversed(steps):
            _backward(self.grid, self.slots, self.hubs, multipliers, limit, begin, end)
            yield
        first = np.zeros_like(self.slots.first)
        for begin, end in steps:
            _compact(self.slots, first, begin, end)
            yield
        self.slots = self.slots._replace(first=first)


@kernel
def _fill(grid: Grid, slots: Slots, begin: int, end: int) -> None:
    slot = slots.first[begin]
    for tick in range(begin, end):
        for order in range(len(grid.length)):
            if grid.cost[tick, order] < np.inf and tick >= grid.length[order]:
                slots.order[slot], slots.cost[slot] = order, grid.cost[tick, order]
                slot += 1
        slots.first[tick + 1] = slot


@inline
def arrival(grid: Grid, hubs: Hubs, order: int, tick: int) -> float:
    """The cheapest path after which `order` can end at `tick`."""
    kind, start = grid.kind[order], tick - grid.length[order]
    value, before = hubs.switched[kind, start], start - grid.setup_time[kind, kind]
    if before < 0:
        return value
    return min(value, avoiding(hubs.made, kind * len(grid.cost) + before, order) + grid.setup_cost[kind, kind])


@kernel
def _forward(grid: Grid, slots: Slots, hubs: Hubs, multipliers: Floats, begin: int, end: int) -> None:
    ticks, kinds, made = len(grid.cost), len(grid.idle) - 1, hubs.made
    # No order starts and ends within a block, so a whole block's setups can wait until its orders are done.
    block = ticks
    for length in grid.length:
        block = min(block, length)
    for opening in range(begin, end, block):
        closing = min(opening + block, end)
        for tick in range(opening, closing):
            slot, stop = slots.first[tick], slots.first[tick + 1]
            for kind in range(kinds):
                hub, idle = kind * ticks + tick, grid.idle[kind]
                best, second, via = np.inf, np.inf, NOBODY
                if tick:
                    best, second, via = made[hub - 1].best + idle, made[hub - 1].second + idle, made[hub - 1].via
                while slot < stop:
                    order = unsigned(slots.order[unsigned(slot)])
                    if grid.kind[order] != kind:
                        break
                    # Most slots fail this cheaper test, which ignores which order came before.
                    own = slots.cost[unsigned(slot)] - multipliers[order]
                    if hubs.best[kinds, unsigned(tick - grid.length[order])] + own < second:
                        value = arrival(grid, hubs, signed(order), tick) + own
                        best, second, via = improve(best, second, via, value, float(order))
                    slot += 1
                put(made, hub, best, second, via)
                hubs.best[kind, tick] = best
        _switch(grid, hubs, opening, closing)


@inline
def _switch(grid: Grid, hubs: Hubs, opening: int, closing: int) -> None:
    """Set up for each kind at these ticks. The last row of `best` becomes the least over all kinds and setups."""
    kinds, best, switched = len(grid.idle) - 1, hubs.best, hubs.switched
    for tick in range(opening, closing):
        best[kinds, tick] = np.inf
    for kind in range(kinds):
        for tick in range(opening, closing):
            waited = tick - grid.setup_time[kinds, kind]
            switched[kind, tick] = grid.setup_cost[kinds, kind] + waited * grid.idle[kinds] if waited >= 0 else np.inf
        for other in range(kinds):
            if other != kind:
                lag, setup_cost = grid.setup_time[other, kind], grid.setup_cost[other, kind]
                low = min(max(opening, lag), closing)
                source, target = best[other, low - lag : closing - lag], switched[kind, low:closing]
                for at in range(len(target)):
                    target[at] = min(target[at], source[at] + setup_cost)
        lag = grid.setup_time[kind, kind]
        for tick in range(opening, closing):
            same = best[kind, tick - lag] + grid.setup_cost[kind, kind] if tick >= lag else np.inf
            best[kinds, tick] = min(best[kinds, tick], same, switched[kind, tick])


@kernel
def _trace(grid: Grid, slots: Slots, hubs: Hubs, multipliers: Floats, path: Path) -> float:
    """Follow the cheapest path back from its end, by repeating the sums that made it. Returns its cost."""
    ticks, kinds = len(grid.cost), len(grid.idle) - 1
    for order in range(len(path.visits)):
        path.visits[order] = 0
    total, kind, tick, banned = np.inf, kinds, 0, -1
    for row in range(kinds):
        for at in range(ticks):
            if hubs.best[row, at] < total:
                total, kind, tick = hubs.best[row, at], row, at
    while kind < kinds and tick > 0:
        hub, order = kind * ticks + tick, -1
        value = avoiding(hubs.made, hub, banned)
        if avoiding(hubs.made, hub - 1, banned) + grid.idle[kind] > value:
            for slot in range(slots.first[tick], slots.first[tick + 1]):
                other = signed(slots.order[slot])
                mine = other != banned and grid.kind[other] == kind
                if mine and arrival(grid, hubs, other, tick) + (slots.cost[slot] - multipliers[other]) <= value:
                    order = other
                    break
        if order < 0:
            tick -= 1
            continue
        path.visits[order] += 1
        path.tick[order] = tick
        value, start, made = arrival(grid, hubs, order, tick), tick - grid.length[order], kind
        kind, banned = kinds, order
        for row in range(kinds):
            at = start - grid.setup_time[row, made]
            if at >= 0 and avoiding(hubs.made, row * ticks + at, order) + grid.setup_cost[row, made] <= value:
                kind, tick = row, at
    return total


@kernel
def _backward(grid: Grid, slots: Slots, hubs: Hubs, multipliers: Floats, limit: float, begin: int, end: int) -> None:
    """Find the cheapest way on from each hub and slot; infinite for a slot whose best path exceeds `limit`."""
    ticks, kinds, onward, starting = len(grid.cost), len(grid.idle) - 1, hubs.onward, hubs.starting
    if end == ticks:
        for hub in range(len(starting)):
            put(starting, hub, np.inf, np.inf, NOBODY)
    for tick in range(end - 1, begin - 1, -1):
        for row in range(kinds + 1):
            _label_onward(grid, hubs, row, tick)
        for slot in range(slots.first[tick], slots.first[tick + 1]):
            order = signed(slots.order[slot])
            hub = grid.kind[order] * ticks + tick
            slots.onward[slot] = avoiding(onward, hub, order)
            value = slots.cost[slot] - multipliers[order] + slots.onward[slot]
            if arrival(grid, hubs, order, tick) + value > limit:
                slots.onward[slot] = np.inf
            else:
                hub -= grid.length[order]
                best, second, via = improve(
                    starting[hub].best, starting[hub].second, starting[hub].via, value, float(order)
                )
                put(starting, hub, best, second, via)


@inline
def _label_onward(grid: Grid, hubs: Hubs, row: int, tick: int) -> None:
    """From a hub the path may stop, wait a tick, or set up for any kind."""
    ticks = len(grid.cost)
    best, second, via = 0.0, 0.0, NOBODY
    if tick + 1 < ticks:
        best, second, via = _either(best, second, via, hubs.onward, row * ticks + tick + 1, grid.idle[row])
    for kind in range(len(grid.idle) - 1):
        start, setup_cost = tick + grid.setup_time[row, kind], grid.setup_cost[row, kind]
        if start < ticks:
            best, second, via = _either(best, second, via, hubs.starting, kind * ticks + start, setup_cost)
    put(hubs.onward, row * ticks + tick, best, second, via)


@inline
def _either(
    best: float, second: float, via: float, labels: Labels, at: int, extra: float
) -> tuple[float, float, float]:
    """Merge another label into this one."""
    best, second, via = improve(best, second, via, labels[at].best + extra, labels[at].via)
    return best, min(second, labels[at].second + extra), via


@kernel
def _compact(slots: Slots, first: Ints, begin: int, end: int) -> None:
    kept = first[begin]
    for tick in range(begin, end):
        for slot in range(slots.first[tick], slots.first[tick + 1]):
            slots.order[kept], slots.cost[kept] = slots.order[slot], slots.cost[slot]
            slots.onward[kept] = slots.onward[slot]
            kept += slots.onward[slot] < np.inf
        first[tick + 1] = kept
