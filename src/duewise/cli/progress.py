"""One live line on standard error while `optimize` searches."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from duewise.cli.status_line import STATUS_LINE, is_watched
from duewise.model.outcomes import Progress
from duewise.report.words import money, percent


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None] | None]:
    """A callback for `optimize`, or None where nobody is watching."""
    if not is_watched():
        yield None
        return
    from rich.spinner import Spinner

    spinner = Spinner("line", "Searching")
    try:
        STATUS_LINE.show(spinner, spinner)
        yield lambda progress: spinner.update(text=progress_line(progress))
    finally:
        STATUS_LINE.clear(spinner)


def progress_line(progress: Progress) -> str:
    parts = ["no feasible plan yet" if progress.cost is None else f"cost {money(progress.cost)}"]
    if progress.lower_bound is not None:
        parts.append(f"lower bound {money(progress.lower_bound)}")
    if progress.gap is not None:
        parts.append(f"gap {percent(progress.gap)}")
    return f"{progress.elapsed:.1f} s: {', '.join(parts)}. Ctrl-C keeps the best so far."
