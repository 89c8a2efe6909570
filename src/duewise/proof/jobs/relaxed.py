"""A shop with every way to do each task, less idle cost, and with `min_run` and `pause` set apart as `shortest`."""

from dataclasses import replace

import numpy as np

from duewise.model.arrays import Floats
from duewise.model.breaks import Breaks
from duewise.model.common_step import common_step
from duewise.model.instance import Instance
from duewise.model.plant.tasks import Precedence
from duewise.timing.graph.steps import OpenSteps


class RelaxedShop:
    """Tasks and modes are those that are not history, numbered from 0. The "steps" of `modes` are those modes."""

    def __init__(self, instance: Instance) -> None:
        assert instance.precedence is not None
        self.instance, arcs = instance, instance.precedence
        first = np.arange(len(instance) + 1) if instance.modes is None else instance.modes.first
        rows = instance.by_mode()
        is_past = (rows.fixed_start < rows.start)[first[:-1]]
        # History holds up every mode of what follows it. The other arcs are there for their lags alone.
        copies = np.where(is_past[arcs.before], np.diff(first)[arcs.after], 1)
        arc = np.repeat(np.arange(len(copies)), copies)
        follower = first[arcs.after[arc]] + np.arange(len(arc)) - (np.cumsum(copies) - copies)[arc]
        between_modes = Precedence(first[arcs.before[arc]], follower, arcs.lag[arc], arcs.wait_cost[arc])
        self.modes = OpenSteps(replace(rows, precedence=between_modes, idle_cost=0.0, min_run=None, pause=None))
        self.frame = self.modes.frame

        self.tasks = np.flatnonzero(~is_past)
        self.first = np.append(0, np.cumsum(np.diff(first)[self.tasks]))
        self.task = np.repeat(np.arange(len(self.tasks)), np.diff(self.first))
        self.arcs = arcs.take(np.flatnonzero(~is_past[arcs.before]), self.tasks)
        self._min_run = None if rows.min_run is None else np.minimum(rows.min_run, rows.duration)
        rules = Breaks.unplaced(rows.duration, rows.min_run, rows.pause)
        self.shortest = np.zeros(len(self.task)) if rules is None else rules.shortest[self.modes.tasks]

    @property
    def lattice(self) -> float | None:
        """A step of which all the ends of some best plan are multiples, if there is one."""
        frame, lattice = self.frame, self.modes.lattice
        if lattice is None or (frame.pieces is None and not frame.cost.concave_between_landmarks()):
            return None
        return lattice if self._min_run is None else common_step(np.append(self._min_run, lattice), frame.slack)

    def least_setup_cost(self) -> float:
        """Each machine must change into every family of which some task can go nowhere else; once, from its start."""
        total, has_no_choice = 0.0, np.diff(self.first)[self.task] == 1
        for lane in self.modes.lanes:
            if (setups := lane.machine.frame.setups) is None or not has_no_choice[lane.steps].any():
                continue
            kinds = np.unique(setups.kind[has_no_choice[lane.steps]])
            sources = np.unique(setups.kind)[:, None]
            others = np.where(sources == kinds, np.inf, setups.cost[sources, kinds])
            from_start = setups.cost[-1, kinds]
            entry = others.min(axis=0) if len(others) > 1 else from_start
            total += float(entry.sum() - max((entry - from_start).max(), 0.0))
        return total

    def wall_end(self, end: Floats) -> Floats:
        """From ends by mode."""
        return self.modes.on_wall(end, np.arange(len(end)))[1]

    def least(self, by_mode: Floats) -> Floats:
        return np.minimum.reduceat(by_mode, self.first[:-1])

    def most(self, by_mode: Floats) -> Floats:
        return np.maximum.reduceat(by_mode, self.first[:-1])
