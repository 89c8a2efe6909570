"""Made-up exports with columns and sheets that change the problem, or only seem to."""

import shlex
import warnings

import pytest
import xlsxwriter

import duewise as dw
from duewise.files.orders.source import source_of
from duewise.model.problem import instance_of

START, DUE = "2027-03-01 08:00", "2027-03-01 12:00"


def said(problem):
    return "\n".join(source_of(problem).warnings)


def advised(problem, about):
    """The options that end the one warning with these words, as keywords."""
    (warning,) = [text for text in source_of(problem).warnings if about in text]
    words, options = shlex.split(warning[warning.index(" --") :]), {}
    for name, value in zip(words[::2], words[1::2], strict=True):
        name = {"--column": "columns"}.get(name, name[2:].replace("-", "_"))
        if name in ("columns", "column_unit"):
            options.setdefault(name, {}).update([value.split("=", 1)])
        else:
            options[name] = value
    return options


@pytest.fixture
def follow(load):
    def follow(text, about, **options):
        return load(text, **options, **advised(load(text, **options), about))

    return follow


@pytest.fixture
def workbook(tmp_path):
    def workbook(sheets, **options):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
            for name, text in sheets.items():
                sheet = book.add_worksheet(name)
                for at, line in enumerate(text.splitlines()):
                    sheet.write_row(at, 0, line.split(","))
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return dw.read(tmp_path / "book.xlsx", **options)

    return workbook


@pytest.mark.parametrize("header", ["Unit", "Zeiteinheit", "Duration Unit of Meas. Code"])
@pytest.mark.parametrize(("second", "hours"), [("30;MIN", 0.5), ("2,5;H", 2.5), ("2;STD", 2), ("0;", 0)])
def test_a_column_of_units_is_named_and_can_be_followed(follow, header, second, hours):
    problem = follow(f"id;duration;{header};due\nA;90;MIN;{DUE}\nB;{second};{DUE}\n", "whatever", start=START)
    assert instance_of(problem).duration.tolist() == [1.5, hours]
    assert not said(problem)


def test_each_length_has_the_units_after_it(load):
    problem = load(f"id,setup_time,Unit,duration,Unit,due\nA,30,MIN,2,H,{DUE}\n", start=START)
    assert advised(problem, "whatever") == {"column_unit": {"setup_time": "Unit"}}


def test_routings_may_have_a_column_of_units(follow, save):
    routings = save("product,unit_time,Unit\nP,2,min\nQ,1,h\n", "routings.csv")
    text = f"id,product,quantity,due\nA,P,30,{DUE}\nB,Q,2,{DUE}\n"
    assert instance_of(follow(text, "whatever", start=START, routings=routings)).duration.tolist() == [1, 2]


def test_a_plan_made_with_a_column_of_units_reads_back(load, tmp_path):
    options = {"start": START, "column_unit": {"duration": "Unit"}}
    dw.schedule(load(f"id,duration,Unit,due\nA,90,MIN,{DUE}\n", **options)).write(tmp_path / "plan.csv")
    assert instance_of(dw.read(tmp_path / "plan.csv", **options)).duration.tolist() == [1.5]


def test_a_unit_that_is_not_of_time_is_a_bad_cell(load):
    with pytest.raises(dw.InputError, match="row 3, column 'Unit': 'KG' is not a unit of time"):
        load("id,duration,Unit,due\nA,1,H,5\nB,1,KG,5\n", column_unit={"duration": "Unit"})


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Unit", ("M", "M")),
        ("Size", ("S", "M")),
        ("Unit", ("H", "H")),
        ("Stage", ("Cutting", "Painting")),
        ("Parent order", ("SO-1", "SO-1")),
        ("% Complete", ("0", "0")),
        ("Planned finish", ("2027-03-02", "")),
        ("Component qty", ("3", "4")),
    ],
)
def test_no_false_hint(load, header, cells):
    assert not said(load(f"id,duration,{header},due\nA,1,{cells[0]},{DUE}\nB,2,{cells[1]},{DUE}\n", start=START))


@pytest.mark.parametrize(
    ("header", "done", "open_"),
    [("% Complete", "100%", "0%"), ("Actual finish", "2027-02-20", ""), ("Stage", "Done", "New")],
)
def test_finished_orders_can_be_left_out_as_advised(follow, header, done, open_):
    text = f"id,duration,due,{header}\nA,1,{DUE},{done}\nB,1,{DUE},{open_}\n"
    assert list(follow(text, header, start=START).ids) == ["B"]


