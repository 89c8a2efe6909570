"""Finds the error cells of an xls file, which the workbook reader passes over in silence."""

import io

from duewise.files.formats.workbooks.overlooked import Overlooked


def scan_xls(data: bytes, sheet: str) -> Overlooked:
    import xlrd

    options = {"on_demand": True, "ragged_rows": True, "ignore_workbook_corruption": True}
    with xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), **options) as book:
        page = book.sheet_by_name(sheet)
        errors = {
            (row, column): xlrd.error_text_from_code.get(page.cell_value(row, column), "#VALUE!")
            for row in range(page.nrows)
            for column, kind in enumerate(page.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
    return Overlooked(errors, [])
