"""What every solving command does: read, check the outputs, solve, write, print, and set the exit status."""

import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext

import typer

from duewise.cli.exits import INFEASIBLE, exit_on_error
from duewise.cli.options import Call, Shared
from duewise.cli.streams import screen_width, show, show_json, tell
from duewise.model.errors import InputError, PlanningError
from duewise.model.outcomes import Verdict
from duewise.model.problem import Problem
from duewise.model.schedule import Schedule
from duewise.report.result import Command, Result


def run(command: Command, call: Call, solve: Callable[[Problem], Schedule | Verdict[Schedule]]) -> None:
    shared = call.shared
    with exit_on_error():
        problem = _read(call)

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


def _read(call: Call) -> Problem:
    """The problem, once its notes are told, its outputs checked and its settings saved."""
    from duewise.files.read import reader_for
    from duewise.files.settings import NAMES, Settings
    from duewise.files.settings_file import write_settings
    from duewise.report.outputs import require_writable

    shared = call.shared
    reader = reader_for(shared.file, Settings.of({name: getattr(shared, name) for name in NAMES}), call.stored)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            problem = reader.problem()
    except InputError as error:
        blocking = [question for question in reader.questions(error) if question.blocking]
        if not blocking or not all(question.answers and question.likely for question in blocking):
            raise
        answers = " ".join(str(option) for question in blocking for option in question.answers[0])
        raise InputError(f"{error}\nIf that is right, run:\n  {call.typed} {answers}") from None
    for note in reader.notes.texts:
        tell(f"{'Warning' if note in reader.notes.warnings else 'Note'}: {note}")
    for path in shared.output or []:
        require_writable(path, problem)
    if shared.save_settings is not None:
        write_settings(shared.save_settings, reader.settings, call.given, reader.paths)
        tell(f"Wrote {shared.save_settings}")
    return problem


def _deliver(result: Result, shared: Shared) -> None:
    """Files first, and each one whatever becomes of the others, so that a long search is never lost."""
    from duewise.report.outputs import json_text, write
    from duewise.report.terminal import lines

    for note in result.plan.notes:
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
