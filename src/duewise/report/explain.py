"""Each order's reason, and what one more unit of its duration would cost."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from duewise.model.errors import InputError
from duewise.model.schedule import Schedule, lanes_of
from duewise.report.reasons import Kind, Reasons
from duewise.report.words import Words
from duewise.timing.sensitivity import one_more_unit

SECONDS_FOR_MARGINAL_COSTS = 30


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
    """

    sentence: str
    reason: Kind
    orders: tuple[str, ...]
    marginal_cost: float | None
    marginal_note: str | None = None
    impossible: bool = False


def explanations(plan: Schedule) -> Iterator[Explanation]:
    """In processing order."""
    if not len(plan.sequence):
        return
    unit, until = Words(plan.problem).unit, time.monotonic() + SECONDS_FOR_MARGINAL_COSTS
    impossible = f"One more {unit} would make this sequence impossible."
    unreached = f"The cost of one more {unit} was not worked out within {SECONDS_FOR_MARGINAL_COSTS} s."
    for _, part, index, sequence in lanes_of(plan):
        reasons = Reasons(plan, part, index[sequence], sequence, timed=plan.method != "given")
        try:
            rises, unknown = one_more_unit(part, sequence, lambda: time.monotonic() > until), unreached
        except InputError as error:
            rises, unknown = np.full(len(part), np.nan), f"The cost of one more {unit} is not known. {error}"
        for at, rise in enumerate(rises[sequence].tolist()):
            kind, sentence, orders = reasons.of(at)
            if math.isfinite(rise):
                yield Explanation(sentence, kind, orders, float(f"{rise:.10g}"))
            elif math.isnan(rise):
                yield Explanation(sentence, kind, orders, None, unknown)
            else:
                yield Explanation(sentence, kind, orders, None, impossible, impossible=True)
