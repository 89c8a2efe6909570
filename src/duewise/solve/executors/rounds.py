"""The caller's side of searches on an executor: short rounds, so that it always holds the best plan so far."""

import contextlib
import math
import uuid
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import Any

from duewise.model.instance import Instance
from duewise.sequencing.stopwatch import Stopwatch
from duewise.solve.executors.failures import DISCONNECTED, failure_note, is_disconnected, silence_note
from duewise.solve.executors.hosting import ROUND_SECONDS, Reply, Round, Start, run_round, this_process
from duewise.solve.parts import PartSearch, answer_in
from duewise.solve.plant import Answer
from duewise.solve.stepped_search import Outcome, Settings

_SILENT_SECONDS = 10.0  # after which an executor is given up
_LATE_SECONDS = 1.0  # past the time limit, for the last rounds to come back
_START_SECONDS = 3.0  # off the clock, for workers to import the package
_HEAD_START = 0.2  # seconds in which the local search may settle a part without any help
_MOST_MISSES = 60  # they outlast a round that the right worker may be busy with
_SEED_STRIDE = 7919


class Link:
    """An executor during one run. `lost` says what happened, once it is of no more use."""

    def __init__(self, executor: Executor, workers: int, watch: Stopwatch, stops_clock: bool) -> None:
        """`stops_clock` is for a run in which nothing is searched until the workers have started and compiled."""
        self._executor, self.workers, self.watch, self._stops_clock = executor, workers, watch, stops_clock
        self._is_dask = type(executor).__module__.startswith("distributed.")
        self.lost: str | None = None
        self._heard: float | None = None  # when it last answered, or was first asked
        self.is_starting = True
        self._start_allowance = _START_SECONDS
        self._discounted = 0.0  # the time up to which compiling has been taken off the clock

    def submit(self, task: Round, dask_worker: str | None) -> Future[Reply | None]:
        if self._heard is None:
            self._heard = self._discounted = self.watch.elapsed
        options: dict[str, Any] = {"pure": False} if self._is_dask else {}
        if self._is_dask and dask_worker is not None:
            options |= {"workers": [dask_worker], "allow_other_workers": True}
        try:
            return self._executor.submit(run_round, task, **options)
        except Exception as error:
            failed: Future[Reply | None] = Future()
            failed.set_exception(error)
            return failed

    def receive(self, future: Future[Reply | None]) -> Reply | None:
        try:
            reply = future.result()
        except Exception as error:  # a search's own errors come inside its reply
            self.lost = self.lost or failure_note(error)
            return None
        if reply is not None and reply.process != this_process():
            self._discount(reply.compiling)
        self._heard, self.is_starting = self.watch.elapsed, False
        return reply

    def check(self, patience: float | None = None) -> None:
        """Give up on an executor that owes an answer, and has been silent for too long or past the time limit."""
        if is_disconnected(self._executor):
            self.lost = DISCONNECTED
        if self.is_starting:
            self._start_allowance -= self._discount(self._start_allowance)
        silence = 0.0 if self._heard is None else self.watch.elapsed - self._heard
        if silence > (patience or _SILENT_SECONDS) or (self.watch.left < -_LATE_SECONDS and silence > _LATE_SECONDS):
            self.lost = self.lost or silence_note(silence)

    def _discount(self, seconds: float) -> float:
        """Workers compile side by side, so no stretch of time is taken off twice."""
        seconds = min(seconds, self.watch.elapsed - self._discounted)
        if not self._stops_clock or seconds <= 0:
            return 0.0
        self.watch.discount(seconds)
        self._discounted = self.watch.elapsed
        return seconds


class RemoteSearch:
    """One search on the executor, which lasts so many seconds of the run's clock."""

    def __init__(self, link: Link, start: Start, seconds: float) -> None:
        self._link, self._start, self._deadline = link, start, link.watch.elapsed + seconds
        self.ended = False
        self._begin()

    def _begin(self) -> None:
        self._name, self._misses = uuid.uuid4().hex, 0
        self._dask_worker: str | None = None
        self._known = math.inf if self._start.earlier is None else self._start.earlier.cost
        self._send(self._start, None)

    def _send(self, start: Start | None, better: Answer | None) -> None:
        left = max(self._deadline - self._link.watch.elapsed, 0.0)
        self.future = self._link.submit(Round(self._name, start, better, left), self._dask_worker)

    def advance(self, best: Answer | None) -> Outcome | None:
        """Once `future` is done: what is new, if anything. The next round takes `best` along."""
        link, repeatable = self._link, self._start.settings.iterations is not None
        reply = link.receive(self.future)
        if link.lost:
            return None if reply is None else reply.outcome
        if reply is None:
            # Only Dask can be told which worker to use. Elsewhere, a round tries until it meets its search.
            self._misses += 1
            if self._misses < _MOST_MISSES:
                self._send(None, None)
            else:
                self._start = self._start if repeatable or best is None else self._start._replace(earlier=best)
                self._begin()
            return None
        if reply.error is not None:
            raise reply.error
        self.ended, self._misses, self._dask_worker = reply.ended, 0, reply.dask_worker
        if (answer := answer_in(reply.outcome)) is not None:
            self._known = min(self._known, answer.cost)
        if not self.ended:
            better = best if best is not None and best.cost < self._known and not repeatable else None
            self._known = self._known if better is None else better.cost
            self._send(None, better)
        return reply.outcome


def supporting(settings: Settings, number: int) -> Settings:
    """For a further search of a part: it makes other random choices, and leaves the proof to the first."""
    return replace(settings, seed=settings.seed + _SEED_STRIDE * (number + 1), workers=1, proves=False)


def gains_from_support(settings: Settings) -> bool:
    return settings.iterations is None and settings.method in ("auto", "tabu")


class Support:
    """Searches on the executor that share their best with a local search of the same part."""

    def __init__(self, link: Link, part: Instance, settings: Settings, local: PartSearch) -> None:
        self._link, self._part, self._settings, self._local = link, part, settings, local
        self._searches: list[RemoteSearch] | None = None

    def exchange(self) -> None:
        """Call this often. It never waits."""
        link, local = self._link, self._local
        if link.lost or link.watch.elapsed < _HEAD_START:
            return
        if self._searches is None:
            starts = (Start(self._part, supporting(self._settings, at), self._best()) for at in range(link.workers))
            self._searches = [RemoteSearch(link, start, link.watch.left - _HEAD_START) for start in starts]
        for search in self._searches:
            if search.future.done() and (answer := answer_in(search.advance(self._best()))) is not None:
                local.adopt(answer)
        self._searches = [search for search in self._searches if not search.ended]
        if self._searches:
            link.check()

    def close(self) -> None:
        if self._searches:
            self._link.check(_START_SECONDS if self._link.is_starting else _LATE_SECONDS + ROUND_SECONDS)

    def _best(self) -> Answer | None:
        answer = answer_in(self._local.outcome()) if self._local.standing()[0] < math.inf else None
        # Other threads may change the bound as it is read, and only the plan is needed.
        return answer and answer._replace(lower_bound=None)


def dask_threads(executor: Executor) -> int | None:
    """How many tasks Dask's own executor runs at once."""
    with contextlib.suppress(AttributeError, OSError):
        return sum(executor._client.nthreads().values())  # type: ignore[attr-defined]
    return None
