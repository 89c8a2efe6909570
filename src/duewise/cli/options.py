"""The options that `schedule`, `optimize` and `check` share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Annotated, Any

import typer

_READING, _SHOP, _OUTPUT = "Reading the table", "The shop", "Output"


def option(metavar: str, text: str, panel: str | None = None, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


@dataclass(frozen=True)
class Shared:
    """Those that follow `column` are the keywords of `duewise.read`, which checks them and has their defaults."""

    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="The orders: CSV, TSV, xlsx, xls, ods, Parquet or JSON. '-' reads standard input.",
            show_default=False,
        ),
    ]
    output: Annotated[
        list[str] | None,
        option(
            "FILE", "Write .csv, .tsv, .xlsx, .parquet, .json or .html. May be repeated.", _OUTPUT, "--output", "-o"
        ),
    ] = None
    json: Annotated[
        bool,
        typer.Option("--json", metavar="", help="Print one JSON object and nothing else.", rich_help_panel=_OUTPUT),
    ] = False
    explain: Annotated[
        bool,
        typer.Option(
            "--explain",
            metavar="",
            help="Say why each order sits where it does, and what one more unit of it would cost.",
            rich_help_panel=_OUTPUT,
        ),
    ] = False
    column: Annotated[
        list[str] | None,
        option("NAME=HEADER", 'Say which header a column has: due="Ship by". May be repeated.', _READING),
    ] = None
    setups: Annotated[str | None, option("FILE", "A table of from, to, time and optionally cost.", _SHOP)] = None
    calendar: Annotated[str | None, option("FILE", "Working hours and holidays, in TOML.", _SHOP)] = None
    start: Annotated[str | None, option("TIME", "The plan's start. Default: now, or 0 with plain numbers.", _SHOP)] = (
        None
    )
    cost_clock: Annotated[
        str | None, option("CLOCK", "wall (default): costs run while the shop is closed. working: they pause.", _SHOP)
    ] = None
    idle_cost: Annotated[
        str | None, option("RATE", "What a machine's waiting costs, between its first start and last end.", _SHOP)
    ] = None
    step: Annotated[
        str | None, option("LENGTH", "The smallest step in time, for calendars and costs that are not convex.", _SHOP)
    ] = None
    sheet: Annotated[str | None, option("NAME", "The workbook's sheet that holds the orders.", _READING)] = None
    unit: Annotated[
        str | None, option("UNIT", "Of plain durations beside dates: minutes, hours (default) or days.", _READING)
    ] = None
    cost_per: Annotated[str | None, option("UNIT", "Of the cost rates, if it differs from --unit.", _READING)] = None
    date_order: Annotated[str | None, option("dmy|mdy", "How to read a date such as 03/04/2027.", _READING)] = None
    decimal: Annotated[str | None, option("MARK", "The decimal mark, '.' or ',', to read 1,250.", _READING)] = None
    encoding: Annotated[str | None, option("NAME", "Of a text file, such as cp1252.", _READING)] = None
    timezone: Annotated[str | None, option("ZONE", "Of the dates, such as America/Sao_Paulo.", _READING)] = None

    def reading(self) -> dict[str, Any]:
        """The keywords for `duewise.read`."""
        names = [field.name for field in fields(self)]
        given = {name: getattr(self, name) for name in names[names.index("column") + 1 :]}
        return {name: value for name, value in (given | {"columns": self._columns()}).items() if value is not None}

    def _columns(self) -> dict[str, str] | None:
        columns: dict[str, str] = {}
        for pair in self.column or []:
            name, _, header = (part.strip() for part in pair.partition("="))
            if not name or not header:
                raise typer.BadParameter(f'write it as due="Ship by", not {pair!r}.', param_hint="--column")
            if columns.setdefault(name, header) != header:
                raise typer.BadParameter(f"{name} is given two headers. Keep one.", param_hint="--column")
        return columns or None


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Typer has no groups of options, so show it `Shared`'s fields in place of the command's first parameter."""
    shared = inspect.signature(Shared).parameters
    own = list(inspect.signature(command).parameters.values())[1:]
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in [*shared.values(), *own]]

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        command(Shared(**{name: given.pop(name) for name in shared}), **given)

    vars(gathered)["__signature__"] = inspect.Signature(parameters)
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathered


def share(text: str) -> float:
    """`1%` or `0.01`. A bare 1 or more is refused, since it is far more likely a percentage than a share."""
    number = text.strip().removesuffix("%")
    try:
        value = float(number.replace(",", ".")) / (1 if number == text.strip() else 100)
    except ValueError:
        value = -1
    if not 0 <= value < 1:
        raise typer.BadParameter(f"write it as 1% or 0.01, below 100%; not {text!r}.", param_hint="--gap")
    return value
