"""From ids, operations and `after` to tasks and the arcs between them."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints, frozen, require_size
from duewise.model.errors import InputError, RowsError
from duewise.model.names import Groups, Ids, as_number, is_blank
from duewise.model.plant.tasks import Precedence, Steps, find_circle, numbered_as_met


class Routes(NamedTuple):
    """The tasks that rows make, and the way of each order through them."""

    steps: Steps
    task: Ints  # by row
    first_row: Ints  # by task
    route: Ints  # the tasks, one order after another, each order's in the order of its steps

    @classmethod
    def of(cls, order: Groups, operation: Iterable[object] | None, places: Floats | None = None) -> "Routes":
        """`places`, where it is not NaN, says how the steps follow each other whatever their names."""
        size = len(order.codes)
        if operation is not None and not isinstance(operation, Groups):
            if isinstance(operation, str) or not isinstance(operation, Iterable):
                raise InputError("operation must be a list with one number or name for each row.")
            operation = ["" if is_blank(item) else item for item in operation]
        operations = Groups.of("operation", "" if operation is None else operation, size)
        task, first_row = numbered_as_met(order.codes * len(operations.names) + operations.codes)
        owner = order.codes[first_row]
        rank = np.array([as_number(name) for name in operations.names])[operations.codes[first_row]]
        if places is not None:
            rank = np.where(np.isnan(places[first_row]), rank, places[first_row])
        in_words = np.bincount(owner, np.isnan(rank)) > 0
        route = np.lexsort((np.where(in_words[owner], 0.0, rank), owner))
        place = np.empty(len(route), np.int64)
        place[route] = np.arange(len(route)) - np.searchsorted(owner[route], owner[route])
        return cls(Steps(order, operations, place[task]), task, first_row, route)

    @property
    def owner(self) -> Ints:
        """Each task's order."""
        return self.steps.order.codes[self.first_row]

    @property
    def last(self) -> Ints:
        """Each order's last task."""
        return self.route[np.cumsum(np.bincount(self.owner)) - 1]

    def labels(self) -> Ids:
        """Each row's task by name: the id, or "id/operation" in an order of several steps."""
        several = (np.bincount(self.owner) > 1)[self.steps.order.codes]
        return Ids(len(self.task), partial(_labels, self.steps, several.tolist(), len(self.first_row)))

    def precedence(self, after: Iterable[object] | None, lag: Floats, wait_cost: Floats) -> Precedence | None:
        """`lag` and `wait_cost` are by row, and NaN where a row gives none."""
        count, owner = len(self.first_row), self.owner[self.route]
        goes_on = owner[1:] == owner[:-1]
        keys = self.route[:-1][goes_on] * count + self.route[1:][goes_on]
        if after is not None:
            rows, orders = self._first_to_wait(*self._waited_for(after))
            keys = np.append(keys, self.last[orders] * count + self.task[rows])
        if not len(keys):
            return None
        before, follower = np.divmod(np.unique(keys), count)
        if circle := find_circle(count, before, follower):
            rows = self.first_row[circle]
            reason = f"these wait for each other in a circle: {circle_text(self.labels(), rows)}. Remove one link."
            raise RowsError("after", rows, reason)
        arrays = before, follower, self._by_task("lag", lag)[before], self._by_task("wait_cost", wait_cost)[before]
        return Precedence._make(map(frozen, arrays))

    def _waited_for(self, after: Iterable[object]) -> tuple[Ints, Ints]:
        """Pairs of a row and an order that it waits for."""
        if isinstance(after, str | Mapping) or not isinstance(after, Iterable):
            raise InputError("after must be a list with, for each row, None, an id, 'A|B' or a list of ids.")
        items, code_of = list(after), {name: code for code, name in enumerate(self.steps.order.names)}
        require_size("after", len(items), len(self.task))
        pairs = []
        for row, item in enumerate(items):
            if is_blank(item):
                continue
            if isinstance(item, Iterable) and not isinstance(item, str):
                names = [str(name) for name in item]
            else:
                names = [str(item)] if str(item) in code_of else [name.strip() for name in str(item).split("|")]
            for given in filter(None, names):
                name = given if given in code_of else given.removesuffix(".0")  # numbers beside blanks become floats
                if name not in code_of:
                    reason = f"{name!r} is not the id of any order. Correct it or, if that order is done, remove it."
                    raise RowsError("after", [row], reason)
                pairs.append((row, code_of[name]))
        rows, orders = np.array(pairs, np.int64).reshape(-1, 2).T
        return rows, orders

    def _first_to_wait(self, rows: Ints, orders: Ints) -> tuple[Ints, Ints]:
        """An export may repeat `after` on all of an order's steps, but the work waits only for the first of them."""
        early_first = np.argsort(self.steps.place[rows], kind="stable")
        pairs = self.steps.order.codes[rows] * len(self.first_row) + orders
        kept = early_first[np.unique(pairs[early_first], return_index=True)[1]]
        return rows[kept], orders[kept]

    def _by_task(self, name: str, by_row: Floats) -> Floats:
        most = np.zeros(len(self.first_row))
        np.fmax.at(most, self.task, by_row)
        if (differs := by_row < most[self.task]).any():
            rows = np.flatnonzero(self.task == self.task[np.argmax(differs)])
            reason = f"the choices of {self.labels()[rows[0]]} differ in {name}. Give them all the same."
            raise RowsError(name, rows, reason)
        return most


def circle_text(labels: Ids, rows: Ints) -> str:
    names = [labels[row] for row in rows.tolist()]
    shown = names if len(names) <= 12 else [*names[:8], f"... ({len(names):,} in all)", names[-1]]
    return " -> ".join([*shown, names[0]])


def _labels(steps: Steps, several: list[bool], tasks: int) -> list[str]:
    ids, operations = steps.order.texts(), steps.operation.texts()
    mark = "/"
    while True:
        parts = zip(ids, operations, several, strict=True)
        labels = [f"{name}{mark}{operation}" if is_step else name for name, operation, is_step in parts]
        if len(set(labels)) == tasks:
            return labels
        mark = f"/{len(mark)}{mark}"  # an id with a slash in it has made two labels alike
