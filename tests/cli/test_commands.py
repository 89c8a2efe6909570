import json
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import duewise as dw
from duewise.cli.progress import progress_line
from duewise.report import outputs

PLANT = "id,duration,due,deadline,machine\nA,4,10,,saw\nB,3,5,3,press\nC,3,5,4,press\n"


def table(text):
    Path("orders.csv").write_text(text, encoding="utf-8")


def answer(result):
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_schedule_prints_a_table_and_a_summary(duewise):
    result = duewise("schedule", "orders.csv", "--explain")
    assert result.exit_code == 0
    assert re.search(r"^C +4 +10 +14 +12 +2 late +14$", result.stdout, re.M)
    assert re.search(r"^Status +optimal +no timing of this sequence costs less$", result.stdout, re.M)
    assert "B: Ends on time. One more unit would add 1." in result.stdout


def test_json_from_standard_input(duewise, orders):
    plan = answer(duewise("schedule", "-", "--json", input=orders))
    assert (plan["format"], plan["status"], plan["cost"], plan["lower_bound"]) == (1, "optimal", 17, 17)
    assert [order["start"] for order in plan["orders"]] == [3, 7, 10, 28]


def test_the_papers_method(duewise):
    options = ["--method", "blocks", "--tolerance", "1e-4", "--alpha", "0.3"]
    plan = answer(duewise("schedule", "orders.csv", "--json", *options))
    assert (plan["method"], plan["cost"]) == ("blocks", pytest.approx(17, abs=0.01))


@pytest.mark.parametrize("method", ["auto", "dispatch", "beam", "tabu"])
def test_optimize_changes_the_sequence(duewise, method):
    table("id,duration,due\nlast,2,9\nfirst,2,3\n")
    options = ["--iterations", "20", "--seed", "3", "--workers", "1", "--gap", "1%", "--memory", "0.5"]
    plan = answer(duewise("optimize", "orders.csv", "--json", "--method", method, *options))
    assert (plan["cost"], [order["id"] for order in plan["orders"]]) == (0, ["first", "last"])


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet", "json"])
def test_a_written_plan_passes_its_check(duewise, suffix):
    assert duewise("schedule", "orders.csv", "-o", f"plan.{suffix}", "-o", "plan.html").exit_code == 0
    verdict = answer(duewise("check", f"plan.{suffix}", "--json"))
    assert (verdict["cost"], verdict["saving"], verdict["violations"]) == (17, 0, [])
    assert "Ends 3 early to make room for B and C." in Path("plan.html").read_text(encoding="utf-8")


def test_check_says_what_better_timing_would_save(duewise):
    table("id,duration,due,start\nA,4,10,0\nB,3,13,4\n")
    result = duewise("check", "orders.csv")
    assert result.exit_code == 0
    assert re.search(r"^Could save +12 \(100%\) +the best timing of this sequence costs 0$", result.stdout, re.M)


def test_check_lists_the_broken_rules(duewise):
    table("id,duration,due,start\nA,4,10,0\nB,3,13,3\n")
    text, data = duewise("check", "orders.csv", "-o", "plan.html"), duewise("check", "orders.csv", "--json")
    assert (text.exit_code, data.exit_code) == (3, 3)
    assert "B starts 1 before A ends" in text.stdout
    assert "B starts 1 before A ends" in Path("plan.html").read_text(encoding="utf-8")
    (violation,) = json.loads(data.stdout)["violations"]
    assert (violation["rule"], violation["orders"], violation["amount"]) == ("overlap", ["A", "B"], 1)


def test_reading_options_reach_the_reader(duewise):
    Path("orders.csv").write_bytes("id;Arbeit;Wann;family\nÄ;1,500;03/04/2027 12:00;red\n".encode("cp1252"))
    Path("setups.csv").write_text("from,to,time,cost\n,red,30,7\n")
    Path("calendar.toml").write_text('[week]\nfri = ["08:00-10:00"]\n')
    options = (
        "--column duration=Arbeit --column due=Wann --encoding cp1252 --decimal , --date-order dmy --unit minutes "
        "--cost-per hours --timezone Europe/Berlin --start 2027-04-02T08:00 --setups setups.csv "
        "--calendar calendar.toml --cost-clock working --idle-cost 2 --step 0.5"
    )
    plan = answer(duewise("schedule", "orders.csv", "--json", *options.split()))
    (order,) = plan["orders"]
    assert (order["id"], order["start"], plan["cost"]) == ("Ä", "2027-04-02T09:58:30+02:00", 7)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_template_can_be_planned(duewise, suffix):
    assert duewise("template", f"new.{suffix}").exit_code == 0
    assert answer(duewise("schedule", f"new.{suffix}", "--json"))["status"] == "optimal"


