"""One local search on one landscape, advanced in short steps."""

import numpy as np

from duewise.model.arrays import Ints
from duewise.sequencing.classic.tabu import Tabu
from duewise.sequencing.local.iterated import Iterated
from duewise.sequencing.local.record import Record, begin
from duewise.sequencing.pricing.engine import Engine
from duewise.sequencing.pricing.search_data import Landscape
from duewise.sequencing.pricing.sequence import EFFORT, Tour

STEP_EFFORT = 4e6  # about 10 ms
Method = type[Iterated] | type[Tabu]


class Walker:
    def __init__(self, method: Method, engine: Engine, land: Landscape, sequence: Ints, rng: np.random.Generator):
        self.engine, self.land, self.tour = engine, land, Tour.of(sequence)
        self.record = Record(sequence.copy(), np.array([np.inf]))
        self._method, self._rng = method, rng
        self.restart(sequence)

    def restart(self, sequence: Ints) -> None:
        """Forget the record, and start again from here."""
        self.tour.draft[1:-1], self.record.cost[0] = sequence, np.inf
        self.stale = 0  # iterations since the record last improved
        begin(self.engine, self.land, self.tour, self.record)
        self._search = self._method.of(self.engine, self.tour, self._rng)

    @property
    def cost(self) -> float:
        """The price of `record.sequence`."""
        return float(self.record.cost[0])

    @property
    def effort(self) -> float:
        return float(self.tour.state[EFFORT])

    def advance(self, iterations: int, effort: float = STEP_EFFORT) -> int:
        """Go on for at most so many iterations, and return how many it made."""
        before = self.cost
        done = self._search.advance(self.engine, self.land, self.tour, self.record, iterations, effort)
        self.stale = self.stale + done if self.cost == before else 0
        return done
