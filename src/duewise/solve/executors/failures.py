"""What the plan's notes say of an executor that was lost."""

from concurrent.futures import CancelledError

_OUTCOME = "The best plan held was kept, and this computer did the rest."


def failure_note(error: Exception) -> str:
    # Dask cancels every task when it loses its scheduler.
    if isinstance(error, CancelledError | ConnectionError) or type(error).__name__ == "ClosedClientError":
        return f"The connection to the cluster or executor was lost. {_OUTCOME}"
    reason = str(error).partition("\n")[0][:200].rstrip(".")
    return f"The cluster or executor failed ({type(error).__name__}: {reason}). {_OUTCOME}"


def silence_note(seconds: float) -> str:
    return f"No worker answered for {seconds:.0f} s: the cluster or executor is busy or lost. {_OUTCOME}"
