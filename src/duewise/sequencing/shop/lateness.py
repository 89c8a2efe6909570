"""Anneals a plain job shop: only lateness costs, and there are no calendars, choices, deadlines or assemblies.

Every task then ends as early as it can, so one plain loop times a move, several times faster than the passes.
Moves reverse arcs of the critical tree, which holds a longest path to each late order (Kuhpfahl and Bierwirth, 2016).
One step alone rarely gains, so the rest of its order then queues anew at about the times that the move gives it.
The list of tasks stays in topological order, and is mended only between the two tasks that a move concerns.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import inline, kernel, unsigned
from duewise.jit.records import Records, record, records
from duewise.model.arrays import Floats, Ints
from duewise.sequencing.random_numbers import RandomState, below, uniform
from duewise.sequencing.shop.annealing import Heat, Walk, compiled_temperature
from duewise.sequencing.shop.data import NONE, Shop, cost_at
from duewise.sequencing.shop.sequences import Choices

_TRIES_A_MOVE = 6  # in the team's count
_CRITICAL, _FURTHER, _FOLLOWED = 0.9, 0.45, 0.9  # chances: of a critical arc, of passing one more, and of a chain
_LONGEST_CHAIN = 16  # steps that follow a move, on each side
_SORTED = 100  # the list is sorted by time again after so many changes


class Node:
    """A task; or after them, each machine's start; or last, nothing at all."""

    before: int  # in its order
    previous: int  # on its machine
    after_before: float  # from those two ends to its own, at the least
    gap: float
    earliest: float
    after: int
    next: int
    setup_cost: float
    cost: float
    new_cost: float
    seen: int  # the last search that reached it


class Tally:
    cost: float
    setups: float  # the change in their cost, in this move
    low: int  # the range of the list that this move has changed
    high: int
    relocated: int
    critical: int
    searches: int


class JobShop(NamedTuple):
    nodes: Records[Node]
    order: Ints  # of the free tasks
    kept_order: Ints
    position: Ints
    end: Floats
    kept_end: Floats
    costly: Ints  # tasks whose cost depends on their end
    critical: Ints  # tasks that the one before them on their machine holds up
    spare: Ints
    undo: Ints  # for each relocation, the task and the one that it followed
    kind: Ints
    setup_row: Ints
    tally: Tally


def is_plain(shop: Shop) -> bool:
    tasks = shop.tasks
    if shop.pulls or len(shop.periods) or len(shop.modes) > len(tasks) or tasks["fixed"].all():
        return False
    arcs = np.maximum(tasks["ins_end"] - tasks["first_in"], tasks["outs_end"] - tasks["first_out"])
    return bool(arcs.max() <= 1 and np.isinf(shop.modes["latest"][~tasks["fixed"]]).all())


class LatenessWalk(Walk):
    """Only its `heat`, `best` and `cost` follow the moves, which is what a population reads."""

    def __init__(self, shop: Shop, choices: Choices, rng: np.random.Generator, is_exact: bool = False) -> None:
        super().__init__(shop, choices._replace(rule=np.zeros_like(choices.rule)), rng)
        steps, modes, size = self.plan.steps, shop.modes, len(shop.tasks)
        nothing, free = size + len(shop.machines), self.plan.order[self.plan.counts.first_free :]
        nodes = records(Node, nothing + 1, before=nothing, after=nothing, next=nothing)
        own, (before, after, lag) = nodes[:size], (shop.arcs[name] for name in ("before", "after", "lag"))
        own["before"][after], own["after"][before], own["after_before"][after] = (
            before,
            after,
            lag + modes["work"][after],
        )
        own["previous"] = np.where(steps["previous"] == NONE, size + modes["machine"], steps["previous"])
        nodes["next"][own["previous"][free]] = free
        own["gap"], own["setup_cost"], own["earliest"] = steps["gap"], steps["setup_cost"], modes["earliest"]
        own["cost"] = steps["cost"] - steps["setup_cost"]
        end, position = np.concatenate([steps["end"], shop.machines["start"], [-np.inf]]), np.zeros(size, np.int64)
        position[free] = np.arange(len(free))
        rises = np.add.reduceat(shop.costs.slope + (shop.costs.after > shop.costs.before), shop.costs.first[:-1])
        self._jobs = JobShop(
            nodes,
            free.copy(),
            free.copy(),
            position,
            end,
            end.copy(),
            free[(rises + shop.costs.lead)[free] > 0],
            np.zeros(size, np.int64),
            np.zeros(size, np.int64),
            np.zeros(2 * (2 * _LONGEST_CHAIN + 1), np.int64),
            modes["kind"].copy(),
            np.append(modes["setup_row"], shop.machines["setup_row"]),
            record(Tally, cost=self.plan.counts.cost),
        )

    def advance(self, moves: int, hot: float, cold: float, progress: float = 0.0, pace: float = 0.0) -> None:
        self.heat.hot, self.heat.cold, self.heat.progress, self.heat.pace = hot, cold, progress, pace
        best, least = self.best.order[self.plan.counts.first_free :], self.heat.best
        _anneal(self.shop, self._jobs, self.heat, best, self.best.end, self.random, moves)
        self.plan.counts.cost = self._jobs.tally.cost
        if self.heat.best < least:
            best[:] = best[np.argsort(self.best.end[best], kind="stable")]


