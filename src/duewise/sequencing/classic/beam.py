"""Filtered beam search (Ow and Morton 1988; with idle time, Colin 1998)."""

from collections.abc import Callable, Iterator

import numpy as np

from duewise.model.arrays import Ints

_FILTER = 6
_WIDEST = 64


def beam_search(guide: Ints, price: Callable[[Ints], float], levels: int) -> Iterator[None]:
    """Fix up to `levels` positions, in passes of doubling width. Yields after each call of `price`.

    The filter lets through the orders that come next in the guiding sequence. A node is judged by completing it in
    that sequence and timing it at its best, so every node is a whole plan, and `price` sees the best of them.
    """
    width = 2
    while width <= _WIDEST:
        beam = [(price(guide), guide)]
        for level in range(len(guide) - 1):
            if (levels := levels - 1) < 0:
                return
            nodes = list(beam)
            for _, parent in beam:
                for stop in range(level + 2, min(level + _FILTER, len(guide)) + 1):
                    child = parent.copy()
                    child[level:stop] = np.roll(parent[level:stop], 1)
                    nodes.append((price(child), child))
                    yield
            beam = sorted(nodes, key=lambda node: node[0])[:width]
        guide, width = beam[0][1], 2 * width
