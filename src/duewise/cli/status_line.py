"""The one live line on standard error, which searching and compiling take turns to fill."""

import sys
import threading
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.live import Live


def is_watched() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


class _StatusLine:
    """It shows what the latest of its users has to say, and goes when they all have gone."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._contents: dict[object, RenderableType] = {}
        self._live: Live | None = None

    def show(self, user: object, content: "RenderableType") -> None:
        from rich.console import Console
        from rich.live import Live

        with self._lock:
            self._contents[user] = content
            if self._live is None:
                self._live = Live(
                    console=Console(stderr=True), refresh_per_second=5, transient=True, redirect_stdout=False
                )
                self._live.start()
            self._live.update(next(reversed(self._contents.values())))

    def clear(self, user: object) -> None:
        with self._lock:
            self._contents.pop(user, None)
            if self._live is not None and self._contents:
                self._live.update(next(reversed(self._contents.values())))
            elif self._live is not None:
                self._live.stop()
                self._live = None


STATUS_LINE = _StatusLine()
