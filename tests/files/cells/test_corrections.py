"""Cells that are typed over, and rows that are left out by hand."""

from datetime import datetime

import pytest
import xlsxwriter

import duewise as dw
from duewise.files.cells.corrections import Corrections
from duewise.files.preview import Preview
from duewise.files.settings import Settings

START = Settings.of({"start": "2027-03-01"})
DAY, NOON = datetime(2027, 3, 2), datetime(2027, 3, 3, 12)


def workbook(path, *rows):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([("id", "duration", "due"), *rows]):
            sheet.write_row(at, 0, row)
            if "=1/0" in row:
                sheet.write_formula(at, row.index("=1/0"), "=1/0", None, "#DIV/0!")
    return path


@pytest.mark.parametrize("other_due", [DAY, NOON, "2027-03-05"])
@pytest.mark.parametrize(("duration", "due"), [(-3, None), ("tbc", "ASAP"), ("=1/0", "=1/0")])
def test_a_corrected_workbook_reads_as_a_mended_one(tmp_path, duration, due, other_due):
    rows = [("A", 1.125, DAY), ("C", 2, other_due)]
    broken = workbook(tmp_path / "broken.xlsx", *rows, ("B", duration, due))
    assert len(Preview(broken, START).bad_cells) == 2
    corrected = Preview(broken, START, Corrections({"duration": {4: "2,5"}, "due": {4: "2027-03-04"}}))
    mended = Preview(workbook(tmp_path / "mended.xlsx", *rows, ("B", 2.5, datetime(2027, 3, 4))), START)
    assert corrected.problem.duration.tolist() == [1.125, 2, 2.5]
    assert str(dw.schedule(corrected.problem)) == str(dw.schedule(mended.problem))
    assert corrected.notes.warnings == mended.notes.warnings


def test_rows_go_by_the_numbers_that_the_spreadsheet_shows(tmp_path):
    (file := tmp_path / "orders.csv").write_text("Open orders\n\nid,duration,due\nA,x,5\n\nB,y,6\nC,1,7\n")
    preview = Preview(file, Settings(), Corrections({"duration": {6: "4"}, "gone": {4: "1"}}, [4]))
    assert (list(preview.problem.ids), preview.problem.duration.tolist()) == (["B", "C"], [4, 1])
    assert "orders.csv: left out row 4, as you chose." in preview.notes.texts
