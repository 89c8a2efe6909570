"""Runs short independent tasks on local cores or on a caller's executor."""

import contextlib
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from typing import TypeVar

from duewise.solve.executors.failures import DISCONNECTED, failure_note, is_disconnected, silence_note
from duewise.solve.threads import threads

Task = TypeVar("Task")
Result = TypeVar("Result")

_SILENT_SECONDS = 30.0  # enough for a worker to compile
_MOST_THREADED = 16  # tasks to a batch; tinier ones spend their time in Python, where threads only wait for each other


def run_in_batches(
    work: Callable[[Sequence[Task]], list[Result]],
    tasks: Sequence[Task],
    batch: int,
    workers: int,
    executor: Executor | None,
) -> tuple[list[Result], str | None]:
    """The results of all tasks, in order, and what happened to the executor if it was lost."""
    batches = [tasks[first : first + batch] for first in range(0, len(tasks), batch)]
    if executor is not None:
        done, lost = _on_executor(work, batches, executor)
        return [result for at, some in enumerate(batches) for result in done.get(at) or work(some)], lost
    if workers == 1 or len(batches) == 1 or batch > _MOST_THREADED:
        return work(tasks), None
    with threads(workers) as pool:  # they suffice, because the kernels release the GIL
        return [result for results in pool.map(work, batches) for result in results], None


def _on_executor(
    work: Callable[[Sequence[Task]], list[Result]], batches: list[Sequence[Task]], executor: Executor
) -> tuple[dict[int, list[Result]], str | None]:
    """The results that came back, by batch."""
    done: dict[int, list[Result]] = {}
    running = {}
    try:
        for at, some in enumerate(batches):
            running[executor.submit(work, some)] = at
        heard = time.monotonic()
        while running:
            if is_disconnected(executor):
                return done, DISCONNECTED
            if time.monotonic() > heard + _SILENT_SECONDS:
                return done, silence_note(_SILENT_SECONDS)
            for future in wait(running, 0.1, FIRST_COMPLETED).done:
                done[running.pop(future)], heard = future.result(), time.monotonic()
    except Exception as error:  # if the fault is the task's own, it is raised again when the task is run here
        return done, failure_note(error)
    finally:
        with contextlib.suppress(Exception):
            for future in () if is_disconnected(executor) else running:
                future.cancel()
    return done, None
