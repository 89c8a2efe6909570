import pickle

import numpy as np
import pytest

import duewise as dw
from duewise.costs import DueDate, PerOrder, PiecewiseLinear, Vectorized
from duewise.model.common_step import common_step


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"duration": [1, np.nan]}, r"duration\[1\] is nan"),
        ({"duration": [np.inf, 1]}, r"duration\[0\] is inf"),
        ({"duration": [1, -2]}, r"duration\[1\] is -2; it must be at least 0"),
        ({"duration": [1, 2, 3]}, "due has 2 values, but there are 3 orders"),
        ({"duration": ["1", "2"]}, "duration must be a number"),
        ({"duration": [[1, 2]]}, "flat list"),
        ({"release": [1, 2, 3]}, "The lengths differ"),
        ({"release": [np.nan, 2]}, r"release\[0\] is nan"),
        ({"deadline": -np.inf}, "deadline is -inf"),
        ({"start": [0, 1]}, "single number"),
        ({"idle_cost": -1}, "idle_cost is -1"),
        ({"ids": ["a", "a"]}, "'a' is used more than once"),
        ({"family": ["a"]}, "family has 1 values"),
        ({"cost": abs}, "duewise.costs"),
        ({"setups": [("a", "b", 1)]}, "duewise.Setups"),
        ({"calendar": []}, "one or more working periods"),
        ({"calendar": [(0, 5), (4, 9)]}, "overlap"),
        ({"calendar": [(5, 5)]}, "open before it closes"),
        ({"calendar": {"sav": [(0, 5)]}, "machine": "saw"}, "'sav', which no order has"),
        ({"cost_clock": "shop"}, "cost_clock"),
    ],
)
def test_bad_problems(changes, message):
    with pytest.raises(dw.InputError, match=message):
        dw.Problem(**({"duration": [1, 2], "cost": DueDate([3, 4])} | changes))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: DueDate([1, 2], early=[1, 2, 3]), "The lengths differ"),
        (lambda: DueDate([1, np.inf]), r"due\[1\] is inf"),
        (lambda: DueDate(1, late=-1), "late is -1"),
        (lambda: DueDate(1, late_power=0), "late_power is 0"),
        (lambda: DueDate([5, 1], due_from=2), r"due_from\[1\] is 2; it must be no later than due"),
        (lambda: PiecewiseLinear([[(0, 0)], [(2, 0), (1, 0)]]), r"points\[1\] must be in rising time"),
        (lambda: PiecewiseLinear([[(0, 0), (0, 1), (0, 2)]]), "three points"),
        (lambda: PiecewiseLinear([[1, 2]]), "pairs"),
        (lambda: PerOrder(abs), "one function"),
        (lambda: dw.schedule(dw.Problem(duration=[1, 2], cost=Vectorized(lambda end, at: 1.0))), "one number for each"),
        (lambda: dw.Setups([("a", "b", -1)]), "at least 0"),
        (lambda: dw.Setups([("a", "b", 1), ("a", "b", 2)]), "second, different setup"),
    ],
)
def test_bad_costs_and_setups(make, message):
    with pytest.raises(dw.InputError, match=message):
        make()


def test_a_problem_is_immutable_and_owns_its_data():
    duration = np.array([1.0, 2.0])
    problem = dw.Problem(duration=duration, cost=DueDate(5))
    duration[0] = 99
    for same in (problem, pickle.loads(pickle.dumps(problem))):
        assert dw.schedule(same).cost == 2
        with pytest.raises(AttributeError):
            same.start = 3
        for array in (same.duration, same.cost.due):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 3


def test_which_setup_row_wins():
    rows = [("*", "*", 1), ("*", "c", 2), ("a", "*", 3), ("a", "b", 4), (None, "*", 5), ("c", "c", 6)]
    problem = dw.Problem(duration=np.zeros(11), cost=DueDate(0), family=list("aabaccxxyzc"), setups=dw.Setups(rows))
    assert dw.schedule(problem).setup_time.tolist() == [5, 0, 4, 1, 3, 6, 1, 0, 1, 1, 2]


@pytest.mark.parametrize("step", [1, 60, 0.25, 0.1, 1 / 7, 1 / 60, np.pi])
def test_common_step(step):
    assert common_step(np.array([0, 6, 10, 1015, np.inf]) * step, 1e-11 * step) == pytest.approx(step)


def test_no_common_step():
    assert common_step(np.array([1, np.pi, np.e]), 1e-13) is None
