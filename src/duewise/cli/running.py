"""What every solving command does: read, check the outputs, solve, write, print, and set the exit status."""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager, nullcontext

import typer

from duewise.cli.options import Shared
from duewise.cli.streams import screen_width, show, show_json, tell
from duewise.model.errors import InfeasibleError, InputError, PlanningError
from duewise.model.outcomes import Verdict
from duewise.model.problem import Problem
from duewise.model.schedule import Schedule
from duewise.report.result import Command, Result

BAD_INPUT, INFEASIBLE, NONE_FOUND, INTERRUPTED = 2, 3, 4, 130


def run(command: Command, shared: Shared, solve: Callable[[Problem], Schedule | Verdict[Schedule]]) -> None:
    reading = shared.reading()
    with exit_on_error():
        from duewise.files.orders.source import source_of
        from duewise.files.read import read
        from duewise.report.outputs import require_writable

        # The warnings are among the notes, which are told in the command's own form.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            problem = read(shared.file, **reading)
        source = source_of(problem)
        for note in source.notes:
            tell(f"{'Warning' if note in source.warnings else 'Note'}: {note}")
        for path in shared.output or []:
            require_writable(path, problem)

        from duewise.cli.compiling import compiling_notice

        with compiling_notice():
            try:
                answer = solve(problem)
            except PlanningError as error:
                if error.plan is not None and len(error.plan.sequence):
                    _deliver(Result(error.plan, command, failures=error.failures), shared)
                raise
            verdict = answer if isinstance(answer, Verdict) else None
            _deliver(Result(answer.plan if isinstance(answer, Verdict) else answer, command, verdict), shared)
    if verdict is not None and not verdict.feasible:
        raise typer.Exit(INFEASIBLE)


def executor_at(address: str | None) -> AbstractContextManager[Executor | None]:
    if address is None:
        return nullcontext()
    from duewise.solve.cluster import connect

    return connect(address)


@contextmanager
def exit_on_error() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        tell(f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except PlanningError as error:
        tell(f"Error: {error}")
        raise typer.Exit(INFEASIBLE if isinstance(error, InfeasibleError) else NONE_FOUND) from None
    except MemoryError:
        tell("Error: There is not enough memory for this run. Plan fewer orders at a time.")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        tell("Interrupted.")
        raise typer.Exit(INTERRUPTED) from None


def _deliver(result: Result, shared: Shared) -> None:
    """Files first, and each one whatever becomes of the others, so that a long search is never lost."""
    from duewise.files.calendars.holiday_notes import holiday_notes
    from duewise.report.outputs import json_text, write
    from duewise.report.terminal import lines

    for note in (*holiday_notes(result.plan), *result.plan.notes):
        tell(f"Note: {note}")
    unwritten = []
    for path in dict.fromkeys(shared.output or []):
        try:
            write(result, path, explain=shared.explain)
            tell(f"Wrote {path}")
        except InputError as error:
            unwritten.append(str(error))
    if shared.json:
        show_json(json_text(result, explain=shared.explain))
    else:
        show(lines(result, explain=shared.explain, screen=screen_width()))
    if unwritten:
        raise InputError("\n".join(unwritten))
