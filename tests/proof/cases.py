"""Random frames with every feature, and ways to run the prover on them."""

from itertools import permutations

import numpy as np

import duewise as dw
from benchmarks.copies import changed
from duewise.model.problem import instance_of
from duewise.proof.effort import Effort
from duewise.proof.grid_proof import GridProof
from duewise.proof.prover import prove
from duewise.sequencing.incumbent import Incumbent
from duewise.timing.machine import Machine
from duewise.timing.nonconvex.valleys import find_valleys
from duewise.timing.timer import Timer
from tests import made_up
from tests.made_up import finish

MEMORY = 2**31


def frame_of(problem):
    return Machine.of(instance_of(problem)).frame


def random_frame(rng, size, style):
    """`style` is whole, zeros (whole, with zero durations), ties, shapes, fractional or curved."""
    rules, rates = made_up.shop(rng, size, calendar=style != "zeros" and rng.random() < 0.35, fees=rng.random() < 0.5)
    if style != "zeros":
        rules["duration"] = np.maximum(rules["duration"], 1)
    if rng.random() < 0.3:
        tight = np.round(rules["duration"].sum() * rng.uniform(0.5, 1.8, size)) + 4
        rules["deadline"] = np.maximum(tight, rules["release"] + 12)
    if "setups" in rules and rng.random() < 0.5:
        rules["setups"] += [(a, a, *rng.integers(0, 3, 2).tolist()) for a in "abc"]
    if rng.random() < 0.15 and "calendar" not in rules:
        rules["fixed_start"] = np.where(np.arange(size) == 0, rules["start"] - 2, np.nan)
        rules["release"][0] = -np.inf
    if style == "ties":
        twin = rng.integers(0, 3, size)
        rules["duration"] = rules["duration"][twin] % 3 + 1
        rates = {
            name: values[twin] % 2 if name in ("early", "late") else values[twin] for name, values in rates.items()
        }
    if style == "fractional" or (style == "curved" and rng.random() < 0.5):
        _blur(rng, size, rules, rates)
    if style == "curved":
        rates |= {f"{side}_power": rng.choice([1, 1.5, 2], size) for side in ("early", "late")}
        rates.pop("late_fee", None)
        rules.pop("calendar", None)
    if style == "shapes":
        return frame_of(changed(made_up.problem(rules, rates), cost=_any_shapes(rng, size)))
    return frame_of(made_up.problem(rules, rates, rng.choice([1, 1, 60, 0.1, 1 / 7])))


def _blur(rng, size, rules, rates):
    rules["duration"] = rules["duration"] * rng.uniform(0.5, 1, size) * (rng.random(size) > 0.1)
    rules["release"] = rules["release"] - rng.random(size)
    rules["deadline"] = rules["deadline"] + rng.random(size)
    rates["due"] = rates["due"] + rng.random(size)
    rates["late"] = rates["late"] * rng.uniform(0.5, 1, size)
    if "setups" in rules:
        rules["setups"] = [(a, b, time * rng.random(), cost * rng.random()) for a, b, time, cost in rules["setups"]]


def _any_shapes(rng, size):
    curves = []
    for _ in range(size):
        times = np.sort(rng.choice(6 * size, 4, replace=False))
        times = np.sort(np.append(times, times[rng.integers(1, 3)]))
        costs = rng.integers(-30, 40, 5)
        costs[-1] = costs[-2] + rng.integers(0, 20)
        curves.append(np.c_[times, costs])
    return dw.costs.PiecewiseLinear(curves)


def brute_force(frame):
    price = Timer(frame).price
    return min(price(np.array(sequence)) for sequence in permutations(range(len(frame))))


def incumbent_for(frame, sequence=None):
    incumbent = Incumbent(Timer(frame).price)
    if sequence is not None:
        incumbent.offer(sequence)
    return incumbent


def deaf_incumbent(cost):
    """An incumbent that keeps a made-up cost, so that a bound above the optimum cannot hide behind a real one."""
    incumbent = Incumbent(lambda _: np.inf)
    incumbent.best = (cost, None)
    return incumbent


def proved(frame, incumbent=None, memory=MEMORY):
    incumbent = incumbent or incumbent_for(frame)
    finish(prove(frame, incumbent, memory))
    return incumbent


def on_grid(frame, incumbent, memory=MEMORY, budget=2e7):
    """Run the grid method, even on a frame small enough for another."""
    finish(GridProof(frame, finish(find_valleys(frame)), incumbent, Effort(memory, budget, 100 * budget)).run())
    return incumbent


def at_most(bound, optimum):
    return bound <= optimum + 1e-8 * max(abs(optimum), 1)
