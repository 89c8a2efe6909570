"""A Numba dispatcher that gets its code from the cache, or else from a child process."""

import contextlib
import pickle
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from duewise.jit.cache import KernelCache, Signature
from duewise.jit.processes import COMPILERS, POLL_SECONDS
from duewise.jit.source import SOURCE
from duewise.jit.waiting import COMPILING, RUN_WAITS, WAITING


class Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, py_func: Callable[..., Any], locals: Any = None, targetoptions: Any = None) -> None:
        super().__init__(py_func, locals or {}, targetoptions)
        self.cache = self._cache = KernelCache(py_func)
        self._asked: dict[Signature, threading.Lock] = {}
        KERNELS.append(self)

    def compile(self, signature: Signature) -> Callable[..., Any]:
        # With the lock held, this process is already compiling a caller of this kernel.
        if global_compiler_lock.is_locked():
            return self.compile_here(signature)
        if self._is_ready(signature):
            return self._load(signature)
        waiting = WAITING.get()
        with contextlib.ExitStack() as stack:
            stack.enter_context(event.trigger_event(COMPILING, (self, signature)))
            if not waiting.in_background:
                stack.enter_context(event.trigger_event(RUN_WAITS))
            waiting.on_miss()
            asked = self._asked.setdefault(signature, threading.Lock())
            while not asked.acquire(timeout=POLL_SECONDS):
                waiting.check()
            stack.callback(asked.release)
            if not self._is_ready(signature) and SOURCE.is_on_disk():
                request = pickle.dumps((SOURCE.key, self.py_func.__module__, self.py_func.__qualname__, signature))
                if code := COMPILERS.compile(request, waiting.check):
                    self.cache.held[signature] = code
            return self._load(signature) if self._is_ready(signature) else self.compile_here(signature)

    def compile_here(self, signature: Signature) -> Callable[..., Any]:
        return super().compile(signature)

    def _load(self, signature: Signature) -> Callable[..., Any]:
        with _ctrl_c_deferred():
            return self.compile_here(signature)

    def _is_ready(self, signature: Signature) -> bool:
        return signature in self.overloads or self.cache.fetch(signature, self.targetctx)

    def _compilation_chain_init_hook(self) -> None:
        """Numba would search every installed package for extensions. It does so anyway once it has to compile."""


@contextlib.contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """LLVM calls back into Python as it loads code. An interrupt raised there would crash it."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    caught: list[FrameType | None] = []
    signal.signal(signal.SIGINT, lambda _, frame: caught.append(frame))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(signal.SIGINT, caught[0])


KERNELS: list[Kernel] = []  # of the modules imported so far


def unstored_kernels() -> int:
    """How many of the forms that this process has used are not in the cache's own folder."""
    forms = ((kernel, signature) for kernel in KERNELS for signature in kernel.overloads)
    return sum(not kernel.cache.path(signature, kernel.targetctx).is_file() for kernel, signature in forms)
