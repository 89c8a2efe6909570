"""Output files appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from duewise.model.errors import InputError

PathLike = str | os.PathLike[str]


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Fail now, rather than after a long search, if `path` cannot be written or is one of the inputs."""
    with _reported(path):
        target = _target(path)
        if target.exists():
            if any(os.path.exists(source) and target.samefile(source) for source in inputs):
                raise InputError(f"Cannot write {path}: it is an input of this run. Choose another name.")
            # This fails for a workbook that Excel holds open.
            target.open("r+b").close()
        _new_beside(target).unlink()


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A temporary path, which takes the place of `path` if the block ends well."""
    with _reported(path):
        target = _target(path)
        temporary = _new_beside(target)
        try:
            yield temporary
            if target.exists():
                _copy_owner(target, temporary)
                shutil.copymode(target, temporary)  # last, since a new owner clears some bits
            temporary.replace(target)
        finally:
            with suppress(OSError):
                temporary.unlink()


def _copy_owner(source: Path, target: Path) -> None:
    """Only root may give a file away, but anyone may hand it to a group of their own."""
    if hasattr(os, "chown"):  # Windows has none
        status = source.stat()
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(target, owner, group)


def _target(path: PathLike) -> Path:
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {Path(path).parent} does not exist. Create it first.")
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is a folder or a device. Give the name of a file.")
    return target


def _new_beside(target: Path) -> Path:
    # Not `tempfile`, whose files only their owner may read.
    temporary = target.with_name(f".duewise-{secrets.token_hex(6)}.tmp")
    temporary.touch(exist_ok=False)
    return temporary


@contextmanager
def _reported(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = "Close it if it is open in another program, or" if isinstance(error, PermissionError) else "Please"
        raise InputError(f"Cannot write {path}: {error.strerror or error}. {advice} choose another place.") from None
