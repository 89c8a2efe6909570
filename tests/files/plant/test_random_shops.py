"""A random shop with steps and choices reads as the same problem from a table, from routings, and from its plan."""

import csv
import io
import random
import warnings
from datetime import datetime, timedelta

import numpy as np
import pytest

import duewise as dw
from duewise.model.problem import instance_of

START = datetime(2027, 3, 1, 8)
MACHINES = [{"machine": "Oven", "count": 2, "group": "Hot"}, {"machine": "Kiln", "group": "Hot", "speed": 1.5}]
MACHINES += [{"machine": "=Saw", "speed": 3}, {"machine": "Mill, big"}]
WAYS = [["Hot"], ["Oven 1", "Kiln"], ["*"], ["=Saw"], ["Mill, big"], ["Oven|=Saw", "Mill, big"]]
HEADERS = {
    "id": ["id", "Order", "Ordem de produção", "AUFNR"],
    "operation": ["operation", "Step", "Vorgang", "Op No", "Operação"],
    "machine": ["machine", "Work Center", "Arbeitsplatz"],
    "duration": ["Duration (min)", "Dauer (min)"],
    "setup_time": ["Setup time (min)", "Rüstzeit (min)"],
    "lag": ["lag (min)", "Wait time (min)", "Liegezeit (min)", "Tempo de espera (min)"],
    "wait_cost": ["wait_cost", "WIP cost", "Custo de espera"],
    "after": ["after", "Predecessors", "Depends on"],
    "due": ["due", "Liefertermin"],
}


def shop(rng):
    """Its rows, with lengths in minutes and dues in hours."""
    rows = []
    for order in range(rng.randint(2, 4)):
        names = rng.choice([["5", "10", "20"], ["saw", "mill", "bake"]])[: rng.randint(1, 3)]
        given = {"id": f"0{order}", "due": rng.randint(1, 60)}
        for name in names:
            step = {"operation": name, "lag": rng.choice([0, 20]), "wait_cost": rng.choice([0, 2.5])}
            step["after"] = "00" if order and name == names[0] and (order == 1 or rng.random() < 0.4) else None
            for machine in rng.choice(WAYS):
                lengths = {"duration": rng.randint(1, 300), "setup_time": rng.choice([0, 15])}
                rows.append(given | step | lengths | {"machine": machine})
    return rows


def in_python(rows):
    given = {role: [row[role] for row in rows] for role in HEADERS}
    given |= {role: np.divide(given[role], 60) for role in ("duration", "setup_time", "lag")}
    return dw.Problem(ids=given.pop("id"), cost=dw.costs.DueDate(given.pop("due")), machines=MACHINES, **given)


def as_csv(rng, rows, roles):
    names, text, separator = (
        {role: rng.choice(HEADERS.get(role, [role])) for role in roles},
        io.StringIO(),
        rng.choice(",;"),
    )
    writer = csv.DictWriter(text, rng.sample(list(names.values()), len(names)), delimiter=separator)
    writer.writeheader()
    for row in rows:
        cells = row | ({"due": f"{START + timedelta(hours=row['due'])}"} if "due" in row else {})
        marked = {role: str(cells[role]).replace(".", ".,"[separator == ";"]) for role in roles if cells.get(role)}
        writer.writerow({names[role]: cell for role, cell in marked.items()})
    return text.getvalue()


def meaning(problem):
    """Every mode and arc, whatever the order of the rows."""
    instance = instance_of(problem)
    each, arcs = instance.by_mode(), instance.precedence
    tasks = instance.assign(instance.every_mode().given).ids
    setup = np.zeros(len(each)) if each.setup_time is None else each.setup_time
    numbers = np.column_stack([each.duration, setup, each.cost(np.zeros(len(each)), np.arange(len(each)))]).round(9)
    modes = zip(each.ids, each.machine.texts(), numbers.tolist(), strict=True)
    links = ((tasks[one], tasks[other], round(lag, 9), cost) for one, other, lag, cost in zip(*arcs, strict=True))
    return sorted(modes), sorted(links)


def read_both_ways(rng, rows, load, save):
    options = {"start": START, "machines": save(as_csv(rng, MACHINES, ["machine", "group", "count", "speed"]), "m.csv")}
    yield load(as_csv(rng, rows, HEADERS), **options), options
    rows = [row | {"product": f"P{row['id']}"} for row in rows]
    orders = {row["id"]: row for row in reversed(rows)}.values()
    routings = as_csv(rng, rows, ["product", "operation", "machine", "duration", "setup_time", "lag", "wait_cost"])
    options = options | {"routings": save(routings, "r.csv")}
    yield load(as_csv(rng, list(orders)[::-1], ["id", "product", "due", "after"]), **options), options


def test_a_table_and_routings_read_as_the_shop(load, save):
    for seed in range(40):
        rows = shop(rng := random.Random(seed))
        for problem, _ in read_both_ways(rng, rows, load, save):
            assert meaning(problem) == meaning(in_python(rows)), seed


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "json"])
def test_a_plan_reads_back_with_all_its_steps_and_choices(load, save, tmp_path, suffix):
    for seed in range(4):
        rows = shop(rng := random.Random(seed))
        for problem, options in [*read_both_ways(rng, rows, load, save), (in_python(rows), {})]:
            modes, machine = instance_of(problem).modes, [None] * len(problem)
            for mode in map(rng.randrange, modes.first[:-1], modes.first[1:]):
                machine[modes.row[mode]] = modes.names[modes.machine[mode]]
            plan = dw.schedule(problem, machine=machine)
            plan.write(tmp_path / f"plan.{suffix}")
            assert len(plan.to_polars()) == modes.tasks
            for again in ({}, options):
                with warnings.catch_warnings(action="error", category=UserWarning):
                    back = dw.read(tmp_path / f"plan.{suffix}", **again)
                assert meaning(back) == meaning(problem), seed
                verdict = dw.check(back)
                assert verdict.feasible, seed
                assert verdict.cost == pytest.approx(plan.cost) == dw.schedule(back).cost, seed
