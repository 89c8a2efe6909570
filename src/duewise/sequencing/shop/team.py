"""What a shop's searches share: the workers, the moves that are left to make, and the best plan so far.

Workers run in rounds, and all decisions are taken between rounds. So a search that is limited by moves, not by time,
gives the same plan however its threads are run.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from duewise.sequencing.shop.annealing import Walk
from duewise.sequencing.shop.mix import Mix
from duewise.sequencing.shop.sequences import Choices

_ROUND, _EXACT_ROUND = 2500, 600  # moves: some milliseconds
_QUENCH, _QUENCHED = 0.2, 0.03  # in this last share of a cooling, the temperature falls by this further factor


def temperature(hot: float, cold: float, progress: float) -> float:
    """It falls geometrically; faster at the end, to settle small costs such as that of waiting."""
    beyond = max(progress - (1 - _QUENCH), 0.0) / _QUENCH
    return float(hot * (cold / hot) ** min(progress / (1 - _QUENCH), 1.0) * _QUENCHED**beyond)


@dataclass
class Cooling:
    """So many moves of one walk."""

    walk: Walk
    moves: float
    hot: float
    cold: float | None = None  # None to stay as hot

    @property
    def is_over(self) -> bool:
        return bool(self.walk.heat.moves >= self.moves)

    def advance(self) -> None:
        walk, done = self.walk, self.walk.heat.moves
        most = _EXACT_ROUND if walk.is_exact else _ROUND
        moves = int(min(most, max(self.moves / 8, 200), max(self.moves - done, 0) + 1))
        walk.advance(moves, temperature(self.hot, self.cold, (done + moves / 2) / self.moves) if self.cold else self.hot)


@dataclass
class Team:
    workers: int
    rng: np.random.Generator
    run_all: Callable[[Sequence[Callable[[], None]]], None]  # side by side
    moves_left: Callable[[int], float]  # for all workers together, given those made; an estimate, under a time limit
    is_repeatable: bool
    new_walk: type[Walk] = Walk
    moves: int = 0
    cost: float = np.inf  # as the search prices it
    best: Choices | None = None
    mix: Mix = field(default_factory=Mix)
    margin: float = 0.0  # of the screen, as the walks last learnt it
    arrivals: list[Choices] = field(default_factory=list)  # plans from other searches

    @property
    def left(self) -> float:
        return self.moves_left(self.moves)

    def note(self, walk: Walk) -> None:
        if walk.heat.best < self.cost:
            self.cost, self.best = float(walk.heat.best), Choices._make(column.copy() for column in walk.best)

    def advance(self, coolings: Sequence[Cooling]) -> None:
        """One round. Under a time limit it ends with the first worker, so that none stands idle."""
        walks = [cooling.walk for cooling in coolings]

        def work(cooling: Cooling) -> Callable[[], None]:
            def run() -> None:
                cooling.advance()
                for walk in walks:
                    walk.heat.interrupted = not self.is_repeatable

            return run

        for walk in walks:
            walk.heat.interrupted, self.moves = False, self.moves - int(walk.heat.moves)
            walk.shares, walk.plan.counts.margin = self.mix.shares(walk.kinds), self.margin
        self.run_all([work(cooling) for cooling in coolings])
        for walk in walks:
            self.moves += int(walk.heat.moves)
            self.mix.record(walk.tallies)
        self.margin = float(np.mean([walk.plan.counts.margin for walk in walks]))

    def finish(self, coolings: Sequence[Cooling]) -> Iterator[None]:
        """Rounds, until the first of the coolings is over."""
        while not any(cooling.is_over for cooling in coolings):
            self.advance(coolings)
            yield
