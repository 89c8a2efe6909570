"""`schedule` on graphs, against HiGHS, Clarabel and brute force."""

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from benchmarks import graph_timing
from duewise.model.problem import instance_of
from duewise.solve.timed_graph import TimedGraph
from duewise.timing.graph.cold import levels
from duewise.timing.graph.nonconvex import proof
from tests.timing.checked import checked_schedule
from tests.timing.graph.shops import by_brute_force, by_cvxpy, random_shop


def checked(problem, least):
    """The plan, which `check` agrees with; or None, if there is rightly none."""
    plan, priced = checked_schedule(problem, least)
    if plan is not None:
        assert priced == approx(plan.cost, rel=1e-11, abs=1e-11)
    return plan


@pytest.mark.parametrize("seed", range(40))
def test_straight_costs_match_highs(seed):
    rng = np.random.default_rng(seed)
    shop = random_shop(rng, size := int(rng.integers(2, 30)), unit=(1, 0.1, np.pi)[seed % 3])
    if seed % 2:  # some history, and a pin
        pin = shop.rules["fixed_start"] = np.full(size, np.nan)
        pin[0], pin[rng.integers(1, size)] = -rng.uniform(0.1, 4), shop.rates["due"].max() * 1.5
    if plan := checked(shop.problem(), least := by_cvxpy(shop)):
        assert (plan.cost, plan.status) == (approx(least, rel=1e-9, abs=1e-9), "optimal")


@pytest.mark.filterwarnings("ignore:Power atom")
@pytest.mark.parametrize("seed", range(18))
def test_curved_costs_match_clarabel(seed):
    rng = np.random.default_rng(seed)
    shop = random_shop(rng, int(rng.integers(2, 25)), unit=0.3, limits=0.05)
    powers = [(2, 2), (1, 1.5), (1.2, 2.7)][seed % 3]
    cost = built_in = dw.costs.DueDate(**shop.rates, early_power=powers[0], late_power=powers[1])
    if seed % 2:
        cost = dw.costs.Vectorized(instance_of(shop.problem(built_in)).cost)
    if plan := checked(shop.problem(cost), least := by_cvxpy(shop, *powers)):
        assert (plan.cost, plan.status) == (approx(least, rel=1e-6, abs=1e-6), "optimal")


def tiny_shop(seed):
    rng = np.random.default_rng(seed)
    shop = random_shop(rng, 4, longest=5, horizon=20)
    shop.rules["duration"][0] = 1  # so that the data's own step is an hour
    shop.rules["deadline"] = np.minimum(shop.rules["deadline"], 30)
    if seed % 4 > 1:
        shop.rates |= {"late_fee": rng.integers(0, 9, 4), "late_power": rng.choice([1, 1, 0.5])}
    if seed % 2:
        edges = [np.sort(rng.choice(np.arange(1, 30), 4, replace=False)) for _ in range(3)]
        periods = [[(0, a), (a + 1, b + 1), (c + 1, 40)] for a, b, c, _ in edges]
        machines = sorted(set(shop.rules["machine"]))
        shop.rules["calendar"] = {
            name: periods[at] for at, name in enumerate(machines) if at == 0 or rng.random() < 0.7
        }
        shop.rules |= {
            "min_run": rng.choice([0, 0, 2, 9]),
            "cost_clock": str(rng.choice(["wall", "working"])),
            "step": 1,
        }
        if seed % 10 == 1:  # one clock for everything
            shop.rules["calendar"] = dict.fromkeys(machines, periods[0])
            shop.rules |= {"lag": np.zeros(4), "wait_cost": np.zeros(4), "cost_clock": "working"}
    return shop


@pytest.mark.parametrize("seed", range(160))
def test_fees_calendars_and_ties_match_brute_force(seed):
    shop = tiny_shop(seed)
    least, ends = by_brute_force(shop, 30)
    if plan := checked(shop.problem(), least):
        assert (plan.cost, plan.status) == (approx(least, abs=1e-9), "optimal")
        assert plan.end == approx(ends)


def test_the_descent_alone_is_nearly_always_best_and_claims_only_what_it_proves(monkeypatch):
    monkeypatch.setattr(proof, "MOST_CANDIDATES", 0)
    found, statuses = [], set()
    for shop in map(tiny_shop, range(1, 120, 2)):
        if plan := checked(shop.problem(), least := by_brute_force(shop, 30)[0]):
            found.append(plan.cost == approx(least))
            statuses.add(plan.status)
            assert found[-1] or (plan.status == "feasible" and plan.lower_bound is None)
    assert statuses == {"optimal", "feasible"}
    assert np.mean(found) >= 0.95


