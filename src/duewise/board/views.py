"""What the page shows, as JSON."""

from itertools import compress
from typing import Any

import numpy as np
import polars as pl

from duewise.board.choices import Choices
from duewise.board.compiling import Compiling
from duewise.board.desk import Desk
from duewise.board.examples import EXAMPLES
from duewise.board.remembered import has_more_to_offer
from duewise.board.wording import ROLES, errors_of, grounds_of, label_of, plain, title_of
from duewise.files.formats.table import as_text, cell_text
from duewise.files.headers.vocabulary import ORDERS, RESULTS, SETTINGS
from duewise.files.orders.source import source_of
from duewise.files.preview import Preview
from duewise.model.plant.stops import stops_of
from duewise.model.problem import Problem, instance_of
from duewise.replanning.breakdowns import kind_of_stop
from duewise.replanning.comparison import Comparison
from duewise.replanning.draft import Draft
from duewise.replanning.products import Products
from duewise.replanning.times import Times
from duewise.report.chart.data import chart_data
from duewise.report.floor import Floor
from duewise.report.plain_text import shortened
from duewise.report.words import Words

Json = dict[str, Any]
_MOST_LISTED = 200
_LONGEST_CELL = 200
_DESCRIBING = ("product", "quantity", "family", "priority", "status")
_NOT_DESCRIBING = {*ORDERS.names, *RESULTS, *SETTINGS, "choices", "step_order", "cost_of_waiting"} - {*_DESCRIBING}


def status_view(desk: Desk, compiling: Compiling) -> Json:
    """Small, and never waits for a lock: the page polls it."""
    awaits_first = desk.awaits_first  # before the history, so that an old plan never passes for the first
    entries, at, search, saved = desk.history.entries, desk.history.at, desk.search, desk.saved
    entry = entries[min(at, len(entries) - 1)] if entries else None
    progress = search and search.progress
    return {
        "plan": entry and {"key": entry.key, "name": entry.name, "cost": entry.cost, "bound": entry.bound},
        "undo": entry.label if entry and at > 0 else None,
        "redo": entries[at + 1].label if at + 1 < len(entries) else None,
        "choices": repr(desk.choices),
        "opening": bool(desk.choices.files) and all(each.choices != desk.choices for each in entries),
        "search": search and progress and {"seconds": search.seconds, "awaitsFirst": awaits_first, **vars(progress)},
        "failure": desk.failure and plain(desk.failure),
        "compiling": compiling.progress(),
        "saved": saved and {name: saved[name] for name in ("plan", "name", "when", "cost")},
    }


def table_key(choices: Choices) -> str:
    """Changes whenever a row's number may mean another row."""
    return f"{choices.files.get('orders')} {choices.options.get('sheet')}"


def opening_view(desk: Desk) -> Json:
    choices = desk.choices
    view: Json = {
        "files": {kind: desk.store.path(key).name for kind, key in choices.files.items()},
        "table": table_key(choices),
        "typed": choices.typed,
        "leftOut": choices.left_out,
        "options": choices.options,
        "hours": choices.hours,
        "examples": [{"name": name, "title": each.title, "about": each.about} for name, each in EXAMPLES.items()],
    }
    if "orders" not in choices.files:
        return view
    preview = desk.preview()
    return view | _reading(preview) | {"remembered": has_more_to_offer(preview, desk.store)}


def _reading(preview: Preview) -> Json:
    asked = {question.text for question in preview.questions}
    rows, problem = preview.rows(), preview.problem
    notes = [text for text in preview.notes.texts if text not in asked]
    return {
        "roles": [[role, label] for role, label in ROLES.items() if role in ORDERS.names],
        "columns": [
            {"header": header, "role": preview.roles.get(header, ""), "unit": preview.units.get(header)}
            for header in preview.headers
        ],
        "rows": [row._replace(cells=[cell and cell[:_LONGEST_CELL] for cell in row.cells])._asdict() for row in rows],
        "size": preview.size,
        "bad": [
            cell._asdict() | {"reason": plain(cell.reason.brief), "asked": bool(cell.reason.answers)}
            for cell in preview.bad_cells
        ],
        "questions": [
            {
                "topic": question.topic,
                "title": title_of(question),
                "text": grounds_of(question),
                "blocking": question.blocking,
                "answers": [
                    {"label": label_of(answer, question.topic), "options": answer} for answer in question.answers
                ],
            }
            for question in sorted(preview.questions, key=lambda question: not question.blocking)
        ],
        "errors": errors_of(preview),
        "warnings": [plain(text) for text in notes if text in preview.notes.warnings],
        "notes": [plain(text) for text in notes if text not in preview.notes.warnings],
        "statuses": [value._asdict() for value in preview.values("status")],
        "weights": list(preview.weights().items()),
        "ready": None if problem is None else _counts(problem),
    }


