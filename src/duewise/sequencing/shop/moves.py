"""Random changes to a plan. Each gives a few tasks new keys or modes, and drags along the steps that are in the way.

Many start from a critical task: one that has flow from the one before it on its machine. Reversing any other pair of
neighbours can gain nothing but a setup (Bürgy and Bülbül, 2018).
"""

import numpy as np

from duewise.jit import helper, inline, signed
from duewise.model.arrays import Floats
from duewise.sequencing.random_numbers import RandomState, below, uniform
from duewise.sequencing.shop.data import NONE, Shop
from duewise.sequencing.shop.sequences import MOST_MOVED, Sequences, least_gap, relocate, touch
from duewise.sequencing.shop.slots import take_slot

SWAP, INSERT, EXCHANGE, JOIN_FAMILY, REASSIGN, SHIFT_ORDER, TRADE_ORDERS, CHANGE_RULE, REFIT_ORDER = range(9)
_LONGEST_ORDER = 16  # steps that move together, on each side of the chosen one
_FARTHEST = 40  # places to look along a machine


def move_shares(shop: Shop, has_rules: bool) -> Floats:
    """The cumulative shares of the kinds of move; and last, how often one starts from a critical task."""
    has_setups, has_choices = shop.setup_time.any() or shop.setup_cost.any(), len(shop.modes) > len(shop.tasks)
    is_flexible = has_setups or has_choices
    weights = {
        SWAP: 1.5 if is_flexible else 8,
        INSERT: 0.5 if is_flexible else 3,
        EXCHANGE: 0.3 if is_flexible else 0.6,
        JOIN_FAMILY: 0.5 * has_setups,
        REASSIGN: 0.5 * has_choices,
        SHIFT_ORDER: 0.1 if is_flexible else 0.3,
        TRADE_ORDERS: 0.3,
        CHANGE_RULE: 0.3 * (has_rules and shop.pulls),
        REFIT_ORDER: 10 if is_flexible else 2,
    }
    shares = np.cumsum(list(weights.values()))
    return np.append(shares / shares[-1], 0.6 if is_flexible else 0.85)


@inline
def draw_kind(shares: Floats, random: RandomState) -> int:
    draw, kind = uniform(random), 0
    for at in range(REFIT_ORDER):
        kind += shares[at] < draw
    return kind


@helper
def propose(shop: Shop, plan: Sequences, kind: int, shares: Floats, random: RandomState) -> bool:
    """Make a move, and say whether it changed anything. Either way, `finish_move` must follow."""
    kind = _choose(shop, plan, kind, uniform(random) < shares[-1], random)
    return kind == CHANGE_RULE or _carry_out(shop, plan, 0.0 if kind == SWAP or uniform(random) < 0.5 else 1.0)


