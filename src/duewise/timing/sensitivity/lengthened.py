"""A fixed sequence, and the limits that each of its orders would have if it took one unit longer."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.timing.frame import Frame
from duewise.timing.machine import Machine


class BestTiming(NamedTuple):
    """Everything is in processing order. The sequence is fixed, so each setup counts as part of its order."""

    frame: Frame
    end: Floats  # a best timing
    earliest_if_longer: Floats
    latest_if_longer: Floats

    @classmethod
    def of(cls, machine: Machine, sequence: Ints, end: Floats) -> "BestTiming":
        instance, frame, position = machine.instance, machine.frame, machine.open[sequence]
        length = frame.duration[sequence] + frame.setups_along(sequence)[0]
        ordered = replace(frame.take(sequence), duration=length, setups=None, sunk=0.0)
        pin, longer = instance.fixed_start[position], instance.duration[position] + 1
        ready = instance.worked(np.fmax(np.maximum(instance.release[position], instance.start), pin))
        latest = np.fmin(
            instance.worked(instance.deadline[position]), np.where(np.isnan(pin), pin, instance.worked(pin)) + longer
        )
        return cls(measured_like(ordered, frame), end[sequence], np.maximum(ready, frame.start) + longer, latest)


def measured_like(part: Frame, whole: Frame) -> Frame:
    """Give part of a frame the rounding and the smallest step of the whole, so that it is timed by the same rules."""
    vars(part).update(slack=whole.slack)
    if whole.calendar is not None:
        vars(part).update(lattice=whole.lattice, step=whole.step)
    return part
