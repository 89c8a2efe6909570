"""Made-up problems of thousands of orders on one machine."""

import numpy as np

import duewise as dw
from duewise.model.arrays import Floats

_FAMILIES = "abcdefgh"


def crowded_group(rng: np.random.Generator, size: int) -> Floats:
    """Rows of duration, release, due, early cost and late cost, with more work than their due dates leave room for."""
    duration = rng.integers(1, 101, size)
    work, tardiness, spread = duration.sum(), rng.uniform(0.2, 0.8), rng.uniform(0.2, 0.8)
    due = work * np.maximum(1 - tardiness + spread * rng.uniform(-0.5, 0.5, size), 0)
    release = rng.integers(0, int(work * rng.uniform(0.2, 0.8)), size)
    return np.c_[duration, release, np.rint(due), rng.integers(1, 11, (size, 2))]


def as_problem(rows: Floats) -> dw.Problem:
    duration, release, due, early, late = rows.T
    return dw.Problem(duration=duration, release=release, cost=dw.costs.DueDate(due, early, late))


def proved_groups(seed: int, count: int) -> list[dict]:
    """Groups of 50 to 150 orders, each with its proved optimum and the end of its best plan."""
    rng, groups = np.random.default_rng(seed), []
    while len(groups) < count:
        rows = crowded_group(rng, int(rng.integers(50, 151)))
        plan = dw.optimize(as_problem(rows), time_limit=5, workers=1)
        if plan.status == "optimal":
            groups.append({"rows": rows.tolist(), "cost": plan.cost, "end": float(plan.end.max())})
    return groups


def chain(groups: list[dict], size: int, seed: int, unit: float = 1.0) -> tuple[dw.Problem, float]:
    """Draws of the groups, each starting where the one before ends in its best plan, and the sum of their optima."""
    rng, parts, shift, optimum = np.random.default_rng(seed), [], 0.0, 0.0
    while sum(map(len, parts)) < size:
        group = groups[rng.integers(len(groups))]
        parts.append(np.add(group["rows"], [0, shift, shift, 0, 0]))
        shift, optimum = shift + group["end"], optimum + group["cost"]
    return as_problem(rng.permutation(np.vstack(parts)) * [unit, unit, unit, 1 / unit, 1 / unit]), optimum


def crowd(
    size: int, seed: int, since: float = 0.3, until: float = 0.9, longest: int = 100, dearest: int = 10
) -> dw.Problem:
    """Due dates spread over a share of the total work."""
    rng = np.random.default_rng(seed)
    duration = rng.integers(1, longest + 1, size)
    due = np.rint(duration.sum() * rng.uniform(since, until, size))
    return dw.Problem(duration=duration, cost=dw.costs.DueDate(due, *rng.integers(1, dearest + 1, (2, size))))


def two_shifts(days: int) -> tuple[Floats, Floats]:
    """The hour at which each of so many weekdays begins, and their shifts."""
    begins = 24.0 * np.array([day for day in range(days * 7 // 5 + 7) if day % 7 < 5])[:days]
    return begins, (begins[:, None, None] + [[6, 14], [14, 22]]).reshape(-1, 2)


def changeovers(rng: np.random.Generator) -> dw.Setups:
    """Eight families, 15 to 60 minutes apart. Times are hours."""
    changes = 1 - np.eye(len(_FAMILIES))
    minutes = rng.integers(3, 13, changes.shape) * 5 * changes
    return dw.Setups.from_matrix(_FAMILIES, minutes / 60, rng.integers(10, 60, changes.shape) * changes)


def day_costs(rng: np.random.Generator, day: Floats) -> dw.costs.DueDate:
    """On time all day, and a late fee on 30%."""
    fee = rng.integers(20, 200, len(day)) * (rng.random(len(day)) < 0.3)
    early, late = rng.uniform(0.2, 2, len(day)), rng.uniform(2, 12, len(day))
    return dw.costs.DueDate(day + 24, early, late, due_from=day, late_fee=fee)


def busy_shop(size: int, seed: int, load: float = 0.92) -> dw.Problem:
    """Two shifts on weekdays, loaded by the orders' own work; their setups come on top. Times are hours."""
    rng = np.random.default_rng(seed)
    duration = rng.integers(30, 241, size) / 60
    days = int(duration.sum() / 16 / load) + 1
    begins, shifts = two_shifts(2 * days + 20)
    return dw.Problem(
        duration=duration,
        cost=day_costs(rng, rng.choice(begins[1 : days + 1], size)),
        family=rng.choice(list(_FAMILIES), size),
        setups=changeovers(rng),
        calendar=shifts,
        step=1 / 60,
    )
