"""One live line on standard error while `optimize` searches."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from duewise.model.outcomes import Progress
from duewise.report.words import money, percent


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None] | None]:
    """A callback for `optimize`, or None where nobody is watching."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console

    with Console(stderr=True).status("Searching", spinner="line", refresh_per_second=5) as status:
        yield lambda progress: status.update(progress_line(progress))


def progress_line(progress: Progress) -> str:
    parts = ["no feasible plan yet" if progress.cost is None else f"cost {money(progress.cost)}"]
    if progress.lower_bound is not None:
        parts.append(f"lower bound {money(progress.lower_bound)}")
    if progress.gap is not None:
        parts.append(f"gap {percent(progress.gap)}")
    return f"{progress.elapsed:.1f} s: {', '.join(parts)}. Ctrl-C keeps the best so far."
