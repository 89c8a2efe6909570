"""The `duewise` command: options and exit codes. Solvers and tables are imported only once a command runs."""

import gc

from duewise.cli.commands import app
from duewise.cli.streams import tolerate_any_text

__all__ = ["main"]


def main() -> None:
    tolerate_any_text()
    # The libraries' many objects live as long as the command. Searching them for cycles, as they load and again at
    # exit, would take a fifth of a short run.
    gc.set_threshold(200_000)
    try:
        app(prog_name="duewise")
    finally:
        gc.freeze()
