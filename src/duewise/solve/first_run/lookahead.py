"""Asks for the search's kernels at the start of a first run.

They take as long to compile as all the others together, and the run itself would reach them only after the timing's.
"""

from typing import cast

import numpy as np

from duewise.model.arrays import Ints
from duewise.model.instance import Instance
from duewise.sequencing.incumbent import Incumbent
from duewise.sequencing.methods import searches
from duewise.sequencing.pricer import Pricer
from duewise.sequencing.targets import find_targets
from duewise.sequencing.task import Task
from duewise.solve.stepped_search import Settings
from duewise.timing.frame import Frame
from duewise.timing.machine import Machine
from duewise.timing.timer import Timer, Timing

_SIZES = range(6, 200)  # fewer orders need no search, and of more, a sample will do


class _BackToBack:
    """Stands in for the timer, and needs no kernel."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame

    def attempt(self, sequence: Ints) -> Timing:
        frame, end = self._frame, np.empty(len(sequence))
        end[sequence] = frame.start + np.cumsum(frame.duration[sequence])
        end = np.clip(end, frame.earliest, frame.latest)
        return Timing(end, frame.sunk + float(frame.cost_at(end, np.arange(len(end))).sum()), "none")


def ask_for_search_kernels(instance: Instance, settings: Settings) -> None:
    """Take the first step of a search on one machine, and throw it away."""
    if instance.precedence is not None:
        from duewise.solve.shops.lookahead import ask_for_shop_kernels

        if instance.tasks >= _SIZES.start:
            ask_for_shop_kernels(instance, settings.method)
        return
    frame = Machine.of(instance).frame
    if len(frame) < _SIZES.start:
        return
    frame = frame.take(np.arange(0, len(frame), 1 + len(frame) // _SIZES.stop))
    pricer = Pricer(cast(Timer, _BackToBack(frame)))
    incumbent = Incumbent(pricer)
    incumbent.offer(np.arange(len(frame)))
    steps = find_targets(frame)
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        task = Task(frame, stop.value[0], incumbent, pricer)
    # Without its pieces and breaks, the cost is tabulated by sampling, which needs no kernel to be compiled first.
    vars(frame).update(pieces=None, breaks=None)
    for search in searches(task, settings.method, 0, 1, 1):
        next(search, None)
