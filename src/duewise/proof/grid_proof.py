"""Bounds one frame on a grid of time, by successive sublimation dynamic programming.

A plan is a path through time. "Each order exactly once" is relaxed with a Lagrange multiplier for each order, and the
multipliers are tuned on ever tighter relaxations: slots, then an explicit network, then that network with the rule
restored for more and more orders. A pass over the slots costs orders x ticks; the networks may grow exponentially, so
`Effort` limits them. With setups, the ng-paths of ng/ give a second bound, which is often far tighter.

Reference: Tanaka and Fujikuma, Journal of Scheduling 15(3), 2012.
"""

from collections.abc import Generator, Iterator

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.costs.callables import PerOrderCost
from duewise.proof.bounds import Bounds
from duewise.proof.effort import OUT_OF_MEMORY, OUT_OF_REACH, RELAXED, Effort
from duewise.proof.grid.layout import lay_out
from duewise.proof.grid.time_indexed import build_grid
from duewise.proof.multipliers.ascent import Ascent, evaluate
from duewise.proof.multipliers.from_capacity import from_capacity
from duewise.proof.multipliers.from_plan import from_plan
from duewise.proof.network.construction import build_network
from duewise.proof.network.graph import Capacity
from duewise.proof.network.guided_beam import guided_beam
from duewise.proof.network.slots import SlotRelaxation
from duewise.proof.network.sublimation import NetworkRelaxation
from duewise.proof.ng.ascent import NgAscent
from duewise.sequencing.incumbent import Incumbent
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.valleys import Valleys

_LEAST_PASSES = 30  # over the whole grid, that the budget must pay for
_BYTES_PER_CELL = 32  # half of the memory goes to cells, and half to networks
_BYTES_PER_NODE, _BYTES_PER_ARC = 256, 8  # for a network and its copy
_BYTES_PER_PAIR = 48  # of orders, for the ascent
_MOST_NODES = 4_000_000
_LEAST_FOR_CAPACITY = 60  # orders
_MOST_FOR_NETWORK = 500  # orders
_FIRST_RISE = 0.002  # of the first ceiling above the bound
_FIRST_PASS_LIMIT = 1_000_000  # the work of a pass, beyond which a network's ceiling is lowered
_PROVABLE_GAP = 3  # a proof looks within reach if the gap is less than the cost of so many average orders
PROVABLE_SIZE = 250  # or if there are no more orders than this, and no setups
_QUICK_PASSES = 700  # with setups, slots go first if the budget pays for so many passes
_SLOTS_KEEP_UP = 0.8  # and second if, at the multipliers of the ng-paths, they reach this share of that bound
_FIRST_BEAM = 2.5e7  # the work after which a beam search is first tried: easy proofs end sooner
_MOST_BEAM_CELLS = 8_000_000
_NG_BUDGETS = 2
_NG_PROVABLE_GAP = 1  # average orders


