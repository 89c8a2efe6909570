"""Choices as a settings file with its tables beside it: to download, and to offer again for the same headers."""

import json
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import polars as pl

from duewise.board.choices import Choices, copied_in, files_of
from duewise.board.store import Store, digest
from duewise.files.preview import Preview
from duewise.files.settings import Settings
from duewise.files.settings_file import read_settings, write_settings
from duewise.model.errors import InputError

SETTINGS = "settings.toml"
_HOURS = "hours.json"


def write_bundle(settings: Settings, folder: Path, setups: pl.DataFrame | None = None) -> None:
    """The start is left out: tomorrow's export starts tomorrow, and a plan knows its own."""
    copies = {}
    if setups is not None:
        copies["setups"] = folder / "setups.parquet"
        setups.write_parquet(copies["setups"])
    for kind, path in files_of(settings).items():
        taken = (folder / path.name).exists() or path.name in (SETTINGS, _HOURS)
        copies[kind] = shutil.copyfile(path, folder / (f"{kind}-{path.name}" if taken else path.name))
    write_settings(folder / SETTINGS, Settings.of(settings.given() | copies | {"start": None}), {}, ())


def remember(choices: Choices, headers: Sequence[str], store: Store) -> None:
    folder = _folder(headers, store)
    with suppress(OSError, InputError):  # a convenience, which must not hold up the plan
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        (folder / _HOURS).write_text(json.dumps(choices.hours), encoding="utf-8")
        write_bundle(choices.settings(store), folder)


def has_more_to_offer(preview: Preview, store: Store) -> bool:
    earlier = _remembered(preview.headers, store)
    return earlier is not None and bool(earlier.given().keys() - preview.settings.given().keys())


def _remembered(headers: Sequence[str], store: Store) -> Settings | None:
    with suppress(InputError):
        return read_settings(_folder(headers, store) / SETTINGS).settings
    return None


def recalled(choices: Choices, headers: Sequence[str], store: Store) -> Choices:
    """The files that were dropped this time win."""
    if (settings := _remembered(headers, store)) is None:
        return choices
    earlier = copied_in(None, settings, store)
    hours = json.loads((_folder(headers, store) / _HOURS).read_text(encoding="utf-8"))
    return replace(
        choices.reading_with({**choices.options, **earlier.options}),
        files={**earlier.files, **choices.files},
        hours=choices.hours if "calendar" in choices.files else hours,
    )


def _folder(headers: Sequence[str], store: Store) -> Path:
    return store.home / "settings" / digest(*sorted(headers))
