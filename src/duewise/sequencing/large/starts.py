"""Gets the large scale of a sequence right, so that local search has only to polish it."""

from collections.abc import Generator

import numpy as np

from duewise.sequencing.large import fluid
from duewise.sequencing.large.batches import has_families, try_batches
from duewise.sequencing.methods import MOST_WHOLE
from duewise.sequencing.task import Task


def try_large_scale(task: Task) -> Generator[None, None, fluid.Flow | None]:
    """Offer the incumbent sequences by batch and by flow. Returns the flow, if there is one."""
    frame, targets, incumbent = task.frame, task.targets, task.incumbent
    in_batches, flow = len(frame) > MOST_WHOLE and has_families(frame), None
    if in_batches:
        yield from try_batches(frame, targets, targets.due, incumbent.offer)
    if not fluid.suits(frame):
        return None
    setup = float(np.mean(frame.setups_along(task.best.sequence)[0]))
    for finer_flow in fluid.solve_fluid(frame, targets, setup):
        if finer_flow is not None:
            flow, incumbent.hint = finer_flow, finer_flow.sequence
            incumbent.offer(flow.sequence)
        yield
    if in_batches and flow is not None:
        yield from try_batches(frame, targets, flow.middle, incumbent.offer)
    return flow
