"""Reads what each row's `machine` cell allows: one machine, a list, a group, or any."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from duewise.files.cells.faults import Faults
from duewise.files.cells.names import loose, read_groups
from duewise.files.notes import Notes, quoted
from duewise.files.orders.columns import OrderColumns
from duewise.files.plant.machines_table import written_groups
from duewise.model.arrays import Bools, frozen
from duewise.model.names import Groups
from duewise.model.plant.machines import ANY, Listed, Machines, Timed
from duewise.model.wording import listing

_SEPARATORS = re.compile(r"[,;/]| (?:or|ou|o|oder) ")
_JOINERS = re.compile(rf"{_SEPARATORS.pattern}|[+&]| (?:and|und|et|e|y) ")  # those that only earn a doubt, too
_ANY_WORDS = "any|all|either|qualquer|todas|cualquiera|beliebig|alle|toutes|qualsiasi"
_MAY_BE_LIST = re.compile(rf"(?i)\||^\*$|^\[|^({_ANY_WORDS})$|{_JOINERS.pattern}")


class RowMachines(NamedTuple):
    cells: Groups  # each name is a machine, a group or a `Listed`
    machines: Machines

    @property
    def is_plain(self) -> bool:
        """Whether each row has one machine, and takes there as long as it says."""
        speed = self.machines.speed
        return all(speed.get(name) == 1 and name not in self.machines.groups for name in self.cells.names)


def listed_in(cell: str) -> list[str] | None:
    """The parts of `M1|M2`, or of a list as JSON and data frames hold it."""
    if cell.startswith("["):
        with suppress(ValueError, RecursionError):
            if isinstance(parts := json.loads(cell if '"' in cell else cell.replace("'", '"')), list) and all(
                isinstance(part, str | int) for part in parts
            ):
                return [str(part) for part in parts] or None
    parts = [part.strip() for part in cell.split("|")]
    return parts if len(parts) > 1 and all(parts) else None


def read_machines(
    orders: OrderColumns,
    listed: Machines | None,
    timed: Bools | None,
    routings: OrderColumns | None,
    faults: Faults,
    notes: Notes,
) -> RowMachines | None:
    """`listed` is from --machines. `timed` marks a written plan's choices, which are exact in name and duration."""
    table, header = orders.table, orders.roles.get("machine")
    texts = None if header is None else table.text(header)
    if header is None or texts is None or (len(texts) and not texts.count()):
        if listed is None:
            return None
        notes.add(f"{table.name} names no machines, so each row may run on any of {listing(list(listed.speed))}.")
        return RowMachines(Groups(np.zeros(len(table), np.int64), [ANY]), replace(listed, complete=True))
    faults.add_broken(header)
    faults.add(header, texts.is_null().to_numpy(), "is empty. Name the machine that makes the order, or * for any")
    codes, cells = groups = read_groups(texts, "machine", notes)
    is_simple = listed is None and timed is None and "plan_groups" not in orders.settings
    if texts.has_nulls() or (is_simple and not any(map(_MAY_BE_LIST.search, cells))):
        return RowMachines(groups, Machines(dict.fromkeys(cells, 1.0)))

    kinds, codes = np.unique(2 * codes + (0 if timed is None else timed), return_inverse=True)
    reader = _CellReader(orders, listed, [(cells[kind // 2], bool(kind % 2)) for kind in kinds.tolist()])
    items = reader.items()
    for at, text in reader.doubts[:3]:
        notes.warn(f"{table.name}, {table.rows_text(codes == at)}, column {quoted(header)}: {text}")
    pinned = ~table.empty(orders.roles["fixed_start"]) if "fixed_start" in orders.roles else np.zeros(len(table), bool)
    machines = reader.machines
    for at, name in reader.unknown[:100]:
        rows = codes == at
        # What a plan has made on a machine stays there, though that machine is no longer on offer.
        if not machines.complete or (orders.is_plan and pinned[rows].all()):
            machines.speed[name] = 1.0
            if not machines.complete:
                notes.warn(f"The machines sheet does not list {quoted(name)}, which is taken as one more machine.")
            continue
        reason = _unknown(name, reader.cells[at][0], machines)
        if routings is not None and "machine" in routings.roles:
            theirs = Faults(routings.table)
            same = routings.table.text(routings.roles["machine"]).is_in(texts.filter(pl.Series(rows)).implode())
            theirs.add(routings.roles["machine"], same.fill_null(False).to_numpy(), reason)
            theirs.raise_if_any()
        faults.add(header, rows, reason)
    return RowMachines(Groups(frozen(codes), items), replace(machines, complete=True))  # type: ignore[arg-type]


def _unknown(name: str, cell: str, machines: Machines) -> str:
    known = listing([quoted(each) for each in dict.fromkeys([*machines.groups, *machines.speed])], 10)
    what = "is" if loose(name) == loose(cell) else f"has {quoted(name)}, which is"
    return f"{what} not one of the machines or groups, {known}. Correct it, or add it to the machines"


class _CellReader:
    """Reads the distinct cells, each with whether it is surely one machine's name."""

    def __init__(self, orders: OrderColumns, listed: Machines | None, cells: list[tuple[str, bool]]) -> None:
        self.cells, self._is_plan = cells, orders.is_plan
        self.unknown: list[tuple[int, str]] = []
        self.doubts: list[tuple[int, str]] = []
        self._spelling: dict[str, str] = {}
        self.machines = self._named_by_rows(orders) if listed is None else replace(listed, speed=dict(listed.speed))
        self._spelling = {loose(name): name for name in [*self.machines.groups, *self.machines.speed]}

    def _named_by_rows(self, orders: OrderColumns) -> Machines:
        groups = written_groups(orders.settings.get("plan_groups", "{}"), orders.table.name)
        members = [name for names in groups.values() for name in names]
        for name in [*self._surely_named(), *members, *groups]:
            self._spelling.setdefault(loose(name), name)
        joined = {loose(cell) for cell, exact in self.cells if not exact and self._parts(cell)}
        names = [name for key, name in self._spelling.items() if key not in joined]
        names = [name for name in names if name not in groups or name in members]
        return Machines(dict.fromkeys([name for name in names if name != ANY] or names, 1.0), groups, complete=True)

    def _surely_named(self) -> Iterator[str]:
        # In a written plan, a cell is a list only if other rows show its parts to be machines.
        for cell, exact in self.cells:
            yield from [cell] if exact or self._is_plan else listed_in(cell) or [cell]

    def _parts(self, cell: str) -> list[str] | None:
        parts = listed_in(cell)
        if parts is None and not self._is_plan:
            parts = [part.strip() for part in _SEPARATORS.split(cell)]
        elif not self._is_plan:
            return parts
        return parts if parts and len(parts) > 1 and all(loose(part) in self._spelling for part in parts) else None

    def items(self) -> list[object]:
        return [self._item(at, cell, exact) for at, (cell, exact) in enumerate(self.cells)]

    def _may_mean_several(self, cell: str) -> bool:
        parts = [loose(part.strip()) for part in listed_in(cell) or _JOINERS.split(cell)]
        if len(parts) == 1:
            return bool(re.fullmatch(_ANY_WORDS, parts[0]))
        numbered_alike = len({part.rstrip("0123456789") for part in parts}) == 1 and not parts[0].isdigit()
        return "," in cell or numbered_alike or any(part in self._spelling for part in parts)

    def _item(self, at: int, cell: str, exact: bool) -> object:
        whole = self._spelling.get(loose(cell))
        if exact:
            self.unknown += [] if whole in self.machines.speed else [(at, whole or cell)]
            return Timed([whole or cell])
        if whole is not None:
            if not self._is_plan and whole not in self.machines.groups and self._may_mean_several(cell):
                text = f"{quoted(cell)} is taken as the name of one machine. A list is M1|M2, and any machine is *."
                self.doubts.append((at, text))
            return whole
        parts = self._parts(cell) or listed_in(cell) or [cell]
        if len(parts) > 1 and listed_in(cell) is None and "," not in cell:
            self.doubts.append((at, f"{quoted(cell)} is taken as a choice of machines. To confirm that, write |."))
        names: list[str] = []
        for part in parts:
            if part == ANY or loose(part) in self._spelling:
                names += self.machines.meant_by(self._spelling.get(loose(part), ANY))
            else:
                self.unknown.append((at, part))
                names.append(part)
        return Listed(dict.fromkeys(names))
