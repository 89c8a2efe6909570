"""Keeps what an order says only on a step that `--where` leaves out."""

from dataclasses import replace

import numpy as np
import polars as pl

from duewise.files.formats.table import Table, without_blank_words
from duewise.files.notes import Notes, quoted
from duewise.files.orders.columns import OrderColumns
from duewise.files.orders.costs import AMOUNTS
from duewise.files.rows.repeats import differences, first_rows, rows_with_cell
from duewise.model.arrays import Bools, Ints

_WITH_DUE = ("due", "due_from", "cost_formula", *AMOUNTS)


def kept_steps(whole: OrderColumns, kept: Bools) -> OrderColumns:
    """The kept rows. Those of an order that lost its one due, or its priority, take them from the rows left out."""
    table, roles = whole.table, whole.roles
    if "id" not in roles or (order := first_rows(table, roles["id"])) is None:
        return replace(whole, table=table.keep(kept))
    own = np.arange(len(table))
    for role, cells in (("due", _WITH_DUE), ("priority", ("priority",))):
        if role not in roles:
            continue
        source = rows_with_cell(whole, roles[role])
        lost = ~_in_order(order, kept & ~table.empty(roles[role]))
        if role == "due":  # dues that differ are the steps' own
            for differs in differences(table, source[order], [roles[role]]).values():
                lost &= ~_in_order(order, differs)
        table = table.filled([roles[each] for each in cells if each in roles], np.where(lost, source, own))
    return replace(whole, table=table.keep(kept))


def _in_order(order: Ints, rows: Bools) -> Bools:
    """By row, whether its order has one of these rows."""
    return np.isin(order, order[rows])


def warn_of_lost_waits(whole: OrderColumns, chosen: Table, notes: Notes) -> None:
    """A step that is done has had its wait, so this matters only while the order waited for is still planned."""
    if not {"id", "after"} <= whole.roles.keys() or (order := first_rows(whole.table, whole.roles["id"])) is None:
        return
    table, header, kept = whole.table, whole.roles["after"], np.isin(whole.table.rows, chosen.rows)
    cells, planned = without_blank_words(table.text(header)), table.text(whole.roles["id"]).filter(kept)
    named = cells.str.extract_all(r"[^|,;]+").list.eval(pl.element().str.strip_chars().is_in(planned.implode()))
    waits = named.list.any().fill_null(False).to_numpy()
    repeated = pl.DataFrame({"order": order, "cell": cells, "kept": kept}).select(
        pl.col("kept").any().over("order", "cell")
    )
    if (lost := waits & _in_order(order, kept) & ~repeated.to_series().to_numpy()).any():
        notes.warn(
            f"{table.name}: --where leaves out {table.rows_text(lost)}, so the order's other steps do not wait for "
            f"what {quoted(header)} names there. If they must, write it on the first of them."
        )
