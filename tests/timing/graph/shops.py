"""Made-up shops with steps, and solvers for them that share no code with the product."""

import itertools
from dataclasses import dataclass

import numpy as np

import duewise as dw


@dataclass
class Shop:
    """Rows are in an order that every arc follows, and that is each machine's sequence."""

    rules: dict
    rates: dict
    arcs: list  # before, after
    changeover: dict  # by the two families: time, cost

    def problem(self, cost=None, **changes):
        return dw.Problem(cost=cost or dw.costs.DueDate(**self.rates), **self.rules | changes)

    def neighbours(self):
        """For each row: the row before it on its machine (or None), and its setup's time and cost."""
        last, family = {}, self.rules["family"]
        for row, machine in enumerate(self.rules["machine"]):
            before, last[machine] = last.get(machine), row
            time, cost = (0, 0) if before is None else self.changeover.get((family[before], family[row]), (0, 0))
            yield row, before, time + self.rules["setup_time"][row], cost


def random_shop(rng, size, unit=1.0, longest=6, horizon=None, limits=0.1):
    """Each row is an order of its own that waits for up to two earlier ones, so the graph may be any."""
    horizon = horizon or 3 * size

    def draw(high, share=1.0, low=0):
        return rng.integers(low, high, size) * (rng.random(size) < share)

    after = [sorted({int(rng.integers(row)) for _ in range(rng.integers(3))}) if row else [] for row in range(size)]
    after[-1] = after[-1] or [0]
    changeover = {
        pair: (unit * rng.integers(3), rng.integers(3)) for pair in [("a", "b"), ("b", "a")] * rng.integers(2)
    }
    rules = {
        "ids": [str(row) for row in range(size)],
        "after": [[str(other) for other in others] for others in after],
        "duration": unit * draw(longest, 0.9, low=1),
        "machine": [f"M{machine}" for machine in draw(3)],
        "release": unit * draw(horizon // 2, limits),
        "deadline": np.where(rng.random(size) < limits, unit * draw(3 * horizon, low=horizon // 2), np.inf),
        "lag": unit * draw(3, 0.4),
        "wait_cost": draw(3, 0.5) / 2,
        "idle_cost": rng.choice([0, 0, 0.5]),
        "family": rng.choice(["a", "b"], size),
        "setups": dw.Setups([(*pair, *both) for pair, both in changeover.items()]) if changeover else None,
        "setup_time": unit * draw(2, 0.3),
    }
    due, has_due = unit * draw(horizon), rng.random(size) < 0.6
    rates = {"due": due, "due_from": due - unit * draw(4, 0.3), "early": draw(5) * has_due, "late": draw(6) * has_due}
    return Shop(rules, rates, [(other, row) for row in range(size) for other in after[row]], changeover)


def by_cvxpy(shop, early_power=1, late_power=1):
    """The least cost from HiGHS, or from Clarabel if it is curved. The plan starts at 0."""
    import cvxpy as cp

    rules, rates = shop.rules, shop.rates
    size = len(rules["duration"])
    pin, end = rules.get("fixed_start", np.full(size, np.nan)), cp.Variable(size)
    start, past = end - rules["duration"], pin < 0
    early, late = cp.pos(rates["due_from"] - end), cp.pos(end - rates["due"])
    total = rates["early"] @ (early if early_power == 1 else early**early_power)
    total += rates["late"] @ (late if late_power == 1 else late**late_power)
    holds = [start[row] == pin[row] for row in np.flatnonzero(~np.isnan(pin))]
    holds += [end[row] <= rules["deadline"][row] for row in np.flatnonzero((rules["deadline"] < np.inf) & ~past)]
    for row, before, time, cost in shop.neighbours():
        time = 0 if past[row] else time
        holds += [] if past[row] else [start[row] >= max(rules["release"][row], time)]
        if before is not None:
            holds.append(start[row] - time >= end[before])
            total += cost + rules["idle_cost"] * (start[row] - time - end[before])
    for before, row in shop.arcs:
        holds.append(start[row] >= end[before] + rules["lag"][before])
        total += rules["wait_cost"][before] * (start[row] - end[before] - rules["lag"][before])
    model = cp.Problem(cp.Minimize(total), holds)
    if early_power == late_power == 1:
        return model.solve(solver=cp.SCIPY)
    return model.solve(solver=cp.CLARABEL, tol_feas=1e-10, tol_gap_rel=1e-9)


def _places(shop, row, hours):
    """Every start and end of a row in whole hours, with the working hours gone by then, and its cost there."""
    rules, rates = shop.rules, {name: np.broadcast_to(v, len(shop.rules["ids"]))[row] for name, v in shop.rates.items()}
    work, places = int(rules["duration"][row]), []
    for gone in range(len(hours) - work + 1):
        own = hours[gone : gone + work]
        start, end = (own[0], own[-1] + 1) if work else (hours[gone - 1] + 1 if gone else hours[0],) * 2
        pieces = [len(list(run)) for _, run in itertools.groupby(hour - at for at, hour in enumerate(own))]
        if start < rules["release"][row] or end > rules["deadline"][row]:
            continue
        if len(pieces) > 1 and min(pieces) < rules.get("min_run", 0):
            continue
        times = np.array([rates["due_from"], end, rates["due"]])
        if rules.get("cost_clock") == "working":
            times = np.searchsorted(hours, times)
        early, late = np.maximum(-np.diff(times), 0)
        cost = rates["early"] * early + rates["late"] * late ** rates.get("late_power", 1)
        places.append((start, end, gone, gone + work, cost + rates.get("late_fee", 0) * (late > 0)))
    return np.array(places, float).reshape(-1, 5).T


def by_brute_force(shop, horizon):
    """The least cost over whole hours, and the ends that the tie rule asks for."""
    rules, size, columns = shop.rules, len(shop.rules["ids"]), []
    for row, machine in enumerate(rules["machine"]):
        periods = rules.get("calendar", {}).get(machine, [(0, horizon)])
        places = _places(shop, row, [hour for period in periods for hour in range(*period)])
        columns.append(places.reshape(5, *[-1 if axis == row else 1 for axis in range(size)]) if places.size else None)
    if any(column is None for column in columns):
        return np.inf, None
    start, end, began, ended, costs = zip(*columns, strict=True)
    total = sum(costs)
    for row, before, time, cost in shop.neighbours():
        idle = began[row] - time - (0 if before is None else ended[before])
        total = total + np.where(idle < 0, np.inf, cost + rules["idle_cost"] * idle * (before is not None))
    for before, row in shop.arcs:
        wait = start[row] - end[before] - rules["lag"][before]
        total = total + np.where(wait < 0, np.inf, rules["wait_cost"][before] * wait)
    best = np.nonzero(total <= total.min() + 1e-9)
    starts, ends = (np.array([times[row].ravel()[best[row]] for row in range(size)]) for times in (start, end))
    is_last = ~np.isin(np.arange(size), [before for before, _ in shop.arcs])
    first = np.lexsort((-ends.sum(axis=0), ends[is_last].sum(axis=0), (ends - starts).sum(axis=0)))[0]
    return total.min(), ends[:, first]
