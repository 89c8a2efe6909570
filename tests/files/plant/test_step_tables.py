import json

import polars as pl
import pytest

import duewise as dw
from duewise.files.cells.faults import BadCellsError
from duewise.files.orders.source import source_of
from duewise.files.read import reader_for
from duewise.files.settings import Settings
from duewise.model.problem import instance_of

ROUTINGS = """Item,Operation,Op no,Work center,Run time (min/pc),Wait time (h),family
Door,Paint,30,Booth,3,,white
Door,Drill,10,Drill 1,6,1,
Door,Drill,20,Drill 1,12,,
Door,Drill,20,Drill 2,6,,
Knob,Turn,10,Lathe,6,,
"""


def arcs(problem):
    instance = instance_of(problem)
    names = instance.assign(instance.modes and instance.modes.given).ids
    return sorted(
        (names[first], names[second], *rest) for first, second, *rest in zip(*instance.precedence, strict=True)
    )


def times(plan):
    return sorted(plan.to_polars().select("start", "end", "machine").rows())


@pytest.mark.parametrize("header", ["Order", "Job Code"])
def test_sawing_comes_before_painting(load, header):
    plan = dw.optimize(load(f"{header},Step,Machine,Duration,Due\nJ1,1,Saw,3,10\nJ1,2,Paint,5,10\n"), iterations=20)
    assert (plan.cost, times(plan)) == (0, [(2, 5, "Saw"), (5, 10, "Paint")])
    assert list(json.loads(plan.to_json())["orders"][0])[:3] == ["id", "operation", "machine"]


def test_a_lag(load):
    plan = dw.schedule(load("id,operation,machine,duration,lag,due\nJ1,10,Saw,3,1,10\nJ1,20,Paint,5,,10\n"))
    assert (plan.cost, times(plan)) == (0, [(1, 4, "Saw"), (5, 10, "Paint")])


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("id,machine,duration,due\nJ,Saw,3,\nJ,Paint,5,10\n", {"repeated_ids": "steps"}),
        ("id,Seq,duration,due\nJ,2,5,10\nJ,1,3,10\n", {"repeated_ids": "steps"}),
        ("id,step,duration,due\nJ,1,3,10\n,2,5,\n", {"repeated_ids": "steps"}),
        ("id,step,duration,due,part\nJ,1,3,10,a\nJ,1,3,10,b\nJ,2,5,10,a\n", {"repeated_ids": "one"}),
    ],
)
def test_steps_that_the_table_does_not_settle(load, table, options):
    assert arcs(load(table, **options)) == [("J/1", "J/2", 0, 0)]
    with pytest.raises(dw.InputError, match=r"--repeated-ids|--column operation"):
        load(table)


@pytest.mark.parametrize(
    ("rows", "costs"),
    [
        ("1,9,2,\n2,9,3,", [0, 27]),
        ("1,9,2,\n2,,,", [0, 18]),
        ("1,9,2,\n2,,3,", [0, 27]),
        ("1,5,2,\n2,9,3,", [10, 27]),
        ("1,9,,4*E\n2,,,", [0, 36]),
        ("1,9,,4*E\n2,9,,5*E", [0, 45]),
    ],
)
def test_the_due_rule(load, rows, costs):
    table = "id,duration,operation,due,early_cost,cost_formula\n" + "".join(f"J,0,{row}\n" for row in rows.split())
    assert dw.check(load(table), [0, 0]).plan.order_cost.tolist() == costs


@pytest.mark.parametrize("cell", ["A|B", '"A, B"', "B;A"])
def test_an_order_waits_for_others(load, cell):
    table = (
        f"id,duration,due,Predecessors,Cooling time (min),Waiting cost ($/day)\nA,1,,,30,48\nB,1,,-,,\nC,1,9,{cell},,\n"
    )
    assert arcs(load(table, unit="hours")) == [("A", "C", 0.5, 2), ("B", "C", 0, 0)]


