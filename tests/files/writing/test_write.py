import errno
import json
import os
from datetime import date, datetime, timedelta

import openpyxl
import polars as pl
import pytest

import duewise as dw
from duewise.files.orders.source import source_of
from duewise.files.writing.output import atomic, check_output
from duewise.files.writing.plan_json import plan_json
from duewise.files.writing.plan_table import plan_table
from duewise.files.writing.template import write_template
from duewise.files.writing.write import SUFFIXES, write_plan

IDS = ["=1+1", "<r>x</r>", "007"]
CASES = {
    "commas": (
        "Order;Tempo;Ship by;Due date;late_cost;cost\n=1+1;1,125;10;1;1.250;x\n<r>x</r>;3;10,5;2;5;y\n007;4;11;3;7;z\n",
        {"decimal": ",", "columns": {"due": "Ship by"}, "start": 2.5},
    ),
    "now": (
        "id,Duration (min),due,late_cost\n=1+1,100,2020-03-01,1\n<r>x</r>,20,2020-03-02,2\n007,7,2020-03-02,3\n",
        {},
    ),
    "curved": (
        "id,duration,due,cost_formula\n=1+1,20,03/04/2027 10:00,9*E^2+T^2\n<r>x</r>,70,03/04/2027 10:00,3*E^2+T^2\n"
        "007,11,03/04/2027 10:10,E^2+7*T^2\n",
        {"date_order": "dmy", "start": "2027-04-01", "unit": "minutes", "cost_per": "days"},
    ),
    "clocks go back": (
        "id,duration,due,deadline\n=1+1,1,2027-10-30,2027-10-31 00:00\n<r>x</r>,1,2027-10-31T01:30+01:00,9999-12-31\n"
        "007,2,2027-10-31T01:45Z,\n",
        {"timezone": "Europe/Lisbon", "start": "2027-10-29"},
    ),
    "offsets": (
        "id,duration,due\n=1+1,1,2027-03-01T00:00+05:30\n<r>x</r>,1,2027-03-01T00:00+05:30\n007,2,2027-03-02T00:00+05:30\n",
        {"start": "2027-02-28T08:00:30+05:30"},
    ),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("case", CASES)
def test_a_plan_reads_back_with_or_without_its_options(load, tmp_path, case, suffix):
    text, options = CASES[case]
    plan, path = dw.schedule(load(text, **options)), tmp_path / f"plan{suffix}"
    assert plan.cost > 0
    write_plan(plan, path)
    for again in (dw.read(path), dw.read(path, **options)):
        verdict, replanned = dw.check(again), dw.schedule(again)
        assert list(again.ids) == IDS
        assert verdict.feasible
        assert [verdict.cost, replanned.cost] == pytest.approx([plan.cost] * 2, rel=1e-9)
        assert plan_table(replanned).columns == plan_table(plan).columns
        assert source_of(again).clock == source_of(plan.problem).clock


def test_a_new_start_replans_and_an_edited_start_is_checked(load, tmp_path):
    text, options = CASES["curved"]
    table = plan_table(dw.schedule(load(text, **options)))
    assert "exact_start" in table
    later = dw.read(table, start="2027-04-03 09:59")
    assert dw.schedule(later).start[0] == 0
    edited = dw.read(table.with_columns(pl.col("start").dt.offset_by("1d")))
    assert source_of(edited).starts() == pytest.approx((table["exact_start"] + 1).to_numpy())


def test_the_table_is_in_processing_order_and_keeps_other_columns(load):
    problem = load('id,Customer,duration,due,cost\nA," Lee, 01 ",4,10,x\nB,,3,3,y\n')
    assert plan_table(dw.schedule(problem, [1, 0])).to_dicts()[1] == {
        "id": "A",
        "start": 6,
        "end": 10,
        "idle_before": 3,
        "earliness": 0,
        "tardiness": 0,
        "cost": 0,
        "Customer": " Lee, 01 ",
        "duration": 4,
        "due": 10,
        "input_cost": "x",
    }


@pytest.mark.parametrize(
    "cost", [dw.costs.DueDate([5, 6], 2, 3, due_from=4, late_power=2), dw.costs.Formula(["T^2", "2*T + E"], 5)]
)
def test_a_problem_made_in_python_reads_back(cost):
    plan = dw.schedule(dw.Problem(duration=[4, 3], cost=cost, release=[None, 6], start=1, machine=["M", "M"]))
    assert dw.check(dw.read(plan_table(plan))).cost == pytest.approx(plan.cost)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_orders_of_an_impossible_machine_are_kept(load, tmp_path, suffix):
    problem = load(
        "id,duration,due,deadline,machine\nA,30,2027-03-01,2027-03-01,M1\nB,1,2027-03-02,,M2\n", start="2027-03-01"
    )
    with pytest.raises(dw.InfeasibleError) as error:
        dw.schedule(problem)
    write_plan(error.value.plan, tmp_path / f"plan{suffix}", order_extra={"with": [None, ("A", "B")]})
    assert list(dw.read(tmp_path / f"plan{suffix}").ids) == ["B", "A"]
    assert [order["start"] for order in json.loads(plan_json(error.value.plan))["orders"]] == [
        "2027-03-01T23:00:00",
        None,
    ]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_columns_of_any_type_are_carried(tmp_path, suffix):
    odd = {"list": [1], "struct": {"a": [1]}, "bytes": b"x", "^.*$": 2**60, "*": timedelta(1), "none": None}
    write_plan(dw.schedule(dw.read(pl.DataFrame([{"duration": 1, "due": 5} | odd]))), tmp_path / f"plan{suffix}")
    assert source_of(dw.read(tmp_path / f"plan{suffix}")).orders["struct"][0] == '{"a": [1]}'


def test_json_is_strict():
    text = plan_json(
        dw.schedule(dw.read("examples/orders.csv")), extra={"a": float("nan")}, order_extra={"b": [float("inf")] * 4}
    )
    document = json.loads(text, parse_constant=pytest.fail)
    assert (document["format"], document["cost"], document["a"], document["orders"][0]["b"]) == (1, 17, None, None)


@pytest.mark.parametrize("suffix", [".csv", ".tsv"])
def test_a_spreadsheet_finds_no_formula_in_a_text_file(load, tmp_path, suffix):
    ids, path = ["=1+1", "'=1+1", "@A", "-B", "+1+1", "'C", "-5"], tmp_path / f"plan{suffix}"
    write_plan(dw.schedule(load("id,duration,due\n" + "".join(f"{name},1,2\n" for name in ids))), path)
    written = [line.replace("\t", ",").split(",")[0] for line in path.read_text().splitlines()[1:]]
    assert written == ["'=1+1", "''=1+1", "'@A", "'-B", "'+1+1", "'C", "-5"]
    assert list(dw.read(path).ids) == ids


def test_a_workbook_holds_an_end_past_the_year_9999_as_text(load, tmp_path):
    write_plan(dw.schedule(load("duration,due\n1e8,2027-03-01\n", start="2027-03-01")), tmp_path / "plan.xlsx")
    assert "13435-" in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Plan"]["C2"].value


def test_the_workbook_is_ready_to_hand_out(load, tmp_path):
    problem = load("id,duration,due\n=1+1,30,2027-03-01\nB,1,2027-03-05\n", start="2027-03-01")
    dw.schedule(problem).write(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    sheet = book["Plan"]
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["C2"].value) == ("=1+1", "s", datetime(2027, 3, 2, 6))
    assert sheet.freeze_panes == "B2" and sheet.column_dimensions["B"].width > 16
    assert (sheet["A2"].font.bold, sheet["A3"].font.bold) == (True, False)
    assert dict(book["Summary"].values).items() >= {"cost": 6, "late orders": 1}.items()


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_template_runs_as_it_is_and_overwrites_nothing(tmp_path, suffix):
    path = tmp_path / f"orders{suffix}"
    write_template(path)
    assert dw.schedule(dw.read(path, start=date.today())).tardiness.tolist() == [0] * 4
    with pytest.raises(dw.InputError, match="exists already"):
        write_template(path)


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(OSError(errno.ENOSPC, "No space left"), dw.InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file(save, tmp_path, failure, seen):
    path = save("old")
    with pytest.raises(seen), atomic(path) as temporary:
        temporary.write_text("half")
        raise failure
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_outputs_are_checked_early(save, tmp_path):
    source = save("orders")
    os.link(source, tmp_path / "alias.csv")
    for name, message in [("alias.csv", "an input"), ("absent/plan.csv", "does not exist"), (".", "a folder")]:
        with pytest.raises(dw.InputError, match=message):
            check_output(tmp_path / name, [source])
    check_output(tmp_path / "plan.csv", [source])
    assert len(list(tmp_path.iterdir())) == 2


def test_a_plan_warns_of_the_options_that_it_lacks(load, save, tmp_path):
    calendar = save('[week]\nmon-fri = ["08:00-17:00"]\n', "calendar.toml")
    rules = {"calendar": calendar, "cost_clock": "working", "idle_cost": 2}
    plan = dw.schedule(load("id,duration,due\nA,12,2027-03-05\n", start="2027-03-01", **rules))
    for path in (tmp_path / f"plan{suffix}" for suffix in SUFFIXES):
        write_plan(plan, path)
        assert not source_of(dw.read(path, **rules)).warnings
        with pytest.warns(UserWarning, match="planned with --calendar, --cost-clock and --idle-cost"):
            assert "plan_needs" not in plan_table(dw.schedule(dw.read(path)))
