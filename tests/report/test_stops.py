"""A stop holds a machine, and is neither an order nor work."""

import json

import numpy as np
import openpyxl
import pytest

import duewise as dw
from duewise.report.floor import Floor

TABLES = {
    "single": "id,machine,duration,due,fixed_start\nA,saw,2,2,0\nService,saw,6,,2\nB,mill,1,10,\n",
    "steps": "id,operation,machine,duration,due,fixed_start\n"
    "A,1,saw,2,,0\nService,,saw,6,,2\nA,2,mill,0.5,3,\nB,1,mill,0.5,10,\n",
    "choices": "id,machine,duration,due,fixed_start\nA,saw,2,2,\nA,mill,9,2,\nService,saw,6,,2\nB,mill,1,10,\n",
}


def planned(tmp_path, text, **options):
    (tmp_path / "orders.csv").write_text(text)
    return dw.schedule(dw.read(tmp_path / "orders.csv", **options))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", TABLES)
def test_no_output_counts_a_stop_as_an_order_or_as_work(tmp_path, kind):
    plan = planned(tmp_path, TABLES[kind], repeated_ids="choices" if kind == "choices" else None)
    assert "of 2 orders" in str(plan)
    assert "stop" in next(line for line in str(plan).splitlines() if line.startswith("Service")).split()
    assert "Stop or breakdown" in plan._repr_html_()
    load = json.loads(plan.to_json())["load"]
    assert ([each["share"] for each in load["machines"]], load["bottleneck"]) == ([2 / 4, 1 / 10], None)
    plan.write(tmp_path / "plan.xlsx")
    summary = {row[0]: row[1] for row in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Summary"].values}
    assert (summary["orders"], summary["stops"]) == (2, 1)


@pytest.mark.parametrize(
    "table",
    [
        "id,duration,due,fixed_start,cost_formula\nA,2,,0,C\nService,1,,2,\nB,1,9,,\n",
        "id,duration,due,fixed_start,after\nA,2,,0,\nService,1,,2,\nB,1,9,,A\n",
    ],
)
def test_pinned_work_with_a_cost_or_a_follower_is_an_order(tmp_path, table):
    assert Floor(planned(tmp_path, table)).is_stop.tolist() == [False, True, False]


def test_a_stop_in_python():
    problem = dw.Problem(duration=[2, 1], cost=dw.costs.DueDate([2, None]), fixed_start=[0, 2])
    assert np.flatnonzero(Floor(dw.schedule(problem)).is_stop).tolist() == [1]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_fast_machine_shortens_pinned_work_but_not_a_stop(tmp_path):
    machines = tmp_path / "machines.csv"
    machines.write_text("machine,speed\nmill,2\n")
    text = "id,machine,duration,due,fixed_start\nA,mill,4,2,0\nService,mill,6,,2\nB,mill,2,5,\n"
    plan = planned(tmp_path, text, machines=machines)
    assert (plan.end.tolist(), plan.cost) == ([2, 8, 9], 4)
    plan.write(tmp_path / "plan.csv")
    for options in ({}, {"machines": machines}):
        assert dw.schedule(dw.read(tmp_path / "plan.csv", **options)).end.tolist() == [2, 8, 9]
