"""Leaves out the rows that are not data: blank ones, totals, repeated headers and remarks."""

import re
from collections.abc import Sequence

import numpy as np

from duewise.files.headers import folded
from duewise.files.notes import Notes
from duewise.files.number_text import readings
from duewise.files.table import Table, as_text

_TOTAL = re.compile(r"(grand |sub[ -]?)?(totals?|totais|totales|sum|soma|suma)\b.*")
_MOST_JUDGED = 10_000  # rows that are looked at one by one


def without_spare_rows(table: Table, amount: str, needed: Sequence[str], label: str | None, notes: Notes) -> Table:
    """A row of data has a cell in `amount` and in one of `needed`; `label` is the column that names it."""
    cells = [table.text(header) for header in (amount, *needed)]
    lacking = cells[0].is_null().to_numpy() | (cells[0] == amount).fill_null(False).to_numpy()
    if needed:
        lacking |= np.logical_and.reduce([column.is_null().to_numpy() for column in cells[1:]])
    if not lacking.all():
        lacking[np.flatnonzero(~lacking)[-1]] = True  # the last full row may be a total
    suspects = np.flatnonzero(lacking)
    texts = table.cells[suspects].pipe(lambda rows: rows.with_columns(as_text(column) for column in rows))
    counts = sum(column.is_not_null().to_numpy().astype(int) for column in texts) + np.zeros(len(suspects), int)
    blank, spare = np.zeros((2, len(table)), bool)
    blank[suspects[counts == 0]] = True
    judged = np.flatnonzero(counts)[-_MOST_JUDGED:]
    for at, row in zip(suspects[judged], texts[judged].iter_rows(named=True), strict=True):
        first = next(cell for cell in row.values() if cell is not None)
        incomplete = not row[amount] or (bool(needed) and not any(row[header] for header in needed))
        is_total = bool(_TOTAL.fullmatch(folded(first)))
        # An order may be named "Total" or have no id, so in those cases the sum decides.
        maybe_total = (
            row[label] in (None, first) if is_total and label else is_total or (incomplete and not row.get(label or ""))
        )
        spare[at] = (
            all(cell is None or " ".join(cell.split()) == header for header, cell in row.items())
            or (is_total and incomplete)
            or (maybe_total and _sums_others(table, amount, at, row[amount], is_total))
            or _is_remark([cell for cell in row.values() if cell is not None], bool(row[amount]))
        )
    if spare.any():
        notes.add(f"{table.name}: left out {table.rows_text(spare)} (totals, repeated headers or remarks).")
    return table.keep(~(blank | spare)) if blank.any() or spare.any() else table


def _sums_others(table: Table, amount: str, at: int, total: str | None, labelled: bool) -> bool:
    """Whether a cell is the sum of those above it. Cells that are no plain numbers leave it to the label."""
    if total is None or at > _MOST_JUDGED:
        return labelled
    above = [readings(cell) for cell in table.text(amount)[: int(at)].drop_nulls()]
    sums = np.array([*above, readings(total)], float)
    if np.isnan(sums).any(axis=0).all():
        return labelled
    return bool(np.isclose(sums[:-1].sum(axis=0), sums[-1], rtol=1e-3).any())


def _is_remark(cells: list[str], has_amount: bool) -> bool:
    """A comment, a rule of dashes, or a sentence on its own such as "Printed on 5 March by the ERP"."""
    if all(re.fullmatch(r"[-=_+ ]{3,}", cell) for cell in cells):
        return True
    return len(cells) == 1 and (len(cells[0].split()) > 2 or (cells[0].startswith("# ") and not has_amount))
