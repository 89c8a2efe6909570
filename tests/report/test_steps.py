"""Plans whose orders have several steps."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

import duewise as dw
from duewise.costs import DueDate


def plan_of(*rows, **more):
    """From rows of id, machine, duration and the order's due."""
    ids, machine, duration, due = zip(*rows, strict=True)
    cost = DueDate(due, early=1, late=more.pop("late", 5))
    return dw.schedule(
        dw.Problem(ids=ids, operation=range(len(ids)), machine=machine, duration=duration, cost=cost, **more)
    )


def test_lateness_is_traced_across_machines(routed_plan):
    found = {key: (why.reason, why.sentence, why.orders) for key, why in routed_plan.explain().items()}
    assert found == {
        "PO-7/10": ("next_step", "Ends just in time for Paint.", ()),
        "PO-9/10": ("behind", "Holds up Paint: it waits behind PO-7.", ("PO-7",)),
        "PO-7/20": ("on_time", "Ends on time.", ()),
        "PO-9/20": ("previous_step", "Ends 2 late: Paint waits for Mill, which waits behind PO-7.", ("PO-7",)),
    }


def test_a_step_that_was_only_pulled_late_is_not_blamed():
    plan = plan_of(("A", "Paint", 6, 6), ("B", "Saw", 1, 6), ("B", "Paint", 2, 6))
    assert plan.end[1] == plan.start[2]
    assert plan.explain()["B/2"].sentence == "Ends 2 late behind A, which begins as soon as the plan starts."


@pytest.mark.parametrize(
    ("rows", "more", "key", "sentence"),
    [
        (
            [("A", "Saw", 2, 5), ("A", "Paint", 2, 5)],
            {"release": [3, None]},
            "A/1",
            "Ends 2 late: Paint waits for Saw, which cannot start before its release at 3.",
        ),
        (
            [("A", "Saw", 2, 5), ("A", "Paint", 2, 5)],
            {"lag": [1, None]},
            "A/0",
            "Ends just in time for Paint, after a lag of 1.",
        ),
        (
            [("A", "Saw", 2, 5), ("A", "Saw", 4, 5)],
            {},
            "A/1",
            "Ends 1 late: step 1 waits for step 0, which begins as soon as the plan starts.",
        ),
        (
            [("A", "Saw", 6, 9), ("B", "Paint", 2, 7)],
            {"after": [None, "A"]},
            "B",
            "Ends 1 late: it waits for A on Saw, which begins as soon as the plan starts.",
        ),
        (
            [("A", "Saw", 2, 10), ("A", "Paint", 1, 10), ("B", "Saw", 3, 9)],
            {"wait_cost": [0.5, None, None]},
            "A/0",
            "Is ready 3 before Paint starts, to make room for B. The wait costs 1.50.",
        ),
        (
            [("A", "Saw", 2, 9), ("A", "Paint", 2, 10), ("B", "Paint", 3, 10)],
            {},
            "A/0",
            "Ends 4 early: Saw must be ready for Paint, which makes room for B.",
        ),
        (
            [("A", name, 1, 4) for name in "PQRSTU"],
            {},
            "A/5",
            "Ends 2 late: U waits for T, which through 3 more steps waits for P, which begins as soon as",
        ),
        (
            [("A", "Saw", 8, 9), ("A", "Paint", 2, 9)],
            {"calendar": [(0, 8), (24, 32)]},
            "A/1",
            "Ends 17 late: Paint waits for Saw, which begins",
        ),
    ],
)
def test_reasons(rows, more, key, sentence):
    assert plan_of(*rows, **more).explain()[key].sentence.startswith(sentence)


def test_a_checked_plan_that_paints_before_it_mills_is_explained(routed):
    why = dw.check(routed, [0, 2, 4, 7]).plan.explain()["PO-7/10"]
    assert (why.reason, why.sentence) == ("given", "Ends 2 too late for Paint.")


