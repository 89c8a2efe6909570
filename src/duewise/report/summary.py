"""The headline figures, in the same words on the terminal and on the page."""

import math
from typing import NamedTuple

import numpy as np

from duewise.files.orders.source import source_of
from duewise.model.arrays import Floats
from duewise.model.schedule import Schedule
from duewise.report.columns import has_setups
from duewise.report.floor import Floor
from duewise.report.plain_text import printable, shortened
from duewise.report.result import Result
from duewise.report.words import Words, counted, figure, money, percent, whole_percent
from duewise.shop.units import SECONDS
from duewise.timing.baseline import earliest_cost

_PROVED = {
    "schedule": "no timing of this sequence costs less",
    "optimize": "no sequence or timing costs less",
    "check": "it keeps every rule, and no timing of this sequence costs less",
    None: "proved: nothing that this run could choose costs less",
}


class Fact(NamedTuple):
    name: str
    value: str
    detail: str = ""


def headline(result: Result) -> list[Fact]:
    plan, floor = result.plan, result.floor
    costs = [
        Fact("Cost", money(plan.cost), _parts_of_cost(result)),
        *(_saving(result) if result.verdict is None else [_best_timing(result)]),
    ]
    status = Fact("Status", plan.status, _standing(result))
    if np.isnan(floor.due).all():
        return [*costs, status]
    late, early = _misses("Late", floor.tardiness, floor), _misses("Early", floor.earliness, floor)
    if source_of(plan.problem).has_costs:
        return [*costs, late, early, status]
    # With no costs in the table, the total is no money, and the planner counts orders and hours.
    setups = [_total("of setup", plan.setup_time, plan)] if has_setups(plan) else []
    counts = [late, _total("late", floor.tardiness, plan), early, _total("early", floor.earliness, plan), *setups]
    return [*counts, *costs, status]


def particulars(result: Result) -> list[Fact]:
    plan, words = result.plan, Words(result.plan.problem)
    facts = []
    if plan.lower_bound is not None and plan.status != "optimal" and result.verdict is None:
        facts.append(
            Fact("Lower bound", money(plan.lower_bound), "" if plan.gap is None else f"gap {percent(plan.gap)}")
        )
    if words.clock is not None or plan.problem.start:
        zone = words.clock and words.clock.zone
        facts.append(Fact("Plan start", words.moment(plan.problem.start), str(zone or "")))
    steps = "" if plan.step is None else f"in steps of {words.span(plan.step)}"
    return [*facts, Fact("Method", plan.method, steps)]


def _misses(name: str, amounts: Floats, floor: Floor) -> Fact:
    count = int(np.count_nonzero(amounts > 0))
    worst = f", worst {Words(floor.plan.problem).span(float(np.max(amounts)))}" if count else ""
    return Fact(name, f"{count:,}", f"of {counted(floor.orders, 'order')}{worst}")


def _total(what: str, lengths: Floats, plan: Schedule) -> Fact:
    total, clock = float(np.nansum(lengths)), source_of(plan.problem).clock
    if clock is None:
        return Fact(f"Time {what}", figure(total))
    return Fact(f"Hours {what}", money(total * SECONDS[clock.unit] / SECONDS["hours"]))


def _parts_of_cost(result: Result) -> str:
    plan = result.plan
    parts = {"orders": plan.order_cost, "setups": plan.setup_cost, "idle time": plan.idle_cost}
    parts["waiting"] = plan.wait_cost
    totals = {name: total for name, costs in parts.items() if (total := float(np.nansum(costs)))}
    if set(totals) <= {"orders"}:
        return "of the machines that have a plan" if result.failures else ""
    return ", ".join(f"{name} {money(total)}" for name, total in totals.items())


def _saving(result: Result) -> list[Fact]:
    plan, rival = result.plan, "the input sequence started as early as possible"
    instance = result.floor.instance
    if len(plan.sequence) < instance.tasks:
        return [Fact("Saving", "unknown", "a machine has no plan")]
    if result.floor.has_choice and instance.modes is not None and instance.modes.planned is None:
        rival += ", on the first machines listed"
    baseline = earliest_cost(instance)
    if baseline is None:
        return (
            [Fact("Saving", "unknown", f"{rival} breaks a rule")] if instance.precedence is None else _busiest(result)
        )
    return [_against("Saving", baseline, plan.cost, f"against {money(baseline)} for {rival}")]


def _busiest(result: Result) -> list[Fact]:
    if (load := result.load) is None or load.bottleneck is None:
        return []
    share = whole_percent(max(machine.share for machine in load.machines))
    return [Fact("Bottleneck", shortened(printable(load.bottleneck), 24), f"busy for {share} of its open time")]


def _best_timing(result: Result) -> Fact:
    assert result.verdict is not None
    best = result.verdict.best_cost
    if best is None:
        return Fact("Best timing", "none", "no timing of this sequence keeps every rule")
    if result.verdict.saving is None:
        return Fact("Best timing", money(best), "the least that this sequence costs when it keeps every rule")
    if best > result.plan.cost and not math.isclose(best, result.plan.cost):  # an unproved timing can lose to the plan
        return Fact("Could save", "0", "no cheaper timing of this sequence was found")
    return _against(
        "Could save",
        result.plan.cost,
        min(best, result.plan.cost),
        f"the best timing of this sequence costs {money(best)}",
    )


def _against(name: str, before: float, after: float, detail: str) -> Fact:
    saved = 0.0 if math.isclose(before, after, rel_tol=1e-12) else before - after
    share = f" ({percent(saved / before)})" if 0 < saved <= before < np.inf else ""
    return Fact(name, money(saved) + share, detail)


def _standing(result: Result) -> str:
    plan = result.plan
    if plan.status == "optimal":
        return _PROVED[result.command]
    if result.verdict is not None:
        broken = len(result.verdict.violations)
        return f"it breaks {counted(broken, 'rule')}" if broken else "it keeps every rule"
    if plan.status == "infeasible":
        unplanned = len(result.floor.unplanned)
        return f"no plan for {counted(unplanned, 'order')}" if unplanned else "it breaks a rule"
    if plan.gap is None:
        return "not proved optimal"
    return f"a better plan could save at most {percent(plan.gap)}"