@kernel
def _anneal(
    shop: Shop, jobs: JobShop, heat: Heat, best: Ints, best_end: Floats, random: RandomState, moves: int
) -> None:
    tally, changes, warmth = jobs.tally, 0, 0.0
    _find_critical(shop, jobs)
    for move in range(moves):
        if move % 32 == 0:
            warmth = compiled_temperature(heat.hot, heat.cold, heat.progress + move * heat.pace)
        for _ in range(_TRIES_A_MOVE):
            tally.low, tally.high, tally.relocated, tally.setups = len(jobs.order), -1, 0, 0.0
            _propose(shop, jobs, random)
            if not tally.relocated:
                continue
            change = _retime(shop, jobs)
            if change > 0 and change > -warmth * np.log(uniform(random)):
                _undo(shop, jobs)
                continue
            changes, tally.cost = changes + 1, tally.cost + change
            _keep(jobs, changes % _SORTED == 0)
            _find_critical(shop, jobs)
            if tally.cost < heat.best - 1e-12 * abs(tally.cost):
                heat.best = tally.cost
                for at in range(len(best)):
                    best[at], best_end[jobs.order[at]] = jobs.order[at], jobs.end[jobs.order[at]]
        heat.moves += 1
        if heat.interrupted:
            break


@inline
def _is_held(jobs: JobShop, task: int) -> bool:
    """By another task on its machine."""
    node = jobs.nodes[task]
    return bool(node.previous < len(jobs.position) and jobs.end[node.previous] + node.gap >= jobs.end[task])


@inline
def _find_critical(shop: Shop, jobs: JobShop) -> None:
    tally, count = jobs.tally, 0
    tally.searches += 1
    for task in jobs.costly:
        if jobs.end[task] <= shop.modes[task].best_until:
            continue
        while task < len(jobs.position) and jobs.nodes[unsigned(task)].seen != tally.searches:
            node = jobs.nodes[unsigned(task)]
            is_held = _is_held(jobs, unsigned(task))
            node.seen, jobs.critical[unsigned(count)] = tally.searches, task
            count, task = count + is_held, node.previous if is_held else node.before
    tally.critical = count


@inline
def _propose(shop: Shop, jobs: JobShop, random: RandomState) -> None:
    """A task passes some before it, or the one before it passes some after. Its order's other steps mostly follow."""
    nodes, size = jobs.nodes, len(jobs.position)
    if jobs.tally.critical and uniform(random) < _CRITICAL:
        task = jobs.critical[below(random, jobs.tally.critical)]
    else:
        task = jobs.order[below(random, len(jobs.order))]
    forwards = uniform(random) < 0.5
    task = nodes[task].previous if forwards else task
    if task >= size or shop.tasks[task].fixed:
        return
    other = nodes[task].next if forwards else nodes[task].previous
    if other >= size:
        return
    while uniform(random) < _FURTHER:
        further = nodes[other].next if forwards else nodes[other].previous
        other = further if further < size else other
    start = jobs.end[other] - nodes[task if forwards else other].gap
    if not _relocate(shop, jobs, task, other, forwards) or uniform(random) > _FOLLOWED:
        return
    if not forwards:
        _bring_forward(shop, jobs, task, start, shop.length * uniform(random))
    _follow(shop, jobs, task, start + nodes[task].gap, shop.length * (uniform(random) - 0.5), forwards)


@inline
def _follow(shop: Shop, jobs: JobShop, task: int, end: float, courtesy: float, forwards: bool) -> None:
    """The steps after a task queue anew, behind all that starts before they are ready, or within `courtesy` of that."""
    nodes, size = jobs.nodes, len(jobs.position)
    for _ in range(_LONGEST_CHAIN):
        task = nodes[task].after
        if task >= size:
            return
        node = nodes[task]
        ready, other = end + node.after_before - node.gap, task
        further = node.next if forwards else node.previous
        while further < size and (jobs.end[further] - nodes[further].gap < ready + courtesy) == forwards:
            other, further = further, nodes[further].next if forwards else nodes[further].previous
        if other != task:
            _relocate(shop, jobs, task, other, forwards)
        end = max(ready, jobs.end[node.previous] - node.gap / 2 * (forwards and other != task)) + node.gap
        if end <= jobs.end[task] if forwards else end >= jobs.end[task]:
            return


