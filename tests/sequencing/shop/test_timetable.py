import numpy as np
import pytest
from pytest import approx

from benchmarks import shops
from duewise.sequencing.shop.annealing import Walk
from duewise.sequencing.shop.data import MISSES
from duewise.sequencing.shop.team import Team
from duewise.sequencing.shop.timetable.annealing import Climate, cool_timetable
from tests.sequencing.shop.any_shop import any_shop, checked, dispatched


def cooled(walk, moves, workers, heat):
    """The team afterwards. It has noted the timetable's best plan, and no other."""
    team = Team(
        workers, np.random.default_rng(0), lambda tasks: [task() for task in tasks], lambda made: moves - made, True
    )
    for _ in cool_timetable(
        walk, team, team.progress(1, moves), lambda done: Climate(heat * 0.01**done, 0.5 + done / 2)
    ):
        pass
    return team


@pytest.mark.parametrize("calendars", [False, True])
@pytest.mark.parametrize("costs", ["linear", "late only", "fees"])
@pytest.mark.parametrize("seed", range(4))
def test_sheets_fit_together_as_a_feasible_plan_that_costs_what_they_say(seed, costs, calendars):
    problem, _ = any_shop(seed, 150, costs, calendars, limits=0, pins=seed == 3)
    shop, choices = dispatched(problem)
    walk = Walk(shop, choices, np.random.default_rng(seed))
    assert walk.cost < MISSES
    team = cooled(walk, 6000, 1 + seed % 3, 10)
    verdict = checked(problem, shop, team.best, team.best_end)
    assert verdict.feasible, verdict.violations
    assert verdict.cost == approx(team.cost)
    assert team.cost < walk.cost
    assert Walk(shop, team.best, team.rng).cost < MISSES


def test_it_forms_runs_that_a_walk_does_not():
    problem = shops.workshop(150, 12)
    shop, choices = dispatched(problem)
    walk, other = (Walk(shop, choices, np.random.default_rng(0)) for _ in range(2))
    other.advance(20_000, 3, 0.5, 0, 1 / 20_000)
    formed = Walk(shop, cooled(walk, 20_000, 2, 3).best, np.random.default_rng(0))
    assert formed.plan.steps["setup_cost"].sum() < 0.9 * other.plan.steps["setup_cost"].sum()
