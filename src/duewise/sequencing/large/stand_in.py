"""Smooth costs that stand in for those with fees and calendars, while the large scale of a long plan is settled.

On a full machine, one setup more or less shifts every later order. With the true costs, each of those has been fitted
just inside its due day, so any shift looks dear and the batches freeze as they first fell. The stand-in has the same
slopes on average and no jumps, and is priced several times faster.
"""

from dataclasses import replace

import numpy as np

from duewise.model.arrays import Floats
from duewise.model.costs.due_date import DueDateCost
from duewise.sequencing.targets import Targets, typical_length
from duewise.timing.frame import Frame

STAND_IN_SHARE, STAND_IN_SECONDS = 0.5, 0.02  # of a search's time; and at most so long for each order
_DISTANCES = np.linspace(0.25, 40, 16)  # in typical durations: far enough to average over weekends
_MARGIN = 1.2  # too little room for forced waits costs far more than too much


def smooth_frame(frame: Frame, targets: Targets) -> Frame | None:
    """The same orders with convex linear costs; None if theirs are convex already, or curved."""
    if frame.convex or frame.pieces is None:
        return None
    orders, due_from = np.arange(len(frame)), np.minimum(targets.settles, targets.due)
    rates = []
    for edge, side in ((due_from, -1), (targets.due, 1)):
        rise, run = np.zeros((2, len(frame)))
        for distance in typical_length(frame) * _DISTANCES:
            end = np.minimum(np.maximum(edge + side * distance, frame.earliest), frame.latest)
            rise, run = rise + frame.cost_at(end, orders) - targets.least, run + np.abs(end - edge)
        rates.append(np.clip(rise / np.maximum(run, typical_length(frame)), 0.0, 1e90))
    cost = DueDateCost(targets.due, *rates, due_from=due_from).sized(len(frame))
    return replace(frame, cost=cost, calendar=None, breaks=None, duration=frame.duration + _forced_wait(frame))


def _forced_wait(frame: Frame) -> Floats:
    """What `min_run` and `pause` make each order wait on average. Orders with a deadline get none: they must fit."""
    breaks = frame.breaks
    if breaks is None or len(breaks.at) < 2:
        return np.zeros(len(frame))
    period = (breaks.at[-1] - breaks.at[0]) / (len(breaks.at) - 1)
    by_chance = np.where(
        2 * breaks.shortest < breaks.work, np.minimum(breaks.shortest, breaks.work) ** 2, breaks.work**2 / 2
    )
    return _MARGIN * by_chance / period * (frame.latest >= breaks.at[-1])
