"""The machines of a plant with their groups and speeds, and what a row's `machine` stands for."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from duewise.model.arrays import number, positive
from duewise.model.errors import InputError, RowsError
from duewise.model.wording import listing

ANY = "*"
MAX_MACHINES = 100_000
_KEYS = ("machine", "group", "count", "speed")

MachineList: TypeAlias = int | Iterable[str | Mapping[str, Any]] | Mapping[str, Mapping[str, Any]]


@dataclass
class Machines:
    speed: dict[str, float] = field(default_factory=dict)  # of every machine, in the order given
    groups: dict[str, list[str]] = field(default_factory=dict)  # the name of several equal machines is a group too
    complete: bool = False  # whether a machine that is not here is a mistake

    @classmethod
    def of(cls, given: "MachineList | Machines") -> "Machines":
        if isinstance(given, Machines):
            return given
        machines = cls(complete=True)
        if isinstance(given, Integral):
            machines.speed = {f"M{at + 1}": 1.0 for at in range(_count("machines", given))}
            return machines
        if isinstance(given, Mapping) and all(isinstance(entry, Mapping) for entry in given.values()):
            given = [{**entry, "machine": name} for name, entry in given.items()]
        if isinstance(given, str | Mapping) or not isinstance(given, Iterable) or not (listed := list(given)):
            raise InputError(
                "machines must be a count, or a list of names or of dicts such as "
                "{'machine': 'Oven', 'group': 'Bake', 'count': 2, 'speed': 1.5}."
            )
        entries = [entry if isinstance(entry, Mapping) else {"machine": entry} for entry in listed]
        members = [machines._add(at, entry) for at, entry in enumerate(entries)]
        # Named groups come second, so that a rule for "Oven" wins over one for the group that the ovens are in.
        for entry, own in zip(entries, members, strict=True):
            for group in _parts(entry.get("group")):
                machines.groups[group] = list(dict.fromkeys([*machines.groups.get(group, []), *own]))
        return machines

    def _add(self, at: int, entry: Mapping[str, Any]) -> list[str]:
        if entry.get("machine") is None or entry.keys() - _KEYS:
            raise InputError(f"machines[{at}] needs the key 'machine', and may have only group, count and speed too.")
        name, count, speed = str(entry["machine"]), entry.get("count"), entry.get("speed")
        count = 1 if count is None else _count(f"The count of machines[{at}]", count)
        own = [name] if count == 1 else [f"{name} {copy + 1}" for copy in range(count)]
        if taken := [each for each in own if each in self.speed]:
            raise RowsError("machines", [at], f"the machine {taken[0]!r} is listed twice. Keep one.")
        self.speed |= dict.fromkeys(own, 1.0 if speed is None else positive(f"The speed of machines[{at}]", speed))
        if len(self.speed) > MAX_MACHINES:
            raise RowsError("machines", [at], f"that makes over {MAX_MACHINES:,} machines, which is the limit.")
        if count > 1:
            self.groups[name] = own
        return own

    @classmethod
    def named_in(cls, items: Iterable[object], whole: Collection[str] = ()) -> "Machines":
        """The machines that rows name. Texts in `whole` are known to be one machine's name, however they look."""
        items = list(items)
        names = [name for item in items for name in _surely_named(item, whole)]
        known = set(names) - {ANY}
        joined = {str(item) for item in items if str(item) not in whole and _joins(item, known)}
        names = [name for name in names if name not in joined and (name != ANY or not known)]
        return cls(dict.fromkeys(names, 1.0))

    def meant_by(self, item: object, pinned: bool = False) -> list[str]:
        """The machines that a row's `machine` allows. Raises KeyError for a name that is not known.

        Where a machine has its group's name, the name means the group, except in a pinned row or a Python list.
        """
        text = str(item)
        if isinstance(item, Listed):
            found = [[name] if name in self.speed else self._named(name) for name in item]
        elif text in self.speed and (pinned or text not in self.groups):
            return [text]
        elif text in self.groups:
            return self.groups[text]
        else:
            parts = _joins(item, self.speed.keys() | self.groups.keys()) or _surely_named(item, ())
            found = [self._named(part) for part in parts]
        return list(dict.fromkeys(name for names in found for name in names))

    def _named(self, name: str) -> list[str]:
        if name in self.groups:
            return self.groups[name]
        if name in self.speed:
            return [name]
        if name == ANY:
            return list(self.speed)
        raise KeyError(name)

    def unknown(self, name: str) -> str:
        known = listing(list(dict.fromkeys([*self.speed, *self.groups])), 10)
        return f"{name!r} is not one of the machines or groups, which are {known}. Correct it, or add that machine."

    def spread(self, what: str, rules: Mapping[str, Any]) -> dict[str, Any]:
        """Rules by machine, from rules by machine or group. A machine's own rule wins."""
        if unknown := rules.keys() - self.speed.keys() - self.groups.keys() - {ANY}:
            raise InputError(
                f"{what} is given for the machine {min(unknown)!r}, which no order has. Check its spelling."
            )
        return {name: rules[keys[-1]] for name, keys in self.keys_by_machine(rules).items()}

    def keys_by_machine(self, keys: Collection[str]) -> dict[str, list[str]]:
        """Those of these machines, groups and "*" that speak of each machine, or of "*". The closest comes last."""
        found: dict[str, list[str]] = {}
        for group in reversed([group for group in self.groups if group in keys]):
            for name in self.groups[group]:
                found.setdefault(name, []).append(group)
        for name in keys:
            if name in self.speed or name == ANY:
                found.setdefault(name, []).append(name)
        return found


class Listed(tuple[str, ...]):
    """Names that were given as a list, and so need no splitting."""

    __slots__ = ()


class Timed(Listed):
    """The one machine of a row whose duration is already at that machine's speed."""

    __slots__ = ()


def hashable(item: object) -> object:
    """One row's `machine` as text, as `Listed`, or as the tuple that it is."""
    if isinstance(item, list | np.ndarray):
        return Listed(map(str, item))
    if isinstance(item, set | frozenset):
        return Listed(sorted(map(str, item)))
    return item if isinstance(item, tuple) else str(item)


def _surely_named(item: object, whole: Collection[str]) -> list[str]:
    if isinstance(item, Listed):
        return list(item)
    text = str(item)
    if "|" not in text or text in whole:
        return [text]
    parts = [part.strip() for part in text.split("|")]
    return parts if all(parts) else [text]


def _joins(item: object, known: Collection[str]) -> list[str]:
    """The parts of "M1, M2" or of a tuple, if each is known. Otherwise it is one name, such as "Saw, small"."""
    if isinstance(item, Listed) or (isinstance(item, str) and "," not in item):
        return []
    parts = list(map(str, item)) if isinstance(item, tuple) else [part.strip() for part in str(item).split(",")]
    return parts if all(part in known for part in parts) else []


def _parts(groups: object) -> list[str]:
    return [] if groups is None or groups == "" else _surely_named(hashable(groups), ())


def _count(name: str, given: Any) -> int:
    count = number(name, given)
    if not count.is_integer() or not 1 <= count <= MAX_MACHINES:
        raise InputError(f"{name} is {count:g}; it must be a whole number from 1 to {MAX_MACHINES:,}.")
    return int(count)
