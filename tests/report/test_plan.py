"""A plan as text, as frames and as files."""

import subprocess
import sys

import pytest

import duewise as dw
from duewise.report.plain_text import printable, shortened
from duewise.report.result import Result
from duewise.report.terminal import lines
from duewise.report.words import figure, money, percent


def squeezed(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_prints_as_a_table_and_a_summary(small_plan):
    text = squeezed(str(small_plan))
    assert text[0] == "Order Wait Duration Start End Due Result Cost"
    assert text[2:5] == ["A 3 4 3 7 10 3 early 3", "B 3 7 10 10 on time 0", "C 4 10 14 12 2 late 14"]
    # With no waiting the ends are 4, 7, 11 and 13, which cost 6 + 24 + 2 + 17.
    assert text[7:9] == ["Cost 17", "Saving 32 (65.3%) against 49 for the input sequence started as early as possible"]


def test_a_long_table_is_shortened(random_plan):
    text = str(random_plan(1_000))
    assert "... 970 more orders" in text
    assert "J999" in text
    assert len(text.splitlines()) < 45


def test_a_narrow_screen_loses_columns_but_no_digits(dated_plan):
    header, _, first, *_ = lines(Result(dated_plan), screen=60)
    assert header.split() == ["Order", "Start", "End", "Result", "Cost"]
    assert squeezed(first) == ["A 2027-03-26 08:00 2027-03-29 10:00 57 h late 114"]


def test_a_due_day_keeps_its_date(dated_plan):
    assert "2027-03-26 24:00" in str(dated_plan)


def test_a_bound_is_shown_with_its_gap(small_plan):
    plan = dw.Plan(small_plan.problem, small_plan.sequence, small_plan.end, 17.0, "feasible", 16.0, "tabu")
    text = squeezed(str(plan))
    assert "Status feasible a better plan could save at most 5.88%" in text
    assert "Lower bound 16 gap 5.88%" in text


def test_costs_of_setups_and_waiting_are_set_apart():
    setups = dw.Setups([("1", "2", 1, 40)])
    problem = dw.Problem(duration=[1, 1], cost=dw.costs.DueDate([1, 9], 9, 9), setups=setups, idle_cost=0.5)
    assert "Cost 43 setups 40, idle time 3" in squeezed(str(dw.schedule(problem)))


def test_a_plan_of_no_orders(tmp_path):
    plan = dw.schedule(dw.Problem(duration=[], cost=dw.costs.DueDate([])))
    plan.write(tmp_path / "plan.html")
    assert squeezed(str(plan))[0] == "Cost 0"
    assert plan.explain() == {}
    assert "<b>optimal</b>" in plan._repr_html_()


def test_frames(dated_plan):
    polars, pandas = dated_plan.to_polars(), dated_plan.to_pandas()
    assert list(pandas.columns) == polars.columns
    assert pandas["id"].tolist() == ["A", "B"]
    assert pandas["cost"].tolist() == polars["cost"].to_list() == [114, 0]
    assert pandas["end"][0].isoformat() == "2027-03-29T10:00:00+02:00"


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet", "json"])
def test_an_explained_plan_reads_back(small_plan, tmp_path, suffix):
    small_plan.write(tmp_path / f"plan.{suffix}", explain=True)
    again = dw.schedule(dw.read(tmp_path / f"plan.{suffix}"))
    assert again.cost == 17
    assert again.to_json(explain=True).count("Ends 3 early to make room for B and C.") >= 1


def test_an_unknown_format_is_refused(small_plan, tmp_path):
    with pytest.raises(dw.InputError, match=r"\.json or \.html"):
        small_plan.write(tmp_path / "plan.pdf")


def test_solving_loads_no_tables_or_reports():
    code = (
        "import sys, duewise as dw; dw.schedule(dw.Problem(duration=[1], cost=dw.costs.DueDate(2)));"
        "print({'polars', 'jinja2', 'rich', 'duewise.report'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_words():
    assert [money(value) for value in (1234.5, 17.0, 1e-9, -0.0)] == ["1,234.50", "17", "1e-09", "0"]
    assert [figure(value) for value in (1.8e9 + 0.25, 7 / 3, 100.0)] == ["1800000000.25", "2.3333", "100"]
    assert [percent(share) for share in (0.004, 1e-7, 0.99999, 1)] == ["0.4%", "<0.01%", "nearly 100%", "100%"]
    assert printable("é\x1b[31m\n\u202e") == r"é\x1b[31m\n\u202e"
    assert shortened("ORDER-2027-000123", 12) == "ORDER..00123"
