"""Ids, families and machines: text that must match across tables, however it was typed."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from duewise.files.formats.table import Table, distinct
from duewise.files.notes import Notes, quoted
from duewise.model.arrays import frozen
from duewise.model.names import Groups
from duewise.model.plant.machines import Machines
from duewise.model.wording import listing


class Texts(Sequence[str]):
    """A column whose cells become Python strings only when they are asked for."""

    def __init__(self, column: pl.Series) -> None:
        self._column = column

    def __len__(self) -> int:
        return len(self._column)

    def __getitem__(self, at: Any) -> Any:
        return self._column[at].to_list() if isinstance(at, slice) else self._column[int(at)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._column.to_list())


def read_ids(table: Table, header: str | None, notes: Notes) -> pl.Series:
    if header is None:
        notes.add(f"{table.name} has no id column, so the orders are numbered from 1.")
        return pl.Series(np.cumsum(np.diff(table.rows, prepend=-1) != 0)).cast(pl.String)  # steps share their row
    ids = table.text(header)
    if ids.has_nulls():
        notes.warn(f"{table.name}: no id in {table.rows_text(ids.is_null().to_numpy())}, so the row is its name.")
        ids = ids.fill_null("row " + pl.Series(table.rows).cast(pl.String))
    return ids


def loose(name: str) -> str:
    """What is left of a name when case, spacing and a final full stop do not count."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def operation_key(name: str) -> str:
    """`0010` and `10.0` are the operation 10, but 1.10 is not 1.1."""
    number = re.fullmatch(r"0*([0-9]+?)(?:[.,]0+)?", name)
    return number[1] if number else loose(name)


def read_groups(text: pl.Series, what: str, notes: Notes, apart: Collection[str] = ()) -> Groups:
    """Names that differ only in case or spacing are one, unless `apart` spells out more than one of them."""
    names, codes = distinct(text)
    kept_apart = _clashing(set(apart).intersection(names))
    if kept_apart:
        twins = [quoted(name) for name in names if loose(name) in kept_apart]
        notes.warn(f"{listing(twins)} differ only in spelling, but the setups name each, so each is its own {what}.")
    first: dict[str, int] = {}
    same = [first.setdefault(name if loose(name) in kept_apart else loose(name), at) for at, name in enumerate(names)]
    if len(first) == len(names):
        return Groups(frozen(codes), names)
    joined = next(at for at, other in enumerate(same) if at != other)
    notes.add(f"{quoted(names[joined])} and {quoted(names[same[joined]])} are taken as the same {what}.")
    used, renumbered = np.unique(same, return_inverse=True)
    return Groups(frozen(renumbered[codes]), [names[at] for at in used])


def matched(names: Collection[str], known: Iterable[str]) -> dict[str, str]:
    """The known name that each of `names` stands for, where there is one."""
    exact = set(known)
    by_loose = {} if exact.issuperset(names) else {loose(name): name for name in sorted(exact)}
    found = {name: name if name in exact else by_loose.get(loose(name)) for name in names}
    return {name: other for name, other in found.items() if other is not None}


def known_machines(names: Collection[str], machines: Machines | None, source: str, notes: Notes) -> dict[str, str]:
    """`matched` for the machines and groups that another file names. It may list some with no orders today."""
    found = matched(names, () if machines is None else [*machines.speed, *machines.groups])
    if unknown := [quoted(name) for name in names if name not in found]:
        notes.warn(f"{source} names the machine {listing(unknown)}, which no order has, so that part is not used.")
    return found


def _clashing(names: Collection[str]) -> set[str]:
    spelling = {loose(name): name for name in names}
    return {loose(name) for name in names if spelling[loose(name)] != name}
