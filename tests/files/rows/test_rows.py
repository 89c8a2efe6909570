import pytest
import xlsxwriter

from duewise import InputError
from duewise.files.orders.source import source_of
from duewise.files.read import read
from duewise.model.problem import instance_of

TABLE = """id,duration,Due date,Situação,Qty,Made,Plant
A,1,2027-03-01 17:00,Aberta,10,,010
B,90 min,2027-03-02,LIBERADA,10,10,20
C,,soon,"Done, paid",5,1,20
D,3,2027-03-03,,"1,200.5",0,10.0
"""
READABLE = "status!=done*"


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ("situacao=aberta, liberada", "AB"),
        ("Situação!=Done, paid", "ABD"),
        ("status=", "D"),
        ("Plant=10", "AD"),
        ([READABLE, "Qty>10"], "D"),
        ([READABLE, "Made<Qty"], "AD"),
        ([READABLE, "duration>=90min"], "BD"),
        (["due<2027-03-03", READABLE], "AB"),
        ([READABLE, "due>2027-03-01"], "BD"),
        ([READABLE, "due<=01/03/2027"], "A"),
        ([READABLE, "due>2027-03-01 16:00"], "ABD"),
        ([READABLE, "due=2027-03-01"], "A"),
    ],
)
def test_where(load, where, ids):
    assert "".join(load(TABLE, where=where, start="2027-03-01", date_order="dmy").ids) == ids


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("Plnt=1", "Is it 'Plant'"),
        ("Plant=7", r"leaves none.*'20' \(2\)"),
        ("due<2027-03-05", "row 4, column 'Due date'"),
        ("due<7", "Give a date"),
        ("Qty<many", "The limit"),
    ],
)
def test_bad_conditions(load, where, message):
    with pytest.raises(InputError, match=message):
        load(TABLE, where=where)


@pytest.mark.parametrize("limit", ["2027-03-20", "20032027"])
@pytest.mark.parametrize("option", [{"date_order": "dmy"}, {"date_format": "%d%m%Y"}])
def test_dates_that_look_like_numbers_are_compared_as_dates(load, limit, option):
    table = "id;duration;due\nA;4;15032027\nB;4;01042027\n"
    assert list(load(table, where=f"due<{limit}", start="2027-03-01", **option).ids) == ["A"]


def test_the_conditions_of_a_run_keep_the_rows_of_its_plan(load):
    plan = "id,start,end,idle_before,earliness,tardiness,duration,due,Status\n"
    plan += "A,,,,,,1.5,9,Open\nRepair,,,,,,2,9,\nB,,,,,,2,9,Done\nC,,,,,,0.25,9,Open\n"
    assert list(load(plan, where=["Status=Open", "Duration (min)>30"]).ids) == ["A", "Repair"]


def test_a_misspelt_value_is_pointed_out(load):
    problem = load(TABLE, where="status=Aberta,Liberda")
    assert any("Is it 'LIBERADA'" in warning for warning in source_of(problem).warnings)


def test_priorities_multiply_lateness(load):
    table = "duration,due,late_cost,late_fee,priority\n1,1,2,10,Urgent\n1,1,2,10,2.0\n1,1,2,10,\n1,1,2,10,low\n"
    cost = load(table, priority="urgent=10,2=3,*=0.5").cost
    assert (cost.late.tolist(), cost.early.tolist()) == ([20, 6, 1, 1], [1, 1, 1, 1])
    assert cost.late_fee.tolist() == [100, 30, 5, 5]
    with pytest.raises(InputError, match="row 5, column 'priority': 'low' has no weight"):
        load(table, priority="urgent=10,2=3")


ROUTINGS = """Material;Arbeitsplatz;Stückzeit (min);Basismenge;Rüstzeit (min);family
007;Saw;1,5;;30;oak
P2;Saw;60;100;;pine
P2;Mill;120;100;;pine
Unused;Saw;?;;;
"""


def test_routings_fill_in_what_an_order_leaves_empty(load, save):
    table = "product,qty,done,due,machine,duration,setup_time\n7,100,20,9,,,\np2,300,,9,mill,,\n7,5,,9,Lathe,4,1\n"
    instance = instance_of(load(table, routings=save(ROUTINGS, "r.csv"), unit="hours"))
    assert (instance.duration.tolist(), instance.setup_time.tolist()) == ([2, 6, 4], [0.5, 0, 1])
    assert (list(instance.machine.names), list(instance.family.names)) == (["Saw", "mill", "Lathe"], ["oak", "pine"])


@pytest.mark.parametrize(
    ("routings", "order", "message"),
    [
        (ROUTINGS, "P2,1", "rows 3 and 4.*several machines"),
        (ROUTINGS, "Unused,1", r"r.csv, row 5.*'\?' is not"),
        (ROUTINGS, "Unusd,1", "orders.csv, row 2.*is not in r.csv.*'Unused'"),
        (ROUTINGS, "007,", "column 'qty': the cell is empty"),
        ("product,step,rate\nP,1,2\nP,1,3\n", "P,1", "rows 2 and 3.*rows that differ"),
        ("product,rate\nP,0\n", "P,1", "above 0"),
        ("product,rate,unit_time\nP,2,2\n", "P,1", "does not agree"),
        ("product,Minutes allowed\nP,2\n", "P,1", '--column routings.unit_time="Minutes allowed"'),
    ],
)
def test_bad_routings(load, save, routings, order, message):
    with pytest.raises(InputError, match=message):
        load(f"product,qty,due\n{order},9\n", routings=save(routings, "r.csv"))


def test_an_export_with_no_rows_or_no_products(load, save):
    header, options = "Order,Material,Qty,Due,Priority\n", {"routings": save(ROUTINGS, "r.csv"), "priority": "a=1"}
    assert len(load(header, **options, where="Qty>0", repeated_ids="one")) == 0
    with pytest.raises(InputError, match="row 2, column 'Material': the cell is empty"):
        load(header + "A,,5,9,\n", **options)


def test_a_fixed_time_beside_a_time_per_piece(load, save):
    table, routings = "item,qty,due\nP,10,9\n", save("item,duration,duration per unit\nP,1,0.5\n", "r.csv")
    assert "--column routings.setup_time=duration" in source_of(load(table, routings=routings)).warnings[0]
    instance = instance_of(load(table, routings=routings, columns={"routings.setup_time": "duration"}))
    assert (instance.duration[0], instance.setup_time[0]) == (5, 1)


def test_the_sheet_of_routings_is_read_only_when_a_duration_is_lacking(tmp_path):
    def workbook(header):
        sheets = {"Routings": [["product", "machine", "duration"], ["P", "M", 3]], "Week": [["product", header, "due"]]}
        sheets["Week"].append(["P", 2, 9])
        with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for at, row in enumerate(rows):
                    sheet.write_row(at, 0, row)
        return tmp_path / "book.xlsx"

    assert read(workbook("qty")).duration.tolist() == [3]
    with pytest.warns(UserWarning, match="--routings"):
        assert instance_of(read(workbook("duration"))).machine is None
    assert list(instance_of(read(tmp_path / "book.xlsx", routings=tmp_path / "book.xlsx")).machine.names) == ["M"]
