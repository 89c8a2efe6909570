"""The sequencing problem for OR-Tools' CP-SAT: intervals that may not overlap, and a circuit where there are setups."""

from typing import Any

import numpy as np
from ortools.sat.python import cp_model

import duewise as dw
from duewise.model.arrays import Floats
from duewise.model.problem import instance_of

_CENTS = 100  # some public instances have rates with two decimals


def solve(problem: dw.Problem, seconds: float, workers: int) -> tuple[Floats, float]:
    """The best starts found, and the bound. It is given the due-date sequence, well timed, as a hint."""
    cost: Any = problem.cost
    table, size, model = instance_of(problem).setup_table, len(problem), cp_model.CpModel()
    duration, due = problem.duration.astype(int).tolist(), cost.due.astype(int).tolist()
    most_setups = 0 if table is None else table.time.max() * size
    horizon = int(max(*due, problem.release.max()) + sum(duration) + most_setups)
    hint = dw.schedule(problem, np.argsort(due, kind="stable"))
    starts, terms = [], []
    for order in range(size):
        latest = int(min(problem.deadline[order], horizon)) - duration[order]
        start = model.new_int_var(int(max(problem.release[order], 0)), latest, "")
        model.add_hint(start, round(hint.start[order]))
        starts.append(start)
        for rate, sign, hinted in ((cost.early, -1, hint.earliness), (cost.late, 1, hint.tardiness)):
            if rate[order]:
                miss = model.new_int_var(0, horizon, "")
                model.add_max_equality(miss, [0, sign * (start + duration[order] - due[order])])
                model.add_hint(miss, round(hinted[order]))
                terms.append(round(_CENTS * rate[order]) * miss)
    model.add_no_overlap(model.new_fixed_size_interval_var(starts[j], duration[j], "") for j in range(size))
    if table is not None:
        follows = dict(zip([size, *hint.sequence.tolist()], [*hint.sequence.tolist(), size], strict=True))
        arcs = [(a, b, model.new_bool_var("")) for a in range(size + 1) for b in range(size + 1) if a != b]
        for a, b, used in arcs:
            model.add_hint(used, follows[a] == b)
            if b < size:
                setup = int(table.time[table.kind[a] if a < size else -1, table.kind[b]])
                model.add(starts[b] >= (starts[a] + duration[a] if a < size else 0) + setup).only_enforce_if(used)
        model.add_circuit(arcs)
    model.minimize(sum(terms))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, workers
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    values = np.array([solver.value(start) for start in starts], float) if found else hint.start
    return values, max(solver.best_objective_bound / _CENTS, 0.0)
