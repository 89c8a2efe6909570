"""The key of the package's source, and whether the code in memory is still that source."""

import hashlib
import os
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def _stamp(path: str | Path) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _stamps() -> dict[str, tuple[int, int] | None]:
    return {str(path): _stamp(path) for path in PACKAGE.rglob("*.py")}


class Source:
    """The source as it was when this process began to load kernels. An upgrade may replace it at any time after."""

    def __init__(self) -> None:
        self._stamps, digest = _stamps(), hashlib.sha256()
        # A bundled program may have no source files to tell one release from the next.
        self.is_loaded = bool(self._stamps)
        for path in sorted(self._stamps):
            try:
                text = Path(path).read_bytes()
            except OSError:
                text = b""  # such as the dangling link that an editor leaves
            digest.update(f"{path.removeprefix(str(PACKAGE))} {len(text)} ".encode() + text)
        self.key = digest.hexdigest()[:20]

    def note_import(self, path: str) -> None:
        if path in self._stamps and _stamp(path) != self._stamps[path]:
            self.is_loaded = False

    def is_on_disk(self) -> bool:
        return self.is_loaded and _stamps() == self._stamps


SOURCE = Source()
