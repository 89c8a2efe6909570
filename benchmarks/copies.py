"""Copies of a problem, for tests and benchmarks."""

from dataclasses import replace
from typing import Any

import duewise as dw
from duewise.model.costs.public import model_of
from duewise.model.problem import instance_of, problem_of


def changed(problem: dw.Problem, **changes: Any) -> dw.Problem:
    """Unchecked, and without what the solvers had prepared for the original."""
    if "cost" in changes:
        changes["cost"] = model_of(changes["cost"]).sized(len(problem))
    return problem_of(replace(instance_of(problem), **changes))
