"""Tasks, the ways to do them, and the order between them.

A task is one piece of work: an order, or one step of it. A mode is one way to do a task: an input row on one machine.
Tasks are numbered in the order of their first rows, so where no row is another's alternative, tasks are rows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints, frozen
from duewise.model.names import Groups, as_number


class Modes(NamedTuple):
    """Arrays by mode, sorted by task. A task has at most one mode on each machine, and a pinned task has one in all.

    A task's first mode is the input's own: the machine of a written plan, or else the first one listed.
    """

    task: Ints
    row: Ints  # input position
    machine: Ints  # index into `names`
    duration: Floats  # at that machine's speed
    first: Ints  # task t has the modes first[t] to first[t + 1] - 1
    names: Sequence[str]
    planned: Bools | None = None  # by task, whether its first mode is that of a written plan
    unpinned: "Modes | None" = None  # with the choices that pins rule out, if there are any, for a plan to keep

    @classmethod
    def of(cls, task: Ints, row: Ints, machine: Ints, duration: Floats, names: Sequence[str]) -> "Modes":
        first = np.append(0, np.cumsum(np.bincount(task)))
        return cls(frozen(task), frozen(row), frozen(machine), frozen(duration), frozen(first), names)

    def take(self, index: Ints) -> "Modes":
        """These modes, which must leave each task one."""
        return Modes.of(self.task[index], self.row[index], self.machine[index], self.duration[index], self.names)

    @property
    def tasks(self) -> int:
        return len(self.first) - 1

    @property
    def given(self) -> Ints:
        """The input's own mode of each task."""
        return self.first[:-1]

    @property
    def has_choice(self) -> bool:
        return len(self.task) > self.tasks


class Precedence(NamedTuple):
    """Arrays by arc, with no circle and no arc twice. An arc says `start[after] >= end[before] + lag`.

    `start` is that of the work, so a setup may come earlier. Each unit of time beyond that costs `wait_cost`.
    Both count on the wall clock, whatever the cost clock is: work cools and waits while the shop is closed.
    """

    before: Ints  # tasks
    after: Ints
    lag: Floats
    wait_cost: Floats

    def take(self, index: Ints, tasks: Ints) -> "Precedence":
        """These arcs, for an instance that has only these rising tasks."""
        before, after = np.searchsorted(tasks, self.before[index]), np.searchsorted(tasks, self.after[index])
        return Precedence(before, after, self.lag[index], self.wait_cost[index])

    def waits(self, start: Floats, end: Floats) -> Floats:
        """The time beyond each arc's lag, from times by task. It is negative where the arc is broken."""
        return start[self.after] - end[self.before] - self.lag


class Steps(NamedTuple):
    """Each row's order and operation, for a problem that has operations."""

    order: Groups  # the ids as they were given
    operation: Groups  # "" where a row has none
    place: Ints  # of the step in its order, from 0

    @property
    def are_numbered(self) -> bool:
        """Whether the operations alone give every order's steps their order, however the rows are sorted."""
        number = np.array([as_number(name) for name in self.operation.names])[self.operation.codes]
        rows = np.lexsort((self.place, self.order.codes))
        follows = (np.diff(self.order.codes[rows]) == 0) & (np.diff(self.place[rows]) > 0)
        return bool((number[rows][1:] > number[rows][:-1])[follows].all())

    def take(self, index: Ints) -> "Steps":
        return Steps(self.order.take(index), self.operation.take(index), self.place[index])


def numbered_as_met(keys: Ints) -> tuple[Ints, Ints]:
    """Number equal keys alike, in the order in which they first appear. Also gives those first positions."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse], np.sort(first)


def members_of(codes: Ints, count: int) -> list[Ints]:
    """The rising positions that hold each code."""
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes, minlength=count))[:-1])


def ragged(sizes: Ints, kind: Ints) -> tuple[Ints, Ints]:
    """Row j has the list `kind[j]`, of lists with these sizes. Gives each item's row, and its place in them all."""
    counts = sizes[kind]
    row = np.repeat(np.arange(len(kind)), counts)
    shift = (np.cumsum(sizes) - sizes)[kind] - (np.cumsum(counts) - counts)
    return row, np.arange(len(row)) + shift[row]


def depths(count: int, before: Ints, after: Ints) -> Ints:
    """The most arcs on a path to each node of a graph; -1 for a node in or behind a circle. Kahn's algorithm."""
    waiting = np.bincount(after, minlength=count).tolist()
    followers = after[np.argsort(before, kind="stable")].tolist()
    first = np.append(0, np.cumsum(np.bincount(before, minlength=count))).tolist()
    depth = [-1 if arcs else 0 for arcs in waiting]
    free = [node for node in range(count) if not waiting[node]]
    for node in free:
        for follower in followers[first[node] : first[node + 1]]:
            waiting[follower] -= 1
            if not waiting[follower]:
                depth[follower] = depth[node] + 1
                free.append(follower)
    return np.array(depth, np.int64)


def find_circle(count: int, before: Ints, after: Ints) -> list[int]:
    """The nodes of one circle in a graph, each before the next; empty if there is none."""
    if (before < after).all() or not (stuck := depths(count, before, after)[before] < 0).any():
        return []
    # Each node that is stuck waits for another that is, so walking backwards must come round.
    waits_for = dict(zip(after[stuck].tolist(), before[stuck].tolist(), strict=True))
    node, seen = min(waits_for), dict[int, int]()
    while node not in seen:
        seen[node] = len(seen)
        node = waits_for[node]
    circle = list(seen)[seen[node] :][::-1]
    lowest = circle.index(min(circle))
    return circle[lowest:] + circle[:lowest]
