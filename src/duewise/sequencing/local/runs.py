"""What local searches in runs have in common, on one machine or several.

The main search starts afresh when it has not improved for long. A scout tries the proof's hints with a share of the
effort. Both price with tabulated costs, whose fineness follows the cost of the best plan.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.sequencing.incumbent import Incumbent
from duewise.sequencing.local.best_found import BestFound
from duewise.sequencing.task import Proposal, Search

_PATIENCE = 20.0  # kicks for each order that the first run may go without improving
_SHAKE = 0.05  # of the plan's length


class Walk(Protocol):
    """Either kind of `LocalSearch`."""

    best_found: BestFound
    stale: int

    @property
    def cost(self) -> float: ...
    @property
    def effort(self) -> float: ...
    @property
    def tolerance(self) -> float: ...
    def restart(self, start: Ints, /) -> None: ...
    def advance(self, iterations: int) -> int: ...


class Runs(ABC):
    _hint_share: float  # of the effort, while there are hints

    def __init__(self, size: int, excess: float, restarts: bool, rng: np.random.Generator, iterations: int) -> None:
        """`excess` is that of the best plan, for which the costs are tabulated."""
        self._excess, self._restarts, self._rng, self.iterations = excess, restarts, rng, iterations
        self._patience = _PATIENCE * size
        self._least = np.inf  # of all runs, by the search's own prices
        self._hint: Ints | None = None

    @abstractmethod
    def search(self) -> Search:
        """Ends early if the best plan has become so cheap that the tabulated costs are too coarse for it."""

    @abstractmethod
    def _shaken(self) -> Ints:
        """A start that is like the best plan only in the large."""

    def _is_too_coarse_for(self, excess: float) -> bool:
        return 0 < excess < self._excess / 3

    def _new_hint(self, incumbent: Incumbent, main: Walk, scout: Walk) -> Ints | None:
        """If there is one, and the scout has not had its share."""
        if incumbent.hint is self._hint or scout.effort * (1 - self._hint_share) > main.effort * self._hint_share:
            return None
        self._hint = incumbent.hint
        return self._hint

    def _advance(self, walk: Walk, most: int) -> Proposal | None:
        self.iterations -= walk.advance(min(self.iterations, most))
        if walk.cost >= self._least - walk.tolerance:
            return None
        self._least = walk.cost
        return Proposal(walk.best_found.orders.copy())

    def _end_run(self, main: Walk) -> None:
        self._patience = self._patience * 1.2 if self._restarts else 2 * main.stale
        if self._restarts:
            main.restart(self._shaken())

    def _blurred(self, end: Floats) -> Floats:
        return end + self._rng.normal(0, _SHAKE * np.ptp(end), len(end))


def search_in_runs(runs_for: Callable[[int], Runs], iterations: int) -> Search:
    """`runs_for` tabulates the costs anew, and takes the iterations that are left."""
    while iterations > 0:
        runs = runs_for(iterations)
        yield from runs.search()
        iterations = runs.iterations
