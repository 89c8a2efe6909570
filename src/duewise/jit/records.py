"""State with named fields, which kernels change in place: NumPy records, declared as annotated classes."""

from functools import cache
from typing import Any, Protocol, TypeVar, cast, get_type_hints, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Fields = TypeVar("Fields")
Row_co = TypeVar("Row_co", covariant=True)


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
    return np.dtype((np.record, list(get_type_hints(fields).items())), align=True)


def records(fields: type[Fields], count: int, **columns: ArrayLike) -> Records[Fields]:
    """So many records with the annotated fields of a class. Columns that are not given are zero."""
    array = np.zeros(count, _dtype(cast(type, fields)))
    for name, values in columns.items():
        array[name] = values
    return cast(Records[Fields], array)


def empty_records(fields: type[Fields], count: int) -> Records[Fields]:
    """Records that hold anything. Their memory is not touched until it is used."""
    return cast(Records[Fields], np.empty(count, _dtype(cast(type, fields))))


def record(fields: type[Fields], **values: float) -> Fields:
    return records(fields, 1, **values)[0]
