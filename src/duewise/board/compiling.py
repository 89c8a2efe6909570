"""Compiles the kernels while the planner is still choosing columns, and tells how far that has got."""

import threading
from contextlib import suppress

from numba.core import event

from duewise.jit.waiting import COMPILING
from duewise.solve.first_run.rehearsals import Compilation


class Compiling(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._compilation, self._lock = Compilation(), threading.Lock()
        self._asked: set[object] = set()
        self._waits: list[object] = []

    def start(self, ahead: bool) -> None:
        """Without `ahead`, it only watches: a planner who has a plan to work on needs the cores."""
        event.register(COMPILING, self)
        if ahead:
            threading.Thread(target=self._rehearse, daemon=True).start()

    def stop(self) -> None:
        """A search needs the cores, and compiles what it still lacks by itself."""
        self._compilation.stop()

    def progress(self) -> dict[str, int] | None:
        """None unless a kernel is being compiled. The total grows as more are found to be needed."""
        with self._lock:
            return (
                {"done": len(self._asked.difference(self._waits)), "total": len(self._asked)} if self._waits else None
            )

    def on_start(self, wait: event.Event) -> None:
        with self._lock:
            self._asked.add(wait.data)
            self._waits.append(wait.data)

    def on_end(self, wait: event.Event) -> None:
        with self._lock, suppress(ValueError):
            self._waits.remove(wait.data)

    def _rehearse(self) -> None:
        with suppress(RuntimeError):  # the program is ending, and its pools take no more work
            self._compilation.run()
