"""Turns callers' numbers into checked, private, read-only arrays."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from duewise.model.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Slack: TypeAlias = float | Floats  # how far apart two times may be and still count as equal
Array = TypeVar("Array", bound=NDArray[Any])

LARGEST = 1e100  # squares and sums of accepted numbers stay finite


def frozen(array: Array) -> Array:
    array.setflags(write=False)
    return array


def numbers(name: str, given: ArrayLike, *, at_least: float | None = None, absent: float | None = None) -> Floats:
    """Copy one number, or one per order. With `absent`, None and that value itself mean "not set"."""
    if isinstance(given, int | float) and (at_least is None or given >= at_least):
        # Most arguments are left at their defaults, and checking those as arrays takes longer than timing 50 orders.
        is_absent = absent is not None and (given == absent or (given != given and absent != absent))
        if is_absent or abs(given) <= LARGEST:
            return frozen(np.array(float(given)))
    try:
        raw = np.asarray(given)
        if raw.dtype == object and absent is not None:
            raw = np.where(np.equal(raw, None), absent, raw)  # type: ignore[call-overload]
        if raw.dtype.kind not in "biufO":
            raise TypeError
        array = np.array(raw, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number, or a list with one number for each order.") from None
    if array.ndim > 1:
        raise InputError(f"{name} has shape {array.shape}; give one number, or a flat list with one for each order.")
    good = np.abs(array) <= LARGEST
    if absent is not None:
        good |= np.isnan(array) if np.isnan(absent) else array == absent
    require(name, array, good, f"a finite number (at most {LARGEST:g} in size)")
    if at_least is not None:
        require(name, array, array >= at_least, f"at least {at_least:g}")
    return frozen(array)


def number(name: str, given: float, *, at_least: float | None = None) -> float:
    array = numbers(name, given, at_least=at_least)
    if array.ndim:
        raise InputError(f"{name} must be a single number.")
    return float(array)


def positive(name: str, given: float) -> float:
    value = number(name, given)
    if value <= 0:
        raise InputError(f"{name} is {value:g}; it must be above 0.")
    return value


def require(name: str, array: Floats, good: Bools, wanted: str) -> None:
    if not good.all():
        at = int(np.argmin(good))
        label = f"{name}[{at}]" if array.ndim else name
        raise InputError(f"{label} is {array.flat[at]:g}; it must be {wanted}.")


def common_size(**arrays: Floats) -> int | None:
    """The length that all the lists share, or None if every one is a scalar."""
    sizes = {name: len(array) for name, array in arrays.items() if array.ndim}
    if len(set(sizes.values())) > 1:
        listing = ", ".join(f"{name} has {size}" for name, size in sizes.items())
        raise InputError(f"The lengths differ: {listing}. Give one value for each order, or one for all.")
    return next(iter(sizes.values()), None)


def spread(name: str, array: Floats, size: int) -> Floats:
    """Broadcast a scalar to one value per order."""
    if not array.ndim:
        return frozen(np.full(size, array))
    require_size(name, len(array), size)
    return array


def require_size(name: str, found: int, size: int) -> None:
    if found != size:
        raise InputError(f"{name} has {found} values, but there are {size} orders. Give one for each order.")
