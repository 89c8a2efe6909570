"""Random numbers for kernels: each search keeps its own state, so threads do not disturb each other."""

import numpy as np
from numpy.typing import NDArray

from duewise.jit import inline

RandomState = NDArray[np.uint64]


def seeded(rng: np.random.Generator) -> RandomState:
    return rng.integers(0, 2**63, 1, np.uint64)


@inline
def uniform(state: RandomState) -> float:
    """A number strictly between 0 and 1, by SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@inline
def below(state: RandomState, stop: int) -> int:
    return int(uniform(state) * stop)
