"""Tells from its headers or keys what a file holds."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path

from duewise.files.formats.load import Input
from duewise.files.headers.keys import key_of
from duewise.files.headers.matching import claims
from duewise.files.headers.vocabulary import ORDERS, SETUPS
from duewise.files.notes import Notes
from duewise.model.errors import InputError

_TOML_BYTES = 100_000


def headers_of(path: Path) -> list[str]:
    """None, for a file that holds no table."""
    try:
        return Input(path, None, Notes()).table("orders", ORDERS).cells.columns
    except InputError:
        return []


def kind_of(path: Path) -> str:
    """What a file most likely holds: orders, setups, routings, machines, a calendar or settings."""
    if path.suffix.lower() == ".toml":
        with suppress(ValueError, RecursionError), path.open("rb") as file:
            keys = tomllib.loads(file.read(_TOML_BYTES).decode("utf-8-sig", "replace"))
            if not any(isinstance(keys.get(key), dict) for key in ("week", "days", "machines")):
                return "settings"
        return "calendar"
    headers = headers_of(path)
    roles, of_setups = ({each.role for each in claims(headers, own).values()} for own in (ORDERS, SETUPS))
    if roles & {"due", "cost_formula"}:
        return "orders"
    if {"from", "to"} <= of_setups or re.search("setup|changeover", key_of(path.stem)):
        return "setups"
    if "product" in roles and not roles & {"id", "quantity"}:
        return "routings"
    return "machines" if "machine" in roles and len(headers) <= 4 and "duration" not in roles else "orders"
