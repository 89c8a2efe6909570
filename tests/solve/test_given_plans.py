"""`schedule` and `check` with choices of machine and with steps."""

import numpy as np
import pytest

import duewise as dw
from duewise.costs import DueDate


@pytest.fixture
def choices():
    """A takes 4 on M1 or 2 on M2; B takes 4 on either; C is on M3."""
    cost = DueDate([4, 4, 4, 1], early=0)
    return dw.Problem(ids=list("ABAC"), machine=["M1", "M1|M2", "M2", "M3"], duration=[4, 4, 2, 2], cost=cost)


@pytest.fixture
def steps():
    given = {"ids": ["J", "J", "K"], "operation": [10, 20, None], "machine": ["Saw", "Paint", "Paint"]}
    return dw.Problem(**given, duration=[3, 5, 1], lag=[1, 0, 0], wait_cost=2, cost=DueDate([10, 10, 11]))


def test_schedule_takes_the_first_machine_and_says_so(choices):
    plan = dw.schedule(choices)
    assert (plan.cost, plan.machine, plan.sequence.tolist()) == (5, ("M1", "M1", None, "M3"), [0, 1, 3])
    assert "first machine listed was taken for A and B" in plan.notes[0]
    assert np.isnan([plan.start[2], plan.end[2]]).all()
    assert plan.order_cost.tolist() == [0, 4, 0, 1]
    assert [block.tolist() for block in plan.blocks] == [[0, 1], [3]]


def test_schedule_takes_the_rows_and_machines_given(choices):
    assert dw.schedule(choices, [2, 1, 3]).machine == (None, "M1", "M2", "M3")
    plan = dw.schedule(choices, ["B", "A", "C"], machine=[None, "M2", "M2", None])
    assert (plan.cost, plan.sequence.tolist(), plan.notes) == (3, [1, 2, 3], ())
    assert dw.check(choices, plan).cost == 3
    with pytest.raises(dw.InputError, match="list one"):
        dw.schedule(choices, [0, 2, 3])
    with pytest.raises(dw.InputError, match="B may not run on 'M3'"):
        dw.schedule(choices, machine=[None, "M3", None, None])


def test_speed_shortens_the_work():
    problem = dw.Problem(duration=[4, 4], cost=DueDate(0), machine="K", machines=[{"machine": "K", "speed": 2}])
    assert dw.schedule(problem).end.tolist() == dw.optimize(problem).end.tolist() == [2, 4]


def test_check_verifies_the_choice(choices):
    starts = [None, 0, 0, 0]
    assert dw.check(choices, starts, machine=[None, "M1", None, None]).feasible
    assert [each.rule for each in dw.check(choices, starts, machine=[None, "M2", None, None]).violations] == ["overlap"]
    verdict = dw.check(choices, starts, machine=[None, "M9", None, None])
    assert [(each.rule, each.orders) for each in verdict.violations] == [("machine", ("B",))]
    assert (verdict.plan.machine, verdict.cost) == ((None, "M9", "M2", "M3"), 1)
    with pytest.raises(dw.InputError, match="on which of its machines order 'B'"):
        dw.check(choices, starts)
    with pytest.raises(dw.InputError, match="no start for order 'A'"):
        dw.check(choices, [None, 0, None, 0])


def test_check_holds_a_pinned_row_to_its_machine():
    problem = dw.Problem(ids=["A", "A"], machine=["M1", "M2"], duration=1, fixed_start=[3, None], cost=DueDate(4))
    assert [each.rule for each in dw.check(problem, [None, 3]).violations] == ["machine"]


@pytest.mark.parametrize(
    ("saw", "broken", "cost"), [(1, [], 0), (0, [], 2), (1.5, [("lag", 0.5)], 0), (4, [("after", 3)], 0)]
)
def test_check_verifies_steps(steps, saw, broken, cost):
    verdict = dw.check(steps, [saw, 5, 10])
    assert [(each.rule, each.amount) for each in verdict.violations] == broken
    assert all(each.orders == ("J",) and "J/20 starts" in each.message for each in verdict.violations)
    assert (verdict.cost, verdict.plan.wait_cost.tolist(), verdict.best_cost) == (cost, [cost, 0, 0], 0)


def test_check_prices_a_plan_whose_sequence_is_a_circle():
    problem = dw.Problem(ids=["J", "J"], operation=[1, 2], duration=[1, 1], cost=DueDate(1))
    verdict = dw.check(problem, [1, 0])
    assert ([each.rule for each in verdict.violations], verdict.best_cost) == (["after"], None)


def test_steps_are_named_by_id_and_operation(steps):
    plan = dw.schedule(steps, ["J/10", "K", "J/20"])
    assert list(plan.explain()) == ["J/10", "K", "J/20"]
    assert list(steps.ids) == ["J", "J", "K"]
    with pytest.raises(dw.InputError, match="Name each, as in 'J/10'"):
        dw.schedule(steps, ["J", "K", "J"])


@pytest.mark.parametrize("size", [10, 2000])
@pytest.mark.parametrize("stray", [-1, 0, 4, 10**15])
def test_a_sequence_of_any_length_must_list_each_order_once(size, stray):
    problem, sequence = dw.Problem(duration=[1] * size, cost=dw.costs.DueDate(0)), list(range(size))[::-1]
    assert dw.schedule(problem, sequence).sequence.tolist() == sequence
    sequence[2] = stray
    with pytest.raises(dw.InputError, match="must list each"):
        dw.schedule(problem, sequence)
