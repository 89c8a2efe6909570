import io
import pickle
import sys

import numpy as np
import pytest

from duewise import InputError
from duewise.files.formats import delimited
from duewise.files.orders.source import source_of
from duewise.files.read import read
from duewise.model.problem import instance_of

CLEAN = "id,duration,due,early_cost,late_cost\nAção,4.5,10,1,1250\n007,3,12,8,5\n"
SEMICOLONS = "id;duration;due;early_cost;late_cost\nAção;4,5;10;1;1.250\n007;3;12;8;5\n"
SAME = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 unmarked": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "stray byte": b"Caf\xe9\n" + CLEAN.encode(),
    "units row": CLEAN.replace("late_cost\n", "late_cost\n,h,[h],$/h,$/h\n"),
    "dashes for units": CLEAN.replace("late_cost\n", "late_cost\n,-,-,$,$\n"),
    "full width": CLEAN.replace("4.5", "４．５"),
    "semicolons": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "currency": SEMICOLONS.replace("1.250", "R$ 1.250,00").replace(";8;", ";8,00 €;"),
    "thousands": CLEAN.replace("1250", '"$1,250"'),
    "titles": "Orders, week 9\n\nPrinted today\n" + CLEAN,
    "blanks": CLEAN.replace("\n", "\n,,,,\n\n"),
    "total": CLEAN + "Total,7.5,,,\n",
    "total of all": CLEAN + "TOTAL,7.5,22,9,1255\n",
    "bare total": CLEAN + ",7.5,,,\nPrinted by the ERP\n",
    "two pages": CLEAN.replace("007", "id,duration,due,early_cost,late_cost\n007"),
    "spaces": CLEAN.replace(",", " , ").replace("4.5", "\u00a04.5"),
    "quoted": '"id","duration","due","early_cost","late_cost"\n"Ação","4.5","10","1","1250"\n"007", "3",12,8,5',
    "trailing separators": CLEAN.replace("1250", "1250,,"),
    "english": "Order No.,Processing Time,DueDate,Earliness cost ($),TARDINESS_COST\n" + CLEAN.partition("\n")[2],
    "portuguese": "Ordem;Tempo de processamento;Data de entrega;Custo de adiantamento;Custo de atraso\n"
    + SEMICOLONS.partition("\n")[2],
    "spanish": "Orden,Duración,Fecha de entrega,Costo de adelanto,Costo de retraso\n" + CLEAN.partition("\n")[2],
    "paper": "j,p,d,h,w\n" + CLEAN.partition("\n")[2],
    "json": '[{"id": "Ação", "duration": 4.5, "due": 10, "early_cost": 1, "late_cost": 1250},'
    '{"id": "007", "duration": "3", "due": 12, "early_cost": 8, "late_cost": 5}]',
    "json lines": '{"id": "Ação", "p": 4.5, "d": 10, "h": 1, "w": 1250}\n'
    '{"id": "007", "p": 3, "d": 12, "h": 8, "w": 5}',
    "json columns": '{"id": ["Ação", "007"], "p": [4.5, 3], "d": [10, 12], "h": [1, 8], "w": [1250, 5]}',
    "json by id": '{"data": {"Ação": {"p": 4.5, "d": 10, "w": 1250}, "007": {"p": 3, "d": 12, "h": 8, "w": 5}}}',
}


@pytest.fixture(params=["csv module", "polars"])
def either_reader(request, monkeypatch):
    if request.param == "polars":
        monkeypatch.setattr(delimited, "_LARGE", 0)


