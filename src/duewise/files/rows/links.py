"""Refuses the cells that tie a row to other rows, or to several machines, rather than plan without them."""

import re

import numpy as np
import polars as pl

from duewise.files.cells.names import loose
from duewise.files.formats.table import without_blank_words
from duewise.files.notes import Notes, Option, Question, quoted
from duewise.files.orders.columns import OrderColumns
from duewise.files.rows.repeats import NO_CHOICES
from duewise.model.names import Groups

_SEPARATORS = re.compile(r"[,;/]| (?:or|ou|o|oder) ")


def refuse_predecessors(orders: OrderColumns, ids: pl.Series, notes: Notes) -> None:
    if orders.is_plan and not orders.chosen.get("after"):
        return
    table, off = orders.table, Option("column", "", "after")
    for header in orders.unread.get("after", []):
        cells = without_blank_words(table.text(header))
        parts = cells.str.extract_all(r"[^|,;\[\]'\" ][^|,;\[\]'\"]*")
        known = parts.list.eval(pl.element().str.strip_chars().is_in(ids.implode())).list.any()
        waiting = known.fill_null(False).to_numpy()
        if waiting.any():
            at = int(np.argmax(waiting))
            text = (
                f"{table.name}, row {table.rows[at]}, column {quoted(header)}: the order comes after "
                f"{quoted(cells[at])}. Orders that wait for others cannot be planned yet. Give them a release, "
                f"or plan without that column: {off}"
            )
            raise notes.refusal([Question("after", text, ((off,),), likely=False)])
        if cells.count():
            text = f"{quoted(header)} looks like predecessors, which are not used. To confirm that, give {off}"
            notes.advise("after", f"{table.name}: {text}", (off,))


def refuse_machine_lists(orders: OrderColumns, machines: Groups | None, notes: Notes) -> None:
    if machines is None or orders.is_plan:
        return
    table, header = orders.table, orders.roles["machine"]
    odd = {
        code: name for code, name in enumerate(machines.names) if "|" in name or name == "*" or _SEPARATORS.search(name)
    }
    known = set(map(loose, machines.names)) if odd else set()
    parts = {code: [loose(part) in known for part in _SEPARATORS.split(name)] for code, name in odd.items()}
    lists = [code for code, name in odd.items() if "|" in name or name == "*" or all(parts[code])]
    doubtful = [code for code, name in odd.items() if any(parts[code]) or "," in name]
    for code in (lists or doubtful)[:1]:
        place = f"{table.name}, {table.rows_text(machines.codes == code)}, column {quoted(header)}: {quoted(odd[code])}"
        if lists:
            raise notes.refusal([Question("machine", f"{place} is a list of machines. {NO_CHOICES} Name one machine.")])
        notes.warn(f"{place} is taken as the name of one machine. {NO_CHOICES}")
