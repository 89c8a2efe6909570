"""Inputs that have broken similar code."""

import math

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from duewise.costs import DueDate, Formula, PerOrder, PiecewiseLinear, Vectorized
from tests import made_up

pytestmark = pytest.mark.parametrize("method", ["auto", "blocks"])
POWERS = pytest.mark.parametrize("power", [1, 1.5, 2])


def plan_of(method, duration, *rates, power=1, **rules):
    cost = DueDate(*rates, early_power=power, late_power=power)
    problem = dw.Problem(duration=duration, cost=cost, **rules)
    plan = dw.schedule(problem, method=method)
    verdict = dw.check(problem, plan)
    assert verdict.feasible
    assert verdict.cost == approx(plan.cost, rel=1e-12)
    return plan


@POWERS
def test_no_orders_and_one(method, power):
    empty = plan_of(method, [], [], power=power)
    assert (empty.cost, empty.status, empty.blocks, len(empty.start)) == (0, "optimal", [], 0)
    assert plan_of(method, [3], [10], power=power).start == approx([7])
    assert plan_of(method, [3], [1], power=power).cost == approx(2**power)


@POWERS
def test_zero_costs(method, power):
    assert plan_of(method, [2, 2, 2], [9, 5, 30], 0, 0, power=power).end == approx([2, 4, 6])
    plan = plan_of(method, [2, 2, 2], [10, 0, 12], [1, 0, 1], [1, 0, 1], power=power)
    assert plan.cost == approx(2)  # the free order sits between two that then miss by 2 in all


@POWERS
def test_zero_durations_and_many_ties(method, power):
    plan = plan_of(method, np.zeros(200), 5, power=power)
    assert plan.cost == 0
    assert len(plan.blocks) == 1
    assert plan_of(method, np.ones(41), 100, power=power).end[20] == approx(100)


def test_nearly_equal_breakpoints(method):
    plan = plan_of(method, np.zeros(3), [1 + 2e-12, 1 + 1e-12, 1], 1e6, 1e6)
    assert plan.cost == approx(2e-6, rel=1e-3)  # as exact as the due dates themselves are


@POWERS
def test_tiny_costs_beside_huge_ones(method, power):
    rates = [1e-12, 1e9, 1e-12]
    plan = plan_of(method, [0.7, 0.1, 0.3], [5.3, 5.3, 5.3], rates, rates, power=power)
    assert plan.cost == approx(1e-12 * (0.1**power + 0.3**power), rel=1e-9, abs=0)


@POWERS
def test_epoch_seconds(method, power):
    rules, rates = made_up.orders(np.random.default_rng(1), 30, whole=True, limits=False)
    small = plan_of(method, rules["duration"], rates["due"], rates["early"], rates["late"], power=power)
    late = plan_of(
        method, rules["duration"], rates["due"] + 1.8e9, rates["early"], rates["late"], power=power, start=1.8e9
    )
    assert late.cost == approx(small.cost, rel=1e-9)


@POWERS
def test_a_deadline_met_exactly(method, power):
    assert plan_of(method, [0.1, 0.2], 9, power=power, deadline=[None, 0.3]).end.tolist() == approx([0.1, 0.3])
    assert plan_of(method, np.full(1000, 0.1), 0, power=power, deadline=100).end[-1] <= 100
    with pytest.raises(dw.InfeasibleError):
        plan_of(method, [0.1, 0.2], 9, power=power, deadline=0.3 - 1e-12)


@pytest.mark.parametrize(
    "cost",
    [
        PerOrder([lambda end: math.cosh(end - 50_000)] * 2),
        Vectorized(lambda end, _: np.cosh(end - 50_000)),
        Formula("(exp(C - 50000) + exp(50000 - C)) / 2"),
    ],
)
def test_exp_overflows_far_from_the_optimum(method, cost):
    plan = dw.schedule(dw.Problem(duration=[1, 2], cost=cost), method=method)
    assert plan.cost == approx(2 * math.cosh(1), rel=1e-9)


def test_overflow_at_the_optimum_is_an_error(method):
    with pytest.raises(dw.InputError, match="too large to compute"):
        dw.schedule(dw.Problem(duration=[1000], cost=PerOrder([math.exp])), method=method)


@pytest.mark.parametrize(
    "cost",
    [
        PiecewiseLinear([[(0, 5), (1, 4)]]),
        PerOrder([lambda end: -end]),
        PerOrder([lambda end: math.exp(-end)]),
        Vectorized(lambda end, _: 1 / end),
        Formula("exp(-C)"),
    ],
)
def test_a_cost_that_falls_for_ever(method, cost):
    with pytest.raises(dw.InputError, match="order 'A' keeps falling"):
        dw.schedule(dw.Problem(duration=[1], cost=cost, ids=["A"]), method=method)
    assert dw.schedule(dw.Problem(duration=[1], cost=cost, deadline=9), method=method).end == approx([9])


def test_a_later_order_can_stop_a_falling_cost(method):
    cost = PiecewiseLinear([[(0, 0), (1, -1)], [(0, 0), (20, 0), (21, 2)]])
    assert dw.schedule(dw.Problem(duration=1, cost=cost), method=method).end == approx([19, 20])


@pytest.mark.parametrize("function", [lambda end: abs(end - 30) ** 0.5, lambda end: abs(end - 30) + 40 * (end > 25)])
def test_a_broken_promise_of_convexity(method, function):
    with pytest.raises(dw.InputError, match="order '1' is not convex"):
        dw.schedule(dw.Problem(duration=[3], cost=PerOrder([function])), method=method)


def test_a_convex_cost_with_heavy_rounding_is_not_accused(method):
    cost = PerOrder([lambda end: end * end - 2000.2 * end + 1000.1**2] * 2)
    assert dw.schedule(dw.Problem(duration=[3, 2], cost=cost), method=method).cost == approx(2, rel=1e-7)


def test_an_undefined_cost(method):
    with pytest.raises(dw.InputError, match="not a number"):
        dw.schedule(dw.Problem(duration=[3], cost=PerOrder([lambda end: math.nan])), method=method)


@pytest.mark.parametrize("kind", [np.float32, np.int16, np.float64, np.uint8])
def test_any_array_serves_and_none_is_changed(method, kind):
    table = np.array([[4, 10, 1, 5, 0], [3, 10, 8, 5, 1], [4, 12, 2, 7, 2], [2, 30, 1, 1, 3]], kind)
    copy = table.copy()
    table.setflags(write=False)
    problem = dw.Problem(duration=table[:, 0], cost=DueDate(*table.T[1:4]))
    assert dw.schedule(problem, table.astype(np.int32)[:, 4], method=method).cost == 17
    assert (table == copy).all()


def test_a_coarse_tolerance_is_not_called_optimal(method):
    problem = dw.Problem(duration=[3, 4], cost=DueDate([20, 20], [1, 3], 2, late_power=1.5))
    plan = dw.schedule(problem, method=method, tolerance=0.5)
    assert (plan.status, plan.lower_bound, plan.step) == ("feasible", None, 0.5)
    assert plan.end == approx(dw.schedule(problem).end, abs=0.5)
