"""Runs one machine's searches and its proof side by side."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from itertools import chain, islice

from duewise.jit.cores import usable_cores
from duewise.jit.waiting import abandoned_on
from duewise.sequencing.stopwatch import now, stands_still
from duewise.sequencing.task import Proposal, Search, Task
from duewise.solve.threads import threads

_PROOF_STEPS_A_ROUND = 30
_OFFER_SHARE = 5  # a search works at least this many times as long as its proposals take to price
_LEAD_SECONDS = 0.5  # how far a thread may work ahead of a clock that stands still
_ENDED = object()


def run_freely(task: Task, searches: list[Search], proof: Iterator[None], go_on: Callable[[], bool]) -> None:
    """A thread for each search, the caller's first. Until it ends, the proof has the last, or half of the only one."""
    if not searches:
        searches = [proof]
    elif len(searches) == 1:
        searches = [_by_turns(searches[0], proof)]
    else:
        searches = [*searches[:-1], chain(proof, searches[-1])]
    failed = threading.Event()

    def work(search: Search) -> None:
        origin = time.thread_time() - now()

        def may_step() -> bool:
            # While another thread waits for a kernel, this one finds those that it needs, but must not run on to
            # others that the time limit would never let it reach.
            while stands_still() and time.thread_time() - now() > origin + _LEAD_SECONDS and not failed.wait(0.02):
                pass
            return go_on() and not failed.is_set()

        try:
            with abandoned_on(failed):
                _follow(task, search, may_step)
        except BaseException:
            failed.set()
            raise

    with threads(len(searches)) as pool:
        others = [pool.submit(work, search) for search in searches[1:]]
        try:
            work(searches[0])
            while wait(others, 0.02).not_done:
                go_on()
        finally:
            failed.set()
    for other in others:
        if not other.cancelled():
            other.result()


def run_in_step(task: Task, searches: list[Search], proof: Iterator[None], go_on: Callable[[], bool]) -> None:
    """In rounds, with every change to the incumbent made between them, so that the same input gives the same result."""
    cores = usable_cores()
    with threads(cores) as pool:
        while searches and go_on():
            steps: list[object] = []
            # With more searches than cores, a whole round could overrun the time limit.
            while len(steps) < len(searches) and (not steps or go_on()):
                own, *rest = searches[len(steps) : len(steps) + cores]
                others = [pool.submit(next, search, _ENDED) for search in rest]
                steps += [next(own, _ENDED), *(other.result() for other in others)]
            searches = [search for search, step in zip(searches, steps, strict=False) if step is not _ENDED]
            for step in steps:
                if isinstance(step, Proposal):
                    task.offer(step.orders)
            _follow(task, islice(proof, _PROOF_STEPS_A_ROUND), go_on)


def _follow(task: Task, search: Search, go_on: Callable[[], bool]) -> None:
    waiting, offered = None, 0.0
    try:
        while go_on() and (step := next(search, _ENDED)) is not _ENDED:
            waiting = step if isinstance(step, Proposal) else waiting
            if waiting and (waiting.final or time.perf_counter() > offered + _OFFER_SHARE * task.pricer.seconds):
                task.offer(waiting.orders)
                waiting, offered = None, time.perf_counter()
    finally:
        if waiting and not task.incumbent.proved:
            task.offer(waiting.orders)


def _by_turns(search: Search, proof: Iterator[None]) -> Search:
    lead = 0.0  # how much longer the search has run than the proof
    while True:
        began, proving = time.perf_counter(), lead > 0
        step = next(proof if proving else search, _ENDED)
        if step is _ENDED:
            yield from search if proving else proof
            return
        lead += (time.perf_counter() - began) * (-1 if proving else 1)
        yield step  # type: ignore[misc]
