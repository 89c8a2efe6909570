"""Local search on a long sequence: a horizon that rolls along one stretch of it after another.

There are three kinds of window. Wide ones with few kicks carry orders to distant batches. Narrow ones are searched at
length, for the last fraction of a percent. In long blocks, orders need to travel further still and waits hardly matter;
there, very long windows are searched with the waits frozen. Whichever kind has lately saved most for its effort gets
most turns. A turn takes time in proportion to its stretch, plus one timing of the whole sequence.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from duewise.sequencing.large.window import Stretch
from duewise.sequencing.local.local_search import Method
from duewise.sequencing.targets import typical_length
from duewise.sequencing.task import Proposal, Search, Task

_GOLDEN = 0.6180339887498949
_OVERLAP = 0.4  # of a window, with the next
_WINDOW_EFFORT = 1e6  # of cutting a window out
_EXPLORING = 0.2  # the share of turns that go to a kind at random
_LONG_BLOCK = 90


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

    def search(self, turn: float) -> Search:
        """`turn`, between 0 and 1, keeps the workers' stretches apart."""
        frame, rng, size = self._task.frame, self._rng, len(self._task.frame)
        # Timing the whole sequence must stay a small part of a turn.
        least_span = min(size // (20 if frame.convex else 6), 2000)
        while self._iterations > 0:
            kind = max(self._kinds, key=lambda kind: kind.saved / kind.effort)
            if rng.random() < _EXPLORING:
                kind = self._kinds[rng.choice(3, p=[0.45, 0.45, 0.1])]
            width = min(int(np.exp(rng.uniform(*np.log(kind.widths)))), size)
            span = max(width, least_span * width // self._kinds[0].widths[1] if kind.covered > 4 else least_span)
            span, turn = min(span, size), (turn + _GOLDEN) % 1
            first = min(max(int(turn * (size + span // 2)) - 3 * span // 4, 0), size - span)
            stretch = Stretch(frame, self._task.targets, self._task.best, first, first + span, self._reach)
            if kind.frozen and np.count_nonzero(stretch.waits(stretch.first, stretch.stop)) * _LONG_BLOCK >= span:
                kind.saved = 0.0
                continue
            kind.note(*(yield from self._roll(stretch, kind, width)))
            kind.covered += span / size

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
            if not self._iterations:
                break
        if len(orders := stretch.changed()):
            yield Proposal(orders, final=True)
        return saved, effort
