"""Times whole sequences with the true costs, and remembers the best timing so that it is never needed twice."""

import threading
from typing import NamedTuple, Protocol

import numpy as np

from duewise.model.arrays import Ints
from duewise.sequencing.stopwatch import now
from duewise.timing.timer import Timing


class Timed(NamedTuple):
    sequence: Ints
    timing: Timing


class Timer(Protocol):
    def attempt(self, sequence: Ints) -> Timing | None: ...


class Pricer:
    def __init__(self, timer: Timer) -> None:
        self._timer, self._lock = timer, threading.Lock()
        self.seconds = 0.0  # how long the best sequence took to time; those that searches propose are much like it
        self.best: Timed | None = None
        self.always_exact = True

    def __call__(self, sequence: Ints) -> float:
        began = now()
        timing = self._timer.attempt(sequence)
        if timing is None:
            return np.inf
        with self._lock:
            self.always_exact &= timing.exact
            if self.best is None or timing.cost < self.best.timing.cost:
                self.best, self.seconds = Timed(sequence, timing), now() - began
        return timing.cost
