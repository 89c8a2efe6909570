"""A good timing for costs of any shape, with any calendars: a descent that shifts the best set of steps at once.

Each step is offered a few ends: its own, shifted both ways by multiples of one distance, both alone and with the room
made that the whole shifted plan needs. A minimum cut picks the best combination, and then the distance shrinks. With
convex costs and no calendar this is the scaling method of Ahuja, Hochbaum and Orlin (Management Science 49(7), 2003);
here it proves nothing. A sweep takes O(log(span / step)) cuts, and never raises the cost.
"""

from collections.abc import Callable

import numpy as np

from duewise.model.arrays import Floats
from duewise.timing.convex.curves import FARTHEST
from duewise.timing.frame import falls_for_ever
from duewise.timing.graph.clocks import allowed_ends
from duewise.timing.graph.graph import Graph
from duewise.timing.graph.nonconvex.cuts import cheapest_among

_FEW_STEPS = 1500  # up to here, each step gets more candidates, and sweeps are repeated for smaller gains


class Descent:
    def __init__(self, graph: Graph, start: Floats, out_of_time: Callable[[], bool]) -> None:
        self.graph, self.end, self.cost, self._out_of_time = graph, start, graph.price(start), out_of_time
        self._is_small = len(start) <= _FEW_STEPS
        self._multiples = int(np.clip(200 // len(start), 4, 16)) if self._is_small else 1
        steps, frame = graph.steps, graph.frame
        is_curved = frame.pieces is None and not frame.cost.concave_between_landmarks()
        self._finest = steps.step
        if is_curved and not (steps.has_calendar and frame.asked_step):
            self._finest /= 2.0 ** max(np.ceil(np.log2(steps.step / (1e-7 * graph.span))), 0)
        marks = frame.landmarks
        # A few far due dates often stand for "never". A function names none, so its dips must be looked for.
        far = float(np.percentile(marks, 99, method="lower")) if len(marks) else frame.start + 8 * graph.span
        self._reach = max(graph.span, min(far, float(graph.latest.max())) - frame.start)

    def lower_the_cost(self) -> None:
        graph = self.graph
        for _ in range(4):
            before = self.cost
            self._sweep(ties=not self._is_small)
            while len(beyond := np.flatnonzero(self.end > graph.earliest + 2 * self._reach)):
                if self._reach > FARTHEST * graph.span and graph.latest[beyond].max() == np.inf:
                    falls_for_ever(graph.frame, beyond[np.argmin(graph.own_costs(self.end)[beyond])])
                self._reach *= 16
                self._sweep(ties=False)
            if self.cost >= before - (1e-6 if self._is_small else 3e-3) * abs(before):
                break

    def settle_ties(self, swept: bool) -> None:
        if self._is_small or not swept:  # in a large graph, the same sweeps serve both purposes
            self._sweep(ties=True)

    def _sweep(self, ties: bool) -> None:
        finest = max(self._finest, 1e-15 * self._reach)
        shrink = max(self._multiples, 2)
        shift = finest * shrink ** max(np.ceil(np.log(self._reach / finest) / np.log(shrink)) - 1, 0)
        while shift >= 0.99 * finest:
            for _ in range(8 if self._is_small else 3):
                if self._out_of_time() or not self._shift(shift, ties):
                    break
            shift /= shrink

    def _shift(self, shift: float, ties: bool) -> bool:
        """Whether the same distance is worth another try."""
        graph, slack = self.graph, self.graph.frame.slack
        offers = [self.end]
        for multiple in range(1, self._multiples + 1):
            offers += self._shifted(multiple * shift) + self._shifted(-multiple * shift)
        # An offer that differs from another only by rounding is dropped, but the present end is kept.
        ends = np.column_stack(offers)
        ends = np.sort(np.where(np.abs(ends - self.end[:, None]) <= slack, self.end[:, None], ends), axis=1)
        distinct = np.diff(ends, axis=1, prepend=-np.inf) > slack
        end = cheapest_among(graph, np.repeat(graph.every, distinct.sum(axis=1)), ends[distinct], self.end, ties)
        cost, rounding = graph.price(end), 1e-13 * abs(self.cost)
        if not (cost < self.cost - rounding or (ties and cost <= self.cost + rounding)):
            return False
        moved, gain = np.abs(end - self.end).max(), self.cost - cost
        self.end, self.cost = end, cost
        return bool(moved > slack and (self._is_small or gain > 1e-4 * abs(cost)))

    def _shifted(self, shift: float) -> list[Floats]:
        graph, steps = self.graph, self.graph.steps
        alone = np.clip(self.end + shift, graph.earliest, graph.latest)
        if steps.clocks is None:
            return [alone]
        if steps.shortest is not None:
            allowed_ends(steps.clocks, steps.shortest, graph.every, alone, shift > 0)
        return [np.clip(end, graph.earliest, graph.latest) for end in (alone, graph.pushed(alone, shift > 0))]
