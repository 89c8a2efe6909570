"""A result as one self-contained HTML page, or as a chart for a notebook."""

from functools import cache
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from duewise.files.calendars.holiday_notes import holiday_notes
from duewise.report import curves
from duewise.report.chart.still import Chart
from duewise.report.columns import columns
from duewise.report.plain_text import printable
from duewise.report.result import Result
from duewise.report.summary import headline, particulars
from duewise.report.words import Words, money

MOST_ON_PAGE = 20_000
MOST_IN_NOTEBOOK = 2_000


def page(result: Result) -> str:
    plan, words = result.plan, Words(result.plan.problem)
    orders = plan.sequence[:MOST_ON_PAGE]
    return _render(
        "page.html",
        result,
        len(orders),
        words=words,
        particulars=particulars(result),
        notes=list(dict.fromkeys([*words.source.notes, *holiday_notes(plan), *plan.notes])),
        columns=columns(plan, orders),
        explanations=result.explanations,
        curves=curves.curves(plan),
        curve_box=(curves.WIDTH, curves.HEIGHT),
        unplanned=[plan.problem.ids[order] for order in np.flatnonzero(np.isnan(plan.end))[:MOST_ON_PAGE].tolist()],
    )


def notebook(result: Result) -> str:
    """No scripts, which notebooks may strip, and no explanations, which take time."""
    orders = result.plan.sequence[:MOST_IN_NOTEBOOK]
    return _render("notebook.html", result, len(orders), columns=columns(result.plan, orders))


def _render(template: str, result: Result, shown: int, **more: Any) -> str:
    return (
        _environment()
        .get_template(template)
        .render(
            headline=headline(result),
            faults=result.faults,
            chart=Chart(result.plan, shown) if shown else None,
            shown=shown,
            total=len(result.plan.sequence),
            **more,
        )
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("duewise.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(money=money, printable=printable, count="{:,}".format, short="{:.7g}".format)
    environment.globals.update(zip=zip)
    return environment
