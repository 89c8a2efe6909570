"""Plans on several machines: the load, the next best machine, and the workbook's lists."""

import json

import numpy as np
import openpyxl
import pytest

import duewise as dw
from duewise.costs import DueDate
from duewise.report import explain, workbook


@pytest.fixture
def crowded():
    """A and B share M1, where one of them must be 4 late. M2 is half as fast, and M3 stays empty."""
    problem = dw.Problem(
        ids=list("ABBC"),
        duration=[4, 4, 8, 2],
        machine=["M1", "M1", "M2|M3", "M2"],
        cost=DueDate([4, 4, 4, 12], early=0, late=[5, 3, 3, 1]),
    )
    return dw.schedule(problem)


def test_load_counts_work_and_setups_in_open_time():
    problem = dw.Problem(
        duration=[5, 2, 3],
        setup_time=[0, 2, 0],
        machine=["saw", "saw", "oven"],
        cost=DueDate([5, 21, 24]),
        calendar={"saw": [(0, 8), (20, 28)]},
    )
    load = json.loads(dw.schedule(problem).to_json())["load"]
    saw, oven = load["machines"]
    assert (load["bottleneck"], load["period"], load["starts"][:3]) == ("saw", "2", [0, 2, 4])
    assert saw["busy"] == [2, 2, 2, 2, 0, 0, 0, 0, 0, 0, 1, 0]
    assert (saw["share"], oven["share"]) == (9 / 12, 3 / 24)


@pytest.mark.parametrize(
    ("due", "period", "starts"),
    [("2027-03-29 12:00", "day", ["03-27", "03-28", "03-29"]), ("2027-04-19", "week", ["03-27", "03-29", "04-05"])],
)
def test_load_goes_by_local_days_or_weeks(tmp_path, due, period, starts):
    (tmp_path / "orders.csv").write_text(f"id,machine,duration,due\nA,x,30,2027-03-28 07:00\nB,y,1,{due}\n")
    plan = dw.schedule(dw.read(tmp_path / "orders.csv", start="2027-03-27", timezone="Europe/Berlin"))
    load = json.loads(plan.to_json())["load"]
    assert (load["period"], [start[5:10] for start in load["starts"][:3]]) == (period, starts)
    assert sum(load["machines"][0]["open"][: 2 if period == "day" else 1]) == 47  # the clocks go forward
    assert f"Load by {period}" in str(plan)


@pytest.mark.parametrize(("due", "bottleneck"), [(10, "saw"), (11, None), (600, None)])
def test_only_a_machine_that_is_mostly_busy_is_a_bottleneck(due, bottleneck):
    plan = dw.schedule(dw.Problem(duration=[6, 1], machine=["saw", "oven"], cost=DueDate([6, due])))
    assert json.loads(plan.to_json())["load"]["bottleneck"] == bottleneck
    assert ("bottleneck" in str(plan).lower()) == (bottleneck is not None)


def test_every_view_marks_the_bottleneck_and_shows_an_empty_machine(crowded):
    assert [line.split()[:3] for line in str(crowded).splitlines() if line.startswith("M")][:3] == [
        ["M1", "(bottleneck)", "100%"],
        ["M2", "25%", "100%"],
        ["M3", "0%", "0%"],
    ]
    assert "M1 <b>bottleneck</b>" in crowded._repr_html_()
    assert "of 3 orders" in str(crowded)


def test_one_machine_has_no_load(small_plan):
    assert "load" not in json.loads(small_plan.to_json())


def test_the_next_best_machine_is_priced(crowded):
    why = crowded.explain()
    assert (why["B"].next_machine, why["B"].next_machine_cost) == ("M2", 0)
    assert why["B"].next_machine_note == "Moving it to M2 would cost nothing."
    assert why["A"].next_machine_note is None


