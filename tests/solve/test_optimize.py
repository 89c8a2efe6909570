import itertools
import threading

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from benchmarks import made_up as generated
from benchmarks.copies import changed
from benchmarks.instances import load, references
from duewise.costs import DueDate, PerOrder, PiecewiseLinear, Vectorized
from duewise.model.problem import instance_of
from duewise.solve import machine_search
from tests import made_up

METHODS = ["auto", "dispatch", "beam", "tabu"]


@pytest.fixture
def search_alone(monkeypatch):
    """No proof and no enumeration, which would find the best plan of a small problem without the search."""
    monkeypatch.setattr(machine_search.MachineSearch, "_proof", lambda _: iter(()))


def best_cost(problem, **options):
    """The cost that `optimize` finds, once `check` has confirmed the plan."""
    try:
        plan = dw.optimize(problem, **({"iterations": 400, "workers": 1} | options))
    except (dw.InfeasibleError, dw.NoPlanFoundError):
        return np.inf
    verdict = dw.check(problem, plan)
    assert verdict.violations == ()
    assert (verdict.cost, verdict.best_cost) == approx((plan.cost, plan.cost), rel=1e-9, abs=1e-9)
    assert plan.lower_bound is None or plan.lower_bound <= plan.cost
    return plan.cost


@pytest.mark.parametrize("calendar", [False, True])
@pytest.mark.parametrize("fees", [False, True])
def test_the_search_alone_equals_brute_force(search_alone, calendar, fees):
    rng = np.random.default_rng(1)
    for size in (2, 3, 4, 5, 5, 5, 5, 5, 6, 6, 6, 6, 7):
        rules, rates = made_up.shop(rng, size, calendar=calendar, fees=fees)
        problem = made_up.problem(rules, rates, rng.choice([1, 60, 1 / 7]))
        assert best_cost(problem) == approx(made_up.brute_force(problem), abs=1e-9)


@pytest.mark.parametrize("power", [0.5, 1.5, 2])
def test_curved_costs_equal_brute_force(search_alone, power):
    rng = np.random.default_rng(2)
    for case in range(6):
        rules, rates = made_up.shop(rng, 5, calendar=case == 0, fees=case == 1)
        problem = made_up.problem(rules, rates | {"early_power": power, "late_power": power})
        assert best_cost(problem) == approx(made_up.brute_force(problem), rel=1e-8)


def test_the_proof_agrees_with_a_minute_by_minute_programme_over_all_sequences():
    rng, impossible = np.random.default_rng(3), 0
    for case in range(24):
        rules, rates = made_up.shop(rng, 4, calendar=case % 2)
        rules["deadline"] = np.minimum(rules["deadline"], rng.integers(12, 70, 4))
        expected = min(made_up.minute_by_minute(rules, rates, order) for order in itertools.permutations(range(4)))
        if expected == np.inf:
            impossible += 1
            with pytest.raises(dw.InfeasibleError):
                dw.optimize(made_up.problem(rules, rates))
        else:
            plan = dw.optimize(made_up.problem(rules, rates))
            assert (plan.status, plan.cost, plan.lower_bound, plan.gap) == ("optimal", approx(expected), plan.cost, 0)
    assert 2 < impossible < 20


@pytest.mark.parametrize("method", METHODS)
def test_every_cost_class(method):
    due = np.array([9.0, 4, 12, 5, 20])
    costs = [
        DueDate(due, 2, 3, late_power=2),
        PiecewiseLinear([[(d - 1, 2), (d, 0), (d + 2, 1), (d + 3, 9)] for d in due]),
        PerOrder([lambda end, d=d: abs(end - d) ** 1.5 for d in due]),
        Vectorized(lambda end, at: np.cosh((end - due[at]) / 3)),
        Vectorized(lambda end, at: np.minimum((end - due[at]) ** 2, 9 + end / 9), convex=False),
        dw.costs.Formula("2*E + exp(T/8) - 1", due),
    ]
    for cost in costs:
        problem = dw.Problem(
            duration=[3, 4, 2, 5, 1], cost=cost, release=[0, 0, 6, 0, 0], deadline=[None, 30, 30, 30, 21]
        )
        found = best_cost(problem, method=method, iterations=60)
        assert found <= dw.schedule(problem).cost
        if method in ("auto", "tabu"):
            assert found == approx(made_up.brute_force(problem), rel=1e-7)


