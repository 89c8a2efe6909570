"""A result as plain text: the table, the explanations and the summary."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from rich.cells import cell_len

from duewise.report.columns import columns, order_columns
from duewise.report.floor import Floor
from duewise.report.load import Load
from duewise.report.plain_text import printable, shortened
from duewise.report.result import Result
from duewise.report.summary import headline, particulars
from duewise.report.words import Words, counted, effect, whole_percent

_MOST_ROWS = 80
_FIRST_ROWS, _LAST_ROWS = 20, 10  # of a longer table
_MOST_MACHINES = 20
_WIDEST_CELL = 40
_WIDEST_LOAD = 160
# A narrow screen goes without these, the first one first.
_SPARE = ("Duration", "Family", "Setup", "Wait", "Waiting cost", "Route", "Due")


def lines(result: Result, *, explain: bool = False, screen: float = math.inf) -> Iterator[str]:
    """`screen` is its width in characters."""
    if len(result.plan.sequence):
        yield from _table(result.floor, screen)
        yield ""
        if result.load is not None:
            yield from _load(result.load, screen)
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


def _table(floor: Floor, screen: float) -> list[str]:
    """A line for each row of the plan; or, where there are too many steps for that, for each order."""
    by_order = floor.orders + floor.stops < len(floor.plan.sequence) > _MOST_ROWS
    count = floor.orders + floor.stops if by_order else len(floor.plan.sequence)
    left_out = count - _FIRST_ROWS - _LAST_ROWS if count > _MOST_ROWS else 0
    shown = np.r_[:_FIRST_ROWS, -_LAST_ROWS:0] if left_out else np.arange(count)
    if by_order:
        table = order_columns(floor, [floor.routes[at] for at in shown])
    else:
        table = columns(floor, floor.plan.sequence[shown])
    padded = {
        name: _aligned([name, *(shortened(cell, _WIDEST_CELL) for cell in cells)], right=numbers is not None)
        for name, cells, numbers, _ in table
    }
    for name in _SPARE:
        if _width(padded.values()) > screen:
            padded.pop(name, None)
    header, rule, *rows = _joined(padded.values())
    if left_out:
        rows.insert(_FIRST_ROWS, f"... {left_out:,} more orders; -o FILE writes them all ...")
    if by_order:
        rows.append(f"These orders have {len(floor.plan.sequence) - floor.stops:,} steps; -o FILE writes them all.")
    return [header, rule, *rows]


def _load(load: Load, screen: float) -> list[str]:
    """The busiest machines, in as many periods as fit."""
    busiest = sorted(range(len(load.machines)), key=lambda at: -load.machines[at].share)[:_MOST_MACHINES]
    machines = [load.machines[at] for at in sorted(busiest)]
    names = [
        shortened(printable(str(each.name)), _WIDEST_CELL) + " (bottleneck)" * (each.name == load.bottleneck)
        for each in machines
    ]
    by_period = zip(*([each.share, *each.shares] for each in machines), strict=True)
    padded = [_aligned([f"Load {load.heading}", *names], right=False)] + [
        _aligned([label, *("-" if share is None else whole_percent(share) for share in shares)], right=True)
        for label, shares in zip(["In all", *load.labels], by_period, strict=True)
    ]
    while len(padded) > 2 and _width(padded) > min(screen, _WIDEST_LOAD):
        padded.pop()
    left_out = {"machine": len(load.machines) - len(machines), "period": len(load.labels) + 2 - len(padded)}
    more = " and ".join(counted(count, f"more {noun}") for noun, count in left_out.items() if count)
    return _joined(padded) + ([f"... {more}; --json has them all."] if more else [])


def _width(padded: Iterable[list[str]]) -> int:
    return len("  ".join(cells[0] for cells in padded))


def _joined(padded: Iterable[list[str]]) -> list[str]:
    header, *rows = ("  ".join(row).rstrip() for row in zip(*padded, strict=True))
    return [header, "-" * len(header), *rows]


def _aligned(cells: Sequence[str], *, right: bool) -> list[str]:
    """Not a Rich table, which wraps or cuts cells to fit the screen: a figure must stay whole."""
    width = max(map(cell_len, cells))
    spaces = (" " * (width - cell_len(cell)) for cell in cells)
    return [space + cell if right else cell + space for cell, space in zip(cells, spaces, strict=True)]


def _explanations(result: Result) -> Iterator[str]:
    plan, unit = result.plan, Words(result.plan.problem).unit
    shared = result.why_no_marginal_costs
    for order, why in zip(plan.sequence.tolist(), result.explanations, strict=True):
        more = why.marginal_note if why.marginal_cost is None else f"One more {unit} would {effect(why.marginal_cost)}."
        sentences = " ".join(filter(None, [why.sentence, None if shared else more, why.next_machine_note]))
        yield printable(f"{result.floor.instance.ids[order]}: {sentences}")
    if shared:
        yield printable(shared)
