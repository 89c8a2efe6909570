"""The idle-time insertion algorithm of Colin and Shimizu (2002), written to be read beside the paper.

Positions are x, the idle time so far (see chain.py), so all the orders of a block share one number. Comments that
start with "Departure" mark what differs from the printed version; docs/algorithms/timing.md gives the reasons.
"""

import math
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from duewise.model.arrays import Floats
from duewise.timing.convex.curves import HUGE, Curves
from duewise.timing.paper.meldable_heap import MeldableHeap

_GOLDEN = (math.sqrt(5) - 1) / 2


class Region(Enum):
    """Where a block lies on its convex cost G: the five types of the paper's Table 1."""

    FALLS_EARLIER = 1
    FALLS_LATER = 2
    FLAT_EARLIER = 3
    FLAT_LATER = 4
    STRICT_MINIMUM = 5


@dataclass
class Block:
    first: int
    last: int
    x: float
    late: MeldableHeap = field(default_factory=MeldableHeap)  # P(b): how far each order is past its own best end


class IdleInsertion:
    """One run of the algorithm, with the indifference interval `z` split `alpha : 1 - alpha` round a block."""

    def __init__(self, curves: Curves, z: float | None, alpha: float) -> None:
        chain = curves.chain
        self.curves, self.z, self.alpha = curves, z or 0.0, alpha
        self.functions = [curves.frame.cost.scalar(order) for order in chain.sequence.tolist()]
        self.base, self.low, self.tilt = chain.base.tolist(), chain.low.tolist(), chain.tilt.tolist()
        # Departure: an order may have no best end of its own, so a horizon stands in for a missing deadline.
        self.high = np.minimum(chain.high, curves.horizon()).tolist()
        self.own_best: list[float] = []  # C*
        self.blocks: list[Block] = []

    def run(self) -> Floats:
        """InsereEspera2 (Figure 2): the best x at each position."""
        for j in range(len(self.functions)):
            alone = Block(j, j, 0.0)
            alone.x = self.golden_section(alone, self.low[j], self.high[j])  # Departure: the paper takes C* as given.
            self.own_best.append(alone.x)
            if not self.blocks or self.blocks[-1].x < alone.x:  # Departure: `<` as in Figure 2, not the text's `<=`.
                self.blocks.append(alone)
                continue
            block = self.blocks[-1]
            block.last = j
            block.late.insert(j, block.x - alone.x)
            while self.region(self.blocks[-1], self.blocks[-1].x) is Region.FALLS_EARLIER and self.move_earlier():
                pass
        # Departure: the paper keeps only a block's first and last ends.
        return np.array([block.x for block in self.blocks for _ in range(block.first, block.last + 1)])

    def move_earlier(self) -> bool:
        """Antecipa2 (Figure 3): move the last block to its next event, and say whether it may have further to go.

        Departure: every call that returns True empties a heap entry or joins two blocks, so the loop always ends.
        """
        block = self.blocks[-1]
        previous = self.blocks[-2] if len(self.blocks) > 1 else None
        stop = max(self.low[block.last], previous.x if previous else 0.0)  # x - Δ2
        nearest = self.own_best[block.late.find_min()[1]] if block.late else -math.inf  # x - Δ1
        x = min(max(stop, nearest), block.x)
        overshot = self.region(block, x) is Region.FALLS_LATER
        if overshot:
            x = self.golden_section(block, x, min(block.x, self.high[block.first]))  # Departure: a place, not a Δ.
        block.late.add_to_all(x - block.x)
        block.x, advanced = x, False
        while block.late and self.own_best[block.late.find_min()[1]] >= x:
            block.late.delete_min()
            advanced = True
        if previous and previous.x >= x:
            previous.late.meld(block.late)
            previous.last = self.blocks.pop().last
            advanced = True
        return advanced and not overshot

    def region(self, block: Block, x: float) -> Region:
        """DefineTipoRegiãoEm (operation 7). Departure: a release or deadline is a wall, infinitely steep."""
        if x > self.high[block.first]:
            return Region.FALLS_EARLIER
        here, fine = self.cost(block, x), self.interval(block, x)
        # Departure: over a tiny z, a function's own rounding can pass for a slope, so a wider look comes first.
        for z in sorted({fine, max(fine, 1e-7 * self.curves.scale)}, reverse=True):
            earlier = self.change(block, x, here, -self.alpha * z, self.low[block.last])
            if earlier < 0:
                return Region.FALLS_EARLIER
            later = self.change(block, x, here, (1 - self.alpha) * z, self.high[block.first])
            if later < 0:
                return Region.FALLS_LATER
        return Region.FLAT_EARLIER if earlier == 0 else Region.FLAT_LATER if later == 0 else Region.STRICT_MINIMUM

    def change(self, block: Block, x: float, here: tuple[float, float], shift: float, wall: float) -> float:
        """G(b+) - G(b) or G(b-) - G(b). Departure: the shift grows for as long as rounding could hide the answer."""
        if x == wall:
            return math.inf
        while True:
            there = self.cost(block, wall if abs(shift) >= abs(wall - x) else x + shift)
            # Rounding the ends blurs a steep cost too, by an amount that does not grow with the shift.
            blur = abs(there[1] - here[1]) / abs(shift) * 1e-15 * abs(self.base[block.last] + x)
            if abs(there[0] - here[0]) > 1e-15 * (here[1] + there[1]) + blur:
                return there[0] - here[0]
            if abs(shift) >= abs(wall - x):
                return 0.0
            shift *= 8

    def golden_section(self, block: Block, left: float, right: float) -> float:
        """SeçãoÁurea (operation 8): the block's best x between two others, to within z."""
        x = [left, right - _GOLDEN * (right - left), left + _GOLDEN * (right - left), right]
        cost = [self.cost(block, at)[0] for at in x]
        scale = max((abs(value) for value in cost if value < HUGE), default=0.0)
        while x[3] - x[0] > self.interval(block, x[0]) and x[0] < x[1] < x[2] < x[3]:
            if block.first == block.last and not self.curves.frame.cost.has_slopes:
                self.require_convex(block.first, x, cost, scale)
            if cost[1] <= cost[2]:
                x = [x[0], x[1] - (1 - _GOLDEN) * (x[1] - x[0]), x[1], x[2]]
                cost = [cost[0], self.cost(block, x[1])[0], cost[1], cost[2]]
            else:
                x = [x[1], x[2], x[2] + (1 - _GOLDEN) * (x[3] - x[2]), x[3]]
                cost = [cost[1], cost[2], self.cost(block, x[2])[0], cost[3]]
        return x[cost.index(min(cost))]

    def require_convex(self, position: int, x: list[float], cost: list[float], scale: float) -> None:
        for at in (1, 2):
            share = (x[at] - x[at - 1]) / (x[at + 1] - x[at - 1])
            before, middle, after = cost[at - 1 : at + 2]
            blur = abs(after - before) / (x[at + 1] - x[at - 1]) * 1e-15 * abs(self.base[position] + x[at])
            allowed = 1e-6 * (abs(before) + abs(after)) + 1e-10 * scale + blur
            if max(before, after) < HUGE and middle > before + share * (after - before) + allowed:
                self.curves.not_convex(self.curves.chain.sequence[position], self.base[position] + x[at])

    def interval(self, block: Block, x: float) -> float:
        """z, or the finest interval that floating point has at this time."""
        return max(self.z, 4e-16 * max(abs(self.base[block.last]) + x, 1e-6 * self.curves.scale))

    def cost(self, block: Block, x: float) -> tuple[float, float]:
        """G(b) at x, and the sum of its terms' sizes, which bounds its rounding."""
        terms = [self.functions[j](self.base[j] + x) for j in range(block.first, block.last + 1)]
        if not all(-HUGE <= term <= HUGE for term in terms):
            terms = self.curves.values(np.full(len(terms), x), np.arange(block.first, block.last + 1)).tolist()
        terms.append(x * sum(self.tilt[j] for j in {block.first, block.last}))
        return math.fsum(terms), sum(map(abs, terms))
