"""Proves a timing best for costs that are not convex, or with calendars, where that is within reach.

No step can cost less than its own least cost between its earliest and latest ends, and waits cost at least 0. A timing
that meets this bound is best. Otherwise the difference is the most by which any one step of a better timing can exceed
its least cost, which narrows its range, and through the arcs the others'. If the costs are straight or concave between
their bends, a best timing lies on the data's lattice, and one minimum cut over what is left of that finds it.
"""

import numpy as np

from duewise.model.arrays import Floats
from duewise.model.costs.due_date import DueDateCost
from duewise.model.costs.pieces import offsets
from duewise.timing.graph.clocks import allowed_ends
from duewise.timing.graph.graph import Graph
from duewise.timing.graph.nonconvex.cuts import cheapest_among

MOST_CANDIDATES = 40_000


class LeastCosts:
    """Each step's least cost over a range of its ends. That lies at an end of the range, or at a bend."""

    def __init__(self, graph: Graph) -> None:
        frame, size = graph.frame, len(graph.steps)
        self.graph = graph
        if frame.pieces is None:
            self._bends, self._first = np.column_stack(frame.cost.window(size)).ravel(), 2 * np.arange(size + 1)
        else:
            self._bends, self._first = frame.pieces.time, frame.pieces.first
        self._owner = np.repeat(graph.every, np.diff(self._first))
        self._values, known = np.full(len(self._bends), np.inf), np.isfinite(self._bends)
        self._values[known] = frame.cost(self._bends[known], self._owner[known])
        # Beyond every bend and release nothing is gained by waiting, so no step need end after this.
        horizon = max(frame.landmarks.max(initial=-np.inf), graph.earliest.max()) + graph.arcs.length.sum()
        self.latest = np.where(graph.latest < np.inf, graph.latest, horizon)
        if graph.steps.has_calendar:  # a machine without one may have to wait for the others' last periods
            last = max(lane.calendar.closes[-1] for lane in graph.steps.lanes if lane.calendar is not None)
            self.latest = np.where(graph.latest < np.inf, graph.latest, max(horizon, last + graph.arcs.length.sum()))

    @classmethod
    def of(cls, graph: Graph) -> "LeastCosts | None":
        """None if the costs may have minima elsewhere."""
        frame = graph.frame
        if frame.pieces is None:
            known = isinstance(frame.cost, DueDateCost) or frame.cost.concave_between_landmarks()
        else:
            known = not ((frame.pieces.slope[frame.pieces.first[1:] - 1] < 0) & (graph.latest == np.inf)).any()
        return cls(graph) if known else None

    def between(self, low: Floats, high: Floats) -> Floats:
        graph, steps = self.graph, self.graph.steps
        since, until = (steps.cost_time(end, steps.on_wall(end, graph.every)[1]) for end in (low, high))
        inside = (since[self._owner] <= self._bends) & (self._bends <= until[self._owner])
        at_bends = np.minimum.reduceat(np.where(inside, self._values, np.inf), self._first[:-1])
        at_ends = np.minimum(graph.frame.cost_at(since, graph.every), graph.frame.cost_at(until, graph.every))
        return np.minimum(at_bends, at_ends)

    def excess(self, end: Floats) -> Floats:
        """What each step may cost in a timing that is no dearer than `end`."""
        least, own = self.between(self.graph.earliest, self.latest), self.graph.own_costs(end)
        return least + ((own - least).sum() + self.graph.waiting_cost(end))

    def is_met_by(self, end: Floats) -> bool:
        own = self.graph.own_costs(end)
        gap = (own - self.between(self.graph.earliest, self.latest)).sum() + self.graph.waiting_cost(end)
        return bool(gap <= 1e-12 * np.abs(own).sum())


def best_on_lattice(least: LeastCosts, known: Floats) -> Floats | None:
    """The best timing, after the tie rule; or None if it would take more than MOST_CANDIDATES to prove it."""
    graph, steps, frame = least.graph, least.graph.steps, least.graph.frame
    unit = steps.lattice
    if unit is None or len(steps) > MOST_CANDIDATES // 4:
        return None
    if frame.pieces is None and not frame.cost.concave_between_landmarks():
        return None
    # The lattice leaves out ends within its first step after an opening, so only a timing on it bounds its best.
    known = graph.mended(frame.start + unit * np.rint((known - frame.start) / unit))
    low, high = _narrowed(least, known, unit)
    first, last = (np.rint((end - frame.start) / unit).astype(np.int64) for end in (low, high))
    counts = last - first + 1
    if counts.sum(dtype=np.float64) > MOST_CANDIDATES:
        return None
    owner = np.repeat(graph.every, counts)
    end = frame.start + unit * ((first - offsets(counts)[:-1])[owner] + np.arange(len(owner)))
    if steps.clocks is not None and steps.shortest is not None:
        nearest = end.copy()
        allowed_ends(steps.clocks, steps.shortest, owner, nearest, True)
        kept = nearest <= end + frame.slack
        owner, end = owner[kept], end[kept]
    return cheapest_among(graph, owner, end, known, ties=True)


def _narrowed(least: LeastCosts, known: Floats, unit: float) -> tuple[Floats, Floats]:
    """Ranges that hold every timing that is no dearer than the known one."""
    graph = least.graph
    allowance = least.excess(known)
    allowance += 1e-9 * np.abs(allowance).max()
    limits = []
    for way, limit in ((-1.0, graph.earliest), (1.0, np.maximum(least.latest, known))):
        # The furthest number of lattice steps from `known` at or beyond which the cost still fits, by bisection.
        near, far = np.zeros(len(known)), np.floor(way * (limit - known) / unit + 1e-6)
        while (far - near > 1e-15 * far).any():
            middle = np.ceil((near + far) / 2)
            end = known + way * unit * middle
            fits = least.between(np.minimum(end, limit), np.maximum(end, limit)) <= allowance
            near, far = np.where(fits, middle, near), np.where(fits, far, np.maximum(middle - 1, near))
        limits.append(graph.pushed(known + way * unit * far, later=way < 0))
    return limits[0], limits[1]
