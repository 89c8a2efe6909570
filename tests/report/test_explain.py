import json

import pytest

import duewise as dw
from duewise.costs import DueDate
from duewise.report import explain

WEEKDAYS = [(0, 8), (24, 32), (48, 56)]


def explained(duration, cost, **more):
    return dw.schedule(dw.Problem(duration=duration, cost=cost, ids=list("ABCDEFG")[: len(duration)], **more)).explain()


def test_the_small_plan(small_plan):
    found = [(why.reason, why.orders, why.marginal_cost) for why in small_plan.explain().values()]
    assert found == [("makes_room", ("B", "C"), 0), ("on_time", (), 1), ("behind", ("A", "B"), 7), ("on_time", (), 0)]
    assert small_plan.explain()["A"].sentence == "Ends 3 early to make room for B and C."


@pytest.mark.parametrize(
    ("duration", "cost", "more", "order", "reason", "sentence"),
    [
        ([2], DueDate(5), {"release": 6}, "A", "release", "Ends 3 late: it cannot start before its release at 6."),
        ([2], DueDate(9), {"deadline": 6}, "A", "deadline", "Ends 3 early: it must end by its deadline at 6."),
        ([4], DueDate(3), {}, "A", "start", "Ends 1 late, although it begins as soon as the plan starts."),
        ([4], DueDate(3, late=0, late_fee=50), {}, "A", "start", "starts. It pays the late fee of 50."),
        ([2], DueDate(9), {"fixed_start": 1}, "A", "pinned", "Pinned to start at 1. Ends 6 early."),
        ([2], DueDate(1), {"fixed_start": -1}, "A", "pinned", "Started at -1. Ends on time."),
        ([2], DueDate(9, early=0), {}, "A", "own_cost", "Ends 7 early, at no cost."),
        ([2], DueDate(9, due_from=5), {}, "A", "on_time", "Ends on time."),
        (
            [2, 2],
            DueDate(5),
            {"release": [3, 0]},
            "B",
            "behind",
            "behind A, which cannot start before its release at 3",
        ),
        ([2, 2], DueDate(9), {"fixed_start": [None, 6]}, "A", "makes_room", "room for B, which is pinned at 6."),
        ([2, 2], DueDate(9), {"deadline": [None, 7]}, "A", "makes_room", "B, which must end by its deadline at 7."),
        ([1] * 7, DueDate(1), {}, "G", "behind", "behind D, E, F and 3 more; the machine has not waited since"),
        ([2], DueDate(12), {"calendar": WEEKDAYS}, "A", "calendar", "Ends 4 early, as the shop closes"),
        (
            [2],
            DueDate(22),
            {"calendar": WEEKDAYS, "step": 1},
            "A",
            "calendar",
            "Ends 3 late, just after the shop opens",
        ),
        (
            [1, 1],
            DueDate([2, 9], early=[5, 1], late=5),
            {"idle_cost": 2},
            "B",
            "idle_cost",
            "Ends 6 early: ending later",
        ),
        (
            [1, 1],
            DueDate([2, 9], early=5, late=[1, 5]),
            {"idle_cost": 2},
            "A",
            "idle_cost",
            "Ends 6 late: starting sooner",
        ),
        (
            [2],
            dw.costs.PerOrder([lambda end: (end - 7) ** 2 + 1]),
            {},
            "A",
            "own_cost",
            "Ends at 7, where a small move",
        ),
        ([2], dw.costs.PerOrder([lambda end: end]), {"release": 3}, "A", "release", "Ends at 5: it cannot start"),
    ],
)
def test_reasons(duration, cost, more, order, reason, sentence):
    why = explained(duration, cost, **more)[order]
    assert why.reason == reason
    assert sentence in why.sentence


def test_a_checked_plan_is_not_called_best():
    problem = dw.Problem(duration=[2, 2], cost=DueDate([10, 3]), ids=["A", "B"])
    why = dw.check(problem, [1, 8]).plan.explain()
    assert (why["A"].reason, why["B"].reason) == ("given", "given")


def test_an_impossible_unit_is_said_so():
    why = explained([2], DueDate(2), deadline=2.5)["A"]
    assert (why.marginal_cost, why.impossible) == (None, True)
    assert why.marginal_note == "One more unit would make this sequence impossible."


def test_a_figure_that_takes_too_long_is_null(small_plan, monkeypatch):
    monkeypatch.setattr(explain, "SECONDS_FOR_MARGINAL_COSTS", -1)
    why = small_plan.explain()["C"]
    assert (why.reason, why.marginal_cost, why.impossible) == ("behind", None, False)
    assert "not worked out" in why.marginal_note


def test_json_follows_the_sequence_and_the_machines():
    cost = DueDate([3, 3, 3], late=[1, 2, 4])
    problem = dw.Problem(duration=[3, 3, 3], cost=cost, ids=list("ABC"), machine=["x", "y", "x"])
    plan = dw.schedule(problem, ["C", "B", "A"])
    orders = json.loads(plan.to_json(explain=True))["orders"]
    found = [(order["id"], order["reason_orders"], order["marginal_cost"]) for order in orders]
    assert found == [("C", [], 5), ("A", ["C"], 1), ("B", [], 2)]
    assert "explanation" not in plan.to_json()


def test_dates_are_spoken(dated_plan):
    # Friday's midnight to Monday 10:00 is 58 hours on the wall, less the one that the clocks skip.
    why = dated_plan.explain()["A"]
    assert why.sentence == "Ends 57 h late, although it begins as soon as the plan starts."
    assert why.marginal_cost == 2
