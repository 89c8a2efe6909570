"""The timing problem as other solvers see it. The benchmarks time these, and the tests trust them."""

import numpy as np
from scipy import sparse
from scipy.optimize import isotonic_regression, linprog

from duewise import Problem
from duewise.costs import DueDate
from duewise.model.arrays import Floats, Ints


def highs_model(problem: Problem, sequence: Ints) -> dict[str, object]:
    """A sparse LP over ends, earliness and tardiness, as keywords for `linprog`."""
    cost, size = problem.cost, len(problem)
    assert isinstance(cost, DueDate)
    duration, eye = problem.duration[sequence], sparse.eye_array(size, format="csr")
    follows = eye[:-1] - eye[1:]
    earliest = np.maximum(problem.release[sequence], problem.start) + duration
    model: dict[str, object] = {
        "c": np.concatenate([np.zeros(size), cost.early[sequence], cost.late[sequence]]),
        "bounds": np.vstack([np.c_[earliest, problem.deadline[sequence]], np.tile([0, np.inf], (2 * size, 1))]),
    }
    if (cost.due_from == cost.due).all():
        return model | {
            "A_ub": sparse.hstack([follows, sparse.csr_array((size - 1, 2 * size))], format="csc"),
            "b_ub": -duration[1:],
            "A_eq": sparse.hstack([eye, eye, -eye], format="csc"),
            "b_eq": cost.due[sequence],
        }
    return model | {
        "A_ub": sparse.block_array([[follows, None, None], [-eye, -eye, None], [eye, None, -eye]], format="csc"),
        "b_ub": np.concatenate([-duration[1:], -cost.due_from[sequence], cost.due[sequence]]),
    }


def highs(model: dict[str, object]) -> float:
    """The least cost, or infinity if the LP is infeasible."""
    result = linprog(**model, method="highs")
    return float(result.fun) if result.status == 0 else np.inf


def clarabel(
    problem: Problem, early_power: float, late_power: float, unit: float = 1, **settings: float
) -> tuple[float, Floats]:
    """The cost and ends that CVXPY and Clarabel find for the input sequence."""
    import cvxpy as cp

    cost = problem.cost
    assert isinstance(cost, DueDate)
    # In terms of lateness, in multiples of `unit`: Clarabel fails unless its numbers are of one size.
    lateness = cp.Variable(len(problem))
    end, limited = unit * lateness + cost.due, np.flatnonzero(np.isfinite(problem.deadline))
    rules = [end >= np.maximum(problem.release, problem.start) + problem.duration]
    rules += [cp.diff(end) >= problem.duration[1:]] if len(problem) > 1 else []
    rules += [end[limited] <= problem.deadline[limited]] if len(limited) else []
    earliness, scale = cp.pos((cost.due_from - cost.due) / unit - lateness), unit**late_power
    total = unit**early_power / scale * cost.early @ earliness**early_power + cost.late @ cp.pos(lateness) ** late_power
    value = cp.Problem(cp.Minimize(total), rules).solve(solver=cp.CLARABEL, **settings)
    return float(value) * scale, np.asarray(end.value)


def isotonic(duration: Floats, due: Floats, weight: Floats) -> tuple[float, Floats]:
    """The cost and ends for symmetric quadratic costs, from SciPy's isotonic regression."""
    work = np.cumsum(duration)
    end = np.maximum(isotonic_regression(due - work, weights=weight).x, 0) + work
    return float(weight @ (end - due) ** 2), end
