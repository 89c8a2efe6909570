"""Seeded random problems, and slow answers to them that share no code with the solvers."""

from itertools import permutations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import duewise as dw

_TIMES = {"duration", "release", "deadline", "start", "fixed_start", "calendar", "step", "due", "due_from"}
_TIMES |= {"setup_time", "min_run"}


def orders(rng, size, *, whole=False, limits=True, windows=True):
    """Keywords for a Problem, and for its DueDate."""

    def draw(low, high):
        return rng.integers(low, high + 1, size).astype(float) if whole else rng.uniform(low, high, size)

    def some(share):
        return rng.random(size) < share

    duration = draw(1, 9) * ~some(0.1)
    due = np.round(np.cumsum(duration) * rng.choice([0.6, 1, 1.3, 2])) + draw(-8, 14)
    rates = {"due": due, "early": draw(1, 6) * ~some(0.15), "late": draw(1, 6) * ~some(0.15)}
    if windows:
        rates["due_from"] = due - draw(0, 6) * some(0.3)
    rules = {"duration": duration}
    if limits:
        rules["release"] = np.where(some(0.2), due - draw(0, 14), -np.inf)
        rules["deadline"] = np.where(some(0.15), np.maximum(due, np.cumsum(duration)) + draw(0, 22), np.inf)
    return rules, rates


def shop(rng, size, *, calendar=True, fees=True):
    """A problem in whole numbers with a random choice of every feature, as plain data."""
    rules, rates = orders(rng, size, whole=True)
    rules["start"] = float(rng.choice([0, 0, 3]))
    if fees:
        rates["late_fee"] = rng.integers(0, 30, size) * (rng.random(size) < 0.5)
    if rng.random() < 0.6:
        rules["family"] = rng.choice(list("abc"), size).tolist()
        rules["setups"] = [(a, b, *rng.integers(0, 5, 2).tolist()) for a in (None, *"abc") for b in "abc" if a != b]
    if rng.random() < 0.4:
        rules["idle_cost"] = float(rng.integers(1, 4))
    if calendar:
        edges = np.cumsum(np.c_[rng.integers(1, 9, 20 + 3 * size), rng.integers(3, 16, 20 + 3 * size)]) - 2
        rules["calendar"] = edges.reshape(-1, 2).tolist()
        rules["cost_clock"] = "working" if rng.random() < 0.25 else "wall"
        rules["step"] = 1
        rules["duration"] = np.maximum(rules["duration"], 1)
        rules["deadline"] += 25
    if rng.random() < 0.3:
        order = int(rng.integers(size))
        pin = np.cumsum(rules["duration"])[order] * 2 + 6
        if calendar:
            pin = next(max(a, pin) for a, b in rules["calendar"] if b > pin)
        rules["fixed_start"] = np.where(np.arange(size) == order, pin, np.nan)
    return rules, rates


def shop_with_breaks(rng, size, *, fees=True):
    """A `shop` on a calendar, whose orders have their own setups, rules on breaks and wide due windows."""
    rules, rates = shop(rng, size, fees=fees)
    edges = np.cumsum(np.c_[rng.integers(1, 9, 30 + 4 * size), rng.integers(2, 14, 30 + 4 * size)]) - 2
    rules["calendar"] = edges.reshape(-1, 2).tolist()
    rules["deadline"] += 25
    if "fixed_start" in rules:
        pin = np.nanmax(rules["fixed_start"])
        pin = next(max(a, pin) for a, b in rules["calendar"] if b > pin)
        rules["fixed_start"] = np.where(np.isnan(rules["fixed_start"]), np.nan, pin)
    if rng.random() < 0.5:
        rules["setup_time"] = rng.integers(0, 4, size)
    if rng.random() < 0.7:
        rules["min_run"] = rng.integers(0, 5, size)
    if rng.random() < 0.5:
        rules["pause"] = rng.random(size) < 0.6
    rates["due"] = rates["due"] * rng.choice([1, 2, 3]) + rng.integers(0, 20)
    rates["due_from"] = rates["due"] - rng.integers(0, 16, size) * (rng.random(size) < 0.7)
    return rules, rates


def any_shapes(rng, dues):
    """Straight pieces that bend and jump at random round each due date."""
    points = []
    for due in dues:
        times = np.sort(np.r_[rng.choice(30, 4, replace=False), rng.choice(30, 4, replace=False)]) + due - 15
        points.append([*zip(times, rng.integers(-5, 40, 8), strict=True), (due + 20, 50), (due + 21, 51)])
    return dw.costs.PiecewiseLinear(points)


