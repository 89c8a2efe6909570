"""Reads the setups table: a list of pairs, or a matrix."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import polars as pl

from duewise.files.cells.faults import Faults
from duewise.files.cells.names import known_machines, loose, matched
from duewise.files.cells.numbers import NumberCells
from duewise.files.cells.spare_rows import without_spare_rows
from duewise.files.formats.table import Table
from duewise.files.headers.contents import Contents
from duewise.files.headers.keys import unit_in
from duewise.files.headers.matching import candidates
from duewise.files.headers.settling import Headers
from duewise.files.headers.vocabulary import SETUPS
from duewise.files.notes import Notes, quoted
from duewise.model.errors import InputError
from duewise.model.plant.machines import Machines
from duewise.model.setups import ANY, Setups
from duewise.model.wording import listing
from duewise.shop.units import SECONDS

_MOST_COMPARED = 200  # names that are searched for near misses


@dataclass(frozen=True)
class SetupRows:
    name: str
    rows: pl.DataFrame  # machine, from, to, time (in the model's unit) and cost
    carries_units: bool = False

    def families(self) -> list[str]:
        names = pl.concat([self.rows["from"], self.rows["to"]]).drop_nulls().unique(maintain_order=True)
        return [name for name in names if name != ANY]

    def for_orders(
        self, families: Iterable[str], machines: Machines | None, notes: Notes
    ) -> Setups | dict[str, Setups]:
        """The setups in the orders' own spelling of the names."""
        families, named = list(families), self.families()
        spelling = matched(named, families)
        self._warn_of_strangers(
            [name for name in named if name not in spelling], families, set(spelling.values()), notes
        )
        own = known_machines(
            self.rows["machine"].drop_nulls().unique(maintain_order=True).to_list(), machines, self.name, notes
        )
        pairs: dict[str, dict[tuple[str | None, str], tuple[float, float]]] = {ANY: {}}
        for machine, source, target, time, cost in self.rows.iter_rows():
            if machine is None or machine in own:
                pair = spelling.get(source, source), spelling.get(target, target)
                if pairs.setdefault(own.get(machine, ANY), {}).setdefault(pair, (time, cost)) != (time, cost):
                    raise InputError(f"{self.name} gives the pair {pair!r} two setups, spelt differently. Keep one.")
        keys = {ANY: [ANY]} if machines is None else machines.keys_by_machine(pairs)
        tables = {}
        for layers in set(map(tuple, keys.values())):  # the rows for all machines, then a group's, then its own
            rows = {pair: amounts for layer in (ANY, *layers) for pair, amounts in pairs[layer].items()}
            tables[layers] = Setups((*pair, *amounts) for pair, amounts in rows.items())
        return {name: tables[tuple(layers)] for name, layers in keys.items()} if own else tables[ANY,]

    def sheet(self, unit: str, written_in: str) -> pl.DataFrame:
        """The table for output."""
        rows = self.rows.with_columns(pl.col("time") * SECONDS[unit] / SECONDS[written_in])
        return rows if rows["machine"].count() else rows.drop("machine")

    def _warn_of_strangers(self, strangers: list[str], families: list[str], used: set[str], notes: Notes) -> None:
        if strangers and not used:
            notes.warn(
                f"{self.name} names the families {listing(list(map(quoted, strangers)))}, but no order has one. "
                "Check the orders' family column."
            )
            return
        if strangers:
            notes.add(f"{self.name}: no order has the family {listing(list(map(quoted, strangers)))}.")
        unlisted = [name for name in families if name not in used][:_MOST_COMPARED]
        for name in strangers[:_MOST_COMPARED]:
            for close in get_close_matches(name[:100], unlisted, 1, 0.8):
                notes.warn(f"{self.name} names the family {quoted(name)}, which no order has. Is it {quoted(close)}?")


def read_setups(table: Table, unit: str, into: str, decimal: str | None, notes: Notes) -> SetupRows:
    """`unit` is that of plain times, and `into` the model's."""
    found = candidates(table.cells.columns, SETUPS)
    if "time" not in found and "cost" not in found and _is_matrix(table):
        notes.add(f"{table.name} is read as a matrix of times, from each row's family to each column's.")
        return SetupRows(table.name, _matrix_rows(table, unit, into, decimal))
    headers = Headers(table, table.cells.columns, SETUPS, Contents(table), prefix=None)
    roles = headers.settle(found, dict.fromkeys(SETUPS.required, ""), notes)
    headers.warn_of_near_misses(roles, list(SETUPS.names), notes)
    table = without_spare_rows(table, roles["time"], [roles["to"]], None, notes)
    faults = Faults(table)
    numbers = NumberCells(table, [roles[role] for role in ("time", "cost") if role in roles], decimal, faults)
    time = numbers.lengths(roles["time"], unit_in(roles["time"]) or unit, into)
    cost = numbers.amounts(roles["cost"], at_least=0) if "cost" in roles else np.full(len(table), np.nan)
    faults.add(roles["time"], np.isnan(time) & np.isnan(cost), "is empty. Give the setup's time, or 0")
    faults.add(roles["to"], table.empty(roles["to"]), "is empty. Give a family, or * for any")
    machine = table.text(roles["machine"]).replace(ANY, None) if "machine" in roles else None
    rows = _rows(machine, table.text(roles["from"]), table.text(roles["to"]), np.nan_to_num(time), np.nan_to_num(cost))
    conflicts = rows.select(
        pl.struct("machine", "from", "to").is_first_distinct() != pl.struct(pl.all()).is_first_distinct()
    )
    faults.add(
        roles["time"], conflicts.to_series().to_numpy(), "differs from an earlier row for the same pair. Keep one"
    )
    faults.raise_if_any()
    if np.isnan(time).any():
        notes.warn(f"{table.name}: the time is empty in {table.rows_text(np.isnan(time))}, and is taken as 0.")
    return SetupRows(table.name, rows, bool(unit_in(roles["time"]) or numbers.carries_units(roles["time"]).any()))


def _rows(machine: pl.Series | None, source: object, target: object, time: object, cost: object) -> pl.DataFrame:
    rows = pl.DataFrame({"from": source, "to": target, "time": time, "cost": cost})
    return rows.select(pl.lit(machine, pl.String).alias("machine"), pl.all())


def _is_matrix(table: Table) -> bool:
    corner, *targets = table.cells.columns
    return bool(set(map(loose, table.text(corner).drop_nulls())) & set(map(loose, targets)))


def _matrix_rows(table: Table, unit: str, into: str, decimal: str | None) -> pl.DataFrame:
    corner, *targets = table.cells.columns
    faults, sources = Faults(table), table.text(corner)
    numbers = NumberCells(table, targets, decimal, faults)
    times = np.array([numbers.lengths(target, unit_in(corner) or unit, into) for target in targets]).T
    row, column = np.nonzero(~np.isnan(times))
    used = ~np.isnan(times).all(axis=1)
    repeated = np.zeros(len(table), bool)
    repeated[used] = ~sources.filter(pl.Series(used)).is_first_distinct().to_numpy()
    faults.add(corner, repeated, "repeats an earlier row. Keep one")
    faults.raise_if_any()
    return _rows(None, sources.gather(row), pl.Series(targets).gather(column), times[row, column], np.zeros(len(row)))
