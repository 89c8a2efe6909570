"""Warns where steps may not follow each other as the table's author meant, in orders and in routings."""

import re

import polars as pl

from duewise.files.cells.names import operation_key
from duewise.files.formats.table import distinct
from duewise.files.headers.keys import key_of
from duewise.files.notes import Notes, Option, quoted
from duewise.files.orders.columns import OrderColumns
from duewise.model.arrays import Bools, Ints

_STEP_WORDS = re.compile("op|task(id|no|name)?|tarefa|tarea|process|seq|sequence|sequencia|secuencia")
_NAME, _KEY = pl.col("name"), pl.col("key")


def step_like_headers(columns: OrderColumns) -> list[str]:
    """The unused columns that may number or name steps."""
    return [header for header in columns.unused() if _STEP_WORDS.fullmatch(key_of(header))]


def warn_of_step_order(columns: OrderColumns, owner: Ints, meaning: str | None, notes: Notes, prefix: str = "") -> None:
    """`owner` is each row's order or product. `meaning` is that of --repeated-ids."""
    table, header = columns.table, columns.roles.get("operation")
    if header is None or columns.is_plan:
        return
    names, codes = distinct(table.text(header))
    keys = pl.Series([*map(operation_key, names), None], dtype=pl.String).gather(codes)
    steps = pl.DataFrame({"owner": owner, "name": table.text(header), "key": keys})

    def rows(condition: pl.Expr) -> Bools:
        return steps.select(condition.fill_null(False)).to_series().to_numpy()

    def in_owner(condition: pl.Expr) -> Bools:
        return rows(condition.any().over("owner"))

    if (padded := rows(_NAME.str.contains(r"^[0-9]+\.[1-9]0$"))).any() and (
        padded := padded & in_owner(_NAME.str.contains(r"^[0-9]+\.[1-9]$"))
    ).any():
        notes.warn(
            f"{table.name}, {table.rows_text(padded)}: {quoted(header)} is read as a number, so 1.10 comes before 1.9. "
            "If it is the tenth step, write the others as 1.01 to 1.09."
        )
    # Steps with a word among them follow the rows' order.
    if not (in_words := in_owner(_NAME.is_not_null() & _NAME.cast(pl.Float64, strict=False).is_null())).any():
        return
    is_new = rows(pl.struct("owner", "key").is_first_distinct())

    def falls(texts: pl.Series) -> bool:
        numbers = steps.select("owner", number=texts.cast(pl.Float64, strict=False)).filter(in_words & is_new)
        return bool(numbers.select((pl.col("number").diff().over("owner") < 0).any()).item())

    alike = steps["name"].drop_nulls().str.replace(r"[0-9]+$", "").n_unique() == 1  # as in `Op 10` and `Op 20`
    if falls(steps["name"].str.extract(r"([0-9]+)$" if alike else r"^([0-9]+(?:,[0-9]+)?)").str.replace(",", ".")):
        notes.warn(
            f"{table.name}: steps follow the rows' order, against the numbers within {quoted(header)}. "
            "To follow those, sort the rows, or write only the numbers."
        )
    for other in [] if "operation" in columns.chosen else step_like_headers(columns):
        if falls(table.text(other)):
            option = Option("column", other, prefix + "operation")
            finding = f"steps follow the rows' order, as {quoted(header)} has words."
            advice = f"To follow {quoted(other)}, give {option}"
            notes.advise(prefix + "operation", finding, advice, (option,), lead=f"{table.name}: ")
    returns = in_words & ~is_new & rows(_KEY.ne(_KEY.shift()).over("owner"))
    if meaning not in ("choices", "one") and returns.any():
        notes.warn(
            f"{table.name}, {table.rows_text(returns)}: {quoted(steps['name'].filter(returns)[0])} comes again after "
            "another step, and is planned only once. If the work is done twice, give each time its own name."
        )
