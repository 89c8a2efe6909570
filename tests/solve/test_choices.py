"""`optimize` where it chooses the machine too."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from benchmarks.instances import load, plant_references
from benchmarks.machine_peers import brute_force, time_indexed
from benchmarks.made_up_plants import Unequal, factory, few, problem_of
from duewise.model.plant.components import components
from duewise.model.problem import instance_of
from duewise.proof.machines import prover
from duewise.sequencing.incumbent import Incumbent
from duewise.sequencing.machines.task import PlanTimer
from duewise.sequencing.pricer import Pricer
from duewise.solve.choices.shared_machines import SharedMachines
from tests import made_up


def checked(problem, **options):
    plan = dw.optimize(problem, **{"workers": 1} | options)
    verdict = dw.check(problem, plan)
    assert verdict.feasible
    assert verdict.cost == approx(plan.cost)
    assert verdict.best_cost == approx(plan.cost)
    return plan


def test_two_orders_due_together_take_a_machine_each():
    plan = checked(dw.Problem(duration=[4, 4], cost=dw.costs.DueDate(due=[4, 4]), machines=2))
    assert (plan.cost, plan.status, sorted(plan.machine)) == (0, "optimal", ["M1", "M2"])


@pytest.mark.parametrize(("size", "power", "count"), [(4, 1, 60), (5, 1, 25), (4, 2, 10), (3, 0.5, 6)])
def test_a_few_orders_with_every_feature_equal_brute_force(size, power, count):
    for seed in range(count):
        best, problem = brute_force(machines := few(seed, size, power)), problem_of(machines)
        if best == np.inf:
            with pytest.raises(dw.InfeasibleError):
                dw.optimize(problem, workers=1, iterations=2000)
            continue
        plan = checked(problem, iterations=2000)
        assert plan.cost == approx(best), seed
        assert plan.status == "optimal" or power != 1, seed
        assert (plan.lower_bound or 0) <= best + 1e-6


@pytest.mark.parametrize("unit", [1, 0.37])
@pytest.mark.parametrize("has_plan", [False, True])
def test_paths_and_beam_agree_with_the_programme_over_sets(monkeypatch, has_plan, unit):
    """With a unit, some durations have no common step, so the grid is a relaxation."""
    proved = 0
    for seed in range(24):
        machines = few(seed, 6)
        for own in machines if seed % 3 else machines[:1]:
            own["rows"]["duration"] = own["rows"]["duration"] * (1 if unit == 1 else np.sqrt(unit))
        if seed % 3 == 0:  # equal machines
            own = machines[0]
            own["rows"]["fixed_start"] = np.full(len(own["rows"]["ids"]), np.nan)
            rows = {name: values for name, values in own["rows"].items() if name in ("duration", "release", "deadline")}
            cost = dw.costs.DueDate(own["rows"]["due"] / 2, own["rows"]["early"], own["rows"]["late"])
            problem = dw.Problem(**rows, cost=cost, machines=2, idle_cost=own["rules"]["idle_cost"])
        else:
            problem = problem_of(machines)
        try:
            shared = SharedMachines(max((part.instance for part in components(instance_of(problem))), key=len))
        except dw.InfeasibleError:
            continue
        results = []
        for is_small in (True, False):
            monkeypatch.setattr(prover, "is_small", lambda _, is_small=is_small: is_small)
            incumbent = Incumbent(Pricer(PlanTimer(shared.choices)))
            if has_plan:
                incumbent.offer(shared.plan_of(None))
            proof = prover.ChoiceProver(shared.choices, incumbent, 2**30 if unit == 1 else 2**24)
            made_up.finish(proof.bound_simply())
            made_up.finish(proof.prove())
            results.append(incumbent)
        sets, paths = results
        assert sets.proved, seed
        assert paths.bound <= sets.cost + 1e-6, seed
        proved += paths.proved
    assert proved >= (18 if unit == 1 else 0)


@pytest.mark.parametrize("seed", range(3))
def test_unequal_machines_equal_a_time_indexed_model(seed):
    pytest.importorskip("scipy")
    duration, release, due, early, late = Unequal.draw(seed)
    data = Unequal(duration[:16] // 4 + 1, release[:16] // 12, due[:16] // 12, early[:16], late[:16])
    plan = checked(data.problem(), iterations=3000)
    assert (plan.cost, plan.status) == (time_indexed(data, plan.cost + 5), "optimal")


def test_public_instances_reach_their_optima(instances):
    known = [*plant_references(instances, "parallel"), *plant_references(instances, "runways")]
    for reference in known:
        if reference.name in ("wt40-2m-6", "wt40-4m-21", "airland2_r2", "airland4_r3"):
            plan = checked(load(instances, reference), iterations=1500)
            assert plan.lower_bound <= plan.cost == reference.value


def test_every_method_gives_a_plan_and_the_searches_beat_the_rules():
    problem = Unequal.draw(0).problem()
    cost = {name: checked(problem, method=name, iterations=60).cost for name in ("auto", "tabu", "beam", "dispatch")}
    assert max(cost["auto"], cost["tabu"], cost["beam"]) < cost["dispatch"] < dw.schedule(problem).cost


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("problem", [Unequal.draw(1).problem(), factory(0, 400, 6)], ids=["whole", "windows"])
def test_iterations_repeat_and_improve_on_the_rules(problem, workers):
    one, other = (checked(problem, iterations=30, workers=workers) for _ in range(2))
    assert one.machine == other.machine
    np.testing.assert_array_equal(one.end, other.end)
    assert one.cost < dw.optimize(problem, method="dispatch").cost


def packed_tightly(seed, size, slack):
    """Three machines are full without a gap in some plan, and each order has only `slack` round its place there."""
    rng = np.random.default_rng(seed)
    duration = rng.integers(1, 12, (3, size // 3))
    end, shuffled = duration.cumsum(axis=1).ravel(), rng.permutation(size // 3 * 3)
    duration, end = duration.ravel()[shuffled], end[shuffled]
    cost = dw.costs.DueDate(rng.integers(0, end.max(), len(end)))
    release, deadline = end - duration - rng.integers(0, slack, len(end)), end + rng.integers(0, slack, len(end))
    return dw.Problem(duration=duration, release=release, deadline=deadline, cost=cost, machines=3)


@pytest.mark.parametrize(("size", "slack"), [(60, 20), (300, 25)])
def test_a_feasible_plan_is_found_where_the_rules_find_none(size, slack):
    problem = packed_tightly(0, size, slack)
    with pytest.raises(dw.NoPlanFoundError, match="though one may exist"):
        dw.optimize(problem, method="dispatch")
    checked(problem, iterations=3000, progress=lambda progress: progress.cost is not None)


@pytest.mark.parametrize(
    ("duration", "deadline", "words"),
    [
        ([3, 9], [9, 8], "2 fits on none of its machines"),
        ([2] * 400, 399, "However they are shared out"),
        ([4] * 3, 7, "on any choice of machines"),
        ([4] * 15, 31, "on any choice of machines"),
    ],
)
def test_impossible_deadlines_are_proved_so(duration, deadline, words):
    problem = dw.Problem(duration=duration, deadline=deadline, cost=dw.costs.DueDate(due=5), machines=2)
    with pytest.raises(dw.InfeasibleError, match=words) as caught:
        dw.optimize(problem, workers=1, iterations=3000)
    assert caught.value.shortfall > 0
    assert caught.value.orders


def test_progress_falls_and_ctrl_c_keeps_the_best_plan():
    problem, seen = factory(0, 400, 6), []

    def interrupt(progress):
        seen.append(progress.cost)
        if len(set(seen) - {None}) == 2 and not stopped.is_set():
            stopped.set()
            raise KeyboardInterrupt

    stopped = threading.Event()
    plan = checked(problem, time_limit=60, progress=interrupt, workers=2)
    costs = [cost for cost in seen if cost is not None]
    assert costs == sorted(costs, reverse=True)
    assert plan.cost <= costs[-1] + 1e-6
    assert "interrupted" in plan.notes[-1]


def test_an_executor_searches_each_group_of_machines():
    rng = np.random.default_rng(0)
    cost = dw.costs.DueDate(rng.integers(5, 25, 20), 1, 3)
    problem = dw.Problem(duration=rng.integers(1, 9, 20), cost=cost, machine=["A|B", "C|D"] * 10)
    with ThreadPoolExecutor(2) as executor:
        plan = checked(problem, executor=executor, workers=2, time_limit=60)
    assert (plan.cost, plan.status) == (approx(checked(problem, time_limit=60).cost), "optimal")


def test_with_no_time_the_input_is_timed():
    problem = Unequal.draw(2).problem()
    assert checked(problem, time_limit=0).cost == approx(dw.schedule(problem).cost)