class GridProof:
    """Bounds one frame on a grid."""

    def __init__(self, frame: Frame, valleys: Valleys, incumbent: Incumbent, effort: Effort) -> None:
        self._frame, self._valleys, self._incumbent, self._effort = frame, valleys, incumbent, effort
        memory = effort.memory
        cells = min(int(effort.budget // _LEAST_PASSES), memory // 2 // _BYTES_PER_CELL)
        if frame.pieces is None:
            cells = min(cells, 200_000 if isinstance(frame.cost, PerOrderCost) else 2_000_000)
        self._layout = lay_out(frame, valleys, cells)
        self._capacity = Capacity(
            min(memory // 4 // _BYTES_PER_NODE, _MOST_NODES), min(memory // 4 // _BYTES_PER_ARC, 2**30)
        )
        self._followed: Ints | None = None
        self._beam_at = _FIRST_BEAM
        self._begun: Bounds | None = None

    @property
    def work(self) -> int:
        return 0 if self._begun is None else self._begun.work

    def run(self) -> Generator[None, None, str]:
        """Returns why the gap is still open, if it is."""
        yield
        built = yield from build_grid(self._frame, self._valleys, self._layout, self._incumbent.cost)
        if built is None:
            self._incumbent.raise_bound(np.inf)
            return RELAXED
        self._grid, self._scale = built
        self._begun = self._bounds = bounds = Bounds.on_grid(self._incumbent, *built, len(self._frame))
        bounds.raise_bound(0.0)
        if bounds.reached() or not len(self._grid.length):
            return RELAXED
        if _BYTES_PER_PAIR * len(self._frame) ** 2 > self._effort.memory // 2:
            return OUT_OF_MEMORY
        self._slots = SlotRelaxation(self._grid, bounds)
        yield from self._slots.fill()
        bounds.work += 10 * self._grid.cost.size
        return (yield from self._with_setups() if len(self._grid.idle) > 2 else self._sublimation())

    def _with_setups(self) -> Generator[None, None, str]:
        """Slots dodge setups by cycles within a family, which ng-paths forbid. But few slots are quicker."""
        if self._slots.size * _QUICK_PASSES <= self._effort.budget or self._incumbent.cost == np.inf:
            note = yield from self._sublimation()
            return note if note == RELAXED else (yield from self._ng_paths(slots_are_next=False))
        note = yield from self._ng_paths(slots_are_next=True)
        return note or (yield from self._sublimation())

    def _ng_paths(self, *, slots_are_next: bool) -> Generator[None, None, str]:
        """Returns why the gap is still open; or nothing, if the slots are next and look as promising."""
        # Each method judges by its own bound whether a proof is within its reach.
        effort, size = self._effort, len(self._frame)
        bounds = Bounds.on_grid(self._incumbent, self._grid, self._scale, size)

        def within_reach() -> bool:
            return self._layout.exact and bounds.work < effort.most and bounds.gap * size < _NG_PROVABLE_GAP

        ascent = NgAscent(self._grid, bounds, effort.memory)
        yield from ascent.start(*self._mean_setup())
        yield from ascent.climb(_NG_BUDGETS * effort.budget, lambda: False)
        if slots_are_next and not bounds.reached():
            value = yield from evaluate(self._slots, self._bounds, ascent.multipliers)
            if ascent.out_of_memory or value >= _SLOTS_KEEP_UP * bounds.lower:
                return ""
        if within_reach():
            yield from ascent.climb(bounds.work, within_reach)
        bounds.raise_bound(bounds.lower)
        return RELAXED if bounds.reached() else OUT_OF_MEMORY if ascent.out_of_memory else OUT_OF_REACH

    def _mean_setup(self) -> tuple[float, float]:
        """The incumbent's, in ticks and in units of cost."""
        if (sequence := self._incumbent.best[1]) is None:
            return 0.0, 0.0
        time, cost = self._layout.setups.along(sequence)
        return float(time.mean()), float(cost.mean()) / self._scale.unit

    def _sublimation(self) -> Generator[None, None, str]:
        bounds = self._bounds
        self._ascent = Ascent(bounds, self._grid.length, np.zeros(len(self._grid.length)))
        if len(self._grid.length) >= _LEAST_FOR_CAPACITY:
            yield from self._try(*(yield from from_capacity(self._grid, bounds.cutoff)))
        yield from self._climb_slots(self._effort.budget)
        note = OUT_OF_REACH
        if not bounds.reached() and len(self._grid.length) <= _MOST_FOR_NETWORK:
            budget = max(bounds.work, self._effort.budget / 2) + self._effort.budget / 2
            for _ in self._descend(budget):
                yield
                if not self._worth_more(budget):
                    break
            else:
                note = OUT_OF_MEMORY
        bounds.raise_bound(bounds.lower)
        return RELAXED if bounds.reached() else note

    def _worth_more(self, budget: float) -> bool:
        size, bounds = len(self._frame), self._bounds
        if bounds.work < budget:
            return True
        if not self._layout.exact or size > _MOST_FOR_NETWORK or bounds.work > self._effort.most:
            return False
        return bounds.gap * size < _PROVABLE_GAP or (size <= PROVABLE_SIZE and len(self._grid.idle) == 2)

    def _climb_slots(self, budget: float) -> Iterator[None]:
        """Climb the first relaxation, starting again whenever a new incumbent suggests better multipliers."""
        bounds = self._bounds
        yield from self._follow_incumbent()
        restart = True
        while restart:
            restart, look_at = False, 1.2 * bounds.work + 8 * self._slots.size
            for _ in self._ascent.climb(self._slots, 10 + len(self._grid.length) // 4, 0.3):
                yield
                if not self._ascent.resting:
                    continue
                if not self._worth_more(budget):
                    break
                yield from self._look_for_plan()
                if bounds.work > look_at:
                    look_at = 1.2 * bounds.work
                    if restart := (yield from self._follow_incumbent()):
                        break
        bounds.offer_path()

    def _look_for_plan(self) -> Iterator[None]:
        """Now and then, a beam search at the best multipliers. It gets wider as the proof gets longer."""
        bounds, multipliers, grid = self._bounds, self._ascent.multipliers, self._grid
        if bounds.work < self._beam_at or not self._beam_fits():
            return
        width = int(np.clip(bounds.work / (40 * len(multipliers) ** 2), 10, 1000))
        value = yield from evaluate(self._slots, bounds, multipliers)
        if not bounds.reached():
            yield from self._slots.prune(multipliers)
            room = 1.5 * (bounds.cutoff - value) + 1
            bounds.offer_start(
                (yield from guided_beam(self._slots, multipliers, value - multipliers.sum(), room, width))
            )
        bounds.work += 4 * grid.cost.size
        self._beam_at = 1.5 * bounds.work + 20 * grid.cost.size

    def _beam_fits(self) -> bool:
        return (
            len(self._grid.length) == len(self._frame) <= _MOST_FOR_NETWORK and self._grid.cost.size <= _MOST_BEAM_CELLS
        )

    def _follow_incumbent(self) -> Generator[None, None, bool]:
        sequence = self._incumbent.best[1]
        if sequence is None or sequence is self._followed:
            return False
        self._followed = sequence
        guess = yield from from_plan(self._frame, sequence, self._layout, self._grid, self._scale.orders)
        return (yield from self._try(*guess))

    def _try(self, multipliers: Floats, tick: Ints) -> Generator[None, None, bool]:
        """Start a new ascent from these multipliers, if they are the best so far."""
        value = yield from evaluate(self._slots, self._bounds, multipliers)
        # Multipliers that explain next to nothing of the cost are a worse start than none.
        if value <= max(self._ascent.value, 0.05 * self._bounds.cutoff):
            return False
        self._ascent = Ascent(self._bounds, self._grid.length, multipliers, tick)
        self._ascent.value = value
        return True

    def _descend(self, budget: float) -> Iterator[None]:
        """Solve networks of growing size, until one settles the question or memory runs out.

        A network is kept small by a ceiling: an upper bound that is only tentative. If it holds no plan below its
        ceiling, the ceiling is a lower bound.
        """
        bounds, pass_limit, cutoff = self._bounds, _FIRST_PASS_LIMIT, np.inf
        rise = max(_FIRST_RISE * bounds.lower, (bounds.cutoff - bounds.lower) / 30, 1.0)
        while not bounds.reached():
            yield from self._look_for_plan()
            multipliers = self._ascent.multipliers
            if bounds.cutoff < cutoff:
                cutoff = bounds.cutoff
                yield from evaluate(self._slots, bounds, multipliers)
                yield from self._slots.prune(multipliers)
            aim = bounds.cutoff if bounds.lower + 1.5 * rise > bounds.cutoff else bounds.lower + rise // 1
            capacity = Capacity(min(pass_limit // 2, self._capacity.nodes), min(8 * pass_limit, self._capacity.arcs))
            relaxation = yield from self._build_network(multipliers, aim, capacity)
            if relaxation is not None:
                yield from self._sublimate(relaxation, pass_limit)
            if bounds.reached(aim):
                rise *= 4
            elif capacity == self._capacity:
                return
            else:
                pass_limit, cutoff = 4 * pass_limit, np.inf
                yield from self._climb_slots(budget)

    def _build_network(
        self, multipliers: Floats, ceiling: float, capacity: Capacity
    ) -> Generator[None, None, NetworkRelaxation | None]:
        bounds = self._bounds
        while not bounds.reached(ceiling):
            network = yield from build_network(self._slots, multipliers, bounds.limit(multipliers, ceiling), capacity)
            bounds.work += 4 * (self._slots.size + (capacity.arcs if network is None else network.size))
            if network is not None:
                return NetworkRelaxation(self._grid, bounds, network, ceiling, self._capacity)
            ceiling = self._halfway(ceiling)
        return None

    def _sublimate(self, relaxation: NetworkRelaxation, pass_limit: int) -> Iterator[None]:
        bounds, ascent = self._bounds, self._ascent.fork()
        yield from relaxation.prune(ascent.multipliers)
        yield from ascent.climb(relaxation, 10 + len(ascent.multipliers) // 5, 0.3)
        bounds.offer_path()
        crowded = False
        while not bounds.reached(relaxation.ceiling):
            if crowded:
                relaxation.ceiling = self._halfway(relaxation.ceiling)
            yield from evaluate(relaxation, bounds, ascent.multipliers)
            if crowded:
                yield from relaxation.prune(ascent.multipliers)
            restored = yield from relaxation.restore(ascent.multipliers)
            yield from ascent.climb(relaxation, 8, 0.1)
            crowded = not restored or relaxation.size > pass_limit

    def _halfway(self, ceiling: float) -> float:
        return (self._bounds.lower + min(ceiling, self._bounds.cutoff)) // 2
