import pickle
from datetime import date, datetime, timedelta

import pytest

from duewise import InputError
from duewise.files.orders.source import source_of
from duewise.model.problem import instance_of

START = "2027-03-01"


@pytest.mark.parametrize(
    "day",
    ["2027-03-15", "15/03/2027", "3/15/2027", "15.03.27", "2027/3/15", "20270315", "15-Mar-27", "15MAR2027",
     "March 15th, 2027", "Mon, 15 Mar 2027", "15 de março de 2027", "lunes, 15 de marzo de 2027"],
)  # fmt: skip
@pytest.mark.parametrize(
    ("time", "window"),
    [("", (0, 24)), (" 14:30", (14.5, 14.5)), ("T14:30:00.000", (14.5, 14.5)), (" 2:30 PM", (14.5, 14.5)),
     (" às 14h30", (14.5, 14.5)), (" 12 am", (0, 0))],
)  # fmt: skip
def test_spellings(load, day, time, window):
    cost = load(f"duration;due\n1;{day}{time}\n", start=START).cost
    assert (cost.due_from[0] - 336, cost.due[0] - 336) == window


@pytest.mark.parametrize(
    "text", ["1.5", "1,5", "90 min", "90m", "1h30", "1 h 30 min", "1:30", "01:30:00", "1,5 horas", "PT1H30M", "5400 s"]
)
def test_durations(load, text):
    assert load(f"duration;due\n{text};2027-03-15\n", start=START).duration[0] == 1.5


def test_bare_days_open_and_close(load):
    problem = load(
        "duration,due_from,due,release,deadline\n1,2027-03-03,2027-03-04,2027-03-02,2027-03-05\n", start=START
    )
    assert [problem.release[0], problem.cost.due_from[0], problem.cost.due[0], problem.deadline[0]] == [24, 48, 96, 120]


def test_day_and_month_are_never_guessed(load):
    text = "duration,due\n1,03/04/2027\n"
    with pytest.raises(InputError, match=r"'03/04/2027' may have.*--date-order"):
        load(text, start=START)
    assert load(text.replace("due", "Due (mm/dd/yyyy)"), start=START).cost.due_from[0] == 3 * 24
    assert load(text, start=START, date_order="mdy").cost.due_from[0] == 3 * 24
    assert load(text + "1,13/04/2027\n", start="01/04/2027").cost.due_from.tolist() == [2 * 24, 12 * 24]
    with pytest.raises(InputError, match="'04/14/2027' is not a date in the order dmy"):
        load(text + "1,13/04/2027\n1,04/14/2027\n", start=START)


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ("2027-02-30", {}, "is not a date"),
        ("2027-03-15 25:00", {}, "is not a date"),
        ("2027-03-15\n1,2027-03-16\n1,40", {}, "row 4.*'40' is not a date"),
        ("2027-03-15", {"start": 5}, "--start '5' is not a date"),
        ("461", {}, "--start is a date, but"),
        ("2027-03-28 01:30", {"timezone": "Europe/Lisbon"}, "does not exist"),
        ("2027-10-31 01:30", {"timezone": "Europe/Lisbon"}, "happens twice"),
        ("2027-03-15", {"timezone": "Lisbon"}, "Europe/Lisbon"),
        ("2027-03-15", {"unit": "shifts"}, "minutes, hours or days"),
        ("2027-03-15T10:00Z\n1,2027-03-15T10:00+01:00", {}, "--timezone"),
    ],
)
def test_refusals(load, cells, options, message):
    with pytest.raises(InputError, match=message):
        load(f"duration,due\n1,{cells}\n", **{"start": START} | options)


def test_the_day_the_clocks_change_has_23_hours(load):
    problem = load("duration,due\n1,2027-03-28\n1,2027-03-28T12:00Z\n", start="2027-03-28", timezone="europe/lisbon")
    assert problem.cost.due.tolist() == [23, 12]
    assert source_of(problem).moment(12) == "2027-03-28 13:00"


def test_offsets_give_the_zone(load):
    problem = load("duration,due\n1,2027-03-01T10:00+05:30\n", start="2027-03-01 08:00")
    assert problem.cost.due[0] == 2
    assert source_of(problem).clock.to_datetime(0).isoformat() == "2027-03-01T08:00:00+05:30"


def test_units(load):
    problem = load("duration,due\n360,2027-03-02\n", start=date(2027, 3, 1), unit="min", cost_per="day", step="15")
    assert (problem.duration[0], problem.cost.due[0], problem.step) == (0.25, 2, 1 / 96)
    assert source_of(problem).span(0.1) == "2 h 24 min"


def test_units_in_headers(load):
    problem = load("Duration (min),due,early_cost_per_hour,Late cost ($/day)\n360,2027-03-02,1,5\n", start=START)
    assert (problem.duration[0], problem.cost.early[0], problem.cost.late[0]) == (0.25, 24, 5)


def test_a_unit_with_no_fixed_length_is_refused(load):
    with pytest.raises(InputError, match="no fixed length"):
        load("Duration (shifts),due\n1,2027-03-02\n", start=START)


def test_dues_that_are_all_past_give_a_warning(load):
    assert "due before the plan's start" in source_of(load("duration,due\n1,27-03-15\n", start=START)).warnings[0]


def test_one_machine_travels_without_the_others_rows(load):
    problem = load("id,duration,due,machine\nhere,1,2027-03-02,M1\nelsewhere,1,2027-03-02,M2\n", start=START)
    packed = pickle.dumps(instance_of(problem).part(*instance_of(problem).machines[0]))
    words = pickle.loads(packed).wording
    assert b"elsewhere" not in packed
    assert (words.locate("here"), words.moment(1)) == ("order 'here' (orders.csv, row 2)", "2027-03-01 01:00")


def test_the_start_defaults_to_now(load):
    source = source_of(load("duration,due\n1,2027-03-02\n"))
    assert timedelta() <= datetime.now() - source.clock.to_datetime(0) < timedelta(minutes=2)
    assert any("starts now" in note for note in source.notes)


def test_never(load):
    problem = load("duration,due,deadline\n1,2027-03-02,9999-12-31\n", start=START, timezone="America/Sao_Paulo")
    assert source_of(problem).moment(problem.deadline[0]).startswith("9999-12")


def test_a_due_that_stands_for_never_gets_a_warning(load):
    problem = load("duration,due\n1,2027-03-02\n1,9999-12-31\n", start=START)
    assert "due in row 3 is more than 30 years away" in source_of(problem).warnings[0]


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [("Duration (mm:ss)", "10", "not minutes and seconds"), ("Duration (ms)", "2", "not known")],
)
def test_a_small_unit_is_not_taken_for_hours(load, header, cell, message):
    with pytest.raises(InputError, match=message):
        load(f"{header},due\n{cell},2027-03-02\n", start=START)
    assert load("Duration (hh:mm:ss),due\n10:30,2027-03-02\n", start=START).duration[0] == 10.5


@pytest.mark.parametrize(("header", "message"), [("Run time (min/unit)", "per piece"), ("Duration (days)", "24 hours")])
def test_a_duration_that_may_mean_something_else_gets_a_warning(load, save, header, message):
    calendar = save('[week]\nmon-fri = ["08:00-17:00"]\n', "calendar.toml")
    assert message in source_of(load(f"{header},due\n2,2027-03-09\n", start=START, calendar=calendar)).warnings[0]
