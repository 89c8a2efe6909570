"""Tells which holidays closed the shop within a plan, since the calendar file names only their country."""

import numpy as np

from duewise.files.orders.source import source_of
from duewise.model.schedule import Schedule
from duewise.model.wording import listing

_MOST_NAMED = 15


def holiday_notes(plan: Schedule) -> list[str]:
    clock = source_of(plan.problem).clock
    if clock is None or not clock.closures:
        return []
    end = np.nanmax(plan.end, initial=0)
    days = [
        f"{closure.day} ({closure.name}{f'; only {listing(closure.machines)}' if closure.machines else ''})"
        for closure in clock.closures
        if closure.begins < end
    ]
    if not days:
        return []
    return [f"Closed for holidays within the plan: {listing(days, _MOST_NAMED)}. To work on one, list it under [days]."]
