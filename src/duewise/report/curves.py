"""Each order's own cost against its end, as a small drawing."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import LARGEST, Floats, Ints
from duewise.model.instance import Instance
from duewise.model.schedule import Schedule, lanes_of

WIDTH, HEIGHT = 300, 100
_SAMPLES = 41


class Curve(NamedTuple):
    path: str  # in a box of WIDTH by HEIGHT
    chosen: tuple[float, float]
    times: tuple[float, float]  # at the left and right
    costs: tuple[float, float]  # at the bottom and top


def curves(plan: Schedule) -> Iterator[Curve]:
    """In processing order."""
    for _, part, index, sequence in lanes_of(plan):
        for first in range(0, len(sequence), 1_000):
            orders = sequence[first : first + 1_000]
            end, paid = plan.end[index[orders]], np.minimum(plan.order_cost[index[orders]], LARGEST)
            times = _sample_times(part, orders, end)
            with np.errstate(all="ignore"):
                costs = part.clocked_cost(part.cost_time(times.ravel()), np.repeat(orders, times.shape[1]))
            yield from map(_drawn, times, costs.reshape(times.shape), end, paid)


def _sample_times(part: Instance, orders: Ints, end: Floats) -> Floats:
    """Evenly around the end and the due dates, and on both sides of every known bend or jump."""
    due_from, due = (marks[orders] for marks in part.cost.window(len(part)))
    first, last = np.fmin(end, due_from), np.fmax(end, due)
    margin = np.maximum(0.4 * (last - first), 2 * (float(part.duration.mean()) or 1.0))
    digit = 10 ** np.floor(np.log10(margin))
    margin = np.round(margin / digit) * digit  # so that the axis ends on round numbers
    first, last = first - margin, last + margin
    pieces = part.cost.pieces()
    if pieces is None:
        # A function with no due date may be undefined where the order can never end.
        soonest = np.maximum(part.release[orders], part.start) + part.duration[orders]
        first = np.where(np.isnan(due), np.clip(soonest, first, end), first)
        last = np.where(np.isnan(due), np.clip(part.deadline[orders], end, last), last)
        bends = np.column_stack([due_from, due, end])
    else:
        nearest = pieces.locate(end, orders)[:, None] + np.arange(-4, 5)
        bends = pieces.time[np.clip(nearest, pieces.first[orders, None], pieces.first[orders + 1, None] - 1)]
    hair = 1e-6 * margin[:, None]
    times = np.hstack([np.linspace(first, last, _SAMPLES, axis=1), bends - hair, bends, bends + hair])
    return np.sort(np.fmin(np.fmax(times, first[:, None]), last[:, None]), axis=1)


def _drawn(times: Floats, costs: Floats, end: float, paid: float) -> Curve:
    first, last = float(times[0]), float(times[-1])
    times, costs = times[np.isfinite(costs)], costs[np.isfinite(costs)]
    low, high = float(costs.min(initial=paid)), float(costs.max(initial=paid))
    x = WIDTH * (np.append(times, end) - first) / (last - first or 1.0)
    y = HEIGHT * (1 - (np.append(costs, paid) - low) / (high - low or 1.0))
    *points, chosen = zip(x.tolist(), y.tolist(), strict=True)
    path = "M" + " ".join(dict.fromkeys(f"{x:.0f} {y:.0f}" for x, y in _corners(points))) if points else ""
    return Curve(path, (round(chosen[0], 1), round(chosen[1], 1)), (first, last), (low, high))


def _corners(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Leave out the points that lie on a straight line, which are most of them."""
    kept = points[:1]
    for (x, y), (next_x, next_y) in pairwise(points[1:]):
        last_x, last_y = kept[-1]
        if abs((x - last_x) * (next_y - last_y) - (next_x - last_x) * (y - last_y)) > 0.5:
            kept.append((x, y))
    return kept + points[-1:]
