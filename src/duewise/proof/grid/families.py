"""Simplifies a frame's setups without raising the cost of any plan."""

from dataclasses import replace

import numpy as np

from duewise.model.arrays import Bools, Floats
from duewise.model.setups import SetupTable
from duewise.timing.frame import Frame

MOST_KINDS = 100  # that a relaxation tells apart
_MOST_READ = 600  # a larger table takes too long to read in one step
_MOST_COMPARISONS = 8_000_000


def possible_pairs(setups: SetupTable) -> Bools:
    """Which kinds can follow which."""
    members = np.bincount(setups.kind, minlength=setups.time.shape[1])
    possible = np.outer(members > 0, members > 0)
    np.fill_diagonal(possible, members > 1)
    return possible


def least_into(table: Floats, possible: Bools) -> Floats:
    """The least setup into each kind, from any order that can come before it."""
    least = table[:-1].min(axis=0, where=possible, initial=np.inf)
    return np.where(least < np.inf, least, 0.0)


def merge_twins(setups: SetupTable) -> tuple[SetupTable, bool]:
    """Merge kinds that behave alike, as in a table by order that is really one by size or colour.

    A merged setup is the least of those that it stands for. Also says whether they were all equal.
    """
    if setups.time.shape[1] > _MOST_READ:
        return setups, True
    setups = setups.take(np.arange(len(setups.kind)))
    size = setups.time.shape[1]
    # One complex number holds both halves of a setup.
    both, group, groups = setups.time + 1j * setups.cost, np.full(size, -1), 0
    others = ~np.eye(size, dtype=bool)
    while (group < 0).any():
        if groups * size**2 > _MOST_COMPARISONS:
            return setups, True
        first = int(np.argmax(group < 0))
        differs = ((both[:-1] != both[first]) | (both[:-1, first] != both[:-1].T)) & others & others[first]
        alike = ~differs.any(axis=1) & (both[-1] == both[-1, first]) & (both[first] == both[:-1, first])
        inner = np.where(np.bincount(setups.kind) > 1, both.diagonal(), both[first])
        alike &= (inner == both[first]) & ((both[first] == inner[first]) | (np.sum(setups.kind == first) == 1))
        alike[first] = True
        group[alike & (group < 0)] = groups
        groups += 1
    rows, columns = np.nonzero(np.vstack([possible_pairs(setups), np.ones(size, bool)]))
    cell = np.append(group, groups)[rows] * groups + group[columns]
    merged, exact = [], True
    for table in (setups.time, setups.cost):
        least = np.full((groups + 1) * groups, np.inf)
        np.minimum.at(least, cell, table[rows, columns])
        exact &= bool((least[cell] == table[rows, columns]).all())
        merged.append(np.where(least < np.inf, least, 0.0).reshape(groups + 1, groups))
    return SetupTable(group[setups.kind], *merged), exact


def without_setups(frame: Frame) -> Frame:
    """Give each order the least setup that it can have, and let waiting be free.

    Leaving orders out of the result never makes the rest cost more.
    """
    # The calendar's step must not grow when the setups no longer count among the data.
    plain = replace(frame, setups=None, idle_cost=0.0, asked_step=None if frame.calendar is None else frame.step)
    setups = frame.setups
    if setups is None or setups.time.shape[1] > _MOST_READ:
        return plain
    possible = possible_pairs(setups)
    time, cost = (least_into(table, possible)[setups.kind] for table in (setups.time, setups.cost))
    # Only the first order can do with less, which an early start and a refund make up for.
    early = float(np.maximum(time - setups.time[-1, setups.kind], 0.0).max())
    refund = float(np.maximum(cost - setups.cost[-1, setups.kind], 0.0).max())
    sunk = frame.sunk + float(cost.sum()) - refund
    return replace(plain, duration=frame.duration + time, start=frame.start - early, sunk=sunk)
