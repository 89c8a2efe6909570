"""Made-up exports go through the command, and each option that a message advises is then run as it is printed."""

import json
import re
import shlex
from pathlib import Path

import pytest
import xlsxwriter

START = ("--start", "2027-03-01 08:00")
NOON = "2027-03-01 12:00"
HOURS = '[week]\nmon-fri = ["08:00-12:00", "13:00-17:00"]\n'


@pytest.fixture
def run(duewise):
    def run(table, *options, status=0, command="schedule"):
        Path("export.csv").write_text(table, encoding="utf-8")
        done = duewise(command, "export.csv", "--json", *options)
        assert done.exit_code == status, done.stderr
        return (json.loads(done.stdout) if done.stdout else None), done.stderr

    return run


def advised(message, about):
    """The options of the one line that has the text `about`."""
    (line,) = [line for line in message.splitlines() if about in line and " --" in line]
    words = re.findall(r"""--[a-z-]+ (?:"[^"]*"|'[^']*'|[^\s"'])+""", line[line.rindex("give") :])
    return [word for option in words for word in shlex.split(option.rstrip("."))]


def pasted(duewise, message):
    program, *arguments = shlex.split(message.splitlines()[-1])
    done = duewise(*arguments)
    assert (program, done.exit_code) == ("duewise", 0), done.stderr
    return json.loads(done.stdout)


def column(plan, name):
    return [order[name] for order in plan["orders"]]


def times(plan):
    return [(order["start"], order["end"]) for order in plan["orders"]]


@pytest.mark.parametrize("header", ["Ordem de produção / planeada", "Ordem", "Fertigungsauftrag", "Job Code"])
def test_a_row_for_each_component(run, duewise, header):
    table = f"{header},Componente,Centro de trabalho,Duração,Data de entrega\n"
    table += "".join(f"5001,{part},PRENSA,4,{NOON}\n" for part in "abc") + "5002,a,PRENSA,2,2027-03-01 14:00\n"
    _, message = run(table, *START, status=2)
    assert "--column" not in message
    plan = pasted(duewise, message)
    assert (column(plan, "id"), plan["cost"]) == (["5001", "5002"], 0)


def test_components_listed_below_their_order(run, duewise):
    _, message = run("Reference,Component,duration,due\nMO1,a,2,2\n,b,,\n,c,,\nMO2,a,3,5\n", status=2)
    assert column(pasted(duewise, message), "id") == ["MO1", "MO2"]


def test_a_column_is_turned_off_and_stays_off_in_the_plan(run, duewise):
    plan, _ = run("id,duration,due,Work center\nA,2,2,M1\nB,2,2,M2\n", "--column", "machine=", "-o", "plan.csv")
    assert plan["cost"] == json.loads(duewise("schedule", "plan.csv", "--json").stdout)["cost"] == 2


def test_choosing_by_status(run):
    table = "id,duration,due,status\nA,4,4,Completed\nB,3,4,Cancelled\nC,4,4,Open\n"
    plan, message = run(table)
    assert (len(plan["orders"]), advised(message, "Warning")) == (3, ["--where", "status=Open"])
    plan, message = run(table, "--where", "status=Open")
    assert (column(plan, "id"), plan["cost"]) == (["C"], 0)
    assert "left out 2 of 3 rows" in message and "Warning" not in message


def test_weights_and_priorities(run):
    table = "job,processing time,due date,weight,priority\nA,4,4,1,Low\nB,5,5,10,Urgent\n"
    _, message = run(table)
    assert advised(message, "'priority'") == ["--priority", "Urgent=10,Low=1"]
    for options in (advised(message, "'priority'"), advised(message, "'weight'"), ["--priority", "urgent=10,low=1"]):
        plan, _ = run(table, *options, command="optimize")
        assert (column(plan, "id"), plan["cost"]) == (["B", "A"], 5)


