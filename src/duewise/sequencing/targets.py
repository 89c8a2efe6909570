"""When each order would like to end, and how much it minds: the summary that rules and stand-ins start from."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.timing.chain import Chain
from duewise.timing.convex.curves import HUGE
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.sampled import sampled_horizon
from duewise.timing.nonconvex.valleys import can_bound, find_valleys, least_costs, on_working_clock

_SAMPLES = 128
_BATCH = 1 << 16


class Targets(NamedTuple):
    """Per order, on the working clock."""

    due: Floats  # its best end; the last one, if it has a window
    settles: Floats  # its cost does not fall after this
    least: Floats  # its cost at `due`
    early: Floats  # the cost per unit of time of missing `due` by a typical duration, on each side
    late: Floats

    def take(self, index: Ints) -> "Targets":
        return Targets._make(column[index] for column in self)


def typical_length(frame: Frame) -> float:
    """How long an order usually holds the machine."""
    setup = 0.0 if frame.setups is None else float(frame.setups.time.mean())
    return float(frame.duration.mean()) + setup or frame.lattice or 1.0


def find_targets(frame: Frame) -> Generator[None, None, tuple[Targets, float | None]]:
    """The targets, and the bound that they give: every order at its own best. Yields between short steps."""
    valleys = (yield from find_valleys(frame)) if can_bound(frame) else None
    bound = None
    if valleys is not None and np.isfinite(settles := on_working_clock(frame, valleys.settles)).all():
        yield
        bound = frame.sunk + float(least_costs(frame, valleys).sum())
        if frame.setups is not None:
            bound += float(frame.setups.cost.min(axis=0)[frame.setups.kind].sum())
        due = np.minimum(np.maximum(on_working_clock(frame, valleys.rises), settles), settles.max() + frame.most_work)
    else:
        due, settles = yield from _sampled(frame)
    reach, costs = typical_length(frame), np.empty((3, len(frame)))
    for first in range(0, len(frame), _BATCH):
        yield
        index = np.arange(first, min(first + _BATCH, len(frame)))
        for row, shift in enumerate((0.0, -reach, reach)):
            end = np.minimum(np.maximum(due[index] + shift, frame.earliest[index]), frame.latest[index])
            costs[row, index] = np.minimum(frame.cost_at(end, index), HUGE)
    early, late = np.maximum(costs[1:] - costs[0], 0.0) / reach
    return Targets(due, settles, costs[0], early, late), bound


def _sampled(frame: Frame) -> Generator[None, None, tuple[Floats, Floats]]:
    """For costs of unknown shape: the best of some evenly spaced ends."""
    due, settles = np.empty((2, len(frame)))
    for first in range(0, len(frame), 64):
        index = np.arange(first, min(first + 64, len(frame)))
        earliest, room = frame.earliest[index], np.maximum(frame.latest[index] - frame.earliest[index], 0.0)
        alone = Chain(index, earliest, np.zeros(len(index)), room, np.zeros(len(index)))
        reach = np.minimum(sampled_horizon(frame, alone, frame.most_work), room)
        ends = earliest[:, None] + reach[:, None] * np.linspace(0, 1, _SAMPLES)
        cost = frame.cost_at(ends.ravel(), np.repeat(index, _SAMPLES)).reshape(ends.shape)
        due[index], settles[index] = ends[np.arange(len(index)), cost.argmin(axis=1)], earliest + reach
        yield
    return due, settles
