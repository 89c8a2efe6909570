"""The options that `schedule`, `optimize` and `check` share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from duewise.cli.exits import exit_on_error
from duewise.files.notes import shell_word

if TYPE_CHECKING:
    from duewise.files.settings_file import SettingsFile

_READING, _ROWS, _SHOP, _OUTPUT = "Reading the table", "Choosing and weighing orders", "The shop", "Output"


def option(metavar: str, text: str, panel: str | None = None, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


@dataclass(frozen=True)
class Shared:
    """Those from `column` on are the fields of `Settings`. The reader checks them, and has their defaults."""

    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="The orders: CSV, TSV, xlsx, xlsb, xls, ods, Parquet or JSON. '-' reads standard input.",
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
    settings: Annotated[
        str | None, option("FILE", "Take options from this TOML file. The command line wins.", _READING)
    ] = None
    save_settings: Annotated[
        str | None, option("FILE", "Write the options to this TOML file, for --settings next time.", _READING)
    ] = None
    column: Annotated[
        list[str] | None,
        option(
            "NAME=HEADER",
            'Say which header a column has: due="Ship by", or machine= for none. May be repeated.',
            _READING,
        ),
    ] = None
    where: Annotated[
        list[str] | None,
        option("CONDITION", "Keep only these rows: 'Status=Open,Released'; also !=, < and >. May be repeated.", _ROWS),
    ] = None
    priority: Annotated[
        str | None, option("WEIGHTS", "Multiply the cost of lateness by priority: 'urgent=10,high=3,*=1'.", _ROWS)
    ] = None
    repeated_ids: Annotated[
        str | None, option("MEANING", "Rows with the same id are: one (copies), steps, or choices (of machine).", _ROWS)
    ] = None
    routings: Annotated[str | None, option("FILE", "A table of each product's steps, machines and times.", _SHOP)] = (
        None
    )
    machines: Annotated[
        str | None, option("N|FILE", "A count of equal machines, or a table of machine, group, count and speed.", _SHOP)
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
    min_run: Annotated[
        str | None, option("LENGTH", "The shortest piece of an order beside a break, such as 30min.", _SHOP)
    ] = None
    sheet: Annotated[str | None, option("NAME", "The workbook's sheet that holds the orders.", _READING)] = None
    unit: Annotated[
        str | None, option("UNIT", "Of plain durations beside dates: minutes, hours (default) or days.", _READING)
    ] = None
    column_unit: Annotated[
        list[str] | None,
        option("NAME=UNIT", "One column's unit, due=days, or the header of its units. May be repeated.", _READING),
    ] = None
    cost_per: Annotated[str | None, option("UNIT", "Of the cost rates, if it differs from --unit.", _READING)] = None
    date_order: Annotated[str | None, option("dmy|mdy", "How to read a date such as 03/04/2027.", _READING)] = None
    date_format: Annotated[
        str | None, option("FORMAT", "For dates that look like numbers: %d%m%Y, %G%V for weeks, or excel.", _READING)
    ] = None
    decimal: Annotated[str | None, option("MARK", "The decimal mark, '.' or ',', to read 1,250.", _READING)] = None
    encoding: Annotated[str | None, option("NAME", "Of a text file, such as cp1252.", _READING)] = None
    timezone: Annotated[str | None, option("ZONE", "Of the dates, such as America/Sao_Paulo.", _READING)] = None


@dataclass(frozen=True)
class Call:
    """One run's options, with those of its settings file filled in."""

    shared: Shared
    stored: "SettingsFile | None"
    given: dict[str, Any]  # the command's own options that are not at their defaults
    typed: str  # the command line, for a message that adds to it


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Typer has no groups of options, so show it `Shared`'s fields in place of the command's first parameter."""
    shared = inspect.signature(Shared).parameters
    own = list(inspect.signature(command).parameters.values())[1:]
    context = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in [context, *shared.values(), *own]]

    @functools.wraps(command)
    def gathered(context: typer.Context, **values: Any) -> None:
        typed = {name: values[name] for name in values if _is_typed(context, name)}
        stored, filled = None, {}
        if values["settings"] is not None:
            from duewise.files.settings_file import read_settings

            with exit_on_error():
                stored = read_settings(values["settings"])
            filled = {name: value for name, value in stored.others.items() if name in values and name not in typed}
        values |= filled
        given = (stored.others if stored else {}) | {name: typed[name] for name in typed if name not in shared}
        options = Shared(**{name: values.pop(name) for name in shared})
        command(Call(options, stored, given, _command_line(command.__name__, typed)), **values)

    vars(gathered)["__signature__"] = inspect.Signature(parameters)
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathered


def _is_typed(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name == "COMMANDLINE"


def _command_line(command: str, typed: dict[str, Any]) -> str:
    words = ["duewise", command, shell_word(typed["file"])]
    for name, value in typed.items():
        flag = f"--{name.replace('_', '-')}"
        for each in [] if name == "file" else value if isinstance(value, list | tuple) else [value]:
            words += [flag] if each is True else [flag, shell_word(str(each))]
    return " ".join(words)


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
