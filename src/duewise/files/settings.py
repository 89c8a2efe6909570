"""The options for reading a table, as one value that `dw.read`, the command and a settings file share."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date, timedelta, tzinfo
from typing import Any, NamedTuple

from duewise.files.headers.keys import key_of
from duewise.files.notes import quoted
from duewise.model.errors import InputError

_CONDITION = re.compile(r"(.+?)(!=|<>|<=|>=|==|=|<|>)(.*)", re.DOTALL)
_WEIGHT = re.compile(r"([^=]*)=([^=,;]*)(?:[,;]|$)")
_MOST_CHARACTERS = 100_000


class Condition(NamedTuple):
    """One `--where`."""

    column: str
    relation: str
    wanted: str

    def __str__(self) -> str:
        return "".join(self)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each field has the name of its option, and is empty or None where that is not given."""

    sheet: str | int | None = None
    column: Mapping[str, str] = field(default_factory=dict)
    column_unit: Mapping[str, str] = field(default_factory=dict)
    where: tuple[Condition, ...] = ()
    repeated_ids: str | None = None
    priority: Mapping[str, float] = field(default_factory=dict)
    routings: Any = None
    machines: Any = None
    setups: Any = None
    calendar: str | os.PathLike[str] | None = None
    start: float | str | date | None = None
    unit: str | None = None
    cost_per: str | None = None
    date_order: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    timezone: str | tzinfo | None = None
    cost_clock: str | None = None
    idle_cost: float | str | None = None
    step: float | str | timedelta | None = None
    min_run: float | str | timedelta | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Settings":
        """From values as they are typed, or as Python and TOML hold them."""
        values = {name: value for name, value in given.items() if value is not None}
        return cls(**values | {name: parse(values[name]) for name, parse in _PARSERS.items() if name in values})

    def given(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in NAMES}
        return {name: value for name, value in values.items() if (value if name in _PARSERS else value is not None)}

    def over(self, base: "Settings") -> "Settings":
        """These settings, and `base` for the rest. Those that name a column replace only that column's."""
        merged = base.given() | self.given()
        for name in ("column", "column_unit"):
            own = getattr(self, name)
            replaced = set(map(key_of, own))
            merged[name] = {
                key: value for key, value in getattr(base, name).items() if key_of(key) not in replaced
            } | own
        replaced = {key_of(condition.column) for condition in self.where}
        merged["where"] = (*(each for each in base.where if key_of(each.column) not in replaced), *self.where)
        return Settings(**merged)


NAMES = tuple(each.name for each in fields(Settings))


def weights(given: Any) -> dict[str, float]:
    """`urgent=10,*=1`, or the same as a dict."""
    if isinstance(given, list | tuple):
        given = ",".join(map(str, given))
    form = f"--priority is {quoted(given)}. Write it as 'urgent=10,high=3,*=1', with decimal points."
    if isinstance(given, Mapping):
        pairs = list(given.items())
    elif isinstance(given, str) and re.fullmatch(f"(?:{_WEIGHT.pattern})+", given.strip()[:_MOST_CHARACTERS]):
        pairs = _WEIGHT.findall(given.strip())
    else:
        raise InputError(form)
    found: dict[str, float] = {}
    for key, text in pairs:
        name = str(key).strip()
        if isinstance(given, str) and re.match("[0-9]+,", name):  # the rest of a weight with a decimal comma
            raise InputError(form)
        try:
            weight = float(text)
        except (TypeError, ValueError, OverflowError):
            weight = math.nan
        if not 0 <= weight <= 1e50:
            raise InputError(
                f"--priority gives {quoted(name)} the weight {quoted(text)}; it must be a number from 0 up."
            )
        if found.setdefault(name, weight) != weight:
            raise InputError(f"--priority gives {quoted(name)} two weights. Keep one.")
    return found


def _pairs(option: str, example: str, given: Any) -> dict[str, str]:
    if isinstance(given, Mapping):
        pairs = [(str(key), str(value or "")) for key, value in given.items()]
    else:
        texts = _texts(option, given)
        if bad := [text for text in texts if text.find("=") < 1]:
            raise InputError(f"{option} is {quoted(bad[0])}. Write it as {example}.")
        pairs = [text.partition("=")[::2] for text in texts]
    found: dict[str, str] = {}
    for key, value in pairs:
        if found.setdefault(key.strip(), value.strip()) != value.strip():
            raise InputError(f"{option} gives {quoted(key)} two values. Keep one.")
    return found


def _conditions(given: Any) -> tuple[Condition, ...]:
    if isinstance(given, Mapping):
        listed = {key: value if isinstance(value, list | tuple | set) else [value] for key, value in given.items()}
        return tuple(Condition(str(key), "=", ",".join(map(str, values))) for key, values in listed.items())
    conditions = []
    for text in _texts("--where", given):
        if not (match := _CONDITION.fullmatch(text.strip())):
            raise InputError(f"--where is {quoted(text)}. Write it as 'Status=Open,Released', or with !=, < or >.")
        relation = {"<>": "!=", "==": "="}.get(match[2], match[2])
        conditions.append(Condition(match[1].strip(), relation, match[3].strip()))
    return tuple(conditions)


def _texts(option: str, given: Any) -> list[str]:
    texts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(text, str | Condition) for text in texts):
        raise InputError(f"{option} must be text, a list of texts or a dict.")
    return list(map(str, texts))


_PARSERS: dict[str, Any] = {
    "column": lambda given: _pairs("--column", 'due="Ship by"', given),
    "column_unit": lambda given: _pairs("--column-unit", "due=days", given),
    "where": _conditions,
    "priority": weights,
}
