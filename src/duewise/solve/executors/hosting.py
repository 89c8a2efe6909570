"""The worker's side of a search in rounds.

A search and its proof hold far too much to send back and forth, and starting them again each round would lose it. So
the search stays in a thread of the worker's process, and a round is a task that exchanges plans with it for a moment.
When rounds stop coming, for whatever reason, it pauses, and later ends.
"""

import math
import os
import platform
import sys
import threading
import time
from typing import NamedTuple

from duewise.model.errors import InfeasibleError
from duewise.model.instance import Instance
from duewise.sequencing.stopwatch import Stopwatch, now
from duewise.solve.parts import PartSearch, finish, search_for
from duewise.solve.plant import Answer
from duewise.solve.stepped_search import Outcome, Settings

ROUND_SECONDS = 0.5
_PAUSE_AFTER, _END_AFTER = 0.25, 30.0  # seconds without a round
_MISS_SECONDS = 0.01  # for which a worker that lacks the search stays busy, so that the next try reaches another


class Start(NamedTuple):
    part: Instance
    settings: Settings
    earlier: Answer | None


class Round(NamedTuple):
    name: str  # of the search
    start: Start | None  # in its first round
    better: Answer | None  # a plan that another search has found
    left: float  # seconds until it must end


class Reply(NamedTuple):
    outcome: Outcome | None  # None if nothing is new
    ended: bool
    error: Exception | None
    compiling: float  # seconds of this round
    process: tuple[str, int]
    dask_worker: str | None


class _Hosted:
    def __init__(self, name: str, start: Start, left: float) -> None:
        self._name, self._start, self._left = name, start, left
        self._better: Answer | None = None
        self._news: Outcome | None = None
        self._last: Outcome | None = None
        self._error: Exception | None = None
        self._standing, self._next_look = (math.inf, -math.inf), 0.0
        self._last_round = math.inf  # when it ended; infinite during one
        self._lock, self._ended, self.collected = threading.Lock(), threading.Event(), threading.Event()
        self._watch: Stopwatch | None = None
        threading.Thread(target=self._run, daemon=True).start()

    def exchange(self, better: Answer | None, left: float) -> Reply:
        began, stood = time.perf_counter(), time.perf_counter() - now()
        self._better, self._last_round = better or self._better, math.inf
        if self._watch is not None:
            self._watch.end_in(left)
        ended = self._ended.wait(ROUND_SECONDS)
        with self._lock:
            news, self._news = self._last if ended else self._news, None
        self._last_round = time.perf_counter()
        compiling = min(self._last_round - now() - stood, self._last_round - began)
        return Reply(news, ended, self._error, compiling, this_process(), _dask_worker())

    def _run(self) -> None:
        search: PartSearch
        watch = self._watch = Stopwatch(self._left, threading.Event(), lambda: self._between_steps(search, watch))
        try:
            search = search_for(*self._start)
            self._last = finish(search, watch)
        except InfeasibleError as error:
            self._last = Outcome(error, True)
        except Exception as error:
            self._error = error
        if not watch.halt.is_set():  # if it was cut short, a late round must start it again
            self._ended.set()
            self.collected.wait(_END_AFTER)
        _HOSTED.pop(self._name, None)

    def _between_steps(self, search: PartSearch, watch: Stopwatch) -> None:
        while (silence := time.perf_counter() - self._last_round) > _PAUSE_AFTER and not watch.halt.wait(0.02):
            if silence > _END_AFTER:
                watch.halt.set()
        if (better := self._better) is not None:
            self._better = None
            search.adopt(better)
        began, standing = now(), search.standing()
        if began >= self._next_look and standing != self._standing and standing[0] < math.inf:
            self._standing, news = standing, search.outcome()
            with self._lock:
                self._news = news
            self._next_look = began + 20 * (now() - began)


_HOSTED: dict[str, _Hosted] = {}


def run_round(task: Round) -> Reply | None:
    """None if this process does not hold the search."""
    hosted = _HOSTED.get(task.name)
    if hosted is None and task.start is not None:
        hosted = _HOSTED[task.name] = _Hosted(task.name, task.start, task.left)
    if hosted is None:
        time.sleep(_MISS_SECONDS)
        return None
    reply = hosted.exchange(task.better, task.left)
    if reply.ended:
        hosted.collected.set()
    return reply


def this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _dask_worker() -> str | None:
    try:
        return sys.modules["distributed"].get_worker().address
    except (KeyError, ValueError):
        return None
