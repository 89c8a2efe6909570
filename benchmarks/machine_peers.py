"""Other ways to choose machines: brute force, a time-indexed model for HiGHS, and a model for CP-SAT."""

from itertools import combinations, permutations, product
from typing import Any

import numpy as np

import duewise as dw
from benchmarks.made_up_plants import Unequal, problem_of
from duewise.model.problem import instance_of
from duewise.timing.machine import Machine
from duewise.timing.timer import Timer

_CENTS = 100  # some public instances have rates with two decimals


def brute_force(machines: list[dict[str, Any]]) -> float:
    """Time every sequence of every set of orders on each machine alone, and try every assignment."""
    best: dict[tuple[int, frozenset[str]], float] = {}
    where: dict[str, list[int]] = {}
    for at, own in enumerate(machines):
        ids = own["rows"]["ids"].tolist()
        for name in ids:
            where.setdefault(name, []).append(at)
        for count in range(len(ids) + 1):
            for rows in map(list, combinations(range(len(ids)), count)):
                alone = own | {"rows": {name: column[rows] for name, column in own["rows"].items()}}
                best[at, frozenset(ids[row] for row in rows)] = _best_sequence(problem_of([alone])) if rows else 0.0
    return min(
        sum(best[at, frozenset(np.array(list(where))[np.array(chosen) == at].tolist())] for at in range(len(machines)))
        for chosen in product(*where.values())
    )


def _best_sequence(problem: dw.Problem) -> float:
    try:
        frame = Machine.of(next(instance_of(problem).lanes())[0]).frame
    except dw.InfeasibleError:
        return np.inf
    timer = Timer(frame)
    return min(timer.price(np.array(sequence, np.int64)) for sequence in permutations(range(len(frame))))


def time_indexed(data: Unequal, known: float, seconds: float = 60) -> float | None:
    """The optimum, with a binary for each order, machine and start; None if time runs out. A plan costs `known`.

    The whole model is too large for HiGHS. Its relaxation is solved by adding the columns that price out, and the
    reduced costs then show which binaries a plan cheaper than `known` could use.
    """
    from scipy.optimize import LinearConstraint, linprog, milp
    from scipy.sparse import coo_array

    size, machines = data.duration.shape
    settled = int(max(data.due.max(), data.release.max()))
    horizon = settled + int(data.duration.sum(axis=0).max())
    order, machine, start = (axis.ravel() for axis in np.indices((size, machines, horizon)))
    end = start + data.duration[order, machine]
    kept = (start >= data.release[order]) & (end <= horizon)
    order, machine, start, end = (column[kept] for column in (order, machine, start, end))
    cost = np.maximum(data.early[order] * (data.due[order] - end), data.late[order] * (end - data.due[order]))
    # Each machine is a unit of flow through time, which takes two entries for a start in place of one for each tick.
    node, jobs = np.arange(machines * (horizon + 1)).reshape(machines, -1), np.arange(len(cost))
    tails, heads = np.append(node[machine, start], node[:, :-1]), np.append(node[machine, end], node[:, 1:])
    arcs = np.arange(len(tails))
    entries = np.r_[np.ones(len(arcs)), -np.ones(len(arcs)), np.ones(len(jobs))]
    matrix = coo_array((entries, (np.r_[tails, heads, node.size + order], np.r_[arcs, arcs, jobs]))).tocsc()
    sums, is_wait = np.append(np.zeros(node.size), np.ones(size)), arcs >= len(jobs)
    sums[node[:, 0]], sums[node[:, -1]] = 1, -1
    cost, used = np.append(cost, np.zeros(is_wait.sum())), is_wait.copy()
    used[jobs] = end <= settled + data.duration.min(axis=1).sum() * 1.5 / machines + data.duration.max()
    while True:
        relaxed = linprog(cost[used], A_eq=matrix[:, used], b_eq=sums, method="highs-ipm")
        assert relaxed.status == 0, relaxed.message
        reduced = cost - matrix.T @ relaxed.eqlin.marginals
        if reduced[~used].min(initial=0) > -1e-7:
            break
        used |= reduced < 0
    used = reduced <= known - 1 - relaxed.fun + 1e-4
    if not used.any():
        return known
    rules = [LinearConstraint(matrix[:, used], sums, sums), LinearConstraint(cost[used], ub=known - 0.5)]
    found = milp(cost[used], constraints=rules, integrality=1, options={"mip_rel_gap": 0, "time_limit": seconds})
    return {0: round(found.fun or 0), 2: known}.get(found.status)  # solved; or infeasible