@pytest.mark.parametrize("command", ["schedule", "optimize"])
def test_an_impossible_plan_exits_3(duewise, command):
    table("id,duration,due,deadline\nB,3,5,3\nC,3,5,4\n")
    result = duewise(command, "orders.csv", "--json", "-o", "plan.csv")
    assert (result.exit_code, result.stdout, Path("plan.csv").exists()) == (3, "", False)
    assert "Error: " in result.stderr


def test_no_plan_in_time_exits_4(duewise, monkeypatch):
    def give_up(*_, **__):
        raise dw.NoPlanFoundError("The closest miss is by 2.")

    monkeypatch.setattr(dw, "optimize", give_up)
    result = duewise("optimize", "orders.csv")
    assert (result.exit_code, result.stderr) == (4, "Error: The closest miss is by 2.\n")


@pytest.mark.parametrize("command", ["schedule", "optimize"])
def test_an_impossible_machine_spares_the_others(duewise, command):
    table(PLANT)
    result = duewise(command, "orders.csv", "--explain", "-o", "plan.json", "-o", "plan.html", "-o", "plan.xlsx")
    plan = json.loads(Path("plan.json").read_text())
    assert result.exit_code == 3
    assert re.search(r"^A +saw +6 +4 +6 +10", result.stdout, re.M)
    assert "Machine press has no plan" in result.stderr
    assert "Machine press has no plan" in Path("plan.html").read_text(encoding="utf-8")
    assert [(order["id"], order["end"]) for order in plan["orders"]] == [("A", 10), ("B", None), ("C", None)]
    assert [(fail["machine"], fail["proved"], fail["shortfall"]) for fail in plan["failures"]] == [("press", True, 2)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("schedule missing.csv", "missing.csv"),
        ("schedule orders.csv --method fast", "auto, blocks"),
        ("schedule orders.csv --tolerance 0", "above 0"),
        ("schedule orders.csv --column due", "Ship by"),
        ("schedule orders.csv --cost-clock solar", "'wall' or 'working'"),
        ("optimize orders.csv --gap 1", "1% or 0.01"),
        ("optimize orders.csv --time-limit -1", "limit"),
        ("check orders.csv", "start"),
        ("template orders.csv", "orders.csv"),
    ],
)
def test_bad_input_exits_2(duewise, orders, arguments, message):
    result = duewise(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert Path("orders.csv").read_text() == orders


@pytest.mark.parametrize("output", ["nowhere/plan.csv", "plan.pdf", "orders.csv", "./orders.csv"])
def test_outputs_are_checked_before_the_search(duewise, monkeypatch, output):
    monkeypatch.setattr(dw, "optimize", None)
    result = duewise("optimize", "orders.csv", "-o", output)
    assert result.exit_code == 2
    assert f"Cannot write {output}" in result.stderr


def test_one_failed_output_loses_nothing_else(duewise, monkeypatch):
    def full(*_, **__):
        raise dw.InputError("Cannot write plan.csv: No space left on device.")

    monkeypatch.setattr(outputs, "write_plan", full)
    result = duewise("schedule", "orders.csv", "--json", "-o", "plan.csv", "-o", "plan.html")
    assert (result.exit_code, json.loads(result.stdout)["cost"], Path("plan.html").exists()) == (2, 17, True)


@pytest.mark.parametrize("command", ["schedule", "optimize"])
def test_a_cluster_gets_the_machines(duewise, monkeypatch, command):
    sent = []

    class Cluster(ThreadPoolExecutor):
        def submit(self, *task, **more):
            sent.append(task)
            return super().submit(*task, **more)

    monkeypatch.setattr("duewise.solve.cluster.connect", {"here": Cluster(1)}.get)
    # Only one of each machine's three orders can be on time, so a search is needed.
    table("duration,due,machine\n" + "2,10,saw\n2,10,press\n" * 3)
    assert answer(duewise(command, "orders.csv", "--json", "--cluster", "here"))["cost"] == 8
    assert sent


def test_a_near_miss_is_told_once(duewise, recwarn):
    table("id,duration,due,dedline\nA,1,1,1\n")
    (warning,) = [line for line in duewise("schedule", "orders.csv").stderr.splitlines() if "Warning" in line]
    assert "dedline" in warning
    assert not recwarn


def test_users_text_is_not_obeyed(duewise):
    table('id,duration,due\n[bold]x[/bold],1,1\n"\x1b[2Jy",1,1\n')
    result = duewise("schedule", "orders.csv", "--explain")
    assert "[bold]x[/bold]" in result.stdout
    assert "\x1b" not in result.stdout


def test_the_progress_line():
    assert progress_line(dw.Progress(1.25, 200, 199)).startswith("1.2 s: cost 200, lower bound 199, gap 0.5%.")
    assert progress_line(dw.Progress(0, None, None)).startswith("0.0 s: no feasible plan yet.")
