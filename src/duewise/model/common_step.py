"""Finds the common step of a set of times."""

import math
from fractions import Fraction

import numpy as np

from duewise.model.arrays import Floats

_MOST_STEPS = 1e11  # beyond this, rounding alone would make any numbers look like multiples


def common_step(times: Floats, slack: float) -> float | None:
    """The largest step of which every time is a whole multiple, to within `slack`. None if there is none.

    Times that are not finite are ignored, and a set of zeros has no step.
    """
    times = np.abs(times[np.isfinite(times)])
    times = times[times > slack]
    if not len(times):
        return None
    smallest, largest = float(times.min()), float(times.max())
    # Whole numbers first, then decimal and clock fractions, then fractions of the smallest time.
    for unit in (1.0, 1 / 3600, 1e-6, 1 / 86400, 1 / 3.6e6, None):
        if unit is None:
            unit = _divisor(times, smallest, slack)
        if unit < 1e3 * slack or largest / unit > _MOST_STEPS:
            continue
        counts = np.rint(times / unit)
        if (np.abs(times - counts * unit) <= slack).all():
            return _tidy(float(np.gcd.reduce(counts.astype(np.int64))) * unit)
    return None


def _divisor(times: Floats, smallest: float, slack: float) -> float:
    """A candidate step: the smallest time, split until the others are multiples of the part."""
    parts = 1
    while parts < 10**7:
        unit = smallest / parts
        counts = np.rint(times / unit)
        off = np.abs(times - counts * unit) > slack * (1 + times / smallest)
        if not off.any():
            return float(times.max() / counts.max())
        ratio = Fraction(float(times[off].min()) / smallest).limit_denominator(10**5)
        finer = math.lcm(parts, ratio.denominator)
        if finer == parts:
            break
        parts = finer
    return 0.0


def _tidy(step: float) -> float:
    fraction = float(Fraction(step).limit_denominator(10**5))
    return fraction if abs(fraction - step) <= 1e-15 * step else step
