"""A plan that is being worked on.

Its orders are changed by editing the plan's own table and reading that back. So whatever is done to a draft can be
written to a file, and `check` gives that file the same cost.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import polars as pl

from duewise.files.cells.faults import BadCellsError
from duewise.files.formats.table import as_text
from duewise.files.orders.reader import OrderReader
from duewise.files.orders.source import source_of
from duewise.files.settings import Settings
from duewise.files.writing.date_columns import iso_text
from duewise.files.writing.plan_table import plan_table
from duewise.model.errors import InputError
from duewise.model.problem import Problem, instance_of, problem_of
from duewise.model.schedule import Schedule, assignment_of
from duewise.plan import Plan
from duewise.replanning.steps import Steps
from duewise.solve import check

_OUTSIDE = ("setups", "calendar", "cost_clock", "idle_cost", "step", "decimal", "encoding")
_EDITED = ("id", "due", "duration", "fixed_start", "family")


@dataclass(frozen=True, eq=False)
class Rules:
    """What a plan's table does not hold."""

    name: str  # of the file that the orders came from
    settings: Settings
    setups: pl.DataFrame | None  # if they came in the orders' own workbook

    @classmethod
    def of(cls, problem: Problem, settings: Settings) -> "Rules":
        """`settings` are those that `problem` was read with."""
        source = source_of(problem)
        return cls(source.name, plan_settings(settings), source.setups_sheet)

    def read(self, table: pl.DataFrame) -> Problem:
        reader = OrderReader(
            table, self.settings if self.setups is None else replace(self.settings, setups=self.setups)
        )
        try:
            problem = reader.problem()
        except BadCellsError as error:
            cell = error.cells[0]  # its row number means nothing to the planner
            raise InputError(f"The {cell.column} {cell.value or ''} {cell.reason}.") from None
        source = replace(source_of(problem), name=self.name, rows=None, notes=(), warnings=(), setups_sheet=self.setups)
        return problem_of(replace(instance_of(problem), wording=source))


def plan_settings(settings: Settings) -> Settings:
    """Of the settings that read an export, those that are needed to read its plan."""
    unused = {role: "" for role, header in settings.column.items() if not header and role not in _EDITED}
    return Settings.of(
        {name: value for name, value in settings.given().items() if name in _OUTSIDE} | {"column": unused}
    )


@dataclass(frozen=True, eq=False)
class Draft:
    """The plan's status and bound are about all sequences, as from `optimize`, never about one sequence's timing."""

    plan: Plan
    rules: Rules

    @classmethod
    def of(cls, plan: Schedule, rules: Rules, bound: float | None = None, problem: Problem | None = None) -> "Draft":
        """`bound` holds for every plan of the problem. `problem` replaces the plan's own, at the same costs."""
        proved = bound is not None and plan.cost <= bound + 1e-9 * abs(bound)
        ranked = Plan(
            plan.problem if problem is None else problem,
            plan.sequence,
            plan.end,
            plan.cost,
            "optimal" if proved else "feasible",
            None if bound is None else min(bound, plan.cost),
            "board",
            plan.step,
            mode=assignment_of(plan).mode,
        )
        return cls(ranked, rules)

    @classmethod
    def as_written(cls, table: pl.DataFrame, rules: Rules, bound: float | None = None) -> "Draft":
        """With the table's own times."""
        verdict = check(rules.read(table))
        if verdict.violations:
            raise InputError(verdict.violations[0].message)
        return cls.of(verdict.plan, rules, bound)

    @cached_property
    def table(self) -> pl.DataFrame:
        """One row for each step, in sequence."""
        return plan_table(self.plan)

    @cached_property
    def steps(self) -> Steps:
        return Steps(self.plan)

    def problem_in_sequence(self) -> Problem:
        """The same problem with this plan as its input, so that a search starts from it."""
        return self.rules.read(self.table)

    def with_cells(self, table: pl.DataFrame, column: str, rows: Iterable[int], values: Iterable[Any]) -> pl.DataFrame:
        """`table` with some cells replaced. The column becomes text, which the reader takes as if it were typed."""
        if column not in table:
            cells = pl.repeat(None, len(table), dtype=pl.String, eager=True)
        elif table[column].dtype == pl.Datetime:
            cells = iso_text(table[column], source_of(self.plan.problem).zone)
        else:
            cells = as_text(table[column])
        texts = pl.Series([None if value is None else str(value) for value in values], dtype=pl.String)
        return table.with_columns(cells.clone().scatter([int(row) for row in rows], texts).alias(column))
