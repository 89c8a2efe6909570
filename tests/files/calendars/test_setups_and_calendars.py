import numpy as np
import pandas as pd
import pytest

from duewise import InputError, Setups
from duewise.files.orders.source import source_of
from duewise.files.read import read
from duewise.model.problem import instance_of, problem_of

PAINT = "id,duration,due,family\nA,1,5,Red\nB,1,5,blue\nC,1,5,red\nD,1,5,Red\n"
DATED = "id,duration,due\nA,1,2027-03-05\n"
WEEK = '[week]\nmon-thu = ["08:00-12:00", "13:00-17:00"]\nFriday = ["08:00-12:00", "22:00-06:00"]\n'


def along(problem):
    return [part.tolist() for part in instance_of(problem).setup_table.along(np.arange(len(problem)))]


@pytest.mark.parametrize(
    "table",
    [
        "from,to,time\n,*,0.5\nred,blue,1.5\n*,red,2\n",
        "Trocas\n\nDe;Para;Tempo de setup (min)\n;*;30\nRED;Blue;90\n\n*;RED;120\n",
        "from,to,time\n,*,30 min\nRED.,blue,1h30\n*,red,2:00\n*,red,2\n",
        "from \\ to,red,blue\n,0.5,0.5\nred,,1.5\nblue,2,-\n",
        "from,red,blue,*\n,,,0.5\nred,,1.5,\n*,2,,\n",
        '{"setups": [{"from": null, "to": "*", "time": 0.5}, {"from": "red", "to": "blue", "time": 1.5},'
        '{"from": "*", "to": "red", "time": 2}]}',
    ],
)
def test_setups_as_people_write_them(load, save, table):
    assert along(load(PAINT, setups=save(table, "setups.csv")))[0] == [0.5, 1.5, 2, 0]


def test_setups_from_a_frame_or_an_object(load):
    rows = [(None, "Red", 1, 7)]
    for setups in (Setups(rows), pd.DataFrame(rows, columns=["from", "to", "time", "cost"])):
        assert along(load(PAINT, setups=setups)) == [[1, 0, 0, 0], [7, 0, 0, 0]]


def test_setups_in_the_workbook(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"from": [1], "to": [2], "time": [3]}).to_excel(book, sheet_name="Setups", index=False)
        pd.DataFrame({"duration": [1, 1], "due": [5, 5]}).to_excel(book, sheet_name="Week 9", index=False)
    assert (
        along(read(tmp_path / "a.xlsx"))[0] == along(read(tmp_path / "a.xlsx", setups=tmp_path / "a.xlsx"))[0] == [0, 3]
    )


def test_families_that_both_tables_tell_apart_stay_apart(load, save):
    problem = load(PAINT, setups=save("from,to,time\nred,Red,4\n", "setups.csv"))
    assert along(problem)[0] == [0, 0, 0, 4]
    assert "differ only in spelling" in source_of(problem).warnings[0]


def test_setups_by_machine(load, save):
    setups = save("machine,from,to,time\n,,*,1\n*,*,*,2\nm2,*,*,5\nM9,*,*,9\n", "setups.csv")
    problem = load("duration,due,machine\n1,5,M1\n1,5,M1\n1,5,M2\n1,5,M2\n", setups=setups)
    assert [along(problem_of(instance_of(problem).part(*machine)))[0] for machine in instance_of(problem).machines] == [
        [1, 2],
        [1, 5],
    ]
    assert "'M9', which no order has" in source_of(problem).warnings[0]


def test_a_misspelt_family_is_pointed_out(load, save):
    problem = load(PAINT, setups=save("from,to,time\nred,bleu,1\nred,blues,1\n", "setups.csv"))
    assert "Is it 'blue'?" in source_of(problem).warnings[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("from,to\nred,blue\n", "no 'time' column"),
        ("from,to,time\nred,blue,-1\n", "setups.csv, row 2, column 'time'"),
        ("from,to,time\nred,,1\n", "column 'to': the cell is empty"),
        ("from,to,time\nred,blue,1\nred,blue,2\n", "row 3.*same pair"),
    ],
)
def test_bad_setups(load, save, table, message):
    with pytest.raises(InputError, match=message):
        load(PAINT, setups=save(table, "setups.csv"))


