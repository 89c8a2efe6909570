"""Settles what rows with one id are: copies of an order, its steps, or its possible machines."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from duewise.files.cells.names import operation_key
from duewise.files.formats.table import Table, distinct
from duewise.files.headers.further_names import WEAK_IDS
from duewise.files.headers.keys import key_of
from duewise.files.headers.vocabulary import LINKS, ORDERS
from duewise.files.notes import Notes, Option, Question, quoted
from duewise.files.orders.columns import OrderColumns
from duewise.files.rows.step_order import step_like_headers, warn_of_step_order
from duewise.files.writing.plan_table import free_name
from duewise.model.arrays import Bools, Ints
from duewise.model.errors import InputError
from duewise.model.wording import listing

_SEPARATE = "If they are separate orders, give each its own id."
ONE = Option("repeated-ids", "one")
STEPS = Option("repeated-ids", "steps")
CHOICES = Option("repeated-ids", "choices")


def meaning_of(repeated_ids: str | None) -> str | None:
    meaning = None if repeated_ids is None else str(repeated_ids).strip().lower()
    if meaning not in (None, "one", "steps", "choices"):
        raise InputError(f"--repeated-ids is {quoted(repeated_ids)}. It must be one, steps or choices.")
    return meaning


def with_repeats_settled(orders: OrderColumns, meaning: str | None, notes: Notes) -> OrderColumns:
    """Leaves out copies, and gives steps their `operation`. What is left with one id and operation are choices."""
    if orders.chosen.get("operation") or "product" in orders.roles:
        orders = _with_operation(orders, orders.unread.get("operation", []))
    if "id" not in orders.roles:
        if meaning == "one" or (meaning and "product" not in orders.roles):
            option = Option("repeated-ids", meaning)
            raise InputError(f'{option} needs an id, but {orders.table.name} has none. Give --column id="its header".')
        return orders
    orders = with_ids_filled_down(orders, meaning, notes)
    table, header = orders.table, orders.roles["id"]
    if (first := first_rows(table, header)) is None:
        return orders
    differing = differences(table, first, _compared(orders))
    if not meaning and _may_be_lines(orders, differing):
        option = Option("column", "", "id") if differing else ONE
        repeats = table.rows_text(first != np.arange(len(table)))
        finding = f"{quoted(header)} repeats in {repeats}, so it is not the id."
        case = "If each row is an order" if differing else "If such rows are copies of one order"
        notes.advise("id", finding, f"{case}, give {option}", (option,), lead=f"{table.name}: ")
        roles = {role: own for role, own in orders.roles.items() if role != "id"}
        return replace(orders, roles=roles, chosen={**orders.chosen, "id": ""})
    named = orders.unread.get("operation", [])
    orders = _with_operation(
        orders, named or [h for h in operation_headers(orders) if h in differing and meaning == "steps"]
    )
    if meaning == "steps" and ("operation" not in orders.roles or table.empty(orders.roles["operation"]).all()):
        return _numbered(orders, first)
    warn_of_step_order(orders, first, meaning, notes)
    return _with_choices(_spelt_alike(orders, first), meaning, notes)


def _with_operation(orders: OrderColumns, headers: list[str]) -> OrderColumns:
    if not headers:
        return orders
    unread = {role: same for role, same in orders.unread.items() if role != "operation"}
    return replace(orders, roles=orders.roles | {"operation": headers[0]}, unread=unread)


def _without(orders: OrderColumns, copies: Bools, notes: Notes) -> OrderColumns:
    if not copies.any():
        return orders
    notes.add(f"{orders.table.name}: left out {orders.table.rows_text(copies)}, as copies of earlier orders.")
    return replace(orders, table=orders.table.keep(~copies))


def with_ids_filled_down(
    orders: OrderColumns, meaning: str | None, notes: Notes, filtered: Iterable[str] = ()
) -> OrderColumns:
    """Some exports print an order's id, due and status only beside its first step or component.

    `filtered` has the headers that --where reads, so that it keeps or leaves out such an order whole.
    """
    if "id" not in orders.roles:
        return orders
    copies = _continuations(orders)
    if copies.any() and not meaning:
        finding = f"{orders.table.name} has no id, duration or due in {orders.table.rows_text(copies)}."
        advice = f"If such rows only go on from the order above, with one for each component say, give {ONE}."
        raise notes.refusal([Question.of("repeated_ids", finding, advice, (ONE,))])
    orders = _without(orders, copies, notes)
    table, roles = orders.table, orders.roles
    if "due" not in roles or orders.is_plan or not (meaning in ("steps", "choices") or operation_headers(orders)):
        return orders
    if not (nameless := table.empty(roles["id"])).any():
        return orders
    blank = nameless.copy()
    for role in {"due", "fixed_start", "cost_formula"} & roles.keys():
        blank &= table.empty(roles[role])
    if (doubtful := nameless & _repeats_due_above(orders)).any():
        if meaning in ("steps", "choices"):
            blank |= doubtful
        elif not meaning:
            finding = f"a row with no id is an order of its own ({table.rows_text(doubtful)})."
            advice = f"For further steps of the order above, give {STEPS}"
            notes.advise("repeated_ids", finding, advice, (STEPS,), lead=f"{table.name}: ")
    if not blank.any():
        return orders
    if meaning not in ("steps", "choices"):
        finding = f"{table.name} has no id or due in {table.rows_text(blank)}."
        advice = f"If such rows are further steps of the order above, give {STEPS}."
        raise notes.refusal([Question.of("repeated_ids", finding, advice, (STEPS,))])
    above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(table))))
    of_order = [header for header in filtered if header not in roles.values() and table.empty(header)[blank].all()]
    for header in [*(roles[role] for role in ("id", "product", "quantity") if role in roles), *of_order]:
        source = np.where(table.empty(header), above, np.arange(len(table)))
        table = table.with_text(header, table.text(header).gather(source))
    return replace(orders, table=table)


def _repeats_due_above(orders: OrderColumns) -> Bools:
    due = orders.table.text(orders.roles["due"])
    return (due == due.forward_fill().shift()).fill_null(False).to_numpy()


def rows_with_cell(orders: OrderColumns, header: str) -> Ints:
    """For each row, itself if it has a cell under `header`; else the last of the rows with its id that has one."""
    table, own = orders.table, np.arange(len(orders.table))
    empty = table.empty(header)
    if "id" not in orders.roles or not empty.any() or (first := first_rows(table, orders.roles["id"])) is None:
        return own
    last = np.full(len(table), -1)
    np.maximum.at(last, first[~empty], own[~empty])
    return np.where(empty & (last[first] >= 0), last[first], own)


def _numbered(orders: OrderColumns, first: Ints) -> OrderColumns:
    """With each order's rows as its operations 1, 2, 3 and so on."""
    header = orders.roles.get("operation") or free_name("operation", orders.table.cells.columns)
    places = pl.DataFrame({"first": first}).select(pl.int_range(1, pl.len() + 1).over("first").cast(pl.String))
    return _with_operation(replace(orders, table=orders.table.with_text(header, places.to_series())), [header])


