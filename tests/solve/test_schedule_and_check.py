import numpy as np
import pytest

import duewise as dw
from duewise.costs import DueDate
from duewise.model.problem import instance_of
from duewise.timing.baseline import earliest_cost


def example(**rules):
    cost = DueDate(due=[10, 10, 12, 30], early=[1, 8, 2, 1], late=[5, 5, 7, 1])
    return dw.Problem(duration=[4, 3, 4, 2], cost=cost, ids=list("ABCD"), **rules)


def test_the_worked_example():
    # B ends on time, A is pushed 3 early (cost 3), C ends 2 late (cost 14), and D waits.
    plan = dw.schedule(example())
    assert (plan.cost, plan.lower_bound, plan.status, plan.method) == (17, 17, "optimal", "heap")
    assert plan.start.tolist() == [3, 7, 10, 28]
    assert plan.idle_before.tolist() == [3, 0, 0, 14]
    assert (plan.earliness.tolist(), plan.tardiness.tolist()) == ([3, 0, 0, 0], [0, 0, 2, 0])
    assert [block.tolist() for block in plan.blocks] == [[0, 1, 2], [3]]
    assert earliest_cost(instance_of(example())) == 6 + 24 + 2 + 17


def test_arrays_are_by_input_position_whatever_the_sequence():
    given = np.array([1, 0, 2, 3])
    plan = dw.schedule(example(), given)
    given[:] = 0
    assert plan.sequence.tolist() == [1, 0, 2, 3]
    assert plan.end[1] < plan.end[0]
    assert dw.schedule(example(), list("BACD")).cost == plan.cost


@pytest.mark.parametrize(
    "sequence", [[0, 1, 2], [0, 1, 2, 2], [0, 1, 2, -1], [0, 1, 2, 4], [0.5, 1, 2, 3], list("ABCX"), 3]
)
def test_bad_sequences(sequence):
    with pytest.raises(dw.InputError, match="sequence"):
        dw.schedule(example(), sequence)


@pytest.mark.parametrize("options", [{"method": "fast"}, {"tolerance": 0}, {"alpha": 1}])
def test_bad_options(options):
    with pytest.raises(dw.InputError, match=next(iter(options))):
        dw.schedule(example(), **options)


def test_an_impossible_sequence_names_the_run_its_limits_and_the_shortfall():
    with pytest.raises(dw.InfeasibleError) as caught:
        dw.schedule(example(release=[None, 6, None, None], deadline=[None, None, 11, None]))
    assert (caught.value.orders, caught.value.shortfall) == (("B", "C"), 2)
    assert "B has its release at 6 and C has its deadline at 11, so the time for the work is short by 2." in str(
        caught.value
    )


def test_a_setup_may_run_before_the_release_but_not_before_the_start():
    setups = dw.Setups([(None, "*", 3, 7), ("1", "2", 2)])
    plan = dw.schedule(dw.Problem(duration=[1, 1], cost=DueDate(0), release=[1, 6], setups=setups))
    assert (plan.start.tolist(), plan.setup_time.tolist(), plan.cost) == ([3, 6], [3, 2], 4 + 7 + 7)


def test_past_pins_that_collide():
    with pytest.raises(dw.InfeasibleError, match="pinned orders A and B collide"):
        dw.schedule(example(start=9, fixed_start=[1, 3, None, None]))


def test_a_cost_may_not_fall_all_the_way_to_the_end_of_the_calendar():
    falling = dw.costs.PiecewiseLinear([[(0, 0), (1, -1)]])
    with pytest.raises(dw.InputError, match="keeps falling"):
        dw.schedule(dw.Problem(duration=[1], cost=falling, calendar=[(0, 8), (24, 32)]))
    assert dw.schedule(dw.Problem(duration=[1], cost=falling, calendar=[(0, 8), (24, 32)], deadline=20)).end == [8]


def test_check_prices_a_plan_and_says_what_better_timing_would_save():
    verdict = dw.check(example(), [0, 4, 7, 11])
    assert (verdict.feasible, verdict.cost, verdict.best_cost, verdict.saving) == (True, 49, 17, 32)
    assert (verdict.plan.status, dw.check(example(), [3, 7, 10, 28]).plan.status) == ("feasible", "optimal")


@pytest.mark.parametrize(
    ("rules", "rule", "orders", "amount"),
    [
        ({"start": 4}, "start", ("A",), 1),
        ({"setups": dw.Setups([(None, "A", 5)])}, "start", ("A",), 2),
        ({"release": [0, 7.5, 0, 0]}, "release", ("B",), 0.5),
        ({"deadline": [99, 99, 13, 99]}, "deadline", ("C",), 1),
        ({"fixed_start": [None, None, None, 25]}, "fixed_start", ("D",), 3),
        ({"setups": dw.Setups([("B", "C", 1)])}, "overlap", ("B", "C"), 1),
        ({"calendar": [(0, 20), (29, 40)]}, "calendar", ("D",), 1),
        ({"calendar": [(0, 29.5)]}, "calendar", ("D",), 0.5),
    ],
)
def test_check_finds_each_broken_rule(rules, rule, orders, amount):
    verdict = dw.check(example(**rules), [3, 7, 10, 28])
    assert [(found.rule, found.orders, found.amount) for found in verdict.violations] == [(rule, orders, amount)]
    assert (verdict.feasible, verdict.saving, verdict.plan.status) == (False, None, "infeasible")


def test_check_sees_an_overlap_with_an_order_that_is_not_the_neighbour():
    verdict = dw.check(dw.Problem(duration=[9, 1, 1], cost=DueDate(0)), [0, 1, 5])
    assert [found.orders for found in verdict.violations] == [("1", "2"), ("1", "3")]
