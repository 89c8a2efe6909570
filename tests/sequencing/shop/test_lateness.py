import numpy as np
import pytest
from pytest import approx

import duewise as dw
from duewise.sequencing.shop.annealing import Walk
from duewise.sequencing.shop.lateness import LatenessWalk, is_plain
from tests.sequencing.shop.any_shop import by_brute_force, checked, dispatched


def job_shop(seed, orders, steps, **rules):
    """Orders may come back to a machine, some steps take no time, and a detour may shorten a setup."""
    rng, size = np.random.default_rng(seed), orders * steps
    order, machine = np.repeat(np.arange(orders), steps), [f"M{each}" for each in rng.integers(3, size=size)]
    machine[:steps] = [f"M{step % 3}" for step in range(steps)]
    due, late, fee = rng.integers(0, [size, 5, 9], (orders, 3))[order].T
    rules = {"cost": dw.costs.DueDate(due, 0, late, late_fee=fee * (seed % 2))} | rules
    if seed % 4 > 1:
        changes = rng.integers(0, 6, (2, 3, 3)) * (1 - np.eye(3))
        rules |= {"family": rng.choice(list("abc"), size), "setups": dw.Setups.from_matrix("abc", *changes)}
        rules |= {"lag": rng.integers(0, 3, size), "release": rng.integers(0, 9, orders)[order]}
    if seed % 3 == 2:
        rules["fixed_start"] = np.append(-1, np.full(size - 1, np.nan))
    operation, duration = np.tile(np.arange(steps), orders), np.append(4, rng.integers(0, 9, size - 1))
    return dw.Problem(ids=order, operation=operation, machine=machine, duration=duration, **rules), machine


@pytest.mark.parametrize("seed", range(12))
def test_the_cost_kept_move_by_move_is_the_true_cost_of_a_feasible_plan(seed):
    problem, _ = job_shop(seed, 10, 5)
    shop, choices = dispatched(problem)
    assert is_plain(shop)
    rng = np.random.default_rng(seed)
    walk = LatenessWalk(shop, choices, rng)
    for heat in (100, 10, 1):
        walk.heat.best, before = np.inf, walk.best.order.copy()
        walk.advance(300, heat, heat)
        assert not np.array_equal(before, walk.best.order)
        verdict = checked(problem, shop, walk.best, walk.best.end)
        assert verdict.feasible, verdict.violations
        assert verdict.cost == approx(walk.heat.best) == Walk(shop, walk.best, rng).cost


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_the_optimum_of_a_small_shop(seed):
    problem, machine = job_shop(seed, 2, 4)
    walk = LatenessWalk(*dispatched(problem), np.random.default_rng(seed))
    walk.advance(500, 30, 1, 0, 1 / 500)
    assert walk.heat.best == approx(by_brute_force(problem, [[own] for own in machine]))


@pytest.mark.parametrize(
    "rule", [{"deadline": 500}, {"wait_cost": 1}, {"calendar": [(0, 9), (12, 500)]}, {"cost": dw.costs.DueDate(20)}]
)
def test_other_shops_are_not_plain(rule):
    assert not is_plain(dispatched(job_shop(0, 5, 3, **rule)[0])[0])