ADVICE = {
    "per piece": (f"Order,Quantity,Run time (min),Due\nA,120,2,{NOON}\n", "'Quantity' is not", "duration", [4]),
    "minutes": (
        f"Job_ID,Processing_Time,Scheduled_Start,Scheduled_End,Due\nA,45,2027-03-01 08:00,2027-03-01 08:45,{NOON}\n",
        "--unit minutes",
        "end",
        ["2027-03-01T12:00:00"],
    ),
    "odoo": (f"Reference,Expected Duration,Due\nA,90,{NOON}\n", "names no unit", "duration", [1.5]),
    "setup unit": (f"id,Duration (min),Setup time,Due\nA,60,30,{NOON}\n", "names no unit", "setup", [0.5]),
    "start": ("id,start_date,due_date,processing_time\nA,8,10,4\n", "--column release=start_date", "start", [8]),
    "bare setup": ("id,Setup,duration,due\nA,2,3,3\n", "'Setup' is not", "start", [2]),
    "setup family": ("id,Setup,duration,due\nA,red,3,3\n", "'Setup' is not", "family", ["red"]),
    "near miss": ("id,duration,due,relase\nA,2,3,4\n", "'relase' is not", "start", [4]),
    "line": ("id,duration,due,Line\nA,2,2,L1\nB,2,4,L1\nC,2,2,L2\n", "one machine", "machine", ["L1", "L1", "L2"]),
    "sap": ("id,duration,due,System Status\nA,1,2,REL PCNF\nB,1,2,REL CNF TECO\n", "every row", "id", ["A"]),
    "flag": ("id,duration,due,Done\nA,1,2,\nB,1,2,yes\n", "every row", "id", ["A"]),
    "status by cells": ("id,duration,due,X\nA,1,2,Offen\nB,1,2,Erledigt\n", "every row", "id", ["A"]),
    "finished": ("id,qty,done,unit_time,due\nA,5,,1,9\nB,5,6,1,9\n", "nothing is left", "id", ["A"]),
    "unknown id": ("Nalog,duration,due\nN1,1,2\nN2,1,2\n", "names the orders", "id", ["N1", "N2"]),
    "unknown copies": ("Nalog,duration,due\nN1,1,2\nN1,1,2\nN2,2,2\n", "they are copies", "id", ["N1", "N2"]),
    "mark": ("id,qty,Completed,unit_time,due\nA,5,0,1,9\nB,5,1,1,9\n", "every row", "id", ["A"]),
    "other status": ("id,duration,due,WO Status\nA,1,2,W1\nB,1,2,Closed\nC,1,2,W1\n", "every row", "id", ["A", "C"]),
    "other priority": ("id,duration,due,Customer priority\nA,2,1,high\n", "To weigh", "cost", [3]),
    "other done": ("id,qty,Made so far,unit_time,due\nA,5,2,1,9\n", "in full", "duration", [3]),
    "copies of a reference": ("Reference,duration,due\nR,1,2\nR,1,2\n", "is not the id", "id", ["R"]),
    "two times": ("id,qty,hours,cycle time,due\nA,5,1,2,20\n", "To use it", "duration", [10]),
}


@pytest.mark.parametrize("name", ADVICE)
def test_advice_does_what_it_says(run, name):
    table, about, key, expected = ADVICE[name]
    options = (*START * (NOON in table), *("--column", "unit_time=cycle time") * (name == "two times"))
    _, message = run(table, *options)
    plan, message = run(table, *options, *advised(message, about))
    assert column(plan, key) == expected
    assert about not in message


@pytest.mark.parametrize(
    ("table", "about"),
    [
        ("id,duration,due,quantity,quantity completed\nA,10,6,100,40\n", "pieces made in row 2"),
        ("id,Order,Step,duration,due\n1,J1,1,3,9\n2,J1,2,5,9\n", "planned apart"),
        ("Step,duration,due\n1,3,9\n2,5,9\n", "an order of its own"),
        ("Reference,duration,due\nS1,3,9\nS1,5,9\n", "is not the id"),
        ("id,duration,due,Predecessor\nA,3,9,Z\n", "looks like predecessors"),
    ],
)
def test_a_warning_that_is_answered_goes(run, table, about):
    before, message = run(table)
    assert re.search(f"Warning: .*{about}", message)
    after, message = run(table, *advised(message, about))
    assert about not in message and times(after) == times(before)


@pytest.mark.parametrize("header", ["Order", "Job Code"])
def test_steps_follow_each_other(run, header):
    table = f"{header},Step,Machine,Duration,Due\nJ1,1,Saw,3,10\nJ1,2,Paint,5,10\n"
    assert times(run(table)[0]) == [(2, 5), (5, 10)]


