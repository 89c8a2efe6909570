"""Checks the arguments of the public calls."""

from collections.abc import Collection
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from duewise.model.arrays import Ints
from duewise.model.errors import InputError
from duewise.model.instance import Instance

_INDEX = np.dtype(np.int64)


def choice(name: str, given: str, allowed: Collection[str]) -> str:
    if given not in allowed:
        raise InputError(f"{name} is {given!r}; it must be one of {', '.join(allowed)}.")
    return given


def whole(name: str, given: object, at_least: int) -> int:
    if not isinstance(given, Integral) or int(given) < at_least:
        raise InputError(f"{name} is {given!r}; it must be a whole number, at least {at_least}.")
    return int(given)


def worker_count(workers: int | None) -> int:
    from duewise.jit.cores import usable_cores

    return usable_cores() if workers is None else whole("workers", workers, 1)


def permutation(instance: Instance, sequence: ArrayLike) -> Ints:
    """A private copy of a sequence of input positions or of ids."""
    size = len(instance.duration)
    try:
        given = np.array(sequence)
        if given.dtype.kind in "UO":
            position = {name: at for at, name in enumerate(instance.ids)}
            given = np.array([position[name] for name in given.tolist()], np.int64)
        if given.dtype != _INDEX:
            given = given.astype(_INDEX, casting="same_kind" if size else "unsafe")
        # Callers time many short sequences, and this is the quickest test that NumPy offers for those.
        ranked = given.copy()
        ranked.sort()
        if given.ndim == 1 and ranked.tobytes() == np.arange(size, dtype=_INDEX).tobytes():
            return given
    except KeyError as error:
        raise InputError(f"sequence holds {error.args[0]!r}, which is not the id of any order.") from None
    except (TypeError, ValueError):
        pass
    raise InputError(f"sequence must list each of the {size} orders once, by id or by position from 0.")