def _spelt_alike(orders: OrderColumns, first: Ints) -> OrderColumns:
    """With one spelling for each of an order's operations, lest a choice pass for a further step."""
    if (header := orders.roles.get("operation")) is None:
        return orders
    names, codes = distinct(texts := orders.table.text(header))
    if len(set(keys := list(map(operation_key, names)))) == len(names):
        return orders
    rows = pl.DataFrame({"order": first, "key": pl.Series([*keys, None]).gather(codes), "text": texts})
    alike = rows.select(pl.col("text").first().over("order", "key")).to_series()
    return replace(orders, table=orders.table.with_text(header, alike))


def _with_choices(orders: OrderColumns, meaning: str | None, notes: Notes) -> OrderColumns:
    """Settles the rows that share both id and operation."""
    table, roles = orders.table, orders.roles
    work = [roles[role] for role in ("id", "operation") if role in roles]
    own, first = np.arange(len(table)), _first_alike(table, work)
    on_machine = _first_alike(table, [*work, *(roles[role] for role in ("machine",) if role in roles)])
    if (copies := on_machine != own).any():
        differing = differences(table, on_machine, _compared(orders))
        if differing or not meaning:
            raise notes.refusal([_question(orders, on_machine, copies, differing)])
    choices = (first != own) & ~copies
    unsettled = choices & (table.empty(roles["operation"]) if "operation" in roles else True)
    # Two lines of one sales order may both have an operation 10.
    items = [*orders.unread.get("product", []), *(roles[role] for role in ("product", "due") if role in roles)]
    for header, cells in differences(table, first, items).items():
        unsettled |= choices & cells & ~table.empty(header)[first]
    if unsettled.any() and meaning != "choices":
        differing = {
            h: cells & unsettled for h, cells in differences(table, first, [*_compared(orders), *items]).items()
        }
        raise notes.refusal([_question(orders, first, unsettled, {h: c for h, c in differing.items() if c.any()})])
    return replace(_without(orders, copies, notes), has_choices=bool(choices.any()))


