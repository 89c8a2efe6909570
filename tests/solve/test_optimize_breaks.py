"""`optimize` under `min_run` and `pause`."""

from itertools import permutations

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from duewise.model.problem import instance_of
from duewise.timing.machine import Machine
from tests import made_up
from tests.proof.cases import at_most, deaf_incumbent, on_grid, proved


def frames(seed, size, count, unit=1.0):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        rules, rates = made_up.shop_with_breaks(rng, size)
        rules.setdefault("min_run", 3)
        problem = made_up.problem(rules, rates, unit)
        try:
            yield rules, rates, problem, Machine.of(instance_of(problem)).frame
        except dw.InfeasibleError:
            continue


@pytest.mark.parametrize("unit", [1, 1 / 7])
def test_the_proof_agrees_with_every_sequence_timed_by_the_minute(unit):
    for rules, rates, _, frame in frames(1, 4, 12, unit):
        optimum = min(made_up.minute_by_minute(rules, rates, sequence) for sequence in permutations(range(4)))
        incumbent = proved(frame)
        assert (incumbent.cost, incumbent.bound) == approx((optimum, optimum), abs=1e-7)


def test_twelve_orders_are_proved_and_no_grid_passes_their_optimum():
    count = 0
    for rules, rates, problem, frame in frames(2, 12, 10):
        if (optimum := proved(frame).cost) == np.inf:
            continue
        plan = dw.optimize(problem, time_limit=60, workers=1)
        assert (plan.status, plan.cost) == ("optimal", approx(optimum))
        assert plan.cost == approx(made_up.minute_by_minute(rules, rates, plan.sequence))
        assert dw.check(problem, plan).feasible
        assert at_most(on_grid(frame, deaf_incumbent(optimum + 1)).bound, optimum)
        assert at_most(on_grid(frame, deaf_incumbent(np.inf), memory=100_000).bound, optimum)
        count += 1
    assert count > 5


def test_the_search_alone_finds_the_optimum():
    found = []
    for _, _, problem, frame in frames(3, 10, 12):
        if (optimum := proved(frame).cost) < np.inf:
            found.append(dw.optimize(problem, method="tabu", iterations=300, workers=1).cost == approx(optimum))
    assert sum(found) >= 0.8 * len(found) > 5


def test_the_final_plan_follows_the_tie_rule():
    days = [(24 * day + 8, 24 * day + 16) for day in range(9)]
    due = 24.0 * np.arange(8, 1, -1)
    cost = dw.costs.DueDate(due_from=due - 24, due=due)
    plan = dw.optimize(dw.Problem(duration=[3] * 7, cost=cost, calendar=days, step=1 / 60), workers=1)
    assert (plan.cost, plan.start.tolist()) == (0, (due - 16).tolist())
