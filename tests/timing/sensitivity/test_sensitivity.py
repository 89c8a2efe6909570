"""One more unit must equal solving again, whichever shortcut finds it."""

import numpy as np
import pytest

import duewise as dw
from duewise.model.problem import instance_of
from duewise.timing import sensitivity
from duewise.timing.sensitivity import one_more_unit

SIZE = 12


def due_dates(**more):
    def cost(random, due):
        return dw.costs.DueDate(due, random.integers(0, 6, SIZE), random.integers(0, 9, SIZE), **more)

    return cost


def bends(jump):
    def cost(_, due):
        return dw.costs.PiecewiseLinear([[(d - 3, 9), (d - 1, 1), (d, 0), (d, jump), (d + 2, jump + 7)] for d in due])

    return cost


COSTS = {
    "linear": due_dates(),
    "window": lambda random, due: due_dates(due_from=due - 1.5)(random, due),
    "squares": lambda _, due: dw.costs.DueDate(due, early_power=2, late_power=2),
    "powers": due_dates(early_power=1.5, late_power=2),
    "piecewise": bends(0),
    "vectorized": lambda _, due: dw.costs.Vectorized(lambda end, at: np.cosh((end - due[at]) / 4)),
    "fees": due_dates(late_fee=11),
    "jumps": bends(6),
    "roots": due_dates(late_power=0.5),
}


def limits(random, duration):
    end = np.cumsum(duration + 1) + 2
    chosen = random.random((2, SIZE)) < 0.3
    return {
        "release": np.where(chosen[0], end - duration - random.integers(0, 3, SIZE), -np.inf),
        "deadline": np.where(chosen[1], end + random.integers(0, 3, SIZE) / 2, np.inf),
    }


def setups(random, _):
    table = dw.Setups([(None, "*", 1, 2), ("0", "1", 1, 5), ("1", "*", 0.5), ("2", "0", 0.25, 1)])
    return {"family": random.integers(0, 3, SIZE), "setups": table}


def pins(_, duration):
    pin = np.full(SIZE, np.nan)
    pin[0], pin[1], pin[7] = -duration[0] - 1.5, -1, 20 * (duration[:7].sum() // 10 + 1)
    return {"fixed_start": pin}


def calendar(*_):
    return {"calendar": [(-9, 0)] + [(20 * day, 20 * day + 15) for day in range(30)], "step": 0.25}


SHOPS = {
    "plain": [],
    "limits": [limits],
    "setups": [setups, limits],
    "pins": [pins, setups],
    "idle": [lambda *_: {"idle_cost": 2.5}, limits],
    "idle and pins": [lambda *_: {"idle_cost": 1}, pins],
    "calendar": [calendar, setups],
    "calendar and pins": [calendar, pins],
    "calendar and idle": [calendar, lambda *_: {"idle_cost": 1}],
    "calendar and dear idle": [calendar, setups, lambda *_: {"idle_cost": 9}],
    "working clock": [calendar, pins, lambda *_: {"cost_clock": "working"}],
}


def keywords(cost, shop, seed):
    random = np.random.default_rng(seed)
    grain = 4 if seed % 2 or "calendar" in shop or cost == "roots" else 1024
    duration = random.integers(0, 4 * grain, SIZE) / grain
    due = np.cumsum(duration + random.integers(0, 3, SIZE)) + random.integers(-3 * grain, 5 * grain, SIZE) / grain
    given = {"duration": duration, "cost": COSTS[cost](random, due)}
    for feature in SHOPS[shop]:
        given |= feature(random, duration)
    return given


def solved_again(given, sequence):
    def cost(duration):
        try:
            return dw.schedule(dw.Problem(**given | {"duration": duration}), sequence).cost
        except dw.InfeasibleError:
            return np.inf

    now = cost(given["duration"])
    assert now < np.inf
    return np.array([cost(given["duration"] + step) - now for step in np.eye(len(sequence))]), now


@pytest.mark.parametrize("shop", SHOPS)
@pytest.mark.parametrize("cost", COSTS)
def test_equals_solving_again(cost, shop):
    for seed in range(2):
        given = keywords(cost, shop, seed)
        expected, now = solved_again(given, np.arange(SIZE))
        found = one_more_unit(instance_of(dw.Problem(**given)), np.arange(SIZE))
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-7 * max(now, 1))


@pytest.mark.parametrize("cost", ["linear", "fees"])
def test_is_indexed_by_input_position(cost):
    given, sequence = keywords(cost, "plain", 5) | setups(np.random.default_rng(0), None), np.roll(np.arange(SIZE), 5)
    np.testing.assert_allclose(
        one_more_unit(instance_of(dw.Problem(**given)), sequence), solved_again(given, sequence)[0], atol=1e-8
    )


def test_a_whole_unit_is_not_a_slope():
    # Half of the unit fits before the due date; the other half is late at 10.
    problem = dw.Problem(duration=[4.5], cost=dw.costs.DueDate(due=5, late=10))
    assert one_more_unit(instance_of(problem), np.arange(1)).tolist() == [5]


def test_a_unit_that_breaks_a_deadline_is_infinite():
    problem = dw.Problem(duration=[2, 3, 1], cost=dw.costs.DueDate(due=[2, 5, 20]), deadline=[None, 5.5, None])
    assert one_more_unit(instance_of(problem), np.arange(3)).tolist() == [np.inf, np.inf, 0]


def test_a_cost_that_only_a_later_deadline_stops():
    cost = dw.costs.PiecewiseLinear([[(0, 0), (1, -1)], [(30, 0), (30, 5), (31, 5)], [(0, 0), (1, 1)]])
    given = {"duration": np.ones(3), "cost": cost, "release": [0, 0, 50], "deadline": [None, None, 60]}
    np.testing.assert_allclose(
        one_more_unit(instance_of(dw.Problem(**given)), np.arange(3)), solved_again(given, np.arange(3))[0]
    )


def test_orders_not_reached_in_time_have_no_figure():
    given, checks = keywords("roots", "plain", 1), iter(range(100))
    found = one_more_unit(instance_of(dw.Problem(**given)), np.arange(SIZE), lambda: next(checks) > 4)
    reached = ~np.isnan(found)
    assert 0 < reached.sum() < SIZE
    np.testing.assert_allclose(found[reached], solved_again(given, np.arange(SIZE))[0][reached], atol=1e-8)


@pytest.mark.parametrize(("pace", "fee", "idle"), [(0.3, 0, 0), (1.4, 0, 1), (1.4, 20, 1)])
def test_long_plans_are_never_solved_again_whole(monkeypatch, pace, fee, idle):
    random, size = np.random.default_rng(0), 600
    duration = random.uniform(0.5, 5, size)
    due = 500 + pace * np.cumsum(duration) + random.normal(0, 4, size)
    problem = dw.Problem(duration=duration, cost=dw.costs.DueDate(due, 2, 3, late_fee=fee), idle_cost=idle)
    sample, now = random.choice(size, 5), dw.schedule(problem).cost
    expected = [sensitivity._cost_with_longer(instance_of(problem), np.arange(size), order) - now for order in sample]
    monkeypatch.delattr(sensitivity, "_cost_with_longer")
    np.testing.assert_allclose(
        one_more_unit(instance_of(problem), np.arange(size))[sample], expected, atol=1e-11 * now + 1e-7
    )
