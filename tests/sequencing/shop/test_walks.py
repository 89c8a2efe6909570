import numpy as np
import pytest
from pytest import approx

import duewise as dw
from benchmarks import shops
from duewise.model.problem import instance_of
from duewise.sequencing.shop.annealing import Walk
from duewise.sequencing.shop.data import MISSES
from duewise.sequencing.shop.long.window import Window
from duewise.sequencing.shop.timing import exact
from duewise.solve.shops.shop_timer import ShopTimer
from tests.sequencing.shop.any_shop import any_shop, checked, dispatched


@pytest.mark.parametrize("calendars", [False, True])
@pytest.mark.parametrize("costs", ["linear", "late only", "fees"])
@pytest.mark.parametrize("seed", range(4))
def test_the_cost_kept_move_by_move_is_the_true_cost_of_a_feasible_plan(seed, costs, calendars):
    problem, _ = any_shop(seed, 30, costs, calendars, limits=0)
    shop, choices = dispatched(problem)
    rng = np.random.default_rng(seed)
    walk = Walk(shop, choices, rng)
    for heat in (20, 3, 0.1):
        order = walk.choices.order
        walk.advance(700, heat, heat)
        assert not np.array_equal(order, walk.choices.order)
        assert Walk(shop, walk.choices, rng).cost == approx(walk.cost)
        verdict = checked(problem, shop, walk.choices, walk.plan.steps["end_wall"])
        assert verdict.feasible, verdict.violations
        assert verdict.cost == approx(walk.cost)
    assert Walk(shop, walk.best, rng).cost == approx(walk.heat.best)


@pytest.mark.parametrize("seed", range(8))
def test_an_exact_walk_has_the_best_timing_after_every_move(seed):
    problem, _ = any_shop(seed, 20, limits=0)
    shop, choices = dispatched(problem)
    assert exact.suits(shop)
    walk = Walk(shop, choices, np.random.default_rng(seed), is_exact=True)
    for _ in range(10):
        walk.advance(30, 10, 10)
        plan = walk.plan.steps["mode"][walk.plan.order]
        assert ShopTimer(instance_of(problem)).attempt(plan).cost == approx(walk.cost)


def test_dispatch_works_round_pins_and_deadlines():
    # B must pass A on the saw to keep its deadline, and A is then too long to fit before the pin.
    problem = dw.Problem(
        ids=["A", "A", "B", "B", "P"],
        operation=[1, 2, 1, 2, 1],
        machine=["Saw", "Paint", "Saw", "Paint", "Saw"],
        duration=[4, 1, 2, 2, 3],
        deadline=[None, None, None, 4, None],
        fixed_start=[None, None, None, None, 5],
        cost=dw.costs.DueDate([5, 5, 9, 9, 8], 0, [9, 9, 1, 1, 1]),
    )
    shop, choices = dispatched(problem)
    assert choices.end.tolist() == [12, 13, 2, 4, 8]
    assert Walk(shop, choices, np.random.default_rng(0)).cost < MISSES


def test_a_window_changes_only_its_own_tasks_and_foresees_the_change():
    shop, choices = dispatched(shops.workshop(120, 8))
    rng = np.random.default_rng(0)
    whole = Walk(shop, choices, rng)
    whole.advance(20_000, 3, 0.5, 0, 1 / 20_000)
    whole.advance(3_000, 8, 8)
    before, window = whole.choices, Window(whole, 150, 330, np.full(len(shop.tasks), np.inf))
    own = Walk(window.shop, window.choices, rng)
    first = own.cost
    assert Walk(shop, window.put_back(before, own.choices), rng).cost == approx(whole.cost)
    own.advance(10_000, 1, 0.1, 0, 1 / 10_000)
    after, outside = window.put_back(before, own.best), np.r_[:150, 330 : len(shop.tasks)]
    assert np.array_equal(after.order[outside], before.order[outside])
    assert np.array_equal(after.mode[before.order[outside]], before.mode[before.order[outside]])
    assert Walk(shop, after, rng).cost - whole.cost == approx(own.heat.best - first, rel=0.5)
    assert own.heat.best < first - 50