def test_common_due_dates_equal_brute_force(search_alone):
    rng = np.random.default_rng(4)
    for share in (0, 0.1, 0.2, 0.4, 0.6, 0.9, 2) * 3:
        duration = rng.uniform(0, 9, 6) * (rng.random(6) > 0.1)
        early, late = rng.uniform(0, 9, (2, 6)) * (rng.random((2, 6)) > 0.1)
        problem = dw.Problem(duration=duration, cost=DueDate(share * duration.sum(), early, late), idle_cost=share)
        assert best_cost(problem) == approx(made_up.brute_force(problem))


@pytest.mark.parametrize("unit", [1, 60, 1 / 7])
@pytest.mark.parametrize("name", ["sks525a", "sch50_k3_h0.4", "wt50_11", "airland5"])
def test_public_optima_in_any_time_unit(instances, search_alone, name, unit):
    reference = next(reference for reference in references(instances) if reference.name == name)
    given = load(instances, reference)
    table = instance_of(given).setup_table
    problem = dw.Problem(
        duration=given.duration * unit,
        release=given.release * unit,
        deadline=given.deadline * unit,
        cost=DueDate(given.cost.due * unit, given.cost.early / unit, given.cost.late / unit),
        setups=table and dw.Setups.from_matrix(given.ids, table.time[np.ix_(table.kind, table.kind)] * unit),
    )
    assert best_cost(problem, iterations=3000) == approx(reference.value)


def test_a_long_sequence_reaches_the_sum_of_its_parts(instances, search_alone):
    problem, optimum = generated.spread_out(instances, seed=1, draws=8)
    assert optimum <= best_cost(problem, iterations=3000, workers=2) <= 1.003 * optimum


@pytest.mark.parametrize("method", ["auto", "tabu"])
@pytest.mark.parametrize("case", range(6))
def test_long_sequences_with_every_feature_improve_on_dispatch(search_alone, case, method):
    rules, rates = made_up.shop(np.random.default_rng(case), 260, calendar=case % 2, fees=case % 3)
    rules["deadline"] = rules["deadline"] * 2 + 400
    problem = made_up.problem(rules, rates | ({"late_power": 2} if case == 0 else {}))
    assert best_cost(problem, method=method, iterations=60) < best_cost(problem, method="dispatch") < np.inf


def packed_windows(size, seed):
    """Tight windows round one hidden sequence with no waits, which no dispatch rule finds."""
    rng = np.random.default_rng(seed)
    duration, family = rng.integers(1, 20, size), rng.integers(0, 4, size)
    hidden = rng.permutation(size)
    end = np.empty(size)
    end[hidden] = np.cumsum(duration[hidden] + 5 * (np.diff(family[hidden], prepend=family[hidden[0]]) != 0))
    return dw.Problem(
        duration=duration,
        cost=DueDate(rng.uniform(0, end.max(), size)),
        release=end - duration - rng.integers(0, 25, size),
        deadline=end + rng.integers(0, 25, size),
        family=family,
        setups=dw.Setups([("*", "*", 5)]),
    )


@pytest.mark.parametrize("size", [40, 400])
def test_the_search_works_its_way_to_a_feasible_sequence(search_alone, size):
    problem = packed_windows(size, seed=size)
    with pytest.raises(dw.NoPlanFoundError, match=r"one may exist.*has its deadline") as caught:
        dw.optimize(problem, method="dispatch")
    assert caught.value.orders
    assert caught.value.shortfall > 0
    assert best_cost(problem, iterations=10 * size) < np.inf


def test_an_overload_is_proved_and_named():
    problem = dw.Problem(
        duration=[5, 4, 4, 1], cost=DueDate(9), release=[0, 10, 11, 0], deadline=[99, 17, 16, 99], ids=list("ABCD")
    )
    with pytest.raises(dw.InfeasibleError, match="B has its release at 10 and B has its deadline at 17") as caught:
        dw.optimize(problem)
    assert (set(caught.value.orders), caught.value.shortfall) == ({"B", "C"}, 1)


