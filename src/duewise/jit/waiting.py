"""What a thread does while it waits for a kernel: stop the clock, look ahead, or give up."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import NamedTuple

# The kinds of Numba event that last while a thread waits: any thread, and one that holds up a run.
COMPILING, RUN_WAITS = "duewise:compiling", "duewise:run_waits"


class AbandonedError(Exception):
    """The kernel that this thread was waiting for is no longer wanted."""


class Waiting(NamedTuple):
    stops: tuple[threading.Event, ...] = ()
    in_background: bool = False
    on_miss: Callable[[], None] = lambda: None

    def until(self, stop: threading.Event) -> "Waiting":
        return self._replace(stops=(*self.stops, stop))

    def check(self) -> None:
        if any(stop.is_set() for stop in self.stops):
            raise AbandonedError


WAITING: ContextVar[Waiting] = ContextVar("waiting", default=Waiting())  # noqa: B039 - it is immutable


@contextlib.contextmanager
def _waiting_as(waiting: Waiting) -> Iterator[None]:
    token = WAITING.set(waiting)
    try:
        yield
    finally:
        WAITING.reset(token)


@contextlib.contextmanager
def abandoned_on(stop: threading.Event, in_background: bool = False) -> Iterator[None]:
    """Leave the block if it is waiting for a kernel once `stop` is set. Waits in the background stop no clock."""
    outer = WAITING.get()
    try:
        with _waiting_as(outer.until(stop)._replace(in_background=in_background or outer.in_background)):
            yield
    except AbandonedError:
        if not stop.is_set():
            raise


@contextlib.contextmanager
def looking_ahead(rehearse: Callable[[], object]) -> Iterator[None]:
    """If the block meets a kernel that is not compiled, call `rehearse` beside it, to ask early for later ones."""
    once, over = threading.Lock(), threading.Event()

    def look() -> None:
        # It is only a guess at what the run will do. The run itself reports whatever is wrong with the problem.
        with contextlib.suppress(Exception), abandoned_on(over, in_background=True):
            rehearse()

    def start() -> None:
        if once.acquire(blocking=False):
            thread.start()

    # Not a daemon: a process that ends while a thread is loading a kernel may crash.
    thread = threading.Thread(target=look, daemon=False)
    try:
        with _waiting_as(WAITING.get()._replace(on_miss=start)):
            yield
    finally:
        over.set()
        if thread.is_alive():
            thread.join(0.5)
