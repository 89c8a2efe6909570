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


# A made-up shop with steps and choices, and the settings and plans that release 1.1 wrote for it.
STEPS = STORED / "steps"
# A's 20 doors are cut by noon, wait half an hour beyond their lag at 2, and are milled after the service and lunch.
# They are painted by 17:00: 2 h late at 2, weighed by 10. B follows a setup of 7 on Tuesday, half an hour late at 4.
STEPS_COST = 1 + 40 + 7 + 2


def test_an_export_with_its_saved_settings():
    plan = dw.optimize(dw.read(STEPS / "export.csv", settings=STEPS / "settings.toml"), iterations=200)
    assert plan.cost == STEPS_COST


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx", "parquet"])
@pytest.mark.parametrize(
    "options",
    [{"settings": STEPS / "settings.toml"}, {"setups": STEPS / "setups.csv", "calendar": STEPS / "calendar.toml"}],
    ids=["settings", "no settings"],
)
def test_plans_keep_their_steps_and_choices(suffix, options):
    problem = dw.read(STEPS / f"plan.{suffix}", **options)
    verdict = dw.check(problem)
    assert (verdict.feasible, verdict.cost, verdict.saving) == (True, STEPS_COST, 0)
    why = dw.schedule(problem).explain()
    assert sorted(why) == ["A/Cut", "A/Mill", "A/Paint", "B", "Service"]
    assert (why["A/Cut"].next_machine, why["A/Cut"].next_machine_cost) == ("Saw 2", 0)
    assert why["A/Mill"].next_machine == "Old mill"
