"""Bounds for shops with steps, against trying every choice of machines and every sequence."""

import itertools

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from duewise.model.problem import instance_of
from duewise.proof.jobs import lagrangian, prover
from duewise.solve.timed_graph import TimedGraph


class Best:
    def __init__(self, instance, cost=np.inf):
        self.instance, self.cost, self.bound, self.bound_note, self.settled = instance, cost, -np.inf, None, False

    def raise_bound(self, bound):
        self.bound = max(self.bound, bound)

    def price(self, mode, sequence):
        try:
            answer = TimedGraph(self.instance.assign(mode)).attempt(sequence)
        except dw.InfeasibleError:
            answer = None
        if answer is None:
            return np.inf
        self.cost = min(self.cost, answer.cost)
        return answer.cost if answer.status == "optimal" else -np.inf

    def prove(self):
        for _ in prover.prove_steps(self.instance, self, self.price, 2**28):
            pass
        return self


def tiny_shop(seed):
    """Five steps of three orders, with one choice of machine."""
    rng, unit = np.random.default_rng(seed), np.pi / 3 if seed % 4 == 3 else 1

    def draw(high, share=1.0):
        return rng.integers(0, high, 5) * (rng.random(5) < share)

    machine = [f"M{at}" for at in rng.permutation([1, 1, 1, 2, 2])]
    machine[rng.integers(1, 5)] = "M1|M2"
    rules = {"ids": list("AABBC"), "operation": [1, 2, 1, 2, 1], "machine": machine, "duration": unit * (draw(5) + 1)}
    rules |= {"lag": draw(3, 0.3), "wait_cost": draw(3, 0.5), "release": draw(6, 0.3), "setup_time": draw(2, 0.3)}
    rules["machines"] = [{"machine": "M1"}, {"machine": "M2", "speed": rng.choice([1, 0.5])}]
    rules["deadline"] = np.where(rng.random(5) < 0.15, draw(15) + 8, np.inf)
    rates = {"due": draw(14), "early": draw(4, 0.7), "late": draw(5)}
    extras = [
        {"idle_cost": 0.5},
        {"after": [None, None, "C", None, None] if seed % 2 else [None, "C", None, "C", None]},
        {"fixed_start": [-1, None, None, None, None]},
        {"family": rng.choice(list("abc"), 5), "setups": dw.Setups([("a", "b", 9, 4), ("*", "*", seed % 2, 2)])},
    ]
    for extra in extras:
        rules |= extra if rng.random() < 0.4 else {}
    if seed % 8 in (1, 2):
        rules["calendar"] = {"M1": [(0, 5), (7, 12), (15, 50)], "M2": [(1, 9), (10, 50)]}
        rules |= {"min_run": rng.choice([0, 2]), "cost_clock": str(rng.choice(["wall", "wall", "working"])), "step": 1}
    rates |= {5: {"late_fee": draw(6)}, 6: {"late_power": 2}}.get(seed % 16, {})
    return instance_of(dw.Problem(cost=dw.costs.DueDate(**rates), **rules))


def by_trying_all(instance):
    best, modes = Best(instance), instance.modes
    for mode in itertools.product(*itertools.starmap(range, itertools.pairwise(modes.first))):
        machine = modes.machine[list(mode)]
        for lanes in itertools.product(*(itertools.permutations(np.flatnonzero(machine == at)) for at in (0, 1))):
            best.price(np.array(mode), np.array([task for lane in lanes for task in lane]))
    return best.cost


@pytest.mark.parametrize("seed", range(32))
def test_the_proof_finds_the_least_cost_and_the_prices_never_pass_it(seed, monkeypatch):
    instance = tiny_shop(seed)
    least = by_trying_all(instance)
    monkeypatch.setattr(prover, "_BUDGET", 4e6)
    proved = Best(instance).prove()
    assert (proved.cost, proved.bound) == (approx(least, rel=1e-9), approx(least, rel=1e-9))
    monkeypatch.setattr(prover, "MOST_TASKS", 0)
    for places in (60, 400_000):
        monkeypatch.setattr(prover, "_MOST_PLACES", places)
        assert -np.inf < Best(instance, least + 5).prove().bound <= least + 1e-9


SHIFTS = {"M1": [(0, 4), (5, 8), (14, 18), (19, 22), (40, 48)], "M2": [(1, 5), (6, 9), (15, 21), (38, 50)]}


def order_in_shifts(seed):
    """One order of three steps, and its least cost by trying every start on a grid of quarters."""
    rng, machine = np.random.default_rng(seed), ["M1", "M2", "M1"]
    work, lag, wait_cost = rng.integers(1, 17, 3) / 4, rng.integers(0, 17, 3) / 4, rng.integers(1, 4, 3)
    pause, min_run, due = rng.random(3) < 0.6, rng.integers(0, 7, 3) / 4, rng.integers(10, 30)
    least = {-np.inf: 0.0}  # by the time at which the next step may start
    for step, name in enumerate(machine):
        quarters = [(at / 4, opens) for opens, closes in SHIFTS[name] for at in range(4 * opens, 4 * closes)]
        before, least = least, {}
        for first in range(len(quarters) - (count := int(4 * work[step])) + 1):
            times, shifts = zip(*quarters[first : first + count], strict=True)
            pieces, start, end = np.unique(shifts, return_counts=True)[1] / 4, times[0], times[-1] + 0.25
            if len(pieces) == 1 or (pause[step] and pieces.min() >= min_run[step]):
                waits = [c + (step and wait_cost[step - 1] * (start - at)) for at, c in before.items() if at <= start]
                least[end + lag[step]] = min(waits, default=np.inf) + (step == 2) * 5 * abs(end - due)
    rules = {"lag": lag, "wait_cost": wait_cost, "pause": pause, "min_run": min_run, "calendar": SHIFTS}
    steps = {"ids": list("AAA"), "operation": [1, 2, 3], "machine": machine, "duration": work}
    return {"cost": dw.costs.DueDate(due, 5, 5), **steps, **rules}, min(least.values())


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_of_one_order_keeps_to_the_shifts(seed, monkeypatch):
    monkeypatch.setattr(prover, "MOST_TASKS", 0)
    rules, least = order_in_shifts(seed)
    on_lattice, in_cells = (instance_of(dw.Problem(**rules, step=step)) for step in (0.25, 0.001))
    assert Best(on_lattice, least).prove().bound == approx(least)
    assert Best(in_cells, least).prove().bound <= least + 1e-9
    for places in (100, 400):
        monkeypatch.setattr(prover, "_MOST_PLACES", places)
        assert Best(in_cells, least).prove().bound <= least + 1e-9


