"""Generated problems in which the machine is chosen. All their data is made up."""

from typing import Any, NamedTuple

import numpy as np

import duewise as dw
from duewise.model.arrays import Ints

_LOADS = (0.74, 0.87), (0.95, 1.0)  # the work's share of the time up to the last due date


class Unequal(NamedTuple):
    """Early and late costs and releases, in whole numbers."""

    duration: Ints  # [order, machine]
    release: Ints
    due: Ints
    early: Ints
    late: Ints

    @classmethod
    def draw(cls, seed: int) -> "Unequal":
        """25 to 50 orders on 2 to 4 machines, which are unrelated or differ mostly in speed."""
        rng = np.random.default_rng([seed, 2])
        size, machines = int(rng.integers(25, 51)), int(rng.integers(2, 5))
        duration = rng.integers(1, 31, (size, machines))
        if seed % 2:
            factor = rng.uniform(0.7, 1.5, machines) * rng.uniform(0.9, 1.1, (size, machines))
            duration = np.ceil(duration[:, :1] * factor).astype(np.int64)
        span = duration.min(axis=1).sum() / machines * 1.25
        tardiness, spread = rng.choice([0.2, 0.4, 0.6]), rng.choice([0.2, 0.6, 1.0])
        due = np.rint(span * np.maximum(1 - tardiness + spread * rng.uniform(-0.5, 0.5, size), 0)).astype(np.int64)
        release = rng.integers(0, 1 + int(span * rng.choice([0.25, 0.5])), size)
        return cls(duration, release, due, *rng.integers(1, 11, (2, size)))

    def problem(self) -> dw.Problem:
        size, machines = self.duration.shape
        order = np.repeat(np.arange(size), machines)
        return dw.Problem(
            duration=self.duration.ravel(),
            release=self.release[order],
            cost=dw.costs.DueDate(self.due[order], self.early[order], self.late[order]),
            ids=order,
            machine=np.tile(np.arange(machines), size),
        )


def few(seed: int, size: int, power: float = 1) -> list[dict[str, Any]]:
    """A few orders with a random choice of every feature, as the data of each machine. See `problem_of`."""
    rng = np.random.default_rng([seed, size, 3])
    count, has = int(rng.integers(2, 4)), dict(zip("cfsirdobph", rng.random(10) < 0.5, strict=True))
    base, due = rng.integers(1, 9, size), rng.integers(6, 10 + 4 * size, size)
    shared = {
        "ids": np.array([f"J{order}" for order in range(size)]),
        "family": rng.choice(list("abc"), size),
        "due": due,
        "due_from": due - rng.integers(0, 5, size) * (rng.random(size) < 0.3),
        "early": rng.integers(0, 5, size),
        "late": rng.integers(1, 7, size),
        "late_fee": rng.integers(0, 20, size) * has["f"],
        "release": np.where(has["r"] & (rng.random(size) < 0.4), due - rng.integers(0, 9, size), -np.inf),
        "deadline": np.where(has["d"] & (rng.random(size) < 0.5), due + rng.integers(2, 16, size), np.inf),
        "setup_time": rng.integers(0, 3, size) * has["o"],
        "min_run": rng.integers(0, 4, size) * has["b"],
        "pause": (rng.random(size) < 0.8) | ~has["b"],
    }
    allowed = rng.random((count, size)) < 0.75
    allowed[rng.integers(count, size=size), np.arange(size)] = allowed[:, -1] = True
    rules = {"idle_cost": float(rng.integers(1, 4)) * has["i"], "start": 4.0, "step": 1, "late_power": power}
    rules["cost_clock"] = "working" if has["c"] and rng.random() < 0.25 else "wall"
    machines = []
    for machine in range(count):
        edges = np.cumsum(np.c_[rng.integers(1, 7, 30), rng.integers(6, 16, 30)]) - 9
        periods = edges.reshape(-1, 2) if has["c"] and (machine == 0 or rng.random() < 0.7) else None
        pin = np.full(size, np.nan)
        if machine < 2 and has["ph"[machine]]:  # one is pinned in the future, and one has started
            allowed[:, machine] = np.arange(count) == machine
            time = (due[0], rng.integers(0, 4))[machine]
            pin[machine] = time if periods is None else next(max(a, time) for a, b in periods if b > time)
        own = shared | {"duration": np.maximum(base + rng.integers(-2, 4, size), 1), "fixed_start": pin}
        changes = [(a, b, *rng.integers(0, 5, 2).tolist()) for a in (None, *"abc") for b in "abc" if a != b]
        machines.append({"rows": own, "rules": rules, "calendar": periods, "setups": changes if has["s"] else None})
    for own, may in zip(machines, allowed, strict=True):
        own["rows"] = {name: column[may] for name, column in own["rows"].items()}
    return machines


