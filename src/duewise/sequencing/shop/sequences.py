"""The plan that a search changes: one list of all tasks, from which every machine's sequence follows.

Each task has a key, near the middle of its work, and the list is sorted by key. Keys rise along every arc, so no
sequences can form a circle, and one pass along the list meets each task after all that it waits for. A move gives some
tasks new keys or modes. Every change is journalled, so that a move is undone in the time that it took to make.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duewise.jit import helper, inline
from duewise.jit.records import Records, record, records
from duewise.model.arrays import Floats, Ints
from duewise.sequencing.shop.data import NONE, Shop

MOST_MOVED = 64  # tasks in one move


class Step:
    """One task's place in the plan, and its times."""

    mode: int
    machine: int  # NONE if it does not queue
    previous: int  # on its machine
    next: int
    rule: int  # how `timing/passes.py` places it
    key: float
    gap: float  # from the previous end to its own, at the least
    setup_cost: float
    early: float  # its earliest end, on the working clock
    early_wall: float
    late: float  # its latest end that makes nothing later than it need be
    late_start: float  # on the wall clock
    end: float
    end_wall: float
    flow: float  # what one more unit of `gap` would cost
    cost: float  # with its setup, and the waiting and idle time before it
    touched: bool


class Pressure:
    """What a change to one task's times would cost, as last traced. A move leaves it a little out of date."""

    late: float  # what it costs if the task's earliest end is one unit later
    source: int  # the task that sets that end, or NONE
    early: float  # what it would save if the task could end one unit later
    safe_end: float  # it makes nothing later than it is, up to here
    safe_start: float  # on the wall clock
    risk: float  # the late rate of what it would then delay


class Slide:
    task: int
    position: int  # that it left
    key: float


class Counts:
    touched: int
    slides: int
    moved: int
    critical: int
    first_free: int  # the positions between the fixed tasks
    free_end: int
    low: int  # the range of positions that are stale
    high: int
    margin: float  # of the screen in `timing/pressures.py`
    screened: int
    work: int  # a measure of the time spent, which is the same on every computer
    cost: float


class Sequences(NamedTuple):
    steps: Records[Step]
    order: Ints  # the list
    keys: Floats  # along the list
    position: Ints
    stale: NDArray[np.uint8]  # by position: what timing must work out again
    pressures: Records[Pressure]
    arc_flow: Floats  # what one more unit of each arc's lag would cost
    critical: Ints  # tasks that have flow from the one before them on their machine
    moved: Ints
    touched: Ints
    saved: Records[Step]  # the touched steps, as they were
    slides: Records[Slide]
    counts: Counts


class Choices(NamedTuple):
    """All that is needed to make a plan again."""

    order: Ints
    mode: Ints
    rule: Ints
    end: Floats  # a first guess for the timing


def new_sequences(shop: Shop, choices: Choices) -> Sequences:
    """Not yet linked or timed. Fixed tasks must be at the list's two ends."""
    size = len(choices.order)
    free = np.flatnonzero(~shop.tasks["fixed"][choices.order])
    return Sequences(
        records(Step, size, mode=choices.mode, rule=choices.rule, end=choices.end, previous=NONE),
        choices.order.copy(),
        np.zeros(size),
        np.zeros(size, np.int64),
        np.zeros(size, np.uint8),
        records(Pressure, size),
        np.zeros(len(shop.arcs)),
        np.zeros(size, np.int64),
        np.zeros(MOST_MOVED, np.int64),
        np.zeros(size, np.int64),
        records(Step, size),
        records(Slide, MOST_MOVED),
        record(Counts, first_free=free[0] if len(free) else size, free_end=free[-1] + 1 if len(free) else size),
    )


def choices_of(plan: Sequences) -> Choices:
    return Choices(plan.order.copy(), plan.steps["mode"].copy(), plan.steps["rule"].copy(), plan.steps["end"].copy())


@inline
def touch(plan: Sequences, task: int) -> Step:
    """The task's step, ready to be changed."""
    step = plan.steps[task]
    if not step.touched:
        plan.saved[task] = step
        step.touched = True
        plan.touched[plan.counts.touched] = task
        plan.counts.touched += 1
    return step


@inline
def mark(plan: Sequences, task: int, what: int) -> None:
    if task != NONE:
        at, counts = plan.position[task], plan.counts
        plan.stale[at] |= what
        counts.low, counts.high = min(counts.low, at), max(counts.high, at)


@helper
def link_all(shop: Shop, plan: Sequences, last: Ints) -> None:
    """Work out every machine's sequence from the list. `last` is working space, by machine."""
    for machine in range(len(last)):
        last[machine] = NONE
    for at in range(len(plan.order)):
        task = plan.order[at]
        step = touch(plan, task)
        mode = shop.modes[step.mode]
        plan.position[task], step.machine, step.previous, step.next = at, NONE, NONE, NONE
        plan.saved[task].mode = NONE  # so that all of them count as changed
        if mode.queues:
            step.machine, step.previous, last[mode.machine] = mode.machine, last[mode.machine], task
            if step.previous != NONE:
                plan.steps[step.previous].next = task


