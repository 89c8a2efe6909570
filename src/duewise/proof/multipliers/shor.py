"""Shor's r-algorithm, which climbs a concave function that has corners.

It is a subgradient ascent that learns a metric: it shrinks space along each difference of two successive
subgradients. That costs n^2 a step, far less than a pass of any relaxation, and it needs no target value to aim at.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import inline, kernel
from duewise.model.arrays import Floats

_SHRINK = 1 - 1 / 3.0**2  # space shrinks threefold
_LONGER, _SHORTER = 1.2, 0.95
_STRIDE, _RUN = range(2)  # _RUN counts the strides in the present direction


class Walk(NamedTuple):
    point: Floats
    metric: Floats
    slope: Floats  # the subgradient where the direction was chosen
    direction: Floats
    pace: Floats

    @classmethod
    def of(cls, point: Floats, metric: Floats, gain: float) -> "Walk":
        """A walk whose first stride would rise by `gain` if the slope held."""
        return cls(point.copy(), metric, np.zeros(len(point)), np.zeros(len(point)), np.array([gain, -1.0]))


@inline
def _times_metric(metric: Floats, vector: Floats, product: Floats) -> float:
    """Fill `product`, and return the square of the vector's length in the metric."""
    for column in range(len(vector)):
        product[column] = 0.0
    for row in range(len(vector)):
        factor = vector[row]
        if factor != 0:
            for column in range(len(vector)):
                product[column] += factor * metric[row, column]
    square = 0.0
    for row in range(len(vector)):
        square += vector[row] * product[row]
    return square


@kernel
def advance(walk: Walk, gradient: Floats) -> bool:
    """Move the point, given a subgradient there. False if there is nowhere to go."""
    point, metric, slope, direction, pace = walk
    size, rise = len(point), 0.0
    for axis in range(size):
        rise += direction[axis] * gradient[axis]
    if rise > 0:
        pace[_STRIDE] *= _LONGER if pace[_RUN] > 1 else 1.0
    else:
        opening = pace[_RUN] < 0
        for axis in range(size):
            slope[axis] -= gradient[axis]
        square = _times_metric(metric, slope, direction)
        if square > 0 and not opening:
            for row in range(size):
                factor = _SHRINK * direction[row] / square
                for column in range(size):
                    metric[row, column] -= factor * direction[column]
        for axis in range(size):
            slope[axis] = gradient[axis]
        square = _times_metric(metric, slope, direction)
        if not square > 1e-12:
            return False
        for axis in range(size):
            direction[axis] /= np.sqrt(square)
        pace[_STRIDE] *= _SHORTER if pace[_RUN] == 1 else 1.0
        pace[_STRIDE] /= np.sqrt(square) if opening else 1.0
        pace[_RUN] = 0
    pace[_RUN] += 1
    for axis in range(size):
        point[axis] += pace[_STRIDE] * direction[axis]
    return True
