"""Says why a first run is slow, and how far it has got. Importing this loads Numba."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from numba.core import event

from duewise.cli.status_line import STATUS_LINE, is_watched
from duewise.cli.streams import tell
from duewise.jit.waiting import COMPILING

if TYPE_CHECKING:
    from rich.table import Table


class Bar:
    def __init__(self, unit: str) -> None:
        self.done = self.total = 0
        self._unit, self._began = unit, time.monotonic()

    def __rich__(self) -> "Table":
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        line = Table.grid(padding=(0, 1))
        count = f"{self.done} of {self.total} {self._unit}, {time.monotonic() - self._began:.0f} s"
        line.add_row("Compiling", ProgressBar(self.total, self.done, width=30), count)
        return line


class _Notice(event.Listener):  # type: ignore[misc]
    """A run finds out which kernels it needs as it goes, so the bar's total grows."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._bar: Bar | None = None
        self._asked: set[object] = set()
        self._waits: list[object] = []

    def on_start(self, wait: event.Event) -> None:
        with self._lock:
            if self._bar is None:
                self._bar = Bar("kernels so far")
                tell("Note: compiling, first run only ...")
            self._asked.add(wait.data)
            self._waits.append(wait.data)
            self._draw(self._bar)

    def on_end(self, wait: event.Event) -> None:
        with self._lock:
            if self._bar is not None and wait.data in self._waits:
                self._waits.remove(wait.data)
                self._draw(self._bar)

    def _draw(self, bar: Bar) -> None:
        bar.done, bar.total = len(self._asked.difference(self._waits)), len(self._asked)
        if self._waits and is_watched():
            STATUS_LINE.show(self, bar)
        else:
            STATUS_LINE.clear(self)


@contextmanager
def compiling_notice() -> Iterator[None]:
    notice = _Notice()
    try:
        with event.install_listener(COMPILING, notice):
            yield
    finally:
        STATUS_LINE.clear(notice)
