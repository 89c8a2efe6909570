"""Local search on a whole sequence, in runs that start from the best plan, from the proof's hints, or afresh."""

import numpy as np

from duewise.model.arrays import Ints
from duewise.sequencing.pricing.engine import engine_for
from duewise.sequencing.pricing.landscape import landscape, whole
from duewise.sequencing.record import near_ties
from duewise.sequencing.tabu import Tabu
from duewise.sequencing.task import Proposal, Search, Task
from duewise.sequencing.walker import Method, Walker

_MOST_TIES = 40
P = [8, 0.3, 2, 0.15, 1.3, 0.3]


def search_whole(task: Task, method: Method, rng: np.random.Generator, iterations: int) -> Search:
    while iterations > 0:
        iterations = yield from _Runs(task, method, rng).search(iterations)


class _Runs:
    def __init__(self, task: Task, method: Method, rng: np.random.Generator) -> None:
        frame, self._excess = task.frame, task.excess
        land, self._error = landscape(frame, task.targets, whole(frame, task.targets), self._excess, rough=False)
        self._task, self._rng, self._endless = task, rng, method is Tabu
        self._walker = Walker(method, engine_for(land, frame.convex), land, task.best.sequence, rng)
        self._least = np.inf  # of all runs, by the landscape's prices
        self._explored = task.best.sequence
        self._judged: set[bytes] = set()

    def search(self, iterations: int):  # type: ignore[no-untyped-def]
        """Returns the iterations left if the landscape no longer suits the best plan's cost."""
        task, walker, size = self._task, self._walker, len(self._task.frame)
        patience, hint, spent = P[0] * size, None, [0.0, 0.0]
        fresh = False
        while iterations > 0:
            idle, seen, began = 0, np.inf, walker.effort
            while iterations > 0:
                lead = walker.cost <= self._least + walker.land.tolerance
                limit = P[1] * size if fresh else patience
                if (
                    fresh
                    and walker.cost < task.board.cost + 1e-9 * abs(task.board.cost)
                    and walker.cost <= self._least
                    and idle >= 0
                ):
                    limit = P[2] * size
                if not self._endless and (
                    idle >= limit
                    or (
                        not fresh
                        and task.board.hint is not hint
                        and spent[0] + walker.effort - began > spent[1] * P[5]
                        and idle > size * P[1]
                    )
                ):
                    break
                done = walker.advance(min(iterations, size if self._endless else int(limit - idle) + 1))
                iterations, idle = iterations - done, idle + done
                proposal = None
                if walker.cost < seen:
                    seen, idle = walker.cost, 0
                    if seen < self._least:
                        self._least, proposal = seen, Proposal(walker.record.sequence.copy())
                yield proposal
                if 0 < task.excess < 1e-3 * self._excess:
                    return iterations
            spent[fresh] += walker.effort - began
            if self._error:
                yield from self._judge_ties()
            fresh = task.board.hint is not hint
            if fresh:
                start = hint = task.board.hint
            elif task.best.sequence is not self._explored and walker.cost > task.board.cost + walker.land.tolerance:
                start = self._explored = task.best.sequence
            else:
                start, patience = self._shaken(), patience * P[4]
            walker.restart(start)
        return 0

    def _shaken(self) -> Ints:
        frame, end = self._task.frame, self._task.best.timing.end
        noise = self._rng.normal(0, P[3] * np.ptp(end), len(end))
        return np.argsort(np.minimum(np.maximum(end + noise, frame.earliest), frame.latest), kind="stable")

    def _judge_ties(self) -> Search:
        """Where prices are approximate, let the true costs decide among the sequences that are almost the best."""
        walker, margin = self._walker, 2 * self._error * self._task.excess
        if walker.cost > self._least + margin:
            return
        centre: Ints | None = walker.record.sequence.copy()
        while centre is not None and centre.tobytes() not in self._judged:
            self._judged.add(centre.tobytes())
            walker.restart(centre)
            ties = np.empty((_MOST_TIES, len(centre)), np.int64)
            count = near_ties(walker.engine, walker.land, walker.tour, margin / len(centre) ** 0.5, 12, ties)
            for sequence in (centre, *ties[:count]):
                yield Proposal(sequence, final=True)
            centre = self._task.best.sequence