def test_nothing_waits_for_an_order_that_is_left_out(load):
    problem = load("id,duration,due,after,status\nA,1,1,,Done\nB,1,2,A,Open\nC,1,3,A|B,Open\n", where="status=Open")
    assert arcs(problem) == [("B", "C", 0, 0)]
    assert "'A', which --where leaves out" in source_of(problem).warnings[0]


def test_doubts_about_steps(load):
    problem = load("id,Operation,Seq,duration,due\nJ,Paint,2,5,10\nJ,Saw,1,3,10\n")
    assert "--column operation=Seq" in source_of(problem).warnings[0]
    with pytest.raises(dw.InputError, match=r"another 'machine' and 'item'.*--repeated-ids choices"):
        load("id,operation,machine,duration,due,item\nS1,10,Saw,1,9,Door\nS1,10,Lathe,1,9,Knob\n")


def test_columns_that_tie_nothing_change_nothing(load):
    problem = load("id,duration,due,Step,lag,Depends on\nA,1,1,10,soon,steel\nB,1,2,20,2,paint\n")
    assert instance_of(problem).precedence is None
    assert {"Step", "lag", "Depends on"} < set(dw.schedule(problem).to_polars().columns)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,,M,1,9,C,\nB,,M,1,9,A,\nC,,M,1,9,B,", "rows 2, 3 and 4, column 'after'.*circle: A -> B -> C -> A"),
        ("A,1,M,1,9,A,\nA,2,M,1,9,,", "rows 2 and 3.*circle: A/1 -> A/2 -> A/1"),
        ("A,,M,1,9,,\nB,,M,1,9,A|Z,", "row 3, column 'after': 'A.Z' has 'Z', which is not the id of any order"),
        ("A,1,M,1,,,\nA,2,M,1,,,\nB,,M,1,9,,", "2 cells to mend.*row 2, column 'due'"),
        ("A,1,M,1,9,,\nA,,M,1,9,,", "row 3, column 'operation'.*has other steps"),
        ("A,1,M,1,9,,\nA,1,M,2,9,,", "row 3, column 'id'.*its own 'operation'"),
        ("A,1,M,1,9,,1\nA,1,N,1,9,,2\nA,2,M,1,9,,", "rows 2 and 3, column 'lag'.*differ in lag"),
        ("A,1,M,1,9,,-1\nA,2,M,1,9,,", "row 2, column 'lag'.*at least 0"),
    ],
)
def test_bad_steps(save, rows, message):
    reader = reader_for(save(f"id,operation,machine,duration,due,after,lag\n{rows}\n"), Settings(), None)
    with pytest.raises(dw.InputError, match=f"(?s){message}") as raised:
        reader.problem()
    assert isinstance(raised.value, BadCellsError) or reader.questions(raised.value)
    assert {"id", "due"} < {role for column in reader.columns() for role in column.roles}


def test_routings_give_steps_and_choices(load, save):
    table = "item,qty,due,after,machine\nKnob,10,,,\nDoor,20,9,1,\nDoor,10,9,,Drill 2\n"
    problem = load(table, routings=save(ROUTINGS, "r.csv"), unit="hours")
    instance = instance_of(problem)
    assert list(zip(instance.ids, instance.machine.texts(), instance.duration.tolist(), strict=True)) == [
        ("1", "Lathe", 1),
        *[("2/10", "Drill 1", 2), ("2/20", "Drill 1", 4), ("2/20", "Drill 2", 2), ("2/30", "Booth", 1)],
        *[("3/10", "Drill 1", 1), ("3/20", "Drill 2", 1), ("3/30", "Booth", 0.5)],
    ]
    assert [arc[:3] for arc in arcs(problem)] == [
        *[("1", "2/10", 0), ("2/10", "2/20", 1), ("2/20", "2/30", 0)],
        *[("3/10", "3/20", 1), ("3/20", "3/30", 0)],
    ]


