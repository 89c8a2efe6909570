"""Convex timing against HiGHS, Clarabel, SciPy and a grid."""

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from benchmarks import peers
from benchmarks.copies import changed
from benchmarks.instances import load, references
from duewise.costs import DueDate, PerOrder, PiecewiseLinear, Vectorized
from duewise.timing import timer
from duewise.timing.convex.corridor import corridor
from tests import made_up
from tests.made_up import timed_cost

METHODS = ["auto", "blocks"]


def in_every_form(rates):
    """One linear cost, as each of the four classes."""
    due, early, late = rates["due"], rates["early"], rates["late"]
    opens = rates.get("due_from", due)

    def cost(end, index):
        return early[index] * np.maximum(opens[index] - end, 0) + late[index] * np.maximum(end - due[index], 0)

    points = [[(a - 1, h), (a, 0), (b, 0), (b + 1, w)] for a, b, h, w in zip(opens, due, early, late, strict=True)]
    scalars = [lambda end, order=order: cost(end, order) for order in range(len(due))]
    return DueDate(**rates), PiecewiseLinear(points), Vectorized(cost), PerOrder(scalars)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("whole", [True, False])
def test_linear_costs_equal_highs(method, whole):
    rng, impossible = np.random.default_rng(1), 0
    for _ in range(60):
        rules, rates = made_up.orders(rng, int(rng.integers(1, 18)), whole=whole)
        plain = made_up.problem(rules, rates)
        expected = peers.highs(peers.highs_model(plain, np.arange(len(plain))))
        impossible += expected == np.inf
        for cost in in_every_form(rates):
            assert timed_cost(dw.Problem(**rules, cost=cost), method=method) == approx(expected, rel=1e-9, abs=1e-10)
    assert 0 < impossible < 30


def test_long_shuffled_sequences_equal_highs():
    rng = np.random.default_rng(2)
    for _ in range(6):
        rules, rates = made_up.orders(rng, 700, limits=False)
        rates["early"] *= 4
        sequence = np.argsort(rates["due"] + rng.normal(0, 900, 700))
        expected = peers.highs(peers.highs_model(made_up.problem(rules, rates), sequence))
        for cost in in_every_form(rates)[:3]:
            assert dw.schedule(dw.Problem(**rules, cost=cost), sequence).cost == approx(expected, rel=1e-9)


@pytest.mark.parametrize("whole", [True, False])
def test_huge_blocks_equal_the_plain_heap(whole, monkeypatch):
    rng, corridors = np.random.default_rng(10), []
    monkeypatch.setattr(timer, "corridor", lambda *given: corridors.append(1) or corridor(*given))
    for idle_cost in (0, 3000):
        rules, rates = made_up.orders(rng, 90_000, whole=whole, limits=False)
        due = np.repeat([2e5, 3e5, 9e5], 30_000) + rng.integers(0, 90_000, 90_000)
        rates |= {"due": due, "due_from": due - (rates["due"] - rates["due_from"]) * 900}
        release, deadline = np.full((2, 90_000), None)
        release[50_000], deadline[80_000] = 4.2e5, 9.1e5
        rules |= {"release": release, "deadline": deadline, "idle_cost": idle_cost}
        quick, plain = (dw.schedule(dw.Problem(**rules, cost=cost)) for cost in in_every_form(rates)[:2])
        assert quick.cost == approx(plain.cost, rel=1e-12)
        assert np.allclose(quick.end, plain.end, rtol=1e-12)
    assert len(corridors) == 2


def test_every_form_gives_the_earliest_best_timing():
    rng = np.random.default_rng(3)
    for _ in range(60):
        rules, rates = made_up.orders(rng, 9, whole=True, limits=False)
        # A slight charge for every unit of time singles out the earliest of the best timings.
        nudged = made_up.minute_by_minute(
            rules, rates, range(9), lambda j, end, r=rates: DueDate(**r)(end, np.full(len(end), j)) + 1e-5 * end
        )
        for cost in in_every_form(rates):
            plan = dw.schedule(dw.Problem(**rules, cost=cost))
            assert plan.cost + 1e-5 * plan.end.sum() == approx(nudged, abs=1e-8)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(("early_power", "late_power"), [(2, 2), (1.5, 1.5), (1, 3), (2, 1)])
