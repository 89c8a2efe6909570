"""Everything that a run has to tell."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from duewise.model.errors import PlanningError
from duewise.model.outcomes import Verdict
from duewise.model.schedule import Schedule
from duewise.report.floor import Floor

if TYPE_CHECKING:
    from duewise.report.explain import Explanation
    from duewise.report.load import Load

Command = Literal["schedule", "optimize", "check"]


@dataclass(frozen=True)
class Result:
    plan: Schedule
    command: Command | None = None  # None where the question is not known
    verdict: Verdict[Schedule] | None = None
    failures: Mapping[str, PlanningError] = field(default_factory=dict)  # by machine

    @cached_property
    def explanations(self) -> "list[Explanation]":
        """In processing order. Worked out once, for all the outputs of a run."""
        from duewise.report.explain import explanations

        return list(explanations(self.floor))

    @property
    def why_no_marginal_costs(self) -> str | None:
        """The one note that all rows of a plan share, if there is one, so that it is said only once."""
        notes = {
            None if why.impossible or why.marginal_estimate is not None else why.marginal_note
            for why in self.explanations
        }
        return notes.pop() if len(notes) == 1 else None

    @cached_property
    def floor(self) -> Floor:
        return Floor(self.plan)

    @cached_property
    def load(self) -> "Load | None":
        """None unless the plan has several machines to compare."""
        from duewise.report.load import load_of

        return load_of(self.floor) if len(self.floor.lanes) > 1 else None

    @property
    def faults(self) -> list[str]:
        """The rules that a checked plan breaks, and the machines that have no plan."""
        violations = () if self.verdict is None else self.verdict.violations
        failures = [f"Machine {name} has no plan. {error}" for name, error in self.failures.items()]
        return [violation.message for violation in violations] + failures
