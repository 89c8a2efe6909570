import csv

import pytest
import xlsxwriter

import duewise as dw
from duewise.files.orders.source import source_of
from duewise.files.read import reader_for
from duewise.files.settings import Settings
from duewise.model.problem import instance_of

MACHINES = "Work centre;Group;Count;Speed\nOven;Hot;2;\nKiln;Hot;;2,5\nKiln;Spare;;2,5\nSaw;;;\nTotal;;4;\n"
TWO_OVENS = "id,duration,due,machine\nA,4,4,Oven\nB,4,4,Oven\n"
BY_MACHINE = "id,machine,duration,due,setup_time\nA,M1,4,4,\nA,M2,2,4,1\nB,M1|M2,4,4,\n"


def modes(problem):
    each = instance_of(problem).by_mode()
    return sorted(zip(each.ids, each.machine.texts(), each.duration.tolist(), strict=True))


def edited(path, order, **cells):
    rows = list(csv.DictReader(path.read_text().splitlines()))
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0] | cells))
        writer.writeheader()
        writer.writerows(row | cells if row["id"] == order else row for row in rows)
    return path


@pytest.mark.parametrize("cell", ["M1|M2", "m1 | M2", '"M1, M2"', "m1/m2", "M1 or M2", "*", '"[""M1"", ""M2""]"'])
def test_a_list_is_not_a_third_machine(load, cell):
    problem = load(f"id,duration,due,machine\nA,4,4,M1\nB,4,4,{cell}\nC,4,4,M2\n")
    assert modes(problem) == [("A", "M1", 4), ("B", "M1", 4), ("B", "M2", 4), ("C", "M2", 4)]
    assert dw.optimize(problem, iterations=20, workers=1).cost == 4


@pytest.mark.parametrize("name", ['"Saw, small"', "Saw/Drill", "[Saw]", "Saw|"])
def test_an_odd_name_is_one_machine(load, name):
    assert modes(load(f"duration,due,machine\n4,4,Saw\n4,4,{name}\n")) == [("1", "Saw", 4), ("2", name.strip('"'), 4)]


def test_two_equal_ovens(load, save):
    plan = dw.optimize(load(TWO_OVENS, machines=save("machine,count\nOven,2\n", "m.csv")), iterations=20, workers=1)
    assert (plan.cost, sorted(plan.machine)) == (0, ["Oven 1", "Oven 2"])


def test_groups_counts_and_speeds(load, save):
    problem = load("id,duration,due,machine\nA,5,9,hot\nB,5,9,Spare|saw\nC,5,9,oven 2\n", machines=save(MACHINES, "m"))
    assert modes(problem) == [
        *[("A", "Kiln", 2), ("A", "Oven 1", 5), ("A", "Oven 2", 5)],
        *[("B", "Kiln", 2), ("B", "Saw", 5), ("C", "Oven 2", 5)],
    ]


def test_the_output_names_the_machine_of_a_group_of_one(load, save):
    problem = load("duration,due,machine\n1,1,cutting\n", machines=save("machine,group\nSaw,Cutting\n", "m.csv"))
    assert dw.schedule(problem).to_polars()["machine"].to_list() == ["Saw"]


def test_a_count_of_machines_is_a_setting(load, tmp_path):
    load("duration,due\n4,4\n", machines="2", save_settings=tmp_path / "shop.toml")
    assert modes(load("duration,due\n4,4\n", settings=tmp_path / "shop.toml")) == [("1", "M1", 4), ("1", "M2", 4)]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("sheet", "options", "names"),
    [
        ([["machine", "count"], ["Oven", 2]], {}, {"Oven 1", "Oven 2"}),
        ([["machine", "count"], ["Oven", 2]], {"machines": "none"}, {"Oven"}),
        ([["machine", "bought"], ["Saw", 1999]], {}, {"Oven"}),
        ([["machine", "Speed (pcs/h)"], ["Oven", 30]], {}, {"Oven"}),
        ([["remarks"], ["all are old"]], {}, {"Oven"}),
    ],
)
def test_the_sheet_of_machines(tmp_path, sheet, options, names):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        for name, rows in {"Machines": sheet, "Week": [["duration", "due", "machine"], [4, 4, "Oven"]]}.items():
            page = book.add_worksheet(name)
            for at, row in enumerate(rows):
                page.write_row(at, 0, row)
    assert modes(dw.read(tmp_path / "book.xlsx", **options)) == [("1", name, 4) for name in sorted(names)]


@pytest.mark.parametrize(
    ("machines", "message"),
    [
        ("machine\nKiln\n", "row 2, column 'machine': 'Oven' is not one of the machines or groups, 'Kiln'"),
        ("machine,count\nOven,1.5\n", "m.csv, row 2, column 'count'.*whole number"),
        ("machine,speed\nOven,0\n", "m.csv, row 2, column 'speed'.*above 0"),
        ("machine,speed\nOven,1\noven,2\n", "m.csv, row 3.*another count or speed"),
        ("machine,count\nOven,2\nOven 1,\n", "m.csv, row 3: the machine 'Oven 1' is listed twice"),
        ("machine,count\n", "lists no machine"),
        ("count,speed\n1,1\n", "no 'machine' column"),
        (0, "whole number from 1"),
    ],
)
def test_bad_machines(load, save, machines, message):
    with pytest.raises(dw.InputError, match=message):
        load(TWO_OVENS, machines=machines and save(machines, "m.csv"))