def test_deadlines_before_the_start_blame_no_release():
    with pytest.raises(dw.InfeasibleError, match="the plan starts at 10 and") as caught:
        dw.optimize(dw.Problem(duration=[1, 1], cost=DueDate(20), deadline=[3, 2], start=10))
    assert "release" not in str(caught.value)


def test_pins_that_collide_are_named():
    problem = dw.Problem(duration=[5, 4, 1], cost=DueDate(9), fixed_start=[2, None, 6], ids=list("ABC"))
    with pytest.raises(dw.InfeasibleError, match=r"pinned orders (A and C|C and A) collide"):
        dw.optimize(problem)


def test_setups_need_not_obey_the_triangle_inequality():
    setups = dw.Setups([("*", "*", 50), ("a", "b", 0), ("b", "c", 0), ("c", "d", 0)])
    problem = dw.Problem(duration=1, cost=DueDate([4] * 4, 0, 1), ids=list("dbac"), setups=setups, deadline=4)
    assert dw.optimize(problem).sequence.tolist() == [2, 1, 3, 0]


def test_a_running_order_holds_the_machine():
    problem = dw.Problem(duration=[2, 6, 1, 1], cost=DueDate(0), start=10, fixed_start=[None, 8, None, 2], idle_cost=1)
    plan = dw.optimize(problem)
    assert (plan.sequence.tolist(), plan.end.tolist()) == ([3, 1, 2, 0], [17, 14, 15, 3])
    assert plan.cost == 17 + 14 + 15 + 3 + 5 == dw.check(problem, plan).cost


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [40, 300])
def test_the_same_seed_gives_the_same_plan(method, size):
    problem = changed(generated.plant(1, size), machine=None)
    plans = [dw.optimize(problem, method=method, iterations=50, workers=2, seed=3) for _ in range(3)]
    assert len({(plan.end.tobytes(), plan.lower_bound) for plan in plans}) == 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [0, 1, 500])
def test_it_stops_when_nothing_can_be_better(method, size):
    problem = dw.Problem(duration=np.ones(size), cost=DueDate(np.arange(size, 0, -1)))
    plan = dw.optimize(problem, method=method, time_limit=float("inf"))
    assert (plan.cost, plan.status) == (0, "optimal")


def test_a_gap_stops_it_early():
    plan = dw.optimize(changed(generated.plant(1, 150), machine=None), gap=0.2, time_limit=float("inf"))
    assert plan.status == "feasible"
    assert 0 < plan.gap <= 0.2


def test_no_time_at_all_still_gives_the_input_sequence_well_timed():
    problem = generated.shop(0, 30)
    assert dw.optimize(problem, time_limit=0).cost == dw.schedule(problem).cost


@pytest.mark.parametrize("machines", [1, 3])
@pytest.mark.parametrize("interrupt", [False, True])
def test_progress_and_stopping(machines, interrupt):
    problem, seen = generated.plant(machines, 400), []
    problem = changed(problem, machine=None) if machines == 1 else problem

    def watch(progress):
        assert threading.current_thread() is threading.main_thread()
        seen.append(progress)
        if len(seen) == 4 and interrupt:
            raise KeyboardInterrupt
        return len(seen) >= 4

    plan = dw.optimize(problem, time_limit=float("inf"), progress=watch)
    costs = [progress.cost for progress in seen if progress.cost is not None]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] == approx(plan.cost)
    assert dw.check(problem, plan).feasible
    assert any("interrupted" in note for note in plan.notes) == interrupt


def test_an_error_in_a_cost_function_reaches_the_caller():
    calls = itertools.count()
    cost = Vectorized(lambda end, at: np.abs(end - at % 7 * 5) + 1 / (next(calls) != 700))
    with pytest.raises(ZeroDivisionError):
        dw.optimize(dw.Problem(duration=np.arange(1.0, 31), cost=cost), time_limit=60)


@pytest.mark.parametrize(
    "options", [{"method": "best"}, {"time_limit": -1}, {"seed": 0.5}, {"iterations": 0}, {"workers": 0}, {"gap": "1%"}]
)
def test_bad_options(options):
    with pytest.raises(dw.InputError, match=next(iter(options))):
        dw.optimize(dw.Problem(duration=[1], cost=DueDate(1)), **options)
