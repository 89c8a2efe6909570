import numpy as np
import pytest
from pytest import approx

import duewise as dw
from benchmarks import shops
from duewise.sequencing.shop import search
from duewise.sequencing.shop.annealing import Walk
from duewise.sequencing.shop.data import MISSES
from duewise.sequencing.shop.long import coolings as long_coolings
from duewise.sequencing.shop.team import Team
from duewise.sequencing.shop.timetable import annealing
from tests.sequencing.shop.any_shop import any_shop, checked, dispatched


def team_with(moves, workers):
    return Team(
        workers, np.random.default_rng(0), lambda tasks: [task() for task in tasks], lambda made: moves - made, True
    )


def cooled(shop, choices, moves, workers, hot=3, cold=0.03):
    """The team afterwards. It has noted the timetable's best plan, and no other."""
    team = team_with(moves, workers)
    team.best = Walk(shop, choices, team.rng).choices
    for _ in annealing.cool_timetables(shop, team, team.progress(1, moves), lambda done: hot * (cold / hot) ** done):
        pass
    return team


def assert_true_to_check(problem, shop, team):
    verdict = checked(problem, shop, team.best, team.best_end)
    assert verdict.feasible, verdict.violations
    assert verdict.cost == approx(team.cost)
    assert Walk(shop, team.best, team.rng).cost < MISSES


@pytest.mark.parametrize("calendars", [False, True])
@pytest.mark.parametrize("costs", ["linear", "late only", "fees"])
@pytest.mark.parametrize("seed", range(6))
def test_sheets_fit_together_as_a_feasible_plan_that_costs_what_they_say(seed, costs, calendars, monkeypatch):
    monkeypatch.setattr(annealing, "_SHALLOWEST", 25 if seed < 3 else 4)
    problem, _ = any_shop(seed, 150, costs, calendars, limits=0, pins=seed == 3)
    shop, choices = dispatched(problem)
    team = cooled(shop, choices, 3000, 1 + seed)
    assert_true_to_check(problem, shop, team)
    assert team.cost < Walk(shop, choices, team.rng).cost


@pytest.mark.parametrize("seed", range(12))
def test_heat_breaks_no_deadline_and_makes_no_circle_of_steps_without_work(seed, monkeypatch):
    monkeypatch.setattr(annealing, "_SHALLOWEST", 4)
    rng, size = np.random.default_rng(seed), 240
    order, operation = np.divmod(np.arange(size), 4)
    problem = dw.Problem(
        ids=order,
        operation=operation,
        machine=rng.choice(["A", "B", "C", "A|B", "B|C"], size).tolist(),
        duration=rng.integers(1, 5, size) * (rng.random(size) < 0.4),
        deadline=np.where(operation == 3, 30 + 6 * order, np.inf),
        cost=dw.costs.DueDate(10 * rng.integers(1, 30, size // 4)[order], 1, 2),
        calendar=(12 * np.arange(60)[:, None] + [0, 9]) if seed % 2 else None,
    )
    shop, choices = dispatched(problem)
    assert_true_to_check(problem, shop, cooled(shop, choices, 2000, 1 + seed % 3, hot=30, cold=10))


def test_two_equal_machines_each_keep_to_one_family():
    """Each day has an order of each family, and the rows put them on the two machines by turns."""
    days = np.repeat(np.arange(60), 4)
    problem = dw.Problem(
        ids=np.arange(240) // 2,
        operation=np.arange(240) % 2,
        machine=["Saw 1|Saw 2", "Oven 1|Oven 2"] * 120,
        duration=np.full(240, 8),
        family=["a", "a", "b", "b"] * 60,
        setups=dw.Setups([("a", "b", 0, 10), ("b", "a", 0, 10)]),
        cost=dw.costs.DueDate(20 + 10 * days, 5, 5),
        wait_cost=5,
    )
    shop, choices = dispatched(problem)
    by_turns = shop.tasks["first_mode"] + (days // 5 + np.arange(240) // 2) % 2
    choices = choices._replace(order=np.lexsort((np.arange(240) % 2, days)), mode=by_turns)
    assert Walk(shop, choices, np.random.default_rng(0)).cost == 11 * 4 * 10
    assert cooled(shop, choices, 1000, 1, cold=1).cost == 0


@pytest.mark.parametrize("problem", [shops.workshop(150, 12), shops.job_shop(150, 8)])
def test_it_gains_more_than_a_walk_of_as_many_moves(problem):
    shop, choices = dispatched(problem)
    walk = Walk(shop, choices, np.random.default_rng(0))
    walk.advance(20_000, 3, 0.5, 0, 1 / 20_000)
    assert cooled(shop, choices, 20_000, 2).cost < 0.9 * walk.heat.best


def test_a_good_plan_is_refined_where_a_whole_cooling_would_melt_it():
    shop, choices = dispatched(shops.workshop(300, 15))
    good, costs = cooled(shop, choices, 30_000, 1), []
    for is_good in (True, False):
        team = team_with(10_000, 1)
        team.note_timed(good.cost, good.best, good.best_end)
        for _ in long_coolings.cool_long_plan(shop, team, is_good):
            pass
        costs.append(team.cost)
    assert costs[0] < costs[1] <= good.cost


def test_a_long_plan_is_the_same_for_the_same_iterations_and_check_agrees():
    problem = shops.job_shop(100, 6)
    one, other = (dw.optimize(problem, iterations=100, workers=2) for _ in range(2))
    assert np.array_equal(one.start, other.start)
    assert dw.check(problem, one).cost == approx(one.cost)
    assert one.cost < 0.7 * dw.optimize(problem, method="dispatch", iterations=100).cost


def test_a_short_plan_with_setups_is_cooled_again_and_again_only_if_there_is_time(monkeypatch):
    problem, coolings, real = shops.workshop(20, 6), [], long_coolings.cool_timetables
    monkeypatch.setattr(long_coolings, "cool_timetables", lambda *given: coolings.append(1) or real(*given))
    monkeypatch.setattr(search, "_LEISURE", 1000)
    quick = dw.optimize(problem, iterations=20, workers=1)
    assert not coolings
    plan = dw.optimize(problem, iterations=900, workers=1)
    assert len(coolings) > 2
    assert dw.check(problem, plan).cost == approx(plan.cost)
    assert plan.cost < quick.cost
