"""Sends a result to a file or to JSON, with what the plan alone does not hold."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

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


def require_writable(path: PathLike, problem: Problem) -> None:
    if Path(path).suffix.lower() not in (*SUFFIXES, _PAGE):
        raise InputError(f"Cannot write {path}: end its name with {', '.join(SUFFIXES)} or {_PAGE}.")
    check_output(path, source_of(problem).paths)


def write(result: Result, path: PathLike, *, explain: bool) -> None:
    require_writable(path, result.plan.problem)
    if Path(path).suffix.lower() == _PAGE:
        from duewise.report.page import page

        with atomic(path) as temporary:
            temporary.write_text(page(result), encoding="utf-8", errors="backslashreplace")
    else:
        write_plan(result.plan, path, extra=_findings(result), order_extra=_explained(result) if explain else None)


def json_text(result: Result, *, explain: bool) -> str:
    return plan_json(result.plan, extra=_findings(result), order_extra=_explained(result) if explain else None)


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


def _explained(result: Result) -> dict[str, list[Any]]:
    plan = result.plan
    by_position = dict(zip(plan.sequence.tolist(), result.explanations, strict=True))
    found = [by_position.get(order) for order in range(len(plan.problem))]
    return {key: [why and getattr(why, field) for why in found] for key, field in _EXPLAINED.items()}
