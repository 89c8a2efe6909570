"""Proves small shops by branch and bound: tasks are inserted into the machines' sequences, one at a time.

A task that is not yet inserted needs no machine. The bound of a node is the best timing of what is left, with each
cost replaced by a convex straight one that is nowhere above it, closed time ignored, and each setup replaced by the
quickest and cheapest way between the two tasks through any others. `timing/graph/flow.py` repairs that timing from one
node to the next. The next task is the one that overlaps others most. Complete plans are priced by the caller.
"""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from duewise.jit import helper, kernel, signed
from duewise.model.arrays import Floats, Ints
from duewise.model.costs.due_date import DueDateCost
from duewise.model.costs.pieces import Pieces
from duewise.proof.jobs.relaxed import RelaxedShop
from duewise.sequencing.incumbent import PROOF_TOLERANCE
from duewise.timing.graph.flow import retime
from duewise.timing.graph.network import NONE, Network, connect, disconnect, keep, new_network, place, undo

MOST_TASKS, MOST_MODES = 40, 120
_NODES_A_STEP = 40
_NODES_A_PLAN = 100  # what pricing one complete plan is worth
_NODES_A_GUESS = 5_000  # and if its timing could not be proved, which bodes ill for the whole proof

# From the modes and sequence of all tasks, to a cost that no timing of them is below; minus infinity if none is known.
PricePlan = Callable[[Ints | None, Ints], float]


class Ways(NamedTuple):
    """Nodes are the tasks, and then the machines' starts. A node's ways are its modes; the last ways are the tasks'
    own, for use before they are inserted, followed by one for each start."""

    first: Ints  # by task: its modes are first[t]:first[t + 1]
    start: Ints  # by mode: the node at which its machine starts
    work: Floats  # by way
    earliest: Floats
    latest: Floats
    setup_time: Floats  # from way to way
    setup_cost: Floats
    before: Ints  # the precedences
    after: Ints
    lag: Floats
    wait_cost: Floats


class Insertion:
    def __init__(self, shop: RelaxedShop, least_alone: Floats, price: PricePlan, known_cost: Callable[[], float]):
        self._shop, self._price, self._known_cost, self._ways = shop, price, known_cost, _ways(shop)
        modes, tasks, ways = len(shop.task), len(shop.tasks), self._ways
        nodes = len(ways.work) - modes
        costs, self._fixed = _convex_below(shop, least_alone, nodes - tasks)
        limits = ways.work[modes:], ways.earliest[modes:], ways.latest[modes:]
        self._network = new_network(costs, *limits, nodes + len(ways.before), shop.frame.slack)
        self._way, self._next, self._held = modes + np.arange(nodes), np.full(nodes, NONE), np.full((2, nodes), -2)
        self._options, self._bounds = np.empty((nodes, 2), np.int64), np.empty(nodes)
        self._unproved, self._nodes, self._pause_at = np.inf, 0, 0
        self._steps = self._branch(tasks, -np.inf)

    def search(self, most_nodes: float) -> Generator[None, None, float]:
        """A lower bound: the least cost, if the search could end and every plan that mattered was priced exactly.

        A later call goes on from where this one stopped.
        """
        for _ in self._steps:
            if self._nodes > most_nodes:
                return -np.inf
            yield
        return min(self._unproved, self._known_cost())

    def _branch(self, left: int, bound: float) -> Iterator[None]:
        self._nodes += 1 if left else _NODES_A_PLAN
        if not left:
            least = self._price(*self._plan())
            self._unproved = min(self._unproved, max(bound, least))
            self._nodes += _NODES_A_GUESS * (least == -np.inf)
        if self._nodes > self._pause_at:
            self._pause_at = self._nodes + _NODES_A_STEP
            yield
        if not left:
            return
        way, following = self._way, self._next
        task, count = _price_insertions(
            self._network, self._ways, way, following, self._held, self._options, self._bounds
        )
        for bound, (mode, behind) in sorted(
            zip(self._bounds[:count].tolist(), self._options[:count].tolist(), strict=True)
        ):
            known = self._known_cost()
            if bound + self._fixed >= (known if known == np.inf else known - PROOF_TOLERANCE / 10 * abs(known)):
                break
            way[task], following[task], following[behind] = mode, following[behind], task
            yield from self._branch(left - 1, bound + self._fixed)
            way[task], following[behind], following[task] = len(self._shop.task) + task, following[task], NONE

    def _plan(self) -> tuple[Ints | None, Ints]:
        shop, sequence = self._shop, []
        for node in range(len(shop.tasks), len(self._next)):
            while (node := int(self._next[node])) != NONE:
                sequence.append(shop.tasks[node])
        past = np.setdiff1d(np.arange(shop.instance.tasks), shop.tasks)
        if shop.instance.modes is None:
            return None, np.append(past, sequence)
        chosen = shop.instance.modes.given.copy()
        chosen[shop.tasks] = shop.modes.tasks[self._way[: len(shop.tasks)]]
        return chosen, np.append(past, sequence)


