"""The headline figures, in the same words on the terminal and on the page."""

from typing import NamedTuple

import numpy as np

from duewise.report.result import Result
from duewise.report.words import Words, counted, money, percent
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
    plan = result.plan
    late, early = (int(np.count_nonzero(amounts > 0)) for amounts in (plan.tardiness, plan.earliness))
    of_all = f"of {counted(len(plan.sequence), 'order')}"
    span = Words(plan.problem).span
    return [
        Fact("Cost", money(plan.cost), _parts_of_cost(result)),
        _saving(result) if result.verdict is None else _best_timing(result),
        Fact("Late", f"{late:,}", of_all + (f", by up to {span(np.nanmax(plan.tardiness))}" if late else "")),
        Fact("Early", f"{early:,}", of_all + (f", by up to {span(np.nanmax(plan.earliness))}" if early else "")),
        Fact("Status", plan.status, _standing(result)),
    ]


def particulars(result: Result) -> list[Fact]:
    plan, words = result.plan, Words(result.plan.problem)
    facts = []
    if plan.lower_bound is not None and plan.status != "optimal":
        facts.append(
            Fact("Lower bound", money(plan.lower_bound), "" if plan.gap is None else f"gap {percent(plan.gap)}")
        )
    if words.clock is not None or plan.problem.start:
        zone = words.clock and words.clock.zone
        facts.append(Fact("Plan start", words.moment(plan.problem.start), str(zone or "")))
    steps = "" if plan.step is None else f"in steps of {words.span(plan.step)}"
    return [*facts, Fact("Method", plan.method, steps)]


def _parts_of_cost(result: Result) -> str:
    plan = result.plan
    parts = {"orders": plan.order_cost, "setups": plan.setup_cost, "idle time": plan.idle_cost}
    totals = {name: total for name, costs in parts.items() if (total := float(np.nansum(costs)))}
    if set(totals) <= {"orders"}:
        return "of the machines that have a plan" if result.failures else ""
    return ", ".join(f"{name} {money(total)}" for name, total in totals.items())


def _saving(result: Result) -> Fact:
    plan, rival = result.plan, "the input sequence started as early as possible"
    if len(plan.sequence) < len(plan.problem):
        return Fact("Saving", "unknown", "a machine has no plan")
    baseline = earliest_cost(plan.problem)
    if baseline is None:
        return Fact("Saving", "unknown", f"{rival} breaks a rule")
    return _against("Saving", baseline, plan.cost, f"against {money(baseline)} for {rival}")


def _best_timing(result: Result) -> Fact:
    assert result.verdict is not None
    best = result.verdict.best_cost
    if best is None:
        return Fact("Best timing", "none", "no timing of this sequence keeps every rule")
    if result.verdict.saving is None:
        return Fact("Best timing", money(best), "the least that this sequence costs when it keeps every rule")
    cost = result.plan.cost
    return _against(
        "Could save", cost, cost - result.verdict.saving, f"the best timing of this sequence costs {money(best)}"
    )


def _against(name: str, before: float, after: float, detail: str) -> Fact:
    saved = 0.0 if abs(before - after) <= 1e-12 * abs(after) else before - after
    share = f" ({percent(saved / before)})" if saved > 0 and 0 < before < np.inf else ""
    return Fact(name, money(saved) + share, detail)


def _standing(result: Result) -> str:
    plan = result.plan
    if plan.status == "optimal":
        return _PROVED[result.command]
    if result.verdict is not None:
        broken = len(result.verdict.violations)
        return f"it breaks {counted(broken, 'rule')}" if broken else "it keeps every rule"
    if plan.status == "infeasible":
        return f"no plan for {counted(len(plan.problem) - len(plan.sequence), 'order')}"
    if plan.gap is None:
        return "not proved optimal; no lower bound"
    return f"a better plan could save at most {percent(plan.gap)}"