def test_an_unknown_predecessor_is_refused_by_name(run):
    table = "id,duration,due,after\nA,1,5,\nB,1,5,Z|A\n"
    assert "row 3, column 'after'" in run(table, status=2)[1]
    assert len(run(table, "--column", "after=")[0]["orders"]) == 2


def test_rows_that_differ_are_no_copies(run):
    table = "id,duration,due\nA,1,5\nA,2,5\n"
    assert "another 'duration'" in run(table, "--repeated-ids", "one", status=2)[1]
    assert column(run(table, "--column", "id=")[0], "duration") == [1, 2]


@pytest.mark.parametrize(
    ("header", "cell", "options"),
    [
        ("Order,Quantity,Run (pcs/h),Due", 30, ()),
        ("Order,Quantity,Run time (min/pc),Due", 2, ()),
        ("Ordem,Quantidade,Tempo por Peça,Data de entrega", 2, ("--unit", "minutes")),
        ("Order,Quantity,Run time (min),Due", 2, ("--column", "unit_time=Run time (min)")),
    ],
)
def test_work_from_quantities(run, header, cell, options):
    plan, _ = run(f"{header}\nA,120,{cell},{NOON}\n", *START, *options)
    assert (times(plan), plan["cost"]) == ([("2027-03-01T08:00:00", "2027-03-01T12:00:00")], 0)


def test_a_setup_column(run):
    plan, _ = run("id,setup time,run time,due\nA,2,3,5\nB,2,3,8\n")
    assert (times(plan), plan["cost"]) == ([(2, 5), (7, 10)], 2)


def test_mixed_units(run):
    names = ["--column=id=Auftrag", "--column=duration=Stunden", "--column=due=Frist_Tage"]
    plan, _ = run(
        "Auftrag,Stunden,Frist_Tage\nB,12,1\nA,24,2\n", *names, "--column-unit", "due=days", "--unit", "hours"
    )
    assert (times(plan), plan["cost"]) == ([(12, 24), (24, 48)], 0)


def test_a_day_of_work_gets_a_warning(run):
    Path("shop.toml").write_text(HOURS)
    plan, message = run("id,duration,due\nA,1 day,2027-03-01 17:00\n", *START, "--calendar", "shop.toml")
    assert column(plan, "end") == ["2027-03-03T17:00:00"] and "Warning: A day of duration is 24 hours" in message


@pytest.mark.parametrize(("header", "cell"), [("no_split", "yes"), ("pause", "no")])
def test_an_order_that_may_not_pause(run, header, cell):
    Path("shop.toml").write_text(HOURS)
    plan, _ = run(f"id,duration,due,{header}\nBake,3,2027-03-02 09:00,{cell}\n", *START, "--calendar", "shop.toml")
    assert (times(plan), plan["cost"]) == ([("2027-03-02T08:00:00", "2027-03-02T11:00:00")], 2)


def test_a_minimum_run_with_no_unit(run):
    Path("shop.toml").write_text(HOURS)
    table, shop = "id,duration,due\nA,3,2027-03-02 08:10\n", (*START, "--calendar", "shop.toml")
    _, message = run(table, *shop, "--min-run", "30")
    plan, _ = run(table, *shop, *advised(message, "is taken as hours"))
    assert times(plan) == [("2027-03-01T14:30:00", "2027-03-02T08:30:00")]


def test_one_message_names_all_that_is_missing(run, duewise):
    fields = ",".join(f"Campo {n}" for n in range(20))
    _, message = run(f"Ordem,{fields},Horas na prensa,Embarque\n1,{'x,' * 20}2,15/03/2027\n", *START, status=2)
    assert "no 'duration' column" in message and "no 'due' column" in message and "'Campo 19'" in message
    assert column(pasted(duewise, message), "due") == ["2027-03-15"]


def test_the_message_speaks_of_the_sheet_of_orders(duewise):
    with xlsxwriter.Workbook("book.xlsx") as book:
        for name, rows in {"limits": [["machine", "hours"], ["M", 8]], "orders": [["id", "Qty"], ["A", 5]]}.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    message = duewise("schedule", "book.xlsx").stderr
    assert "[orders] has no 'duration'" in message and "'limits' and 'orders'" in message and "--routings" in message
    assert "[limits] has no 'due'" in duewise("schedule", "book.xlsx", "--sheet", "limits").stderr


