"""Keeps compiled kernels on disk, one file for each.

Numba's own cache looks only at the kernel's file, so a kernel would go on running the old code of a helper from another
file. Here the key is the whole package's source. There is no index to damage: a file that is missing, cut short or
unwritable costs a recompile and nothing more.
"""

import contextlib
import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import llvmlite
import numba
import numpy as np
from numba.core import compiler, config, serialize
from numba.core.runtime import rtsys

from duewise.jit import folders
from duewise.jit.source import SOURCE

Signature: TypeAlias = tuple[numba.types.Type, ...]
Context: TypeAlias = numba.core.base.BaseContext

_TOOLS = f"{sys.implementation.cache_tag} {numba.__version__} {llvmlite.__version__} {np.__version__}"
_CHECKSUM_BYTES = 32
_LOCK_SECONDS = 180  # after which its holder is taken to be stuck


class KernelCache:
    """One kernel's compiled forms. It has the methods that a Numba dispatcher calls on its cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.held: dict[Signature, bytes] = {}  # in memory, on the way from the compiler to where they will run

    @property
    def cache_path(self) -> str:
        return str(folders.cache_folder())

    def path(self, signature: Signature, context: Context) -> Path:
        name = f"{self._function.__module__}.{self._function.__qualname__}"
        form = f"{signature} {context.codegen().magic_tuple()} {_TOOLS} {config.BOUNDSCHECK} {config.OPT}"
        return Path(self.cache_path, f"{name}-{hashlib.sha256(form.encode()).hexdigest()[:16]}.kernel")

    def fetch(self, signature: Signature, context: Context) -> bool:
        """Whether this form is now `held`."""
        if signature not in self.held and SOURCE.is_loaded:
            path = self.path(signature, context)
            for folder in folders.places(path.parent):
                stored = folders.read_trusted(folder / path.name) or b""
                if stored[:_CHECKSUM_BYTES] == _checksum(path, code := stored[_CHECKSUM_BYTES:]):
                    self.held[signature] = code
                    folders.mark_used(folder)
                    break
        return signature in self.held

    @contextlib.contextmanager
    def locked(self, signature: Signature, context: Context) -> Iterator[None]:
        """Wait for any other process that is compiling this form."""
        from filelock import FileLock

        path = self.path(signature, context)
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError, NotImplementedError, StopIteration):  # no lock only risks double work
                lock = next(folders.writable(path.parent)) / f"{path.stem}.lock"
                stack.enter_context(FileLock(lock, _LOCK_SECONDS))
            yield

    def load_overload(self, signature: Signature, context: Context) -> compiler.CompileResult | None:
        if not self.fetch(signature, context):
            return None
        # Compiled code needs only the memory allocator. Numba would load all that it compiles with, which is slow.
        rtsys.initialize(context)
        return compiler.CompileResult._rebuild(context, *pickle.loads(self.held.pop(signature)))

    def save_overload(self, signature: Signature, compiled: compiler.CompileResult) -> None:
        if not SOURCE.is_on_disk():
            return
        code = self.held[signature] = serialize.dumps(compiled._reduce())
        path = self.path(signature, compiled.target_context)
        for folder in folders.writable(path.parent):
            with contextlib.suppress(OSError):
                folders.write_whole(folder / path.name, _checksum(path, code) + code)
                return

    def flush(self) -> None:
        """Nothing goes stale, since the key changes with the source."""


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + code).digest()