def problem(rules, rates, unit=1.0):
    """The Problem of that data, with all times multiplied by `unit` and the costs unchanged."""
    rules, rates = dict(rules), dict(rates)
    for data in (rules, rates):
        for key in _TIMES:
            if key in data:
                data[key] = np.array(data[key]) * unit
    for side in ("early", "late"):
        rates[side] = rates[side] / unit ** np.array(rates.get(f"{side}_power", 1))
    rules["idle_cost"] = rules.get("idle_cost", 0) / unit
    if "setups" in rules:
        rules["setups"] = dw.Setups((a, b, time * unit, cost) for a, b, time, cost in rules["setups"])
    return dw.Problem(**rules, cost=dw.costs.DueDate(**rates))


def minute_by_minute(rules, rates, sequence, cost_of=None):
    """The least cost over whole ends, by a dynamic programme over each open minute of the wall clock."""
    return best_by_minute(rules, rates, sequence, cost_of)[0]


def best_by_minute(rules, rates, sequence, cost_of=None, closed_rate=0.0):
    """The same, with a charge for closed time inside orders. Also gives the earliest ends that cost so little."""
    size, start = len(rules["duration"]), int(rules.get("start", 0))
    periods = rules.get("calendar", [(start, start + 120 + 40 * size)])
    minutes = np.array([minute for a, b in periods for minute in range(a, b) if minute >= start])
    past = np.array([minute for a, b in periods for minute in range(a, b) if minute < start])
    wall = np.append(start, minutes + 1)  # the time once so many minutes have been worked
    worked = np.arange(len(wall))
    setups = {(a, b): (time, cost) for a, b, time, cost in rules.get("setups", [])}
    best, family, idle = np.zeros(len(wall)), None, rules.get("idle_cost", 0)
    stages = []
    for order in sequence:

        def field(data, key, default, order=order):
            return np.broadcast_to(data.get(key, default), size)[order]

        previous, family = family, field(rules, "family", "")
        setup, setup_cost = setups.get((previous, family), (0, 0))
        setup += int(field(rules, "setup_time", 0))
        duration = int(rules["duration"][order])
        begins = minutes[np.clip(worked - duration, 0, len(minutes) - 1)] if duration else wall
        end, due = wall, rates["due"][order]
        due_from = field(rates, "due_from", due)
        if rules.get("cost_clock") == "working":
            end = worked
            due, due_from = ((minutes < time).sum() - (past >= time).sum() for time in (due, due_from))
        cost = (
            cost_of(order, end)
            if cost_of
            else rates["early"][order] * np.maximum(due_from - end, 0) ** field(rates, "early_power", 1)
            + rates["late"][order] * np.maximum(end - due, 0) ** field(rates, "late_power", 1)
            + field(rates, "late_fee", 0) * (end > due)
        )
        pin = field(rules, "fixed_start", np.nan)
        allowed = (begins >= field(rules, "release", -np.inf)) & (wall <= field(rules, "deadline", np.inf))
        allowed &= np.isnan(pin) | (begins == pin)
        shortest = field(rules, "min_run", 0) if field(rules, "pause", True) else np.inf
        if shortest and duration:
            period = sliding_window_view(minutes - worked[:-1], duration)  # the same for minutes with no break between
            piece = (period[:, :, None] == period[:, None, :]).sum(axis=2).min(axis=1)
            allowed[duration:] &= piece >= min(shortest, duration)
        cost = cost + closed_rate * (wall - begins - duration)
        free = np.minimum.accumulate(best - idle * worked) + idle * worked
        arrives = np.append(np.full(setup + duration, np.inf), free)[: len(wall)]
        best = np.where(allowed, arrives + cost + setup_cost, np.inf)
        stages.append((best, setup + duration))
    if best.min() == np.inf:
        return np.inf, None
    ends, limit, rate = [], len(wall), 0
    for costs, length in reversed(stages):
        ends.append(int(np.argmin((costs - rate * worked)[: limit + 1])))
        limit, rate = ends[-1] - length, idle
    return best.min(), wall[ends[::-1]]


def finish(steps):
    """Run a generator of steps to its end, and give its result."""
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value


def timed_cost(problem, sequence=None, **options):
    try:
        return dw.schedule(problem, sequence, **options).cost
    except dw.InfeasibleError:
        return np.inf


def brute_force(problem):
    """The least cost over all sequences."""
    return min(timed_cost(problem, sequence) for sequence in permutations(range(len(problem))))
