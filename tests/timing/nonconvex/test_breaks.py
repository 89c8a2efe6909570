"""An order's own setup, `min_run`, `pause` and the tie rule, against a minute-by-minute dynamic programme."""

import numpy as np
import pytest
from pytest import approx

import duewise as dw
from benchmarks.copies import changed
from duewise.costs import DueDate
from duewise.model.problem import instance_of
from duewise.timing.baseline import earliest_cost
from tests import made_up
from tests.timing.checked import checked_schedule

TINY = 2.0**-16  # a charge for closed time that cannot outweigh a whole unit of cost
DAYS = [(24 * day + opens, 24 * day + opens + 4) for day in range(5) for opens in (8, 13)]


def planned(problem, expected):
    plan, priced = checked_schedule(problem, expected)
    if plan is not None:
        assert (plan.cost, priced) == approx((expected, expected), rel=1e-9, abs=1e-8)
    return plan


def agrees(rules, rates, unit=1.0):
    """Whether there is a plan. If so, it has the least cost, then the least closed time, then the earliest ends."""
    cost, ends = made_up.best_by_minute(rules, rates, range(len(rules["duration"])), closed_rate=TINY)
    plan = planned(made_up.problem(rules, rates, unit), np.floor(cost))
    if plan is not None:
        assert plan.end / unit == approx(ends)
    return plan is not None


@pytest.mark.parametrize("unit", [1, 1 / 60, np.pi])
def test_straight_costs(unit):
    rng = np.random.default_rng(1)
    shops = (made_up.shop_with_breaks(rng, int(rng.integers(1, 18)), fees=turn % 2) for turn in range(150))
    assert sum(agrees(*shop, unit) for shop in shops) > 50


@pytest.mark.parametrize("dropped", [(), ("min_run", "pause")])
def test_long_sequences(dropped):
    rng = np.random.default_rng(2)
    for turn in range(6):
        rules, rates = made_up.shop_with_breaks(rng, 120, fees=turn % 3 == 0)
        rules = {key: value for key, value in rules.items() if key not in ("deadline", "fixed_start", *dropped)}
        assert agrees(rules | {"cost_clock": ["wall", "working"][turn % 2]}, rates)


def test_ties_survive_the_narrowing(monkeypatch):
    monkeypatch.setattr("duewise.timing.nonconvex.piecewise._ROWS_PER_CELL", 0)
    rng = np.random.default_rng(6)
    for turn in range(4):
        rules, rates = made_up.shop_with_breaks(rng, 80, fees=turn % 2)
        dropped = ("deadline", "fixed_start", *(("min_run", "pause") if turn < 2 else ()))
        assert agrees(
            {key: value for key, value in rules.items() if key not in dropped} | {"cost_clock": "wall"}, rates
        )


def test_curved_costs():
    rng, count = np.random.default_rng(3), 0
    for _ in range(80):
        rules, rates = made_up.shop_with_breaks(rng, size := int(rng.integers(1, 9)))
        rules.setdefault("min_run", 2)
        rates |= {"early_power": 2, "late_power": 2}
        count += planned(made_up.problem(rules, rates), made_up.minute_by_minute(rules, rates, range(size))) is not None
    assert count > 30


def test_any_piecewise_shape():
    rng = np.random.default_rng(4)
    for _ in range(60):
        rules, rates = made_up.shop_with_breaks(rng, size := int(rng.integers(1, 12)))
        rules["cost_clock"] = "wall"
        cost = made_up.any_shapes(rng, rates["due"])
        expected = made_up.minute_by_minute(rules, rates, range(size), lambda j, t, f=cost: f(t, np.full(len(t), j)))
        planned(changed(made_up.problem(rules, rates), cost=cost), expected)


def test_own_setups_without_a_calendar():
    rng = np.random.default_rng(5)
    for turn in range(100):
        rules, rates = made_up.shop(rng, size := int(rng.integers(1, 12)), calendar=False, fees=turn % 2)
        rules["setup_time"] = rng.integers(0, 5, size)
        if plan := planned(made_up.problem(rules, rates), made_up.minute_by_minute(rules, rates, range(size))):
            assert (plan.setup_time >= rules["setup_time"]).all()


