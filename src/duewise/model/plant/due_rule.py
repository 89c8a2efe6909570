"""A due that is the same on all of an order's rows that give one belongs to its last step."""

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints
from duewise.model.costs.base import Cost
from duewise.model.costs.due_date import DueDateCost
from duewise.model.formula.cost import FormulaCost
from duewise.model.names import Groups
from duewise.model.plant.steps import Routes


def due_rows(routes: Routes, due: Floats) -> tuple[Ints, Bools]:
    """For each row, the row whose due it takes; and the rows that give theirs up. `due` is NaN where there is none."""
    order, task, own = routes.steps.order.codes, routes.task, np.arange(len(due))
    dated, orders = ~np.isnan(due), len(routes.last)
    lowest, highest = np.full(orders, np.inf), np.full(orders, -np.inf)
    np.fmin.at(lowest, order, due)
    np.fmax.at(highest, order, due)
    is_single, is_last = (lowest == highest)[order], routes.last[order] == task
    # Where several rows could give a due, the later step's does: the last of repeated assignments stays.
    givers = own[dated][np.argsort(np.argsort(routes.route)[task[dated]], kind="stable")]
    of_order, of_task = np.full(orders, -1), np.full(len(routes.first_row), -1)
    of_order[order[givers]], of_task[task[givers]] = givers, givers
    source = np.where(is_single, np.where(is_last, of_order[order], -1), of_task[task])
    return np.where(dated | (source < 0), own, source), dated & is_single & ~is_last


def on_last_steps(cost: Cost, routes: Routes) -> Cost:
    """The cost with the rule applied. Costs that have no due stay on their rows."""
    due_from, due = cost.window(len(routes.task))
    source, free = due_rows(routes, due)
    if not free.any() and (source == np.arange(len(source))).all():
        return cost
    if isinstance(cost, FormulaCost):
        codes, texts = cost.texts
        due_from, due = (np.where(free, np.nan, times[source]) for times in (due_from, due))
        return FormulaCost(Groups(np.where(free, len(texts), codes[source]), (*texts, "0")), due, due_from=due_from)
    return cost.take(source).without(free) if isinstance(cost, DueDateCost) else cost
