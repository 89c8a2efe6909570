"""Shor's r-algorithm, which climbs a concave function that has corners.

It is a subgradient ascent that learns a metric: it shrinks space along each difference of two successive
subgradients. That costs n^2 a step, far less than a pass of any relaxation, and it needs no target value to aim at.

Reference: Shor, Minimization Methods for Non-Differentiable Functions, 1985.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import inline, kernel
from duewise.jit.records import Records, records
from duewise.model.arrays import Floats

_SHRINK = 1 - 1 / 3.0**2  # space shrinks threefold
_LONGER, _SHORTER = 1.2, 0.95


class _Step:
    length: float
    taken: int  # in the present direction; -1 before the first


class ShorState(NamedTuple):
    point: Floats
    metric: Floats
    slope: Floats  # the subgradient where the direction was chosen
    direction: Floats
    step: Records[_Step]

    @classmethod
    def of(cls, point: Floats, metric: Floats, gain: float) -> "ShorState":
        """A state whose first stride would rise by `gain` if the slope held."""
        return cls(
            point.copy(), metric, np.zeros(len(point)), np.zeros(len(point)), records(_Step, 1, length=gain, taken=-1)
        )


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


@inline
def _dilate(metric: Floats, direction: Floats, square: float) -> None:
    for row in range(len(direction)):
        factor = _SHRINK * direction[row] / square
        for column in range(len(direction)):
            metric[row, column] -= factor * direction[column]


@kernel
def advance(state: ShorState, gradient: Floats) -> bool:
    """Move the point, given a subgradient there. False if there is nowhere to go."""
    point, metric, slope, direction, steps = state
    step = steps[0]
    size, rise = len(point), 0.0
    for axis in range(size):
        rise += direction[axis] * gradient[axis]
    if rise > 0:
        step.length *= _LONGER if step.taken > 1 else 1.0
    else:
        opening = step.taken < 0
        for axis in range(size):
            slope[axis] -= gradient[axis]
        square = _times_metric(metric, slope, direction)
        if square > 0 and not opening:
            _dilate(metric, direction, square)
        for axis in range(size):
            slope[axis] = gradient[axis]
        square = _times_metric(metric, slope, direction)
        if not square > 1e-12:
            return False
        for axis in range(size):
            direction[axis] /= np.sqrt(square)
        step.length *= _SHORTER if step.taken == 1 else 1.0
        step.length /= np.sqrt(square) if opening else 1.0
        step.taken = 0
    step.taken += 1
    for axis in range(size):
        point[axis] += step.length * direction[axis]
    return True
