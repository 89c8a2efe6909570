"""Cuts long passes into steps. Work is counted in visits to a cell or an arc, never read off a clock."""

from collections.abc import Iterator

WORK_PER_STEP = 2_000_000


def spans(count: int, work_each: int) -> Iterator[tuple[int, int]]:
    """Ranges that cover `count` items, each about one step's work."""
    stride = max(WORK_PER_STEP // max(work_each, 1), 1)
    return ((begin, min(begin + stride, count)) for begin in range(0, count, stride))
