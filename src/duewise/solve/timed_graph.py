"""Machines joined by steps, with their timer: from sequences to an answer or an error in the user's terms."""

from collections.abc import Callable

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.instance import Instance
from duewise.solve.plant import Answer
from duewise.timing.convex.curves import CostOverflowError
from duewise.timing.graph.conflict import why_impossible
from duewise.timing.graph.graph import Graph
from duewise.timing.graph.steps import OpenSteps
from duewise.timing.graph.timer import best_timing

_UNPROVED = "With steps, these costs and calendars allow too many timings to prove that this one is the cheapest."


class TimedGraph:
    """For an instance with precedence and no modes. Safe to use from several threads."""

    def __init__(self, instance: Instance) -> None:
        self.steps = OpenSteps(instance)

    def answer(
        self, sequence: Ints, known_end: Floats | None = None, out_of_time: Callable[[], bool] = lambda: False
    ) -> Answer:
        """The best timing of all tasks in this order, of which only the order on each machine counts.

        Where that cannot be proved, the timing is no dearer than `known_end`, the wall-clock ends by task of a feasible
        one, and the work on it stops once `out_of_time()`. Ends that are not feasible are mended, and serve as a start.
        """
        graph = Graph(self.steps, sequence)
        if not graph.feasible:
            raise why_impossible(graph)
        return self._answer(graph, known_end, out_of_time)

    def attempt(
        self, sequence: Ints, known_end: Floats | None = None, out_of_time: Callable[[], bool] = lambda: False
    ) -> Answer | None:
        """The same; None if there is no timing, or if its cost overflows."""
        graph = Graph(self.steps, sequence)
        try:
            return self._answer(graph, known_end, out_of_time) if graph.feasible else None
        except CostOverflowError:
            return None

    def _answer(self, graph: Graph, known_end: Floats | None, out_of_time: Callable[[], bool]) -> Answer:
        steps = self.steps
        timing = best_timing(graph, None if known_end is None else steps.from_wall(known_end), out_of_time)
        sequences, end = [], np.empty(len(steps.instance))
        for lane, own in zip(steps.lanes, graph.by_lane, strict=True):
            own, end[lane.tasks] = lane.machine.from_frame(own, timing.end[lane.steps])
            sequences.append(lane.tasks[own])
        sequence, cost = np.concatenate(sequences), timing.cost
        if timing.exact:
            return Answer(sequence, end, cost, "optimal", cost, timing.method, timing.step)
        return Answer(sequence, end, cost, "feasible", None, timing.method, timing.step, (_UNPROVED,))