@pytest.mark.parametrize(
    "table",
    [
        "Order,Op,Machine,Duration,Due\nJ1,10,Saw,3,10\nJ2,20,Paint,5,10\n",
        "Job Code,Processing Time,Due Date,State,Tardiness\nJ1,3,5,Open,0\nJ2,3,9,Open,0\n",
        "id,duration,due,State,Weight (kg),Released,Pause\nJ1,3,5,TX,3,yes,30\nJ2,3,9,CA,4,no,45\n",
    ],
)
def test_no_false_hints(run, table):
    plan, message = run(table)
    assert column(plan, "id") == ["J1", "J2"] and "Warning" not in message and "--column" not in message


def test_routings_and_their_advice(run, duewise):
    Path("routings.csv").write_text("Item,Work center,Run time (min)\nP,Saw,2\n")
    table = f"id,Item,Qty,Due\nA,P,120,{NOON}\n"
    assert "--routings FILE" in run(table, *START, status=2)[1]
    _, message = run(table, *START, "--routings", "routings.csv")
    options = advised(message, "whole order")
    plan, _ = run(table, *START, "--routings", "routings.csv", *options)
    assert (column(plan, "machine"), column(plan, "duration")) == (["Saw"], [4])
    _, message = run(table.replace("Qty", "qty_batches"), *START, "--routings", "routings.csv", *options, status=2)
    assert column(pasted(duewise, message), "duration") == [4]
    assert "is an input" in run(table, *START, "--routings", "routings.csv", "-o", "routings.csv", status=2)[1]


def test_without_costs_the_summary_leads_with_orders_and_hours(duewise):
    Path("export.csv").write_text(f"id,duration,setup_time,due\nA,6,0.5,{NOON}\n")
    summary = duewise("schedule", "export.csv", *START, "--cost-per", "days").stdout.split("\n\n")[1]
    facts = [re.split(" {2,}", line)[:2] for line in summary.splitlines()[:5]]
    assert facts == [
        ["Late", "1"],
        ["Hours late", "2.50"],
        ["Early", "0"],
        ["Hours early", "0"],
        ["Hours of setup", "0.5"],
    ]
    assert duewise("schedule", "orders.csv").stdout.split("\n\n")[1].startswith("Cost")


def test_next_week_needs_one_option(run, duewise, monkeypatch):
    Path("kept").mkdir()
    Path("routings.csv").write_text("product,unit_time\nP,0.5\n")
    table = "id,product,qty,Ship,Status,Prio\nA,P,8,1,Open,high\nB,P,4,1,Closed,low\nC,P,2,9,Open,low\n"
    options = [
        "--routings",
        "routings.csv",
        "--column",
        "due=Ship",
        "--where",
        "Status=Open",
        "--priority",
        "high=3,*=1",
    ]
    first, _ = run(table, *options, "--method", "blocks", "--save-settings", "kept/s.toml", "-o", "plan.csv")
    assert 'routings = "../routings.csv"' in Path("kept/s.toml").read_text()
    second, _ = run(table, "--settings", "kept/s.toml")
    assert (second["cost"], second["method"], times(second)) == (9, first["method"], times(first))
    third, _ = run(table, "--settings", "kept/s.toml", "--where", "status=Closed", "--method", "auto")
    assert column(third, "id") == ["B"] and third["method"] != first["method"]
    assert "is an input" in run(table, "--settings", "kept/s.toml", "--save-settings", "kept/s.toml", status=2)[1]
    monkeypatch.chdir("kept")
    assert json.loads(duewise("check", "../plan.csv", "--settings", "s.toml", "--json").stdout)["cost"] == 9


def test_a_settings_file_knows_every_option(duewise):
    import typer.main

    from duewise.cli.commands import app
    from duewise.files.settings import NAMES
    from duewise.files.settings_file import DELIVERY, SOLVING

    commands = typer.main.get_command(app).commands
    options = {each.name for name in ("schedule", "optimize", "check") for each in commands[name].params}
    assert options == {*NAMES, *SOLVING, *DELIVERY, "file", "settings", "save_settings"}
    Path("s.toml").write_text("time-limit = 'soon'")
    done = duewise("optimize", "orders.csv", "--settings", "s.toml")
    assert (done.exit_code, "s.toml: time-limit" in done.stderr) == (2, True)
