"""A stretch of a long plan, from which windows of neighbours are cut, searched and put back.

A window is a small problem of its own. The orders on each side of it are summed up in one function: what it would cost
them to give way, or gain them to follow. Cutting a window and putting it back takes O(`CONTEXT`).
"""

from dataclasses import replace

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.setups import SetupTable
from duewise.sequencing.local.local_search import LocalSearch, Method
from duewise.sequencing.pricer import Timed
from duewise.sequencing.pricing.engine import engine_for
from duewise.sequencing.pricing.packed import Packed
from duewise.sequencing.pricing.search_data import Surroundings, search_data, whole
from duewise.sequencing.targets import Targets
from duewise.timing.convex.curves import HUGE
from duewise.timing.frame import Frame

CONTEXT = 2000  # how many orders on each side of a window are asked what a shift would cost them
_SHIFTS = np.array([-8, -4, -2, -1, -0.5, -0.25, -0.125, 0, 0.125, 0.25, 0.5, 1, 2, 4, 8])  # in typical durations
_NO_WINDOW = np.zeros(0, np.int64)
Points = tuple[Floats, Floats]


class Stretch:
    """A private copy of some of the best plan's positions and their context. Indices count from the context's start."""

    def __init__(self, frame: Frame, targets: Targets, best: Timed, first: int, stop: int, reach: float) -> None:
        """`reach` is how long an order usually holds the machine."""
        self._frame, self._targets, self._reach = frame, targets, reach
        sequence, timing = best
        offset = max(first - CONTEXT, 0)
        self.first, self.stop = first - offset, stop - offset
        self._given = sequence[offset : stop + CONTEXT]
        self._orders = self._given.copy()
        self._is_start, self._is_end = offset == 0, stop + CONTEXT >= len(sequence)
        self.size = len(self._orders)
        self._end = timing.end[self._orders]
        self._length = self._frame.duration[self._orders] + self._frame.setups_along(self._orders)[0]

    def changed(self, first: int = 0, window: Ints = _NO_WINDOW) -> Ints:
        """The orders from the first that has moved to the last, with a window from `first` on put in this order."""
        orders = self._orders.copy()
        orders[first : first + len(window)] = self._orders[first + window]
        moved = np.flatnonzero(orders != self._given)
        return orders[moved[0] : moved[-1] + 1] if len(moved) else orders[:0]

    def waits(self, first: int, stop: int) -> Floats:
        """Before each of these positions."""
        before = self._end[first - 1] if first else self._frame.start if self._is_start else np.inf
        gap = np.diff(self._end[first:stop], prepend=before) - self._length[first:stop]
        return np.where(gap > self._frame.slack, gap, 0.0)

    def search(self, first: int, stop: int, method: Method, rng: np.random.Generator, frozen: bool) -> LocalSearch:
        """A search on one window. `frozen` fixes its waits."""
        frame, orders = self._frame, self._orders[first:stop]
        targets, around = self._targets.take(orders), self.surroundings(first, stop, orders)
        waits = self.waits(first, stop) * frozen
        if frozen:
            free = (self._end[first - 1] if first else frame.start) + waits[0]
            around, waits[0] = around._replace(head=(np.array([free, around.tail[0][-1] + 1]), np.zeros(2))), 0.0
        since, until = around.head[0][0], around.tail[0][-1]
        part = frame.take(orders)
        part = replace(
            part, start=since, duration=part.duration + waits, earliest=np.maximum(part.earliest, since + part.duration)
        )
        vars(part).update(slack=frame.slack, convex_cost=frame.convex_cost)
        if frame.calendar is not None:
            vars(part).update(step=frame.step)
        due = np.clip(targets.due, part.earliest, until)
        cost = part.cost_at(np.append(due, self._end[first:stop]), np.tile(np.arange(len(part)), 2))
        least, now = np.minimum(cost, HUGE).reshape(2, -1)
        targets = targets._replace(due=due, least=np.minimum(least, now))
        data, _ = search_data(part, targets, around, float((now - targets.least).sum()), rough=frozen)
        engine = Packed() if frozen else engine_for(data, frame.convex)
        return LocalSearch(method, engine, data, np.arange(len(part)), rng, brief=True)

    def ends(self, first: int, stop: int) -> Floats:
        return self._end[first:stop]

    def boxed_in(self, first: int, stop: int) -> Frame:
        """A window as a frame whose every plan fits between its neighbours as they are. It is for no setups."""
        frame, part = self._frame, self._frame.take(self._orders[first:stop])
        since = self._end[first - 1] if first else frame.start
        until = self._end[stop] - self._length[stop] if stop < len(self._end) else np.inf
        earliest, latest = np.maximum(part.earliest, since + part.duration), np.minimum(part.latest, until)
        return replace(part, start=since, earliest=earliest, latest=latest, running=frame.running or first > 0)

    def rearrange(self, first: int, window: Ints, end: Floats) -> None:
        """Take a sequence and its ends for a `boxed_in` window."""
        inside = slice(first, first + len(window))
        self._orders[inside], self._length[inside] = self._orders[inside][window], self._length[inside][window]
        self._end[inside] = end[window]

    def put_back(self, first: int, search: LocalSearch) -> None:
        """Take a window's best sequence and times, and shift its neighbours as their functions assumed."""
        frame, orders, end = self._frame, self._orders, self._end
        stop = first + len(search.best_found.orders)
        inside = slice(first, stop)
        before, after = np.arange(first - 1, -1, -1), np.arange(stop, len(orders))
        cushions = self._cushion(before, -1), self._cushion(after, 1)
        times = search.best_ends()
        orders[inside], end[inside] = orders[inside][search.best_found.orders], times[1:-1]
        seam = slice(max(first - 1, 0), stop + 1)
        self._length[first : stop + 1] = (frame.duration[orders[seam]] + frame.setups_along(orders[seam])[0])[
            first > 0 :
        ]
        if len(before):
            end[before] -= _moved(end[first - 1] - times[0], cushions[0])
        if len(after):
            end[after] += _moved(times[-1] + frame.duration[orders[stop]] - end[stop], cushions[1])
        np.clip(end, frame.earliest[orders], frame.latest[orders], out=end)

    def surroundings(self, first: int, stop: int, inside: Ints) -> Surroundings:
        """Of the positions `first:stop`, for a window in which the orders `inside` may be made."""
        frame, orders, targets = self._frame, self._orders, self._targets
        head = self._response(np.arange(first - 1, -1, -1), -1) if first else whole(frame, targets).head
        if stop < len(orders):
            time, cost = self._response(np.arange(stop, len(orders)), 1)
            tail = (time - frame.duration[orders[stop]], cost)
        else:
            span = self._end[stop - 1] - self._end[first] + 8 * self._reach
            last = max(targets.settles[inside].max(), self._end[-1]) + span
            tail = (np.array([head[0][0], last]), np.array([0.0, frame.idle_cost * (last - head[0][0])]))
        table = frame.setups
        if table is None:
            return Surroundings(head, tail, SetupTable.none(len(inside)), np.zeros((1, 2)))
        kinds, to_tail = np.unique(table.kind[inside]), table.kind[orders[min(stop, len(orders) - 1)]]
        onwards = np.c_[table.time[kinds, to_tail], table.cost[kinds, to_tail]] * (stop < len(orders))
        return Surroundings(head, tail, table.take(inside, int(orders[first - 1]) if first else None), onwards)

    def _cushion(self, positions: Ints, outwards: int) -> Floats:
        """The waits between the first of these positions and each of them."""
        later = positions[1:] + (outwards < 0)
        gap = self._end[later] - self._end[later - 1] - self._length[later]
        return np.append(0.0, np.cumsum(np.where(gap > self._frame.slack, gap, 0.0)))[: len(positions)]

    def _response(self, positions: Ints, outwards: int) -> Points:
        """The change in the cost of one side, as points against the end of its nearest order."""
        frame, reach = self._frame, self._reach
        cushion = self._cushion(positions, outwards)
        reached = cushion < reach * _SHIFTS[-1]
        positions, cushion = positions[reached], cushion[reached]
        orders, end = self._orders[positions], self._end[positions]
        earlier, later = end - frame.earliest[orders], frame.latest[orders] - end
        at_start, at_end = self._is_start and positions[-1] == 0, self._is_end and positions[-1] == len(self._end) - 1
        if at_start:
            earlier[-1] = min(earlier[-1], self.waits(0, 1)[0])
        away, back = (later, earlier) if outwards > 0 else (earlier, later)
        limits = max(back[cushion == 0].min(), 0.0), max((away + cushion).min(), 0.0)
        shifts = np.clip(reach * _SHIFTS, -limits[0], limits[1])
        distinct = 1e-6 * reach + frame.slack
        shifts[np.abs(shifts) <= distinct] = 0.0
        shifts = shifts[np.diff(shifts, prepend=-np.inf) > distinct]
        moved = outwards * _moved(np.append(shifts, 0.0)[:, None], cushion)
        cost = np.minimum(frame.cost_at((end + moved).ravel(), np.tile(orders, len(moved))), HUGE).reshape(moved.shape)
        change = (cost[:-1] - cost[-1]).sum(axis=1)
        if at_end if outwards > 0 else at_start and not frame.running:
            change += outwards * frame.idle_cost * moved[:-1, -1]
        time, change = (end[0] + outwards * shifts)[::outwards], np.minimum(change, 1e30)[::outwards]
        return (time, change) if len(time) > 1 else (time + np.array([0.0, frame.slack + 1e-12 * reach]), np.zeros(2))


def _moved(shift: Floats | float, cushion: Floats) -> Floats:
    """Pushed away, orders give way as far as their waits do not absorb it. Given room, the nearest block follows."""
    return np.where(shift > 0, np.maximum(shift - cushion, 0.0), shift * (cushion == 0))
