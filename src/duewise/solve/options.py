"""Checks the arguments of the public calls."""

from collections.abc import Collection
from numbers import Integral

from duewise.model.errors import InputError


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
