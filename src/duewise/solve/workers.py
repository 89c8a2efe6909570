"""Runs one machine's searches and its proof side by side."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from itertools import chain, islice

from duewise.jit.cores import usable_cores
from duewise.jit.waiting import abandoned_on
from duewise.sequencing.stopwatch import now, stands_still
from duewise.sequencing.task import Proposal, Receiver, Search
from duewise.solve.threads import threads

_PROOF_STEPS_A_ROUND = 30
_OFFER_SHARE = 5  # a search works at least this many times as long as its proposals take to price
_MOST_LEAD, _KEPT_LEAD = 1.0, 0.3  # seconds
_ENDED = object()


class _Pace:
    """While one thread waits for a kernel, the clock stands still, and the others work ahead to find theirs.

    They go only so far, and then let the clock catch up. Otherwise they would go on to kernels that the time limit
    would never let them reach, and the first run would compile those too.
    """

    def __init__(self) -> None:
        self._origin = time.thread_time() - now()

    def is_ahead(self) -> bool:
        lead = time.thread_time() - now() - self._origin
        if lead > 2 * _MOST_LEAD:  # this thread did the compiling itself
            self._origin += lead
            return False
        return lead > (_MOST_LEAD if stands_still() else _KEPT_LEAD)


def run_freely(task: Receiver, searches: list[Search], proof: Iterator[None], go_on: Callable[[], bool]) -> None:
    """A thread for each search, the caller's first. Until it ends, the proof has the last, or half of the only one."""
    if not searches:
        searches = [proof]
    elif len(searches) == 1:
        searches = [_by_turns(searches[0], proof)]
    else:
        searches = [*searches[:-1], chain(proof, searches[-1])]
    failed = threading.Event()

    def work(search: Search) -> None:
        pace = _Pace()

        def may_step() -> bool:
            while (going := go_on() and not failed.is_set()) and len(searches) > 1 and pace.is_ahead():
                time.sleep(0.02)
            return going

        try:
            with abandoned_on(failed):
                _follow(task, search, may_step)
        except BaseException:
            failed.set()
            raise

    with threads(len(searches)) as pool:
        try:  # Ctrl-C may come while a thread is starting, and must stop that one too
            others = [pool.submit(work, search) for search in searches[1:]]
            work(searches[0])
            while wait(others, 0.02).not_done:
                go_on()
        finally:
            failed.set()
    for other in others:
        if not other.cancelled():
            other.result()


def run_in_step(task: Receiver, searches: list[Search], proof: Iterator[None], go_on: Callable[[], bool]) -> None:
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


def _follow(task: Receiver, search: Search, go_on: Callable[[], bool]) -> None:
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
