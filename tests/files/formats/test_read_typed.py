import re
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import polars as pl
import pytest
import xlsxwriter
import xlwt

from duewise import InputError
from duewise.files.orders.source import source_of
from duewise.files.read import read

START = "2027-03-01"
HEADER = ["id", "duration", "due"]


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return workbook


@pytest.mark.filterwarnings("ignore:.*30 years away")
def test_real_dates_times_and_durations(workbook):
    rows = [
        [7, time(1, 30), date(2027, 3, 2)],
        ["007", timedelta(hours=36), datetime(2027, 3, 2, 14, 20)],
        ["C", 1.125, "15/03/2027"],
        ["D", "2,5", date(9999, 12, 31)],
    ]
    problem = read(workbook(A=[["Title"], [], [None, *HEADER], *([None, *row] for row in rows)]), start=START)
    assert list(problem.ids) == ["7", "007", "C", "D"]
    assert problem.duration.tolist() == [1.5, 36, 1.125, 2.5]
    assert problem.cost.due[:3].tolist() == [48, 38 + 1 / 3, 360]
    assert source_of(problem).rows.tolist() == [4, 5, 6, 7]


def test_a_time_cell_of_over_24_hours(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        for row, days in enumerate([1.5, 1, 0.25], 1):
            sheet.write_row(row, 0, [row, None, 99])
            sheet.write(row, 1, days, book.add_format({"num_format": "h:mm"}))
    assert read(tmp_path / "a.xlsx", unit="hours").duration.tolist() == [36, 24, 6]


def test_the_sheet_is_found_or_asked_for(workbook):
    first, second = [HEADER, ["A", 1, 2]], [HEADER, ["B", 1, 2]]
    assert read(workbook(Cover=[["Hello"]], Empty=[], March=first)).ids[0] == "A"
    path = workbook(March=first, April=second)
    with pytest.raises(InputError, match=r"'March' and 'April'.*--sheet"):
        read(path)
    assert read(path, sheet="april").ids[0] == read(path, sheet=2).ids[0] == "B"
    with pytest.raises(InputError, match="no sheet 'May'"):
        read(path, sheet="May")


@pytest.mark.parametrize(("cell", "message"), [("#N/A", "'#N/A' is not"), ("=B2*2", "no stored value")])
def test_broken_cells_do_not_pass_for_empty_ones(workbook, cell, message):
    with pytest.raises(InputError, match=f"row 2, column 'deadline'.*{message}"):
        read(workbook(A=[[*HEADER, "deadline"], ["A", 1, 2, cell]]))


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([[*HEADER, "deadline"], ["A", 1, 2], ["B", 1, 2]]):
            sheet.write_row(at, 0, row)
        sheet.merge_range("D2:D3", 9)
    assert read(tmp_path / "a.xlsx").deadline.tolist() == [9, 9]


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("A")
    for at, cell in enumerate([*HEADER, "A", 1.5]):
        sheet.write(*divmod(at, 3), cell)
    sheet.write(1, 2, date(2027, 3, 2), xlwt.easyxf(num_format_str="DD/MM/YYYY"))
    book.save(tmp_path / "a.xls")
    assert read(tmp_path / "a.xls", start=START).cost.due[0] == 48


def test_ods(tmp_path):
    pd.DataFrame([["A", 1.5, date(2027, 3, 2)]], columns=HEADER).to_excel(tmp_path / "a.ods", index=False, engine="odf")
    assert read(tmp_path / "a.ods", start=START).cost.due[0] == 48


def test_xls_errors_do_not_pass_for_empty_cells(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("A")
    for at, cell in enumerate([*HEADER, "deadline", "A", 1, 2]):
        sheet.write(*divmod(at, 4), cell)
    sheet.row(1).set_cell_error(3, 0x2A)
    book.save(tmp_path / "a.xls")
    with pytest.raises(InputError, match="row 2, column 'deadline': '#N/A' is not"):
        read(tmp_path / "a.xls")


def ods_with(tmp_path, cell):
    """Two orders, with `cell` as the XML of the first one's deadline."""
    orders = pd.DataFrame([["A", 1, 2, "HERE"], ["B", 1, 2, None]], columns=[*HEADER, "deadline"])
    orders.to_excel(tmp_path / "plain.ods", sheet_name="R&D", index=False, engine="odf")
    with zipfile.ZipFile(tmp_path / "plain.ods") as plain, zipfile.ZipFile(tmp_path / "a.ods", "w") as changed:
        for part in plain.namelist():
            changed.writestr(
                part, re.sub("<table:table-cell[^<]*<text:p>HERE</text:p>", cell, plain.read(part).decode())
            )
    return tmp_path / "a.ods"


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ('office:value-type="string" office:string-value="" calcext:value-type="error"><text:p>#N/A</text:p>', "#N/A"),
        (">", "no stored value"),
    ],
)
def test_broken_ods_cells_do_not_pass_for_empty_ones(tmp_path, rest, message):
    with pytest.raises(InputError, match=f"row 2, column 'deadline'.*{message}"):
        read(ods_with(tmp_path, f'<table:table-cell table:formula="of:=NA()" {rest}'))


