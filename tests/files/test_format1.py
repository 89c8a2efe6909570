"""Files of format 1 must go on reading the same. Never regenerate them."""

from pathlib import Path

import pytest

import duewise as dw

STORED = Path(__file__).parent / "format1"
SHOP = {"setups": STORED / "setups.csv", "calendar": STORED / "calendar.toml"}
# B ends at 15:00, after lunch and its setup: 2 h late at 4, a fee of 10 and a setup of 7.
# C is set up on Monday and runs on Tuesday from 06:00 to 08:00: 8 h late at 3.
COST = 8 + 10 + 7 + 24


def test_orders():
    assert dw.schedule(dw.read(STORED / "numbers.csv")).cost == 17
    assert dw.schedule(dw.read(STORED / "orders.csv", start="2027-03-01", **SHOP)).cost == COST


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx", "parquet"])
def test_plans(suffix):
    verdict = dw.check(dw.read(STORED / f"plan.{suffix}", **SHOP))
    assert (verdict.feasible, verdict.cost, verdict.saving) == (True, COST, 0)


def test_the_example_shop():
    shop = STORED.parents[2] / "examples" / "shop"
    problem = dw.read(
        shop / "orders.xlsx", setups=shop / "setups.csv", calendar=shop / "calendar.toml", start="2027-04-12"
    )
    plan = dw.schedule(problem)
    stop = list(problem.ids).index("Filter change")
    assert (len(problem), plan.start[stop], plan.order_cost[stop], plan.tardiness[stop]) == (61, 178.5, 0, 0)
