"""A random problem, written as an export might be, reads as that problem or asks. It never reads as another."""

import csv
import io
import random
import warnings
from datetime import datetime, timedelta

import numpy as np
import pytest

import duewise as dw
from duewise.files.orders.source import source_of
from duewise.model.problem import instance_of

START = datetime(2027, 3, 1, 8)
MINUTES = {"s": 1 / 60, "min": 1, "Minuten": 1, "h": 60, "heures": 60}
WEIGHTS = {"Urgent": 10, "Normal": 1}
# The last name of most roles is one that duewise does not know.
HEADERS = {
    "id": ["id", "Order", "Job Code", "Ordem de produção", "Fertigungsauftrag", "AUFNR", "Prod. Order No.", "Nalog"],
    "due": ["due", "Due Date", "Basic finish date", "Liefertermin", "Date de livraison", "C2_DATPRF", "Rok"],
    "machine": ["machine", "Work Center", "Arbeitsplatz", "Recurso", "Macchina", "machine_code"],
    "quantity": ["Quantity", "Qty", "Order quantity (GMEIN)", "Menge", "Qtde", "planned_qty", "Kolicina"],
    "done": ["done", "Qty produced", "Gutmenge", "Confirmed quantity (GMEIN)"],
    "duration": ["Duration ({})", "Processing time [{}]", "Dauer ({})", "Durée ({})", "estimated_{}", "Sati ({})"],
    "unit_time": ["Run time ({}/pc)", "Cycle time ({})", "{} per piece", "Stückzeit ({})", "Tempo por peça ({})"],
    "rate": ["Output (pcs/{})", "pieces per {}", "Run (Stk/{})", "Rate (1/{})"],
    "setup": ["Setup time ({})", "Setup ({})", "Rüstzeit ({})", "changeover_{}"],
    "status": ["Status", "Situação", "order_status"],
    "priority": ["Priority", "Prioridade", "Priorität"],
}


def export(rng):
    """The text, the options that it needs, and each order's id, machine, hours of work and setup, due and weight."""
    names = {role: rng.choice(choices) for role, choices in HEADERS.items()}
    way, (unit, setup_unit) = rng.choice(["duration", "unit_time", "rate"]), rng.choices(list(MINUTES), k=2)
    separator, form = rng.choice(",;\t"), rng.choice(["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%d.%m.%Y %H:%M"])
    copies, rows, orders = rng.random() < 0.4, [], []

    def number(value):
        return f"{value:.12g}".replace(".", "," if separator == ";" else ".")

    for at in range(rng.randint(1, 8)):
        left, done, each = rng.randint(1, 500), rng.choice([0, 0, 40]), rng.choice([0.75, 1.5, 3, 6])
        setup, due = rng.choice([0, 15, 45]), rng.randint(1, 600)
        machine, priority, closed = rng.choice(["Saw", "M 2"]), rng.choice(list(WEIGHTS)), at and rng.random() < 0.3
        time = {
            "duration": left * each / MINUTES[unit],
            "unit_time": each / MINUTES[unit],
            "rate": MINUTES[unit] / each,
        }
        row = {
            names["id"]: f"00{at}",
            names["due"]: f"{START + timedelta(hours=due):{form}}",
            names["machine"]: machine,
            names[way].format(unit): number(time[way]),
            names["setup"].format(setup_unit): number(setup / MINUTES[setup_unit]),
            names["status"]: "Closed" if closed else rng.choice(["Open", "RELEASED"]),
            names["priority"]: priority,
        }
        row |= {} if way == "duration" else {names["quantity"]: left + done, names["done"]: done or ""}
        rows += [row | {"Component": f"C{part}"} for part in range(rng.randint(1, 3) if copies else 1)]
        orders += [] if closed else [(f"00{at}", machine, left * each / 60, setup / 60, due, WEIGHTS[priority])]
    text = io.StringIO()
    text.write("\n" * rng.randint(0, 2))
    writer = csv.DictWriter(text, rng.sample(list(rows[0]), len(rows[0])), delimiter=separator)
    writer.writeheader()
    for row in rows:
        writer.writerow(row)
        text.write("\r\n" * (rng.random() < 0.2))
    options = {"where": f"{names['status']}=open,released", "priority": WEIGHTS, "date_order": "dmy"}
    options |= {"repeated_ids": "one", "decimal": "," if separator == ";" else "."}
    named = {role: names[role].format(unit) for role in ("id", "due", way, *["quantity"] * (way != "duration"))}
    return text.getvalue(), options | {"columns": named}, orders


