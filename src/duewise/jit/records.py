"""State with named fields, which kernels change in place: NumPy records, declared as annotated classes."""

from functools import cache
from typing import Annotated, Any, Protocol, TypeVar, cast, get_type_hints, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Fields = TypeVar("Fields")
Int8 = Annotated[int, np.int8]  # for fields that must fit in a cache line
Int32 = Annotated[int, np.int32]
UInt32 = Annotated[int, np.uint32]
Float32 = Annotated[float, np.float32]
Row_co = TypeVar("Row_co", covariant=True)
_LINE = 64  # bytes in a line of the processor's cache


class Records(Protocol[Row_co]):
    """An array of records. `array[row].field` is for kernels, and `array["field"]` gives Python a whole column."""

    def __len__(self) -> int: ...
    def copy(self) -> "Records[Row_co]": ...
    @overload
    def __getitem__(self, at: int | np.integer[Any]) -> Row_co: ...
    @overload
    def __getitem__(self, at: str) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, at: slice | NDArray[Any]) -> "Records[Row_co]": ...
    def __setitem__(self, at: str | int, values: Any) -> None: ...


@cache
def _dtype(fields: type) -> np.dtype[Any]:
    hints = get_type_hints(fields, include_extras=True)
    return np.dtype((np.record, [(name, getattr(kind, "__metadata__", [kind])[0]) for name, kind in hints.items()]))


def records(fields: type[Fields], count: int, **columns: ArrayLike) -> Records[Fields]:
    """So many records with the annotated fields of a class. Columns that are not given are zero."""
    array = np.zeros(count, _dtype(cast(type, fields)))
    for name, values in columns.items():
        array[name] = values
    return cast(Records[Fields], array)


def empty_records(fields: type[Fields], count: int) -> Records[Fields]:
    """Records that hold anything. Their memory is not touched until it is used."""
    return cast(Records[Fields], np.empty(count, _dtype(cast(type, fields))))


def empty_together(*shapes: tuple[type, int]) -> list[Records[Any]]:
    """`empty_records` of each class and count, in one allocation.

    The C library keeps freed memory up to twice the largest allocation that it has seen, and returns the rest to the
    system. So a solver with many middling arrays would have all its pages mapped afresh on each call.
    """
    sizes = [_dtype(fields).itemsize * count for fields, count in shapes]
    memory, parts = np.empty(sum(sizes) + _LINE * len(sizes), np.uint8), []
    for (fields, _), size in zip(shapes, sizes, strict=True):
        memory = memory[-memory.ctypes.data % _LINE :]
        parts.append(cast(Records[Any], memory[:size].view(_dtype(fields))))
        memory = memory[size:]
    return parts


def record(fields: type[Fields], **values: float) -> Fields:
    return records(fields, 1, **values)[0]