@pytest.mark.parametrize("last", ["DOOR,30", "Door.,030", ",30"])
def test_no_step_is_lost_to_its_spelling(load, save, last):
    routings = save(f"product,step,machine,duration\nDoor,20,A,1\nDoor,020,B,1\n{last},C,1\n", "r.csv")
    instance = instance_of(load("product,due\nDoor,9\n", routings=routings))
    assert (len(instance), instance.tasks) == (3, 2)


def test_an_operation_spelt_in_two_ways_is_one_step(load):
    assert instance_of(load("id,step,machine,duration,due\nJ,Paint,A,1,9\nJ,paint,B,1,9\n")).tasks == 1


def test_an_export_of_open_operations_takes_only_their_times(load, save):
    table = "id,item,step,qty,due\nA,Door,20,10,9\nA,Door,30,10,9\n"
    assert load(table, routings=save(ROUTINGS, "r.csv"), unit="hours").duration.tolist() == [2, 1, 0.5]


@pytest.mark.parametrize(("meaning", "tasks"), [("steps", 2), ("choices", 1)])
def test_routings_with_no_operation(load, save, meaning, tasks):
    routings = save("product,machine,duration\nP,Saw,1\nP,Mill,2\n", "r.csv")
    assert instance_of(load("product,due\nP,9\n", routings=routings, repeated_ids=meaning)).tasks == tasks


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("item,qty,due\nDoor,1,9\nGate,1,9\n", {}, "orders.csv, row 3, column 'item': 'Gate' is not in r.csv"),
        ("item,qty,due\nDoor,1,soon\n", {}, "orders.csv, row 2, column 'due'"),
        ("item,qty,due,duration\nDoor,1,9,4\n", {}, "row 2: 'duration' gives one time.*--column duration="),
        ("item,qty,due\nKnob,1,9\n", {"machines": 2}, "r.csv, row 6, column 'Work center': 'Lathe' is not one of"),
    ],
)
def test_bad_routings(load, save, table, options, message):
    with pytest.raises(dw.InputError, match=message):
        load(table, routings=save(ROUTINGS, "r.csv"), **options)


def test_routings_say_which_steps_may_pause(load, save):
    routings = "product,operation,machine,duration,May pause\nP,1,Saw,1,\nP,2,Oven,2,no\n"
    options = {"calendar": save('[week]\nmon = ["08:00-17:00"]', "hours.toml"), "start": "2027-03-01"}
    table = "product,due,pause\nP,2027-03-08,\nP,2027-03-08,yes\n"
    problem = load(table, routings=save(routings, "r.csv"), **options)
    assert instance_of(problem).pause.tolist() == [True, False, True, True]
    with pytest.raises(dw.InputError, match=r"r\.csv, row 3, column 'May pause': 'later' is not yes or no"):
        load(table, routings=save(routings.replace(",no", ",later"), "r.csv"), **options)


def test_an_order_half_made_replans(load):
    table = "id,operation,machine,duration,due,lag\nJ,saw,Z,2,12,\nJ,mill,Y|X,4,12,2\nJ,paint,A,3,12,\n"
    plan = dw.schedule(load(table)).to_polars().sort("machine")
    running = plan.filter(plan["operation"] != "saw").with_columns(fixed_start=pl.Series([None, 5]))
    again = dw.optimize(dw.read(running, start=6), iterations=20)
    assert (again.cost, times(again)) == (2, [(5, 9, "Y"), (11, 14, "A")])


def warned(problem):
    return " ".join(source_of(problem).warnings)


HALF_MADE = """id,operation,machine,duration,due,late_cost,late_fee,priority,status
A,10,Saw,3,5,9,100,urgent,done
A,20,Mill,4,,,,,open
A,30,Paint,2,,,,,open
B,10,Weld,1,50,1,,,open
"""


@pytest.mark.parametrize("where", [["status=open"], ["status=open", "due<20"]])
def test_open_steps_keep_the_due_and_priority_of_a_step_that_is_left_out(load, where):
    plan = dw.schedule(load(HALF_MADE, where=where, priority={"urgent": 10}))
    assert plan.cost == 10 * (9 + 100)  # A ends at 6, an hour late


