"""One more unit on a graph, against timing the lengthened problem afresh."""

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from duewise.model.problem import instance_of
from duewise.timing.sensitivity import one_more_unit
from duewise.timing.sensitivity.steps import estimated_rises
from tests.timing.graph.shops import random_shop


def least(shop, **changes):
    try:
        return dw.schedule(shop.problem(**changes)).cost
    except dw.InfeasibleError:
        return np.inf


@pytest.mark.parametrize("seed", range(30))
def test_each_rise_is_the_difference_of_two_best_timings(seed):
    rng = np.random.default_rng(seed)
    shop = random_shop(rng, size := 5 if seed % 10 == 0 else 12, unit=0.5, limits=0.2)
    if seed % 10 == 0:
        shop.rates["late_fee"] = 3
    if seed % 2:
        pin = shop.rules["fixed_start"] = np.full(size, np.nan)
        pin[0], pin[rng.integers(size // 2, size)] = -1, 16
    rises, base = one_more_unit(instance_of(shop.problem()), np.arange(size)), least(shop)
    longer = np.array([least(shop, duration=shop.rules["duration"] + more) for more in np.eye(size)])
    assert rises == approx(longer - base if base < np.inf else longer + base, abs=1e-9)


def test_no_rise_is_given_for_a_timing_that_is_not_proved():
    shop = random_shop(np.random.default_rng(0), 20, unit=np.pi, limits=0)
    shop.rules["lag"][0], shop.rates["late_fee"] = 1, 5
    with pytest.raises(dw.InputError, match="proved best"):
        one_more_unit(instance_of(shop.problem()), np.arange(20))


@pytest.mark.parametrize("seed", range(12))
def test_an_estimate_is_never_below_the_proved_rise_and_agrees_on_what_is_impossible(seed):
    shop, every = random_shop(np.random.default_rng(seed), 12, unit=0.5, limits=0.05), np.arange(12)
    shop.rules["deadline"] += 5
    problem = shop.problem()
    if least(shop) == np.inf:
        pytest.skip("no plan")
    exact = one_more_unit(instance_of(problem), every)
    estimate = estimated_rises(instance_of(problem), every, dw.schedule(problem).end, every, lambda: False)
    assert (estimate >= exact - 1e-9).all()
    assert (np.isinf(estimate) == np.isinf(exact)).all()


def test_an_estimate_pushes_other_work_the_cheaper_way():
    cost = dw.costs.DueDate([5, 7], early=[2, 9], late=[9, 3])
    problem = dw.Problem(duration=[2, 2], cost=cost, ids=["A", "B"], after=[None, "A"], machine=["saw", "mill"])
    both = np.arange(2)
    # A can start sooner for nothing. For B, A ends early at 2, rather than B late at 3.
    assert estimated_rises(instance_of(problem), both, np.array([5.0, 7.0]), both, lambda: False).tolist() == [0, 2]


def test_a_plan_that_is_not_proved_is_explained_with_labelled_estimates():
    shop = random_shop(np.random.default_rng(0), 20, unit=np.pi, limits=0)
    shop.rules["lag"][0], shop.rates["late_fee"] = 1, 5
    for why in dw.schedule(shop.problem()).explain().values():
        assert why.marginal_cost is None
        assert np.isfinite(why.marginal_estimate)
        assert "an estimate" in why.marginal_note
