"""Fees, calendars and other shapes against a minute-by-minute dynamic programme."""

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from benchmarks.copies import changed
from duewise.costs import DueDate, PerOrder, PiecewiseLinear, Vectorized
from tests import made_up
from tests.timing.checked import checked_schedule


def assert_best(problem, expected):
    plan, priced = checked_schedule(problem, expected)
    if plan is not None:
        assert (plan.cost, priced) == approx((expected, expected), rel=1e-9, abs=1e-9)
    return plan


@pytest.mark.parametrize("unit", [1, 1 / 60, 3600, np.pi])
@pytest.mark.parametrize("calendar", [True, False])
def test_fees_and_calendars(calendar, unit):
    rng, planned = np.random.default_rng(1), 0
    for _ in range(150):
        rules, rates = made_up.shop(rng, size := int(rng.integers(1, 20)), calendar=calendar)
        plan = assert_best(made_up.problem(rules, rates, unit), made_up.minute_by_minute(rules, rates, range(size)))
        planned += plan is not None and plan.status == "optimal"
    assert planned > 50


@pytest.mark.parametrize("calendar", [True, False])
def test_long_sequences(calendar):
    rng = np.random.default_rng(2)
    for _ in range(20):
        rules, rates = made_up.shop(rng, 260, calendar=calendar)
        rules = {key: value for key, value in rules.items() if key not in ("deadline", "fixed_start")}
        shift = rng.integers(0, 900) + np.round(rates["due"] * rng.choice([0, 0.8]))
        rates |= {"due": rates["due"] + shift, "due_from": rates["due_from"] + shift}
        assert assert_best(made_up.problem(rules, rates), made_up.minute_by_minute(rules, rates, range(260)))


@pytest.mark.parametrize("calendar", [True, False])
def test_any_piecewise_shape(calendar):
    rng = np.random.default_rng(3)
    for _ in range(150):
        rules, rates = made_up.shop(rng, size := int(rng.integers(1, 16)), calendar=calendar)
        rules["cost_clock"] = "wall"
        cost = made_up.any_shapes(rng, rates["due"])
        expected = made_up.minute_by_minute(rules, rates, range(size), lambda j, t, f=cost: f(t, np.full(len(t), j)))
        assert_best(changed(made_up.problem(rules, rates), cost=cost), expected)


def test_data_with_no_common_step():
    # A ends on its due date to escape the fee; B follows, late by its own duration less the gap.
    cost = DueDate([np.e * 3, np.pi * 3], early=[1, 9], late=[0.1, 1], late_fee=[50, 0])
    plan = dw.schedule(dw.Problem(duration=[2**0.5, 3**0.5], cost=cost))
    assert (plan.status, plan.tardiness[0]) == ("optimal", 0)
    assert plan.cost == approx(3**0.5 - 3 * (np.pi - np.e), rel=1e-9)


def test_the_best_end_is_just_after_opening():
    problem = dw.Problem(duration=[4], cost=DueDate(23, 10, 1), calendar=[(0, 8), (24, 32)], step=1 / 60)
    plan = dw.schedule(problem)
    assert (plan.end[0], plan.start[0], plan.step) == approx((24 + 1 / 60, 4 + 1 / 60, 1 / 60))


def test_an_order_that_fills_a_shift_ends_at_closing():
    plan = dw.schedule(dw.Problem(duration=[8, 1], cost=DueDate(0), calendar=[(0, 8), (24, 32)]))
    assert (plan.start.tolist(), plan.end.tolist(), plan.idle_before.tolist()) == ([0, 24], [8, 25], [0, 0])


@pytest.mark.parametrize("clock", ["wall", "working"])
@pytest.mark.parametrize(("due", "sequence"), [(25, [0, 1]), (25.5, [1, 0]), (26, [1, 0]), (9, [0, 1])])
def test_an_instant_pinned_at_an_opening_takes_none_of_the_shift(due, sequence, clock):
    rules = {"fixed_start": [None, 24], "calendar": [(0, 8), (24, 32)], "cost_clock": clock, "step": 1}
    problem, longer = (dw.Problem(duration=[2, last], cost=dw.costs.DueDate([due, 20]), **rules) for last in (0, 1))
    plan = dw.schedule(problem, sequence)
    verdict = dw.check(problem, plan)
    assert verdict.feasible and verdict.cost == plan.cost
    assert plan.end[0] == (8 if sequence[0] == 0 else 26)
    assert plan.explain()["2"].marginal_cost == dw.schedule(longer, sequence).cost - plan.cost


@pytest.mark.parametrize("clock", ["wall", "working"])
def test_an_instant_pinned_at_a_closing_cannot_grow(clock):
    rules = {"fixed_start": [None, 8], "calendar": [(0, 8), (24, 32)], "cost_clock": clock}
    why = dw.schedule(dw.Problem(duration=[2, 0], cost=dw.costs.DueDate([2, 8]), **rules)).explain()
    assert (why["1"].marginal_cost, why["2"].impossible) == (1, True)


def test_an_instant_released_in_closed_time_waits_for_the_shop():
    problem = dw.Problem(duration=[0], cost=DueDate(0), release=12, calendar=[(0, 8), (24, 32)], step=0.5)
    assert_best(problem, 24.5)


def test_an_instant_may_happen_at_the_first_opening_of_the_plan():
    problem = dw.Problem(duration=[0], cost=DueDate(0, late_fee=3), calendar=[(-10, -2), (0, 8)], step=1)
    assert_best(problem, 0)


def test_powers_below_one_are_exact_on_the_grid_of_the_data():
    rng = np.random.default_rng(4)
    for case in range(60):
        rules, rates = made_up.shop(rng, 7, calendar=case % 2)
        rates |= {"early_power": 0.5, "late_power": 0.7}
        plan = assert_best(made_up.problem(rules, rates, 0.25), made_up.minute_by_minute(rules, rates, range(7)))
        assert plan is None or plan.status == "optimal"


def test_other_shapes_are_exact_on_the_stated_grid_only():
    rng = np.random.default_rng(5)
    for case in range(40):
        rules, rates = made_up.shop(rng, 6, calendar=case % 2)
        rules |= {"step": 1, "cost_clock": "wall"}

        def wavy(order, end, due=rates["due"]):
            return 9 * np.sin(end + order) + (end - due[order]) ** 2 / 20

        cost = Vectorized(lambda end, index: wavy(index, end), convex=False)
        problem = changed(made_up.problem(rules, rates), cost=cost)
        plan = assert_best(problem, made_up.minute_by_minute(rules, rates, range(6), wavy))
        assert plan is None or (plan.status, plan.step, plan.lower_bound) == ("feasible", 1, None)


def test_without_a_stated_step_the_grid_is_refined():
    two_dips = PerOrder([lambda end: min((end - 5) ** 2 + 1, (end - 400 - np.pi) ** 2)], convex=False)
    assert dw.schedule(dw.Problem(duration=[1], cost=two_dips)).end == approx([400 + np.pi])


@pytest.mark.parametrize(
    "cost", [PiecewiseLinear([[(0, 0), (1, 5), (2, 4)]]), PerOrder([lambda t: -t * t], convex=False)]
)
def test_a_cost_that_falls_for_ever(cost):
    with pytest.raises(dw.InputError, match="keeps falling"):
        dw.schedule(dw.Problem(duration=[1], cost=cost))


def test_blocks_refuses_what_is_not_convex():
    with pytest.raises(dw.InputError, match="needs convex costs"):
        dw.schedule(dw.Problem(duration=[1], cost=DueDate(3, late_fee=1)), method="blocks")