@helper
def relocate(shop: Shop, plan: Sequences, task: int) -> None:
    """Take a touched task to the place that its key and mode ask for."""
    steps, counts, step = plan.steps, plan.counts, plan.steps[task]
    at = to = plan.position[task]
    while to + 1 < counts.free_end and plan.keys[to + 1] < step.key:
        to += 1
    while to > counts.first_free and plan.keys[to - 1] > step.key and to <= at:
        to -= 1
    slide = plan.slides[counts.slides]
    slide.task, slide.position, slide.key = task, at, plan.keys[at]
    counts.slides += 1
    _slide(plan.order, plan.keys, plan.position, task, to, step.key)

    _join(plan, step.previous, step.next)
    machine = step.machine = shop.modes[step.mode].machine
    before, after = to - 1, to + 1
    while before >= 0 and steps[plan.order[before]].machine != machine:
        before -= 1
    if before >= 0:
        previous = plan.order[before]
        following = steps[previous].next
    else:
        while after < len(plan.order) and steps[plan.order[after]].machine != machine:
            after += 1
        previous, following = NONE, plan.order[after] if after < len(plan.order) else NONE
    _join(plan, previous, task)
    _join(plan, task, following)


@inline
def _join(plan: Sequences, first: int, second: int) -> None:
    if first != NONE:
        touch(plan, first).next = second
    if second != NONE:
        touch(plan, second).previous = first


@helper
def _slide(order: Ints, keys: Floats, position: Ints, task: int, to: int, key: float) -> None:
    at = position[task]
    way = 1 if to > at else -1
    while at != to:
        order[at], keys[at] = order[at + way], keys[at + way]
        position[order[at]] = at
        at += way
    order[to], keys[to], position[task] = task, key, to


@helper
def mark_changes(shop: Shop, plan: Sequences, what: int) -> None:
    """Look up the setups of the tasks that have new neighbours, and mark them for timing."""
    plan.counts.low, plan.counts.high = len(plan.order), -1
    for at in range(plan.counts.touched):
        task = plan.touched[at]
        step, old = plan.steps[task], plan.saved[task]
        if step.previous == old.previous and step.next == old.next and step.mode == old.mode and step.rule == old.rule:
            continue
        mode = shop.modes[step.mode]
        step.gap, step.setup_cost = mode.length, 0.0
        if mode.queues:
            first_row = shop.machines[mode.machine].setup_row
            row = first_row if step.previous == NONE else shop.modes[plan.steps[step.previous].mode].setup_row
            step.gap += shop.setup_time[row + mode.kind]
            step.setup_cost = shop.setup_cost[row + mode.kind]
        mark(plan, task, what)


@helper
def finish_move(plan: Sequences, keep: bool) -> None:
    """Keep the move, or undo it."""
    counts = plan.counts
    for at in range(counts.touched):
        task = plan.touched[at]
        if keep:
            plan.steps[task].touched = False
        else:
            plan.steps[task] = plan.saved[task]
    if not keep:
        for at in range(counts.slides - 1, -1, -1):
            slide = plan.slides[at]
            _slide(plan.order, plan.keys, plan.position, slide.task, slide.position, slide.key)
    counts.work += 5 + 4 * counts.moved + counts.touched
    counts.touched = counts.slides = counts.moved = 0


@inline
def least_gap(shop: Shop) -> float:
    """Between two keys."""
    return 1e-7 * shop.length + shop.slack


@helper
def refresh(shop: Shop, plan: Sequences) -> None:
    """Sort the list by the times as they now are, and find the critical tasks."""
    counts, tiny = plan.counts, least_gap(shop)
    counts.critical = 0
    for at in range(len(plan.order)):
        task = plan.order[at]
        step = plan.steps[task]
        if not counts.first_free <= at < counts.free_end:
            step.key = plan.keys[at] = -np.inf if at < counts.first_free else np.inf
            continue
        # The times of a plan that misses deadlines may run backwards.
        key = step.end_wall - shop.modes[step.mode].work / 2
        if step.previous != NONE:
            key = max(key, plan.steps[step.previous].key + tiny)
        for arc in range(shop.tasks[task].first_in, shop.tasks[task].ins_end):
            key = max(key, plan.steps[shop.arcs[arc].before].key + tiny)
        to = at
        while to > counts.first_free and plan.keys[to - 1] > key:
            to -= 1
        step.key = key
        _slide(plan.order, plan.keys, plan.position, task, to, key)
        if step.flow > 0 and step.previous != NONE:
            plan.critical[counts.critical] = task
            counts.critical += 1
