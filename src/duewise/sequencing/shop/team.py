"""What a shop's searches share: the workers, the moves that are left to make, and the best plan so far.

Workers run in rounds, and all decisions are taken between rounds. So a search that is limited by moves, not by time,
gives the same plan however its threads are run.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from duewise.model.arrays import Floats
from duewise.sequencing.shop.annealing import Walk
from duewise.sequencing.shop.data import Shop, least_costs
from duewise.sequencing.shop.sequences import Choices

_CHEAP = 10.0  # the unit of temperature is at most so many times a task's mean cost
_ROUND, _EXACT_ROUND = 5000, 1500  # moves: some hundredths of a second
_SMALL = 400  # tasks; in a larger shop a move takes longer, so a round has fewer


@dataclass
class Cooling:
    """So many moves of one walk, from one temperature to another."""

    walk: Walk
    moves: float
    hot: float
    cold: float | None = None  # None to stay as hot

    @property
    def is_over(self) -> bool:
        return bool(self.walk.heat.moves >= self.moves)

    def advance(self) -> None:
        walk, done = self.walk, int(self.walk.heat.moves)
        most = _EXACT_ROUND if walk.is_exact else _ROUND * min(_SMALL / len(walk.shop.tasks), 1) + 1
        moves = int(min(most, max(self.moves - done, 0) + 1))
        if self.cold is None:
            walk.advance(moves, self.hot, self.hot)
        else:
            walk.advance(moves, self.hot, self.cold, done / self.moves, 1 / self.moves)


@dataclass
class Team:
    workers: int
    rng: np.random.Generator
    run_all: Callable[[Sequence[Callable[[], object]]], None]  # side by side
    moves_left: Callable[[int], float]  # for all workers together, given those made; an estimate, under a time limit
    is_repeatable: bool
    new_walk: type[Walk] = Walk
    moves: int = 0
    cost: float = np.inf  # as the search prices it
    best: Choices | None = None
    best_end: Floats | None = None  # by task, on the wall clock, if it has times of its own
    margin: float = 0.0  # of the screen, as the walks last learnt it
    arrivals: list[Choices] = field(default_factory=list)  # plans from other searches

    @property
    def left(self) -> float:
        return self.moves_left(self.moves)

    @property
    def spent(self) -> float:
        """The share of all the time, or of all the moves."""
        return self.moves / (self.moves + left) if (left := self.left) > 0 else 1.0

    def progress(self, until: float, most: float) -> Callable[[], float]:
        """From 0 now, to 1 when a share has been `spent` or `most` more moves have been made."""
        moves, spent = self.moves, self.spent
        if until <= spent or most <= 0:
            return lambda: 1.0
        return lambda: max((self.moves - moves) / most, (self.spent - spent) / (until - spent))

    def temperature_unit(self, shop: Shop) -> float:
        """What it costs to be one duration late; but less, if the best plan costs so little that hardly anything is."""
        excess = (self.cost - least_costs(shop)[shop.tasks["first_mode"]].sum()) / len(shop.tasks)
        return float(np.clip(_CHEAP * excess, 1e-3 * shop.rate * shop.length, shop.rate * shop.length))

    def note(self, walk: Walk) -> None:
        if walk.heat.best < self.cost:
            self.note_timed(float(walk.heat.best), Choices._make(column.copy() for column in walk.best), None)

    def note_arrivals(self, shop: Shop, is_exact: bool = False) -> None:
        while self.arrivals:
            self.note(Walk(shop, self.arrivals.pop(), self.rng, is_exact))

    def note_timed(self, cost: float, choices: Choices, end: Floats | None) -> None:
        self.cost, self.best, self.best_end = cost, choices, end

    def advance(self, coolings: Sequence[Cooling], interrupts: bool = False) -> None:
        """One round. If it `interrupts`, it ends with the first worker, so that none stands idle."""
        walks = [cooling.walk for cooling in coolings]

        def work(cooling: Cooling) -> Callable[[], None]:
            def run() -> None:
                cooling.advance()
                for walk in walks:
                    walk.heat.interrupted = interrupts

            return run

        for walk in walks:
            walk.heat.interrupted, self.moves = False, self.moves - int(walk.heat.moves)
            walk.plan.counts.margin = self.margin
        self.run_all([work(cooling) for cooling in coolings])
        self.moves += sum(int(walk.heat.moves) for walk in walks)
        self.margin = float(np.mean([walk.plan.counts.margin for walk in walks]))

    def finish(self, coolings: Sequence[Cooling]) -> Iterator[None]:
        """Rounds, until the first of the coolings is over."""
        while not any(cooling.is_over for cooling in coolings):
            self.advance(coolings, interrupts=not self.is_repeatable)
            yield
