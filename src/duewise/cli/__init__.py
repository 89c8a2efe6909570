"""The `duewise` command: options and exit codes. Solvers and tables are imported only once a command runs."""

from duewise.cli.commands import app
from duewise.cli.streams import tolerate_any_text

__all__ = ["main"]


def main() -> None:
    tolerate_any_text()
    app(prog_name="duewise")
