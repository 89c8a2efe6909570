from datetime import date, timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import duewise as dw
from duewise import InputError
from duewise.files.orders.source import source_of

START = "2027-03-01"


def table(*dues, header="due"):
    return f"duration;{header}\n" + "".join(f"4;{due}\n" for due in dues)


def days(problem):
    """The days from the start, to each due's beginning and to its end."""
    return [(opens / 24, closes / 24) for opens, closes in zip(problem.cost.due_from, problem.cost.due, strict=True)]


@pytest.mark.parametrize(
    ("dues", "options"),
    [
        (["15032027", "01042027"], {}),
        (["15032027", "1042027"], {"date_order": "dmy"}),
        (["03152027", "4012027"], {}),
        (["150327", "010427"], {"date_order": "dmy"}),
        (["46461", "46478"], {}),
        (["15/03/2027", "46478"], {}),
        (["46461", "46478"], {"date_format": "Excel"}),
        (["270315", "270401"], {"date_format": "%y%m%d"}),
        (["2027074", "2027091"], {"date_format": "%Y%j"}),
        (["2027111", "2027134"], {"date_format": "%G%V%u"}),
        (["27/03/15", "2027-04-01"], {"date_format": "%y/%m/%d"}),
        (["15. März 2027", "1 avril 2027"], {}),
    ],
)
def test_days_that_look_like_numbers(load, dues, options):
    assert days(load(table(*dues), start=START, **options)) == [(14, 15), (31, 32)]


@pytest.mark.parametrize(
    ("due", "date_format"),
    [("46461,5833333", None), ("15032027 14:00", None), ("202703151400", None), ("15.03.27-14.00", "%d.%m.%y-%H.%M")],
)
def test_with_a_time_of_day(load, due, date_format):
    assert load(table(due), start=START, date_format=date_format).cost.due[0] == 14 * 24 + 14


@pytest.mark.parametrize(
    ("due", "date_format"),
    [("202711", "%G%V"), ("2711", "%y%V"), ("11/2027", "%V/%G"), ("2027-W11", None), ("KW 11/2027", None)],
)
def test_a_week_is_on_time_all_week(load, due, date_format):
    assert days(load(table(due), start=START, date_format=date_format)) == [(14, 21)]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json", "parquet"])
@pytest.mark.parametrize("other", ["202653", "2027-03-30", "2027-03-30 10:00"])
def test_a_plan_keeps_its_weeks(load, tmp_path, suffix, other):
    problem = load(table("202701", other), start="2026-12-01", date_format="%G%V")
    dw.schedule(problem).write(tmp_path / f"plan.{suffix}")
    for date_format in (None, "%G%V"):
        assert days(dw.read(tmp_path / f"plan.{suffix}", date_format=date_format)) == days(problem)


@pytest.mark.parametrize(
    ("dues", "options", "message"),
    [
        (["01042027"], {}, "%d%m%Y for 2027-04-01, or --date-format %m%d%Y for 2027-01-04"),
        (["202711"], {}, "--date-format %G%V for 2027-W11"),
        (["50327"], {}, "%d%m%y for 2027-03-05.*excel for 2037"),
        (["15032027", "32032027"], {}, "row 3.*not a date in the format %d%m%Y"),
        (["202753"], {"date_format": "%G%V"}, "not a date in the format"),
        (["03/15/2027"], {"date_format": "%d/%m/%Y"}, "not a date in the format"),
        (["150327"], {"date_format": "%d%m%Y"}, "not a date in the format"),
        (["5"], {"date_format": "excel"}, "not a date in the format"),
        (["1503"], {"date_format": "%d%m"}, "does not name a year"),
        (["1503"], {"date_format": "ddmmyyyy"}, "such as %d%m%Y"),
    ],
)
def test_what_is_unsure_is_asked(load, dues, options, message):
    with pytest.raises(InputError, match=message):
        load(table(*dues), start=START, **options)


@pytest.mark.parametrize(("due", "date_format"), [("15032027", "%d%m%Y"), ("46461", "excel"), ("202711", "%G%V")])
def test_with_no_option_they_stay_numbers_and_get_a_warning(load, due, date_format):
    problem = load(table(due))
    assert problem.cost.due[0] == int(due)
    assert f"--date-format {date_format} " in source_of(problem).warnings[0]
    assert source_of(load(table(due), date_format=date_format)).clock is not None


def test_plain_numbers_stay_plain(load):
    problem = load(table(10, 2711, 46461, 150327, 999999), date_order="dmy")
    assert source_of(problem).clock is None
    assert not source_of(problem).warnings
    assert source_of(load(table("01042027"), date_order="dmy")).clock is not None


@pytest.mark.parametrize("empty", ["00000000", "00.00.0000", "  /  /  "])
@pytest.mark.parametrize("due", ["20270315", "15032027"])
def test_an_erp_writes_no_date_as_zeros(load, empty, due):
    problem = load(f"duration;due;deadline;release\n1;{due};{empty};{empty}\n1;{due};{due};{empty}\n", start=START)
    assert problem.deadline.tolist() == [float("inf"), 360]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(0, 3000), min_size=1, max_size=4),
    st.sampled_from(["%d%m%Y", "%m%d%Y", "%d%m%y", "%m%d%y", "%y%m%d", "excel"]),
)
def test_compact_dates_read_as_themselves_or_ask(offsets, pattern):
    dates = [date(2027, 3, 1) + timedelta(offset) for offset in offsets]
    dues = [(day - date(1899, 12, 30)).days if pattern == "excel" else int(day.strftime(pattern)) for day in dates]
    frame, right = pl.DataFrame({"duration": 1, "due": dues}), [(offset, offset + 1) for offset in offsets]
    assert days(dw.read(frame, start=START, date_format=pattern)) == right
    try:
        found = days(dw.read(frame, start=START))
    except InputError as error:
        found = right if f"--date-format {pattern} " in str(error) else error
    assert found == right


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [
        ("Duration (min)", "60:00", 60),
        ("Duration (mm:ss)", "60:00", 60),
        ("duration_min", "1:30", 1.5),
        ("Duration (s)", "1:30,6", 1.51),
        ("Duration (min)", "1:30:00", 90),
        ("Duration (min)", "1:30 h", 90),
        ("Duration (hh:min)", "1:30", 90),
        ("Duration", "1:30", 90),
        ("Duration", "1:30 min", 1.5),
    ],
)
def test_the_header_says_whether_minutes_come_first(load, header, cell, minutes):
    problem = load(f"{header};due\n{cell};2027-03-02\n", start=START, unit="minutes")
    assert problem.duration[0] == pytest.approx(minutes)


def test_a_column_of_plain_times_may_have_its_own_unit(load):
    problem = load("duration,due,release\n24,2,3\n", unit="hours", column_unit={"due": "days"})
    assert (problem.duration[0], problem.cost.due[0], problem.release[0]) == (24, 48, 3)
