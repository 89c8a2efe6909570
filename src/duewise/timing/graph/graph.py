"""Open steps with each machine's sequence: a graph in which every rule says that one end is some way after another."""

from functools import cached_property

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.instance import rounding_slack
from duewise.model.plant.tasks import members_of
from duewise.timing.graph.paths import Arcs, Links, make_room, sort_steps
from duewise.timing.graph.steps import OpenSteps


class Graph:
    """A timing of it is an array of ends by step, each on its own machine's working clock."""

    def __init__(self, steps: OpenSteps, sequence: Ints) -> None:
        """`sequence` has all tasks. Only their order on each machine counts."""
        self.steps, self.frame, size = steps, steps.frame, len(steps)
        sequence = steps.step_of[sequence[~steps.is_past[sequence]]]
        machine = steps.machine[sequence]
        narrow = np.uint16 if machine.max(initial=0) < 2**16 else np.int64  # for which NumPy has a radix sort
        self.sequence = sequence = sequence[np.argsort(machine.astype(narrow), kind="stable")]
        self.every = np.arange(size)
        machine, is_first = steps.machine[sequence], np.ones(size, bool)
        is_first[1:] = machine[1:] != machine[:-1]
        self._firsts, leaders, followers = sequence[is_first], sequence[:-1][~is_first[1:]], sequence[~is_first]

        # By step: the time from its machine's last end to its own, when there is no wait.
        self._length, self._fixed_cost = self.frame.duration.copy(), steps.sunk
        for lane, own in zip(steps.lanes, self.by_lane, strict=True):
            if lane.machine.frame.setups is not None:
                setup_time, setup_cost = lane.machine.frame.setups.along(own)
                self._length[lane.steps[own]] += setup_time
                self._fixed_cost += float(setup_cost.sum())
        frames = [lane.machine.frame for lane in steps.lanes]
        self._free_from = np.array([frame.start for frame in frames])[steps.lane[self._firsts]]
        self._running = np.array([frame.running for frame in frames])[steps.lane[self._firsts]]
        self.unstarted = self._firsts[~self._running]  # no idle time counts before these

        before, after, lag, _ = steps.arcs
        tail, head = np.append(before, leaders), np.append(after, followers)
        length = np.append(lag + steps.work[after], self._length[followers])
        self.arcs = Arcs(tail, head, length, lag.copy())
        self._arriving, self._leaving = Links.empty(size, len(tail)), Links.empty(size, len(tail))
        self.order = np.empty(size, np.int64)
        waiting = np.bincount(head, minlength=size)
        self.has_circle = sort_steps(self.arcs, self._arriving, self._leaving, waiting, self.order) < size

    @cached_property
    def by_lane(self) -> list[Ints]:
        """Each lane's sequence, in its frame's numbers."""
        lanes, sequence = self.steps.lanes, self.sequence
        if len(lanes) == 1:
            return [sequence]
        places = members_of(self.steps.lane[sequence], len(lanes))
        return [np.searchsorted(lane.steps, sequence[own]) for lane, own in zip(lanes, places, strict=True)]

    def pushed(self, end: Floats, later: bool, held_by: Ints | None = None) -> Floats:
        """The nearest timing, later or sooner than `end`, that keeps the arcs and the rules on breaks."""
        end, size = np.array(end), len(end)
        links, held_by = self._arriving if later else self._leaving, np.empty(size, int) if held_by is None else held_by
        make_room(
            self.arcs, links, self.order, self.steps.clocks, self.steps.shortest, later, end, np.zeros(size), held_by
        )
        return end

    @cached_property
    def own_earliest(self) -> Floats:
        """What releases and each machine's first setup allow."""
        earliest, firsts = self.frame.earliest.copy(), self._firsts
        earliest[firsts] = np.maximum(earliest[firsts], self._free_from + self._length[firsts])
        return earliest

    @cached_property
    def _soonest(self) -> Floats:
        return self.pushed(self.own_earliest, later=True)

    @cached_property
    def overrun(self) -> Floats:
        """By how much each step must miss its limit; 0 where only rounding says so."""
        over = self._soonest - self.frame.latest
        return np.where(over > rounding_slack(self.frame.start, self._soonest - self.frame.start), over, 0.0)

    @property
    def feasible(self) -> bool:
        return not self.has_circle and not self.overrun.any()

    @cached_property
    def earliest(self) -> Floats:
        """The earliest feasible timing."""
        return np.minimum(self._soonest, self.frame.latest)

    @cached_property
    def latest(self) -> Floats:
        if self.frame.latest.min(initial=np.inf) == np.inf:
            return self.frame.latest
        return np.maximum(self.pushed(self.frame.latest, later=False), self.earliest)

    @cached_property
    def span(self) -> float:
        """The length of the earliest timing; never 0."""
        return float(self.earliest.max()) - self.frame.start or 1.0

    def mended(self, end: Floats) -> Floats:
        """A feasible timing near `end`: the same, if that is one."""
        end, (tail, head, length, _) = np.clip(end, self.earliest, self.latest), self.arcs
        if not self.steps.has_calendar and (end[tail] + length <= end[head]).all():
            return end
        return np.minimum(self.pushed(end, later=True), self.latest)

    @cached_property
    def idle_rates(self) -> Floats:
        """What each unit by which a step is later adds to the idle cost."""
        rates, cost = np.zeros(len(self.steps)), self.frame.idle_cost
        if cost:
            joins = slice(len(self.arcs.lag), None)
            rates[self.arcs.head[joins]] += cost
            rates[self.arcs.tail[joins]] -= cost
            rates[self._firsts[self._running]] += cost
        return rates

    @cached_property
    def rates(self) -> Floats:
        """The same for idle and waiting costs together, where there is no calendar."""
        arriving, leaving = self.steps.wait_rates
        rates = self.idle_rates + arriving - leaving
        return np.where(np.abs(rates) > 1e-13 * (arriving + leaving), rates, 0.0)

    def own_costs(self, end: Floats) -> Floats:
        """By step, without setups and waits."""
        return self.frame.cost_at(self.steps.cost_time(end, self.steps.on_wall(end, self.every)[1]), self.every)

    def waiting_cost(self, end: Floats) -> float:
        """Of machines and of work."""
        steps, handed, joins = self.steps, self.steps.handed_over, slice(len(self.arcs.lag), None)
        start, wall_end = steps.on_wall(end, self.every)
        rates = [steps.arcs.wait_cost, handed.wait_cost]
        waits = [steps.arcs.waits(start, wall_end), handed.waits(start, steps.past_end)]
        if self.frame.idle_cost:
            idle = end[self.arcs.head[joins]] - end[self.arcs.tail[joins]] - self.arcs.length[joins]
            idle = np.append(idle, (end[self._firsts] - self._free_from - self._length[self._firsts])[self._running])
            rates, waits = [*rates, np.full(len(idle), self.frame.idle_cost)], [*waits, idle]
        return sum(float((rate * wait)[wait > self.frame.slack].sum()) for rate, wait in zip(rates, waits, strict=True))

    def price(self, end: Floats) -> float:
        return float(self.own_costs(end).sum()) + self.waiting_cost(end) + self._fixed_cost
