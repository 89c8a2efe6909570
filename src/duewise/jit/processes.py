"""The child processes that compile. Threads could only take turns at Numba's compiler, and cannot be stopped in it.

They run `duewise.jit.compiler` and nothing of the caller's script, start when first needed, and end when idle.
"""

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path

from duewise.jit.cores import usable_cores

POLL_SECONDS = 0.02
_IDLE_SECONDS = 15
_MOST_PROCESSES = 8  # each takes some hundreds of megabytes


class _Compiler:
    def __init__(self) -> None:
        # In a session of its own, Ctrl-C reaches only the parent, which decides what it means.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "duewise.jit.compiler"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._replies: queue.SimpleQueue[bytes | Exception | None] = queue.SimpleQueue()
        self.served = threading.get_ident()
        self.retirement: threading.Timer | None = None
        threading.Thread(target=self._listen, daemon=True).start()

    def ask(self, request: bytes, waiting: Callable[[], None]) -> bytes | None:
        assert self._process.stdin is not None
        pickle.dump(request, self._process.stdin)
        self._process.stdin.flush()
        while True:
            with contextlib.suppress(queue.Empty):
                if isinstance(reply := self._replies.get(timeout=POLL_SECONDS), Exception):
                    raise ChildProcessError from reply
                return reply
            waiting()

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with contextlib.suppress(OSError), self._process:
            try:
                while True:
                    self._replies.put(pickle.load(self._process.stdout))
            except Exception as error:
                self._process.kill()
                self._replies.put(error)


class Compilers:
    def __init__(self) -> None:
        self._forget()
        atexit.register(self.stop)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget)

    def _forget(self) -> None:
        self._changed = threading.Condition()
        self._idle: list[_Compiler] = []
        self._busy: list[_Compiler] = []
        # In a bundled or embedding program, `sys.executable` is that program, which must not be run again.
        self._usable = Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")

    def compile(self, request: bytes, waiting: Callable[[], None]) -> bytes | None:
        """The code, or None if the caller must compile it. `waiting` is called often, and may raise to give up."""
        compiler = None
        try:
            if not self._usable:
                return None
            compiler = self._take(waiting)
            code = compiler.ask(request, waiting)
            self._give_back(compiler)
        except BaseException as error:
            if compiler is not None:
                compiler.stop()
                with self._changed:
                    self._busy = [other for other in self._busy if other is not compiler]
            if not isinstance(error, OSError):
                raise
            self._usable = False
            return None
        return code

    def stop(self) -> None:
        with self._changed:
            for compiler in self._idle + self._busy:
                compiler.stop()
            self._idle.clear()

    def _take(self, waiting: Callable[[], None]) -> _Compiler:
        while True:
            with self._changed:
                if not self._idle and len(self._busy) < min(usable_cores(), _MOST_PROCESSES):
                    self._idle.append(_Compiler())
                if self._idle:
                    # One thread's kernels tend to share helpers, which its last compiler need not compile again.
                    compiler = max(self._idle, key=lambda idle: idle.served == threading.get_ident())
                    self._idle.remove(compiler)
                    self._busy.append(compiler)
                    compiler.served = threading.get_ident()
                    if compiler.retirement is not None:
                        compiler.retirement.cancel()
                    return compiler
                self._changed.wait(POLL_SECONDS)
            waiting()

    def _give_back(self, compiler: _Compiler) -> None:
        with self._changed:
            self._busy.remove(compiler)
            self._idle.append(compiler)
            compiler.retirement = threading.Timer(_IDLE_SECONDS, self._retire, [compiler])
            compiler.retirement.daemon = True
            compiler.retirement.start()
            self._changed.notify()

    def _retire(self, compiler: _Compiler) -> None:
        with self._changed:
            if compiler in self._idle:
                self._idle.remove(compiler)
                compiler.stop()


COMPILERS = Compilers()
