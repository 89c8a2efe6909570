"""Reads --machines: a count, or a table of machines with their groups, counts and speeds."""

import json
import re
from numbers import Integral
from typing import Any

import numpy as np

from duewise.files.cells.faults import Faults
from duewise.files.cells.names import loose
from duewise.files.cells.number_text import readings
from duewise.files.cells.numbers import NumberCells
from duewise.files.formats.table import Table, without_blank_words
from duewise.files.headers.contents import Contents
from duewise.files.headers.keys import key_of
from duewise.files.headers.matching import candidates
from duewise.files.headers.ratios import ratio_in
from duewise.files.headers.settling import Headers
from duewise.files.headers.vocabulary import MACHINES
from duewise.files.notes import Notes, Option, quoted
from duewise.model.errors import InputError, RowsError
from duewise.model.plant.machines import MAX_MACHINES, Machines
from duewise.model.wording import listing

NONE = "none"  # for --machines: do not read the sheet
_LONGEST_SETTING = 2_000  # characters, since a plan repeats it on every row
_FASTEST = 10  # a greater speed on a sheet is taken for another measure, such as a percentage
_TOTAL = r"(?i)^(grand )?(totals?|sum|soma|suma):?$"
_MAY_MATTER = re.compile("speed|effici|efici|capac|kapaz|rate|veloc|geschw")


def counted(given: Any) -> Machines | None:
    """The equal machines of a number. None for a table."""
    if not isinstance(given, Integral | float) and not re.fullmatch(r"\s*-?[0-9]{1,9}([.,][0-9]+)?\s*", str(given)):
        return None
    if not str(given).strip().isdigit() or not 1 <= int(given) <= MAX_MACHINES:
        raise InputError(f"--machines is {quoted(given)}; give a whole number from 1 to {MAX_MACHINES:,}, or a file.")
    return Machines.of(int(given))


def read_machines_table(table: Table, decimal: str | None, notes: Notes) -> Machines:
    return _machines(table, _found(table), decimal, True, notes)


def read_machines_sheet(
    table: Table, workbook: str, decimal: str | None, placed: bool, notes: Notes
) -> Machines | None:
    """A sheet that nobody asked for may be a list of assets. `placed` says that the orders get machines elsewhere."""
    found, option = _found(table), Option("machines", workbook)
    if "machine" not in found or not len(table):
        notes.warn(f"{table.name} has no column 'machine' with names in it, so it is not used.")
        return None
    doubt = None
    if "speed" in found and not _may_be_factors(table, found["speed"][0]):
        doubt = f"{quoted(found['speed'][0])} does not look like a factor that divides durations, such as 0.8"
    elif not placed and len(found) == 1 and table.cells.width > 1:
        doubt = "the orders name no machine, and it has no group, count or speed"
    if doubt is None:
        return _machines(table, found, decimal, False, notes)
    notes.advise("machines", f"{table.name} is not used, as {doubt}.", f"To use it as it is, give {option}", (option,))
    return None


def _may_be_factors(table: Table, header: str) -> bool:
    """Not revolutions a minute, nor words. One bad cell among factors is left to be reported as such."""
    cells = Contents(table).sample(header)
    return 2 * sum(any(value <= _FASTEST for value in readings(cell)) for cell in cells) >= len(cells)


def _found(table: Table) -> dict[str, list[str]]:
    found = candidates(table.cells.columns, MACHINES)
    # A speed in pieces an hour is no factor.
    found["speed"] = [header for header in found.get("speed", []) if not (ratio_in(header) or set("/%") & set(header))]
    if "machine" not in found and "group" in found:
        found["machine"] = found.pop("group")
    return {role: same for role, same in found.items() if same}


