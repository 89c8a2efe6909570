"""Cuts time into cells, and says what each mode costs at least, and surely occupies, if it ends in each of them.

Each task keeps one of the arcs that leave it, which makes a forest; usually each tree is an order. A tree gets cells
only round the times that suit it. Its first and last cells stand for all earlier and all later times, and occupy
nothing. Where the data has a lattice that is coarse enough, a cell is one point of it and nothing is lost. Otherwise
ends and lengths are rounded down, which keeps work that did not overlap from overlapping.
"""

from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.costs.pieces import offsets
from duewise.model.plant.tasks import depths
from duewise.proof.jobs.relaxed import RelaxedShop
from duewise.proof.jobs.shifts import Shifts
from duewise.timing.nonconvex.valleys import OVERFLOW, Valleys, least_costs

BYTES_A_CELL = 120
_BATCH = 30_000  # cells priced between two yields
_CELLS_A_SHIFT = 8  # with fewer, splitting at the breaks would add more than half as many places again
_FINEST = 40  # cells in a mean duration, beyond which finer ones gain little
_FINEST_IN_SHIFTS = 20  # closed time makes a pass several times as long, and then more passes gain more


class Forest(NamedTuple):
    """Arrays by task."""

    order: Ints  # one tree after another, each task before its parent
    parent: Ints  # -1 for a root
    root: Ints
    lag: Floats  # of the arc to the parent
    wait_cost: Floats

    @classmethod
    def of(cls, shop: RelaxedShop) -> "Forest":
        size, arcs = len(shop.tasks), shop.arcs
        parent, lag, wait_cost = np.full(size, -1), np.zeros(size), np.zeros(size)
        kept = np.unique(arcs.before, return_index=True)[1]
        for column, values in ((parent, arcs.after), (lag, arcs.lag), (wait_cost, arcs.wait_cost)):
            column[arcs.before[kept]] = values[kept]
        root = np.where(parent < 0, np.arange(size), parent)
        while (root != root[root]).any():
            root = root[root]
        return cls(np.lexsort((depths(size, arcs.before, arcs.after), root)), parent, root, lag, wait_cost)


class Cells(NamedTuple):
    """The places at which tasks may end. A tree's own times are counted in ticks of the wall clock, from 0."""

    first: Ints  # task t has the places first[t]:first[t + 1]
    ticks: Ints  # and the ticks ticks[t]:ticks[t + 1] in tables that are by task and tick
    cost: Floats  # by place
    start: Ints  # the last tick at which the work may start
    ready: Ints  # the first tick at which the parent may
    since: Ints  # the machine's cells that it occupies are since:until
    until: Ints


def lay_out(shop: RelaxedShop, forest: Forest, valleys: Valleys, most: int) -> Generator[None, None, tuple[Cells, int]]:
    """About `most` places, or fewer; and the number of the machines' cells."""
    modes, frame, origin = shop.modes, shop.frame, shop.frame.start
    opens, closes = _windows(shop, forest, valleys)
    yield
    low, high = np.empty((2, len(modes)))
    for lane in modes.lanes:
        worked, tasks = lane.machine.instance.worked, shop.task[lane.steps]
        low[lane.steps], high[lane.steps] = worked(opens[tasks]), worked(closes[tasks])
    low, high = (np.clip(end, frame.earliest, np.maximum(frame.latest, frame.earliest)) - origin for end in (low, high))
    machines = int(modes.machine.max()) + 1
    extent = max(float((high - low).sum()), float((closes - opens).sum()) / 2, machines * float(high.max()) / 4)
    tick, lattice = max(extent / most, float(frame.duration.mean()) / _FINEST) or 1.0, shop.lattice
    if lattice is not None and extent / most <= lattice and tick <= 2 * lattice:
        tick, width = lattice, 0.0
    else:
        tick = width = max(tick, float(frame.duration.mean()) / _FINEST_IN_SHIFTS * modes.has_calendar)
    blur = frame.slack / tick + 1e-9

    def rounded(time: Floats) -> Ints:
        return np.floor(np.clip(time / tick + blur, -1e15, 1e15)).astype(np.int64)

    lowest, counts = rounded(low) - 1, rounded(high) - rounded(low) + 3
    first, stride = offsets(counts), int(rounded(high).max()) + 2
    first_tick, last_tick = rounded(opens - origin), rounded(closes - origin)
    arriving = np.bincount(forest.parent[forest.parent >= 0], forest.wait_cost[forest.parent >= 0], len(opens))
    shifts, places, batches = Shifts(shop), np.zeros(len(opens), np.int64), []
    for begin in range(0, first[-1], _BATCH):
        place = np.arange(begin, min(begin + _BATCH, first[-1]))
        mode = np.searchsorted(first, place, side="right") - 1
        cell = lowest[mode] + place - first[mode]
        is_first, is_last = place == first[mode], place == first[mode + 1] - 1
        soonest = np.maximum(np.where(is_first, -np.inf, origin + tick * cell), frame.earliest[mode])
        latest = np.minimum(np.where(is_last, np.inf, origin + tick * cell + width), frame.latest[mode])
        possible, is_inner = soonest <= latest + frame.slack, ~is_first & ~is_last
        latest = np.maximum(latest, soonest)
        if 0 < _CELLS_A_SHIFT * width <= shifts.mean_length < np.inf:
            whole, soonest, latest = shifts.split(mode, soonest, latest, is_inner & possible)
            mode, cell, possible, is_inner = mode[whole], cell[whole], possible[whole], is_inner[whole]
        if shop.shortest.any():
            possible &= ~shifts.forbidden(mode, soonest, latest)
        task = shop.task[mode]
        (start, end), (last_start, last_end) = modes.on_wall(soonest, mode), modes.on_wall(latest, mode)
        times = modes.cost_time(soonest, end), modes.cost_time(latest, last_end)
        cost = yield from _least_between(shop, valleys, mode, *times)
        # A wait is at least the part of it that lies within the window.
        window = opens[task], closes[task]
        cost += arriving[task] * (np.clip(start, *window) - opens[task])
        cost -= forest.wait_cost[task] * (np.clip(last_end + forest.lag[task], *window) - opens[task])
        ticks = [
            np.clip(rounded(time - origin), first_tick[task], last_tick[task]) - first_tick[task]
            for time in (last_start, end + forest.lag[task])
        ]
        until = modes.machine[mode] * stride + np.maximum(cell, 0)
        since = until - np.where(is_inner, np.minimum(rounded(frame.duration[mode]), cell), 0)
        batches.append((np.where(possible, cost, np.inf), *(each.astype(np.int32) for each in (*ticks, since, until))))
        places += np.bincount(task, minlength=len(places))
    columns = map(np.concatenate, zip(*batches, strict=True))
    return Cells(offsets(places), offsets(last_tick - first_tick + 1), *columns), machines * stride


