"""The files that the planner has dropped, and the choices made about reading them."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import tomli_w

from duewise.board.store import Store
from duewise.files.cells.corrections import Corrections
from duewise.files.notes import Option, quoted
from duewise.files.settings import Settings
from duewise.model.errors import InputError

KINDS = ("orders", "routings", "setups", "machines", "calendar")
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
TYPED_HOURS = "working-hours.toml"  # the calendar that the weekly grid is written to
_TABLES = ("column", "column_unit", "where", "priority")
# Listed one by one, so that no option that names a file can ever come from a request.
_PLAIN = ("sheet", "repeated_ids", "start", "unit", "cost_per", "date_order", "date_format", "decimal", "encoding")
_PLAIN_TOO = ("timezone", "cost_clock", "idle_cost", "step", "min_run")


@dataclass(frozen=True)
class Choices:
    files: Mapping[str, str] = field(default_factory=dict)  # by kind, a key of the store
    options: Mapping[str, Any] = field(default_factory=dict)  # the settings that name no file, as JSON holds them
    hours: Mapping[str, str] | None = None  # the weekly grid, if the calendar was typed there
    # Both go by the rows' numbers, so they hold only for this very table:
    typed: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by header and row, the text of a cell
    left_out: Sequence[int] = field(default_factory=list)

    def corrections(self) -> Corrections:
        cells = {header: {int(row): text for row, text in own.items()} for header, own in self.typed.items()}
        return Corrections(cells, self.left_out)

    def with_cell(self, row: int, header: str, text: str | None) -> "Choices":
        """None goes back to what the file has."""
        own = {**self.typed.get(header, {}), str(row): text}
        typed = {**self.typed, header: {number: each for number, each in own.items() if each is not None}}
        return replace(self, typed={name: cells for name, cells in typed.items() if cells})

    def with_rows(self, rows: Iterable[int], kept: bool) -> "Choices":
        return replace(self, left_out=sorted({*self.left_out}.difference(rows) if kept else {*self.left_out, *rows}))

    def uncorrected(self) -> "Choices":
        return replace(self, typed={}, left_out=[])

    def settings(self, store: Store) -> Settings:
        paths = {kind: store.path(key) for kind, key in self.files.items() if kind != "orders"}
        return Settings.of({**self.options, **paths})

    def with_file(self, kind: str, key: str | None) -> "Choices":
        files = {own: each for own, each in self.files.items() if own != kind} | ({kind: key} if key else {})
        choices = self.uncorrected() if kind == "orders" else self
        return replace(choices, files=files, hours=None if kind == "calendar" else self.hours)

    def with_options(self, changes: Mapping[str, Any]) -> "Choices":
        """An empty value takes an option away."""
        for name, value in changes.items():
            if not is_allowed(name, value):
                raise InputError(f"The option {quoted(name)} cannot be set to that here.")
        options = {
            name: value for name, value in {**self.options, **changes}.items() if value not in ("", None, {}, [])
        }
        return self.reading_with(options_of(Settings.of(options)))

    def reading_with(self, options: Mapping[str, Any]) -> "Choices":
        same_table = options.get("sheet") == self.options.get("sheet")
        return replace(self if same_table else self.uncorrected(), options=options)

    def with_answer(self, answer: Iterable[Option]) -> "Choices":
        choices = self
        for name, value, key in answer:
            name = name.replace("-", "_")
            if name == "where":
                choices = choices.with_options({name: [*choices.options.get(name, []), value]})
            elif name == "routings":  # the orders' own workbook
                choices = choices.with_file(name, self.files["orders"])
            else:
                merged = value if key is None else {**choices.options.get(name, {}), key: value}
                choices = choices.with_options({name: merged})
        return choices

    def with_role(self, header: str, role: str, present: str | None) -> "Choices":
        """Read a column as `role`, or not at all if that is empty, where it is now read as `present`."""
        columns = {own: each for own, each in self.options.get("column", {}).items() if each != header}
        return self.with_options(
            {"column": columns | ({present: ""} if present else {}) | ({role: header} if role else {})}
        )

    def without_values(self, header: str, values: Sequence[str]) -> "Choices":
        """Leave out the rows with these values. Any other, even one that only tomorrow's export has, is planned."""
        others = [
            str(each) for each in Settings.of({"where": self.options.get("where")}).where if each.column != header
        ]
        return self.with_options({"where": [*others, *(f"{header}!={value}" for value in values)]})

    def with_hours(self, hours: Mapping[str, str], store: Store) -> "Choices":
        """`hours` has each day's shifts, separated by commas, and `holidays`. The calendar's reader checks them."""
        week = {day: shifts for day in DAYS if (shifts := re.findall(r"[^,;\s][^,;]*", hours.get(day, "")))}
        holidays = {"holidays": region} if (region := hours.get("holidays", "").strip()) else {}
        key = None
        if week:
            key = store.new_key(TYPED_HOURS)
            store.path(key).write_text(tomli_w.dumps({**holidays, "week": week}), encoding="utf-8", errors="replace")
        return replace(
            self.with_file("calendar", key), hours={name: hours.get(name, "") for name in (*DAYS, "holidays")}
        )


def is_allowed(name: str, value: Any) -> bool:
    if name == "machines":
        return value in ("", None) or bool(re.fullmatch("[0-9]{1,4}", str(value)))
    return name in _TABLES or (name in _PLAIN + _PLAIN_TOO and isinstance(value, str | int | float | None))


def options_of(settings: Settings) -> dict[str, Any]:
    """Without those that name files."""
    given = settings.given() | ({"where": list(map(str, settings.where))} if settings.where else {})
    plain = {name: str(value) if isinstance(value, date | float) else value for name, value in given.items()}
    return {name: value for name, value in plain.items() if is_allowed(name, value)}


def files_of(settings: Settings) -> dict[str, Path]:
    named = {kind: value for kind, value in settings.given().items() if kind in KINDS and not is_allowed(kind, value)}
    return {kind: Path(os.path.expanduser(value)) for kind, value in named.items()}


def copied_in(orders: Path | None, settings: Settings, store: Store) -> Choices:
    """Only for paths that the command line or the board itself gave."""
    paths = ({} if orders is None else {"orders": orders}) | files_of(settings)
    return Choices({kind: store.copy_in(path) for kind, path in paths.items()}, options_of(settings))
