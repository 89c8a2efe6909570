"""Local search on a long sequence: a horizon that rolls along one stretch of it after another.

There are four kinds of window. Wide ones with few kicks carry orders to distant batches, and narrow ones are searched
at length. In long blocks, orders need to travel further still and waits hardly matter; there, very long windows are
searched with the waits frozen. Where the proof's methods apply, they solve windows for the last fraction of a percent.
Whichever kind has lately saved most for its effort gets most turns.

A turn takes time in proportion to its stretch, plus one timing of the whole sequence.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from duewise.sequencing.large.window import Stretch
from duewise.sequencing.local.local_search import Method
from duewise.sequencing.targets import typical_length
from duewise.sequencing.task import Proposal, Search, Task
from duewise.timing.timer import Timer

_GOLDEN = 0.6180339887498949
_OVERLAP = 0.4  # of a window, with the next
_WINDOW_EFFORT = 1e6  # of cutting a window out
_EXPLORING = 0.2  # the share of turns that go to a kind at random
_LONG_BLOCK = 90
_SWEEPS_BEFORE_EXACT = 2
_EFFORT_A_WORK = 0.7  # the proof counts smaller steps


@dataclass
class _Kind:
    widths: tuple[int, int]
    growth: float  # kicks for each order in a window, for each time that this kind has covered the sequence,
    most: float  # and their limit
    frozen: bool = False
    covered: float = 0.0
    saved: float = np.inf  # lately, so that each kind is tried at once
    effort: float = 1.0

    def kicks(self, width: int) -> int:
        return 1 + int(width * min(self.growth * self.covered, self.most))

    def note(self, saved: float, effort: float) -> None:
        self.saved = saved + (0.8 * self.saved if self.saved < np.inf else 0.0)
        self.effort = effort + 0.8 * self.effort


class Sweeps:
    def __init__(self, task: Task, method: Method, rng: np.random.Generator, iterations: int) -> None:
        self._task, self._method, self._rng, self._iterations = task, method, rng, iterations
        self._reach = typical_length(task.frame)
        self._kinds = [_Kind((100, 220), 0.04, 2), _Kind((30, 90), 0.25, 8), _Kind((300, 2000), 0.1, 0.1, frozen=True)]
        self._exact = _Kind((70, 170), 0, 0)

    def search(self, turn: float) -> Search:
        """`turn`, between 0 and 1, keeps the workers' stretches apart."""
        frame, rng, size = self._task.frame, self._rng, len(self._task.frame)
        # Timing the whole sequence must stay a small part of a turn.
        least_span = min(size // (20 if frame.convex else 6), 2000)
        while self._iterations > 0:
            kind = max(self._kinds, key=lambda kind: kind.saved / kind.effort)
            if rng.random() < _EXPLORING:
                kind = self._kinds[rng.choice(3, p=[0.45, 0.45, 0.1])]
            if self._is_exact_turn(kind):
                turn = (turn + _GOLDEN) % 1
                yield from self._solve_exactly(turn, max(least_span, 400))
                continue
            width = min(int(np.exp(rng.uniform(*np.log(kind.widths)))), size)
            span = max(width, least_span * width // self._kinds[0].widths[1] if kind.covered > 4 else least_span)
            span, turn = min(span, size), (turn + _GOLDEN) % 1
            stretch = self._stretch(turn, span)
            if kind.frozen and np.count_nonzero(stretch.waits(stretch.first, stretch.stop)) * _LONG_BLOCK >= span:
                kind.saved = 0.0
                continue
            kind.note(*(yield from self._roll(stretch, kind, width)))
            kind.covered += span / size

    def _is_exact_turn(self, rival: _Kind) -> bool:
        if self._task.exact is None or sum(kind.covered for kind in self._kinds) < _SWEEPS_BEFORE_EXACT:
            return False
        if self._rng.random() < _EXPLORING / 16:  # seldom, since these turns are long
            return True
        return self._exact.saved / self._exact.effort > rival.saved / rival.effort

    def _solve_exactly(self, turn: float, span: int) -> Search:
        """Cut a stretch into windows where the orders compete least, and solve each with its neighbours fixed."""
        exact, size, (fewest, most) = self._task.exact, len(self._task.frame), self._exact.widths
        assert exact is not None
        stretch = self._stretch(turn, min(span, size))

        def cut(since: int, until: int) -> int:
            if since == 0 or until >= stretch.size:
                return 0 if since == 0 else stretch.size
            contention = exact.contention(stretch.ends(since - 1, until - 1))
            return since + int(np.argmin(contention + 0.1 * contention.mean() * self._rng.random(len(contention))))

        first, saved, effort = cut(stretch.first, stretch.first + fewest), 0.0, _WINDOW_EFFORT
        while first < stretch.stop - fewest and self._iterations > 0:
            stop = cut(first + fewest, first + most)
            timer = Timer(frame := stretch.boxed_in(first, stop))
            window, work = yield from exact.solve(frame)
            self._iterations, effort = self._iterations - len(window), effort + work * _EFFORT_A_WORK + _WINDOW_EFFORT
            if (timing := timer.attempt(window)) and (saving := timer.price(np.arange(len(window))) - timing.cost) > 0:
                stretch.rearrange(first, window, timing.end)
                saved += saving
                yield Proposal(stretch.changed())
            first = stop
        if saved:
            yield Proposal(stretch.changed(), final=True)
        self._exact.note(saved, effort)

    def _stretch(self, turn: float, span: int) -> Stretch:
        task, size = self._task, len(self._task.frame)
        first = min(max(int(turn * (size + span // 2)) - 3 * span // 4, 0), size - span)
        return Stretch(task.frame, task.targets, task.best, first, first + span, self._reach)

    def _roll(self, stretch: Stretch, kind: _Kind, width: int) -> Generator[Proposal | None, None, tuple[float, float]]:
        """Search a stretch's windows from first to last. Returns the saving and the effort."""
        count = 1 + round((stretch.stop - stretch.first - width) / (width * (1 - _OVERLAP)))
        saved = effort = 0.0
        for first in np.linspace(stretch.first, stretch.stop - width, count).astype(int).tolist():
            search = stretch.search(first, first + width, self._method, self._rng, kind.frozen)
            left = min(self._iterations, kind.kicks(width))
            self._iterations -= left
            began = seen = search.cost
            while left:
                left -= search.advance(left)
                improved, seen = search.cost < seen, search.cost
                yield Proposal(stretch.changed(first, search.best_found.orders)) if improved else None
            if search.cost < began:
                stretch.put_back(first, search)
                saved += began - search.cost if began < np.inf else 0.0
            effort += search.effort + _WINDOW_EFFORT
            if self._iterations <= 0:
                break
        if len(orders := stretch.changed()):
            yield Proposal(orders, final=True)
        return saved, effort