def _ways(shop: RelaxedShop) -> Ways:
    """All on the wall clock, where work takes at least its duration."""
    modes, frame, tasks = shop.modes, shop.frame, len(shop.tasks)
    _, example, machine = np.unique(modes.machine, return_index=True, return_inverse=True)
    free_from = np.array([modes.lanes[lane].machine.frame.start for lane in modes.lane[example]])
    earliest, latest = shop.wall_end(frame.earliest), shop.wall_end(frame.latest)
    latest = np.where(np.abs(latest - earliest) <= frame.slack, earliest, latest)
    size = len(modes) + tasks + len(example)
    time, cost = np.zeros((2, size, size))
    for at, mode in enumerate(example.tolist()):
        lane, own = modes.lanes[modes.lane[mode]], np.flatnonzero(machine == at)
        if (setups := lane.machine.frame.setups) is not None:
            cells, kinds = (
                np.ix_(np.append(own, size - len(example) + at), own),
                np.ix_(np.append(setups.kind, -1), setups.kind),
            )
            time[cells], cost[cells] = setups.time[kinds], setups.cost[kinds]
        time[:, own] += (frame.duration - modes.work)[own]
        for middle in own.tolist():
            time[:, own] = np.minimum(time[:, own], time[:, [middle]] + modes.work[middle] + time[middle, own])
            cost[:, own] = np.minimum(cost[:, own], cost[:, [middle]] + cost[middle, own])
    before, after, lag, wait_cost = shop.arcs
    return Ways(
        shop.first,
        tasks + machine,
        np.concatenate([modes.work, shop.least(modes.work), 0 * free_from]),
        np.concatenate([earliest, shop.least(earliest), free_from]),
        np.concatenate([latest, np.maximum(shop.most(latest), shop.least(earliest)), free_from]),
        time,
        cost,
        before,
        after,
        lag,
        wait_cost * (not modes.has_calendar),  # a break inside the work would pass for a wait before it
    )


def _convex_below(shop: RelaxedShop, least_alone: Floats, starts: int) -> tuple[Pieces, float]:
    """A cost for each node, and a constant."""
    frame, cost, pieces = shop.frame, shop.frame.cost, shop.frame.pieces
    on_wall = not shop.modes.has_calendar or shop.instance.cost_clock == "wall"
    fixed, below = shop.modes.sunk, None
    if on_wall and isinstance(cost, DueDateCost):
        early, late = shop.least(cost.early * (cost.early_power == 1)), shop.least(cost.late * (cost.late_power == 1))
        widest = DueDateCost(shop.most(cost.due), early, late, due_from=shop.least(cost.due_from))
        below = widest.sized(len(early)).pieces()
    elif on_wall and pieces is not None and frame.convex_cost and len(shop.task) == len(shop.tasks):
        below = pieces if (pieces.slope[pieces.first[1:] - 1] >= 0).all() else None
    if below is None:
        fixed, starts = fixed + float(least_alone.sum()), starts + len(shop.tasks)
    flat = Pieces(np.arange(starts + 1), *np.zeros((5, starts)))
    return flat if below is None else Pieces.join([below, flat]), fixed


@helper
def _set_way(network: Network, ways: Ways, node: int, way: int) -> None:
    place(network, node, ways.work[way], ways.earliest[way], ways.latest[way])
    for arc in range(len(ways.after)):
        if ways.after[arc] == node:
            # Until the duration is known, part of what looks like a wait may be work.
            is_known = way < len(ways.start) or ways.first[node + 1] - ways.first[node] == 1
            index = (len(network.steps) >> 1) + arc
            connect(network, index, ways.before[arc], node, ways.lag[arc], ways.wait_cost[arc] * is_known, 0.0)


@helper
def _link(network: Network, ways: Ways, way: Ints, node: int, following: int) -> None:
    if following == NONE:
        disconnect(network, node)
    else:
        pair = way[node], way[following]
        connect(network, node, node, following, ways.setup_time[pair], 0.0, ways.setup_cost[pair])


@helper
def _most_in_the_way(network: Network, ways: Ways, way: Ints) -> int:
    """The task, of those not yet inserted, whose least overlap on any of its machines is greatest."""
    tasks, modes, worst, chosen = len(ways.first) - 1, len(ways.start), -1.0, signed(NONE)
    for task in range(tasks):
        least = np.inf if way[task] >= modes else -1.0
        for mode in range(ways.first[task], ways.first[task + 1] * (way[task] >= modes)):
            overlap, end = 0.0, network.steps[task].end
            for other in range(tasks):
                sole = ways.first[other] if ways.first[other + 1] - ways.first[other] == 1 else way[other]
                if other != task and sole < modes and ways.start[sole] == ways.start[mode]:
                    step = network.steps[other]
                    ahead = end + ways.setup_time[mode, sole] - (step.end - step.duration)
                    behind = step.end + ways.setup_time[sole, mode] - (end - ways.work[mode])
                    overlap += max(min(ahead, behind), 0.0) * (2 if way[other] < modes else 1)
            least = min(least, overlap)
        if least > worst:
            worst, chosen = least, task
    return chosen


@kernel
def _price_insertions(
    network: Network, ways: Ways, way: Ints, following: Ints, held: Ints, options: Ints, bounds: Floats
) -> tuple[int, int]:
    """Choose a task, and list each mode and node that it could follow, with the bound. Returns the task and the count.

    `held` has the `way` and `following` that the network was last given.
    """
    for node in range(len(way)):
        if held[0, node] != way[node]:
            _set_way(network, ways, node, way[node])
    for node in range(len(way)):
        after = following[node]
        if held[1, node] != after or (after != NONE and (held[0, node], held[0, after]) != (way[node], way[after])):
            _link(network, ways, way, node, after)
    for node in range(len(way)):
        held[0, node], held[1, node] = way[node], following[node]
    if retime(network) == np.inf:  # only the root can be impossible
        return signed(0), signed(0)
    keep(network)
    task, count = _most_in_the_way(network, ways, way), signed(0)
    for mode in range(ways.first[task], ways.first[task + 1]):
        way[task], behind = mode, ways.start[mode]
        while behind != NONE and ways.earliest[mode] <= ways.latest[mode]:
            _set_way(network, ways, task, mode)
            _link(network, ways, way, behind, task)
            _link(network, ways, way, task, following[behind])
            options[count, 0], options[count, 1], bounds[count] = mode, behind, retime(network)
            undo(network)
            behind, count = following[behind], count + 1
    way[task] = held[0, task]
    return task, count
