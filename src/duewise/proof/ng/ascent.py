"""Bounds a grid with setups by ng-paths: tunes the multipliers on quick, rough passes, and proves on exact ones.

A rough pass keeps a few labels in each front, and only those that beat it by a tolerance. Its path is nearly the
cheapest, which is enough to steer Shor's r-algorithm and to find cycles, at about a tenth of the work. Only exact
passes give bounds. When the rough passes see little left to gain, the tolerance and the buckets are halved, down to
single ticks, where the bound can meet the best plan.
"""

from collections.abc import Callable, Generator, Iterator

import numpy as np

from duewise.model.arrays import Floats
from duewise.proof.bounds import Bounds
from duewise.proof.grid.time_indexed import Grid
from duewise.proof.multipliers.ascent import first_metric, loosen
from duewise.proof.multipliers.from_capacity import from_capacity
from duewise.proof.multipliers.shor import ShorState, advance
from duewise.proof.ng.buckets import BYTES_PER_BUCKET, buckets_of
from duewise.proof.ng.labelling import BYTES_PER_LABEL
from duewise.proof.ng.relaxation import NgRelaxation

_FIRST_WIDTH = 0.6  # of the mean length
_FIRST_TOLERANCE = 0.4  # of the mean cost of an order
_FIRST_BEAM = 6  # labels in a front
_FINEST = 2**-12  # roughness
_ROUND = 20  # rough passes
_EXACT_SHARE = 0.2  # of the work
_LARGEST_SHARE = 0.15  # of the work allowed, for a round; and for an exact pass, or else memory stops growing
_MOST_LABELS, _MOST_BUCKETS = 8_000_000, 8_000_000
_LARGEST_GUESS = 1e6  # times the cost of a plan; where the capacity is too small, its duals grow without limit


class NgAscent:
    """Call `start`, then `climb`."""

    def __init__(self, grid: Grid, bounds: Bounds, memory: int) -> None:
        self._grid, self._bounds = grid, bounds
        self._relaxation = NgRelaxation(grid, bounds, min(memory // 4 // BYTES_PER_LABEL, _MOST_LABELS))
        self._least_width = -(-grid.cost.size // max(min(memory // 8 // BYTES_PER_BUCKET, _MOST_BUCKETS), 1))
        self._roughness = 1.0  # the share that is left of the first width and tolerance
        self.multipliers, self._estimate = np.zeros(len(grid.length)), -np.inf  # the best, by the rough passes
        self._estimated_under, self._exact_work = bounds.cutoff, 0
        self._metric = first_metric(grid.length, None)
        self.out_of_memory = self._exhausted = False

    def start(self, setup_ticks: float, setup_cost: float) -> Iterator[None]:
        """Choose the first multipliers, given the mean setup of a good plan.

        Cycles dodge some of the setups, so the machine's capacity is valued both with none and with half of them.
        """
        grid = self._grid
        self._rough = yield from buckets_of(grid, self._width(1.0))
        self._fine = yield from buckets_of(grid, self._width(0.5))
        for share in (0.0, 0.5):
            longer = grid._replace(length=grid.length + int(share * setup_ticks))
            multipliers, tick = yield from from_capacity(longer, self._bounds.cutoff)
            usable = np.abs(multipliers).sum() < _LARGEST_GUESS * self._bounds.cutoff
            if usable and (yield from self._try(multipliers + share * setup_cost)):
                self._metric = first_metric(grid.length, tick)
        self._restart()

    def climb(self, budget: float, worth_more: Callable[[], bool]) -> Iterator[None]:
        """Raise the bound until the work reaches `budget`, and then for as long as it is `worth_more`."""
        bounds, prove_at, proved_estimate = self._bounds, 0.0, -np.inf
        while not (bounds.reached() or self.out_of_memory or self._exhausted):
            stalled = yield from self._tune(_LARGEST_SHARE * max(budget, bounds.work))
            last = bounds.work > budget and not worth_more()
            if not (stalled or last or bounds.work > prove_at):
                continue
            known = bounds.lower
            yield from self._prove()
            if bounds.work > budget and not worth_more():
                return
            self._exhausted = stalled and bounds.lower == known and self._roughness <= _FINEST
            prove_at = bounds.work + self._exact_work * (1 / _EXACT_SHARE - 1)
            # Refine once roughness loses more than tuning is likely to gain.
            likely_gain = min(bounds.cutoff - self._estimate, 3 * (self._estimate - proved_estimate))
            if stalled or self._estimate - bounds.lower > 1.5 * likely_gain:
                yield from self._refine()
            proved_estimate = self._estimate

    def _width(self, roughness: float) -> int:
        return max(round(_FIRST_WIDTH * roughness * float(self._grid.length.mean())), self._least_width, 1)

    def _restart(self) -> None:
        bounds = self._bounds
        loosen(self._metric, self._grid.length)
        self._shor = ShorState.of(self.multipliers, self._metric, 0.1 * (bounds.cutoff - bounds.lower))

    def _refine(self) -> Iterator[None]:
        self._roughness = max(self._roughness / (8 if self._rough is self._fine else 2), _FINEST)
        self._rough, self._estimate = self._fine, -np.inf
        if (width := self._width(self._roughness / 2)) < self._fine.width:
            self._fine = yield from buckets_of(self._grid, width)
        self._restart()

    def _try(self, multipliers: Floats) -> Generator[None, None, bool]:
        """Make a rough pass, and keep these multipliers if they are the best so far."""
        tolerance = _FIRST_TOLERANCE * self._roughness * self._bounds.cutoff / len(multipliers)
        value = yield from self._relaxation.solve(
            multipliers, self._rough, tolerance, int(_FIRST_BEAM / self._roughness)
        )
        if value <= self._estimate:
            return False
        self.multipliers, self._estimate, self._estimated_under = multipliers.copy(), value, self._bounds.cutoff
        return True

    def _tune(self, most_work: float) -> Generator[None, None, bool]:
        """A round of rough passes. Returns whether they can gain no more."""
        bounds, shor = self._bounds, self._shor
        if bounds.cutoff < 0.9 * self._estimated_under:
            self._estimate = -np.inf  # a better incumbent has cut the tolerance, which had made it too high
        stop = bounds.work + most_work
        for _ in range(_ROUND):
            yield from self._try(shor.point)
            if self._relaxation.overflowed:
                self.out_of_memory = True
                return True
            if self._exact_work < most_work:
                self._relaxation.forbid_cycles()
            if np.count_nonzero(bounds.path.visits) > 0.7 * len(shor.point):
                bounds.hint_path()
            bounds.work += len(shor.point) ** 2 // 2
            yield
            if self._estimate >= bounds.cutoff or not advance(shor, np.ones(len(shor.point)) - bounds.path.visits):
                bounds.offer_path()
                return True
            if bounds.work > stop:
                break
        return False

    def _prove(self) -> Iterator[None]:
        bounds, grid = self._bounds, self._grid
        value = yield from self._relaxation.solve(self.multipliers, self._fine)
        if self._relaxation.overflowed:
            self.out_of_memory = True
            return
        self._exact_work = self._relaxation.work
        self._relaxation.forbid_cycles()
        bounds.offer_path()
        # Labels carry the idle cost of all the time so far, and each sum along a path may round by a share of that.
        rounding = 2.0**-49 * (len(grid.length) + 1) * float(grid.idle[0]) * len(grid.cost)
        bounds.note_relaxed(value - rounding, self.multipliers, np.inf)
        if self._fine.width == 1 and (bounds.path.visits == 1).all():
            bounds.note_plan(value)