def test_a_night_between_two_steps_is_paid_for(monkeypatch):
    """Paint cannot pause, so it ends by 8. It dries for 4 hours, and then waits 12 more for the morning."""
    monkeypatch.setattr(prover, "MOST_TASKS", 0)
    steps = {"ids": list("AA"), "operation": [1, 2], "machine": ["Paint", "Pack"], "duration": [5, 1], "lag": 4}
    rules = {"wait_cost": 1, "pause": False, "calendar": [(24 * day, 24 * day + 8) for day in range(9)], "step": 0.001}
    problem = dw.Problem(cost=dw.costs.DueDate(49, 9, 9), **steps, **rules)
    assert 11.5 < Best(instance_of(problem), 12).prove().bound <= 12


@pytest.mark.parametrize("seed", range(8))
def test_split_cells_never_price_a_shop_above_its_least_cost(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    steps = {"ids": list("AABB"), "operation": [1, 2] * 2, "machine": ["M1", "M2", "M1|M2", "M1"]}
    rules = {"duration": rng.integers(0, 4, 4), "lag": rng.integers(0, 4, 4), "wait_cost": rng.integers(0, 3, 4)}
    rules |= {"pause": rng.random(4) < 0.5, "min_run": 1, "setup_time": rng.integers(0, 2, 4), "calendar": SHIFTS}
    rules["cost_clock"] = "working" if seed % 4 == 3 else "wall"
    instance = instance_of(dw.Problem(cost=dw.costs.DueDate(rng.integers(8, 20), 2, 3), step=0.01, **steps, **rules))
    least = by_trying_all(instance)
    monkeypatch.setattr(prover, "MOST_TASKS", 0)
    monkeypatch.setattr(prover, "_BUDGET", 4e6)
    assert Best(instance, least + 1).prove().bound <= least + 1e-9


def test_prices_that_would_leave_the_gap_huge_are_given_up(monkeypatch):
    """Changeovers take all the time here, and the prices know nothing of them."""
    steps = {"ids": np.arange(60) // 2, "operation": np.arange(60) % 2, "machine": ["Saw", "Paint"] * 30}
    problem = dw.Problem(
        duration=np.ones(60), cost=dw.costs.DueDate(20, 0), setups=dw.Setups([("*", "*", 99)]), **steps
    )

    def effort():
        best = Best(instance_of(problem), 40_000)
        return len(list(prover.prove_steps(best.instance, best, best.price, 2**28)))

    in_full = effort()
    monkeypatch.setattr(lagrangian, "_TRIAL", 1e5)
    assert effort() < 20 < 100 < in_full


def test_prices_see_that_orders_compete(monkeypatch):
    """Alone each order is on time. Together they end at 8, 12 and 16, since each holds the paint shop for 4."""
    monkeypatch.setattr(prover, "MOST_TASKS", 0)
    steps = {"ids": list("AABBCC"), "operation": [1, 2] * 3, "machine": ["Saw", "Paint"] * 3}
    problem = dw.Problem(duration=[1, 4] * 3, cost=dw.costs.DueDate(12), **steps)
    assert 7.9 < Best(instance_of(problem), 8).prove().bound <= 8


def test_each_family_costs_a_changeover_but_the_first(monkeypatch):
    monkeypatch.setattr(prover, "MOST_TASKS", 0)
    setups = dw.Setups.from_matrix("abc", np.zeros((3, 3)), [[0, 5, 7], [3, 0, 7], [3, 5, 0]])
    rules = {"family": list("abca"), "setups": setups, "after": [None, None, None, "1"]}
    problem = dw.Problem(duration=np.ones(4), cost=dw.costs.DueDate(9, 0), **rules)
    assert Best(instance_of(problem), 8).prove().bound == approx(3 + 5)


def test_optimize_proves_a_small_shop_and_bounds_a_larger_one():
    rng = np.random.default_rng(0)
    for orders, status in ((5, "optimal"), (16, "feasible")):
        machine = [f"M{at}" for _ in range(orders) for at in rng.permutation(3)]
        steps = {"ids": np.arange(3 * orders) // 3, "operation": np.arange(3 * orders) % 3, "machine": machine}
        problem = dw.Problem(duration=rng.integers(1, 9, 3 * orders), cost=dw.costs.DueDate(4 * orders), **steps)
        plan = dw.optimize(problem, iterations=300, workers=1)
        assert plan.status == status
        assert 0.3 * plan.cost < plan.lower_bound <= plan.cost
