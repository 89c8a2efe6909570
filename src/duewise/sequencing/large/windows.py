"""Local search on a long sequence, one window of neighbours at a time.

Short windows are re-timed exactly. In long blocks, orders also need to travel far, and waits hardly matter; there,
long windows are searched with the waits frozen. Whichever kind has lately saved more for its effort gets more turns.
"""

from dataclasses import replace

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.setups import SetupTable
from duewise.sequencing.local.local_search import LocalSearch, Method
from duewise.sequencing.pricing.engine import engine_for
from duewise.sequencing.pricing.packed import Packed
from duewise.sequencing.pricing.search_data import Surroundings, search_data, whole
from duewise.sequencing.targets import typical_length
from duewise.sequencing.task import Proposal, Search, Task
from duewise.timing.convex.curves import HUGE

_SHORT, _LONG = (30, 90), (300, 2000)
_CONTEXT = 2000  # how many orders on each side of a window are asked what a shift would cost them
_SHIFTS = np.array([0.125, 0.25, 0.5, 1, 2, 4, 8])  # in typical durations
_GOLDEN = 0.6180339887498949
_SETUP_EFFORT = 1e6


def search_windows(task: Task, method: Method, rng: np.random.Generator, iterations: int, turn: float) -> Search:
    """`turn`, between 0 and 1, keeps the workers' windows apart."""
    size = len(task.frame)
    gain, effort, covered = np.ones(2) * np.inf, np.ones(2), np.zeros(2)
    while iterations > 0:
        rate = gain / effort
        long = int(rate[1] >= rate[0] if rng.random() > 0.15 else rng.random() < 0.1)
        width = min(int(np.exp(rng.uniform(*np.log(_LONG if long else _SHORT)))), size)
        turn = (turn + _GOLDEN) % 1
        first = min(max(int(turn * (size + width // 2)) - 3 * width // 4, 0), size - width)
        window = _Window(task, first, first + width)
        if long and not window.has_long_blocks():
            gain[1], effort[1] = 0.0, 1.0
            continue
        local_search = window.local_search(method, rng, frozen=bool(long))
        # The first passes only descend; later ones, with time to spare, search longer.
        left = min(iterations, 1 + int(width * min(covered[long] / size / 4, 0.1 if long else 8)))
        iterations, covered[long] = iterations - left, covered[long] + width
        began = seen = local_search.cost
        while left:
            left -= local_search.advance(left)
            improved, seen = local_search.cost < (seen if left else began), local_search.cost
            yield Proposal(window.orders[local_search.best_found.orders], final=not left) if improved else None
        saved = began - local_search.cost if began < np.inf else 0.0
        gain[long] = saved + (0.7 * gain[long] if gain[long] < np.inf else 0.0)
        effort[long] = local_search.effort + _SETUP_EFFORT + 0.7 * effort[long]


class _Window:
    def __init__(self, task: Task, first: int, stop: int) -> None:
        self._task, self._frame, self._first, self._stop = task, task.frame, first, stop
        frame, (sequence, timing) = task.frame, task.best
        # Everything below is by position within the window and its context.
        self._offset = max(first - _CONTEXT, 0)
        self._near = sequence[self._offset : stop + _CONTEXT]
        self._end = timing.end[self._near]
        self._inside = slice(first - self._offset, stop - self._offset)
        self.orders = self._near[self._inside]
        length = frame.duration[self._near] + frame.setups_along(self._near)[0]
        self._gap = np.diff(self._end, prepend=frame.start) - length
        self._gap[self._gap <= frame.slack] = 0.0
        self._gap[0] *= not self._offset

    def has_long_blocks(self) -> bool:
        return int(np.count_nonzero(self._gap[self._inside])) * _SHORT[1] < len(self.orders)

    def local_search(self, method: Method, rng: np.random.Generator, frozen: bool) -> LocalSearch:
        frame, orders, targets = self._frame, self.orders, self._task.targets.take(self.orders)
        around = self._surroundings()
        waits = self._gap[self._inside] * frozen
        if frozen:
            free = (self._end[self._inside.start - 1] if self._first else frame.start) + waits[0]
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
        cost = np.minimum(part.cost_at(np.append(due, self._end[self._inside]), np.tile(np.arange(len(part)), 2)), HUGE)
        least, now = cost.reshape(2, -1)
        targets = targets._replace(due=due, least=np.minimum(least, now))
        data, _ = search_data(part, targets, around, float((now - targets.least).sum()), rough=frozen)
        return LocalSearch(
            method, Packed() if frozen else engine_for(data, frame.convex), data, np.arange(len(part)), rng
        )

    def _surroundings(self) -> Surroundings:
        frame, near, (first, stop) = self._frame, self._near, (self._inside.start, self._inside.stop)
        reach, span = typical_length(frame), self._end[stop - 1] - self._end[first]
        if self._first:
            head = self._response(np.arange(first - 1, -1, -1), -1, reach)
        else:
            head = whole(frame, self._task.targets).head
        if stop < len(near):
            time, cost = self._response(np.arange(stop, len(near)), 1, reach)
            tail = (time - frame.duration[near[stop]], cost)
        else:
            last = max(self._task.targets.settles[self.orders].max(), self._end[-1]) + span + 8 * reach
            tail = (np.array([head[0][0], last]), np.array([0.0, frame.idle_cost * (last - head[0][0])]))
        table = frame.setups
        if table is None:
            return Surroundings(head, tail, SetupTable.none(stop - first), np.zeros((1, 2)))
        kinds, to_tail = np.unique(table.kind[self.orders]), table.kind[near[min(stop, len(near) - 1)]]
        onwards = np.c_[table.time[kinds, to_tail], table.cost[kinds, to_tail]] * (stop < len(near))
        return Surroundings(head, tail, table.take(self.orders, int(near[first - 1]) if self._first else None), onwards)

    def _response(self, positions: Ints, outwards: int, reach: float) -> tuple[Floats, Floats]:
        """The change in the cost of one side, as points against the end of its nearest order.

        Pushed away, its orders give way as far as their waits and limits allow. Given room, its nearest block follows.
        """
        frame = self._frame
        cushion = np.append(0.0, np.cumsum(self._gap[positions[1:] + (outwards < 0)]))
        reached = cushion < reach * _SHIFTS[-1]
        positions, cushion = positions[reached], cushion[reached]
        orders, end = self._near[positions], self._end[positions]
        earlier, later = end - frame.earliest[orders], frame.latest[orders] - end
        if self._offset + positions[-1] == 0:
            earlier[-1] = min(earlier[-1], self._gap[0])
        away, back = (later, earlier) if outwards > 0 else (earlier, later)
        limits = max(back[cushion == 0].min(), 0.0), max((away + cushion).min(), 0.0)
        shifts = np.clip(reach * np.r_[-_SHIFTS[::-1], 0, _SHIFTS], -limits[0], limits[1])
        distinct = 1e-6 * reach + frame.slack
        shifts[np.abs(shifts) <= distinct] = 0.0
        shifts = shifts[np.diff(shifts, prepend=-np.inf) > distinct][:, None]
        moved = outwards * np.where(shifts > 0, np.maximum(shifts - cushion, 0.0), shifts * (cushion == 0))
        cost = np.minimum(frame.cost_at((end + moved).ravel(), np.resize(orders, moved.size)), HUGE).reshape(
            moved.shape
        )
        change = (cost - cost[shifts[:, 0] == 0]).sum(axis=1)
        if self._offset + positions[-1] == (len(frame) - 1 if outwards > 0 else 0) and (
            outwards > 0 or not frame.running
        ):
            change += outwards * frame.idle_cost * moved[:, -1]
        time, change = (end[0] + outwards * shifts[:, 0])[::outwards], np.minimum(change, 1e30)[::outwards]
        return (time, change) if len(time) > 1 else (time + np.array([0.0, frame.slack + 1e-12 * reach]), np.zeros(2))