def _counts(problem: Problem) -> Json:
    stops = len(set(compress(problem.ids, stops_of(instance_of(problem)))))
    return {"orders": len(set(problem.ids)) - stops, "steps": instance_of(problem).tasks - stops, "stops": stops}


def plan_view(draft: Draft) -> Json:
    """The lists go with the chart's steps and lanes, whose own names are made fit to print."""
    plan, steps = draft.plan, draft.steps
    return {
        "chart": chart_data(plan),
        "names": [steps.names[task] for task in steps.sequence.tolist()],
        "orders": [steps.orders[task] for task in steps.sequence.tolist()],
        "tardiness": plan.tardiness[plan.sequence].tolist(),
        "earliness": plan.earliness[plan.sequence].tolist(),
        "about": _about(draft),
        "stops": [[name, kind_of_stop(name)] for name in compress(steps.orders, steps.is_stop)],
        "machines": [lane.name or "" for lane in Floor(plan).lanes],
        "now": Times(plan.problem).typed(plan.problem.start),
        "parts": {
            "orders": float(plan.order_cost.sum()),
            "setups": float(plan.setup_cost.sum()),
            "waiting": float(plan.wait_cost.sum()),
            "idle": float(plan.idle_cost.sum()),
        },
        "hasCosts": source_of(plan.problem).has_costs,
    }


def _about(draft: Draft) -> list[str]:
    """A few words on each step, to tell orders apart by."""
    table = draft.table
    texts = [name for name in table.columns if name not in _NOT_DESCRIBING and not table[name].dtype.is_temporal()]
    texts = [name for name in texts if not table[name].dtype.is_numeric() and table[name].n_unique() > 1][:2]
    cells = zip(*(table[name].to_list() for name in texts), strict=True) if texts else [()] * len(table)
    return [" · ".join(shortened(cell_text(cell), 40) for cell in own if cell is not None) for own in cells]


def step_view(draft: Draft, name: str) -> Json:
    steps, times, words = draft.steps, Times(draft.plan.problem), Words(draft.plan.problem)
    task = steps.task(name)
    route = steps.of_order(steps.orders[task])
    dues = [steps.due[each] for each in (*route, task) if not np.isnan(steps.due[each])]
    cells = draft.table.row(int(steps.place[task]), named=True)
    return {
        "begun": bool(steps.begun[task]),
        "start": times.typed(steps.start[task]),
        "due": times.typed(dues[-1]) if dues else None,
        "route": [
            {
                "name": steps.names[each],
                "machine": steps.machines[each],
                "duration": words.span(steps.instance.duration[each]),
            }
            for each in route
        ],
        "cells": [
            [ROLES.get(header, header), cell_text(cell)[:_LONGEST_CELL]]
            for header, cell in cells.items()
            if cell is not None and header not in _NOT_DESCRIBING and not steps.is_stop[task]
        ],
    }


def products_view(draft: Draft, products: Products | None) -> Json:
    """Each product, with an order of the plan that makes it, if there is one."""
    if products is None:
        return {"products": []}
    table, header = draft.table, products.headers["product"]
    made = dict(zip(as_text(table[header]), table["id"], strict=True)) if header in table else {}
    return {"products": [[name, made.get(name)] for name in products.names]}


def route_view(draft: Draft, rows: pl.DataFrame) -> Json:
    times, words = Times(draft.plan.problem), Words(draft.plan.problem)
    steps = rows.iter_rows(named=True)
    lengths = [(step.get("machine"), times.length("A duration", str(step["duration"]))) for step in steps]
    return {"route": [{"machine": machine, "duration": words.span(length)} for machine, length in lengths]}


def price_view(comparison: Comparison) -> Json:
    return {
        "change": comparison.cost_change,
        "late": list(comparison.newly_late.items()),
        "later": comparison.later,
        "rescued": comparison.no_longer_late,
        "stops": [[name, kind_of_stop(name)] for name in comparison.stops],
    }


def comparison_view(comparison: Comparison) -> Json:
    return price_view(comparison) | {
        "moved": sum(bool(each.shift) or each.left != each.machine for each in comparison.moved),
        "steps": [each._asdict() for each in comparison.moved[:_MOST_LISTED]],
        "added": list(comparison.added.items()),
        "removed": list(comparison.removed.items()),
    }
