"""An edit changes only what it names, whatever the table holds and however it was read."""

import numpy as np
import pytest

from duewise.replanning import edits
from duewise.replanning.breakdowns import add_breakdown
from duewise.replanning.draft import Draft
from duewise.replanning.insertion import NewOrder, add_order
from duewise.replanning.times import Times

DATED = "A,3,2027-03-26 12:00\nB,5,2027-03-26\nC,40,2027-03-27 09:00\n"
START = {"start": "2027-03-26 08:00"}
HOURS = 'timezone = "Europe/Berlin"\n[week]\nmon-sun = ["06:00-22:00"]\n'  # the clocks change on 28 March
TABLES = {
    "no ids": ("duration,due\n3,2\n5,4\n4,30\n", {"idle_cost": "0.5"}),
    "units": ("id,duration,due\n" + DATED, {"start": "2027-03-26 11:59", "unit": "minutes", "cost_per": "days"}),
    "units in headers": ("id,Duration (min),due,Late cost (per day)\nA,90,1,24\nB,45,1,48\nC,30,9,1\n", {}),
    "zone": ("id,duration,due\n" + DATED, START | {"calendar": HOURS, "cost_clock": "working", "min_run": "1h"}),
    "setups by id": ("id,duration,due\n" + DATED, START | {"setups": "from,to,time,cost\n,*,1,0\n*,*,2,7\n"}),
    "chosen columns": (
        "Nr;Zeit;Zusage;Rang;fixed_start\n01;1,5;26.03.2027;hoch;x\n02;20;26.03.2027;normal;x\n03;9;26.03.2027;hoch;\n",
        START
        | {"column": {"id": "Nr", "duration": "Zeit", "due": "Zusage", "priority": "Rang", "fixed_start": ""}}
        | {"priority": "hoch=5,*=1"},
    ),
    "formulas": ("id,duration,due,cost_formula\nA,3,2,2*T+E\nB,5,4,\nC,4,30,max(3*T;E)\n", {}),
    "named steps": (
        "id,operation,machine,duration,due,lag,wait_cost,after\n"
        "A,saw,Z,3,,1,1,\nA,paint,M|N,2,5,,,\nB,saw,Z,4,,,,\nC,fit,M,2,8,,,B\n",
        {},
    ),
    "equal machines": ("id,quantity,rate,due\nA,10,3,2\nB,20,3,4\nC,10,7,3\n", {"machines": 2}),
}


@pytest.fixture(params=TABLES)
def draft(request, draft_of, tmp_path):
    table, options = TABLES[request.param]
    files = {kind: tmp_path / name for kind, name in [("calendar", "hours.toml"), ("setups", "setups.csv")]}
    files = {kind: path for kind, path in files.items() if kind in options and path.write_text(options[kind])}
    return draft_of(table, **options | files)


def test_edits_that_change_nothing_keep_the_cost(draft):
    times, cost = Times(draft.plan.problem), draft.plan.cost
    assert cost > 0
    for task, step in enumerate(draft.steps.names):
        duration = times.in_table_unit(draft.steps.instance.duration[task])
        same = [
            edits.pin(draft, step),
            edits.unpin(edits.pin(draft, step), step),
            edits.change_duration(draft, step, repr(duration)),
        ]
        assert [each.plan.cost for each in same] == pytest.approx([cost] * 3)
        assert [each.steps.pinned.sum() for each in same] == [1, 0, 0]


def test_every_edit_reads_back(draft):
    times, steps = Times(draft.plan.problem), draft.steps
    last, span = int(np.argmax(steps.end)), float(steps.end.max())
    changed = edits.change_due(draft, steps.names[last], times.cell(2 * span))
    assert changed.steps.due[changed.steps.task(steps.names[last])] == pytest.approx(2 * span)
    changed = add_order(changed, NewOrder("New", steps.orders[0], urgency=2), times.cell(span), seconds=0.05)
    changed = edits.move_now(changed, times.typed(span / 8))
    changed = add_breakdown(changed, steps.machines[last], times.typed(span / 2), times.typed(span))
    assert Draft.as_written(changed.table, changed.rules).plan.cost == pytest.approx(changed.plan.cost)
