"""A lower bound from prices on machine time, for crowded machines and very many orders.

Relax "one order at a time", and charge each order for the time that it holds the machine. For any prices of at least 0,
the orders' cheapest ends, less the price of all the time there is, cost no more than any plan (the Lagrangian
relaxation of capacity; Fisher, Operations Research 21, 1973). The prices come from the fluid relaxation. Each order's
cheapest end is bounded by bisection, which drops the ranges that cannot hold it: a few hundred steps an order.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.sequencing.incumbent import Incumbent
from duewise.sequencing.large.fluid import Flow, finer, solve_fluid, suits
from duewise.sequencing.targets import Targets
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.valleys import OVERFLOW, Valleys, can_bound, find_valleys, on_working_clock

_PRECISION = 2e-3  # the share of the cost that bisection may lose
_MOST_HALVINGS = 40
_MOST_RANGES = 400  # open at once, for each order
_BATCH = 256


class TimePrices:
    """A step function of working time that is 0 outside its steps."""

    def __init__(self, edges: Floats, price: Floats) -> None:
        self._edges, self._integral = edges, np.append(0.0, np.cumsum(price * np.diff(edges)))
        self.total, self.until = float(self._integral[-1]), float(edges[-1])
        # A sparse table: row k has the least of the 2**k steps from each one on.
        rows = [np.concatenate([[0.0], price, [0.0]])]
        while 2 ** len(rows) <= len(rows[0]):
            rows.append(np.minimum(rows[-1], np.roll(rows[-1], -(2 ** (len(rows) - 1)))))
        self._least = np.array(rows)

    @classmethod
    def of(cls, flow: Flow) -> "TimePrices":
        axis, price = flow.axis, finer(flow.price, 16 if len(flow.price) < 5000 else 2)
        closes = axis.opens + np.diff(axis.marks)
        edges = np.unique(np.concatenate([axis.time(np.linspace(0, 1, len(price) + 1)), axis.opens, closes]))
        middle = (edges[:-1] + edges[1:]) / 2
        period = (axis.along(middle) / axis.marks[-1] * len(price)).astype(np.int64)
        is_on_axis = np.diff(axis.along(edges)) > np.diff(edges) / 2
        return cls(edges, price[np.clip(period, 0, len(price) - 1)] * is_on_axis)

    def between(self, since: Floats, until: Floats) -> Floats:
        return np.interp(until, self._edges, self._integral) - np.interp(since, self._edges, self._integral)

    def least(self, since: Floats, until: Floats) -> Floats:
        first, last = np.searchsorted(self._edges, since, "right"), np.searchsorted(self._edges, until, "right")
        level = np.frexp(last - first + 1)[1] - 1
        return np.minimum(self._least[level, first], self._least[level, last + 1 - (1 << level)])


class _Ends(NamedTuple):
    """One end of each of some ranges of time."""

    time: Floats
    cost: Floats
    charge: Floats  # for the machine time of an order that ends then

    def take(self, index: Ints) -> "_Ends":
        return _Ends._make(column[index] for column in self)

    def join(self, other: "_Ends") -> "_Ends":
        return _Ends._make(map(np.append, self, other))


def capacity_bound(frame: Frame, targets: Targets, flow: Flow | None, incumbent: Incumbent) -> Iterator[None]:
    """Raise the incumbent's bound, from a flow with no setups if one is at hand. Waiting counts for nothing here."""
    if can_bound(frame) and flow is None and suits(frame):
        for finer_flow in solve_fluid(frame, targets, 0.0):
            flow = finer_flow or flow
            yield
    if flow is None or not can_bound(frame):
        return
    prices = TimePrices.of(flow)
    valleys = (yield from find_valleys(frame)) if prices.total > 0 else None
    if valleys is None or not np.isfinite(settles := on_working_clock(frame, valleys.settles)).all():
        return
    horizon = np.minimum(np.maximum(settles, prices.until + frame.duration), np.maximum(frame.latest, frame.earliest))
    bound, rounding = frame.sunk - prices.total, len(frame) * 1e-15 * prices.total
    if frame.setups is not None:
        bound += float(frame.setups.cost.min(axis=0)[frame.setups.kind].sum())
    allowance = _PRECISION * min(incumbent.cost - incumbent.bound, prices.total) / len(frame)
    for first in range(0, len(frame), _BATCH):
        orders = np.arange(first, min(first + _BATCH, len(frame)))
        least = yield from _cheapest_ends(frame, valleys, prices, orders, horizon[orders], allowance)
        bound, rounding = bound + float(least.sum()), rounding + 1e-12 * float(np.abs(least).sum())
    incumbent.raise_bound(bound - rounding)


def _cheapest_ends(
    frame: Frame, valleys: Valleys, prices: TimePrices, orders: Ints, horizon: Floats, allowance: float
) -> Generator[None, None, Floats]:
    """For each order, a value that its cost and charge together never go below."""

    def ends(time: Floats, owner: Ints) -> _Ends:
        index = orders[owner]
        cost = frame.cost_at(time, index)
        if frame.calendar is not None:  # an end just after a break may be cheaper than one just before it
            cost = np.fmin(cost, frame.cost(frame.calendar.start_at(time, frame.slack), index))
        return _Ends(time, np.minimum(cost, OVERFLOW), prices.between(time - frame.duration[index], time))

    # Between two of these cuts, a cost is least at one of them.
    dips, own = valleys.take(orders), np.arange(len(orders))
    owner = np.concatenate([own, own, np.repeat(own, np.diff(dips.dip_first))])
    dip_time = dips.dip_time if frame.calendar is None else frame.calendar.worked(dips.dip_time)
    time = np.concatenate([frame.earliest[orders], horizon, dip_time]).clip(
        frame.earliest[orders][owner], horizon[owner]
    )
    in_order = np.lexsort((time, owner))
    owner = owner[in_order]
    cuts, seen, floor = ends(time[in_order], owner), np.full(len(orders), np.inf), np.full(len(orders), np.inf)
    np.minimum.at(seen, owner, cuts.cost + cuts.charge)
    ranges = np.flatnonzero(owner[:-1] == owner[1:])
    left, right, owner = cuts.take(ranges), cuts.take(ranges + 1), owner[ranges]
    for halvings in range(_MOST_HALVINGS + 1):
        duration = frame.duration[orders[owner]]
        # Every end in a short range holds the machine from the range's end less the duration to the range's start.
        shared = np.minimum(right.time - duration, left.time)
        charge = prices.between(shared, left.time)
        charge += (duration - (left.time - shared)) * prices.least(left.time - duration, right.time)
        lowest = np.minimum(left.cost, right.cost) + charge
        last = halvings == _MOST_HALVINGS or len(owner) > _MOST_RANGES * len(orders)
        done = (lowest >= seen[owner] - allowance) | last
        np.minimum.at(floor, owner[done], lowest[done])
        if not len(kept := np.flatnonzero(~done)):
            break
        left, right, owner = left.take(kept), right.take(kept), owner[kept]
        middle = ends((left.time + right.time) / 2, owner)
        np.minimum.at(seen, owner, middle.cost + middle.charge)
        left, right, owner = left.join(middle), middle.join(right), np.tile(owner, 2)
        yield
    return floor
