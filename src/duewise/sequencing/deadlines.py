"""Hard limits: a quick proof that they cannot be kept, and the problem of keeping them.

The proof lets work be interrupted and always runs the ready order that is due first, which is then best (Jackson's
preemptive rule). It takes O(n log n) time.
"""

from dataclasses import replace
from heapq import heappop, heappush

import numpy as np

from duewise.jit import kernel
from duewise.model.arrays import Floats
from duewise.model.costs.due_date import DueDateCost
from duewise.timing.conflict import Conflict
from duewise.timing.frame import Frame


def lateness_frame(frame: Frame) -> Frame:
    """The same orders, with no deadlines and no cost but the time by which they miss them."""
    limited = np.isfinite(frame.latest)
    cost = DueDateCost(np.where(limited, frame.latest, frame.earliest), 0, limited).sized(len(frame))
    setups = frame.setups and frame.setups._replace(cost=np.zeros_like(frame.setups.cost))
    latest = np.full(len(frame), np.inf)
    return replace(frame, cost=cost, latest=latest, calendar=None, setups=setups, idle_cost=0.0, sunk=0.0)


def overload(frame: Frame) -> Conflict | None:
    """Orders that cannot fit between a release and a deadline even if work could be interrupted (Jackson's rule)."""
    release = frame.earliest - frame.duration
    pins = np.flatnonzero(frame.earliest >= frame.latest - frame.slack)
    pins = pins[np.lexsort((frame.earliest[pins], release[pins]))]
    overlap = frame.earliest[pins[:-1]] - release[pins[1:]]
    if (overlap > 2 * frame.slack).any():
        at = int(np.argmax(overlap))
        return Conflict(pins[at : at + 2], int(pins[at]), int(pins[at + 1]), float(overlap[at]))
    options = [(release, frame.duration)]
    if frame.setups is not None:
        time, kind = frame.setups.time.copy(), frame.setups.kind
        alone = np.flatnonzero(np.bincount(kind, minlength=time.shape[1]) <= 1)
        time[alone, alone] = np.inf
        least = time.min(axis=0)[kind]
        options.append((np.maximum(release - least, frame.start), frame.duration + least))
    for ready, length in options:
        by_release = np.argsort(ready, kind="stable")
        since, until = _tightest(ready[by_release], length[by_release], frame.latest[by_release])
        inside = np.flatnonzero((ready >= since) & (frame.latest <= until))
        if len(inside):
            first, last = inside[np.argmin(ready[inside])], inside[np.argmax(frame.latest[inside])]
            shortfall = float(ready[first] + length[inside].sum() - frame.latest[last])
            if shortfall > frame.slack + 2e-14 * abs(until - frame.start):
                held = ready[first] > frame.start + frame.slack
                return Conflict(
                    inside[np.argsort(frame.latest[inside], kind="stable")],
                    int(first) if held else None,
                    int(last),
                    shortfall,
                )
    return None


@kernel
def _tightest(ready: Floats, left: Floats, latest: Floats) -> tuple[float, float]:
    """Always work on the ready order that is due first. Returns the span of the run that is latest of all."""
    waiting = [(0.0, 0)][:0]
    stretches = [(-np.inf, np.inf)]  # (since, deadline): since then, the work has had only earlier deadlines
    now, arrived, worst, span = ready[0], 0, 0.0, (np.inf, -np.inf)
    while arrived < len(ready) or waiting:
        if not waiting and ready[arrived] > now:
            now = ready[arrived]
            stretches = [(now, np.inf)]
        while arrived < len(ready) and ready[arrived] <= now:
            heappush(waiting, (latest[arrived], arrived))
            arrived += 1
        deadline, order = waiting[0]
        while len(stretches) > 1 and stretches[-1][1] <= deadline:
            stretches.pop()
        since = stretches[-1][0]
        if arrived < len(ready) and ready[arrived] < now + left[order]:
            left[order] -= ready[arrived] - now
            now = ready[arrived]
        else:
            now += left[order]
            heappop(waiting)
            if now - deadline > worst:
                worst, span = now - deadline, (since, deadline)
        stretches.append((now, deadline))
    return span
