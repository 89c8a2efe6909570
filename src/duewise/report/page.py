"""A result as one self-contained HTML page, or as a chart for a notebook."""

import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from duewise.report import curves
from duewise.report.chart.data import STATIC, chart_data
from duewise.report.chart.still import WIDTH, Still
from duewise.report.columns import columns
from duewise.report.plain_text import printable
from duewise.report.result import Result
from duewise.report.summary import headline, particulars
from duewise.report.words import Words, money, whole_percent

MOST_ON_PAGE = 20_000
MOST_IN_NOTEBOOK = 2_000
_MODULES = ("scale.js", "ticks.js", "bands.js", "picture.js", "chart.js")  # each after those that it imports


def page(result: Result) -> str:
    plan, words = result.plan, Words(result.plan.problem)
    orders = plan.sequence[:MOST_ON_PAGE]
    return _render(
        "page.html",
        result,
        len(orders),
        words=words,
        period=len(orders) and f"{words.moment(plan.start[orders].min())} to {words.moment(plan.end[orders].max())}",
        chart_script=_inlined(*_MODULES),
        particulars=particulars(result),
        notes=list(dict.fromkeys([*words.source.notes, *plan.notes])),
        columns=columns(result.floor, orders),
        has_estimates=any(why.marginal_estimate is not None for why in result.explanations),
        no_marginal_costs=result.why_no_marginal_costs,
        explanations=result.explanations,
        curves=curves.curves(plan),
        curve_box=(curves.WIDTH, curves.HEIGHT),
        unplanned=result.floor.unplanned[:MOST_ON_PAGE],
    )


def notebook(result: Result) -> str:
    """No scripts, which notebooks may strip, and no explanations, which take time."""
    orders = result.plan.sequence[:MOST_IN_NOTEBOOK]
    return _render("notebook.html", result, len(orders), columns=columns(result.floor, orders))


def _render(template: str, result: Result, shown: int, **more: Any) -> str:
    data = chart_data(result.plan, shown) if shown else None
    return (
        _environment()
        .get_template(template)
        .render(
            headline=headline(result),
            faults=result.faults,
            data=data,
            chart=data and Still(data, Words(result.plan.problem)),
            chart_style=_inlined("chart.css"),
            load=result.load,
            noun=result.floor.noun,
            shown=shown,
            total=len(result.plan.sequence),
            **more,
        )
    )


def _inlined(*names: str) -> Markup:
    """The chart's files as one text, in which nothing needs importing."""
    text = "\n".join((STATIC / name).read_text(encoding="utf-8") for name in names)
    return Markup(re.sub(r"(?m)^import .*\n", "", text))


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
    environment.filters.update(whole_percent=whole_percent)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals.update(zip=zip, WIDTH=WIDTH)
    return environment
