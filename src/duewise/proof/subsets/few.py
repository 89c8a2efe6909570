"""Proves a frame of a few orders, whatever its features."""

from collections.abc import Generator

import numpy as np

from duewise.model.arrays import Floats
from duewise.model.costs.pieces import Pieces
from duewise.proof.effort import OUT_OF_MEMORY, RELAXED
from duewise.proof.subsets.programme import Outcome, few_enough, solve_subsets
from duewise.proof.subsets.tangents import Tangents
from duewise.sequencing.incumbent import PROOF_TOLERANCE, Incumbent
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.valleys import Valleys, least_costs, on_working_clock, time_span
from duewise.timing.timer import Timer

_MOST_ROUNDS = 30


def is_few(frame: Frame) -> bool:
    return few_enough(frame) and (frame.pieces is not None or frame.convex_cost)


def prove_few(frame: Frame, valleys: Valleys, incumbent: Incumbent, memory: int) -> Generator[None, None, str]:
    """Returns why the gap is still open, if it is.

    A curved cost is replaced by lines under it. Lines that touch it at a sequence's best ends price that sequence
    exactly, so each round either proves the incumbent or rules one more sequence out.
    """
    least, horizon = least_costs(frame, valleys), time_span(frame, valleys)[1]
    if frame.pieces is not None:
        solved = yield from _solve(frame, frame.pieces, least, horizon, incumbent, memory)
        return OUT_OF_MEMORY if solved is None else RELAXED
    tangents, everyone, seen = Tangents(frame, least, horizon), np.arange(len(frame)), set()
    tangents.touch_around(frame.cost_time(on_working_clock(frame, valleys.settles)))
    sequence = incumbent.best[1]
    for _ in range(_MOST_ROUNDS):
        if sequence is not None and incumbent.offer(sequence) < np.inf:
            yield
            tangents.touch(frame.cost_time(Timer(frame).best(sequence).end), everyone)
        yield
        bound = incumbent.bound
        solved = yield from _solve(frame, tangents.pieces(incumbent.cost), least, horizon, incumbent, memory)
        if solved is None:
            return OUT_OF_MEMORY
        sequence = solved.sequence
        if incumbent.settled or sequence is None or (tuple(sequence) in seen and incumbent.bound <= bound):
            break
        seen.add(tuple(sequence))
        tangents.touch(frame.cost_time(solved.end), everyone)
    return RELAXED


def _solve(
    frame: Frame, pieces: Pieces, least: Floats, horizon: float, incumbent: Incumbent, memory: int
) -> Generator[None, None, Outcome | None]:
    known = incumbent.cost
    cutoff = known if known == np.inf else known - PROOF_TOLERANCE / 2 * abs(known)
    outcome = yield from solve_subsets(frame, pieces, least, horizon, cutoff, memory)
    if outcome is None:
        return None
    blurred = 0.0
    if outcome.sequence is not None:
        incumbent.offer(outcome.sequence)
        # The programme lets each time be off by rounding, and gains a little by that.
        everyone, time, blur = np.arange(len(frame)), frame.cost_time(outcome.end), 8 * frame.slack
        steepest = np.maximum(*(np.abs(pieces.slopes(time + side, everyone)) for side in (-blur, blur)))
        blurred = blur * (float(steepest.sum()) + frame.idle_cost)
    cost = incumbent.cost
    proved = cost < np.inf and cost - outcome.bound <= PROOF_TOLERANCE * abs(cost) + blurred
    incumbent.raise_bound(cost if proved else outcome.bound)
    return outcome