def test_powers_equal_clarabel(early_power, late_power):
    rng = np.random.default_rng(4)
    for _ in range(12):
        rules, rates = made_up.orders(rng, 14)
        problem = made_up.problem(rules, rates | {"early_power": early_power, "late_power": late_power})
        if (cost := timed_cost(problem)) < np.inf:
            expected, _ = peers.clarabel(problem, early_power, late_power, tol_feas=1e-11, tol_gap_rel=1e-11)
            assert cost == approx(expected, rel=1e-8, abs=1e-7)
            assert timed_cost(problem, method="blocks") == approx(cost, rel=1e-9, abs=1e-12)
            assert timed_cost(dw.Problem(**rules, cost=Vectorized(problem.cost))) == approx(cost, rel=1e-9, abs=1e-12)


def test_symmetric_squares_equal_isotonic_regression():
    rng = np.random.default_rng(5)
    for size in (1, 2, 30, 5000):
        rules, rates = made_up.orders(rng, size, limits=False)
        weight = rng.uniform(0.1, 9, size)
        cost = DueDate(rates["due"], weight, weight, early_power=2, late_power=2)
        expected, end = peers.isotonic(rules["duration"], rates["due"], weight)
        for form, method in ((cost, "pool"), (Vectorized(cost), "scaling")):
            plan = dw.schedule(dw.Problem(**rules, cost=form))
            assert (plan.method, plan.cost) == (method, approx(expected, rel=1e-10))
            assert plan.end == approx(end, abs=1e-9 if method == "pool" else 1e-3)


@pytest.mark.parametrize("power", [1, 2])
def test_kernels_agree_with_limits_setups_and_idle_cost(power):
    rng = np.random.default_rng(6)
    for _ in range(80):
        rules, rates = made_up.shop(rng, int(rng.integers(1, 10)), calendar=False, fees=False)
        if power == 2:
            rates |= {"early": rates["late"], "due_from": rates["due"], "early_power": 2, "late_power": 2}
        problem = made_up.problem(rules, rates)
        cost, on_grid = timed_cost(problem), made_up.minute_by_minute(rules, rates, range(len(problem)))
        assert cost == approx(on_grid) if power == 1 else cost <= on_grid + 1e-9
        assert timed_cost(problem, method="blocks") == approx(cost, rel=1e-9, abs=1e-9)
        assert timed_cost(changed(problem, cost=Vectorized(problem.cost))) == approx(cost, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_many_breakpoints_equal_a_grid(method):
    rng = np.random.default_rng(7)
    for _ in range(40):
        rules, rates = made_up.shop(rng, 7, calendar=False, fees=False)
        times = rates["due"][:, None] + np.cumsum(rng.integers(1, 5, (7, 6)), axis=1) - 8
        slopes = np.sort(np.c_[rng.integers(-9, 9, (7, 5)), rng.integers(0, 9, 7)], axis=1)
        cost = PiecewiseLinear(np.dstack([times, np.cumsum(slopes * np.diff(times, prepend=0), axis=1)]))
        expected = made_up.minute_by_minute(rules, rates, range(7), lambda j, end, f=cost: f(end, np.full(len(end), j)))
        assert timed_cost(changed(made_up.problem(rules, rates), cost=cost), method=method) == approx(
            expected, rel=1e-9
        )


def test_blocks_ends_on_quadratic_costs_at_a_fine_tolerance():
    rng = np.random.default_rng(8)
    for _ in range(100):
        rules, rates = made_up.orders(rng, 20, limits=False)
        problem = made_up.problem(rules, rates | {"early_power": 2, "late_power": 2})
        plan = dw.schedule(problem, method="blocks", tolerance=1e-9, alpha=rng.uniform(0.05, 0.95))
        assert plan.cost == approx(dw.schedule(problem).cost, rel=1e-9, abs=1e-12)


def test_a_vectorized_cost_is_called_few_times():
    rng, calls = np.random.default_rng(9), []
    rules, rates = made_up.orders(rng, 10_000, limits=False)
    exact = DueDate(**rates, early_power=1.5, late_power=1.5)
    plan = dw.schedule(dw.Problem(**rules, cost=Vectorized(lambda end, at: calls.append(1) or exact(end, at))))
    assert len(calls) <= 120
    assert plan.cost == approx(dw.schedule(dw.Problem(**rules, cost=exact)).cost, rel=1e-10)


@pytest.mark.parametrize("name", ["sks", "bky"])
def test_public_instances_in_file_and_due_date_order(instances, name):
    chosen = [reference for reference in references(instances) if reference.set == name]
    assert len(chosen) > 100
    for reference in chosen:
        problem = load(instances, reference)
        for sequence in (np.arange(len(problem)), np.argsort(problem.cost.due)):
            expected = peers.highs(peers.highs_model(problem, sequence))
            for method in METHODS:
                assert dw.schedule(problem, sequence, method=method).cost == approx(expected, rel=1e-9), reference.name
