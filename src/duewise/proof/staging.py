"""Successive sublimation dynamic programming (Tanaka and Fujikuma, J. Scheduling 15(3), 2012), stage by stage."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.costs.callables import PerOrderCost
from duewise.proof.grid.layout import lay_out
from duewise.proof.grid.time_indexed import build_grid
from duewise.proof.multipliers.ascent import Ascent, evaluate
from duewise.proof.multipliers.from_capacity import market_prices
from duewise.proof.multipliers.from_plan import prices_along
from duewise.proof.network.graph import Room
from duewise.proof.network.linking import link
from duewise.proof.network.slots import SlotRelaxation
from duewise.proof.network.sublimation import NetworkRelaxation
from duewise.proof.notes import OUT_OF_MEMORY, OUT_OF_REACH, RELAXED
from duewise.proof.tally import Tally
from duewise.sequencing.incumbent import Incumbent
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.valleys import Valleys

_LEAST_PASSES = 30  # over the whole grid, that the budget must pay for
_BYTES_PER_CELL = 32  # half of the memory goes to cells, and half to networks
_BYTES_PER_NODE, _BYTES_PER_ARC = 256, 8  # for a network and its copy
_BYTES_PER_PAIR = 48  # of orders, for the ascent
_MOST_NODES = 4_000_000
_LEAST_MARKET = 120  # orders
_MOST_LINKED = 500  # orders
_FIRST_RISE = 0.002  # of the first ceiling above the bound
_FIRST_COMFORT = 1_000_000  # the work of a pass, beyond which a network's ceiling is lowered
_PROVABLE_GAP = 3  # a proof looks within reach if the gap is less than the cost of so many average orders
PROVABLE_SIZE = 250  # or if there are no more orders than this, and no setups


class Effort(NamedTuple):
    memory: int  # in bytes
    budget: float  # the work that a bound is worth
    most: float  # and that a proof is worth, while it looks within reach


class GridProof:
    """Bounds one frame on a grid."""

    def __init__(self, frame: Frame, valleys: Valleys, incumbent: Incumbent, effort: Effort) -> None:
        self._frame, self._valleys, self._incumbent, self._effort = frame, valleys, incumbent, effort
        memory = effort.memory
        cells = min(int(effort.budget // _LEAST_PASSES), memory // 2 // _BYTES_PER_CELL)
        if frame.pieces is None:
            cells = min(cells, 200_000 if isinstance(frame.cost, PerOrderCost) else 2_000_000)
        self._layout = lay_out(frame, valleys, cells)
        self._room = Room(min(memory // 4 // _BYTES_PER_NODE, _MOST_NODES), min(memory // 4 // _BYTES_PER_ARC, 2**30))
        self._followed: Ints | None = None

    def run(self) -> Generator[None, None, str]:
        """Returns why the gap is still open, if it is."""
        yield
        built = yield from build_grid(self._frame, self._valleys, self._layout, self._incumbent.cost)
        if built is None:
            self._incumbent.raise_bound(np.inf)
            return RELAXED
        self._grid, self._scale = built
        self._tally = tally = Tally(self._incumbent, *built, len(self._frame))
        tally.raise_bound(0.0)
        if tally.reached() or not len(self._grid.length):
            return RELAXED
        if _BYTES_PER_PAIR * len(self._frame) ** 2 > self._effort.memory // 2:
            return OUT_OF_MEMORY
        self._slots = SlotRelaxation(self._grid, tally)
        yield from self._slots.fill()
        tally.work += 10 * self._grid.cost.size
        self._ascent = Ascent(tally, self._grid.length, np.zeros(len(self._grid.length)))
        if len(self._grid.length) >= _LEAST_MARKET:
            yield from self._try(*(yield from market_prices(self._grid, tally.cutoff)))
        yield from self._climb_slots(self._effort.budget)
        note = OUT_OF_REACH
        if not tally.reached() and len(self._grid.length) <= _MOST_LINKED:
            budget = max(tally.work, self._effort.budget / 2) + self._effort.budget / 2
            for _ in self._descend(budget):
                yield
                if not self._worth_more(budget):
                    break
            else:
                note = OUT_OF_MEMORY
        tally.raise_bound(tally.bound)
        return RELAXED if tally.reached() else note

    def _worth_more(self, budget: float) -> bool:
        size, tally = len(self._frame), self._tally
        if tally.work < budget:
            return True
        if not self._layout.exact or size > _MOST_LINKED or tally.work > self._effort.most:
            return False
        return tally.gap * size < _PROVABLE_GAP or (size <= PROVABLE_SIZE and len(self._grid.idle) == 2)

    def _climb_slots(self, budget: float) -> Iterator[None]:
        """Climb the first relaxation, starting again whenever a new incumbent suggests better prices."""
        tally = self._tally
        yield from self._follow_incumbent()
        restart = True
        while restart:
            restart, look_at = False, 1.2 * tally.work + 8 * self._slots.size
            for _ in self._ascent.climb(self._slots, 10 + len(self._grid.length) // 4, 0.3):
                yield
                if not self._ascent.resting:
                    continue
                if not self._worth_more(budget):
                    break
                if tally.work > look_at:
                    look_at = 1.2 * tally.work
                    if restart := (yield from self._follow_incumbent()):
                        break
        tally.offer_path()

    def _follow_incumbent(self) -> Generator[None, None, bool]:
        sequence = self._incumbent.best[1]
        if sequence is None or sequence is self._followed:
            return False
        self._followed = sequence
        guess = yield from prices_along(self._frame, sequence, self._layout, self._grid, self._scale.orders)
        return (yield from self._try(*guess))

    def _try(self, price: Floats, tick: Ints) -> Generator[None, None, bool]:
        """Start a new ascent from these prices, if they are the best so far."""
        value = yield from evaluate(self._slots, self._tally, price)
        # Prices that explain next to nothing of the cost are a worse start than none.
        if value <= max(self._ascent.value, 0.05 * self._tally.cutoff):
            return False
        self._ascent = Ascent(self._tally, self._grid.length, price, tick)
        self._ascent.value = value
        return True

    def _descend(self, budget: float) -> Iterator[None]:
        """Solve networks of growing size, until one settles the question or memory runs out.

        A network is kept small by a ceiling: an upper bound that is only tentative. If it holds no plan below its
        ceiling, the ceiling is a lower bound.
        """
        tally, comfort, cutoff = self._tally, _FIRST_COMFORT, np.inf
        rise = max(_FIRST_RISE * tally.bound, (tally.cutoff - tally.bound) / 30, 1.0)
        while not tally.reached():
            price = self._ascent.price
            if tally.cutoff < cutoff:
                cutoff = tally.cutoff
                yield from evaluate(self._slots, tally, price)
                yield from self._slots.prune(price)
            aim = tally.cutoff if tally.bound + 1.5 * rise > tally.cutoff else tally.bound + rise // 1
            room = Room(min(comfort // 2, self._room.nodes), min(8 * comfort, self._room.arcs))
            relaxation = yield from self._link(price, aim, room)
            if relaxation is not None:
                yield from self._sublimate(relaxation, comfort)
            if tally.reached(aim):
                rise *= 4
            elif room == self._room:
                return
            else:
                comfort, cutoff = 4 * comfort, np.inf
                yield from self._climb_slots(budget)

    def _link(self, price: Floats, ceiling: float, room: Room) -> Generator[None, None, NetworkRelaxation | None]:
        tally = self._tally
        while not tally.reached(ceiling):
            network = yield from link(self._slots, price, tally.limit(price, ceiling), room)
            tally.work += 4 * (self._slots.size + (room.arcs if network is None else network.size))
            if network is not None:
                return NetworkRelaxation(self._grid, tally, network, ceiling, self._room)
            ceiling = self._halfway(ceiling)
        return None

    def _sublimate(self, relaxation: NetworkRelaxation, comfort: int) -> Iterator[None]:
        tally, ascent = self._tally, self._ascent.fork()
        yield from relaxation.prune(ascent.price)
        yield from ascent.climb(relaxation, 10 + len(ascent.price) // 5, 0.3)
        tally.offer_path()
        crowded = False
        while not tally.reached(relaxation.ceiling):
            if crowded:
                relaxation.ceiling = self._halfway(relaxation.ceiling)
            yield from evaluate(relaxation, tally, ascent.price)
            if crowded:
                yield from relaxation.prune(ascent.price)
            restored = yield from relaxation.restore(ascent.price)
            yield from ascent.climb(relaxation, 8, 0.1)
            crowded = not restored or relaxation.size > comfort

    def _halfway(self, ceiling: float) -> float:
        return (self._tally.bound + min(ceiling, self._tally.cutoff)) // 2