@inline
def _choose(shop: Shop, plan: Sequences, kind: int, is_critical: bool, random: RandomState) -> int:
    """Make the wishes of a random move. Returns its kind, or NONE if there is no such move."""
    counts, steps, tiny = plan.counts, plan.steps, least_gap(shop) / 8
    forwards = uniform(random) < 0.5
    if counts.critical and is_critical:
        task = plan.critical[below(random, counts.critical)]
        task = steps[task].previous if forwards else task
    else:
        task = plan.order[counts.first_free + below(random, counts.free_end - counts.first_free)]
    if task == NONE or shop.tasks[task].fixed:
        return NONE
    step = steps[task]
    if kind == CHANGE_RULE:
        touch(plan, task).rule = 0 if step.rule else 1 + below(random, signed(2))
        return kind
    key, way = step.key, 1.0 if forwards else -1.0
    if kind == REFIT_ORDER:
        haste = shop.rate * np.exp(0.5 - 6 * uniform(random))
        _refit_order(shop, plan, task, way, haste, random)
        return kind
    if kind == REASSIGN:
        _reassign(shop, plan, task, random)
        return kind

    places = 1 if kind == SWAP else _FARTHEST if kind == JOIN_FAMILY else 1 - int(2.5 * np.log(uniform(random)))
    run = 1 if kind != JOIN_FAMILY or uniform(random) < 0.4 else _LONGEST_ORDER
    other = _along(shop, plan, task, forwards, places, kind == JOIN_FAMILY)
    if other == task:
        return NONE
    other_key = steps[other].key
    if kind == SWAP:
        # They meet where one ends and the other starts, so that no other step is dragged.
        own, others = shop.modes[step.mode].work + tiny, shop.modes[steps[other].mode].work + tiny
        meeting = key + (other_key - key) * own / (own + others)
        _wish(plan, task, meeting + way * tiny)
        _wish(plan, other, meeting - way * tiny)
    elif kind == EXCHANGE:
        _wish(plan, task, other_key)
        _wish(plan, other, key)
    elif kind == INSERT:
        _wish(plan, task, other_key + way * tiny)
    elif kind == JOIN_FAMILY:
        family, target = shop.modes[step.mode].kind, other_key + (tiny if uniform(random) < 0.5 else -tiny)
        for member in range(run):
            _wish(plan, task, target - way * member * tiny / _FARTHEST)
            task = steps[task].previous if forwards else steps[task].next
            if task == NONE or shop.tasks[task].fixed or shop.modes[steps[task].mode].kind != family:
                break
    elif kind == SHIFT_ORDER:
        _shift_order(shop, plan, task, other_key + way * tiny - key, random)
    elif uniform(random) < 0.5:
        _trade_steps(shop, plan, task, other)
    else:
        _shift_order(shop, plan, task, other_key - key, random)
        _shift_order(shop, plan, other, key - other_key, random)
    return kind


@helper
def _wish(plan: Sequences, task: int, key: float) -> None:
    """Give a task a new key, which `_carry_out` will act on."""
    if plan.counts.moved < MOST_MOVED:
        touch(plan, task).key = key
        plan.moved[plan.counts.moved] = task
        plan.counts.moved += 1


@inline
def _along(shop: Shop, plan: Sequences, task: int, forwards: bool, places: int, to_family: bool) -> int:
    """The task so many places along the machine, or the last on the way; or the first of its family beyond others."""
    family, other, has_left = shop.modes[plan.steps[task].mode].kind, task, False
    for _ in range(places):
        further = plan.steps[other].next if forwards else plan.steps[other].previous
        if further == NONE or shop.tasks[further].fixed:
            break
        other = further
        is_alike = shop.modes[plan.steps[other].mode].kind == family
        if to_family and is_alike and has_left:
            return other
        has_left |= not is_alike
    return task if to_family else other


@inline
def _neighbour(shop: Shop, task: int, later: int) -> tuple[int, float]:
    """The order's next step or its previous one, if that is free, and the lag between the two."""
    links = shop.tasks[task]
    if links.first_out == links.outs_end if later else links.first_in == links.ins_end:
        return NONE, 0.0
    arc = shop.arcs[shop.arcs_out[links.first_out] if later else links.first_in]
    other = arc.after if later else arc.before
    return NONE if shop.tasks[other].fixed else other, arc.lag


@helper
def _mode_on(shop: Shop, task: int, machine: int) -> int:
    for mode in range(shop.tasks[task].first_mode, shop.tasks[task].modes_end):
        if shop.modes[mode].machine == machine:
            return mode
    return NONE


@helper
def _shift_order(shop: Shop, plan: Sequences, task: int, shift: float, random: RandomState) -> None:
    """Shift a task with the steps before it, those after it, or both: as they lie, or closed up to it."""
    steps, sides, closes_up = plan.steps, uniform(random), uniform(random) < 0.4
    _wish(plan, task, steps[task].key + shift)
    for later in range(1 if sides < 0.2 else 0, 1 if sides > 0.8 else 2):
        last = task
        for _ in range(_LONGEST_ORDER):
            other, lag = _neighbour(shop, last, later)
            if other == NONE:
                break
            apart = lag + (shop.modes[steps[last].mode].work + shop.modes[steps[other].mode].work) / 2
            _wish(plan, other, steps[last].key + (2 * later - 1) * apart if closes_up else steps[other].key + shift)
            last = other


