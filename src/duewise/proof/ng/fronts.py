"""Pareto fronts of labels by cost and memory. One label dominates another if it costs no more and remembers no more.

A front is a short list by rising cost, so a test or an insertion costs at most its length.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import inline, unsigned
from duewise.jit.records import Records, empty_records
from duewise.model.arrays import Ints


class Entry:
    cost: float
    memory: int  # one bit for each order remembered
    label: int


class Fronts(NamedTuple):
    """Front f is `entries[f * longest:][:size[f]]`."""

    entries: Records[Entry]
    size: Ints
    longest: int

    @classmethod
    def empty(cls, count: int, longest: int) -> "Fronts":
        return cls(empty_records(Entry, count * longest), np.zeros(count, np.int64), longest)


@inline
def is_dominated(fronts: Fronts, front: int, cost: float, memory: int, beam: int) -> bool:
    """Whether an entry dominates this label, or as many as `beam` cost no more."""
    first = front * fronts.longest
    if fronts.size[front] >= beam and fronts.entries[unsigned(first + beam - 1)].cost <= cost:
        return True
    for at in range(first, first + fronts.size[front]):
        entry = fronts.entries[unsigned(at)]
        if entry.cost > cost:
            return False
        if not entry.memory & ~memory:
            return True
    return False


@inline
def is_full(fronts: Fronts, front: int) -> bool:
    """One place is kept for a label that remembers nothing: each such label replaces the one before."""
    return bool(fronts.size[front] >= fronts.longest - 1)


@inline
def insert(fronts: Fronts, front: int, cost: float, memory: int, label: int, beam: int) -> None:
    """Put a label in its place, and drop those that it dominates. A full front takes only one with no memory."""
    entries, first = fronts.entries, front * fronts.longest
    kept, held = first, (cost, memory, label)
    for at in range(first, first + fronts.size[front]):
        entry = entries[unsigned(at)]
        if entry.cost < cost:
            kept += 1
        elif memory & ~entry.memory:
            # Each later entry is held for one turn, since the place that it moves to may not have been read yet.
            place, moved = entries[unsigned(kept)], (entry.cost, entry.memory, entry.label)
            place.cost, place.memory, place.label = held
            kept, held = kept + 1, moved
    entries[kept].cost, entries[kept].memory, entries[kept].label = held
    fronts.size[front] = min(kept + 1 - first, beam)


@inline
def forget(fronts: Fronts, bit: int) -> None:
    for front in range(len(fronts.size)):
        for at in range(front * fronts.longest, front * fronts.longest + fronts.size[front]):
            fronts.entries[at].memory &= ~bit
