"""Orders with several steps for OR-Tools' CP-SAT: intervals that may not overlap, with setups between pairs."""

from itertools import combinations
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

import duewise as dw
from duewise.model.instance import Instance
from duewise.model.problem import instance_of

_CENTS = 100  # some public instances have rates with two decimals


def solve(problem: dw.Problem, seconds: float, workers: int, hint: dw.Plan | None = None) -> tuple[Any, float]:
    """The best starts found, by input position, and the bound. For whole numbers, and a row for each choice."""
    instance, model = instance_of(problem), cp_model.CpModel()
    rows, arcs = instance.by_mode(), instance.precedence
    task = np.arange(len(rows)) if instance.modes is None else instance.modes.task
    cost: Any = rows.cost
    duration, first = rows.duration.astype(int).tolist(), np.unique(task, return_index=True)[1]
    horizon = int(cost.due.max() + sum(duration) + arcs.lag.sum())
    start = [model.new_int_var(int(max(rows.release[mode], 0)), horizon, "") for mode in first]
    end = [model.new_int_var(0, horizon, "") for _ in first]
    taken, terms = [model.new_bool_var("") for _ in duration], []
    for at, mode in enumerate(first):
        own = np.flatnonzero(task == at)
        model.add_exactly_one(taken[each] for each in own)
        model.add(end[at] == start[at] + sum(duration[each] * taken[each] for each in own))
        for rate, sign in ((cost.early[mode], -1), (cost.late[mode], 1)):
            if rate:
                miss = model.new_int_var(0, horizon, "")
                model.add_max_equality(miss, [0, sign * (end[at] - int(cost.due[mode]))])
                terms.append(round(_CENTS * rate) * miss)
    for before, after, lag, wait_cost in zip(*arcs, strict=True):
        wait = model.new_int_var(0, horizon, "")
        model.add(start[after] == end[before] + int(lag) + wait)
        terms.append(round(_CENTS * wait_cost) * wait)
    for part, modes, _ in rows.lanes():
        own = [(start[task[mode]], duration[mode], taken[mode]) for mode in modes]
        model.add_no_overlap(model.new_optional_fixed_size_interval_var(*each, "") for each in own)
        _keep_setups(model, part, own)
    if hint is not None:
        for mode in np.flatnonzero(~np.isnan(hint.start)):
            model.add_hint(start[task[mode]], round(hint.start[mode]))
            model.add_hint(taken[mode], True)
    model.minimize(sum(terms))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, workers
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return hint, 0.0
    starts = [solver.value(start[at]) if solver.value(used) else np.nan for at, used in zip(task, taken, strict=True)]
    return np.array(starts), solver.best_objective_bound / _CENTS


def _keep_setups(model: cp_model.CpModel, machine: Instance, work: list[tuple[Any, int, Any]]) -> None:
    """`work` has each mode's start, duration and whether it is taken. No detour may shorten a setup."""
    if (table := machine.setup_table) is None:
        return
    assert not table.cost.any()
    for a, b in combinations(range(len(work)), 2):
        is_first = model.new_bool_var("")
        for one, other, order in ((a, b, is_first), (b, a, ~is_first)):
            free = sum(work[one][:2]) + int(table.time[table.kind[one], table.kind[other]])
            model.add(work[other][0] >= free).only_enforce_if(order, work[a][2], work[b][2])