@inline
def _refit_order(shop: Shop, plan: Sequences, task: int, way: float, haste: float, random: RandomState) -> None:
    """Put a task in the best place near a new time, and then the steps on either side of it, one after another."""
    time = plan.steps[task].end_wall + way * shop.length * (np.exp(3.5 * uniform(random)) - 1)
    sides, side, last, key = uniform(random), 0.0, task, 0.0
    middle_key = middle_end = 0.0
    for _ in range(2 * _LONGEST_ORDER):
        key, time = take_slot(shop, plan, last, time, side, key, haste)
        _wish(plan, last, key)
        if not side:
            middle_key, middle_end, side = key, time, -1.0
            time -= shop.modes[plan.steps[task].mode].work
        other, lag = _neighbour(shop, last, signed(side > 0))
        if side < 0 and (other == NONE or sides < 0.15):
            other, lag = _neighbour(shop, task, signed(1))
            key, time, side = middle_key, middle_end, 1.0
        if other == NONE or (side > 0 and sides > 0.85):
            return
        last, time = other, time + side * lag


@inline
def _trade_steps(shop: Shop, plan: Sequences, task: int, other: int) -> None:
    """Two orders take each other's places, step for step."""
    for later in range(2):
        one, two = task, other
        for count in range(_LONGEST_ORDER // 2):
            if count or later:
                one, two = _neighbour(shop, one, later)[0], _neighbour(shop, two, later)[0]
            if one == NONE or two == NONE:
                break
            _trade(shop, plan, one, two)


@helper
def _trade(shop: Shop, plan: Sequences, one: int, two: int) -> None:
    """Two tasks trade keys, and machines if both can."""
    first, second = touch(plan, one), touch(plan, two)
    key, modes = first.key, (_mode_on(shop, one, second.machine), _mode_on(shop, two, first.machine))
    _wish(plan, one, second.key)
    _wish(plan, two, key)
    if modes[0] != NONE and modes[1] != NONE:
        first.mode, second.mode = modes


@inline
def _reassign(shop: Shop, plan: Sequences, task: int, random: RandomState) -> None:
    """Put a task on another machine at about the same time, perhaps in exchange for one that is there."""
    modes, step, counts = shop.tasks[task], plan.steps[task], plan.counts
    if modes.modes_end - modes.first_mode < 2:
        return
    mode = modes.first_mode + below(random, modes.modes_end - modes.first_mode - 1)
    mode += mode >= step.mode
    if uniform(random) < 0.5:
        touch(plan, task).mode = mode
        _wish(plan, task, step.key + shop.length * np.log(uniform(random) / uniform(random)))
        return
    at, way, passed = plan.position[task], 1 if uniform(random) < 0.5 else -1, int(-np.log(uniform(random)))
    while counts.first_free <= at < counts.free_end:
        if plan.steps[plan.order[at]].machine == shop.modes[mode].machine:
            if not passed:
                _trade(shop, plan, task, plan.order[at])
                touch(plan, task).mode = mode
                return
            passed -= 1
        at += way


@inline
def _carry_out(shop: Shop, plan: Sequences, spacing: float) -> bool:
    """Make keys rise along every arc again, then move the tasks. A `spacing` of 1 leaves room for the work."""
    counts, steps, at, tiny = plan.counts, plan.steps, 0, least_gap(shop) / 1024
    while at < counts.moved < MOST_MOVED:
        task = plan.moved[at]
        step, links = steps[task], shop.tasks[task]
        ins = links.ins_end - links.first_in
        for count in range(ins + links.outs_end - links.first_out):
            arc = shop.arcs[links.first_in + count if count < ins else shop.arcs_out[links.first_out + count - ins]]
            other, way = (arc.before, -1.0) if count < ins else (arc.after, 1.0)
            if way * (steps[other].key - step.key) <= 0:
                room = arc.lag + (shop.modes[step.mode].work + shop.modes[steps[other].mode].work) / 2
                _wish(plan, other, step.key + way * (tiny + spacing * room))
        at += 1
    if counts.moved == MOST_MOVED:
        return False
    for at in range(counts.moved):
        relocate(shop, plan, plan.moved[at])
    for at in range(counts.moved):
        step, old = steps[plan.moved[at]], plan.saved[plan.moved[at]]
        if step.previous != old.previous or step.mode != old.mode:
            return True
    return False
