"""Leaves out the rows that are not data: blank ones, units, totals, repeated headers and remarks."""

import re
from collections.abc import Sequence

import numpy as np

from duewise.files.cells.number_text import readings
from duewise.files.formats.table import Table, as_text
from duewise.files.headers.keys import folded
from duewise.files.headers.matching import distinct_headers
from duewise.files.notes import Notes
from duewise.shop.units import UNIT_OF

_TOTAL = re.compile(r"(grand |sub[ -]?)?(totals?|totais|totales|sum|soma|suma)\b.*")
_MOST_JUDGED = 20_000  # rows that are looked at one by one


def with_units_in_headers(table: Table) -> Table:
    """Moves a row of units under the header, such as `min` and `$/day`, into the headers."""
    cells = [(next(iter(as_text(column.head(1))), None) or "").strip("()[]") for column in table.cells]
    units = [cell for cell in cells[1:] if cell.lower() in UNIT_OF or set(cell) & set("$€£")]
    if not units or any(map(str.isdigit, "".join(cells))):
        return table
    headers = (f"{name} ({cell})" if cell else name for name, cell in zip(table.cells.columns, cells, strict=True))
    return table.keep(np.arange(len(table)) > 0).renamed(distinct_headers(headers))


def without_spare_rows(table: Table, amount: str, needed: Sequence[str], label: str | None, notes: Notes) -> Table:
    """A row of data has a cell in `amount` and in one of `needed`; `label` is the column that names it."""
    incomplete = table.empty(amount) | np.logical_and.reduce([table.empty(header) for header in needed])
    suspect = incomplete | table.holds(amount, amount)
    last_full = len(table) - 1 - int(np.argmin(suspect[::-1])) if len(table) else 0
    suspect[last_full : last_full + 1] = True
    suspects = table.keep(suspect)
    blank, spare, remark = np.zeros((3, len(table)), bool)
    blank[suspect] = np.logical_and.reduce([suspects.empty(header) for header in table.cells.columns])
    judged = np.flatnonzero(suspect & ~blank)[-_MOST_JUDGED:]
    texts = table.cells[judged].with_columns(as_text(column) for column in table.cells[judged])
    for at, row in zip(judged.tolist(), texts.iter_rows(named=True), strict=True):
        cells = [cell for cell in row.values() if cell is not None]
        says_total = bool(_TOTAL.fullmatch(folded(cells[0])))
        repeats_header = sum(cell == header for header, cell in row.items()) > 1
        spare[at] = repeats_header or (says_total and incomplete[at])
        remark[at] = not spare[at] and _is_remark(cells, bool(row[amount]))
        # An order may be named "Total", or have no id, so in those cases the sum decides.
        name = row.get(label or "")
        maybe_total = name in (None, cells[0]) if says_total else name is None and incomplete[at] and at > 1
        if maybe_total and not spare[at] and last_full <= at <= last_full + 3:
            spare[at] = _sums_those_above(table, amount, at, unsure=says_total)
    if spare.any():
        notes.add(f"{table.name}: left out {table.rows_text(spare)} (totals or repeated headers).")
    if remark.any():
        notes.warn(f"{table.name}: left out {table.rows_text(remark)}, with only a remark and no {amount!r}.")
    kept = ~(blank | spare | remark)
    return table if kept.all() else table.keep(kept)


def _sums_those_above(table: Table, amount: str, at: int, *, unsure: bool) -> bool:
    """`unsure` is the answer where the cells are not plain numbers."""
    column = table.text(amount)[: at + 1]
    if column[-1] is None:
        return False
    counts = column[:-1].drop_nulls().alias("cell").value_counts()
    values = np.array([readings(cell) for cell in [*counts["cell"], column[-1]]])
    if np.isnan(values).any(axis=0).all():
        return unsure
    return bool(np.isclose(counts["count"].to_numpy() @ values[:-1], values[-1], rtol=1e-3).any())


def _is_remark(cells: list[str], has_amount: bool) -> bool:
    """A comment, a rule of dashes, or a sentence on its own such as "Printed on 5 March by the ERP"."""
    if all(re.fullmatch(r"[-=_+` ]{3,}", cell) for cell in cells):
        return True
    return len(cells) == 1 and (len(cells[0].split()) > 2 or (cells[0].startswith("# ") and not has_amount))
