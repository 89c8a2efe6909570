"""Runs independent tasks on local cores or on a caller's executor."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def run_in_batches(
    work: Callable[[Sequence[Task]], list[Result]],
    tasks: Sequence[Task],
    batch: int,
    workers: int,
    executor: Executor | None,
) -> list[Result]:
    """The results of all tasks, in order. Threads suffice locally, because the kernels release the GIL."""
    batches = [tasks[first : first + batch] for first in range(0, len(tasks), batch)]
    # Batches of many tiny tasks spend their time in Python, where threads would only wait for each other.
    if executor is None and (workers == 1 or len(batches) == 1 or batch > 16):
        return work(tasks)
    pool = executor or ThreadPoolExecutor(workers)
    futures = [pool.submit(work, some) for some in batches]
    try:
        return [result for future in futures for result in future.result()]
    finally:
        for future in futures:
            future.cancel()
        if executor is None:
            pool.shutdown()
