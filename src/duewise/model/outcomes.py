"""What `check` finds, and what a running search reports."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from duewise.model.schedule import Schedule, relative_gap

Checked = TypeVar("Checked", bound=Schedule, covariant=True)


@dataclass(frozen=True)
class Violation:
    """One broken rule.

    The rules are "start", "release", "deadline", "overlap", "fixed_start", "calendar", "min_run", "pause", "machine"
    (one that the row does not allow), "after" (a start before an earlier step or order has ended) and "lag".
    """

    rule: str
    orders: tuple[str, ...]
    amount: float  # by how much time it is broken
    message: str


@dataclass(frozen=True)
class Verdict(Generic[Checked]):
    """The result of `check`."""

    plan: Checked  # the plan as given, priced
    violations: tuple[Violation, ...]
    best_cost: float | None  # of the best timing of this sequence; None if the sequence has no feasible timing

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def cost(self) -> float:
        return self.plan.cost

    @property
    def saving(self) -> float | None:
        """What the best timing of this sequence would save; None for a plan that breaks a rule."""
        return None if self.best_cost is None or self.violations else max(self.cost - self.best_cost, 0.0)


@dataclass(frozen=True)
class Progress:
    """The state of a running `optimize`."""

    elapsed: float  # seconds, without compiling
    cost: float | None  # None until there is a feasible plan
    lower_bound: float | None

    @property
    def gap(self) -> float | None:
        return None if self.cost is None else relative_gap(self.cost, self.lower_bound)
