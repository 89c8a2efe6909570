"""Generated sequencing problems. All their data is made up, except that `spread_out` draws from public instances."""

from pathlib import Path

import numpy as np

import duewise as dw
from benchmarks.instances import load, references


def spread_out(folder: Path, seed: int, draws: int = 100) -> tuple[dw.Problem, float]:
    """Instances of 50 orders, shifted far apart in time and shuffled, and the sum of their optima."""
    rng = np.random.default_rng(seed)
    pool = [reference for reference in references(folder) if reference.set == "sks" and reference.orders == 50]
    columns, shift, optimum = [], 0.0, 0.0
    for at in rng.integers(len(pool), size=draws):
        part = load(folder, pool[at])
        columns.append(np.c_[part.duration, np.full(50, shift), part.cost.due + shift, part.cost.early, part.cost.late])
        shift, optimum = shift + part.cost.due.max() + part.duration.sum(), optimum + pool[at].value
    duration, release, due, early, late = rng.permutation(np.vstack(columns)).T
    return dw.Problem(duration=duration, release=release, cost=dw.costs.DueDate(due, early, late)), optimum


def curved(size: int, kind: str, seed: int) -> dw.Problem:
    """Costs that are "quadratic", "symmetric quadratic", or a "formula": linear if early, exponential if late."""
    rng = np.random.default_rng(seed)
    duration, early, late = rng.uniform(1, 10, size), rng.uniform(1, 5, size), rng.uniform(1, 10, size)
    due = duration.sum() * rng.uniform(0.3, 1.1, size)
    if kind != "formula":
        early = late if kind == "symmetric quadratic" else early
        return dw.Problem(duration=duration, cost=dw.costs.DueDate(due, early, late, early_power=2, late_power=2))
    formulas = [f"{h:.2f}*E + {w:.2f}*(exp(T/8) - 1)" for h, w in zip(early, late, strict=True)]
    return dw.Problem(duration=duration, cost=dw.costs.Formula(formulas, due))


def shop(seed: int, size: int = 100) -> dw.Problem:
    """Two shifts on weekdays, six families with setups, fees, and orders due on whole days. Times are hours."""
    rng = np.random.default_rng(seed)
    days = 24 * np.array([day for day in range(size * 2) if day % 7 < 5])
    shifts = (days[:, None, None] + [[6, 13.5], [14, 22]]).reshape(-1, 2)
    duration = rng.integers(30, 360, size) / 60
    load = rng.uniform(0.75, 1.05)
    day = rng.choice(days[1 : 1 + int(1.15 * duration.sum() / 15.5 / load)], size)
    fee = rng.integers(20, 200, size) * (rng.random(size) < 0.3)
    cost = dw.costs.DueDate(day + 24, rng.uniform(0.2, 2, size), rng.uniform(2, 12, size), due_from=day, late_fee=fee)
    changes = 1 - np.eye(6)
    setups = dw.Setups.from_matrix(
        "abcdef", rng.integers(2, 9, (6, 6)) / 6 * changes, rng.integers(10, 60, (6, 6)) * changes
    )
    family = rng.choice(list("abcdef"), size)
    return dw.Problem(duration=duration, cost=cost, family=family, setups=setups, calendar=shifts, step=1 / 60)


def plant(machines: int, size: int) -> dw.Problem:
    rng = np.random.default_rng(0)
    orders = machines * size
    cost = dw.costs.DueDate(rng.integers(10 * size, 50 * size, orders), *rng.integers(1, 10, (2, orders)))
    return dw.Problem(duration=rng.integers(1, 100, orders), cost=cost, machine=np.arange(orders) // size)


def unseen(seed: int) -> dw.Problem:
    """40 to 100 orders, by the literature's recipes: early and late costs or late only, with or without releases."""
    rng = np.random.default_rng([seed, 1])
    size, has_early, has_releases = int(rng.choice([40, 50, 75, 100, 100])), seed % 3 > 0, seed % 2 or not seed % 3
    duration = rng.integers(1, rng.choice([11, 101, 101]), size)
    work, tardiness, spread = duration.sum(), rng.choice([0.2, 0.4, 0.6, 0.8]), rng.choice([0.2, 0.4, 0.6, 0.8, 1])
    due = np.rint(work * np.maximum(1 - tardiness + spread * rng.uniform(-0.5, 0.5, size), 0))
    release = rng.integers(0, 1 + int(work * rng.choice([0.25, 0.5, 1])), size) * has_releases
    if has_releases and rng.random() < 0.5:
        due = release + duration + rng.integers(0, 1 + int(work * rng.choice([0.05, 0.25, 0.5])), size)
    early, late = rng.integers(1, 11, (2, size))
    return dw.Problem(duration=duration, release=release, cost=dw.costs.DueDate(due, early * has_early, late))
