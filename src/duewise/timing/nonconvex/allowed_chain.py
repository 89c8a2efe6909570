"""A chain's bounds under `min_run` and `pause`.

If two timings keep the rules, so do the earlier and the later of their ends, order by order. So there is an earliest
and a latest allowed timing, one pass finds each, and they are the tightest bounds.
"""

import numpy as np

from duewise.model.allowed_ends import nearest_timing
from duewise.model.arrays import Floats, Ints
from duewise.model.breaks import Breaks
from duewise.timing.chain import Chain
from duewise.timing.frame import Frame


def allowed_chain(frame: Frame, sequence: Ints, setup_time: Floats) -> Chain:
    chain = Chain.of(frame, sequence, setup_time)
    if frame.breaks is None or not chain.feasible:
        return chain
    low = pushed_later(frame.breaks, chain, chain.low)
    if (low > chain.high + frame.slack).any():
        return chain._replace(low=low)
    return chain._replace(low=low, high=np.maximum(pulled_earlier(frame.breaks, chain, chain.high), low))


def pushed_later(breaks: Breaks | None, chain: Chain, x: Floats) -> Floats:
    """The earliest allowed timing at or after `x`, which must rise."""
    return _nearest(breaks, chain, x, later=True)


def pulled_earlier(breaks: Breaks | None, chain: Chain, x: Floats) -> Floats:
    """The latest allowed timing at or before `x`, which must rise."""
    return _nearest(breaks, chain, x, later=False)


def settled_waits(frame: Frame, chain: Chain, settled: float) -> Floats:
    """Waits that the earliest best timing does not pass, if no cost falls beyond the wait `settled`."""
    if frame.breaks is not None and chain.tilt[0] < 0:
        return chain.high  # any later week may suit the orders better, and so save idle time
    return pushed_later(frame.breaks, chain, np.full(len(chain.sequence), settled))


def _nearest(breaks: Breaks | None, chain: Chain, x: Floats, later: bool) -> Floats:
    if breaks is None or not len(breaks.at):
        return x
    return nearest_timing(breaks, chain.sequence, chain.base, np.ascontiguousarray(x), later)