def test_a_step_does_not_take_the_own_due_of_one_that_is_left_out(load):
    with pytest.raises(dw.InputError, match="row 3, column 'due'"):
        load("id,operation,duration,due\nA,10,1,4\nA,20,1,\nA,30,1,9\n", where=["operation=20"])


@pytest.mark.parametrize(
    ("where", "repeated", "is_lost"),
    [("machine!=Kit", "", True), ("machine!=Kit", "A", False), ("machine=Paint", "", False)],
)
def test_a_wait_that_is_left_out_with_its_step_gets_a_warning(load, where, repeated, is_lost):
    table = f"id,operation,machine,duration,due,after\nA,10,Saw,3,5,\nB,10,Kit,3,20,A\nB,20,Paint,3,20,{repeated}\n"
    assert ("leaves out row 3, so the order's other steps do not wait" in warned(load(table, where=[where]))) == is_lost


def test_work_waits_only_once_for_an_order_that_repeats_after(load):
    problem = load("id,step,machine,duration,due,after,wait_cost\nA,1,Saw,3,,,1\nB,2,Pack,1,9,A,\nB,1,Fit,2,9,A,\n")
    assert [arc[:2] for arc in arcs(problem)] == [("A", "B/1"), ("B/1", "B/2")]
    assert dw.schedule(problem).cost == 0


@pytest.mark.parametrize("routed", [False, True])
@pytest.mark.parametrize(
    ("operations", "warning"),
    [
        (["20 Mill", "10 Saw"], "against the numbers"),
        (["10", "20", "20A", "15"], "against the numbers"),
        (["Op 20", "Op 10"], "against the numbers"),
        (["1.1", "1.2", "1.10"], "row 4: 'operation' is read as a number"),
        (["Wash", "Paint", "wash"], "row 4: 'wash' comes again"),
        (["10 Saw", "20 Mill", "20 Mill", "Pack"], None),
        (["20", "10", "20", "1.25", "1.5"], None),
        (["Coat 2", "Dry 1"], None),
    ],
)
def test_steps_in_a_doubtful_order_get_a_warning(load, save, routed, operations, warning):
    rows = "".join(f"A,{operation},M{at},1,9\n" for at, operation in enumerate(operations))
    if routed:
        routings = save(f"product,operation,machine,duration,note\n{rows}B,2 b,M,1,\nB,1 a,M,1,\n", "routings.csv")
        problem = load("id,product,due\nJ,A,9\n", routings=routings)
    else:
        problem = load(f"id,operation,machine,duration,due\n{rows}")
    assert warning in warned(problem) if warning else not warned(problem)


def test_routings_numbered_by_another_column(load, save):
    routings = save("product,operation,Seq,machine,duration\nA,Mill,2,M2,1\nA,Saw,1,M1,1\n", "routings.csv")
    orders = "id,product,due\nJ,A,9\n"
    assert "--column routings.operation=Seq" in warned(load(orders, routings=routings))
    assert arcs(load(orders, routings=routings, columns={"routings.operation": "Seq"}))[0][:2] == ("J/1", "J/2")


def test_op_numbers_the_steps_of_routings(load, save):
    routings = save("product,Op,machine,duration\nA,20,M2,1\nA,10,M1,1\nA,20,M3,1\n", "routings.csv")
    assert arcs(load("id,product,due\nJ,A,9\n", routings=routings)) == [("J/10", "J/20", 0, 0)]


def test_a_current_operation_does_not_shorten_the_routing(load, save):
    problem = load("id,product,qty,due,Current operation\nJ,Door,1,9,20\n", routings=save(ROUTINGS, "routings.csv"))
    assert "all steps are planned, whatever 'Current operation' says" in warned(problem)


def test_after_as_a_data_frame_writes_numbers(load):
    assert arcs(load("id,duration,due,Predecessors\n1001,1,9,\n1002,1,9,1001.0\n")) == [("1001", "1002", 0, 0)]
