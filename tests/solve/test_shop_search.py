from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from benchmarks import shops
from duewise.solve.shops import shop_search
from duewise.timing.graph.nonconvex.descent import Descent
from tests.sequencing.shop.any_shop import COSTS, any_shop, by_brute_force


def optimized(problem, **options):
    plan = dw.optimize(problem, **{"iterations": 60, "workers": 1} | options)
    verdict = dw.check(problem, plan)
    assert verdict.feasible, verdict.violations
    assert verdict.cost == approx(plan.cost)
    assert plan.lower_bound is None or plan.lower_bound <= plan.cost + 1e-9
    return plan


@pytest.mark.parametrize("calendars", [False, True])
@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("seed", range(4))
def test_small_shops_against_brute_force(seed, costs, calendars):
    problem, machines = any_shop(seed, 5, costs, calendars, limits=0.3, pins=seed == 3)
    least = by_brute_force(problem, machines)
    if least == np.inf:
        with pytest.raises(dw.InfeasibleError):
            optimized(problem)
        return
    plan = optimized(problem, iterations=200)
    assert plan.cost == approx(least, abs=1e-6)
    assert plan.lower_bound is None or plan.lower_bound <= least + 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_the_search_alone_finds_the_optimum_of_a_small_shop(seed, monkeypatch):
    monkeypatch.setattr(shop_search, "_TINY", 0)
    monkeypatch.setattr(shop_search.ShopSearch, "_proof", lambda _: iter(()))
    problem, machines = any_shop(seed, 6, limits=0)
    assert optimized(problem).cost == approx(by_brute_force(problem, machines))


@pytest.mark.parametrize("calendars", [False, True])
@pytest.mark.parametrize("costs", COSTS)
def test_history_and_pins_are_kept(costs, calendars):
    problem, _ = any_shop(1, 24, costs, calendars, limits=0, pins=True)
    pinned = ~np.isnan(problem.fixed_start)
    assert optimized(problem).start[pinned] == approx(problem.fixed_start[pinned])


def flow_shop(orders, **rules):
    duration = np.random.default_rng(orders).integers(1, 9, 2 * orders)
    rules.setdefault("cost", dw.costs.DueDate(np.repeat(5 * np.arange(orders, 0, -1), 2)))
    ids, operation = np.repeat(np.arange(orders), 2), np.tile([1, 2], orders)
    return dw.Problem(ids=ids, operation=operation, machine=["Saw", "Paint"] * orders, duration=duration, **rules)


def test_a_python_function_is_a_cost_too():
    due = np.repeat(5 * np.arange(8, 0, -1), 2) + np.tile([-4, 0], 8)
    plan = optimized(flow_shop(8, cost=dw.costs.Vectorized(lambda end, index: (end - due[index]) ** 2)))
    assert plan.cost == approx(
        optimized(flow_shop(8, cost=dw.costs.DueDate(due, early_power=2, late_power=2))).cost, rel=0.02
    )


@pytest.mark.parametrize("seed", range(4))
def test_deadlines_that_only_just_fit_are_met(seed):
    rng = np.random.default_rng(seed)
    rules = {"ids": np.repeat(np.arange(12), 4), "operation": np.tile(np.arange(4), 12)}
    rules |= {"machine": np.argsort(rng.random((12, 4))).ravel(), "duration": rng.integers(1, 20, 48)}
    some = optimized(dw.Problem(cost=dw.costs.DueDate(0, 0, np.repeat(rng.random(12), 4)), **rules))
    deadline = np.repeat(some.end[3::4], 4) + 3
    optimized(dw.Problem(cost=dw.costs.DueDate(100), deadline=deadline, **rules), iterations=3000)


def test_an_order_that_cannot_fit_alone_is_named():
    with pytest.raises(dw.InfeasibleError, match="Even with the shop to itself, 3/2, after 3/1, misses") as caught:
        optimized(problem := flow_shop(30, deadline=[None] * 7 + [1] + [None] * 52))
    assert (caught.value.orders, caught.value.shortfall) == (("3",), problem.duration[6:8].sum() - 1)


def test_a_machine_with_more_work_than_time_is_proved_impossible():
    # Each machine's work would fit, if Paint could start before anything is sawn.
    duration = flow_shop(30).duration
    with pytest.raises(dw.InfeasibleError, match="No plan can work"):
        optimized(flow_shop(30, deadline=max(duration[::2].sum(), duration[1::2].sum())))


def test_a_plan_that_was_not_found_is_not_called_impossible():
    rng = np.random.default_rng(0)
    rules = {"ids": np.repeat(np.arange(10), 10), "operation": np.tile(np.arange(10), 10)}
    rules |= {"machine": np.argsort(rng.random((10, 10))).ravel(), "duration": rng.integers(1, 99, 100)}
    some = optimized(dw.Problem(cost=dw.costs.DueDate(0, 0), **rules), iterations=1000)
    with pytest.raises(dw.NoPlanFoundError, match="one may exist"):
        optimized(dw.Problem(cost=dw.costs.DueDate(0), deadline=np.repeat(some.end[9::10], 10), **rules), iterations=1)


