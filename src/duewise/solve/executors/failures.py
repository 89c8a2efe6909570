"""How to tell that an executor is lost, and what the plan's notes then say."""

from concurrent.futures import CancelledError, Executor

_OUTCOME = "The best plan held was kept, and this computer did the rest."
DISCONNECTED = f"The connection to the cluster or executor was lost. {_OUTCOME}"


def is_disconnected(executor: Executor) -> bool:
    """While Dask tries to reach a lost scheduler again, it takes tasks and says nothing."""
    return getattr(getattr(executor, "_client", None), "status", None) in ("connecting", "closing", "closed")


def failure_note(error: Exception) -> str:
    # Dask cancels every task when it loses its scheduler.
    if isinstance(error, CancelledError | ConnectionError) or type(error).__name__ == "ClosedClientError":
        return DISCONNECTED
    reason = str(error).partition("\n")[0][:200].rstrip(".")
    return f"The cluster or executor failed ({type(error).__name__}: {reason}). {_OUTCOME}"


def silence_note(seconds: float) -> str:
    return f"No worker answered for {seconds:.0f} s: the cluster or executor is busy or lost. {_OUTCOME}"
