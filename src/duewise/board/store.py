"""The folder in which a board keeps its work. Every file appears whole, so a killed server loses nothing."""

import hashlib
import json
import os
import re
import secrets
import shutil
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import platformdirs
from filelock import FileLock, Timeout

from duewise.files.writing.output import atomic
from duewise.model.errors import InputError

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def board_home() -> Path:
    return Path(os.environ.get("DUEWISE_BOARD_DIR") or platformdirs.user_data_path("duewise", False) / "board")


def digest(*texts: str) -> str:
    return hashlib.sha256(json.dumps(texts).encode()).hexdigest()[:20]


class Store:
    """Its files are named by keys, such as `3fa9.../orders.csv`, which only the store makes."""

    def __init__(self, home: Path, subject: str) -> None:
        """Each `subject` has its own work. A second board on the same one, run meanwhile, gets another folder."""
        self.home = home
        try:
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            for number in count(1):
                self._folder = home / f"work-{digest(subject)}-{number}"
                (self._folder / "files").mkdir(mode=0o700, parents=True, exist_ok=True)
                self._lock = FileLock(self._folder / "lock", thread_local=False)
                with suppress(Timeout):
                    self._lock.acquire(blocking=False)
                    break
        except OSError as error:
            raise InputError(
                f"The board cannot keep its work in {home}: {error.strerror}. Set DUEWISE_BOARD_DIR to another folder."
            ) from None

    def close(self) -> None:
        self._lock.release()

    def path(self, key: str) -> Path:
        return self._folder / "files" / key

    def new_key(self, name: str) -> str:
        """For a file that is yet to be written. Of `name`, only a harmless last part is kept."""
        name = re.sub(r'[\x00-\x1f\x7f<>:"|?*\ud800-\udfff]', "_", re.split(r"[/\\]", name)[-1])[-60:].strip(" .")
        key = f"{secrets.token_hex(8)}/{'_' * bool(_DEVICES.match(name))}{name or 'file'}"
        self.path(key).parent.mkdir()
        return key

    def copy_in(self, path: Path) -> str:
        key = self.new_key(path.name)
        try:
            shutil.copyfile(path, self.path(key))
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
        return key

    def discard(self, keys: Iterable[str]) -> None:
        for key in keys:
            shutil.rmtree(self.path(key).parent, ignore_errors=True)

    def keep_only(self, keys: Iterable[str]) -> None:
        wanted = {key.partition("/")[0] for key in keys}
        self.discard(f"{each.name}/file" for each in (self._folder / "files").iterdir() if each.name not in wanted)

    def read_state(self) -> Any:
        """None if there is none. One that is damaged is set aside, with its files."""
        path = self._folder / "state.json"
        try:
            return json.loads(path.read_text(encoding="utf-8"))
        except FileNotFoundError:
            return None
        except ValueError:
            self.set_aside()
            return None

    def set_aside(self) -> None:
        aside = self._folder / f"unreadable-{secrets.token_hex(4)}"
        aside.mkdir()
        for name in ("state.json", "files"):
            (self._folder / name).rename(aside / name)
        (self._folder / "files").mkdir()

    def write_state(self, state: Any) -> None:
        with atomic(self._folder / "state.json") as temporary:
            temporary.write_text(json.dumps(state), encoding="utf-8")
