"""Threads that wait for kernels as their caller does, and so do not hold up Ctrl-C."""

import contextlib
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from duewise.jit.waiting import WAITING


@contextlib.contextmanager
def threads(count: int) -> Iterator[ThreadPoolExecutor]:
    """A pool, of which nothing is left running after the block."""
    over = threading.Event()
    pool = ThreadPoolExecutor(count, initializer=WAITING.set, initargs=(WAITING.get().until(over),))
    try:
        yield pool
    finally:
        over.set()
        pool.shutdown(cancel_futures=True)