def cp_sat(problem: dw.Problem, seconds: float, workers: int) -> tuple[float, float]:
    """The best cost found, repriced by `check`, and the bound.

    Each mode is an optional interval, and setups are a circuit for each machine. Equal machines with no setups are one
    cumulative resource, which has no symmetry. It is given the plan of the dispatch rules as a hint.
    """
    from ortools.sat.python import cp_model

    hint, instance, model = dw.optimize(problem, method="dispatch"), instance_of(problem), cp_model.CpModel()
    modes, cost = instance.every_mode(), problem.cost
    rows, by_mode = modes.row[modes.given], instance.by_mode()
    due = np.broadcast_to(cost.due, len(problem))[rows].astype(int).tolist()  # type: ignore[attr-defined]
    rates = [np.rint(_CENTS * getattr(cost, side)[rows]).astype(int).tolist() for side in ("early", "late")]
    duration, taken = modes.duration.astype(int).tolist(), ~np.isnan(hint.end[modes.row])
    taken &= np.array([hint.machine[row] == modes.names[at] for row, at in zip(modes.row, modes.machine, strict=True)])
    horizon = int(max(*due, np.nanmax(hint.end)) + modes.duration.sum() / len(modes.names))
    ends, terms, used = [], [], [model.new_bool_var("") for _ in duration]
    for task, row in enumerate(rows.tolist()):
        own = range(modes.first[task], modes.first[task + 1])
        end = model.new_int_var(0, int(min(problem.deadline[row], horizon)), "")
        model.add(end >= int(max(problem.release[row], 0)) + sum(duration[mode] * used[mode] for mode in own))
        model.add_exactly_one(used[mode] for mode in own)
        model.add_hint(end, hinted := round(hint.end[modes.row[next(mode for mode in own if taken[mode])]]))
        ends.append(end)
        for rate, sign in zip((rates[0][task], rates[1][task]), (-1, 1), strict=True):
            if rate:
                miss = model.new_int_var(0, horizon, "")
                model.add_max_equality(miss, [0, sign * (end - due[task])])
                model.add_hint(miss, max(0, sign * (hinted - due[task])))
                terms.append(rate * miss)
    is_pooled = instance.setups is None and len(problem) == len(rows)
    if is_pooled:
        work = [
            model.new_fixed_size_interval_var(ends[j] - duration[k], duration[k], "") for j, k in enumerate(modes.given)
        ]
        model.add_cumulative(work, [1] * len(work), len(modes.names))
        model.add_bool_and(used[mode] for mode in modes.given)
    for part, own, _ in () if is_pooled else by_mode.lanes():
        starts = [ends[modes.task[mode]] - duration[mode] for mode in own]
        pairs = list(zip(starts, own.tolist(), strict=True))
        model.add_no_overlap(model.new_optional_fixed_size_interval_var(s, duration[k], used[k], "") for s, k in pairs)
        for mode in own:
            model.add_hint(used[mode], bool(taken[mode]))
        if part.setup_table is not None:
            _add_setups(
                model,
                part,
                starts,
                [used[mode] for mode in own],
                np.where(taken[own], hint.end[modes.row[own]], np.nan),
            )
    model.minimize(sum(terms))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, workers
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return hint.cost, max(solver.best_objective_bound / _CENTS, 0.0)
    chosen = np.flatnonzero([solver.value(each) for each in used])
    begins = np.array([solver.value(end) for end in ends]) - modes.duration[chosen]
    start, machine, free = np.full(len(problem), np.nan), [None] * len(problem), np.zeros(len(modes.names))
    for task in np.argsort(begins, kind="stable").tolist():
        at = int(free.argmin()) if is_pooled else modes.machine[chosen[task]]
        row, free[at] = modes.row[chosen[task]], begins[task] + modes.duration[chosen[task]]
        start[row], machine[row] = begins[task], modes.names[at]  # type: ignore[call-overload]
    verdict = dw.check(problem, start, machine=machine)
    assert verdict.feasible, verdict.violations
    return verdict.cost, max(solver.best_objective_bound / _CENTS, 0.0)


def _add_setups(model: Any, part: Any, starts: list[Any], used: list[Any], hinted_end: Any) -> None:
    """A circuit through the orders that the machine makes, with only the arcs that their windows allow."""
    size, table = len(starts), part.setup_table
    sequence = np.argsort(hinted_end, kind="stable")[: np.count_nonzero(~np.isnan(hinted_end))].tolist()
    follows = dict(zip([size, *sequence], [*sequence, size], strict=True))
    arcs = [(order, order, ~used[order]) for order in range(size)]
    for a, b in product(range(size + 1), repeat=2):
        setup = int(table.time[table.kind[a] if a < size else -1, table.kind[b]]) if b < size else 0
        if max(a, b) < size and (a == b or part.release[a] + setup > part.deadline[b]):
            continue
        arcs.append((a, b, model.new_bool_var("")))
        model.add_hint(arcs[-1][2], follows.get(a) == b)
        if b < size:
            ready = starts[a] + int(part.duration[a]) if a < size else 0
            model.add(starts[b] >= ready + setup).only_enforce_if(arcs[-1][2])
    model.add_circuit(arcs)
