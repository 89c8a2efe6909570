import json

import pytest

import duewise as dw
from duewise import InputError
from duewise.files.calendars.holiday_notes import holiday_notes

WEEK = '[week]\nmon-fri = ["08:00-16:00"]\n'


@pytest.fixture
def plan(load, save):
    def plan(calendar, start, orders="duration,due\n16,2027-01-01\n"):
        return dw.schedule(load(orders, start=start, calendar=save(calendar, "calendar.toml")))

    return plan


def test_carnival_closes_the_shop_only_if_asked_for(plan):
    usual = plan('holidays = "BR"\n' + WEEK, "2027-02-05")
    assert (usual.end[0], holiday_notes(usual)) == (3 * 24 + 16, [])
    asked = plan('holidays = "BR"\nholiday_categories = ["optional"]\n' + WEEK, "2027-02-05")
    assert asked.end[0] == 6 * 24 + 16
    assert "2027-02-08 (Carn" in asked.notes[0]


def test_a_category_adds_to_the_public_holidays(plan, tmp_path):
    plan('holidays = "BR"\nholiday_categories = "Optional"\n' + WEEK, "2027-04-20").write(tmp_path / "plan.json")
    (note,) = [note for note in json.loads((tmp_path / "plan.json").read_text())["notes"] if "holidays" in note]
    assert "2027-04-21" in note
    assert note.count("2027-") == 1


def test_a_holiday_that_takes_no_shift_is_not_named(plan):
    assert holiday_notes(plan('holidays = "BR"\n' + WEEK, "2027-04-30")) == []  # 1 May is a Saturday
    assert holiday_notes(plan(f'holidays = "BR"\n{WEEK}[days]\n2027-04-21 = ["08:00-09:00"]', "2027-04-20")) == []


def test_the_machines_are_named_unless_all_close(plan):
    orders = "duration,due,machine\n16,2027-01-01,Saw\n16,2027-01-01,Oven\n"
    calendar = f'holidays = "BR"\n{WEEK}[machines.Oven]\nholidays = ""\n'
    assert "; only Saw)" in holiday_notes(plan(calendar, "2027-04-20", orders))[0]


@pytest.mark.parametrize(
    ("top", "message"), [('holidays = "BR"\n', "Choose from optional, public"), ("", "no country")]
)
def test_a_category_must_be_the_country_s(plan, top, message):
    with pytest.raises(InputError, match=message):
        plan(f'{top}holiday_categories = ["school"]\n{WEEK}', "2027-04-20")
