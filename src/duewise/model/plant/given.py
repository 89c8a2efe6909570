"""The sequence and machines of a caller's own plan, as tasks and modes."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from duewise.model.arrays import Bools, Ints, require_size
from duewise.model.errors import InputError
from duewise.model.instance import Instance
from duewise.model.names import is_blank
from duewise.model.plant.tasks import Modes

_INDEX = np.dtype(np.int64)
_SHORT = 1000


class Given(NamedTuple):
    mode: Ints | None  # by task; None if the instance has no modes
    rows: Ints  # by task
    guessed: Ints  # the tasks that had a choice left, and got the first
    strays: dict[int, str]  # by task, a machine that its row does not allow


def permutation(instance: Instance, sequence: ArrayLike, task_of: Ints | None = None) -> Ints:
    """A private copy of a sequence of input positions or of ids. With `task_of`, it is turned into tasks."""
    size = len(instance.duration) if task_of is None else instance.tasks
    try:
        given = np.array(sequence)
        if given.dtype.kind in "UO":
            position = {name: at for at, name in enumerate(instance.ids)}
            given = np.array([position[name] for name in given.tolist()], np.int64)
        if given.dtype != _INDEX:
            given = given.astype(_INDEX, casting="same_kind" if size else "unsafe")
        if task_of is not None:
            given = np.where(given < 0, -1, task_of[given])
        if given.shape == (size,) and _has_each_once(given):
            return given
    except KeyError as error:
        raise InputError(f"sequence holds {error.args[0]!r}, which {_not_a_task(instance, error.args[0])}.") from None
    except (TypeError, ValueError, IndexError):
        pass
    what = "orders" if instance.steps is None else "steps"
    choices = " Of rows that are each other's choices, list one." * (size < len(instance))
    raise InputError(f"sequence must list each of the {size} {what} once, by id or by position from 0.{choices}")


def _has_each_once(given: Ints) -> bool:
    if len(given) > _SHORT:
        return bool(given.min() == 0 and given.max() == len(given) - 1 and np.bincount(given).all())
    # Callers time many short sequences, and this is the quickest test that NumPy offers for those.
    ranked = given.copy()
    ranked.sort()
    return ranked.tobytes() == np.arange(len(given), dtype=_INDEX).tobytes()


def given_rows(instance: Instance, sequence: ArrayLike) -> tuple[Ints, Bools | None]:
    """The tasks of a sequence, and the rows that it takes. A sequence of ids leaves those open."""
    if instance.modes is None:
        return permutation(instance, sequence), None
    tasks = permutation(instance, sequence, task_of_rows(instance.modes, len(instance)))
    given = np.asarray(sequence)
    return tasks, None if given.dtype.kind in "UO" else np.isin(np.arange(len(instance)), given)


def task_of_rows(modes: Modes, size: int) -> Ints:
    every, task = modes.unpinned or modes, np.empty(size, np.int64)
    task[every.row] = every.task
    return task


def given_modes(instance: Instance, taken: Bools | None, machine: Iterable[object] | None) -> Given:
    """Each task's first mode that is on a row in `taken`, and on the machine that `machine` gives one of its rows."""
    if machine is not None and (isinstance(machine, str) or not isinstance(machine, Iterable)):
        raise InputError("machine must be a list with a name or None for each row.")
    names = [] if machine is None else list(machine)
    if machine is not None:
        require_size("machine", len(names), len(instance))
    if instance.modes is None and all(map(is_blank, names)):
        return Given(None, np.arange(len(instance)), np.zeros(0, np.int64), {})
    if instance.machine is None:
        raise InputError("machine is given, but the problem has no machines.")
    modes = instance.every_mode()
    task = task_of_rows(modes, len(instance))
    taken = np.ones(len(instance), bool) if taken is None else taken
    taken_rows = np.full(modes.tasks, -1)
    taken_rows[task[taken][::-1]] = np.flatnonzero(taken)[::-1]
    if (taken_rows < 0).any():
        name = instance.ids[modes.row[modes.first[np.argmax(taken_rows < 0)]]]
        raise InputError(f"The plan has no start for {instance.wording.locate(name)}. Give it one.")
    wanted = _wanted(instance, task, taken, names)
    code_of = {name: code for code, name in enumerate(modes.names)}
    code = np.full(modes.tasks, -1)
    code[list(wanted)] = [code_of.get(name, len(code_of)) for name in wanted.values()]
    fits = taken[modes.row] & ((code[modes.task] < 0) | (code[modes.task] == modes.machine))
    counts, mode = np.bincount(modes.task[fits], minlength=modes.tasks), modes.given.copy()
    mode[modes.task[fits][::-1]] = np.flatnonzero(fits)[::-1]
    # With no machine named, only a pin on another row can rule out the row that was taken.
    listed = instance.machine.texts() if not counts.all() else []
    strays = {at: wanted.get(at) or listed[taken_rows[at]] for at in np.flatnonzero(counts == 0).tolist()}
    open_ = counts > 1
    if modes.planned is not None:
        open_ &= ~modes.planned
    rows = np.where(counts > 0, modes.row[mode], taken_rows)
    return Given(None if instance.modes is None else mode, rows, np.flatnonzero(open_), strays)


def with_strays(instance: Instance, given: Given) -> tuple[Instance, Given]:
    """An instance in which each stray task may also run where the plan has it, for as long as its row says."""
    modes, tasks = instance.every_mode(), np.array(list(given.strays))
    names = list(dict.fromkeys([*modes.names, *given.strays.values()]))
    machines, at = np.array([names.index(name) for name in given.strays.values()]), modes.first[tasks]
    added = (tasks, given.rows[tasks], machines, instance.duration[given.rows[tasks]])
    task, row, machine, duration = (np.insert(own, at, new) for own, new in zip(modes[:4], added, strict=True))
    widened = Modes.of(task, row, machine, duration, names)._replace(unpinned=modes.unpinned or modes)
    within = np.zeros(modes.tasks, np.int64) if given.mode is None else given.mode - modes.given
    within[tasks] = 0
    return replace(instance, modes=widened), given._replace(mode=widened.given + within)


def _wanted(instance: Instance, task: Ints, taken: Bools, names: list[object]) -> dict[int, str]:
    """The machine that is named for each task."""
    wanted: dict[int, str] = {}
    for row, (own, name) in enumerate(zip(task.tolist(), names, strict=False)):
        if taken[row] and not is_blank(name) and wanted.setdefault(own, str(name)) != str(name):
            raise InputError(f"machine puts {instance.ids[row]} on both {wanted[own]!r} and {str(name)!r}. Keep one.")
    return wanted


def _not_a_task(instance: Instance, name: object) -> str:
    if instance.steps is not None and name in (orders := instance.steps.order.texts()):
        return f"has several steps. Name each, as in {instance.ids[orders.index(str(name))]!r}"
    return "is not the id of any order"
