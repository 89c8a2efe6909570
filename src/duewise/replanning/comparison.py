"""What differs between two plans, which may be of different days' orders."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

from duewise.files.orders.source import source_of
from duewise.replanning.draft import Draft
from duewise.shop.units import SECONDS
from duewise.shop.zones import SECOND


class Outline(NamedTuple):
    """What a comparison needs of a plan, in values that JSON can hold. With dates, times are seconds since 1970."""

    cost: float
    dated: bool
    # By step:
    names: list[str]
    orders: list[str]
    machines: list[str]
    start: list[float]
    tardiness: list[float]
    step_cost: list[float]  # with its setup and the waits beside it
    stops: Sequence[str] = ()  # those of the names that are no orders

    @classmethod
    def of(cls, draft: Draft) -> "Outline":
        plan, steps, clock = draft.plan, draft.steps, source_of(draft.plan.problem).clock
        start = steps.start if clock is None else clock.stamps(steps.start) / SECOND
        late = plan.tardiness[steps.rows] * (1 if clock is None else SECONDS[clock.unit])
        cost = (plan.order_cost + plan.setup_cost + plan.idle_cost + plan.wait_cost)[steps.rows]
        names = steps.names, steps.orders, steps.machines
        stops = list(compress(steps.orders, steps.is_stop))
        return cls(plan.cost, clock is not None, *names, start.tolist(), late.tolist(), cost.tolist(), stops)

    def late_orders(self) -> dict[str, float]:
        late: dict[str, float] = {}
        for order, tardiness in zip(self.orders, self.tardiness, strict=True):
            if tardiness > late.get(order, 0):
                late[order] = tardiness
        return late


class Moved(NamedTuple):
    step: str
    left: str  # the machine that it was on
    machine: str
    shift: float  # of its start
    cost_change: float


@dataclass(frozen=True)
class Comparison:
    cost_change: float
    newly_late: dict[str, float]  # by order, how late; the latest first
    later: list[str]  # those that were late, and now are more so
    no_longer_late: list[str]
    moved: list[Moved]  # the dearest change first; also the steps that stay, if their cost changes
    added: dict[str, float]  # by order, its cost
    removed: dict[str, float]
    stops: list[str]  # those among `added` and `removed` that are no orders


def compare(old: Outline, new: Outline) -> Comparison:
    """The changes of `moved`, plus `added`, less `removed`, sum to `cost_change`."""
    was_late, is_late = old.late_orders(), new.late_orders()
    least = 0.5 if new.dated else 1e-9  # a smaller shift is only rounding
    earlier, moved, added = {name: at for at, name in enumerate(old.names)}, [], defaultdict[str, float](float)
    for at, name in enumerate(new.names):
        if (then := earlier.pop(name, None)) is None:
            added[new.orders[at]] += new.step_cost[at]
            continue
        shift, change = new.start[at] - old.start[then], new.step_cost[at] - old.step_cost[then]
        if old.machines[then] != new.machines[at] or abs(shift) > least or abs(change) > 1e-6:
            moved.append(Moved(name, old.machines[then], new.machines[at], shift, change))
    removed = defaultdict[str, float](float)
    for then in earlier.values():
        removed[old.orders[then]] += old.step_cost[then]
    newly = sorted((order for order in is_late if order not in was_late), key=lambda order: -is_late[order])
    return Comparison(
        new.cost - old.cost,
        {order: is_late[order] for order in newly},
        [order for order, by in was_late.items() if is_late.get(order, 0) > by + least],
        [order for order in was_late if order not in is_late and order not in removed],
        sorted(moved, key=lambda each: (-round(abs(each.cost_change), 6), -abs(each.shift))),
        dict(added),
        dict(removed),
        [*(stop for stop in new.stops if stop in added), *(stop for stop in old.stops if stop in removed)],
    )
