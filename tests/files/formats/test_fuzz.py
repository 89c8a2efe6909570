"""Any text gives a value or an InputError."""

import contextlib
import random

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duewise import InputError
from duewise.files.cells.date_text import day_readings, looks_like_date, time_of_day
from duewise.files.cells.number_text import length_readings, readings
from duewise.files.read import read

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
WORDS = [
    *"0123456789.,:-+/ ThZe$()'\"²٣;\n",
    "2027-03-05",
    "9999-12-31",
    "0001-01-01",
    " 14:00",
    "min",
    "mar",
    "1e308",
    "nan",
]
TEXTS = st.one_of(st.text(max_size=12), st.lists(st.sampled_from(WORDS), max_size=8).map("".join))


@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(TEXTS)
def test_cell_parsers(text):
    assert len(readings(text)) == len(length_readings(text)) == len(day_readings(text)) == 2
    assert looks_like_date(text) in (True, False)
    assert time_of_day(text) is None or 0 <= time_of_day(text).since_midnight <= 86400e6


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    TEXTS,
    st.sampled_from(["duration", "due", "release", "late_cost", "cost_formula", "start", "plan_start"]),
    st.booleans(),
)
def test_any_cell(text, column, dated):
    cells = {"duration": "1", "due": "2027-03-05" if dated else "5"} | {column: text}
    with contextlib.suppress(InputError):
        assert len(read(pl.DataFrame([cells]), timezone="Europe/Lisbon")) <= 1


@pytest.mark.parametrize("name", ["orders.csv", "plan.json", "plan.xlsx", "plan.parquet"])
def test_damaged_files(load, request, name):
    rng, whole = random.Random(name), (request.path.parents[1] / "format1" / name).read_bytes()
    for _ in range(30):
        data = bytearray(whole)
        for _ in range(rng.randint(1, 3)):
            data[rng.randrange(len(data))] = rng.choice(b'",\n\0\xff9{[')
        with contextlib.suppress(InputError):
            load(bytes(data))