@pytest.mark.parametrize(("header", "cell"), [("% Complete", "40"), ("Successor", "B")])
def test_a_warning_with_no_remedy_can_be_ended(follow, header, cell):
    assert not said(follow(f"id,duration,due,{header}\nA,1,5,{cell}\nB,1,5,\n", header))


def test_rush_orders_are_the_ones_to_weigh_more(follow):
    problem = follow("id,duration,due,Rush\nA,4,4,no\nB,5,5,yes\n", "Rush")
    assert dw.schedule(problem).cost == 40


def test_pieces_made_in_one_cycle(follow):
    problem = follow(f"id,Qty,Cycle time (s),Cavities,due\nA,240,120,2,{DUE}\n", "Cavities", start=START)
    assert instance_of(problem).duration.tolist() == [4]


def test_a_quantity_under_an_unknown_header(follow):
    assert instance_of(follow("id,Run time,Input Quantity,due\nA,2,10,50\n", "Input")).duration.tolist() == [20]


def test_a_time_for_each(load):
    problem = load(f"id,Qty,Run time each (min),due\nA,120,2,{DUE}\n", start=START)
    assert instance_of(problem).duration.tolist() == [4]


def test_a_price_is_no_rate(load):
    with pytest.raises(dw.InputError, match="row 3, column 'Hours'"):
        load("id,Qty,Rate ($/h),Hours,due\nA,120,30,4,9\nB,120,30,,9\n")


def test_quantity_and_rate_in_other_measures(load):
    assert "same unit" in said(load("id,Qty (kg),Rate (t/h),due\nA,2000,0.5,9\n"))
    assert not said(load("id,Qty (kg),Rate (kg/h),due\nA,2000,500,9\n"))


def test_steps_under_headers_in_an_unknown_language(follow):
    text = "Zlecenie,Operacja,machine,duration,due\nJ1,10,Saw,3,4\nJ1,20,Paint,5,4\n"
    assert dw.schedule(follow(text, "planned apart")).cost == 4


def test_epicor_headers(load):
    text = "JobNum,OprSeq,ResourceGrpID,EstSetHours,EstProdHours,DueDate\nJ,10,Saw,1,3,4\nJ,20,Paint,1,5,4\n"
    assert dw.schedule(load(text)).cost == 5


def test_numbers_within_the_names_of_steps(load):
    assert "against the numbers" in said(load("id,operation,duration,due\nJ,Op 20,1,4\nJ,Op 10,1,4\n"))
    assert not said(load("id,operation,duration,due\nJ,Op 10,1,4\nJ,Op 20,1,4\n"))


def test_steps_with_a_due_but_no_id(follow):
    text = "id,operation,machine,duration,due\nJ1,10,Saw,3,4\n,20,Paint,5,4\n"
    assert dw.schedule(follow(text, "further steps")).cost == 4


@pytest.mark.parametrize("dues", [("", 10, "", 50), (10, "", 50, "")])
def test_choosing_by_due_keeps_orders_whole(load, dues):
    text = "id,operation,duration,due\nA,1,3,{}\nA,2,5,{}\nB,1,4,{}\nB,2,6,{}\n".format(*dues)
    problem = load(text, where="due<20")
    assert (instance_of(problem).duration.tolist(), said(problem)) == ([3, 5], "")


@pytest.mark.parametrize("where", ["status=Open", "status!=Done"])
def test_a_status_beside_the_first_step_holds_for_those_below(load, where):
    text = "id,operation,duration,due,status\nA,1,3,10,Open\n,2,5,,\nB,3,4,50,Done\n,4,6,,\n"
    assert instance_of(load(text, where=where, repeated_ids="steps")).duration.tolist() == [3, 5]


def test_steps_of_an_order_that_is_left_out_join_no_other(load):
    text = "id,operation,duration,due,status\nA,1,3,10,Open\nB,2,4,50,Done\n,3,6,,Open\n"
    problem = load(text, where="status=Open", repeated_ids="steps")
    assert (list(problem.ids), dw.schedule(problem).end.tolist()) == (["A", "B"], [10, 50])


@pytest.mark.parametrize("due", ["", 4])
def test_a_priority_on_one_step_is_the_orders(load, due):
    problem = load(f"id,operation,duration,due,priority\nA,1,3,4,urgent\nA,2,5,{due},\n", priority="urgent=10")
    assert (dw.schedule(problem).cost, said(problem)) == (40, "")


@pytest.mark.parametrize("cell", ["M1+M2", "M1 and M2", "M3/M4", "Any"])
def test_a_machine_that_may_be_several(load, cell):
    assert "name of one machine" in said(load(f"id,duration,due,machine\nA,1,5,M1\nB,1,5,{cell}\n"))


