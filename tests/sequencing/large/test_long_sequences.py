"""The starts and windows for long sequences, against a linear programme and against sums of proved optima."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.optimize import linprog

import duewise as dw
from benchmarks import long_sequences
from benchmarks.copies import changed
from duewise.sequencing.large.batches import in_batches
from duewise.sequencing.large.fluid import solve_fluid
from duewise.sequencing.large.stand_in import smooth_frame
from duewise.sequencing.large.transport import Choices, Loads, newton_step, sinkhorn_step, spread
from duewise.sequencing.targets import find_targets
from duewise.timing.timer import Timer
from tests.made_up import finish
from tests.proof.cases import frame_of


def prepared(problem):
    frame = frame_of(problem)
    return frame, finish(find_targets(frame))[0]


@pytest.mark.parametrize("load", [0.5, 0.97])
def test_the_transport_prices_reach_the_optimum_of_highs(load):
    rng, orders, periods = np.random.default_rng(0), 150, 40
    work = rng.uniform(0.1, 1, orders)
    work *= load * periods / work.sum()
    cost = np.abs(np.arange(periods) - rng.uniform(10, 25, (orders, 1))) * rng.uniform(0.5, 3, (orders, 1))
    choices = Choices(np.tile(np.arange(periods, dtype=np.int32), (orders, 1)), cost, work, np.empty(orders))
    price = np.zeros(periods)
    for smoothing in np.geomspace(8, 0.05, 9):
        for step in (sinkhorn_step, newton_step) * 12:
            spread(choices, price, smoothing, loads := Loads.empty(periods), 0, orders)
            price = step(price, smoothing, loads)
    each_order, each_period = (
        sparse.kron(np.eye(orders), np.ones(periods)),
        sparse.kron(np.ones(orders), np.eye(periods)),
    )
    optimum = linprog(cost.ravel(), each_period, np.ones(periods), each_order, work).fun
    assert 0.99 * optimum < (cost + price).min(axis=1) @ work - price.sum() <= optimum + 1e-9


@pytest.fixture(scope="module")
def groups():
    rng, groups = np.random.default_rng(5), []
    for _ in range(5):
        rows = long_sequences.crowded_group(rng, 40)
        plan = dw.optimize(long_sequences.as_problem(rows), time_limit=np.inf, workers=1)
        assert plan.status == "optimal"
        groups.append({"rows": rows, "cost": plan.cost, "end": plan.end.max()})
    return groups


@pytest.mark.parametrize("unit", [1, 3600, 1 / 7])
def test_the_flow_alone_comes_near_the_optimum_of_a_long_chain(groups, unit):
    problem, optimum = long_sequences.chain(groups, 3000, 0, unit)
    frame, targets = prepared(problem)
    *_, flow = solve_fluid(frame, targets, 0.0)
    assert optimum <= Timer(frame).price(flow.sequence) < 1.35 * optimum < dw.optimize(problem, method="dispatch").cost


def test_windows_reach_the_optimum_of_a_chain(groups):
    problem, optimum = long_sequences.chain(groups, 600, 1)
    plan = dw.optimize(problem, iterations=4000, workers=2)
    assert plan.lower_bound <= optimum <= plan.cost + 1e-6 <= 1.003 * optimum
    assert dw.check(problem, plan).cost == approx(plan.cost)


def test_a_crowd_is_bounded_closely():
    plan = dw.optimize(long_sequences.crowd(1500, 0), iterations=2000, workers=1)
    assert 0 < plan.gap < 0.03


def test_one_order_due_far_ahead_does_not_blur_the_flow():
    problem = long_sequences.crowd(400, 0)
    far = changed(
        problem, cost=dw.costs.DueDate(np.append(problem.cost.due[:-1], 1e12), problem.cost.early, problem.cost.late)
    )
    costs = []
    for each in (problem, far):
        frame, targets = prepared(each)
        costs.append(Timer(frame).price(list(solve_fluid(frame, targets, 0.0))[-1].sequence))
    assert costs[1] == approx(costs[0], rel=0.05)


def test_batches_keep_a_busy_shop_from_falling_behind():
    problem = long_sequences.busy_shop(600, 0)
    frame, targets = prepared(problem)
    batched, by_due = in_batches(frame, targets, targets.due, 80.0), np.argsort(targets.due)
    assert frame.setups_along(batched)[0].sum() < frame.setups_along(by_due)[0].sum() / 2
    plan = dw.optimize(problem, iterations=200, workers=1)
    assert plan.cost < Timer(frame).price(batched) < Timer(frame).price(by_due)
    assert dw.check(problem, plan).cost == approx(plan.cost)


def test_the_stand_in_of_linear_costs_with_a_fee_keeps_their_rates():
    cost = dw.costs.DueDate([500, 700], [1, 2], [3, 4], due_from=[490, 700], late_fee=[0, 100])
    smooth = smooth_frame(*prepared(dw.Problem(duration=[1, 1], cost=cost))).cost
    assert (smooth.due_from.tolist(), smooth.due.tolist()) == ([490, 700], [500, 700])
    assert (*smooth.early, smooth.late[0]) == approx((1, 2, 3))
    assert 4 < smooth.late[1] < 10
    assert smooth_frame(*prepared(dw.Problem(duration=[1], cost=dw.costs.DueDate(5)))) is None
