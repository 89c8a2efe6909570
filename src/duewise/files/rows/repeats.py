"""Settles what rows with one id are: copies of an order, its steps, or its possible machines."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from duewise.files.formats.table import Table
from duewise.files.headers.further_names import WEAK_IDS
from duewise.files.headers.keys import key_of
from duewise.files.headers.vocabulary import ORDERS
from duewise.files.notes import Notes, Option, Question, quoted
from duewise.files.orders.columns import OrderColumns
from duewise.model.arrays import Bools, Ints
from duewise.model.errors import InputError
from duewise.model.wording import listing

_STEP_WORDS = re.compile("op|task(id|no|name)?|tarefa|tarea|process|seq|sequence|sequencia|secuencia")
ONE = Option("repeated-ids", "one")
NO_STEPS = "Orders with several steps cannot be planned yet."
NO_CHOICES = "A choice of machines cannot be planned yet."


def one_row_each(orders: OrderColumns, repeated_ids: str | None, notes: Notes) -> OrderColumns:
    meaning = None if repeated_ids is None else str(repeated_ids).strip().lower()
    if meaning not in (None, "one"):
        reason = {"steps": NO_STEPS, "choices": NO_CHOICES}.get(meaning, "It must be one, steps or choices.")
        raise InputError(f"--repeated-ids is {quoted(repeated_ids)}. {reason}")
    if "id" not in orders.roles:
        if meaning:
            raise InputError(f'{ONE} needs an id, but {orders.table.name} has none. Give --column id="its header".')
        return orders
    table, header = orders.table, orders.roles["id"]
    copies = _continuations(orders)
    if copies.any() and not meaning:
        text = (
            f"{table.name} has no id, duration or due in {table.rows_text(copies)}. If such rows only go on from the "
            f"order above, with one for each component say, give {ONE}."
        )
        raise notes.refusal([Question("repeated_ids", text, ((ONE,),))])
    if (first := first_rows(table, header)) is not None:
        repeats = first != np.arange(len(table))
        compared = [*orders.roles.values(), *operation_headers(orders)]
        differing = differences(table, first, (other for other in compared if other != header))
        if not meaning and _may_be_lines(orders, differing):
            option = Option("column", "", "id") if differing else ONE
            text = f"{quoted(header)} repeats in {table.rows_text(repeats)}, so it is not the id."
            text += " If each row is an order," if differing else " If such rows are copies of one order,"
            notes.advise("id", f"{table.name}: {text} give {option}", (option,))
            roles = {role: own for role, own in orders.roles.items() if role != "id"}
            return replace(orders, roles=roles, chosen={**orders.chosen, "id": ""})
        if differing or not meaning:
            raise notes.refusal([_question(orders, first, repeats, differing)])
        copies |= repeats
    if not copies.any():
        return orders
    notes.add(f"{table.name}: left out {table.rows_text(copies)}, as copies of earlier orders.")
    return replace(orders, table=table.keep(~copies))


def first_rows(table: Table, header: str) -> Ints | None:
    """For each row, the first with the same cell; None if no cell repeats. Empty cells are all different."""
    ids = table.text(header)
    # Sorting hashes is several times faster than counting distinct texts.
    hashes = np.sort(ids.drop_nulls().hash().to_numpy())
    if not (hashes[1:] == hashes[:-1]).any():
        return None
    at = pl.col("at")
    rows = ids.alias("id").to_frame().with_row_index("at")
    first = rows.select(pl.when(pl.col("id").is_null()).then(at).otherwise(at.min().over("id"))).to_series()
    return None if (first == rows["at"]).all() else first.cast(pl.Int64).to_numpy()


def differences(table: Table, first: Ints, headers: Iterable[str]) -> dict[str, Bools]:
    """The cells that say something other than the first row of their order does, by header."""
    texts = {header: table.text(header) for header in headers}
    found = {h: (text.is_not_null() & text.ne_missing(text.gather(first))).to_numpy() for h, text in texts.items()}
    return {header: cells for header, cells in found.items() if cells.any()}


def operation_headers(orders: OrderColumns) -> list[str]:
    """The columns that may tell an order's steps apart."""
    if "operation" in orders.unread or "operation" in orders.chosen:
        return orders.unread.get("operation", [])
    return [header for header in orders.unused() if _STEP_WORDS.fullmatch(key_of(header))]


def _may_be_lines(orders: OrderColumns, differing: dict[str, Bools]) -> bool:
    """Whether the repeated cell may name a sales order, whose lines are orders of their own."""
    header = orders.roles["id"]
    match = ORDERS.match(header)
    if "id" in orders.chosen or not (match and match.further) or differing.keys() & operation_headers(orders):
        return False
    weak = key_of(header) in map(key_of, WEAK_IDS.split(","))
    return weak or (bool(differing) and orders.roles.get("machine") not in differing)


def _continuations(orders: OrderColumns) -> Bools:
    """The rows with nothing in any column that is read, as in an export that lists an order's components below it."""
    table = orders.table
    blank = table.empty(orders.roles["id"]).copy()
    for header in orders.roles.values():
        if blank.any():
            blank &= table.empty(header)
    return blank


def _question(orders: OrderColumns, first: Ints, repeats: Bools, differing: dict[str, Bools]) -> Question:
    table, header, machine = orders.table, orders.roles["id"], orders.roles.get("machine")
    steps = next((other for other in operation_headers(orders) if other in differing), None)
    telling = steps or (machine if machine in differing else next(iter(differing), None))
    at = int(np.argmax(repeats if telling is None else differing[telling]))
    text = (
        f"{table.name}, row {table.rows[at]}, column {quoted(header)}: {quoted(table.text(header)[at])} is also the id "
        f"in row {table.rows[first[at]]}"
    )
    count = f" Ids repeat in {table.rows_text(repeats)}." * bool(repeats.sum() > 1)
    if telling is None:
        text += f", with the same work and due.{count} If such rows are copies of one order, one for each component"
        return Question("repeated_ids", f"{text} say, give {ONE}. Otherwise give each its own id.", ((ONE,),))
    text += f", but with another {listing([quoted(h) for h, cells in differing.items() if cells[at]])}.{count}"
    if steps or telling == machine:
        text += f" {NO_STEPS}" if steps else " Several steps, or a choice of machines, cannot be planned yet."
        column = machine if machine in differing else telling
        alone = Option("where", f"{column}={table.text(column or telling)[at]}".replace(",", "*"))
        text += f" To plan one of them alone, give {alone}"
        return Question("operation" if steps else "repeated_ids", text, ((alone,),), likely=False)
    numbered = Option("column", "", "id")
    text += f" Give each order its own id or, if every row is an order, number them with {numbered}"
    return Question("repeated_ids", text, ((numbered,),), likely=False)
