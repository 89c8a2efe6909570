"""Several machines, locally and on a Dask cluster on loopback."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from benchmarks import made_up as generated
from benchmarks.copies import changed
from duewise.costs import DueDate, Vectorized
from duewise.model.problem import instance_of, problem_of
from duewise.solve.cluster import connect

REPEATABLE = {"iterations": 30, "seed": 2}


def test_machines_are_independent_and_have_their_own_rules():
    problem = dw.Problem(
        duration=2,
        cost=DueDate([0, 0, 0, 0]),
        machine=["saw", "oven", "saw", "oven"],
        setups={"saw": dw.Setups([("*", "*", 1, 10)])},
        calendar={"oven": [(5, 8), (20, 30)]},
    )
    plan = dw.schedule(problem)
    assert (plan.sequence.tolist(), plan.end.tolist(), plan.cost) == ([0, 2, 1, 3], [2, 7, 5, 21], 45)
    assert [block.tolist() for block in plan.blocks] == [[0, 2], [1, 3]]
    assert dw.schedule(problem, [3, 2, 1, 0]).end.tolist() == [5, 21, 2, 7]
    assert dw.check(problem, plan).cost == dw.optimize(problem).cost == 45


@pytest.mark.parametrize("solve", [dw.schedule, dw.optimize])
def test_an_impossible_machine_is_named_and_the_others_are_planned(solve):
    problem = dw.Problem(duration=3, cost=DueDate(9), deadline=[4, None, 4], machine=["saw", "oven", "saw"])
    with pytest.raises(dw.InfeasibleError, match="Machine saw has no plan") as caught:
        solve(problem)
    plan = caught.value.plan
    assert list(caught.value.failures) == ["saw"]
    assert (plan.status, plan.sequence.tolist(), plan.start[1]) == ("infeasible", [1], 6)
    assert np.isnan(plan.end[[0, 2]]).all()


def test_time_goes_on_until_every_machine_is_proved():
    problem = generated.plant(5, 18)
    plan = dw.optimize(problem, time_limit=120)
    alone = [dw.optimize(problem_of(part), time_limit=120).cost for part, _, _ in instance_of(problem).lanes()]
    assert (plan.status, plan.cost, plan.lower_bound) == ("optimal", approx(sum(alone)), approx(sum(alone)))


def test_a_method_that_ends_by_itself_is_not_run_again():
    problem = generated.plant(3, 20)
    assert dw.optimize(problem, method="dispatch", time_limit=float("inf")).cost < dw.schedule(problem).cost


def test_workers_and_processes_do_not_change_the_plan():
    problem = generated.plant(4, 30)
    expected = dw.optimize(problem, workers=1, **REPEATABLE)
    assert (dw.optimize(problem, workers=3, **REPEATABLE).end == expected.end).all()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert (dw.optimize(problem, executor=pool, **REPEATABLE).end == expected.end).all()
        assert (dw.schedule(problem, executor=pool).end == dw.schedule(problem).end).all()


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as running:
        yield running


def test_a_cluster_gives_the_local_plan_even_if_a_worker_dies(cluster, tmp_path):
    given, home, marker = generated.plant(6, 12), os.getpid(), tmp_path / "died"
    linear = given.cost

    def cost(end, index):
        if os.getpid() != home and (index >= 36).all() and not marker.exists():
            marker.touch()
            os._exit(1)
        return linear(end, index)

    problem = changed(given, cost=Vectorized(cost))
    with connect(cluster.scheduler_address) as executor:
        plan = dw.optimize(problem, executor=executor, **REPEATABLE)
        assert (dw.schedule(given, executor=executor).end == dw.schedule(given).end).all()
    assert marker.exists()
    assert (plan.end == dw.optimize(problem, **REPEATABLE).end).all()


def test_a_cluster_within_a_time_limit(cluster):
    problem = generated.plant(4, 15)
    with connect(cluster.scheduler_address) as executor:
        plan = dw.optimize(problem, executor=executor, time_limit=300)
    assert (plan.status, plan.cost) == ("optimal", dw.optimize(problem, time_limit=300).cost)
