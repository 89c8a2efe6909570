"""A result as plain text: the table, the explanations and the summary."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from rich.cells import cell_len

from duewise.model.schedule import Schedule
from duewise.report.columns import columns
from duewise.report.plain_text import printable, shortened
from duewise.report.result import Result
from duewise.report.summary import headline, particulars
from duewise.report.words import Words, money

_MOST_ROWS = 80
_FIRST_ROWS, _LAST_ROWS = 20, 10  # of a longer table
_WIDEST_CELL = 40
_SPARE = ("Duration", "Family", "Setup", "Wait", "Due")  # a narrow screen goes without these, the first one first


def lines(result: Result, *, explain: bool = False, screen: float = math.inf) -> Iterator[str]:
    """`screen` is its width in characters."""
    if len(result.plan.sequence):
        yield from _table(result.plan, screen)
        yield ""
        if explain:
            yield from _explanations(result)
            yield ""
    facts = headline(result) + particulars(result)
    names, values = (_aligned(cells, right=False) for cells in list(zip(*facts, strict=True))[:2])
    for name, value, fact in zip(names, values, facts, strict=True):
        yield f"{name}  {value}  {fact.detail}".rstrip()
    if result.verdict is not None and (faults := result.faults):
        yield ""
        yield from (f"Broken: {printable(fault)}" for fault in faults[:_MOST_ROWS])
        if len(faults) > _MOST_ROWS:
            yield f"... and {len(faults) - _MOST_ROWS:,} more; --json lists them all."


def _table(plan: Schedule, screen: float) -> list[str]:
    orders = plan.sequence
    left_out = len(orders) - _FIRST_ROWS - _LAST_ROWS if len(orders) > _MOST_ROWS else 0
    if left_out:
        orders = np.concatenate([orders[:_FIRST_ROWS], orders[-_LAST_ROWS:]])
    padded = {
        name: _aligned([name, *(shortened(cell, _WIDEST_CELL) for cell in cells)], right=numbers is not None)
        for name, cells, numbers, _ in columns(plan, orders)
    }
    for name in _SPARE:
        if len("  ".join(cells[0] for cells in padded.values())) > screen:
            padded.pop(name, None)
    header, *rows = ("  ".join(row).rstrip() for row in zip(*padded.values(), strict=True))
    if left_out:
        rows.insert(_FIRST_ROWS, f"... {left_out:,} more orders; -o FILE writes them all ...")
    return [header, "-" * len(header), *rows]


def _aligned(cells: Sequence[str], *, right: bool) -> list[str]:
    """Not a Rich table, which wraps or cuts cells to fit the screen: a figure must stay whole."""
    width = max(map(cell_len, cells))
    spaces = (" " * (width - cell_len(cell)) for cell in cells)
    return [space + cell if right else cell + space for cell, space in zip(cells, spaces, strict=True)]


def _explanations(result: Result) -> Iterator[str]:
    plan, unit = result.plan, Words(result.plan.problem).unit
    for order, why in zip(plan.sequence.tolist(), result.explanations, strict=True):
        more = why.marginal_note if why.marginal_cost is None else _more(unit, why.marginal_cost)
        yield printable(f"{plan.problem.ids[order]}: {why.sentence} {more}")


def _more(unit: str, cost: float) -> str:
    effect = "cost nothing" if cost == 0 else f"{'add' if cost > 0 else 'save'} {money(abs(cost))}"
    return f"One more {unit} would {effect}."
