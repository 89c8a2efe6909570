"""Sends a result to a file or to JSON, with what the plan alone does not hold."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from duewise.files.headers.vocabulary import NEXT_MACHINE
from duewise.files.orders.source import source_of
from duewise.files.writing.output import PathLike, atomic, check_output
from duewise.files.writing.plan_json import plan_json
from duewise.files.writing.write import SUFFIXES, write_plan
from duewise.model.errors import InfeasibleError, InputError
from duewise.model.problem import Problem
from duewise.report.result import Result

_PAGE = ".html"
_EXPLAINED = {
    "explanation": "sentence",
    "reason": "reason",
    "reason_orders": "orders",
    "marginal_cost": "marginal_cost",
    "marginal_note": "marginal_note",
}
_NEXT_BEST = {name: name for name in NEXT_MACHINE}


def require_writable(path: PathLike, problem: Problem) -> None:
    if Path(path).suffix.lower() not in (*SUFFIXES, _PAGE):
        raise InputError(f"Cannot write {path}: end its name with {', '.join(SUFFIXES)} or {_PAGE}.")
    check_output(path, source_of(problem).paths)


def write(result: Result, path: PathLike, *, explain: bool) -> None:
    require_writable(path, result.plan.problem)
    suffix = Path(path).suffix.lower()
    if suffix == _PAGE:
        from duewise.report.page import page

        with atomic(path) as temporary:
            temporary.write_text(page(result), encoding="utf-8", errors="backslashreplace")
        return
    extra, sheets = _findings(result), {}
    if suffix == ".xlsx":
        from duewise.report import workbook

        extra, sheets = workbook.counts(result) | extra, dict(workbook.sheets(result))
    elif suffix == ".json":
        extra |= _load(result)
    write_plan(result.plan, path, extra=extra, order_extra=_explained(result) if explain else None, sheets=sheets)


def json_text(result: Result, *, explain: bool) -> str:
    extra = _findings(result) | _load(result)
    return plan_json(result.plan, extra=extra, order_extra=_explained(result) if explain else None)


def _findings(result: Result) -> dict[str, Any]:
    if (verdict := result.verdict) is not None:
        violations = [asdict(violation) for violation in verdict.violations]
        return {"best_cost": verdict.best_cost, "saving": verdict.saving, "violations": violations}
    failures = [
        {
            "machine": machine,
            "proved": isinstance(error, InfeasibleError),
            "orders": error.orders,
            "shortfall": error.shortfall,
            "message": str(error),
        }
        for machine, error in result.failures.items()
    ]
    return {"failures": failures} if failures else {}


def _load(result: Result) -> dict[str, Any]:
    if (load := result.load) is None:
        return {}
    clock = source_of(result.plan.problem).clock
    begins = load.begins.tolist()
    return {
        "load": {
            "bottleneck": load.bottleneck,
            "period": load.period,
            "starts": begins if clock is None else [clock.to_datetime(time).isoformat() for time in begins],
            "machines": [
                {"machine": each.name, "share": each.share, "busy": each.busy, "open": each.open}
                for each in load.machines
            ],
        }
    }


def _explained(result: Result) -> dict[str, list[Any]]:
    plan = result.plan
    by_position = dict(zip(plan.sequence.tolist(), result.explanations, strict=True))
    found = [by_position.get(order) for order in range(len(plan.problem))]
    fields = _EXPLAINED | (_NEXT_BEST if result.floor.has_choice else {})
    return {key: [why and getattr(why, field) for why in found] for key, field in fields.items()}
