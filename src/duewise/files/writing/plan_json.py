"""A plan as JSON text."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from duewise.files.orders.source import source_of
from duewise.files.writing.date_columns import with_iso_text
from duewise.files.writing.plan_table import OrderExtra, order_rows, plan_settings
from duewise.model.schedule import Schedule

FORMAT = 1


def plan_json(schedule: Schedule, *, extra: Mapping[str, Any] | None = None, order_extra: OrderExtra = None) -> str:
    """One strict JSON object. `extra` adds top-level keys, and `order_extra` keys of each order."""
    head = json.dumps(plan_summary(schedule, extra or {}), allow_nan=False)
    orders = with_iso_text(order_rows(schedule, order_extra), source_of(schedule.problem).zone)
    return f'{head[:-1]}, "orders": {orders.write_json()}}}'


def plan_summary(schedule: Schedule, extra: Mapping[str, Any]) -> dict[str, Any]:
    source = source_of(schedule.problem)
    summary = {
        "format": FORMAT,
        "status": schedule.status,
        "cost": float(schedule.cost),
        "lower_bound": schedule.lower_bound,
        "gap": schedule.gap,
        "method": schedule.method,
        "step": schedule.step,
        "unit": source.clock and source.clock.unit,
        **plan_settings(schedule.problem),
        "notes": list(dict.fromkeys([*source.notes, *schedule.notes])),
    }
    return _strict(summary | dict(extra))


def _strict(value: Any) -> Any:
    """The value in plain Python types, with null for numbers that JSON lacks."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
