"""Finds the routings' rows for one order: its product's steps, each with its choices of machine."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from duewise.files.cells.names import loose, operation_key
from duewise.files.notes import Answer, Notes, Question, quoted
from duewise.files.orders.columns import OrderColumns
from duewise.files.plant.machine_cells import listed_in
from duewise.files.rows.repeats import CHOICES, STEPS
from duewise.files.rows.where import value_key
from duewise.model.names import as_number


class Use(NamedTuple):
    """One row of the routings, as an order uses it."""

    row: int  # -1 for an order that has no routing
    operation: str | None = None
    own_machine: bool = True  # whether a machine in the order's own row wins
    is_first: bool = True  # of the order's steps
    is_last: bool = True


class Lookup:
    def __init__(self, routings: OrderColumns, meaning: str | None, notes: Notes) -> None:
        """`meaning` is that of --repeated-ids."""
        self.table, self._meaning, self._notes = routings.table, meaning, notes
        self._cells = {role: self.table.text(header).to_list() for role, header in routings.roles.items()}
        self._operations = self._cells.pop("operation", [None] * len(self.table))
        self._machines = self._cells.pop("machine", [None] * len(self.table))
        self.exact: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str, list[int]] = defaultdict(list)
        for at, product in enumerate(self._cells.pop("product")):
            if product is not None:
                self.exact[product].append(at)
                self._loose[value_key(product)].append(at)

    def uses(self, product: str | None, operation: str | None, machine: str | None) -> list[Use]:
        """An order that names an operation is that step alone. One that names machines picks among the choices."""
        steps = self._steps(product, [] if product is None else self._rows(product))
        if operation is not None and len(steps) > 1:
            steps = {name: own for name, own in steps.items() if operation_key(name or "") == operation_key(operation)}
        wanted = set() if machine is None else set(map(loose, listed_in(machine) or [machine]))
        uses = []
        for place, (name, own) in enumerate(steps.items()):
            picked = [at for at in own if loose(self._machines[at] or "") in wanted]
            choices = self._choices(product, picked or own, settled=name is not None)
            if machine is not None and len(steps) == 1 and len(choices) > 1 and not picked:
                has = f"no row for {quoted(machine)}, which an order names. Add one."
                raise self._notes.refusal([self._question(product, own, "machine", has)])
            wins = len(steps) == 1 and len(choices) == 1 and (len(own) == 1 or len(wanted) == 1)
            uses += [Use(at, operation or name, wins, place == 0, place == len(steps) - 1) for at in choices]
        return uses or [Use(-1, operation)]

    def has(self, product: str) -> bool:
        return value_key(product) in self._loose

    def _rows(self, product: str) -> list[int]:
        """Another spelling of the product is the same one, unless both spellings have a row for the same step."""
        exact, alike = self.exact.get(product, []), self._loose.get(value_key(product), [])
        others, own = sorted(set(alike) - set(exact)), {self._operations[at] for at in exact}
        if exact and any(self._operations[at] in own for at in others):
            place = f"{self.table.name}, {self.table.rows_text(np.isin(np.arange(len(self.table)), others))}"
            self._notes.warn(f"{place}: the product is spelt otherwise than {quoted(product)}, and taken as another.")
            return exact
        return alike

    def _steps(self, product: str | None, rows: list[int]) -> dict[str | None, list[int]]:
        """The rows by operation, in the order of the steps."""
        steps: dict[str | None, list[int]] = defaultdict(list)
        spelling: dict[str, str] = {}
        for at in rows:
            name = self._operations[at]
            steps[name and spelling.setdefault(operation_key(name), name)].append(at)
        if None in steps and len(steps) > 1:
            has = "several steps, but no operation here. Give one."
            raise self._notes.refusal([self._question(product, steps[None], "operation", has)])
        if None in steps and self._meaning == "steps" and len(rows) > 1:
            return {str(place): [at] for place, at in enumerate(rows, 1)}
        if any(math.isnan(as_number(name or "")) for name in steps):
            return steps
        return dict(sorted(steps.items(), key=lambda step: as_number(step[0] or "")))

    def _choices(self, product: str | None, rows: list[int], settled: bool) -> list[int]:
        """One row for each machine. Rows with the same operation have `settled` that they are choices."""
        first: dict[str, int] = {}
        for at in rows:
            other = first.setdefault(loose(self._machines[at] or ""), at)
            if any(cells[at] != cells[other] for cells in self._cells.values()):
                differ = "rows that differ. Keep one or, if they are steps, give each its own operation"
                question = self._question(product, [other, at], "product", f"{differ}.")
                if not settled:
                    text = f"{question.text.removesuffix('.')}, or give {STEPS}."
                    question = question._replace(text=text, answers=((STEPS,),))
                raise self._notes.refusal([question])
        if len(first) > 1 and not settled and self._meaning != "choices":
            advice = f"If it needs each in turn, give {STEPS}; if any one of them, {CHOICES}."
            question = self._question(product, rows, "repeated_ids", "several machines.", advice, (STEPS,), (CHOICES,))
            raise self._notes.refusal([question])
        return list(first.values())

    def _question(
        self, product: str | None, rows: list[int], topic: str, has: str, advice: str = "", *answers: Answer
    ) -> Question:
        place = f"{self.table.name}, {self.table.rows_text(np.isin(np.arange(len(self.table)), rows))}"
        return Question.of(topic, f"{place}: the product {quoted(product)} has {has}", advice, *answers, likely=False)
