"""Gives an instance of separate rows its machines, modes, steps and precedence."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints, spread
from duewise.model.costs.due_date import DueDateCost
from duewise.model.errors import InputError, RowsError
from duewise.model.instance import Instance
from duewise.model.names import Groups, Ids
from duewise.model.plant.choices import Allowed
from duewise.model.plant.due_rule import on_last_steps
from duewise.model.plant.steps import Routes
from duewise.model.plant.stops import with_whole_stops


def linked(
    instance: Instance,
    ids: Ids | Groups,
    allowed: Allowed | None,
    operation: Iterable[object] | None,
    after: Iterable[object] | None,
    waits: Mapping[str, Floats],
) -> Instance:
    """`ids` are groups if any repeats. `waits` holds "lag" and "wait_cost", where they were given."""
    size, task, order = len(instance), None, None
    if size and (isinstance(ids, Groups) or operation is not None or after is not None):
        order = ids if isinstance(ids, Groups) else Groups(np.arange(size), ids)
        routes = operation if isinstance(operation, Routes) else Routes.of(order, operation)
        lag, wait_cost = (spread(name, waits.get(name, np.array(np.nan)), size) for name in ("lag", "wait_cost"))
        instance = replace(
            instance,
            ids=routes.labels(),
            cost=on_last_steps(instance.cost, routes),
            family=order if instance.family is None and instance.setups is not None else instance.family,
            steps=routes.steps if any(routes.steps.operation.names) else None,
            precedence=routes.precedence(after, lag, wait_cost),
        )
        task = routes.task if len(routes.first_row) < size else None
    if allowed is not None:
        machine, modes = allowed.resolve(task, instance.duration, ~np.isnan(instance.fixed_start), instance.ids)
        instance = with_whole_stops(replace(instance, machine=machine, modes=modes))
    elif task is not None:
        repeated = instance.ids[int(np.argmax(np.bincount(task)[task]))]
        raise InputError(
            f"The id {repeated!r} is used more than once. Give each order its own id, and each step its own operation."
        )
    if isinstance(instance.cost, DueDateCost) and instance.cost.undated is not None:
        _require_dues(instance, instance.cost.undated, task, order)
    return instance


def _require_dues(instance: Instance, undated: Bools, task: Ints | None, order: Groups | None) -> None:
    codes = np.arange(len(instance)) if order is None else order.codes
    anchored = ~undated | ~np.isnan(instance.fixed_start)
    if instance.precedence is not None:
        task = np.arange(len(instance)) if task is None else task
        owner = np.empty(len(task), np.int64)
        owner[task] = codes
        before, after = instance.precedence[:2]
        anchored |= np.isin(task, before[owner[before] != owner[after]])
    if (adrift := (np.bincount(codes, anchored) == 0)[codes]).any():
        raise RowsError("due", np.flatnonzero(adrift), "there is no due, and no other order waits for this. Give one.")
