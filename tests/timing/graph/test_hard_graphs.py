"""The hard cases of one machine, with each order on a machine of its own and waiting for the one before."""

import math

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from duewise.costs import DueDate, Formula, PerOrder, PiecewiseLinear, Vectorized
from tests.timing.graph.shops import random_shop

POWERS = pytest.mark.parametrize("power", [1, 1.5, 2])


def chained(duration, cost, **rules):
    rows = range(len(duration))
    after, machine = [[str(row)] if row else None for row in rows], [f"M{row % 7}" for row in rows]
    problem = dw.Problem(duration=duration, cost=cost, after=after, machine=machine, **rules)
    plan = dw.schedule(problem)
    verdict = dw.check(problem, plan)
    assert (verdict.feasible, plan.status) == (True, "optimal")
    assert verdict.cost == approx(plan.cost, rel=1e-12)
    return plan


def plan_of(duration, *rates, power=1, **rules):
    return chained(duration, DueDate(*rates, early_power=power, late_power=power), **rules)


@POWERS
def test_zero_costs(power):
    assert plan_of([2, 2, 2], [9, 5, 30], 0, 0, power=power).end == approx([2, 4, 6])
    assert plan_of([2, 2, 2], [10, 0, 12], [1, 0, 1], [1, 0, 1], power=power).cost == approx(2)


@POWERS
def test_zero_durations_and_many_ties(power):
    assert plan_of(np.zeros(200), 5, power=power).cost == 0
    assert plan_of(np.ones(41), 100, power=power).end[20] == approx(100)


def test_nearly_equal_breakpoints():
    assert plan_of(np.zeros(3), [1 + 2e-12, 1 + 1e-12, 1], 1e6, 1e6).cost == approx(2e-6, rel=1e-3)


@POWERS
def test_tiny_costs_beside_huge_ones(power):
    rates = [1e-12, 1e9, 1e-12]
    plan = plan_of([0.7, 0.1, 0.3], [5.3, 5.3, 5.3], rates, rates, power=power)
    assert plan.cost == approx(1e-12 * (0.1**power + 0.3**power), rel=1e-9, abs=0)


@POWERS
def test_epoch_seconds(power):
    shop = random_shop(np.random.default_rng(1), 30, limits=0)
    shop.rates |= {"early_power": power, "late_power": power}
    small = dw.schedule(shop.problem())
    shop.rates |= {"due": shop.rates["due"] + 1.8e9, "due_from": shop.rates["due_from"] + 1.8e9}
    assert dw.schedule(shop.problem(start=1.8e9)).cost == approx(small.cost, rel=1e-9)


@POWERS
def test_a_deadline_met_exactly(power):
    assert plan_of([0.1, 0.2], 9, power=power, deadline=[None, 0.3]).end.tolist() == approx([0.1, 0.3])
    assert plan_of(np.full(1000, 0.1), 0, power=power, deadline=100).end[-1] <= 100
    with pytest.raises(dw.InfeasibleError):
        plan_of([0.1, 0.2], 9, power=power, deadline=0.3 - 1e-12)


def test_rates_that_cancel_but_for_rounding_move_nothing():
    assert chained(np.ones(4), DueDate(0, 0, 0), wait_cost=[0.1, 0.7, 0.3, 0], idle_cost=0.1).end[-1] == 4


@pytest.mark.parametrize(
    "cost",
    [
        PerOrder([lambda end: math.cosh(end - 50_000)] * 2),
        Vectorized(lambda end, _: np.cosh(end - 50_000)),
        Formula("(exp(C - 50000) + exp(50000 - C)) / 2"),
    ],
)
def test_exp_overflows_far_from_the_optimum(cost):
    assert chained([1, 2], cost).cost == approx(2 * math.cosh(1), rel=1e-9)


def test_overflow_at_the_optimum_is_an_error():
    with pytest.raises(dw.InputError, match="too large to compute"):
        chained([1, 1000], PerOrder([math.exp] * 2))


@pytest.mark.parametrize(
    "cost",
    [
        PiecewiseLinear([[(0, 5), (1, 4)]] * 2),
        PiecewiseLinear([[(0, 5), (1, 4), (2, 1)]] * 2),
        PerOrder([lambda end: -end] * 2),
        PerOrder([lambda end: math.exp(-end)] * 2),
        Vectorized(lambda end, _: 1 / end),
        Formula("exp(-C)"),
    ],
)
def test_a_cost_that_falls_for_ever(cost):
    with pytest.raises(dw.InputError, match=r"order '[12]' keeps falling"):
        chained([1, 1], cost)
    assert chained([1, 1], cost, deadline=[None, 9]).end == approx([8, 9])


def test_a_later_order_can_stop_a_falling_cost():
    assert chained([1, 1], PiecewiseLinear([[(0, 0), (1, -1)], [(0, 0), (20, 0), (21, 2)]])).end == approx([19, 20])


@pytest.mark.parametrize("function", [lambda end: abs(end - 30) ** 0.5, lambda end: abs(end - 30) + 40 * (end > 25)])
def test_a_broken_promise_of_convexity(function):
    with pytest.raises(dw.InputError, match="order '1' is not convex"):
        chained([3, 1], PerOrder([function, lambda end: 0]))


def test_a_convex_cost_with_heavy_rounding_is_not_accused():
    cost = PerOrder([lambda end: end * end - 2000.2 * end + 1000.1**2] * 2)
    assert chained([3, 2], cost).cost == approx(2, rel=1e-7)


def test_an_undefined_cost():
    with pytest.raises(dw.InputError, match="not a number"):
        chained([3, 1], PerOrder([lambda end: math.nan] * 2))


def test_a_function_with_a_flat_bottom_takes_its_earliest_best_end():
    cost = PerOrder([lambda end: 0, lambda end: max(40.3 - end, 0, end - 77.7)])
    assert chained([3, 1], cost).end == approx([39.3, 40.3], rel=1e-9)


def test_a_far_due_date_blurs_nothing():
    plan = plan_of([0.1, 0.7, 0.3], [0.9, 1e14, 1e14], [1, 0, 0], 1, wait_cost=[0.5, 0.5, 0])
    assert (plan.cost, plan.end) == (0, approx([0.9, 1.6, 1.9], rel=1e-13))


@pytest.mark.parametrize("calendar", [None, [(0, 4), (6, 99)]])
@pytest.mark.parametrize(
    "cost",
    [
        Formula("min(abs(C - 9), 1 + abs(C - 20)) ** 0.5"),
        PerOrder([lambda end: abs(end - 9) ** 0.5] * 2, convex=False),
        PiecewiseLinear([[(0, 5), (9, 0), (12, 4), (20, 1), (21, 2)]] * 2),
        DueDate(9, 1, 2, late_power=2),
    ],
)
def test_any_shape_on_one_machine_costs_what_it_does_without_the_arc(cost, calendar):
    plain = dw.schedule(dw.Problem(duration=[3, 2], cost=cost, calendar=calendar, step=1))
    problem = dw.Problem(duration=[3, 2], cost=cost, calendar=calendar, step=1, after=[None, "1"])
    plan = dw.schedule(problem)
    assert dw.check(problem, plan).cost == approx(plan.cost)
    assert plan.cost == approx(plain.cost, rel=1e-3)
