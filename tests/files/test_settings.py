from datetime import date, timedelta

import polars as pl
import pytest

from duewise import InputError
from duewise.files.orders.reader import OrderReader
from duewise.files.settings import Settings
from duewise.files.settings_file import read_settings
from duewise.model.problem import instance_of

TABLE = "id,Len,due,Status,priority\nA,30,2027-03-02,Open,1\nB,60,2027-03-02,Closed,2\n"


def test_python_values_are_saved_and_read_again(load, tmp_path):
    options = {"columns": {"duration": "Len"}, "column_unit": {"Len": "min"}, "where": {"Status": ["Open"]}}
    options |= {"priority": {1: 5}, "min_run": timedelta(minutes=15), "start": date(2027, 3, 1)}
    for problem in (
        load(TABLE, **options, save_settings=tmp_path / "s.toml"),
        load(TABLE, settings=tmp_path / "s.toml"),
    ):
        assert (problem.duration[0], problem.cost.late[0], problem.cost.due[0]) == (0.5, 5, 48)
        assert instance_of(problem).min_run.tolist() == [0.25]
    assert load(TABLE, settings=tmp_path / "s.toml", priority="1=7").cost.late.tolist() == [7]


def test_a_file_as_people_write_it(save):
    text = (
        "date_order = 'dmy'\r\nwhere = 'a=1'\r\ncolumn = ['due=Ship by']\r\n[column-unit]\r\nroutings.rate = 'min'\r\n"
    )
    expected = {"date_order": "dmy", "where": "a=1", "column": {"due": "Ship by"}, "column_unit": ["routings.rate=min"]}
    assert read_settings(save(text.encode("utf-16"), "s.toml")).settings == Settings.of(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("calender = 'x'", "Is it 'calendar'"),
        ("unit = ", "not valid TOML"),
        ("unit = ['a']", "one text or number"),
        ("where = 3", "must be text"),
        ("where = 'Status'", "Write it as"),
        ("priority = 'a=1,5,b=2'", "decimal points"),
        ("priority = {a = -1}", "from 0 up"),
        ("date-order = 'dmy'\ndate_order = 'mdy'", "twice"),
    ],
)
def test_bad_settings(save, text, message):
    with pytest.raises(InputError, match=f"s.toml.*{message}"):
        read_settings(save(text, "s.toml"))


def test_a_frame_cannot_be_saved(load, tmp_path):
    with pytest.raises(InputError, match="not the path"):
        load(
            "product,due\nP,1\n",
            routings=pl.DataFrame({"product": "P", "duration": 1}),
            save_settings=tmp_path / "s.toml",
        )
    assert not (tmp_path / "s.toml").exists()


def test_a_reader_that_fails_shows_what_it_found(save):
    reader = OrderReader(save("Job,Run (min),Due,Made on\nA,x,03/04/2027,05/06/2027\nB,5,,\n"), Settings())
    with pytest.raises(InputError) as error:
        reader.problem()
    assert [each[:3] for each in reader.columns()[:2]] == [
        ("Job", ("id",), None),
        ("Run (min)", ("duration",), "minutes"),
    ]
    assert {cell[:3] for cell in error.value.cells} >= {(2, "Run (min)", "x"), (3, "Due", None)}
    (question,) = reader.questions(error.value)
    assert [str(option) for (option,) in question.answers] == ["--date-order dmy", "--date-order mdy"]
