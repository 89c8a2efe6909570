"""Compact indices, and the casts that kernels apply to them."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int32]

# Widening first keeps each helper to one compiled form.
signed = cast(Callable[[Any], int], np.int64)
# An unsigned index is not checked for counting from the end, which matters in the hottest loops.
unsigned = cast(Callable[[Any], int], np.uint32)
