"""A child process that compiles kernels: it reads pickled requests, and answers each with the code, or with None."""

import gc
import importlib
import itertools
import os
import pickle
import queue
import secrets
import sys
import threading

from numba.core.bytecode import FunctionIdentity

from duewise.jit.source import SOURCE


def _compiled(request: bytes) -> bytes | None:
    key, module, name, signature = pickle.loads(request)
    kernel = getattr(importlib.import_module(module), name)
    if key != SOURCE.key:
        return None
    with kernel.cache.locked(signature, kernel.targetctx):
        if not kernel.cache.fetch(signature, kernel.targetctx):
            kernel.compile_here(signature)
    return kernel.cache.held.get(signature)


def _listen(requests: queue.SimpleQueue[bytes]) -> None:
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)  # the parent has gone


def main() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed is taken for a reply
    # Numba makes millions of objects, and searching them for cycles as often as Python would takes much of its time.
    gc.set_threshold(500_000)
    # Numba would import SciPy's linear algebra, which no kernel may use.
    sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
    # Functions are linked by names that hold this counter, and the code of several processes ends up in one.
    FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    while True:
        try:
            code = _compiled(requests.get())
        except Exception:
            code = None  # the parent compiles it again, and so raises the error where it can be seen
        pickle.dump(code, replies)
        replies.flush()


if __name__ == "__main__":
    main()