def test_one_more_unit_reaches_other_machines(routed_plan):
    # An hour more for PO-7 at the mill makes both orders an hour later: 9 + 2.
    assert [why.marginal_cost for why in routed_plan.explain().values()] == [11, 2, 9, 2]


def test_orders_are_counted_and_not_steps(routed_plan, tmp_path):
    assert "of 2 orders, worst 2" in str(routed_plan)
    routed_plan.write(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert dict(book["Summary"].values).items() >= {"orders": 2, "steps": 4, "late orders": 1}.items()
    assert list(book["Mill list"].values) == [
        ("Order", "Step", "Start", "End", "Work", "Goes to", "Due"),
        ("PO-7", "10", 0, 4, "4", "Paint", "5"),
        ("PO-9", "10", 4, 7, "3", "Paint", "7"),
    ]
    assert dw.check(dw.read(tmp_path / "plan.xlsx")).cost == routed_plan.cost == 4


def test_the_workshops_lists_say_what_to_make(tmp_path):
    folder = Path(__file__).parents[2] / "examples" / "workshop"
    problem = dw.read(folder / "workshop.xlsx", calendar=folder / "calendar.toml", start="2027-05-31 07:30")
    dw.schedule(problem).write(tmp_path / "plan.xlsx")
    header, *rows = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Saw list"].values
    first = dict(zip(header, rows[0], strict=True))
    assert first.items() >= {"Order": "WO-101", "Product": "Bearing block", "Goes to": "Mill 1"}.items()
    assert (first["End"] - first["Start"]).seconds >= 180 * first["Quantity"]  # three minutes a piece


def test_many_steps_print_by_order():
    plan = plan_of(*((f"J{at}", name, 1, 2 * at + 3) for at in range(30) for name in ("Saw", "Mill", "Paint")))
    lines = str(plan).splitlines()
    assert lines[3].split() == ["J1", "Saw", ">", "Mill", ">", "Paint", "2", "5", "5", "on", "time", "0"]
    assert lines[32] == "These orders have 90 steps; -o FILE writes them all."


def test_the_notebook_has_a_row_for_each_order(routed_plan):
    html = routed_plan._repr_html_()
    assert html.count('class="order ') == html.count('class="row ') == 4
    assert all(text in html for text in (">Mill</text>", "Step: 20", "bottleneck"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_any_checked_plan_can_be_told(seed, tmp_path):
    """Random starts break every rule: steps overlap, run backwards, or take no time."""
    random, size = np.random.default_rng(seed), 9
    problem = dw.Problem(
        ids=np.arange(size) // 3,
        operation=np.arange(size),
        machine=random.choice(["a", "b", "a|b|c"], size).tolist(),
        duration=random.integers(0, 4, size),
        lag=random.integers(0, 2, size),
        wait_cost=seed % 2,
        cost=DueDate(random.integers(3, 30, size if seed % 3 else 1) * np.ones(size)),
        calendar={"a": [(10 * day, 10 * day + 6) for day in range(20)]} if seed % 4 else None,
    )
    best = dw.schedule(problem)
    for plan in (best, dw.check(problem, random.integers(0, 12, size), machine=best.machine).plan):
        assert len({key for key, why in plan.explain().items() if why.sentence.endswith(".")}) == size
        plan.write(tmp_path / "plan.html")
        plan.write(tmp_path / "plan.xlsx")
        assert "of 3 orders" in str(plan)
        assert "nan" not in str(plan) + plan.to_json(explain=True)


def test_the_other_machines_are_told_when_some_have_no_plan(tmp_path):
    with pytest.raises(dw.InfeasibleError) as error:
        plan_of(("A", "Saw", 2, 5), ("A", "Paint", 2, 5), ("B", "Oven", 2, 5), deadline=[None, 3, None])
    error.value.plan.write(tmp_path / "plan.html")
    assert '<p class="unplanned">A</p>' in (tmp_path / "plan.html").read_text()
    assert "no plan for 1 order" in str(error.value.plan)
