import re
import struct
import zipfile
from datetime import date, datetime
from functools import partial

import openpyxl
import pandas as pd
import polars as pl
import pytest
import pytz
import xlsxwriter
import xlwt
from dateutil import tz
from pyxlsbwriter import XlsbWriter

from duewise import InputError
from duewise.files.orders.source import source_of
from duewise.files.read import read

START = "2027-03-01"
HEADER = ["id", "duration", "due", "deadline"]
MANY = 6000  # rows, which is enough for the fast reader


def rewritten(path, change):
    """The workbook with `change` applied to the bytes of its sheets."""
    other = path.with_stem("changed")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(other, "w") as new:
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if re.search(r"sheets/sheet|content", part) else old.read(part))
    return other


def xlsx(tmp_path, rows, **options):
    book = openpyxl.Workbook(**options)
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    return tmp_path / "a.xlsx"


@pytest.mark.parametrize("above", ["", "\n", "\n\n", "\nTitle\n\n", " \n", ",,\n\n", '"A\ntitle"\n\n'])
@pytest.mark.parametrize(("line_end", "last"), [("\n", "\n"), ("\r\n", ""), ("\n", "\n\n")])
def test_a_large_csv_keeps_every_row(load, above, line_end, last):
    rows = [f"order {at},1,{at}" for at in range(MANY)]
    rows[7] = '\n"order\n7",1,7'
    problem = load((above + "\n".join(["id,duration,due", *rows]) + last).replace("\n", line_end))
    assert problem.cost.due.tolist() == list(range(MANY))
    assert source_of(problem).rows[0] == above.replace("A\n", "").count("\n") + 2


def test_rows_that_the_fast_reader_drops_are_missed_and_read_again(load, monkeypatch):
    read_csv = pl.read_csv
    monkeypatch.setattr(pl, "read_csv", lambda *given, **options: read_csv(*given, **options)[1:])
    assert len(load("id,duration,due\n" + "".join(f"order {at},1,{at}\n" for at in range(MANY)))) == MANY


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml,
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
        lambda xml: xml.replace(b"><", b">\n  <"),
        lambda xml: re.sub(rb' r="\w+"', b"", xml),
        lambda xml: re.sub(rb'<c (r="\w+") (t="\w+")', rb"<c \2 \1", xml),
        lambda xml: xml.replace(b'"', b"'"),
        lambda xml: xml.replace(b"<sheetData>", b'<sheetData><!-- <c r="A2" t="e"><v>#REF!</v></c> -->'),
    ],
)
def test_broken_cells_are_found_however_the_xml_is_written(tmp_path, change):
    path = xlsx(tmp_path, [HEADER, ["A", 4, 10, "#N/A"], ["B", 3, 12, "=C3+1"]])
    with pytest.raises(InputError, match=r"(?s)2 cells.*row 2.*'#N/A' is not.*row 3.*'=C3\+1'.*no stored value"):
        read(rewritten(path, change))


def with_formulas(tmp_path, header, results):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["duration", "due", header])
        for row, result in enumerate(results, 1):
            sheet.write_row(row, 0, [1, "2027-03-02"])
            sheet.write_formula(row, 2, "=A2*2", None, *result)
    return tmp_path / "a.xlsx"


@pytest.mark.parametrize("header", ["late_fee", "deadline", "machine"])
def test_a_placeholder_is_no_result(tmp_path, header):
    with pytest.raises(InputError, match=f"row 2, column '{header}'.*no stored value. Open the file"):
        read(with_formulas(tmp_path, header, [[]]), start=START)


def test_a_placeholder_among_names_gets_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="'family' has errors or formulas with no stored value, in row 2"):
        read(with_formulas(tmp_path, "family", [[]]), start=START)


def test_a_result_of_zero_is_kept_beside_other_results(tmp_path):
    assert read(with_formulas(tmp_path, "late_fee", [[0], [2]]), start=START).cost.late_fee.tolist() == [0, 2]


def test_an_xls_placeholder_is_no_result(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("A")
    for at, cell in enumerate([*HEADER, "A", 1, 2, xlwt.Formula('IF(C2>0,C2+5,"")')]):
        sheet.write(*divmod(at, 4), cell)
    book.save(tmp_path / "a.xls")
    with pytest.raises(InputError, match=r"row 2, column 'deadline'.*no stored value"):
        read(tmp_path / "a.xls")
    book.owner = "Planning"  # as a spreadsheet saves it, whose formula did give an empty text
    book.save(tmp_path / "a.xls")
    assert read(tmp_path / "a.xls").duration.tolist() == [1]


def test_a_row_stored_over_another_is_refused(tmp_path):
    path = xlsx(tmp_path, [HEADER[:3], ["A", 1, 2], ["B", 1, 2]])
    with pytest.raises(InputError, match="row 2, has cells that are stored in a way"):
        read(rewritten(path, lambda xml: re.sub(rb'(r="[A-C]?)3"', rb'\g<1>2"', xml)))


def test_midnight_is_a_bare_day_however_it_is_stored(tmp_path):
    rows = [HEADER[:3], ["A", 1, datetime(2027, 3, 2, 14)], ["B", 1, datetime(2027, 3, 3)]]
    pd.DataFrame(rows[1:], columns=rows[0]).to_excel(tmp_path / "a.ods", index=False, engine="odf")
    for path in (tmp_path / "a.ods", xlsx(tmp_path, rows, iso_dates=True)):
        assert read(path, start=START).cost.due.tolist() == [38, 72]


def test_xlsb(tmp_path):
    with XlsbWriter(str(tmp_path / "a.xlsb")) as book:
        book.add_sheet("Ordens")
        book.write_sheet([HEADER, ["Aço", 1.5, date(2027, 3, 2), None], ["B", 2, datetime(2027, 3, 2, 14), 0.123]])
    with pytest.raises(InputError, match=r"row 3, column 'deadline': '0\.123'"):
        read(tmp_path / "a.xlsb", start=START)
    problem = read(tmp_path / "a.xlsb", start=START, columns={"deadline": ""})
    assert (list(problem.ids), problem.duration.tolist(), problem.cost.due.tolist()) == (
        ["Aço", "B"],
        [1.5, 2],
        [48, 38],
    )

    number = re.compile(b"(?s)\x05\x10(.{8})" + re.escape(struct.pack("<d", 0.123)))
    for error in (lambda cell: b"\x03\x09" + cell[1] + b"\x2a", lambda cell: b"\x0e\x05" + cell[1][4:] + b"\x2a"):
        with pytest.raises(InputError, match="row 3, column 'deadline': '#N/A' is not"):  # with its column, and without
            read(rewritten(tmp_path / "a.xlsb", partial(number.sub, error)), start=START)


@pytest.mark.parametrize("zone", [pytz.timezone("Europe/Lisbon"), tz.gettz("Europe/Lisbon")])
def test_a_frame_keeps_its_zone_from_any_library(zone):
    frame = pd.DataFrame({"duration": [2], "due": pd.to_datetime(["2027-03-28 12:00"]).tz_localize(zone)})
    problem = read(frame, start="2027-03-28")
    assert (str(source_of(problem).zone), problem.cost.due[0]) == ("Europe/Lisbon", 11)


def test_nul_bytes_may_pad_a_cell_but_not_stand_for_lost_rows(load):
    assert list(load("id,duration,due\nA\0\0,1,2\0\n").ids) == ["A"]
    for hole in ("1\x002", "1" + "\0" * 512):
        with pytest.raises(InputError, match="NUL"):
            load(f"id,duration,due\nA,{hole},2\n")
