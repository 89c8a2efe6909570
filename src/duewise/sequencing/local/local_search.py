"""One local search on one run of orders, advanced in short steps."""

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.sequencing.classic.tabu import Tabu
from duewise.sequencing.local.best_found import BestFound
from duewise.sequencing.local.iterated import Iterated
from duewise.sequencing.pricing.engine import Engine
from duewise.sequencing.pricing.search_data import SearchData
from duewise.sequencing.pricing.sequence import Sequence

STEP_EFFORT = 4e6  # about 10 ms
Method = type[Iterated] | type[Tabu]


class LocalSearch:
    def __init__(
        self,
        method: Method,
        engine: Engine,
        data: SearchData,
        orders: Ints,
        rng: np.random.Generator,
        brief: bool = False,
    ):
        """A `brief` search is one of many short ones, and spends nothing on polishing its best."""
        self.engine, self.data, self.sequence = engine, data, Sequence.of(orders)
        self.best_found = BestFound.of(orders)
        self._method, self._rng, self._brief = method, rng, brief
        self.restart(orders)

    def restart(self, orders: Ints) -> None:
        """Forget the best found, and start again from here."""
        self.sequence.draft[1:-1], self.best_found.state.cost = orders, np.inf
        self.stale = 0  # iterations since the best found last improved
        self._search = self._method.of(self.engine, self.sequence, self._rng, self._brief)
        self._search.advance(self.engine, self.data, self.sequence, self.best_found, 0, 0.0)

    @property
    def cost(self) -> float:
        """The price of `best_found.orders`."""
        return float(self.best_found.state.cost)

    @property
    def effort(self) -> float:
        return float(self.sequence.state.effort)

    @property
    def tolerance(self) -> float:
        return self.data.tolerance

    def best_ends(self) -> Floats:
        """Go back to the best sequence found, and give its ends by position, with the head's and the tail's."""
        self.restart(self.best_found.orders.copy())
        return self.sequence.at["end"]

    def advance(self, iterations: int, effort: float = STEP_EFFORT) -> int:
        """Go on for at most so many iterations, and return how many it made."""
        before = self.cost
        done = self._search.advance(self.engine, self.data, self.sequence, self.best_found, iterations, effort)
        self.stale = self.stale + done if self.cost == before else 0
        return done
