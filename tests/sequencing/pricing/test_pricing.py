"""A move's predicted cost must equal the cost of timing the new sequence afresh."""

import numpy as np
import pytest
from pytest import approx

from duewise.jit import kernel
from duewise.model.problem import instance_of
from duewise.sequencing.local.iterated import Iterated
from duewise.sequencing.local.local_search import LocalSearch
from duewise.sequencing.pricing.engine import Engine, commit, engine_for, price
from duewise.sequencing.pricing.search_data import search_data, whole
from duewise.sequencing.pricing.sequence import Move, draft, keeps_deadlines
from duewise.sequencing.targets import find_targets
from duewise.timing.machine import Machine
from duewise.timing.timer import Timer
from tests import made_up

CASES = {
    "Packed": ({"calendar": False}, {"early": 0}),
    "Packed calendar": ({}, {"early": 0}),
    "Convex": ({"calendar": False, "fees": False}, {}),
    "Convex squares": ({"calendar": False, "fees": False}, {"early_power": 2, "late_power": 2}),
    "General": ({"calendar": False}, {}),
    "General calendar": ({}, {}),
    "General breaks": ({}, {}),
}


@kernel
def predict_and_make(engine: Engine, data, sequence, move, limit):
    draft(sequence, move)
    predicted = price(engine, data, sequence, move.first, move.stop, limit)
    commit(engine, data, sequence, move.first, move.stop)
    return predicted, keeps_deadlines(data, sequence)


@pytest.mark.parametrize("unit", [1, 1 / 7])
@pytest.mark.parametrize("case", CASES)
def test_predicted_cost_equals_recomputed_cost(case, unit):
    rng, compared, engines = np.random.default_rng(1), 0, []
    features, changes = CASES[case]
    for _ in range(25):
        shop = made_up.shop_with_breaks if "breaks" in case else made_up.shop
        rules, rates = shop(rng, size := int(rng.integers(3, 25)), **features)
        rules["deadline"] += 5 * size
        rules["idle_cost"] = 0 if "early" in changes else rules.get("idle_cost", 0)
        if "breaks" in case:  # the search may trade a forbidden end for a broken limit
            rules = {key: value for key, value in rules.items() if key not in ("deadline", "fixed_start")}
        frame = Machine.of(instance_of(made_up.problem(rules, rates | changes, unit))).frame
        if (frame.earliest > frame.latest).any():
            continue
        timer, targets = Timer(frame), made_up.finish(find_targets(frame))[0]
        data, error = search_data(frame, targets, whole(frame, targets), 1e4, rough=False)
        local_search = LocalSearch(Iterated, engine_for(data, frame.convex), data, np.arange(size), rng)
        engines.append(type(local_search.engine).__name__)
        assert error == 0
        for _ in range(40):
            first = int(rng.integers(1, size))
            stop = int(rng.integers(first + 2, size + 2))
            front = int(rng.integers(0, (stop - first) // 2 + 1))
            move = Move(first, stop, front, int(rng.integers(front == 0, (stop - first) // 2 + 1)))
            limit = local_search.sequence.state.total if rng.random() < 0.5 else np.inf
            predicted, feasible = predict_and_make(local_search.engine, data, local_search.sequence, move, limit)
            actual = timer.price(local_search.sequence.order[1:-1].copy())
            assert feasible == (actual < np.inf)
            if feasible:
                compared += 1
                assert local_search.sequence.state.total == approx(actual, rel=1e-8, abs=1e-5)
                if predicted < limit or (actual < limit - 1e-5 and "Packed" not in case):
                    assert predicted == approx(actual, rel=1e-8, abs=1e-5)
    assert compared > 200
    assert engines.count(case.split()[0]) > 12