def problem_of(machines: list[dict[str, Any]]) -> dw.Problem:
    rows = {name: np.concatenate([own["rows"][name] for own in machines]) for name in machines[0]["rows"]}
    rules, names = dict(machines[0]["rules"]), [f"M{at + 1}" for at in range(len(machines))]
    rates = {name: rows.pop(name) for name in ("due", "due_from", "early", "late", "late_fee")}
    cost = dw.costs.DueDate(**rates, late_power=rules.pop("late_power"))
    for key, make in (("calendar", np.ndarray.tolist), ("setups", dw.Setups)):
        given = {name: make(own[key]) for name, own in zip(names, machines, strict=True) if own[key] is not None}
        rules[key] = given or None
    if rules["calendar"] is None:
        rules["cost_clock"] = "wall"
    machine = np.repeat(names, [len(own["rows"]["ids"]) for own in machines]).tolist()
    return dw.Problem(**rows, **rules, cost=cost, machine=machine, machines=names)


def factory(seed: int, size: int = 5000, machines: int = 50) -> dw.Problem:
    """Machines of different speeds on one to three shifts; 20 families, each of which half of them can make.

    Orders are due on whole days. Times are hours. With an even seed there is time to spare, and setups are most of
    the cost; with an odd one the plant is full.
    """
    rng = np.random.default_rng([seed, 4])
    names, speed = [f"M{at + 1}" for at in range(machines)], rng.choice([0.8, 1, 1.25], machines)
    shifts, family = rng.choice([1, 2, 2, 3], machines), rng.integers(20, size=size)
    duration = rng.integers(30, 360, size) / 60
    needed = int(duration.sum() / (7.5 * shifts @ speed) / rng.uniform(*_LOADS[seed % 2]))
    days = 24 * np.array([day for day in range(12 * needed + 30) if day % 7 < 5])
    hours = np.array([[6, 13.5], [14, 21.5], [22, 29.5]])
    calendar = {
        name: (days[:, None, None] + hours[:own]).reshape(-1, 2) for name, own in zip(names, shifts, strict=True)
    }
    able = ["|".join(rng.permutation(names)[: (machines + 3) // 2]) for _ in range(20)]
    changes, day = 1 - np.eye(20), rng.choice(days[1 : 1 + needed], size)
    return dw.Problem(
        duration=duration,
        cost=dw.costs.DueDate(day + 24, rng.uniform(0.2, 2, size), rng.uniform(2, 12, size), due_from=day),
        family=family,
        setups=dw.Setups.from_matrix(
            range(20), rng.integers(2, 13, (20, 20)) / 6 * changes, rng.integers(10, 60, (20, 20)) * changes
        ),
        calendar=calendar,
        machine=[able[each] for each in family],
        machines=[{"machine": name, "speed": own} for name, own in zip(names, speed.tolist(), strict=True)],
        step=1 / 60,
    )


def halls(seed: int, size: int = 5000, machines: int = 50) -> dw.Problem:
    """Two shifts on weekdays; 8 families; a late fee on 30%. Times are hours.

    With an even seed each order may use three to eight neighbouring machines. With an odd one it may use any in one of
    five halls, which share no work.
    """
    rng = np.random.default_rng([seed, 5])
    names, speed = np.array([f"M{at + 1}" for at in range(machines)]), rng.uniform(0.8, 1.2, machines)
    duration = rng.integers(30, 241, size) / 60
    needed = int(np.ceil(duration.sum() / (15.5 * speed.sum()) / rng.uniform(0.8, 0.92)))
    days = 24 * np.array([day for day in range(12 * needed + 30) if day % 7 < 5])
    if seed % 2:
        able = [np.array_split(names, 5)[hall] for hall in rng.integers(5, size=size)]
    else:
        able = [np.roll(names, -first)[: rng.integers(3, 9)] for first in rng.integers(machines, size=size)]
    changes, day = 1 - np.eye(8), rng.choice(days[:needed], size)
    fee = rng.integers(20, 200, size) * (rng.random(size) < 0.3)
    rates = rng.uniform(0.2, 2, size), rng.uniform(2, 12, size)
    return dw.Problem(
        duration=duration,
        cost=dw.costs.DueDate(day + 24, *rates, due_from=day, late_fee=fee),
        family=rng.integers(8, size=size),
        setups=dw.Setups.from_matrix(
            range(8), rng.integers(15, 61, (8, 8)) / 60 * changes, rng.integers(10, 60, (8, 8)) * changes
        ),
        calendar=(days[:, None, None] + [[6, 13.5], [14, 22]]).reshape(-1, 2),
        machine=["|".join(own) for own in able],
        machines=[{"machine": name, "speed": own} for name, own in zip(names.tolist(), speed.tolist(), strict=True)],
        step=1 / 60,
    )
