"""Connects to a Dask cluster."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress

from duewise.model.errors import InputError

_WAIT_SECONDS = 10
_CLOSE_SECONDS = 0.5  # closing a lost connection would hold up the plan


@contextmanager
def connect(address: str) -> Iterator[Executor]:
    """An executor on the scheduler at `address`. Dask runs a task again if its worker dies."""
    try:
        from distributed import Client
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise InputError('A cluster needs Dask. In duewise\'s folder, run: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=_WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(f"No Dask scheduler answers at {address!r}. Start one, or correct the address.") from None
    # Dask logs a traceback for a lost scheduler, even after this block. The plan's notes say what happened.
    logging.getLogger("distributed.client").disabled = True
    try:
        try:
            client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except TimeoutError:
            raise InputError(f"The Dask scheduler at {address!r} has no workers. Start some.") from None
        with silence_logging_cmgr(logging.CRITICAL + 1):
            yield client.get_executor(pure=False)
    finally:
        with suppress(OSError):
            client.close(timeout=_CLOSE_SECONDS)