def test_a_merged_ods_cell_holds_for_all_its_rows(tmp_path):
    cell = '<table:table-cell table:number-rows-spanned="2" office:value-type="float" office:value="9">'
    assert read(ods_with(tmp_path, cell)).deadline.tolist() == [9, 9]


def test_a_date_and_its_time_may_have_a_column_each(workbook, load):
    rows = [["duration", "Due time", "Due date"], [1, time(14, 30), date(2027, 3, 2)], [1, None, date(2027, 3, 3)]]
    text = "Nº OP;Tempo;Data de entrega;Hora de entrega\n07;1;02/03/2027;14h30\n08;1;03/03/2027;\nTotal;2;;\n"
    typed = load(text, start=START, date_order="dmy")
    assert read(workbook(A=rows), start=START).cost.due.tolist() == typed.cost.due.tolist() == [38.5, 72]
    assert list(typed.ids) == ["07", "08"]


def test_a_far_cell_is_refused_before_it_takes_memory(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write("XFD1048576", 1)
    with pytest.raises(InputError, match="the limit"):
        read(tmp_path / "a.xlsx")


def test_a_long_text_in_many_cells_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet().write_column(0, 0, ["x" * 30_000] * 9000)
    with pytest.raises(InputError, match="when unpacked"):
        read(tmp_path / "a.xlsx")


def test_repeated_ods_cells_are_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr(
            "content.xml",
            '<table:table-row table:number-rows-repeated="1000000">'
            '<table:table-cell table:number-columns-repeated="16000" office:value="1"/>',
        )
    with pytest.raises(InputError, match="the limit"):
        read(tmp_path / "a.ods")


def test_the_unpacked_size_is_limited(workbook, monkeypatch):
    monkeypatch.setattr("duewise.files.formats.workbooks.archive.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="when unpacked"):
        read(workbook(A=[HEADER]))


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pl.LazyFrame])
def test_frames(make):
    frame = make(
        {
            "id": ["A", "B"],
            "duration": [timedelta(minutes=90), timedelta(days=2)],
            "due": [datetime(2027, 3, 2), datetime(2027, 3, 3)],
            "release": [None, datetime(2027, 3, 1, 6)],
            "late_fee": [float("nan"), 5.0],
        }
    )
    problem = read(frame, start=datetime(2027, 3, 1))
    assert (problem.duration.tolist(), problem.cost.due.tolist()) == ([1.5, 48], [48, 72])
    assert (problem.release[1], problem.cost.late_fee.tolist()) == (6, [0, 5])


def test_a_frame_gives_its_index_and_its_zone():
    due = pd.to_datetime(["2027-03-28 12:00"]).tz_localize("Europe/Lisbon")
    frame = pd.DataFrame({"id": ["A"], "duration": pd.array([2], "Int64"), "due": due}).set_index("id")
    problem = read(frame, start="2027-03-28")
    assert (problem.ids[0], problem.duration[0], problem.cost.due[0]) == ("A", 2, 11)


def test_what_is_no_table():
    with pytest.raises(InputError, match="Cannot read a int"):
        read(3)