def test_rows_that_differ_in_machine_are_asked_about(save):
    reader = reader_for(save(BY_MACHINE), Settings(), None)
    with pytest.raises(dw.InputError, match="row 3, column 'id'") as raised:
        reader.problem()
    (question,) = reader.questions(raised.value)
    assert [str(answer[0]) for answer in question.answers] == ["--repeated-ids steps", "--repeated-ids choices"]


def test_setups_and_calendars_by_group(load, save, tmp_path):
    setups = save("machine,from,to,time\n,,*,1\nHot,,*,2\nOven,,*,3\nOven 2,,*,4\nHot,*,*,5\n", "s.csv")
    hours = '[week]\nmon-fri = ["08:00-16:00"]\n[machines.Hot.week]\nmon-fri = ["06:00-16:00"]\n'
    shop = {"setups": setups, "calendar": save(hours, "c.toml"), "start": "2027-03-01"}
    problem = load("id,duration,due,machine\nA,1,2027-03-02,*\n", machines=save(MACHINES, "m.csv"), **shop)
    dw.schedule(problem).write(tmp_path / "plan.csv")
    for same in (problem, dw.read(tmp_path / "plan.csv", **shop)):
        lanes = [part for part, _, _ in instance_of(same).by_mode().lanes()]
        assert [part.setup_table.time[::-1, 0].tolist() for part in lanes] == [[3, 5], [4, 5], [2, 5], [1, 0]]
        assert [part.calendar.opens[0] % 24 for part in lanes] == [6, 6, 6, 8]


@pytest.fixture
def written(load, tmp_path):
    """A plan with A on M2 and B on M1."""
    dw.schedule(load(BY_MACHINE, repeated_ids="choices"), [1, 2]).write(tmp_path / "plan.csv")
    return tmp_path / "plan.csv"


def test_schedule_keeps_the_machines_of_a_written_plan(written):
    plan = dw.schedule(dw.read(written))
    assert (plan.to_polars().select("id", "machine").rows(), plan.notes) == ([("B", "M1"), ("A", "M2")], ())


def test_replanning_moves_work_off_a_broken_machine(written, save):
    only_m1 = save("machine\nM1\n", "m.csv")
    assert modes(dw.read(written, machines=only_m1)) == [("A", "M1", 4), ("B", "M1", 4)]
    begun = dw.read(edited(written, "A", fixed_start=-1), machines=only_m1)
    assert modes(begun) == [("A", "M2", 2), ("B", "M1", 4)]


def test_a_pin_keeps_the_machine_and_the_plan_keeps_the_choices(written, tmp_path):
    problem = dw.read(edited(written, "A", fixed_start=2))
    assert modes(problem)[0:2] == [("A", "M2", 2), ("B", "M1", 4)]
    dw.schedule(problem).write(tmp_path / "again.csv")
    assert modes(dw.read(edited(tmp_path / "again.csv", "A", fixed_start="")))[:2] == [("A", "M1", 4), ("A", "M2", 2)]


def test_edits_to_a_written_plan(written):
    assert modes(dw.read(edited(written, "A", duration=1)))[:2] == [("A", "M1", 2), ("A", "M2", 1)]
    assert [each.rule for each in dw.check(dw.read(edited(written, "A", machine="M1"))).violations] == ["overlap"]
    with pytest.warns(UserWarning, match="row 3 is not among that row's choices"):
        problem = dw.read(edited(written, "A", machine="M7"))
    assert [each.rule for each in dw.check(problem).violations] == ["machine"]
    with pytest.raises(dw.InputError, match="row 3, column 'choices'"):
        dw.read(edited(written, "A", choices='{"M1": -1}'))


def test_check_takes_the_row_that_has_a_start(load):
    table = "id,machine,duration,due,start\nA,M1,4,4,\nA,M2,2,4,1\nB,{},4,4,0\n"
    verdict = dw.check(load(table.format("M1"), repeated_ids="choices"))
    assert (verdict.feasible, verdict.cost, verdict.plan.machine) == (True, 1, (None, "M2", "M1"))
    with pytest.raises(dw.InputError, match=r"which of its machines order 'B' \(orders.csv, row 4\)"):
        dw.check(load(table.format("M1|M2"), repeated_ids="choices"))


def test_a_plan_of_the_first_release_keeps_its_odd_machines(load):
    header = "id,machine,start,end,idle_before,earliness,tardiness,duration,due\n"
    problem = load(header + 'A,M1,,,,,,1,1\nB,M2,,,,,,1,1\nC,"M1, M2",,,,,,1,1\nD,X|Y,,,,,,1,1\n')
    assert [name for _, name, _ in modes(problem)] == ["M1", "M2", "M1, M2", "X|Y"]
    assert not source_of(problem).warnings
