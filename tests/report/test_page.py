"""The page's content, without a browser."""

import re

import numpy as np
import pytest

import duewise as dw
from duewise.report import page as page_module
from duewise.report.chart.axis import Axis
from duewise.report.chart.data import chart_data
from duewise.report.chart.still import Still
from duewise.report.curves import curves
from duewise.report.page import page
from duewise.report.result import Result
from duewise.report.words import Words


def still(plan):
    return Still(chart_data(plan), Words(plan.problem))


def times(chart, spans):
    first, last = chart.axis.first, chart.axis.last
    edges = [(span.x, span.x + span.width) for span in spans]
    return (first + np.array(edges) * (last - first) / 100).round(3).tolist()


def test_paused_work_is_split_and_closed_time_shaded():
    problem = dw.Problem(
        duration=[5, 6],
        cost=dw.costs.DueDate([5, 31]),
        setups=dw.Setups([("1", "2", 1)]),
        calendar=[(0, 8), (24, 26), (28, 40)],
    )
    chart = still(dw.schedule(problem))
    lane = chart.bands[0]
    assert times(chart, lane.bars[1].work) == [[7, 8], [24, 26], [28, 31]]
    assert times(chart, lane.bars[1].setup) == [[6, 7]]
    assert times(chart, [lane.bars[1].wait]) == [[5, 6]]
    assert times(chart, lane.closed)[1:] == [[8, 24], [26, 28]]


def test_only_time_that_is_closed_everywhere_folds():
    calendar = {"saw": [(0, 2), (20, 30)], "oven": [(0, 4), (10, 11), (22, 30)]}
    plan = dw.schedule(
        dw.Problem(duration=[4, 7], cost=dw.costs.DueDate(22), machine=list(calendar), calendar=calendar)
    )
    assert chart_data(plan)["folds"][1:] == [[4, 10], [11, 20]]
    share = still(plan).axis.share
    assert share(20) - share(11) < share(11) - share(10)


def test_each_machine_has_a_lane():
    problem = dw.Problem(duration=[1, 2, 3], cost=dw.costs.DueDate(3), machine=["saw", "press", "saw"])
    lanes = [band for band in still(dw.schedule(problem)).bands if band.kind == "lane"]
    assert [(lane.name, [bar.label for bar in lane.bars]) for lane in lanes] == [("saw", ["1", "3"]), ("press", ["2"])]


def test_a_far_due_date_does_not_squeeze_the_chart():
    plan = dw.schedule(dw.Problem(duration=[5, 5], cost=dw.costs.DueDate([5, 1e9], early=0)))
    assert chart_data(plan)["last"] < 11


def test_ticks_follow_the_local_clock(dated_plan):
    midnights = {tick.label: tick.time for tick in Axis(0, 100).ticks(Words(dated_plan.problem), 500)}
    assert midnights == {"Sat 27": 16, "Sun 28": 40, "Mon 29": 63, "Tue 30": 87}


def test_a_curve_shows_the_fee_and_the_chosen_end():
    plan = dw.schedule(dw.Problem(duration=[5], cost=dw.costs.DueDate(20, early=1, late=1, late_fee=10)))
    (curve,) = curves(plan)
    assert curve == ("M0 50 150 100 150 50 300 0", (150, 100), (10, 30), (0, 20))


@pytest.mark.parametrize(
    "problem",
    [
        {"duration": [0, 0], "cost": dw.costs.DueDate(0)},
        {"duration": [30, 60], "cost": dw.costs.DueDate(1.8e9 + 80), "start": 1.8e9},
        {"duration": [1e-9, 2e-9], "cost": dw.costs.DueDate(1e-8)},
        {"duration": [1, 2], "cost": dw.costs.PerOrder([lambda end: end - end**0.5, lambda end: 2 ** (90 * end)])},
        {"duration": [1, 2], "cost": dw.costs.PiecewiseLinear([[(0, -4), (3, -9), (5, 1)], [(2, 2)]])},
    ],
)
def test_odd_plans_draw_only_numbers(problem):
    html = page(Result(dw.schedule(dw.Problem(**problem))))
    assert html.count('class="order ') == 2
    assert not re.search(
        r'(x|x1|x2|width|d)="[^"]*(nan|inf)', html.partition("<body")[2].partition("<script")[0].replace("data-", "")
    )


@pytest.mark.filterwarnings("error")
def test_a_checked_plan_whose_cost_overflows():
    verdict = dw.check(dw.Problem(duration=[1, 1], cost=dw.costs.Vectorized(lambda end, _: np.exp(end))), [0, 5000])
    assert "the best timing of this sequence costs 10.11" in page(Result(verdict.plan, "check", verdict))


def test_a_page_that_leaves_orders_out_says_so(random_plan, monkeypatch):
    monkeypatch.setattr(page_module, "MOST_ON_PAGE", 30)
    html = page(Result(random_plan(90, machine=["x", "y"] * 45)))
    assert html.count('class="order ') == html.count("<tr class") == 30
    assert "Only the first 30 of the 90 orders" in html


def test_a_notebook_gets_the_chart_without_a_script(small_plan):
    html = small_plan._repr_html_()
    assert html.count('class="order ') == 4
    assert "Result: 2 late" in html
    assert "<script" not in html
