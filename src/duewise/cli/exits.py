"""The exit statuses, and the errors that lead to them."""

from collections.abc import Iterator
from contextlib import contextmanager

import typer

from duewise.cli.streams import tell
from duewise.model.errors import InfeasibleError, InputError, PlanningError

BAD_INPUT, INFEASIBLE, NONE_FOUND, INTERRUPTED = 2, 3, 4, 130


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
