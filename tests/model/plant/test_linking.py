import pickle

import numpy as np
import pytest

import duewise as dw
from duewise.costs import DueDate, Formula
from duewise.model.plant.components import components
from duewise.model.problem import instance_of

OVENS = [{"machine": "Oven", "count": 2, "group": "Hot"}, {"machine": "Kiln", "group": "Hot", "speed": 2}, "Saw"]


def made(size, **given):
    return instance_of(dw.Problem(**{"duration": np.arange(size) + 2, "cost": DueDate(10)} | given))


def choices(instance):
    each = instance.by_mode()
    task = range(len(each)) if instance.modes is None else instance.modes.task.tolist()
    return list(zip(task, each.machine.texts(), each.duration.tolist(), strict=True))


def test_lists_groups_counts_and_speeds():
    assert choices(made(3, machine=["Hot", "Saw|Oven", ["Kiln"]], machines=OVENS)) == [
        *[(0, "Oven 1", 2), (0, "Oven 2", 2), (0, "Kiln", 1)],
        *[(1, "Saw", 3), (1, "Oven 1", 3), (1, "Oven 2", 3)],
        (2, "Kiln", 2),
    ]
    assert choices(made(1, machines=2)) == [(0, "M1", 2), (0, "M2", 2)]
    assert choices(made(3, machine=["B", "A", "A, B"]))[2:] == [(2, "A", 4), (2, "B", 4)]
    assert choices(made(3, machine=["A", "C", "B"], ids=["x", "y", "x"])) == [(0, "A", 2), (0, "B", 4), (1, "C", 3)]


@pytest.mark.parametrize("names", [["Saw, small", "Saw"], ["*", "*"], ["A|", "B/C"], [("north", 1), ("north", 2)]])
def test_odd_names_stay_names(names):
    instance = made(2, machine=names)
    assert instance.modes is None
    assert instance.machine.texts() == list(map(str, names))


def test_a_name_with_its_own_calendar_is_one_machine():
    assert made(2, machine=["A|B", "C"], calendar={"A|B": [(0, 50)]}).modes is None


def test_rules_by_group():
    calendar = {"Hot": [(1, 50)], "Oven": [(2, 50)], "Oven 2": [(3, 50)], "*": [(4, 50)]}
    lanes = made(1, machines=OVENS, calendar=calendar).by_mode().lanes()
    assert [part.calendar.opens[0] for part, _, _ in lanes] == [2, 3, 1, 4]


def test_a_pinned_row_leaves_its_task_one_mode():
    assert choices(made(2, ids=["x", "x"], machine=["A", "B"], fixed_start=[None, 3])) == [(0, "B", 3)]


def test_arcs():
    given = {"ids": list("aabbc"), "operation": [20, 3, "saw", "mill", None], "after": [None] * 4 + ["a|b"]}
    arcs = made(5, **given, lag=[1, 2, 3, None, 5], wait_cost=7).precedence
    assert list(zip(*arcs, strict=True)) == [(0, 4, 1, 7), (1, 0, 2, 7), (2, 3, 3, 7), (3, 4, 0, 7)]


@pytest.mark.parametrize("kind", [DueDate, lambda due: Formula("E + T", due)])
def test_one_due_belongs_to_the_last_step(kind):
    instance = made(4, ids=list("aabb"), operation=[2, 1, 1, 2], cost=kind([9, 9, 5, 8]))
    assert instance.cost(np.zeros(4), np.arange(4)).tolist() == [9, 0, 5, 8]
    assert list(instance.ids) == ["a/2", "a/1", "b/1", "b/2"]


def test_a_due_moves_to_the_last_step_with_its_costs():
    instance = made(2, ids=list("aa"), operation=[1, 2], cost=DueDate([9, None], early=[3, 1]))
    assert instance.cost(np.zeros(2), np.arange(2)).tolist() == [0, 27]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"after": ["2", "1"]}, r"after\[0, 1\].*circle: 1 -> 2 -> 1"),
        ({"after": [None, "7"]}, r"after\[1\]: '7' is not the id"),
        ({"machine": ["M1", "M3"], "machines": 2}, r"machine\[1\]: 'M3' is not one of"),
        ({"machine": ["A", []]}, "list is empty"),
        ({"machine": ["A|B", "B"], "ids": ["x", "x"]}, "more than once on the machine 'B'"),
        ({"machines": 2, "fixed_start": [1, None]}, "pinned, but has a choice"),
        ({"machines": 0}, "whole number"),
        ({"machines": [{"machine": "A", "speed": 0}]}, "above 0"),
        ({"machines": ["A", "A"]}, "listed twice"),
        ({"lag": [1, -1]}, r"lag\[1\] is -1"),
        ({"cost": DueDate([None, 3])}, r"due\[0\]: there is no due"),
    ],
)
def test_bad_links(given, message):
    with pytest.raises(dw.InputError, match=message):
        made(2, **given)


def test_components():
    machine = ["A", "B|C", "D", "E", "C", "F", "F"]
    instance = pickle.loads(pickle.dumps(made(7, machine=machine, after=[None, None, "4", None, None, None, "6"])))
    found = [
        (names, tasks.tolist(), part.modes is not None, part.precedence and part.precedence.before.tolist())
        for names, part, tasks, _ in components(instance)
    ]
    assert found == [
        (["A"], [0], False, None),
        (["B", "C"], [1, 4], True, None),
        (["D", "E"], [2, 3], False, [1]),
        (["F"], [5, 6], False, [0]),
    ]


@pytest.mark.parametrize("dtype", ["float64", "Int64"])
def test_after_from_a_column_of_numbers_and_blanks(dtype):
    after = pytest.importorskip("pandas").Series([None, 1], dtype=dtype)
    problem = dw.Problem(ids=[1, 2], duration=[3, 2], machine=["Saw", "Mill"], cost=dw.costs.DueDate(0), after=after)
    assert dw.schedule(problem).start.tolist() == [0, 3]


def test_after_is_no_dict():
    with pytest.raises(dw.InputError, match="after must be a list"):
        dw.Problem(ids=["A", "B"], duration=[3, 2], cost=dw.costs.DueDate(0), after={"B": "A", "A": None})
