"""Each order's reason, and what one more unit of its duration or another machine would cost."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from duewise.model.errors import InputError
from duewise.model.plant.components import components
from duewise.model.schedule import assignment_of
from duewise.report.floor import Floor
from duewise.report.why.next_best import NextBest, next_best_machines
from duewise.report.why.reasons import Kind, Reasons
from duewise.report.why.steps import StepReasons
from duewise.report.words import Words, effect
from duewise.timing.sensitivity import one_more_unit

SECONDS_FOR_MARGINAL_COSTS = 30
SECONDS_FOR_OTHER_MACHINES = 10


@dataclass(frozen=True)
class Explanation:
    """Why an order sits where it does.

    Attributes:
        sentence: the reason in plain words.
        reason: its kind, such as "on_time", "makes_room", "behind", "release" or "deadline".
        orders: ids of the nearest orders that it makes room for, or waits behind.
        marginal_cost: what one more unit of its duration would add to the best cost of this sequence.
        marginal_note: why `marginal_cost` is None; otherwise None itself.
        impossible: whether one more unit would leave this sequence with no feasible timing.
        next_machine: the cheapest of the other machines that could do it.
        next_machine_cost: what moving it there would add, with all other work kept in sequence and timed again.
        next_machine_note: the same in words, or why those two are None. None itself if it has no other machine.
    """

    sentence: str
    reason: Kind
    orders: tuple[str, ...]
    marginal_cost: float | None
    marginal_note: str | None = None
    impossible: bool = False
    next_machine: str | None = None
    next_machine_cost: float | None = None
    next_machine_note: str | None = None


def explanations(floor: Floor) -> Iterator[Explanation]:
    """In processing order."""
    plan = floor.plan
    if not len(plan.sequence):
        return
    reasons = [
        Reasons(plan, part, rows, sequence, timed=plan.method != "given") if len(rows) else None
        for _, part, rows, sequence in floor.lanes
    ]
    across = StepReasons(floor, reasons) if len(floor.links.before) else None
    linked = set(floor.lane[np.append(floor.links.before, floor.links.after)].tolist())
    marginal = _marginal_costs(floor)
    others = next_best_machines(floor, _after(SECONDS_FOR_OTHER_MACHINES))
    for row in plan.sequence.tolist():
        lane = int(floor.lane[row])
        own = reasons[lane]
        assert own is not None
        kind, sentence, orders = across.of(row) if across and lane in linked else own.of(int(floor.place[row]))
        yield Explanation(sentence, kind, orders, *marginal[row], *_other_machine(others.get(row)))


def _after(seconds: float) -> Callable[[], bool]:
    until = time.monotonic() + seconds
    return lambda: time.monotonic() > until


def _marginal_costs(floor: Floor) -> dict[int, tuple[float | None, str | None, bool]]:
    """By row: the cost, the note, and whether it is impossible."""
    plan, (instance, rows, _) = floor.plan, assignment_of(floor.plan)
    unit, out_of_time = Words(plan.problem).unit, _after(SECONDS_FOR_MARGINAL_COSTS)
    impossible = f"One more {unit} would make this sequence impossible."
    unreached = f"The cost of one more {unit} was not worked out within {SECONDS_FOR_MARGINAL_COSTS} s."
    rank = np.zeros(len(plan.problem), np.int64)
    rank[plan.sequence] = np.arange(len(plan.sequence))
    found: dict[int, tuple[float | None, str | None, bool]] = {}
    for part in components(instance):
        own = rows[part.tasks]
        if np.isnan(plan.end[own]).any():
            continue
        try:
            rises, unknown = one_more_unit(part.instance, np.argsort(rank[own]), out_of_time), unreached
        except InputError as error:
            rises, unknown = np.full(len(own), np.nan), f"The cost of one more {unit} is not known. {error}"
        for row, rise in zip(own.tolist(), rises.tolist(), strict=True):
            if math.isfinite(rise):
                found[row] = float(f"{rise:.10g}"), None, False
            else:
                found[row] = (None, unknown, False) if math.isnan(rise) else (None, impossible, True)
    return found


def _other_machine(found: NextBest | None) -> tuple[str | None, float | None, str | None]:
    if found is None:
        return None, None, None
    if math.isnan(found.rise):
        return None, None, f"Its other machines were not priced within {SECONDS_FOR_OTHER_MACHINES} s."
    if found.machine is None:
        return None, None, "No place that was tried on another machine keeps every rule."
    return found.machine, float(f"{found.rise:.10g}"), f"Moving it to {found.machine} would {effect(found.rise)}."
