"""The errors that callers are meant to catch."""

from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """The input is malformed, ambiguous or out of range. The message says what to change."""


class RowsError(InputError):
    """Keeps the argument, the positions and the reason apart, so that a table can name its own rows and column."""

    def __init__(self, argument: str, rows: Iterable[int], reason: str) -> None:
        self.argument, self.rows, self.reason = argument, [int(row) for row in rows], reason
        more = ", ..." * (len(self.rows) > 6)
        super().__init__(f"{argument}[{', '.join(map(str, self.rows[:6]))}{more}]: {reason}")

    def __reduce__(self) -> tuple[Any, ...]:
        return RowsError, (self.argument, self.rows, self.reason)


class PlanningError(Exception):
    """The input is well formed, but there is no plan to give.

    Attributes:
        orders: ids of the orders that do not fit.
        shortfall: how much more time they need.
        failures: with several machines, the error of each machine that has no plan.
        plan: with several machines, the plan of the others; otherwise None.
    """

    def __init__(self, message: str, orders: Iterable[str] = (), shortfall: float = 0.0) -> None:
        super().__init__(message)
        self.orders = tuple(orders)
        self.shortfall = float(shortfall)
        self.failures: dict[str, PlanningError] = {}
        self.plan: Any = None


class InfeasibleError(PlanningError):
    """It is proved that no plan keeps every release, deadline and pin."""


class NoPlanFoundError(PlanningError):
    """The search ended without a feasible plan, though one may exist. Describes the closest miss."""
