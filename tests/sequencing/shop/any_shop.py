"""Made-up shops with every feature, and their optimum by brute force."""

from itertools import permutations, product

import numpy as np

import duewise as dw
from duewise.model.problem import instance_of
from duewise.sequencing.shop.building import build_shop
from duewise.sequencing.shop.dispatch import Dispatcher, Rule
from tests.timing.graph.shops import random_shop

COSTS = ["linear", "late only", "fees", "squares"]


def any_shop(seed, size, costs="linear", calendars=False, limits=0.1, pins=False):
    """The problem, and each row's machines."""
    rng = np.random.default_rng([seed, size])
    shop = random_shop(rng, size, limits=limits)
    machines = [sorted({own, f"M{rng.integers(3)}" if rng.random() < 0.4 else own}) for own in shop.rules["machine"]]
    changes = {}
    if costs == "late only":
        shop.rates["early"] = changes["wait_cost"] = changes["idle_cost"] = 0
    shop.rates |= {"fees": {"late_fee": rng.integers(0, 9, size)}, "squares": {"late_power": 2}}.get(costs, {})
    if calendars:
        hours = {"M0": (0, 8), "M1": (2, 9), "M2": (0, 12)}
        used = {name for own in machines for name in own}
        changes["calendar"] = {name: 12 * np.arange(3 * size)[:, None] + hours[name] for name in used}
        changes |= {"min_run": rng.integers(0, 3, size), "cost_clock": rng.choice(["wall", "working"])}
    if pins:  # the first row has started, and a later one is pinned
        changes["fixed_start"] = pin = np.full(size, np.nan)
        pin[0], pin[size // 2] = -1, 12 * (size // 3) + 2
        machines[0], machines[size // 2] = machines[0][:1], machines[size // 2][:1]
        if calendars:
            changes["calendar"] = {name: np.vstack([[-5, 0], own]) for name, own in changes["calendar"].items()}
    return shop.problem(machine=machines, **changes), machines


def by_brute_force(problem, machines):
    """`schedule` for every choice of machines and every sequence on each."""
    least = np.inf
    for chosen in product(*machines):
        lanes = [[row for row, own in enumerate(chosen) if own == name] for name in set(chosen)]
        for sequences in product(*map(permutations, lanes)):
            try:
                least = min(least, dw.schedule(problem, np.concatenate(sequences), machine=chosen).cost)
            except dw.InfeasibleError:
                continue
    return least


def dispatched(problem):
    steps = build_shop(instance_of(problem))
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value, Dispatcher(stop.value).plan(Rule())


def checked(problem, shop, choices, wall_end):
    """What `check` says of a search's own times."""
    assigned = instance_of(problem).assign(choices.mode)
    start = wall_end - assigned.duration
    for part, rows, _ in assigned.lanes():
        if part.calendar is not None:
            begun = part.calendar.start_at(choices.end[rows] - part.duration, shop.slack)
            start[rows] = np.where(part.duration > 0, begun, start[rows])
    names = [assigned.machine.names[code] for code in assigned.machine.codes]
    return dw.check(problem, start, sequence=choices.order, machine=names)
