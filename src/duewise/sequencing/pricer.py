"""Times whole sequences with the true costs, and remembers the best timing so that it is never needed twice."""

import threading
import time
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Ints
from duewise.timing.timer import Timer, Timing


class Timed(NamedTuple):
    sequence: Ints
    timing: Timing


class Pricer:
    def __init__(self, timer: Timer) -> None:
        self._timer, self._lock = timer, threading.Lock()
        self._recent = (0.0, 0.0)
        self.best: Timed | None = None
        self.always_exact = True

    @property
    def seconds(self) -> float:
        """About how long a price takes. The lesser of two, since one may have included compiling."""
        return min(self._recent)

    def __call__(self, sequence: Ints) -> float:
        began = time.perf_counter()
        timing = self._timer.attempt(sequence)
        if timing is None:
            return np.inf
        with self._lock:
            self._recent = (self._recent[1], time.perf_counter() - began)
            self.always_exact &= timing.exact
            if self.best is None or timing.cost < self.best.timing.cost:
                self.best = Timed(sequence, timing)
        return timing.cost