def test_a_move_that_cannot_work_or_was_not_reached_is_said_so(monkeypatch):
    problem = dw.Problem(ids=["A", "A"], duration=[2, 9], machine=["M1", "M2"], deadline=5, cost=DueDate(2))
    why = dw.schedule(problem).explain()["A"]
    assert (why.next_machine, why.next_machine_cost, why.next_machine_note[:8]) == (None, None, "No place")
    monkeypatch.setattr(explain, "SECONDS_FOR_OTHER_MACHINES", -1)
    assert "not priced" in dw.schedule(problem).explain()["A"].next_machine_note


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("with_steps", [False, True])
def test_the_next_best_machine_is_the_best_of_all_single_moves(seed, with_steps):
    random, names, size = np.random.default_rng(seed), ["M1", "M2", "M3"], 8
    steps = {"ids": np.arange(size) // 2, "operation": np.arange(size) % 2} if with_steps else {}
    problem = dw.Problem(
        duration=random.integers(1, 9, size),
        cost=DueDate(random.integers(5, 25, size), random.integers(1, 4, size), random.integers(1, 9, size)),
        machine=["M1|M2|M3"] * size,
        family=random.choice(["a", "b"], size),
        setups={"M2": dw.Setups([("*", "*", 2, 3)])},
        **steps,
    )
    machine = random.permutation((names * 3)[:size]).tolist()
    plan = dw.schedule(problem, machine=machine)

    def moved(row, name, before):
        others = [other for other in range(size) if other != row]
        try:
            return dw.schedule(
                problem, np.insert(others, before, row), machine=[*machine[:row], name, *machine[row + 1 :]]
            ).cost
        except dw.InfeasibleError:
            return np.inf

    for row, why in zip(plan.sequence.tolist(), plan.explain().values(), strict=True):
        best = {name: min(moved(row, name, at) for at in range(size)) for name in names if name != machine[row]}
        assert why.next_machine_cost == pytest.approx(min(best.values()) - plan.cost)
        assert best[why.next_machine] == pytest.approx(min(best.values()))


def test_a_move_in_a_large_shop_with_a_calendar_is_priced():
    # Each order is sawn and painted within its own day. The slow saw makes it an hour late, at 7 an hour.
    day = np.repeat(np.arange(16), 2)
    problem = dw.Problem(
        ids=day,
        operation=[1, 2] * 16,
        machine=["fast|slow", "paint"] * 16,
        machines=["fast", {"machine": "slow", "speed": 0.5}, "paint"],
        duration=np.ones(32),
        release=24 * day,
        cost=DueDate(24 * day + 2, late=7),
        calendar=[(24 * at, 24 * at + 8) for at in range(20)],
    )
    why = dw.schedule(problem).explain()
    assert {(why[f"{at}/1"].next_machine, why[f"{at}/1"].next_machine_cost) for at in range(16)} == {("slow", 7)}


def test_a_workbook_with_lists_reads_back(crowded, tmp_path):
    crowded.write(tmp_path / "plan.xlsx", explain=True)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Plan", "Summary", "Load", "M1 list", "M2 list", "M3 list"]
    assert [row[:3] for row in book["M1 list"].values] == [("Order", "Start", "End"), ("A", 0, 4), ("B", 4, 8)]
    assert list(book["Load"].values)[1][:3] == ("M1", "bottleneck", 1)
    again = dw.check(dw.read(tmp_path / "plan.xlsx"))
    assert (again.feasible, again.cost) == (True, crowded.cost)
    assert "first machines" in str(crowded)
    assert "first machines" not in str(again.plan)
    assert "next_machine" not in again.plan.to_polars()


def test_any_machines_name_gives_a_sheet(tmp_path):
    names = ["Plan", "setups", "a/b", "A?B", "'=1+1", "x" * 40, "x" * 41]
    plan = dw.schedule(dw.Problem(duration=[1] * 7, machine=names, ids=[f"={at}" for at in range(7)], cost=DueDate(1)))
    plan.write(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert [(sheet["A2"].value, sheet["A2"].data_type) for sheet in book.worksheets[3:]] == [
        (f"={at}", "s") for at in range(7)
    ]
    assert dw.check(dw.read(tmp_path / "plan.xlsx")).plan.machine == tuple(names)


def test_too_many_lists_are_left_out_with_a_word(crowded, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_MACHINES", 2)
    crowded.write(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Plan", "Summary", "Load"]
    assert "left out" in dict(book["Summary"].values)["lists"]
