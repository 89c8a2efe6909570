"""The fluid relaxation: cut each order into drops, and let them flow to the periods where they cost least.

Local search moves a crowd of orders only slowly. This transport problem moves them all at once, by putting a price on
each period. The flow gives a sequence, and the prices a lower bound (Sourd and Kedad-Sidhoum, J. Scheduling 6, 2003;
Bülbül, Kaminsky and Yano, Naval Research Logistics 54, 2007).

It is solved with less and less smoothing. The periods are refined in stages, and each order keeps only
the `_CHOICES` periods that it is likeliest to use, so the work is O(n log n).
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.sequencing.large.transport import Choices, Loads, newton_step, sinkhorn_step, spread
from duewise.sequencing.local.common_due import has_common_due_date
from duewise.sequencing.targets import Targets
from duewise.timing.frame import Frame

_FEWEST, _MOST = 60, 1_000_000  # orders
_CHOICES, _SPLIT = 64, 4
_RESOLUTION = 24  # periods are fine enough once this many lie between a typical order and its due date
_BATCH = 1 << 9  # orders at a time
_STEP_ROWS, _ROUND_ROWS = 20_000, 200_000
_FORBIDDEN = 1e100


class Axis(NamedTuple):
    """The stretches of time in which the machine may be busy, laid end to end so that periods skip the rest."""

    opens: Floats
    marks: Floats  # the length of all earlier stretches; the last is the whole length

    def along(self, time: Floats) -> Floats:
        """How much of the axis lies before a time."""
        stretch = np.maximum(np.searchsorted(self.opens, time, "right") - 1, 0)
        return np.minimum(self.marks[stretch] + (time - self.opens[stretch]), self.marks[stretch + 1])

    def time(self, share: Floats) -> Floats:
        """The time that lies so far along the axis."""
        along = share * self.marks[-1]
        stretch = np.clip(np.searchsorted(self.marks, along, "right") - 1, 0, len(self.opens) - 1)
        return self.opens[stretch] + (along - self.marks[stretch])


class Flow(NamedTuple):
    sequence: Ints  # by the middle of each order's flow
    middle: Floats  # by order
    axis: Axis
    price: Floats  # of a unit of machine time, in each of some equal periods along the axis

    def price_at(self, time: Floats) -> Floats:
        return np.interp(time, self.axis.time((np.arange(len(self.price)) + 0.5) / len(self.price)), self.price)


def suits(frame: Frame) -> bool:
    return _FEWEST <= len(frame) <= _MOST and not has_common_due_date(frame)


def solve_fluid(frame: Frame, targets: Targets, setup: float) -> Iterator[Flow | None]:
    """Finer and finer flows, with None between short steps. Each order holds the machine `setup` beyond its work."""
    length = frame.duration + setup
    length = np.maximum(length, 1e-3 * length.mean() or 1.0)
    axis, rng = _busy_axis(frame, targets.due, length), np.random.default_rng(0)
    by_due = np.argsort(targets.due, kind="stable")  # neighbours in memory then use neighbouring periods
    problem = _Transport(frame, by_due, targets.due[by_due], length[by_due], axis)
    rank = np.argsort(by_due)

    def flow(middle: Floats) -> Flow:
        return Flow(by_due[np.argsort(middle, kind="stable")], middle[rank], axis, problem.price)

    while True:
        scale = yield from problem.tabulate()
        first = len(problem.price) == _CHOICES
        middle = yield from problem.balance(scale * 0.5 ** np.arange(-3 if first else 0, 2))
        away = axis.along(middle) - axis.along(problem.due - problem.length / 2)
        moved = np.average(np.abs(away), weights=problem.length)
        if problem.width <= max(moved / _RESOLUTION, 2.5 * length.mean()):
            break
        yield flow(middle)
        yield from problem.refine(rng)
    yield flow((yield from problem.balance(scale * 0.5 ** np.arange(2, 5))))


def _busy_axis(frame: Frame, due: Floats, length: Floats) -> Axis:
    """Where the machine works if no order is early, or if none is late. A best flow keeps within both."""
    by_start, by_end = np.argsort(due - length), np.argsort(due)
    work = np.cumsum(length[by_start])
    late_end = work + np.maximum.accumulate(np.maximum(due[by_start], frame.start + length[by_start]) - work)
    work = np.cumsum(length[by_end])
    early_end = work + np.minimum.accumulate((due[by_end] - work)[::-1])[::-1]
    closes = np.append(late_end, early_end) + length.mean()
    opens = np.append(late_end - length[by_start], early_end - length[by_end]) - length.mean()
    opens = np.maximum(opens, max(frame.start, (frame.earliest - length).min()))
    by_time = np.argsort(opens)
    opens, closes = opens[by_time], np.maximum.accumulate(np.maximum(closes, opens)[by_time])
    apart = opens[1:] > closes[:-1]
    opens, closes = opens[np.append(True, apart)], closes[np.append(apart, True)]
    return Axis(opens, np.append(0.0, np.cumsum(closes - opens)))


class _Transport:
    def __init__(self, frame: Frame, orders: Ints, due: Floats, length: Floats, axis: Axis) -> None:
        self._frame, self._orders, self.due, self.length, self._axis = frame, orders, due, length, axis
        self._period = np.tile(np.arange(_CHOICES, dtype=np.int32), (len(orders), 1))
        self._cost = np.empty(self._period.shape)  # of a unit of the order's work
        self._batches = [slice(first, first + _BATCH) for first in range(0, len(orders), _BATCH)]
        self.price, self._smoothing = np.zeros(_CHOICES), 1.0

    @property
    def width(self) -> float:
        return float(self._axis.marks[-1] / len(self.price))

    def tabulate(self) -> Generator[None, None, float]:
        """Charge each order its cost in the middle of each period. Returns a typical difference between periods."""
        frame, rise = self._frame, np.empty(len(self.due))
        edges = self._axis.time(np.linspace(0, 1, len(self.price) + 1))
        for rows in self._batches:
            orders, period, half = self._orders[rows], self._period[rows], self.length[rows, None] / 2
            since, until = edges[period] + half, edges[period + 1] + half
            end = np.minimum(np.maximum((since + until) / 2, frame.earliest[orders, None]), frame.latest[orders, None])
            cost = frame.cost_at(end.ravel(), np.repeat(orders, _CHOICES)).reshape(end.shape)
            cost = np.minimum(cost / (2 * half), _FORBIDDEN / 10)
            outside = np.maximum(np.maximum(since - end, end - until) - half, 0.0)
            allowed = outside <= outside.min(axis=1, keepdims=True)
            least = cost.min(axis=1, keepdims=True, where=allowed, initial=np.inf)
            self._cost[rows] = np.where(allowed, cost - least, _FORBIDDEN)
            # From a middling choice, since a period beyond a long gap is dear out of all proportion.
            middling = 2 * allowed.sum(axis=1) // 3
            rise[rows] = 2 * np.sort(self._cost[rows])[np.arange(len(end)), middling] / (middling + 1)
            yield
        return _weighted_median(rise, self.length * (rise > 0)) or 1.0

    def balance(self, smoothings: Floats) -> Generator[None, None, Floats]:
        """Balance the prices at each smoothing in turn. Returns when half of each order's flow has passed."""
        size = len(self.due)
        choices = Choices(self._period, self._cost, self.length / self.width, np.empty(size))
        for self._smoothing in smoothings.tolist():
            for step in (sinkhorn_step, newton_step) * int(np.clip(_ROUND_ROWS // size, 4, 12)):
                loads = Loads.empty(len(self.price))
                for first in range(0, size, _STEP_ROWS):
                    spread(choices, self.price, self._smoothing, loads, first, min(first + _STEP_ROWS, size))
                    yield
                self.price = step(self.price, self._smoothing, loads)
        return self._axis.time(choices.middle / len(self.price))

    def refine(self, rng: np.random.Generator) -> Generator[None, None, None]:
        """Split the periods. Choices are drawn by their flow, so that orders which tie do not all keep the same."""
        kept = _CHOICES // _SPLIT
        for rows in self._batches:
            net = (self._cost[rows] + self.price[self._period[rows]]) / self._smoothing
            net -= rng.gumbel(size=net.shape)
            chosen = np.sort(np.argpartition(net, kept, axis=1)[:, :kept], axis=1)
            parents = np.take_along_axis(self._period[rows], chosen, axis=1)
            self._period[rows] = (_SPLIT * parents[:, :, None] + np.arange(_SPLIT)).reshape(net.shape)
            yield
        self.price = finer(self.price, _SPLIT)


def finer(price: Floats, split: int) -> Floats:
    """The prices of periods that are each split in so many, on straight lines between the old middles."""
    return np.interp((np.arange(split * len(price)) + 0.5) / split, np.arange(len(price)) + 0.5, price)


def _weighted_median(values: Floats, weights: Floats) -> float:
    rising = np.argsort(values)
    total = np.cumsum(weights[rising])
    return float(values[rising[np.searchsorted(total, total[-1] / 2)]])
