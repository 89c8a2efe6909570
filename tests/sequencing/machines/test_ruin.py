"""The annealing's own account of a plan must be the true cost of a feasible timing."""

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from benchmarks.machine_peers import brute_force
from benchmarks.made_up_plants import factory, few, halls, problem_of
from duewise.model.allowed_ends import nearest_allowed
from duewise.model.plant.components import components
from duewise.model.problem import instance_of
from duewise.sequencing.incumbent import Incumbent
from duewise.sequencing.machines.choices import find_mode_targets
from duewise.sequencing.machines.ruin.annealing import Annealing
from duewise.sequencing.machines.starts import ListScheduler
from duewise.sequencing.machines.task import ChoiceTask, PlanTimer
from duewise.sequencing.pricer import Pricer
from duewise.solve.choices.shared_machines import SharedMachines
from tests import made_up


def started(problem, threads=1):
    """An annealing from the rules' best plan, and its task. None if the rules find none."""
    parts = components(instance_of(problem))
    if len(parts) > 1:
        return None
    choices = SharedMachines(parts[0].instance).choices
    pricer, targets = Pricer(PlanTimer(choices)), made_up.finish(find_mode_targets(choices))
    task = ChoiceTask(choices, targets, Incumbent(pricer), pricer)
    if min(map(task.incumbent.offer, ListScheduler(choices, targets).plans())) == np.inf:
        return None
    return Annealing(task, threads, map, np.random.default_rng(0)), task


def repriced(annealing, choices):
    """The cost of the slots' own ends, which must keep every rule."""
    cost, machines = choices.sunk, annealing.floor.machines
    assert sorted(choices.task[annealing.plan()]) == list(range(choices.size))
    for at, orders in choices.sequences(annealing.plan()):
        frame, end = choices.frames[at], annealing.slots["soonest"][machines["head"][at] + 1 : machines["tail"][at]]
        time, paid = frame.setups_along(orders)
        assert (np.diff(end, prepend=frame.start) >= time + frame.duration[orders] - 1e-7).all()
        assert np.clip(end, frame.earliest[orders], frame.latest[orders]) == approx(end)
        if frame.breaks is not None:
            assert nearest_allowed(frame.breaks, orders, end.copy(), True) == approx(end)
        cost += frame.cost_at(end, orders).sum() + paid.sum()
    return cost


def with_every_feature(seed, size, power=1):
    machines = few(seed, size, power)
    for own in machines:
        own["rules"]["idle_cost"] = 0
        own["rows"]["deadline"] = own["rows"]["deadline"] + 2 * size
    return machines


def plants():
    for seed in range(60):
        try:
            yield started(problem_of(with_every_feature(seed, 25, power=1 + (seed % 3 == 0))))
        except (dw.InputError, dw.InfeasibleError):  # it has a pin in closed time
            continue
    yield from (started(problem, threads=2) for problem in (factory(1, 300, 8), halls(0, 400, 12)))


def test_the_running_cost_equals_the_recomputed_cost():
    compared = 0
    for annealing, task in filter(None, plants()):
        cost = annealing.restart()
        assert cost == approx(task.incumbent.cost)
        for progress in (0.4, 0.6, 0.8, 1.0):  # with no surcharge on setups
            cost += annealing.advance(progress, 300)
            assert cost == approx(repriced(annealing, task.choices), abs=1e-6)
            assert task.incumbent.offer(annealing.plan()) <= cost + 1e-6
        compared += 1
    assert compared > 35


def test_a_few_orders_come_close_to_brute_force():
    reached = []
    for seed in range(24):
        machines = with_every_feature(seed, 5)
        try:
            annealing, task = started(problem_of(machines)) or (None, None)
        except (dw.InputError, dw.InfeasibleError):
            continue
        if annealing is not None:
            annealing.restart()
            for progress in np.linspace(0, 1, 20):
                annealing.advance(progress, 200)
            reached.append(task.pricer(annealing.plan()) == approx(brute_force(machines)))
    assert len(reached) > 15
    assert np.mean(reached) >= 0.8


@pytest.mark.parametrize("problem", [factory(1, 600, 12), halls(0, 600, 12)], ids=["factory", "halls"])
def test_threads_that_share_out_the_machines_repeat_and_halve_the_cost(problem):
    one, other = (dw.optimize(problem, iterations=600, workers=2) for _ in range(2))
    np.testing.assert_array_equal(one.end, other.end)
    assert dw.check(problem, one).cost == approx(one.cost)
    assert one.cost < 0.5 * dw.optimize(problem, method="dispatch").cost
