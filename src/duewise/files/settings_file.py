"""Settings as TOML, with the options' names as keys. Paths count from the file's own folder."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, timedelta
from difflib import get_close_matches
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from duewise.files.formats.decoding import read_bytes, to_utf8
from duewise.files.notes import Notes, quoted
from duewise.files.settings import NAMES, Settings
from duewise.files.writing.output import PathLike, atomic, check_output
from duewise.model.errors import InputError

# The commands' options that are not about reading. Those that say where results go are read, but never saved.
SOLVING: dict[str, type] = {"time_limit": float, "gap": str, "seed": int, "iterations": int, "method": str}
SOLVING |= {"memory": float, "workers": int, "tolerance": float, "alpha": float}
DELIVERY = {"output": list, "json": bool, "explain": bool, "cluster": str}
_PATHS = ("routings", "machines", "setups", "calendar")
_TABLES = ("column", "column_unit", "where", "priority")
_TEXTS = ("encoding", "date_format", "cost_clock")
_MAX_BYTES = 100_000


class SettingsFile(NamedTuple):
    path: Path
    settings: Settings
    others: dict[str, Any]  # of SOLVING and DELIVERY


def read_settings(given: PathLike) -> SettingsFile:
    if not isinstance(given, str | os.PathLike):
        raise InputError("settings must be the path of a TOML file.")
    path = Path(os.path.expanduser(given))
    text = to_utf8(read_bytes(path, _MAX_BYTES), path.name, None, Notes()).decode()
    try:
        document = tomllib.loads(re.sub("\r\n?", "\n", text).replace("\u00a0", " "))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. A line looks like this: calendar = 'shop\\hours.toml'"
        ) from None
    try:
        values: dict[str, Any] = {}
        for key, value in document.items():
            if (name := _option_named(key)) in values:
                raise InputError(f"{quoted(key)} is given twice. Keep one.")
            values[name] = _loaded(name, value, path.absolute().parent)
        settings = Settings.of({name: value for name, value in values.items() if name in NAMES})
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    return SettingsFile(path.absolute(), settings, {name: values[name] for name in values if name not in NAMES})


def write_settings(path: PathLike, settings: Settings, others: Mapping[str, Any], inputs: Iterable[Path]) -> None:
    import tomli_w

    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() != ".toml":
        raise InputError(f"Cannot save the settings as {path}: end its name with .toml.")
    check_output(path, inputs)
    folder = Path(os.path.expanduser(path)).absolute().parent
    values = settings.given() | {name: value for name, value in others.items() if name in SOLVING}
    text = tomli_w.dumps({name.replace("_", "-"): _stored(name, value, folder) for name, value in values.items()})
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace")


def _option_named(key: str) -> str:
    known = (*NAMES, *SOLVING, *DELIVERY)
    name = key.strip().lower().removeprefix("--").replace("-", "_")
    name = {"columns": "column", "column_units": "column_unit"}.get(name, name)
    if name not in known:
        close = [f" Is it {other.replace('_', '-')!r}?" for other in get_close_matches(name[:100], known, 1)]
        raise InputError(f"{quoted(key)} is not an option.{''.join(close)}")
    return name


def _loaded(name: str, value: Any, folder: Path) -> Any:
    if name in _TABLES:
        if name.startswith("column") and isinstance(value, dict) and isinstance(value.get("routings"), dict):
            value |= {f"routings.{role}": header for role, header in value.pop("routings").items()}
        return value
    if name == "output":
        return [_path(each, folder) for each in (value if isinstance(value, list) else [value])]
    key, kind = name.replace("_", "-"), (SOLVING | DELIVERY).get(name)
    if isinstance(value, list | dict) or isinstance(value, bool) != (kind is bool):
        raise InputError(f"{key} must be {'true or false' if kind is bool else 'one text or number'}.")
    if kind is not None and kind is not bool:
        try:
            return kind(str(value))
        except ValueError:
            raise InputError(f"{key} is {quoted(value)}; it must be a {'whole ' * (kind is int)}number.") from None
    if _is_path(name, value):
        return _path(value, folder)
    return str(value) if name in _TEXTS else value


def _is_path(name: str, value: object) -> bool:
    return name in _PATHS and not (name == "machines" and re.fullmatch("[0-9]+|none", str(value)))


def _path(value: object, folder: Path) -> str:
    return str(folder / os.path.expanduser(str(value).replace("\\", "/")))


def _stored(name: str, value: Any, folder: Path) -> Any:
    if _is_path(name, value):
        if not isinstance(value, str | os.PathLike) or value == "-":
            raise InputError(f"Cannot save the settings, since {name} is not the path of a file.")
        path = os.path.realpath(os.path.expanduser(value))
        with suppress(ValueError):  # on another drive
            path = os.path.relpath(path, os.path.realpath(folder))
        return Path(path).as_posix()
    if name == "where":
        return list(map(str, value))
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f} s"
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    return value.isoformat() if isinstance(value, date) else str(value)
