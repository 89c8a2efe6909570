"""Names of orders, families and machines, kept so that a million of them cost little."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from duewise.model.arrays import Ints, frozen, require_size
from duewise.model.errors import InputError


class Ids(Sequence[str]):
    """Ids, which `fetch` turns into Python strings only when one is needed."""

    def __init__(self, size: int, fetch: Callable[[], Sequence[str]]) -> None:
        self._size = size
        self._fetch = fetch

    @classmethod
    def of(cls, given: Iterable[object] | None, size: int) -> "Ids | Groups":
        """Ids that repeat come back as the groups that they make."""
        if given is None:
            return cls(size, partial(_row_numbers, size))
        if isinstance(given, Groups):
            return Groups.of("ids", given, size)
        if not isinstance(given, Ids):
            texts = _texts("ids", given)
            if len(set(texts)) < len(texts):
                return Groups.of("ids", texts, size)
            given = cls(len(texts), partial(tuple, texts))
        require_size("ids", len(given), size)
        return given

    @cached_property
    def _texts(self) -> Sequence[str]:
        return self._fetch()

    def take(self, index: Ints) -> "Ids":
        return Ids(len(index), lambda: [self._texts[at] for at in index.tolist()])

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, at: Any) -> Any:
        return self._texts[at]

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return Ids, (self._size, partial(tuple, tuple(self._texts)))


class Groups(NamedTuple):
    """Order j belongs to `names[codes[j]]`."""

    codes: Ints
    names: Sequence[str]

    @classmethod
    def of(cls, name: str, given: Iterable[object], size: int) -> "Groups":
        if not isinstance(given, Groups):
            texts = [given] * size if isinstance(given, str) else _texts(name, given)
            seen: dict[str, int] = {}
            codes = np.array([seen.setdefault(text, len(seen)) for text in texts], dtype=np.int64)
            given = cls(frozen(codes), tuple(seen))
        require_size(name, len(given.codes), size)
        return given

    def take(self, index: Ints) -> "Groups":
        return Groups(self.codes[index], self.names)

    def texts(self) -> list[str]:
        """Each order's name."""
        names = list(self.names)
        return [names[code] for code in self.codes.tolist()]


def is_blank(item: object) -> bool:
    """None, or the NaN or pandas' NA that stands for it in a data frame."""
    return item is None or (isinstance(item, float) and math.isnan(item)) or type(item).__name__ == "NAType"


def as_number(name: str) -> float:
    """NaN for a word."""
    try:
        return float(name)
    except ValueError:
        return math.nan


def _row_numbers(size: int) -> list[str]:
    return [str(row) for row in range(1, size + 1)]


def _texts(name: str, given: Iterable[object]) -> list[str]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a list with one name for each order.")
    return [str(item) for item in given]
