"""What the searches and the proof share while they run side by side."""

import threading
from collections.abc import Callable

import numpy as np

from duewise.model.arrays import Ints

PROOF_TOLERANCE = 1e-9  # a bound this close to the cost, relatively, proves it


class Incumbent:
    """The best sequence and the best lower bound so far, for one frame. Safe to use from several threads.

    `price` gives a sequence's cost when timed at its best, or infinity if it has no feasible timing.
    """

    def __init__(self, price: Callable[[Ints], float], wanted_gap: float = 0.0) -> None:
        self._price = price
        self._wanted_gap = max(wanted_gap, PROOF_TOLERANCE)
        self._lock = threading.Lock()
        self.best: tuple[float, Ints | None] = (np.inf, None)  # one tuple, so that readers see a matching pair
        self.bound = -np.inf  # +inf once it is proved that no sequence is feasible
        self.hint: Ints | None = None  # the latest sequence that a relaxation suggests: often poor, but near a good one
        self.bound_note: str | None = None  # why there is no bound, or no better one

    @property
    def cost(self) -> float:
        return self.best[0]

    def offer(self, sequence: Ints) -> float:
        """Price a sequence, keep it if it is the best so far, and return its cost."""
        sequence = np.array(sequence, dtype=np.int64)
        cost = self._price(sequence)
        with self._lock:
            if cost < self.cost:
                self.best = (cost, sequence)
        return cost

    def raise_bound(self, bound: float) -> None:
        """Record that no plan costs less than `bound`."""
        with self._lock:
            self.bound = max(self.bound, bound)

    @property
    def proved(self) -> bool:
        return self._within(PROOF_TOLERANCE)

    @property
    def settled(self) -> bool:
        """Whether there is no reason to go on."""
        return self._within(self._wanted_gap)

    def _within(self, gap: float) -> bool:
        cost = self.cost
        return self.bound >= (cost if cost == np.inf else cost - gap * abs(cost))