def test_a_list_as_python_prints_it(load):
    problem = load("id,duration,due,machine\nA,1,5,\"['M1', 'M2']\"\n")
    assert dw.schedule(problem).machine == ("M1",)


def test_an_alternative_machine_in_a_column_of_its_own(load):
    assert "M1|M2" in said(load("id,duration,due,machine,Alt machine\nA,1,5,M1,M2\n"))


@pytest.mark.parametrize(("header", "cell"), [("min_run", "500 pcs"), ("after", "2027-03-01"), ("after", "yes")])
def test_a_new_name_over_other_contents_changes_nothing(load, header, cell):
    assert dw.schedule(load(f"id,duration,due,{header}\nA,2,4,{cell}\nB,3,4,{cell}\n")).cost == 3


@pytest.mark.parametrize("sheet", ["machine,speed\nM1,1200", "machine,speed\nM1,fast", "machine,count,speed\nM1,2,85"])
def test_a_sheet_of_machines_with_other_speeds_changes_nothing(workbook, sheet):
    problem = workbook({"orders": "id,duration,due,machine\nA,2,4,M1\nB,3,4,M1", "machines": sheet})
    assert dw.schedule(problem).cost == 3
    assert "does not look like a factor" in said(problem)


def test_a_list_of_assets_offers_no_machines_unless_asked(workbook):
    sheets = {"orders": "id,duration,due\nA,2,4", "machines": "machine,owner\nLathe,x\nVan,y"}
    problem = workbook(sheets)
    assert instance_of(problem).machine is None
    assert dw.schedule(workbook(sheets, **advised(problem, "is not used"))).machine == ("Lathe",)


def test_orders_on_a_sheet_named_routings(workbook):
    assert dw.schedule(workbook({"Routings": "id,duration,due\nA,2,4\nB,3,4", "notes": "hello"})).cost == 3


ORDER = "id,product,quantity,due\nA,P,10,90\n"
ROUTING = "product,operation,machine,unit_time\nP,10,Saw,2\nP,20,Paint,3\n"


def test_a_customers_orders_are_no_steps(load):
    assert not said(load("Customer,machine,duration,due\nAcme,Saw,1,5\nAcme,Paint,1,5\n"))


def test_a_stage_that_is_a_status_is_no_step_of_the_routing(follow, save):
    text = "id,product,quantity,due,Stage\nA,P,10,90,New\nB,P,5,90,Done\n"
    assert instance_of(follow(text, "Stage", routings=save(ROUTING, "r.csv"))).duration.tolist() == [20, 30]


def test_a_step_that_the_routing_lacks(load, save):
    text, routings = "id,product,quantity,due,Phase\nA,P,10,90,3\n", save(ROUTING, "r.csv")
    with pytest.raises(dw.InputError, match=r"column 'Phase': '3' is not a step of that product.*--column operation="):
        load(text, routings=routings)
    assert instance_of(load(text, routings=routings, columns={"operation": ""})).duration.tolist() == [20, 30]


def test_a_routings_empty_machine_is_named_there(load, save):
    with pytest.raises(dw.InputError, match=r"r\.csv, row 3, column 'machine'"):
        load(ORDER, routings=save(ROUTING.replace("Paint", ""), "r.csv"))


@pytest.mark.parametrize(("header", "cells"), [("Routing version", (1, 2)), ("Active", ("yes", "no"))])
def test_versions_of_a_routing(load, save, header, cells):
    text = f"product,operation,unit_time,{header}\nP,10,2,{{}}\nP,20,3,{{}}\n"
    assert "as one routing" in said(load(ORDER, routings=save(text.format(*cells), "r.csv")))
    assert not said(load(ORDER, routings=save(text.format(cells[0], cells[0]), "r.csv")))


def test_a_routings_steps_follow_its_sequence_numbers(load, save):
    routings = save("product,Seq,machine,unit_time\nP,2,Paint,3\nP,1,Saw,2\n", "r.csv")
    assert dw.schedule(load(ORDER, routings=routings, repeated_ids="steps")).machine == ("Saw", "Paint")


def test_a_routings_unused_columns_are_named(follow, save):
    routings = save("product,operation,unit_time,Cavities,Arbeitsstation\nP,1,2,4,Press\nP,2,3,1,Paint\n", "r.csv")
    assert instance_of(follow(ORDER, "Cavities", routings=routings)).duration.tolist() == [5, 30]
    assert dw.schedule(follow(ORDER, "Arbeitsstation", routings=routings)).machine == ("Press", "Paint")