def _windows(shop: RelaxedShop, forest: Forest, valleys: Valleys) -> tuple[Floats, Floats]:
    """By task, the wall-clock times between which its tree gets cells. Any choice is valid; a good one is tighter."""
    modes, frame, size = shop.modes, shop.frame, len(shop.tasks)
    earliest = shop.wall_end(frame.earliest)
    best = np.where(np.isfinite(valleys.rises), valleys.rises, np.nan)
    if modes.has_calendar and shop.instance.cost_clock == "working":
        best = shop.wall_end(np.fmax(best, frame.earliest)) + 0 * best
    wanted = np.clip(best, earliest, np.maximum(shop.wall_end(frame.latest), earliest))
    opens, closes = np.full(size, np.inf), np.full(size, -np.inf)
    root = forest.root[shop.task]
    np.fmin.at(opens, root, np.where(np.isfinite(valleys.settles), wanted, earliest + 0 * wanted))
    np.fmax.at(closes, root, np.fmax(wanted, earliest))
    opens, closes = np.minimum(opens, closes)[forest.root], closes[forest.root]

    # The longest queue that would form at a machine if all work came when it is wanted, spread over its choices.
    share, queue, stretch = frame.duration / np.diff(shop.first)[shop.task], 0.0, 1.0
    by_machine = np.lexsort((closes[shop.task], modes.machine))
    for own in np.split(by_machine, np.flatnonzero(np.diff(modes.machine[by_machine])) + 1):
        lane = modes.lanes[modes.lane[own[0]]]
        ahead = np.cumsum(share[own]) - lane.machine.instance.worked(closes[shop.task[own]])
        queue = max(queue, float((ahead - np.minimum.accumulate(ahead - share[own])).max()))
        if (calendar := lane.calendar) is not None:
            stretch = max(stretch, (calendar.closes[-1] - calendar.opens[0]) / np.ptp(calendar.marks))
    route = np.bincount(forest.root, shop.most(frame.duration) + forest.lag)[forest.root]
    margin = min(stretch, 5.0) * 1.5 * (queue + route)
    return np.maximum(opens - margin, frame.start), closes + margin


def _least_between(
    shop: RelaxedShop, valleys: Valleys, mode: Ints, since: Floats, until: Floats
) -> Generator[None, None, Floats]:
    """Times are on the cost's clock."""
    frame, first, last = shop.frame, valleys.dip_first[mode], valleys.dip_first[mode + 1] - 1
    least = np.minimum(frame.cost_at(since, mode), OVERFLOW)
    yield
    if len(wide := np.flatnonzero(until > since)):
        mode, since, until, first, last = mode[wide], since[wide], until[wide], first[wide], last[wide]
        least[wide] = np.minimum(least[wide], frame.cost_at(np.where(until < np.inf, until, since), mode))
        for rank in range(int((last - first).max()) + 1):
            dip = valleys.dip_time[np.minimum(first + rank, last)]
            inside = np.flatnonzero((since < dip) & (dip < until))
            least[wide[inside]] = np.minimum(least[wide[inside]], frame.cost_at(dip[inside], mode[inside]))
            yield
    return least


def least_alone(shop: RelaxedShop, valleys: Valleys) -> Floats:
    """What each task would cost if it had the shop to itself."""
    frame, modes = shop.frame, shop.modes
    earliest, latest = (modes.cost_time(end, shop.wall_end(end)) for end in (frame.earliest, frame.latest))
    return shop.least(least_costs(replace(frame, earliest=earliest, latest=np.maximum(latest, earliest)), valleys))
