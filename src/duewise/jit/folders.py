"""Where compiled kernels are kept, who may have written them, and when they are thrown away."""

import contextlib
import os
import re
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path

from platformdirs import user_cache_path

from duewise.jit.source import PACKAGE, SOURCE

_KEPT_VERSIONS = 4  # several installations may share one cache
_VERSION_FOLDER = re.compile(r"kernels-[0-9a-f]{20}")
_OWN_SUFFIXES = (".kernel", ".lock", ".part")


def cache_folder() -> Path:
    """The folder for this version of the source."""
    chosen = os.environ.get("DUEWISE_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    return (Path(chosen) if chosen else user_cache_path("duewise", appauthor=False)) / f"kernels-{SOURCE.key}"


def places(folder: Path, create: bool = False) -> Iterator[Path]:
    """The folder, and then its stand-in among the temporary files, for when it cannot be written."""
    yield folder
    try:
        user = os.getuid() if hasattr(os, "getuid") else 0  # on Windows, each user has a temporary folder
        spare = Path(tempfile.gettempdir(), f"duewise-{user}")
        if create:
            spare.mkdir(0o700, exist_ok=True)
        status = spare.lstat()
    except OSError:
        return
    if stat.S_ISDIR(status.st_mode) and status.st_uid == user:
        yield spare / folder.name


def writable(folder: Path) -> Iterator[Path]:
    """Those of `places` that take new files."""
    for place in places(folder, create=True):
        try:
            if not place.is_dir():
                place.parent.mkdir(0o755, parents=True, exist_ok=True)
                place.mkdir(0o755, exist_ok=True)
                _remove_old_versions(place.parent)
            tempfile.TemporaryFile(dir=place, suffix=".part").close()
        except OSError:
            continue
        yield place


def read_trusted(path: Path) -> bytes | None:
    """A kernel is code, so its file counts only if no one could have written it who cannot already run code as us."""
    try:
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
            if hasattr(os, "getuid") and (
                status.st_uid not in (0, os.getuid(), PACKAGE.stat().st_uid)
                or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
            ):
                return None
            return file.read()
    except OSError:
        return None


def write_whole(path: Path, content: bytes) -> None:
    handle, draft = tempfile.mkstemp(dir=path.parent, suffix=".part")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
        os.chmod(draft, 0o644)  # an image is often built by one user and run by another
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)


def mark_used(folder: Path) -> None:
    with contextlib.suppress(OSError):
        os.utime(folder)


def _remove_old_versions(root: Path) -> None:
    """Keep the most recently used. The user may have chosen a root that holds other things, and those stay."""
    with contextlib.suppress(OSError):
        versions = [path for path in root.iterdir() if _VERSION_FOLDER.fullmatch(path.name) and not path.is_symlink()]
        for old in sorted(versions, key=os.path.getmtime, reverse=True)[_KEPT_VERSIONS:]:
            with contextlib.suppress(OSError):
                for path in old.iterdir():
                    if path.suffix in _OWN_SUFFIXES:
                        path.unlink()
                old.rmdir()
