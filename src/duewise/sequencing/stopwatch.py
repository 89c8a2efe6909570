"""A time limit that stands still while kernels compile or load."""

import threading
import time
from collections.abc import Callable

from numba.core import event

from duewise.jit.waiting import RUN_WAITS


class _CompilerTime(event.Listener):  # type: ignore[misc]
    """Adds up the time for which any thread of this process loads a kernel, or waits for one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth, self._since, self._total = 0, 0.0, 0.0

    def on_start(self, _: object) -> None:
        with self._lock:
            self._since = self._since if self._depth else time.perf_counter()
            self._depth += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            self._total += time.perf_counter() - self._since if self._depth == 1 else 0.0
            self._depth = max(self._depth - 1, 0)

    def is_compiling(self) -> bool:
        return self._depth > 0

    def working_clock(self) -> float:
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._total


_COMPILER = _CompilerTime()
event.register("numba:compiler_lock", _COMPILER)
event.register(RUN_WAITS, _COMPILER)
now, stands_still = _COMPILER.working_clock, _COMPILER.is_compiling


class Stopwatch:
    """`halt` stops every search that shares it. `report` is called often, from the thread that made the stopwatch."""

    def __init__(self, limit: float, halt: threading.Event, report: Callable[[], None] | None = None) -> None:
        self._began, self._limit, self.halt = now(), limit, halt
        self._report, self._owner = report, threading.get_ident()

    @property
    def elapsed(self) -> float:
        return now() - self._began

    @property
    def left(self) -> float:
        return self._limit - self.elapsed

    def is_before(self, elapsed: float) -> bool:
        return self.elapsed < elapsed

    def end_in(self, seconds: float) -> None:
        self._limit = self.elapsed + seconds

    def discount(self, seconds: float) -> None:
        """Take off the clock time that was spent compiling elsewhere."""
        self._began += seconds

    def allows(self, seconds: float = 0.0) -> bool:
        """Whether there is time for something that takes this long."""
        if self._report is not None and threading.get_ident() == self._owner:
            self._report()
        return self.left > seconds and not self.halt.is_set()