def _compared(orders: OrderColumns) -> list[str]:
    links = [header for role in LINKS for header in orders.unread.get(role, [])]
    return [
        h
        for h in dict.fromkeys([*orders.roles.values(), *operation_headers(orders), *links])
        if h != orders.roles["id"]
    ]


def _first_alike(table: Table, headers: list[str]) -> Ints:
    """For each row, the first with the same cells. Rows with nothing under the first header are all different."""
    rows = pl.DataFrame({str(at): table.text(header) for at, header in enumerate(headers)})
    at = pl.col("at")
    first = pl.when(pl.col("0").is_null()).then(at).otherwise(at.min().over(rows.columns))
    return rows.with_row_index("at").select(first.cast(pl.Int64)).to_series().to_numpy()


def first_rows(table: Table, header: str) -> Ints | None:
    """For each row, the first with the same cell; None if no cell repeats. Empty cells are all different."""
    ids = table.text(header)
    # Sorting hashes is several times faster than counting distinct texts.
    hashes = np.sort(ids.drop_nulls().hash().to_numpy())
    if not (hashes[1:] == hashes[:-1]).any():
        return None
    first = _first_alike(table, [header])
    return None if (first == np.arange(len(table))).all() else first


def differences(table: Table, first: Ints, headers: Iterable[str]) -> dict[str, Bools]:
    """The cells that say something other than the first row of their order does, by header."""
    texts = {header: table.text(header) for header in headers}
    found = {h: (text.is_not_null() & text.ne_missing(text.gather(first))).to_numpy() for h, text in texts.items()}
    return {header: cells for header, cells in found.items() if cells.any()}


def operation_headers(orders: OrderColumns) -> list[str]:
    """The columns that may tell an order's steps apart."""
    if "operation" in orders.roles:
        return [orders.roles["operation"]]
    if "operation" in orders.unread or "operation" in orders.chosen:
        return orders.unread.get("operation", [])
    return step_like_headers(orders)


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
    but = "with the same work and due"
    if telling is not None:
        but = f"but with another {listing([quoted(h) for h, cells in differing.items() if cells[at]])}"
    finding = (
        f"row {table.rows[at]}, column {quoted(header)}: {quoted(table.text(header)[at])} is also the id in row "
        f"{table.rows[first[at]]}, {but}."
    ) + f" Ids repeat in {table.rows_text(repeats)}." * bool(repeats.sum() > 1)

    def ask(advice: str, *options: Option, topic: str = "repeated_ids", likely: bool = False) -> Question:
        answers = ((option,) for option in options)
        return Question.of(topic, finding, advice, *answers, lead=f"{table.name}, ", likely=likely)

    if telling is None:
        advice = f"If such rows are copies of one order, one for each component say, give {ONE}."
        return ask(f"{advice} Otherwise give each its own id.", ONE, likely=True).with_remark(_SEPARATE)
    if steps:
        named = Option("column", steps, "operation")
        advice = f"If {quoted(steps)} tells an order's steps apart, give {named}"
        return ask(advice, named, topic="operation", likely=True)
    if telling == machine and "operation" in orders.roles and not table.empty(orders.roles["operation"])[at]:
        advice = f"If such rows are one step's possible machines, give {CHOICES}. Otherwise give each order its own id."
        return ask(advice, CHOICES).with_remark(_SEPARATE)
    if telling == machine:
        advice = f"If the order needs each machine in turn, give {STEPS}; if any one of them, {CHOICES}."
        return ask(advice, STEPS, CHOICES)
    numbered = Option("column", "", "id")
    or_numbered = f"or, if every row is an order, number them with {numbered}"
    if "operation" in orders.roles and table.text(orders.roles["operation"])[at] is not None:
        return ask(f"Give each step its own {quoted(orders.roles['operation'])} {or_numbered}", numbered)
    advice = f"If such rows are an order's steps, give {STEPS}. Otherwise give each order its own id {or_numbered}"
    return ask(advice, numbered, STEPS)
