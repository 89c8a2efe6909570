"""Large graphs are solved by moving whole blocks. Small ones are sent that way here, and compared with exact moves."""

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from duewise.timing.graph import convex
from duewise.timing.graph.cold import blocks
from tests.timing.graph.shops import by_cvxpy, random_shop


def roomy_problem(seed):
    shop = random_shop(np.random.default_rng(seed), 150, unit=(1, np.pi)[seed % 2], limits=0.02)
    shop.rules["deadline"] += 300
    shop.rates |= {name: shop.rates[name] + 100 * (seed % 6) for name in ("due", "due_from")}
    if seed % 3 == 0:
        shop.rates |= {name: shop.rates[name] / 7 for name in ("early", "late")}
    return shop.problem()


@pytest.mark.parametrize("seed", range(24))
def test_blocks_alone_reach_the_same_timing(seed, monkeypatch):
    plain = dw.schedule(roomy_problem(seed))
    monkeypatch.setattr(convex, "_FEW_STEPS", 0)
    monkeypatch.setattr(convex, "solved_network", lambda *_: pytest.fail("the blocks gave up"))
    for name, value in (("_SMALLEST", 2), ("_GROWTH", 2), ("_STRETCH", 16)) if seed < 12 else ():
        monkeypatch.setattr(blocks, name, value)
    plan = dw.schedule(problem := roomy_problem(seed))
    assert dw.check(problem, plan).violations == ()
    assert plan.end == approx(plain.end, rel=1e-12)


def test_exact_moves_take_over_if_the_blocks_give_up(monkeypatch):
    plain = dw.schedule(roomy_problem(4))
    monkeypatch.setattr(convex, "_FEW_STEPS", 0)
    monkeypatch.setattr(blocks, "_MOST_VISITS", 0)
    assert dw.schedule(roomy_problem(4)).end == approx(plain.end, rel=1e-12)


@pytest.fixture(params=["blocks", "exact moves"])
def either_solver(request, monkeypatch):
    monkeypatch.setattr(convex, "_FEW_STEPS", 0 if request.param == "blocks" else np.inf)


@pytest.mark.parametrize("seed", range(6))
def test_steps_with_many_arcs_cost_what_highs_finds(seed, either_solver):
    rng = np.random.default_rng(seed)
    shop = random_shop(rng, 60, horizon=400, limits=0)
    shop.arcs = [(before, after) for after in range(60) for before in range(after) if rng.random() < 0.15]
    shop.rules["after"] = [[str(before) for before, after in shop.arcs if after == row] for row in range(60)]
    shop.rules["wait_cost"] = shop.rules["wait_cost"] / 4
    plan = dw.schedule(problem := shop.problem())
    assert dw.check(problem, plan).violations == ()
    assert plan.cost == approx(by_cvxpy(shop), rel=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_rates_that_do_not_add_up_exactly_keep_their_ties(seed, either_solver):
    shop = random_shop(np.random.default_rng(seed), 6000, horizon=12_000, limits=0)
    shop.rates |= {name: shop.rates[name] + 6000 for name in ("due", "due_from")}
    exact = dw.schedule(shop.problem())
    shop.rates |= {name: shop.rates[name] * 0.1 for name in ("early", "late")}
    shop.rules |= {name: shop.rules[name] * 0.1 for name in ("wait_cost", "idle_cost")}
    assert np.array_equal(dw.schedule(shop.problem()).end, exact.end)


@pytest.mark.parametrize("seed", range(6))
def test_huge_rates_do_not_drown_small_ones(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    shop = random_shop(rng, 150, horizon=900, limits=0)
    shop.rates |= {name: shop.rates[name] * np.where(rng.random(150) < 0.1, 1e11, 1) for name in ("early", "late")}
    plain = dw.schedule(shop.problem())
    monkeypatch.setattr(convex, "_FEW_STEPS", 0)
    assert np.array_equal(dw.schedule(shop.problem()).end, plain.end)


def test_rounding_does_not_carry_steps_along_a_flat_curved_cost(either_solver):
    problem = dw.Problem(
        ids=["a", "b", "c"],
        after=[[], ["a"], ["a", "b"]],
        duration=np.pi * np.array([2, 5, 5]),
        machine=["M0", "M1", "M2"],
        wait_cost=[0, 0.5, 0],
        cost=dw.costs.DueDate(np.pi * np.array([10, 17, 18]), early=[1, 0, 0], late=0, early_power=1.5),
    )
    assert dw.schedule(problem).end == approx(np.pi * np.array([10, 15, 20]))
