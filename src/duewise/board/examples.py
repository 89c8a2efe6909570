"""The made-up shops that the board offers. A wheel carries the repository's examples as `samples`."""

from pathlib import Path
from typing import Any, NamedTuple

from duewise.files.notes import quoted
from duewise.files.settings import Settings
from duewise.model.errors import InputError
from duewise.model.wording import listing


class Example(NamedTuple):
    title: str
    about: str
    orders: str
    files: dict[str, str]
    options: dict[str, Any]


EXAMPLES = {
    "workshop": Example(
        "Metal workshop",
        "Three weeks of orders with several steps, on eight machines, with setups and a calendar.",
        "workshop/workshop.xlsx",
        {"calendar": "workshop/calendar.toml"},
        {"start": "2027-05-31 07:30", "min_run": "30min"},
    ),
    "paint-line": Example(
        "Paint line",
        "One machine with colour changes and two shifts. A raw export, with statuses and priorities to choose.",
        "shop/export.csv",
        {"routings": "shop/routings.csv", "setups": "shop/setups.csv", "calendar": "shop/calendar.toml"},
        {"start": "2027-04-12 06:00", "min_run": "30min", "column": {"family": "Colour"}},
    ),
    "four-orders": Example("Four orders", "The smallest table, in plain numbers.", "orders.csv", {}, {}),
}


def example_named(name: str) -> tuple[Path, Settings]:
    if name not in EXAMPLES:
        raise InputError(f"There is no example {quoted(name)}; there are {listing(list(EXAMPLES))}.")
    here, example = Path(__file__).parent, EXAMPLES[name]
    folder = here / "samples" if (here / "samples").is_dir() else here.parents[2] / "examples"
    paths = {kind: folder / file for kind, file in example.files.items()}
    return folder / example.orders, Settings.of(example.options | paths)
