"""Shrinks the range of each x before the exact programme runs, and never cuts off a best timing.

Without it, every shift boundary of every order would leave a piece in the programme's functions. Each round splits
the ranges into cells. A cell's least cost gives a lower bound on any timing through it, the cells' left edges give a
real timing, and cells whose bound is above that timing's cost go. A round is linear in the cells and pieces.
"""

import numpy as np

from duewise.jit import helper, kernel
from duewise.model.arrays import Floats
from duewise.timing.chain import Chain
from duewise.timing.nonconvex.cell_paths import Cells, sum_forwards
from duewise.timing.nonconvex.segments import SLOPE, START, row_at, value_at
from duewise.timing.nonconvex.shapes import Shapes, order_cost


@kernel
def narrow(chain: Chain, shapes: Shapes, width: float, own: Floats) -> int:
    """Tighten `chain.low` and `chain.high` with cells of this width. Returns how many pieces of cost they had held."""
    size = len(chain.sequence)
    cells = Cells(np.zeros(size + 1, np.int64), np.empty(size, np.int64))
    for at in range(size):
        cells.lowest[at] = int(chain.low[at] / width)
        cells.first[at + 1] = cells.first[at] + int(chain.high[at] / width) - cells.lowest[at] + 1
    total = cells.first[size]
    least, real, bound = np.empty(total), np.empty(total), np.empty(total)
    pieces = 0
    for at in range(size):
        pieces += _price_cells(chain, shapes, cells, width, at, own, least, real)
    scale = 0.0
    for cell in range(total):
        bound[cell] = least[cell]
    sum_forwards(cells, real)
    sum_forwards(cells, bound)
    known = np.inf
    for cell in range(cells.first[size - 1], total):
        known = min(known, real[cell])
    for at in range(size):
        smallest = np.inf
        for cell in range(cells.first[at], cells.first[at + 1]):
            smallest = min(smallest, abs(least[cell]))
        scale += smallest
    _cut(chain, cells, width, least, bound, known + 1e-9 * (abs(known) + scale))
    return pieces


@helper
def _price_cells(
    chain: Chain, shapes: Shapes, cells: Cells, width: float, at: int, own: Floats, least: Floats, real: Floats
) -> int:
    base, low, high, tilt = chain.base[at], chain.low[at], chain.high[at], chain.tilt[at]
    count = order_cost(shapes, chain.sequence[at], base + low, base + high, own)
    row = row_at(own, count, base + low - shapes.blur)
    for cell in range(cells.first[at], cells.first[at + 1]):
        edge = (cells.lowest[at] + cell - cells.first[at]) * width
        left, right = base + max(edge, low), base + min(edge + width, high)
        lowest, real[cell] = np.inf, np.inf
        while True:
            ends = own[row + 1, START] if row + 1 < count else np.inf
            if own[row, START] <= left < ends:
                real[cell] = value_at(own, row, left) + tilt * (left - base)
            time = min(ends, right + shapes.blur) if own[row, SLOPE] + tilt < 0 else max(own[row, START], left)
            lowest = min(lowest, value_at(own, row, time) + tilt * (time - base))
            if ends > right + shapes.blur:
                break
            row += 1
        least[cell] = lowest
        while row and own[row, START] > right - shapes.blur:
            row -= 1
    return count


@helper
def _cut(chain: Chain, cells: Cells, width: float, least: Floats, bound: Floats, limit: float) -> None:
    """Walk backwards, turning `least` into the cost of the rest, and keep the span of cells that are within `limit`."""
    size = len(chain.sequence)
    for at in range(size - 1, -1, -1):
        first, stop = cells.first[at], cells.first[at + 1]
        source = cells.first[min(at + 2, size)] - 1
        rest = 0.0 if at == size - 1 else np.inf
        lowest = highest = -1
        for cell in range(stop - 1, first - 1, -1):
            number = cells.lowest[at] + cell - first
            while source >= stop and cells.lowest[at + 1] + source - stop >= number:
                rest = min(rest, least[source])
                source -= 1
            least[cell] += rest
            if bound[cell] + rest <= limit:
                lowest, highest = number, max(highest, number)
        if highest >= 0:
            chain.low[at] = max(chain.low[at], lowest * width)
            chain.high[at] = min(chain.high[at], (highest + 1) * width)
        if at + 1 < size:
            chain.high[at] = min(chain.high[at], chain.high[at + 1])
    for at in range(1, size):
        chain.low[at] = max(chain.low[at], chain.low[at - 1])
