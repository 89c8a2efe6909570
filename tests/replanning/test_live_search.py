import pytest

import duewise as dw
from duewise.replanning.live_search import LiveSearch


def test_a_plan_shows_while_the_search_runs_and_stopping_keeps_the_best(paint_line):
    shown = []

    def show(draft):
        shown.append(draft)
        search.stop()

    search = LiveSearch(paint_line.problem_in_sequence(), paint_line.rules, 3600, 0, show)
    best = search.run()
    assert dw.check(shown[0].plan.problem, shown[0].plan).cost == pytest.approx(shown[0].plan.cost)
    assert best.plan.cost <= shown[0].plan.cost <= paint_line.plan.cost + 1e-9
