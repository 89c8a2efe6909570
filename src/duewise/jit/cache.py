"""Keeps compiled kernels on disk, one file for each.

Numba's own cache looks only at the kernel's file, so a kernel would go on running the old code of a helper from another
file. Here the key is the whole package's source. There is no index to damage: a file that is missing, cut short or
unwritable costs a recompile and nothing more.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import compiler, serialize
from platformdirs import user_cache_path

_PACKAGE = Path(__file__).parents[1]
_CHECKSUM_BYTES = 32


@cache
def source_key() -> str:
    """Changes with any source file of the package, and with the versions that compile it."""
    digest = hashlib.sha256(f"{sys.implementation.cache_tag} {numba.__version__} {np.__version__}".encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.relative_to(_PACKAGE).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:20]


def cache_folder() -> Path:
    chosen = os.environ.get("DUEWISE_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen) if chosen else user_cache_path("duewise", appauthor=False)


class KernelCache:
    """One kernel's compiled forms. It has the methods that a Numba dispatcher calls on its cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @property
    def cache_path(self) -> str:
        return str(cache_folder() / source_key())

    def path(self, signature: Any, context: Any) -> Path:
        name = f"{self._function.__module__}.{self._function.__qualname__}"
        form = hashlib.sha256(f"{signature} {context.codegen().magic_tuple()}".encode()).hexdigest()[:16]
        return Path(self.cache_path, f"{name}-{form}.kernel")

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            stored = self.path(signature, context).read_bytes()
        except OSError:
            return None
        checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        context.refresh()
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        payload, path = serialize.dumps(compiled._reduce()), self.path(signature, compiled.target_context)
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            handle, draft = tempfile.mkstemp(dir=path.parent, suffix=".part")
            try:
                with os.fdopen(handle, "wb") as file:
                    file.write(hashlib.sha256(payload).digest() + payload)
                os.chmod(draft, 0o644)
                os.replace(draft, path)
            finally:
                Path(draft).unlink(missing_ok=True)

    def flush(self) -> None:
        """Nothing goes stale, since the key changes with the source."""