def test_own_setup_adds_to_the_changeover_and_runs_before_the_release():
    rules = {"duration": [2, 2], "release": [None, 7], "family": ["a", "b"], "setups": dw.Setups([("a", "b", 1)])}
    plan = dw.schedule(dw.Problem(**rules, setup_time=[1, 3], cost=DueDate(due=0)))
    assert (plan.start.tolist(), plan.setup_time.tolist(), plan.idle_before.tolist()) == ([1, 7], [1, 4], [0, 0])
    assert [found.rule for found in dw.check(plan.problem, [0.5, 7]).violations] == ["start"]
    assert [(found.rule, found.amount) for found in dw.check(plan.problem, [2, 7]).violations] == [("overlap", 1)]


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("clock", ["wall", "working"])
def test_an_order_due_all_day_is_not_split_for_nothing(clock, power):
    cost = DueDate(due_from=33, due=48, early_power=power, late_power=power)
    plan = dw.schedule(dw.Problem(duration=4, cost=cost, calendar=DAYS, cost_clock=clock, step=1 / 60))
    assert (plan.cost, plan.start[0], plan.end[0]) == (0, 32, 36)


def test_times_off_any_grid():
    """With curved costs, a range of allowed ends that is narrower than the grid is still found."""
    cost = DueDate(due=[35.7, 60.1], early_power=2, late_power=2)
    problem = dw.Problem(duration=[4 - np.pi / 1e4, 4 - np.e / 1e4], cost=cost, calendar=DAYS, pause=False, step=0.3)
    plan = dw.schedule(problem)
    assert dw.check(problem, plan).feasible
    assert plan.end == approx([36, 60], abs=1e-3)


def test_an_order_that_is_running_keeps_no_rule():
    rules = {"duration": [2, 2], "fixed_start": [11.5, None], "start": 11.75, "setup_time": [5, 1]}
    problem = dw.Problem(**rules, cost=DueDate(due=0), calendar=DAYS, pause=False)
    plan = dw.schedule(problem)
    assert (plan.end.tolist(), plan.setup_time.tolist()) == ([14.5, 34], [0, 1])
    assert dw.check(problem, plan).feasible


@pytest.mark.parametrize(
    ("rules", "message", "shortfall"),
    [
        ({"duration": 5, "pause": False}, "too long for any working period: it takes 5 and may not pause", 1),
        ({"duration": 5, "min_run": 3}, "too long for any working period.*min_run of 3.*longest period has 4", 1),
        ({"duration": 3, "pause": False, "fixed_start": 10}, "pinned at 10, where a break would cut it", 2),
        ({"duration": 3, "min_run": 2, "release": 10, "deadline": 15}, "no place from 10 until its deadline at 15", 1),
        ({"duration": [3, 3], "pause": False, "deadline": 15}, "1 and 2 do not fit.*short by 1, counting the waits", 1),
    ],
)
def test_conflicts(rules, message, shortfall):
    problem = dw.Problem(**rules, cost=DueDate(due=0), calendar=DAYS)
    for solve in (dw.schedule, dw.optimize):
        with pytest.raises(dw.InfeasibleError, match=message) as error:
            solve(problem)
        assert error.value.shortfall == shortfall


def test_check_names_the_broken_rule():
    periods = [(0, 4), (5, 6), (7, 20), (21, 30)]
    problem = dw.Problem(duration=[5, 4], cost=DueDate(due=0), calendar=periods, min_run=[2, 0], pause=[True, False])
    found = dw.check(problem, [2, 17]).violations
    assert [(each.rule, each.orders, each.amount) for each in found] == [("pause", ("2",), 1), ("min_run", ("1",), 1)]
    assert dw.check(problem, [7, 16]).feasible


def test_as_early_as_possible_keeps_the_rules():
    problem = dw.Problem(duration=[3, 3], cost=DueDate(due=0), calendar=DAYS, pause=False)
    assert earliest_cost(instance_of(problem)) == 11 + 16


def test_one_more_unit():
    rng, count = np.random.default_rng(6), 0
    for _ in range(40):
        rules, rates = made_up.shop_with_breaks(rng, size := int(rng.integers(1, 8)))
        if (cost := made_up.minute_by_minute(rules, rates, range(size))) == np.inf:
            continue
        for order, why in enumerate(dw.schedule(made_up.problem(rules, rates)).explain().values()):
            longer = rules | {"duration": rules["duration"] + (np.arange(size) == order)}
            rise = made_up.minute_by_minute(longer, rates, range(size)) - cost
            assert (np.inf if why.impossible else why.marginal_cost) == approx(rise, abs=1e-7)
            count += 1
    assert count > 60