@pytest.mark.parametrize("form", SAME)
def test_files_as_people_save_them(load, form, either_reader):
    problem = load(SAME[form])
    assert list(problem.ids) == ["Ação", "007"]
    assert (problem.duration.tolist(), problem.cost.due.tolist()) == ([4.5, 3], [10, 12])
    assert (problem.cost.early.tolist(), problem.cost.late.tolist()) == ([1, 8], [1250, 5])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,due\nA,3\n", "no 'duration' column"),
        ("id,duration,deadline\nA,3,4\n", '--column due="deadline"'),
        ("duration,Due date,Delivery date\n1,2,3\n", "'Due date' and 'Delivery date' could each be 'due'"),
        ("duration,due,due\n1,2,3\n", "could each be 'due'"),
        ('duration,due\n"1,250",2\n', "row 2, column 'duration': '1,250' may have.*--decimal"),
        ("duration;due\n1.250;2\n", "--decimal"),
        ("id,duration,due\nA,1,2\n\nA,1,2\n", "row 4, column 'id': 'A' is also the id in row 2"),
        ("id,duration,due\nA,1,5,2\n", "row 2, has 4 cells"),
        ('id,duration,due\n"A,1,2\nB,1,2\n"C",1,2\n', "row 2: a quote opens"),
        ("id,duration,due\nA,1,2\nB\n", "row 3, column 'duration': the cell is empty"),
        ("id,duration,due\nA,1,2\nB,,\nC,1,\n", "3 cells to mend"),
        ("duration,due\n1,inf\n", "too large"),
        ("duration,due\n1,14:00\n", "no date"),
        ("duration,due,due_from\n1,2,3\n", "after the order's due"),
        ("duration,due,late_power\n1,2,0\n", "above 0"),
        ("duration,due,late_cost\n1,2,3 h\n", "not a number"),
        ("duration,due,machine\n1,2,M\n1,2,\n", "row 3, column 'machine'"),
        ("duration,due,cost_formula\n1,2,T\n1,2,9^9^9^9\n", r"row 3, column 'cost_formula': '9\^9"),
        ("duration,cost_formula\n1,T\n", "needs a due"),
        ("duration;due;cost_formula\n1,5;2;max(0,5*T)\n", "may be a decimal mark"),
        ("duration,due,note\n1,2," + "x" * 40_000, "row 2: a cell is longer than 32,767"),
        ("duration,due" + ",x" * 600 + "\n1,2", "more than 500 columns"),
        ("<html><table>", "web page"),
        (b"\x1f\x8b\x08\x00\x00\x01\x02\x03binary data and so on", "not a text file"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
        (b"PAR1 cut short", "damaged Parquet"),
        ('[{"duration": 1,]', "line 1, column 17"),
        ('[{"due": 1, "due": 2}]', "twice"),
        ("[" * 100_000, "nested too deeply"),
        ('{"format": 2, "orders": []}', "Upgrade"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_refusals_name_the_place_and_the_remedy(load, content, message, either_reader):
    with pytest.raises(InputError, match=message):
        load(content)


def test_all_bad_cells_are_reported_at_once(load):
    with pytest.raises(InputError) as error:
        load("Title\n\nid,duration,due,late_cost\nA,x,1,1\nB,1,soon,-2\n" + "".join(f"{n},?,1,1\n" for n in range(50)))
    lines = str(error.value).splitlines()
    assert lines[0] == "orders.csv has 53 cells to mend:"
    assert lines[1].startswith("  row 4, column 'duration': 'x' is not a length of time")
    assert lines[3] == "  row 5, column 'late_cost': '-2' must be at least 0."
    assert lines[-1] == "  ... and 33 more."


@pytest.mark.parametrize(("mark", "value"), [(".", 1250), (",", 1.25)])
def test_the_decimal_option_settles_it(load, mark, value):
    assert load("duration;due\n1,250;2\n", decimal=mark).duration[0] == value


def test_a_comma_separated_file_has_decimal_points(load):
    assert load("duration,due\n1.250,2\n").duration[0] == 1.25


def test_inch_marks_and_cells_of_several_lines(load, either_reader):
    problem = load('id,duration,due\n5" pipe,1,2\n"a\nb",1,2\n6" pipe,1,3\n')
    assert list(problem.ids) == ['5" pipe', "a\nb", '6" pipe']


def test_orders_that_only_look_like_spare_rows_are_kept(load):
    assert list(load("id,duration,due\n#1,1,2\nB,1,2\nTotal Energies,5,9\n").ids) == ["#1", "B", "Total Energies"]


def test_notes_say_how_the_table_was_read(save):
    path = save("Job,Duration (min),Ship by,dedline,h\nA,90,200,300,2\n")
    with pytest.warns(UserWarning, match="'dedline' is not used. If it means 'deadline'"):
        problem = read(path, columns={"due": "ship by"})
    notes = " ".join(source_of(problem).notes)
    assert "'Ship by' as due" in notes and "no early_cost or late_cost column" in notes
    assert (problem.duration[0], problem.cost.due[0], problem.cost.early[0]) == (90, 200, 1)
    assert instance_of(pickle.loads(pickle.dumps(problem))).wording.locate("A") == "order 'A' (orders.csv, row 2)"


def test_a_column_can_be_turned_off(load):
    assert instance_of(load("duration,due,machine\n1,2,M\n", columns={"machine": ""})).machine is None


def test_machines_that_differ_in_case_are_one(load):
    machines = instance_of(load("duration,due,machine\n1,2,M1\n1,2,Saw\n1,2,m1\n")).machine
    assert (machines.codes.tolist(), list(machines.names)) == ([0, 1, 0], ["M1", "Saw"])


def test_formula_rows_plain_rows_and_stops(load):
    problem = load(
        "duration;due;late_cost;late_fee;cost_formula;fixed_start\n"
        '1,5;10;2;7;;\n1;10;;;"max(0,5*T; 1)";\n1;;;;(C-8)^2;\n1;;;;;3\n'
    )
    assert problem.cost(np.full(4, 14.0), np.arange(4)).tolist() == [15, 2, 36, 0]
    assert np.isnan(instance_of(problem).cost.window(4)[1]).tolist() == [False, False, True, True]


def test_no_orders(load):
    assert len(load("id,duration,due\n")) == len(load("[]")) == 0


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert read("-").duration.tolist() == [4.5, 3]


def test_another_code_page(load):
    assert load("id,duration,due\nŁódź,1,2\n".encode("cp1250"), encoding="cp1250").ids[0] == "Łódź"


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read(tmp_path / "absent.csv")


def test_a_bad_start_column_matters_only_to_check(load):
    with pytest.raises(InputError, match="row 2, column 'start'"):
        source_of(load("duration,due,start\n1,2,soon\n")).starts()
    with pytest.raises(InputError, match="needs one 'start' column"):
        source_of(load("duration,due\n1,2\n")).starts()
