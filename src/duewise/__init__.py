"""Just-in-time production scheduling: the best sequence and start times when both early and late cost money."""

from typing import TYPE_CHECKING, Any

from duewise import costs
from duewise.model.errors import InfeasibleError, InputError, NoPlanFoundError
from duewise.model.outcomes import Progress, Verdict, Violation
from duewise.model.problem import Problem
from duewise.model.setups import Setups
from duewise.plan import Plan
from duewise.solve import check, optimize, schedule

if TYPE_CHECKING:
    from duewise.files.read import read

__version__ = "1.1.0"
__all__ = [
    "InfeasibleError",
    "InputError",
    "NoPlanFoundError",
    "Plan",
    "Problem",
    "Progress",
    "Setups",
    "Verdict",
    "Violation",
    "check",
    "costs",
    "optimize",
    "read",
    "schedule",
]


def __getattr__(name: str) -> Any:
    # Polars is slow to import, and programs that build their problems in Python never need it.
    if name == "read":
        from duewise.files.read import read

        return read
    raise AttributeError(f"module 'duewise' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
