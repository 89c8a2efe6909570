"""An exchange's predicted change in cost must equal the change found by timing both machines afresh."""

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from benchmarks.made_up_plants import few, problem_of
from duewise.jit import kernel
from duewise.model.plant.components import components
from duewise.model.problem import instance_of
from duewise.sequencing.machines.choices import find_mode_targets
from duewise.sequencing.machines.exchanges import best_exchange, make_exchange
from duewise.sequencing.machines.iterated import Iterated
from duewise.sequencing.machines.local_search import LocalSearch, whole_data
from duewise.sequencing.machines.plant import cost_and_effort, is_feasible
from duewise.sequencing.machines.task import PlanTimer
from duewise.solve.choices.shared_machines import SharedMachines
from tests import made_up


@kernel
def predict_and_make(engine, plant, task, other, spin, limit):
    move, predicted = best_exchange(engine, plant, task, other, spin, limit)
    if move.stop:
        make_exchange(engine, plant, move)
    return move.stop > 0, predicted, cost_and_effort(plant)[0], is_feasible(plant)


def current_plan(plant):
    spans = zip(plant.machines["first"], plant.machines["length"], strict=True)
    return np.concatenate(
        [plant.order[first + 1 : first + size - 1] - 2 * at for at, (first, size) in enumerate(spans)]
    )


def plant_for(engine, seed):
    machines = few(seed, 14)
    for own in machines:
        rows = own["rows"]
        rows["deadline"], rows["fixed_start"] = rows["deadline"] + 40, np.where(rows["fixed_start"] < 4, 1, np.nan)
        rows["min_run"], rows["pause"] = 0 * rows["min_run"], rows["pause"] | True
        if engine == "Packed":
            rows["early"], own["rules"]["idle_cost"] = 0 * rows["early"], 0
        elif engine == "Convex":
            rows["late_fee"], own["calendar"] = 0 * rows["late_fee"], None
    return max((part.instance for part in components(instance_of(problem_of(machines)))), key=len)


@pytest.mark.parametrize("engine", ["Packed", "Convex", "General"])
def test_predicted_change_equals_recomputed_change(engine):
    rng, compared, engines = np.random.default_rng(1), 0, []
    for seed in range(25):
        try:
            shared = SharedMachines(plant_for(engine, seed))
        except dw.InputError:  # it has a pin in closed time
            continue
        choices = shared.choices
        timer, targets = PlanTimer(choices), made_up.finish(find_mode_targets(choices))
        search = LocalSearch(Iterated, choices, whole_data(choices, targets, 1e4)[0], targets.due, rng)
        search.restart(shared.plan_of(None))
        search.advance(3)  # so that moves within machines, kicks and returns have been through the stored functions
        engines.append(type(search.engine).__name__)
        plant, before, priced = search.plant, timer.attempt(current_plan(search.plant)), None
        for _ in range(60):
            task, other = int(rng.integers(choices.size)), int(rng.integers(len(choices.frames)))
            if other == plant.places["machine"][task] or plant.order_of[task, other] < 0:
                continue
            limit, spin = rng.choice([0.0, 30.0, np.inf]), int(rng.integers(1 << 20))
            made, predicted, total, feasible = predict_and_make(search.engine, plant, task, other, spin, limit)
            after = timer.attempt(plan := current_plan(plant))
            assert sorted(choices.task[plan]) == list(range(choices.size))
            assert feasible == (after is not None)
            if made and before and after:
                compared += 1
                assert predicted == approx(after.cost - before.cost, abs=1e-5)
                assert priced is None or total - priced == approx(predicted, abs=1e-5)
            before, priced = after, total
    assert compared > 200
    assert engines.count(engine) > 10