def is_same(problem, orders, *, ids=True):
    instance = instance_of(problem)
    if len(problem) != len(orders):
        return False
    names, machines, *numbers = zip(*orders, strict=True)
    setup = np.zeros(len(problem)) if instance.setup_time is None else instance.setup_time
    return (
        (not ids or tuple(problem.ids) == names)
        and tuple(instance.machine.names[code] for code in instance.machine.codes) == machines
        and np.allclose([problem.duration, setup, problem.cost.due, problem.cost.late], numbers, rtol=1e-9, atol=0)
    )


def test_an_export_reads_as_its_problem_or_asks(load):
    outcomes = {"same": 0, "warned": 0, "refused": 0}
    for seed in range(150):
        rng = random.Random(seed)
        text, options, orders = export(rng)
        assert is_same(load(text, start=START, **options), orders), seed
        left_out = rng.choice(list(options))
        try:
            problem = load(text, start=START, **{name: options[name] for name in options if name != left_out})
        except dw.InputError as error:
            assert f"--{left_out.replace('_', '-').removesuffix('s')}" in str(error) or "--column id" in str(error), (
                seed
            )
            outcomes["refused"] += 1
            continue
        same = is_same(problem, orders, ids=left_out != "columns")
        assert same or f"--{left_out.removesuffix('s')}" in " ".join(source_of(problem).warnings), seed
        outcomes["same" if same else "warned"] += 1
    assert min(outcomes.values()) >= 15, outcomes


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "json"])
def test_its_plan_reads_back_as_the_same_problem(load, tmp_path, suffix):
    for seed in range(8):
        text, options, orders = export(random.Random(seed))
        plan = dw.schedule(load(text, start=START, min_run="20 min", **options), workers=1)
        plan.write(tmp_path / f"plan.{suffix}")
        for again in ({}, options):
            with warnings.catch_warnings(action="error", category=UserWarning):
                problem = dw.read(tmp_path / f"plan.{suffix}", **again)
            assert is_same(problem, [orders[at] for at in plan.sequence]), seed
            assert instance_of(problem).min_run == pytest.approx(1 / 3)
            assert dw.check(problem).cost == pytest.approx(plan.cost)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "json"])
def test_rules_given_in_python_read_back(tmp_path, suffix):
    rules = {"setup_time": [1, 0], "min_run": [0, 0.5], "pause": [True, False]}
    dw.schedule(dw.Problem(duration=[2, 2], cost=dw.costs.DueDate([3, 9]), **rules)).write(tmp_path / f"plan.{suffix}")
    instance = instance_of(dw.read(tmp_path / f"plan.{suffix}"))
    assert {name: getattr(instance, name).tolist() for name in rules} == rules


def test_a_plan_of_the_first_release_keeps_its_meaning_whatever_it_carried(load):
    carried = "setup_time,Setup time,min_run,pause,no_split,quantity,done,unit_time,operation,after,Maschine,priority"
    cells = "2,2,1,no,yes,9,1,3,10,A,Saw,Urgent"
    header = f"id,start,end,idle_before,earliness,tardiness,cost,duration,due,{carried}"
    instance = instance_of(load(f"{header}\nA,0,2,0,0,0,0,2,2,{cells}\nB,2,4,0,0,0,0,2,4,{cells}\n"))
    assert instance.duration.tolist() == [2, 2]
    assert (instance.setup_time, instance.min_run, instance.pause, instance.machine) == (None,) * 4
