"""Solves a window of a long plan as a problem of its own, by the proof's methods.

With releases, local search leaves a few tenths of a percent that only changing many orders at once would save. The
multipliers and their beam search find that in a fraction of a second for a hundred orders. No bound comes of it.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from duewise.model.arrays import Ints
from duewise.proof.effort import Effort
from duewise.proof.grid_proof import GridProof
from duewise.sequencing.incumbent import Incumbent
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.valleys import find_valleys
from duewise.timing.timer import Timer

_WORK_A_PAIR = 12_000  # of the window's orders
_MEMORY = 1 << 27
_NEAR_ENOUGH = 1e-4


def suits_windows(frame: Frame) -> bool:
    return frame.pieces is not None and frame.setups is None and frame.calendar is None


def solve_window(frame: Frame) -> Generator[None, None, tuple[Ints, float]]:
    """The best sequence found with a fixed amount of work, and that work. The frame's own order is a feasible one."""
    frame = replace(frame, sunk=0.0)
    incumbent, budget = Incumbent(Timer(frame).price, _NEAR_ENOUGH), _WORK_A_PAIR * len(frame) ** 2
    valleys = yield from find_valleys(frame)
    if incumbent.offer(np.arange(len(frame))) == np.inf or valleys is None:
        return np.arange(len(frame)), 0.0
    proof = GridProof(frame, valleys, incumbent, Effort(_MEMORY, budget, budget))
    for _ in proof.run():
        yield
        if incumbent.settled or proof.work > budget:
            break
    assert incumbent.best[1] is not None
    return incumbent.best[1], proof.work