@pytest.mark.parametrize("orders", [15, 150])
def test_iterations_repeat_and_every_method_beats_the_input(orders):
    problem = shops.workshop(orders, 8)
    one, other = (optimized(problem, workers=2, iterations=150) for _ in range(2))
    assert np.array_equal(one.start, other.start)
    assert one.machine == other.machine
    dispatch, tabu = (optimized(problem, method=method, iterations=150).cost for method in ("dispatch", "tabu"))
    assert max(one.cost, tabu) < dispatch < dw.schedule(problem).cost


def test_a_long_plan_comes_close_to_the_sum_of_its_parts():
    parts = sum(optimized(shops.of_rows(shops.small_rows(seed)), iterations=200).cost for seed in range(16))
    assert optimized(shops.end_to_end(range(16)), iterations=3000, workers=2).cost <= 1.1 * parts


def test_no_time_gives_the_input_sequence():
    problem = flow_shop(20)
    assert optimized(problem, iterations=None, time_limit=0).cost == dw.schedule(problem).cost


def on_shifts(orders):
    """Waiting costs more than being early, which only a full timing weighs well."""
    rng = np.random.default_rng(orders)
    due, days = np.repeat(20 + 12 * np.arange(orders), 2), 24 * np.arange(orders)[:, None]
    cost = dw.costs.DueDate(due, *rng.integers(1, 9, (2, 2 * orders)))
    return flow_shop(
        orders, cost=cost, wait_cost=5, calendar={"Saw": days + np.array([6, 22]), "Paint": days + np.array([7, 21])}
    )


@pytest.mark.parametrize("limit", [{"iterations": None, "time_limit": 0}, {"iterations": 1}])
def test_a_long_plan_on_shifts_is_never_worse_than_the_input_sequence(limit):
    problem = on_shifts(300)
    assert optimized(problem, **limit).cost <= dw.schedule(problem).cost + 1e-9


def test_an_input_that_falls_into_parts_is_timed_as_schedule_times_it():
    rng, days = np.random.default_rng(0), 24 * np.arange(60)[:, None]
    machine = [["Saw", "Mill"], ["Paint"], ["Mill"], ["Oven"]] * 20
    hours = {name: days + np.array([at, 20]) for at, name in enumerate(("Saw", "Paint", "Mill", "Oven"))}
    rules = {"ids": np.repeat(np.arange(40), 2), "operation": [1, 2] * 40, "duration": rng.integers(1, 9, 80)}
    cost = dw.costs.DueDate(20 + 4 * np.arange(80), *rng.integers(1, 9, (2, 80)), late_fee=9)
    problem = dw.Problem(machine=machine, calendar=hours, cost=cost, wait_cost=5, **rules)
    assert optimized(problem, iterations=None, time_limit=0).cost <= dw.schedule(problem).cost + 1e-9


def test_check_never_calls_a_dearer_timing_the_best(monkeypatch):
    problem = on_shifts(100)
    plan = dw.schedule(problem)
    monkeypatch.setattr(Descent, "lower_the_cost", lambda _: None)
    monkeypatch.setattr(Descent, "settle_ties", lambda *_, **__: None)
    assert dw.schedule(problem).cost > plan.cost
    assert dw.check(problem, plan).best_cost == approx(plan.cost)


@pytest.mark.parametrize("calendars", [False, True])
@pytest.mark.parametrize("costs", COSTS)
def test_a_long_plan_keeps_its_history_and_pins(costs, calendars):
    problem, _ = any_shop(1, 370, costs, calendars, limits=0, pins=True)
    pinned = ~np.isnan(problem.fixed_start)
    assert optimized(problem, workers=2).start[pinned] == approx(problem.fixed_start[pinned])


def test_beam_declines_by_name():
    with pytest.raises(dw.InputError, match="'beam' cannot plan orders with several steps"):
        dw.optimize(flow_shop(5), method="beam")


def test_ctrl_c_returns_the_best_plan_so_far():
    problem, seen = shops.workshop(150, 8), []

    def interrupt(progress):
        seen.extend([progress.cost] * (progress.cost is not None))
        if len(set(seen)) == 3 and seen[-1] != seen[-2]:
            raise KeyboardInterrupt

    plan = optimized(problem, iterations=None, time_limit=600, workers=2, progress=interrupt)
    assert plan.cost <= seen[-1] < seen[0]
    assert any("interrupted" in note for note in plan.notes)


def test_an_executor_shares_the_search():
    problem = shops.workshop(20, 8)
    with ThreadPoolExecutor(1) as pool:
        plan = optimized(problem, iterations=None, time_limit=1.5, executor=pool)
    assert plan.cost < dw.schedule(problem).cost