def periods(problem, first, last):
    calendar = instance_of(problem).calendar
    return [
        pair for pair in zip(calendar.opens.tolist(), calendar.closes.tolist(), strict=True) if first <= pair[0] < last
    ]


def test_shifts_holidays_and_exceptions(load, save):
    calendar = save(f'holidays = "br-sp"\n{WEEK}[days]\n2027-04-20 = []\n2027-04-25 = ["9:00-24:00"]\n', "c.toml")
    problem = load("duration,due\n1,2027-04-23\n", calendar=calendar, start="2027-04-19")
    # Tuesday is an exception, Wednesday a holiday, and Friday night runs into Saturday.
    assert periods(problem, 0, 168) == [(8, 12), (13, 17), (80, 84), (85, 89), (104, 108), (118, 126), (153, 168)]


def test_a_night_shift_loses_the_hour_that_the_clocks_skip(load, save):
    calendar = save('timezone = "Europe/Lisbon"\n[week]\nsat = ["22:00-06:00"]\n', "c.toml")
    assert periods(load(DATED, calendar=calendar, start="2027-03-27"), 0, 200) == [(22, 29), (189, 197)]


def test_the_calendar_covers_old_pins_and_all_the_work_but_not_never(load, save):
    orders = "duration,due,deadline,fixed_start\n5000,2027-03-05,9999-12-31,\n1,,,2026-01-05 08:00\n"
    calendar = instance_of(load(orders, calendar=save(WEEK, "c.toml"), start="2027-03-01")).calendar
    assert calendar.opens[0] < -420 * 24
    assert 5001 < calendar.marks[-1] < 8000


def test_calendars_by_machine(load, save):
    calendar = save(f'{WEEK}[days]\n2027-03-02 = []\n[machines.oven.week]\nmon-sun = "00:00-24:00"\n', "c.toml")
    problem = load("duration,due,machine\n1,2027-03-05,Saw\n1,2027-03-05,Oven\n", calendar=calendar, start="2027-03-01")
    saw, oven = (instance_of(problem).part(*machine) for machine in instance_of(problem).machines)
    assert periods(problem_of(saw), 0, 48) == [(8, 12), (13, 17)]
    assert oven.calendar.worked(np.array([72.0])) == 48


@pytest.mark.parametrize(
    ("calendar", "message"),
    [
        ("", "no working time"),
        ("[week]\nmon = []", "no working time"),
        ("[week", "not valid TOML"),
        ('holiday = "BR"\n' + WEEK, "unknown key 'holiday'. Did you mean 'holidays'"),
        ('holidays = "XX"\n' + WEEK, "holidays is 'XX'"),
        (WEEK + 'timezone = "UTC"', "top of the file"),
        (WEEK + "mon = []", "Monday twice"),
        (WEEK + 'sun = ["8-17"]', "'8-17' is not a shift"),
        (WEEK + 'sun = ["08:00-12:00", "11:00-13:00"]', "overlap"),
        (WEEK + 'sat = ["05:00-12:00"]', "night shift of Friday overlaps"),
        (WEEK + '[days]\n2027-03-06 = ["05:00-12:00"]', "on 2027-03-06 overlaps"),
        (WEEK + '[days]\n"03/04/2027" = []', "year-month-day"),
        ('[machines.M1.week]\nmon = ["08:00-12:00"]', "no hours for the orders"),
    ],
)
def test_bad_calendars(load, save, calendar, message):
    with pytest.raises(InputError, match=message):
        load(DATED, calendar=save(calendar, "c.toml"), start="2027-03-01")


def test_what_a_calendar_cannot_hold(load, save):
    calendar = save(WEEK, "c.toml")
    with pytest.raises(InputError, match="needs dates"):
        load(PAINT, calendar=calendar)
    with pytest.raises(InputError, match="500 years"):
        load("duration,due\n1e30,2027-03-05\n", calendar=calendar)
