"""From each row's `machine` to the modes of each task."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints, frozen, require_size
from duewise.model.errors import InputError, RowsError
from duewise.model.names import Groups, Ids
from duewise.model.plant.machines import ANY, MachineList, Machines, Timed, hashable
from duewise.model.plant.tasks import Modes, ragged

MAX_MODES = 10_000_000


class Allowed(NamedTuple):
    """Row j may run on what `items[codes[j]]` stands for."""

    machines: Machines
    codes: Ints
    items: list[object]

    @classmethod
    def of(
        cls, machine: Iterable[object] | None, machines: MachineList | None, size: int, whole: Collection[str]
    ) -> "Allowed | None":
        """`whole` holds the keys of the setups and calendars, which name one machine each."""
        if machine is None and machines is None:
            return None
        items: list[object]
        if machine is None or isinstance(machine, str):
            codes, items = np.zeros(size, np.int64), [ANY if machine is None else machine]
        elif isinstance(machine, Groups):
            codes, items = machine.codes, list(machine.names)
        elif isinstance(machine, Iterable):
            given = [item if type(item) is str else hashable(item) for item in machine]
            seen: dict[object, int] = {}
            codes, items = np.array([seen.setdefault(item, len(seen)) for item in given], np.int64), list(seen)
        else:
            raise InputError("machine must be a list with one name for each order.")
        require_size("machine", len(codes), size)
        return cls(Machines.named_in(items, whole) if machines is None else Machines.of(machines), frozen(codes), items)

    def resolve(self, task: Ints | None, duration: Floats, pinned: Bools, ids: Ids) -> tuple[Groups, Modes | None]:
        """Each row's first machine, and the modes. `task` is each row's, or None if every row is its own."""
        names = tuple(self.machines.speed)
        if task is None and not self.machines.complete and list(names) == self.items:
            return Groups(self.codes, names), None
        row, machine = self._pairs(pinned)
        first_listed = Groups(frozen(machine[np.searchsorted(row, np.arange(len(duration)))]), names)
        timed = np.array([isinstance(item, Timed) for item in self.items], bool)[self.codes[row]]
        speed = np.where(timed, 1.0, np.array(list(self.machines.speed.values()))[machine])
        if task is None and len(row) == len(duration) and (speed == 1).all() and not timed.any():
            return first_listed, None
        task = np.arange(len(duration)) if task is None else task
        _require_different_machines(task[row] * len(names) + machine, row, names, ids)
        by_task = np.argsort(task[row], kind="stable")
        row, machine = row[by_task], machine[by_task]
        modes = Modes.of(task[row], row, machine, duration[row] / speed[by_task], names)
        return first_listed, _after_pins(modes, pinned, ids) if pinned.any() else modes

    def _pairs(self, pinned: Bools) -> tuple[Ints, Ints]:
        """Every row with each of its machines, by row."""
        code_of = {name: code for code, name in enumerate(self.machines.speed)}
        kinds, kind = np.unique(2 * self.codes + pinned, return_inverse=True)
        lists, total = [], 0
        for at, (key, rows) in enumerate(zip(kinds.tolist(), np.bincount(kind).tolist(), strict=True)):
            try:
                lists.append([code_of[name] for name in self.machines.meant_by(self.items[key // 2], bool(key % 2))])
            except KeyError as error:
                raise RowsError("machine", np.flatnonzero(kind == at), self.machines.unknown(error.args[0])) from None
            if not lists[-1]:
                raise RowsError("machine", np.flatnonzero(kind == at), "the list is empty. Name at least one machine.")
            if (total := total + rows * len(lists[-1])) > max(MAX_MODES, len(kind)):
                raise InputError(
                    f"The rows and their machines make over {MAX_MODES:,} choices, which is the limit. "
                    "Allow fewer machines for each row, or plan fewer orders at once."
                )
        row, index = ragged(np.array([len(each) for each in lists], np.int64), kind)
        return row, np.array([code for each in lists for code in each], np.int64)[index]


def _after_pins(modes: Modes, pinned: Bools, ids: Ids) -> Modes:
    """A pinned row rules out the other rows of its task."""
    pins = np.bincount(modes.task, pinned[modes.row])
    if (pins > 1).any():
        rows = np.unique(modes.row[(modes.task == np.argmax(pins > 1)) & pinned[modes.row]])
        reason = f"{ids[rows[0]]} is pinned, but has a choice of machines. Name the one machine that it is pinned to."
        raise RowsError("fixed_start", rows, reason)
    kept = pinned[modes.row] | (pins[modes.task] == 0)
    return modes if kept.all() else modes.take(np.flatnonzero(kept))._replace(unpinned=modes)


def _require_different_machines(keys: Ints, row: Ints, names: tuple[str, ...], ids: Ids) -> None:
    ranked = np.sort(keys)
    if len(twice := ranked[1:][ranked[1:] == ranked[:-1]]):
        rows = row[keys == twice[0]]
        raise RowsError(
            "ids",
            rows,
            f"{ids[rows[0]]!r} is used more than once on the machine {names[twice[0] % len(names)]!r}. "
            "Give each order its own id, and each step its own operation.",
        )
