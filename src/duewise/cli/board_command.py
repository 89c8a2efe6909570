"""`duewise board`."""

import inspect
import os
import threading
from pathlib import Path
from typing import Annotated, Any

import typer

from duewise.cli.exits import exit_on_error
from duewise.cli.options import Shared, option
from duewise.cli.streams import tell
from duewise.model.errors import InputError

_NOT_FOR_READING = ("file", "output", "json", "explain", "save_settings")


def board(
    file: Annotated[
        str | None,
        typer.Argument(metavar="FILE", help="The orders. Or drop them on the page.", show_default=False),
    ] = None,
    example: Annotated[str | None, option("NAME", "Open a made-up shop: workshop, paint-line or four-orders.")] = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help="Default: 8737, or any free one.", show_default=False),
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", metavar="", help="Only print the address.")] = False,
    **reading: Any,
) -> None:
    """Open the planning board in the browser. Ctrl-C closes it; the work is kept."""
    with exit_on_error():
        import webbrowser

        from duewise.board.examples import example_named
        from duewise.board.server import Board
        from duewise.files.settings import Settings
        from duewise.files.settings_file import read_settings

        if file == "-" or (file and example):
            raise InputError("The board opens one file or one example, and not standard input.")
        path, stored = None if file is None else Path(os.path.expanduser(file)), reading.pop("settings")
        settings = Settings.of(reading).over(Settings() if stored is None else read_settings(stored).settings)
        if example is not None:
            path, own = example_named(example)
            settings = settings.over(own)
        served = Board(path, settings, port)
        print(served.address, flush=True)
        tell("The board is at this address. Ctrl-C closes it; the work is kept.")
        served.compiling.start(ahead=served.desk.history.entry is None)
        served.plan_if_clear()
        if not no_browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=[served.address], daemon=True).start()
    served.serve()


def _with_reading_options() -> None:
    """Show Typer the other commands' options for reading in place of `**reading`."""
    own = list(inspect.signature(board).parameters.values())[:-1]
    shared = [each for name, each in inspect.signature(Shared).parameters.items() if name not in _NOT_FOR_READING]
    vars(board)["__signature__"] = inspect.Signature([*own, *shared])
    board.__annotations__ = {each.name: each.annotation for each in [*own, *shared]}


_with_reading_options()
