"""Each order's reason, and what one more unit of its duration or another machine would cost."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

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
SECONDS_FOR_ESTIMATES = 3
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
        marginal_estimate: for a step with no `marginal_cost`, what one more unit would add to this plan if the work in
            its way just made room. `marginal_note` then says so in words.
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
    marginal_estimate: float | None = None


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
        cost, note, impossible, estimate = marginal[row]
        yield Explanation(sentence, kind, orders, cost, note, impossible, *_other_machine(others.get(row)), estimate)


def _after(seconds: float) -> Callable[[], bool]:
    until = time.monotonic() + seconds
    return lambda: time.monotonic() > until


class _Marginal(NamedTuple):
    cost: float | None = None
    note: str | None = None
    impossible: bool = False
    estimate: float | None = None


def _marginal_costs(floor: Floor) -> dict[int, _Marginal]:
    """By row."""
    plan, (instance, rows, _) = floor.plan, assignment_of(floor.plan)
    unit, out_of_time = Words(plan.problem).unit, _after(SECONDS_FOR_MARGINAL_COSTS)
    impossible = _Marginal(None, f"One more {unit} would make this sequence impossible.", True)
    unreached = f"The cost of one more {unit} was not worked out within {SECONDS_FOR_MARGINAL_COSTS} s."
    rank = np.zeros(len(plan.problem), np.int64)
    rank[plan.sequence] = np.arange(len(plan.sequence))
    found: dict[int, _Marginal] = {}
    no_time_to_estimate = None
    for part in components(instance):
        own = rows[part.tasks]
        if np.isnan(plan.end[own]).any():
            continue
        sequence, estimates = np.argsort(rank[own]), np.full(len(own), np.nan)
        try:
            rises, unknown = one_more_unit(part.instance, sequence, out_of_time), unreached
        except InputError as error:
            rises, unknown = np.full(len(own), np.nan), f"The cost of one more {unit} is not known. {error}"
        if part.instance.precedence is not None and len(left := sequence[np.isnan(rises[sequence])]):
            from duewise.timing.sensitivity.steps import estimated_rises

            no_time_to_estimate = no_time_to_estimate or _after(SECONDS_FOR_ESTIMATES)
            with contextlib.suppress(InputError):  # a cost that is undefined where the unit leads
                estimates = estimated_rises(part.instance, sequence, plan.end[own], left, no_time_to_estimate)
        for row, rise, estimate in zip(own.tolist(), rises.tolist(), estimates.tolist(), strict=True):
            if math.isfinite(rise):
                found[row] = _Marginal(float(f"{rise:.10g}"))
            elif math.isfinite(estimate):
                note = f"One more {unit} would {effect(estimate)} if other work just made room (an estimate)."
                found[row] = _Marginal(None, note, False, float(f"{estimate:.10g}"))
            else:
                found[row] = _Marginal(None, unknown) if math.isnan(rise) and math.isnan(estimate) else impossible
    return found


def _other_machine(found: NextBest | None) -> tuple[str | None, float | None, str | None]:
    if found is None:
        return None, None, None
    if math.isnan(found.rise):
        return None, None, f"Its other machines were not priced within {SECONDS_FOR_OTHER_MACHINES} s."
    if found.machine is None:
        return None, None, "No place that was tried on another machine keeps every rule."
    return found.machine, float(f"{found.rise:.10g}"), f"Moving it to {found.machine} would {effect(found.rise)}."