@inline
def _bring_forward(shop: Shop, jobs: JobShop, task: int, start: float, courtesy: float) -> None:
    """The steps before a task pass those that would put off its new start by more than `courtesy`."""
    nodes, size = jobs.nodes, len(jobs.position)
    for _ in range(_LONGEST_CHAIN):
        wanted, task = start + nodes[task].gap - nodes[task].after_before, nodes[task].before
        if task >= size or shop.tasks[task].fixed or jobs.end[task] <= wanted:
            return
        start, other, further = wanted - nodes[task].gap, task, nodes[task].previous
        while further < size and jobs.end[further] > start + courtesy:
            other, further = further, nodes[further].previous
        if other != task:
            _relocate(shop, jobs, task, other, False)


@inline
def _relocate(shop: Shop, jobs: JobShop, task: int, other: int, forwards: bool) -> bool:
    """Take a task past another on its machine, unless that would make a circle."""
    if not _reorder(jobs, task, other, forwards):
        return False
    jobs.undo[2 * jobs.tally.relocated], jobs.undo[2 * jobs.tally.relocated + 1] = task, jobs.nodes[task].previous
    jobs.tally.relocated += 1
    _relink(shop, jobs, task, other if forwards else jobs.nodes[other].previous)
    return True


@inline
def _reorder(jobs: JobShop, task: int, other: int, forwards: bool) -> bool:
    """Take a task past another in the list, with all that must stay beyond it; unless that would make a circle."""
    nodes, order, tally, way = jobs.nodes, jobs.order, jobs.tally, 1 if forwards else -1
    tally.searches += 1
    first, last, mark = jobs.position[task], jobs.position[other], tally.searches
    passed, dragged, to = nodes[task].next if forwards else nodes[task].previous, 1, first
    nodes[task].seen, jobs.spare[0] = mark, task
    for at in range(first + way, last + way, way):
        own = order[unsigned(at)]
        node = nodes[unsigned(own)]
        is_dragged = nodes[unsigned(node.before if forwards else node.after)].seen == mark
        is_dragged |= (own != passed) & (nodes[unsigned(node.previous if forwards else node.next)].seen == mark)
        node.seen = mark if is_dragged else 0
    if nodes[other].seen == mark:
        return False
    for at in range(first + way, last + way, way):
        own = order[unsigned(at)]
        is_dragged = nodes[unsigned(own)].seen == mark
        jobs.spare[unsigned(dragged)], order[unsigned(to)], jobs.position[unsigned(own)] = own, own, to
        dragged, to = dragged + is_dragged, to + way * (not is_dragged)
    for at in range(dragged):
        order[to], jobs.position[jobs.spare[at]] = jobs.spare[at], to
        to += way
    tally.low, tally.high = min(tally.low, first, last), max(tally.high, first, last)
    return True


@inline
def _relink(shop: Shop, jobs: JobShop, task: int, previous: int) -> None:
    nodes, node = jobs.nodes, jobs.nodes[task]
    following = nodes[previous].next
    for first, second in ((node.previous, node.next), (previous, task), (task, following)):
        nodes[first].next = second
        if second < len(jobs.position):
            setup, own = jobs.setup_row[first] + jobs.kind[second], nodes[second]
            jobs.tally.setups += shop.setup_cost[setup] - own.setup_cost
            own.previous, own.setup_cost = first, shop.setup_cost[setup]
            own.gap = shop.modes[second].length + shop.setup_time[setup]


@inline
def _retime(shop: Shop, jobs: JobShop) -> float:
    """Returns the change in cost."""
    end, change = jobs.end, jobs.tally.setups
    for at in range(jobs.tally.low, len(jobs.order)):
        task = unsigned(jobs.order[unsigned(at)])
        node = jobs.nodes[task]
        ready = max(end[unsigned(node.before)] + node.after_before, node.earliest)
        end[task] = max(end[unsigned(node.previous)] + node.gap, ready)
    for task in jobs.costly:
        node = jobs.nodes[task]
        node.new_cost = node.cost if end[task] == jobs.kept_end[task] else cost_at(shop, task, end[task])
        change += node.new_cost - node.cost
    return change


@inline
def _undo(shop: Shop, jobs: JobShop) -> None:
    for at in range(jobs.tally.relocated - 1, -1, -1):
        _relink(shop, jobs, jobs.undo[2 * at], jobs.undo[2 * at + 1])
    for at in range(jobs.tally.low, jobs.tally.high + 1):
        task = jobs.order[unsigned(at)] = jobs.kept_order[unsigned(at)]
        jobs.position[unsigned(task)] = at
    for task in range(len(jobs.position)):
        jobs.end[task] = jobs.kept_end[task]


@inline
def _keep(jobs: JobShop, sorts: bool) -> None:
    order, end = jobs.order, jobs.end
    for task in jobs.costly:
        jobs.nodes[task].cost = jobs.nodes[task].new_cost
    for task in range(len(jobs.position)):
        jobs.kept_end[task] = end[task]
    for at in range(len(order) if sorts else 0):
        task, to = order[at], at
        while to and end[order[to - 1]] > end[task]:
            order[to], jobs.position[order[to - 1]] = order[to - 1], to
            to -= 1
        order[to], jobs.position[task] = task, to
    for at in range(len(order)):
        jobs.kept_order[at] = order[at]
