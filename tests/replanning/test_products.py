"""A new order of a product must be just what the reader makes of one more row in the export."""

import json
from pathlib import Path

import pytest

import duewise as dw
from duewise.files.settings import Settings
from duewise.replanning.insertion import NewOrder, add_order, table_with
from duewise.replanning.products import Products

WORKSHOP = Path(__file__).parents[2] / "examples" / "workshop"
ROUTINGS = """product,operation,machine,unit_time (min),setup_time (min),lag (h),wait_cost
Pin,10,Saw,6,,,
Axle,cut,Saw,12,30,2,0.5
Axle,bore,Lathe 1,30,,,
Axle,bore,Lathe 2,20,,,
"""
TIMES_ONLY = "product,rate (pcs/h)\nPin,10\nAxle,4\n"


def work_of(table, order):
    columns = ("operation", "family", "setup_time", "lag", "wait_cost", "late_cost", "Product", "Quantity")
    rows = table.filter(id=order).sort("operation")
    return rows.select(columns).rows(), list(map(json.loads, rows["choices"].fill_null(rows["duration"].cast(str))))


def test_a_product_gets_the_steps_that_its_orders_have(workshop, checked):
    options = {"calendar": WORKSHOP / "calendar.toml", "start": "2027-05-31 07:30"}
    products = Products.of(WORKSHOP / "workshop.xlsx", Settings.of(options))
    for like, product, quantity in workshop.table.unique("Product").select("id", "Product", "Quantity").rows():
        order = NewOrder("New", like, routed=products.steps(workshop, product, str(quantity), like))
        added = add_order(workshop, order, "2027-06-16", seconds=0)
        assert work_of(added.table, "New") == work_of(added.table, like)
    checked(added)


@pytest.mark.parametrize(
    ("routings", "more", "cells"),
    [
        (ROUTINGS, "", ""),
        (ROUTINGS, ",cost_formula", ",5*T"),
        (TIMES_ONLY, "", ""),
        (TIMES_ONLY, ",machine,family", ",M1|M2,red"),
    ],
)
@pytest.mark.parametrize(("start", "due"), [(None, "0.1"), ("2027-03-01 08:00", "2027-03-01 11:00")])
def test_a_product_that_no_order_has_yet(draft_of, checked, tmp_path, routings, more, cells, start, due):
    (tmp_path / "routings.csv").write_text(routings)
    options = {"routings": tmp_path / "routings.csv", "start": start}
    table = f"id,product,quantity,due,late_cost (per day){more}\nA,Pin,20,{due},48{cells}\n"
    draft = draft_of(table, **options)
    products = Products.of(tmp_path / "orders.csv", Settings.of(options))
    assert products.names == ["Axle", "Pin"]
    order = NewOrder("New", "A", routed=products.steps(draft, "Axle", "15", "A"))
    checked(add_order(draft, order, due, seconds=0))
    problems = (
        draft.rules.read(table_with(draft, order, due)),
        draft_of(f"{table}New,Axle,15,{due},48{cells}\n", **options).plan.problem,
    )
    added, exported = (dw.optimize(problem, iterations=200, workers=1).cost for problem in problems)
    assert added == pytest.approx(exported)
    assert added > 0


def test_a_bad_product_or_quantity_is_refused(draft_of, tmp_path):
    (tmp_path / "routings.csv").write_text(TIMES_ONLY)
    options = {"routings": tmp_path / "routings.csv"}
    draft = draft_of("id,product,quantity,due\nA,Pin,20,3\n", **options)
    products = Products.of(tmp_path / "orders.csv", Settings.of(options))
    with pytest.raises(dw.InputError, match="no product 'Nut'"):
        products.steps(draft, "Nut", "1", "A")
    for quantity in ("", "0", "-1", "nan", "inf", "many"):
        with pytest.raises(dw.InputError, match="a number above 0"):
            products.steps(draft, "Pin", quantity, "A")
    assert Products.of(tmp_path / "orders.csv", Settings()) is None