def _machines(table: Table, found: dict[str, list[str]], decimal: str | None, asked: bool, notes: Notes) -> Machines:
    """If a sheet that nobody `asked` for has only names, other machines are no mistake."""
    headers = Headers(table, table.cells.columns, MACHINES, Contents(table), prefix=None)
    roles = headers.settle(found, {"machine": ""}, notes)
    headers.warn_of_near_misses(roles, list(MACHINES.names), notes)
    unused = [header for header in table.cells.columns if header not in roles.values()]
    if doubtful := [quoted(header) for header in unused if _MAY_MATTER.search(key_of(header))]:
        notes.warn(
            f"{table.name}: {listing(doubtful)} is not used. Equal machines go under 'count', and a factor that "
            "divides durations, such as 0.8, under 'speed'."
        )
    is_total = table.text(roles["machine"]).str.contains(_TOTAL).fill_null(False).to_numpy()
    table = table.keep(~is_total & ~np.logical_and.reduce([table.empty(header) for header in roles.values()]))
    if not len(table):
        raise InputError(f"{table.name} lists no machine. Give it one row for each.")
    entries = _entries(table, roles, decimal)
    try:
        machines = Machines.of(list(entries.values()))
    except RowsError as error:
        raise InputError(f"{table.name}, row {list(entries)[error.rows[0]]}: {error.reason}") from None
    machines.complete = asked or len(roles) > 1
    return machines


def _entries(table: Table, roles: dict[str, str], decimal: str | None) -> dict[int, dict[str, Any]]:
    """By row. A machine may have one row for each group that it is in."""
    faults, names = Faults(table), table.text(roles["machine"])
    numbers = NumberCells(table, [roles[role] for role in ("count", "speed") if role in roles], decimal, faults)
    count, speed = (
        np.nan_to_num(numbers.amounts(roles[role]), nan=1) if role in roles else np.ones(len(table))
        for role in ("count", "speed")
    )
    for role in {"machine", "group"} & roles.keys():
        faults.add_broken(roles[role])
    faults.add(roles["machine"], names.is_null().to_numpy(), "is empty. Name the machine")
    odd = (names.str.contains("|", literal=True) | (names == "*")).fill_null(False).to_numpy()
    faults.add(roles["machine"], odd, "is a list. Give each machine its own row")
    unfit = (count < 1) | (count > MAX_MACHINES) | (count != np.rint(count))
    faults.add(roles.get("count", ""), unfit, f"must be a whole number from 1 to {MAX_MACHINES:,}")
    faults.add(roles.get("speed", ""), speed <= 0, "must be above 0. Leave out a machine that cannot work")
    faults.raise_if_any()
    groups = without_blank_words(table.text(roles["group"])).to_list() if "group" in roles else [None] * len(table)
    entries: dict[int, dict[str, Any]] = {}
    first: dict[str, int] = {}
    spelling = {loose(name): name for name in reversed(names.to_list())}
    differs = np.zeros(len(table), bool)
    for at, (name, cell) in enumerate(zip(names, groups, strict=True)):
        own = {"count": count[at], "speed": speed[at]}
        row = first.setdefault(loose(name), int(table.rows[at]))
        entry = entries.setdefault(row, {"machine": name, "group": [], **own})
        differs[at] = not own.items() <= entry.items()
        parts = filter(None, map(str.strip, (cell or "").split("|")))
        entry["group"] += [spelling.setdefault(loose(part), part) for part in parts]
    faults.add(roles["machine"], differs, "is in an earlier row too, with another count or speed. Keep one")
    faults.raise_if_any()
    return entries


def groups_setting(machines: Machines) -> dict[str, str]:
    """What a written plan needs to follow setups and calendars that are given by group."""
    text = json.dumps(machines.groups, ensure_ascii=False)
    return {"plan_groups": text} if machines.groups and len(text) <= _LONGEST_SETTING else {}


def written_groups(text: str, source: str) -> dict[str, list[str]]:
    try:
        return {group: [str(name) for name in names] for group, names in json.loads(text).items()}
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{source}: plan_groups is damaged. Remove that column, and give --machines.") from None