@pytest.mark.parametrize("given", [{"pause": "no"}, {"pause": 2}, {"min_run": -1}, {"setup_time": [1, 2, 3]}])
def test_bad_values(given):
    with pytest.raises(dw.InputError, match=next(iter(given))):
        dw.Problem(duration=[1, 2], cost=DueDate(due=0), **given)


@pytest.mark.parametrize(
    ("rules", "due", "reason", "sentence"),
    [
        ({"pause": False}, 15, "pause", "Ends 1 late: it may not pause, and starting sooner would put a break inside"),
        ({"pause": False}, 13.5, "pause", "Ends 1.5 early: it may not pause, and ending later would put a break"),
        ({"min_run": 1}, 13.5, "min_run", "Ends 0.5 late: it must run at least 1 on each side of a break, and start"),
    ],
)
def test_explanations_name_the_rule(rules, due, reason, sentence):
    why = dw.schedule(dw.Problem(duration=3, cost=DueDate(due=due), calendar=DAYS, **rules)).explain()["1"]
    assert why.reason == reason
    assert why.sentence.startswith(sentence)


def test_a_piece_of_a_few_minutes_earns_a_note(tmp_path):
    (calendar := tmp_path / "shop.toml").write_text('[week]\nmon-fri = ["08:00-12:00", "13:00-17:00"]\n')
    (orders := tmp_path / "orders.csv").write_text("id,duration,due\nA,3,2027-03-02 08:02\nB,3,2027-03-03 08:05\n")
    problem = dw.read(orders, calendar=calendar, start="2027-03-01 08:00")
    for plan in (dw.schedule(problem), dw.optimize(problem)):
        (note,) = plan.notes
        assert "off A. " in note
        assert "--min-run" in note
    assert dw.schedule(changed(problem, min_run=np.full(2, 0.5))).notes == ()
    assert dw.schedule(dw.Problem(duration=3, cost=DueDate(due=32.01), calendar=DAYS)).notes == ()


def test_plans_off_any_grid_pass_check_at_their_cost():
    rng, count = np.random.default_rng(7), 0
    for turn in range(200):
        rules, rates = made_up.shop_with_breaks(rng, size := int(rng.integers(1, 30)), fees=turn % 2)
        rules |= {"duration": rules["duration"] * rng.uniform(0.5, 1, size) * (rng.random(size) > 0.15)}
        problem = made_up.problem(rules | {"min_run": rng.uniform(0, 3, size)}, rates)
        count += planned(problem, made_up.timed_cost(problem)) is not None
    assert count > 100


def test_a_step_that_the_rules_imply_changes_no_cost():
    rng, coarser = np.random.default_rng(8), 0
    for _ in range(20):
        rules, rates = made_up.shop_with_breaks(rng, size := int(rng.integers(1, 8)))
        rules |= {"min_run": 2, "cost_clock": "wall"}
        expected = made_up.minute_by_minute(rules, rates, range(size))
        plan = planned(made_up.problem(rules | {"step": 1 / 60}, rates), expected)
        coarser += plan is not None and plan.step == 1
    assert coarser > 10


@pytest.mark.parametrize(("hours", "days"), [(2.5, 7 * 19 + 4), (5, 7 * 199 + 4)])
def test_a_calendar_file_reaches_past_the_forced_waits(tmp_path, hours, days):
    """Each period holds one of the short orders, and only Friday's holds a long one."""
    week = '[week]\nmon-thu = ["08:00-12:00", "13:00-17:00"]\nfri = ["06:00-12:00"]\n'
    (calendar := tmp_path / "shop.toml").write_text(week)
    rows = "".join(f"A{row},{hours},2027-03-01 08:00,no\n" for row in range(200))
    (orders := tmp_path / "orders.csv").write_text("id,duration,due,pause\n" + rows)
    plan = dw.schedule(dw.read(orders, calendar=calendar, start="2027-03-01 00:00"))
    assert plan.end.max() // 24 == days
