"""Bounds several machines on a grid: tune the multipliers of `paths.py`, then widen `beam.py` and add `pairs.py`."""

from collections.abc import Generator

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.costs.callables import PerOrderCost
from duewise.proof.effort import OUT_OF_MEMORY, OUT_OF_REACH, RELAXED
from duewise.proof.machines.beam import search_beam
from duewise.proof.machines.network import Built, build_network
from duewise.proof.machines.pairs import Starts, with_pairs
from duewise.proof.machines.paths import Paths, PlanBounds
from duewise.proof.multipliers.ascent import Ascent, evaluate
from duewise.sequencing.incumbent import Incumbent
from duewise.sequencing.machines.choices import Choices
from duewise.sequencing.machines.task import PlanTimer
from duewise.timing.nonconvex.valleys import Valleys

TOO_LARGE = "There are too many orders and machines for a better bound than each order's own least cost."
_MOST_TASKS, _MOST_CELLS, _BYTES_PER_CELL = 1000, 4_000_000, 160
_TICKS_PER_ORDER = 4  # a coarser grid says nothing
_BUDGET = 1e9  # visits to an arc: a second or two
_PERSISTENCE = 40  # how many budgets a proof may take while it looks within reach
_PROVABLE_GAP = 1.5  # that is, while the gap is less than the cost of so many average tasks
_FIRST_WIDTH, _WIDENING = 16, 4
_PLAIN_WIDTH, _MOST_PAIRS = 64, 1_500_000  # a wider beam waits for the network of pairs, if that has no more arcs


def prove_by_paths(
    choices: Choices, valleys: dict[int, Valleys], incumbent: Incumbent, memory: int
) -> Generator[None, None, str]:
    """Returns why the gap is still open, if it is."""
    frames = [choices.frames[machine] for machine in valleys]
    cells = min(_MOST_CELLS, memory // _BYTES_PER_CELL)
    if any(frame.pieces is None for frame in frames):
        cells = min(cells, 200_000 if isinstance(frames[0].cost, PerOrderCost) else 2_000_000)
    if choices.size > _MOST_TASKS or cells < _TICKS_PER_ORDER * sum(len(frame) ** 2 for frame in frames):
        return TOO_LARGE
    built = yield from build_network(choices, valleys, incumbent.cost, cells)
    if not isinstance(built, Built):
        incumbent.raise_bound(min(built, incumbent.cost))
        return RELAXED
    bounds = PlanBounds(incumbent, choices, built)
    bounds.raise_bound(0.0)
    paths, size = Paths(built.network, bounds), len(built.length)

    def worth_more(budget: float) -> bool:
        within_reach = built.exact and (bounds.gap * size < _PROVABLE_GAP or incumbent.cost == np.inf)
        return not bounds.reached() and bounds.work < (_PERSISTENCE * _BUDGET if within_reach else budget)

    multipliers, ends = yield from _from_plan(choices, incumbent, built)
    weights = np.maximum(built.length, 0.1 * built.length.mean() or 1.0)
    ascent = Ascent(bounds, weights, multipliers, ends)
    width, stride, starts = _FIRST_WIDTH, 0.3, Starts.of(built.network, size) if built.plain else None
    while worth_more(2 * _BUDGET):
        budget = max(bounds.work + _BUDGET / 10, _BUDGET)
        for _ in ascent.climb(paths, 10 + size // 2, stride):
            yield
            if ascent.resting and not worth_more(budget):
                break
        yield from evaluate(paths, bounds, ascent.multipliers)
        if bounds.reached():
            break
        yield from paths.prune(ascent.multipliers)
        if not (yield from search_beam(paths, bounds, ascent.multipliers, width, memory)):
            return OUT_OF_MEMORY
        width, stride = _WIDENING * width, 0.05
        if starts is None or width <= _PLAIN_WIDTH or bounds.reached():
            continue
        if (pairs := with_pairs(paths, starts, ascent.multipliers, min(_MOST_PAIRS, cells))) is not None:
            paths, starts, width, stride = Paths(pairs, bounds), None, _PLAIN_WIDTH, 0.2
    bounds.raise_bound(bounds.lower)
    return RELAXED if bounds.reached() else OUT_OF_REACH


def _from_plan(
    choices: Choices, incumbent: Incumbent, built: Built
) -> Generator[None, None, tuple[Floats, Ints | None]]:
    """A task's first multiplier is what the best plan would save without it. Also gives where the plan has each."""
    if (plan := incumbent.best[1]) is None:
        return np.zeros(len(built.length)), None
    timer, saved, place = PlanTimer(choices), np.zeros(choices.size), np.zeros(choices.size)
    for machine, orders in choices.sequences(plan):
        whole, tasks = timer.on_machine(machine, orders), choices.tasks_of(machine)[orders]
        assert whole is not None
        place[tasks] = choices.pooled(machine, whole.end)
        for position, task in enumerate(tasks.tolist()):
            rest = timer.on_machine(machine, np.delete(orders, position))
            saved[task] = 0.0 if rest is None else whole.cost - rest.cost
            yield
    tasks = built.scale.orders
    return np.maximum(saved[tasks] - built.least, 0.0) / built.scale.unit, np.argsort(np.argsort(place[tasks]))