def test_a_known_timing_is_never_made_worse():
    shop = random_shop(np.random.default_rng(0), 60, unit=np.pi, limits=0)
    shop.rates["late_fee"] = 20
    timed = TimedGraph(instance_of(shop.problem(calendar=[(24 * day, 24 * day + 16) for day in range(99)])))
    good, hasty = timed.answer(np.arange(60)), timed.answer(np.arange(60), out_of_time=lambda: True)
    assert (good.status, good.cost < hasty.cost) == ("feasible", True)
    assert timed.answer(np.arange(60), good.end, lambda: True).cost == approx(good.cost, rel=1e-12)
    assert timed.answer(np.arange(60), good.end).cost <= good.cost * (1 + 1e-12)


def two_orders(**rules):
    """A is sawn and then painted; B is painted and then sawn."""
    steps = {"ids": ["A", "A", "B", "B"], "operation": [10, 20, 10, 20], "machine": ["Saw", "Paint", "Paint", "Saw"]}
    return dw.Problem(duration=[3, 5, 2, 1], cost=dw.costs.DueDate([10, 10, 30, 30]), **steps | rules)


def test_earlier_steps_are_pulled_late():
    plan = dw.schedule(two_orders(lag=[1, 0, 0, 0]))
    assert (plan.cost, plan.start.tolist()) == (0, [1, 5, 27, 29])


def test_a_circle_is_named():
    with pytest.raises(dw.InfeasibleError, match="A/10 -> A/20 -> B/10 -> B/20 -> A/10") as caught:
        dw.schedule(two_orders(), [3, 0, 1, 2])
    assert caught.value.orders == ("A", "B")
    assert TimedGraph(instance_of(two_orders())).attempt(np.array([3, 0, 1, 2])) is None


@pytest.mark.parametrize(
    ("rules", "words", "shortfall"),
    [
        ({"release": [2, 0, 0, 0]}, "A/10 -> A/20 -> B/10 -> B/20 do not fit: A/10 has its release at 2", 4),
        ({"fixed_start": [-1, None, None, None]}, "A/20 must wait for A/10 until 3 and B/20 has its deadline at 10", 1),
        ({"fixed_start": [None, 3, None, None], "deadline": None}, "starts at 0 and A/20 is pinned at 3", 1),
        ({"calendar": {"Paint": [(0, 8)]}, "deadline": None}, "the working time for B/10 ends at 8", 3),
        ({"fixed_start": [None, -1, None, None]}, "A/20 began at -1, but it follows A/10", 5),
    ],
)
def test_an_impossible_plan_names_its_chain(rules, words, shortfall):
    with pytest.raises(dw.InfeasibleError, match=words) as caught:
        dw.schedule(two_orders(**{"lag": [1, 0, 0, 0], "deadline": [None, None, None, 10]} | rules))
    assert caught.value.shortfall == shortfall


def test_a_plan_that_is_all_history():
    plan = checked(two_orders(fixed_start=[-20, -15, -9, -8], wait_cost=1), 0)
    assert plan.cost == 20 + 37 + 2  # both orders are early, and A waited; B's overlap is past mending


@pytest.mark.parametrize("shape", graph_timing.SHAPES)
def test_large_graphs_match_highs(shape):
    """At this size whole blocks are moved."""
    problem, sequence = graph_timing.made_up(1500, shape)
    plan = dw.schedule(problem, sequence)
    assert plan.cost == approx(graph_timing.highs(problem, sequence)[1], rel=1e-9)
    assert dw.check(problem, plan).violations == ()


@pytest.mark.parametrize("seed", range(12))
def test_levels_and_leaps_change_no_result(seed, monkeypatch):
    shop = random_shop(np.random.default_rng(seed), 150, unit=(1, np.pi)[seed % 2], limits=0.02)
    shop.rules["deadline"] += 300
    shop.rates |= {name: shop.rates[name] + 500 for name in ("due", "due_from")}
    plain = dw.schedule(shop.problem())
    for name, value in (("_FEW_STEPS", 0), ("_FIRST_BUDGET", 2), ("_GROWTH", 2)):
        monkeypatch.setattr(levels, name, value)
    assert checked(shop.problem(), plain.cost).end == approx(plain.end, rel=1e-12)


def test_fees_that_cannot_be_avoided_or_are_not_paid_need_no_grid(monkeypatch):
    monkeypatch.setattr(proof, "MOST_CANDIDATES", 0)
    proved = 0
    for shop in map(tiny_shop, range(2, 160, 4)):
        shop.rates["late_power"] = 1
        if (plan := checked(shop.problem(), least := by_brute_force(shop, 30)[0])) and plan.method == "flow":
            assert (plan.cost, plan.status) == (approx(least), "optimal")
            proved += 1
    assert proved > 5
