"""Shops whose orders have several steps: the public job shops, and made-up ones."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import duewise as dw
from benchmarks.instances import Reference


def load(folder: Path, reference: Reference) -> dw.Problem:
    file = folder / reference.set / f"{reference.name.removesuffix('_f1.3')}.txt"
    tokens = np.array(file.read_text(encoding="ascii").split(), dtype=float)
    orders, steps = tokens[:2].astype(int)
    machine, duration, *costs = tokens[2:].reshape(orders * steps, -1).T
    order = np.repeat(np.arange(orders), steps)
    if reference.set == "la":
        due = 13 * np.bincount(order, duration) // 10
        late = np.select([5 * order < orders, 5 * order < 4 * orders], [4, 2], 1)
        costs = [due[order], 0, late]
    return dw.Problem(
        ids=order,
        operation=np.tile(np.arange(steps), orders),
        machine=machine.astype(int),
        duration=duration,
        cost=dw.costs.DueDate(*costs),
    )


class Row(NamedTuple):
    """One step of a small shop, on one of the machines that can do it."""

    order: str
    operation: int
    machine: str
    duration: int
    family: str
    release: int
    due: int
    early: int
    late: int
    lag: int
    wait_cost: int


SMALL_SETUPS = [("a", "b", 2), ("b", "a", 1), ("a", "c", 3), ("c", "a", 2), ("b", "c", 1), ("c", "b", 3)]
SMALL_SPAN = 200  # no good plan of a small shop takes this long


def small_rows(seed: int, shift: int = 0) -> list[Row]:
    """7 orders of 3 or 4 steps on 4 machines, with choices, lags and waiting costs, in whole numbers."""
    rng, rows = np.random.default_rng([7, seed]), []
    for order in range(7):
        family, due = str(rng.choice(list("abc"))), shift + int(rng.integers(25, 55))
        early, late = int(rng.integers(1, 4)), int(rng.integers(2, 9))
        for operation, home in enumerate(rng.permutation(4)[: rng.integers(3, 5)].tolist()):
            lag, wait_cost = int(rng.integers(1, 4) * (rng.random() < 0.3)), int(rng.integers(0, 3))
            for machine in (home, (home + int(rng.integers(1, 4))) % 4)[: 1 + (rng.random() < 0.4)]:
                work = (f"{seed}-{order}", operation, f"M{machine}", int(rng.integers(2, 11)), family)
                rows.append(Row(*work, shift, due, early, late, lag, wait_cost))
    return rows


def of_rows(rows: list[Row], setups: list[tuple[str, str, int]] = SMALL_SETUPS) -> dw.Problem:
    columns: dict[str, Any] = dict(zip(Row._fields, zip(*rows, strict=True), strict=True))
    cost = dw.costs.DueDate(*(columns.pop(name) for name in ("due", "early", "late")))
    return dw.Problem(ids=columns.pop("order"), cost=cost, setups=dw.Setups(setups), **columns)


def end_to_end(seeds: range) -> dw.Problem:
    """Small shops on the same machines, one after another in time, with their rows shuffled.

    Each has families of its own, and no setup between them, so the optimum is the sum of theirs.
    """
    rows = [
        row._replace(family=f"{row.family}{seed}")
        for at, seed in enumerate(seeds)
        for row in small_rows(seed, at * SMALL_SPAN)
    ]
    setups = [(f"{a}{seed}", f"{b}{seed}", time) for seed in seeds for a, b, time in SMALL_SETUPS]
    return of_rows([rows[at] for at in np.random.default_rng(0).permutation(len(rows))], setups)


def workshop(orders: int, machines: int, seed: int = 0, load: float = 0.85) -> dw.Problem:
    """Orders of 3 to 5 steps, due on whole days, through groups of equal machines that work one shift or two.

    Products share routings and setup families. Some steps must cool, waiting costs a little, and some orders have a fee
    for being late. `load` is the share of the busiest group's hours that its work needs, without setups.
    Times are hours.
    """
    rng = np.random.default_rng([orders, machines, seed])
    groups = max(5, machines // 3)
    counts = np.bincount(np.arange(machines) % groups)
    two_shifts = np.arange(groups) % 3 != 1
    capacity = counts * np.where(two_shifts, 15.5, 8.0)
    routings = [np.sort(rng.choice(groups, rng.integers(3, 6), replace=False)) for _ in range(4 * groups)]
    product = rng.integers(len(routings), size=orders)
    steps = np.array([len(routings[each]) for each in product])
    order, group = np.repeat(np.arange(orders), steps), np.concatenate([routings[each] for each in product])
    size = rng.uniform(0.4, 1.6, orders)[order] * rng.uniform(0.6, 1.4, len(order))
    share = capacity / np.maximum(np.bincount(group, size, groups), 1) * rng.uniform(0.75, 1, groups)
    duration = np.ceil(60 * 2.5 * size * share[group] / (size * share[group]).mean()) / 60
    span = int((np.bincount(group, duration, groups) / capacity).max() / load) + 1
    days = 24 * np.array([day for day in range(4 * span + 60) if day % 7 < 5])
    shifts = {True: [[6, 13.5], [14, 22]], False: [[7, 12], [12.5, 15.5]]}
    day = rng.choice(days[2 : 2 + span], orders)[order]
    fee = rng.integers(20, 200, orders) * (rng.random(orders) < 0.3)
    early, late = rng.uniform(0.1, 1, orders), rng.uniform(2, 12, orders)
    changes = 1 - np.eye(6)
    return dw.Problem(
        ids=order,
        operation=np.concatenate([np.arange(count) for count in steps]),
        machine=[f"G{each}" for each in group],
        machines=[{"machine": f"G{g}-{k}", "group": f"G{g}"} for g in range(groups) for k in range(counts[g])],
        duration=duration,
        cost=dw.costs.DueDate(day + 24, early[order], late[order], due_from=day, late_fee=fee[order]),
        family=np.array(list("abcdef"))[product % 6][order],
        setups=dw.Setups.from_matrix(
            "abcdef", rng.integers(1, 7, (6, 6)) / 6 * changes, rng.integers(5, 30, (6, 6)) * changes
        ),
        calendar={f"G{g}": (days[:, None, None] + shifts[two_shifts[g]]).reshape(-1, 2) for g in range(groups)},
        lag=np.where(group % 4 == 2, 4.0, 0.0),
        wait_cost=0.05,
        step=1 / 60,
    )


def job_shop(
    orders: int, machines: int, seed: int = 0, load: float = 0.8, setup_cost: float = 20, wait_cost: float = 0.2
) -> dw.Problem:
    """Orders of 4 steps that visit the machines in any order, with two shifts, and a family for each step.

    One step in five may go to the next machine instead. `load` is the share of all hours that the work needs, without
    setups, and `setup_cost` is for each hour of those. Times are hours.
    """
    rng = np.random.default_rng([orders, machines, seed])
    order, operation = np.divmod(np.arange(4 * orders), 4)
    machine = np.argsort(rng.random((orders, machines)), axis=1)[:, :4].ravel()
    has_choice = rng.random(len(order)) < 0.2
    duration = rng.integers(2, 17, len(order)) / 4
    span = int(duration.sum() / (machines * 16 * load)) + 1
    days = 24 * np.array([day for day in range(4 * span + 60) if day % 7 < 5])
    due = rng.choice(days[2 : 2 + span], orders) + rng.integers(8, 23, orders)
    early, late = rng.uniform(0.5, 1.5, orders), rng.uniform(2, 10, orders)
    setups = rng.integers(1, 4, (5, 5)) / 4 * (1 - np.eye(5))
    return dw.Problem(
        ids=order,
        operation=operation,
        machine=[f"M{m}|M{(m + 1) % machines}" if two else f"M{m}" for m, two in zip(machine, has_choice, strict=True)],
        duration=duration,
        cost=dw.costs.DueDate(due[order], early[order], late[order]),
        family=rng.choice(list("abcde"), len(order)),
        setups=dw.Setups.from_matrix("abcde", setups, setup_cost * setups),
        calendar=(days[:, None] + [6, 22]),
        wait_cost=wait_cost,
        step=1 / 4,
    )
