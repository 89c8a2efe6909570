"""Turns each order's priority into the weight of its lateness."""

from collections.abc import Mapping

import numpy as np

from duewise.files.cells.faults import Faults
from duewise.files.formats.table import distinct
from duewise.files.headers.contents import NO, YES
from duewise.files.notes import Notes, quoted
from duewise.files.orders.columns import OrderColumns
from duewise.files.rows.repeats import rows_with_cell
from duewise.files.rows.where import value_key
from duewise.model.arrays import Floats
from duewise.model.errors import InputError
from duewise.model.wording import listing

_ANY = "*"
_USUAL = {
    10: "urgent critical rush emergency highest asap urgente critica critico dringend eilig critique",
    3: "high alta alto hoch haute elevee",
    1: "low lowest baixa baixo baja bajo niedrig basse bassa",
    2: "normal medium standard regular media medio normale mittel moyenne",
}


def weights_text(weights: Mapping[str, float]) -> str:
    """As --priority takes them."""
    return ",".join(f"{name}={float(weight)!r}".removesuffix(".0") for name, weight in weights.items())


def example_weights(values: list[str]) -> dict[str, float]:
    """A start for the user to edit. Among numbers and letters, the first is taken as the most urgent."""
    usual = {word: float(weight) for weight, words in _USUAL.items() for word in words.split()}
    names = {value_key(value): value for value in values if not set(value) & set("=,;")}
    found = {name: usual[key] for key, name in names.items() if key in usual}
    if not found and names.keys() <= YES | NO and not all(map(str.isdigit, names)):  # as under `Rush`
        found = {name: 10.0 if key in YES else 1.0 for key, name in names.items()}
    if not found:
        ranked = sorted(names.values(), key=lambda name: (len(name), name))[:5]
        found = {name: float(len(ranked) - at) for at, name in enumerate(ranked)}
    found = dict(sorted(found.items(), key=lambda pair: -pair[1]))
    return found if len(found) == len(values) else found | {_ANY: 1.0}


def read_weights(orders: OrderColumns, weights: Mapping[str, float], faults: Faults, notes: Notes) -> Floats | None:
    """A step with no priority has its order's."""
    if not weights or "priority" not in orders.roles:
        return None
    table, header = orders.table, orders.roles["priority"]
    by_key: dict[str, float] = {}
    for name, weight in weights.items():
        if by_key.setdefault(value_key(name), weight) != weight:
            raise InputError(f"--priority gives {quoted(name)} two weights. Keep one.")
    names, codes = distinct(table.text(header))
    codes = codes[rows_with_cell(orders, header)]
    keys = list(map(value_key, names))
    others = by_key.get(_ANY, np.nan)
    values = np.array([by_key.get(key, others) for key in [*keys, ""]])[codes]
    unpriced = [quoted(name) for name, key in zip(names, keys, strict=True) if key not in by_key]
    reason = f"has no weight. Give --priority one for {listing(unpriced)}, or end it with ,*=1 for all other values"
    faults.add(header, np.isnan(values) & ~table.empty(header), reason, once=True)
    if (empty := np.isnan(values) & (codes < 0)).any():
        notes.warn(
            f"{table.name}: {quoted(header)} is empty in {table.rows_text(empty)}, and its weight is taken as 1."
        )
    if unpriced and (strangers := [quoted(name) for name in weights if value_key(name) not in {*keys, _ANY, ""}]):
        notes.warn(f"--priority names {listing(strangers)}, which no order has, and not {listing(unpriced)}.")
    return np.nan_to_num(values, nan=1)
