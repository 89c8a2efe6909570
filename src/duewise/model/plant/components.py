"""Splits a plant into parts that can be planned apart: sets of machines joined by a choice or a precedence."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Ints
from duewise.model.instance import Instance
from duewise.model.names import Groups
from duewise.model.plant.tasks import Modes, members_of


class Component(NamedTuple):
    """Its `instance` has its own numbers for rows, tasks, modes and machines.

    That has `modes` only if there is a choice in it, and `precedence` only if there is an arc. With neither, it is one
    machine's `part`.
    """

    names: list[str]  # of its machines; empty for a problem with no `machine`
    instance: Instance
    tasks: Ints  # the whole problem's number of each of its tasks
    modes: Ints | None  # and of each of its modes, or of each task's only mode; None if the whole problem has none


def components(instance: Instance) -> list[Component]:
    """In the order of their first machines. Machines that no work can use are in none."""
    modes, arcs = instance.modes, instance.precedence
    if instance.machine is None or not len(instance):
        return [Component([], instance, np.arange(len(instance)), None)]
    if modes is None and arcs is None:
        return [Component([str(name)], instance.part(name, rows), rows, None) for name, rows in instance.machines]
    modes = instance.every_mode()
    home = modes.machine[modes.given]
    links = [(home[modes.task], modes.machine)] + ([] if arcs is None else [(home[arcs.before], home[arcs.after])])
    lowest = _lowest_joined(len(modes.names), links)
    if instance.modes is None and not lowest.any():  # steps join all machines, as they usually do
        return [Component(list(modes.names), instance, np.arange(len(instance)), None)]
    roots, of_task = np.unique(lowest[home], return_inverse=True)
    arcs_of = members_of(of_task[:0] if arcs is None else of_task[arcs.before], len(roots))
    return [
        _component(instance, modes, own_modes, own_arcs)
        for own_modes, own_arcs in zip(members_of(of_task[modes.task], len(roots)), arcs_of, strict=True)
    ]


def _lowest_joined(count: int, links: list[tuple[Ints, Ints]]) -> Ints:
    """For each machine, the lowest one that links join it to. Union-find."""
    parent = list(range(count))

    def root(machine: int) -> int:
        while parent[machine] != machine:
            parent[machine] = parent[parent[machine]]
            machine = parent[machine]
        return machine

    pairs = np.concatenate([one * count + other for one, other in links])
    apart = count
    for pair in (np.flatnonzero(np.bincount(pairs)) if count**2 < len(pairs) else np.unique(pairs)).tolist():
        low, high = sorted(map(root, divmod(pair, count)))
        parent[high], apart = low, apart - (low != high)
        if apart == 1:
            break
    return np.array([root(machine) for machine in range(count)])


def _component(whole: Instance, modes: Modes, own: Ints, own_arcs: Ints) -> Component:
    tasks, first, task = np.unique(modes.task[own], return_index=True, return_inverse=True)
    used, machine = np.unique(modes.machine[own], return_inverse=True)
    names = [modes.names[code] for code in used.tolist()]
    if len(own) == len(tasks):
        part = whole.take(modes.row[own], duration=modes.duration[own], machine=Groups(machine, names))
    else:
        rows, first_mode, row = np.unique(modes.row[own], return_index=True, return_inverse=True)
        own_modes = Modes(task, row, machine, modes.duration[own], np.append(first, len(own)), names)
        part = whole.take(rows, machine=Groups(machine[first_mode], names), modes=own_modes)
    if whole.precedence is not None and len(own_arcs):
        part = replace(part, precedence=whole.precedence.take(own_arcs, tasks))
    elif part.modes is None:
        part = part.part(names[0], np.arange(len(part)))
    return Component(names, part, tasks, None if whole.modes is None else own)
