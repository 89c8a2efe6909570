"""Searches a whole shop at once: short coolings, each from a blend of two good plans.

One cooling settles early which orders are to be late, and cannot change its mind. A population keeps several such
decisions alive. A child takes each order's place in the list from one parent or from between the two, as in path
relinking (Peng, Lü and Cheng, 2015). Once the population stops improving, it starts afresh.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Ints
from duewise.sequencing.shop.data import MISSES, Shop
from duewise.sequencing.shop.sequences import Choices
from duewise.sequencing.shop.team import Cooling, Team

_MOVES = 100  # of a cooling, for each task
_HOT, _WARM, _COLD = 1.0, 0.4, 0.03  # in late rates times durations: for a founder, for a child, and at the end
_FEWEST, _MOST = 2, 30  # plans
_GENERATIONS = 10  # that the moves should allow
_PATIENCE = 5  # generations


class Member(NamedTuple):
    cost: float
    choices: Choices
    rank: Ints  # each task's place in the list
    previous: Ints  # and the task before it on its machine

    @classmethod
    def of(cls, shop: Shop, cost: float, choices: Choices) -> "Member":
        by_machine = choices.order[np.argsort(shop.modes["machine"][choices.mode[choices.order]], kind="stable")]
        return cls(cost, choices, np.argsort(choices.order), np.roll(by_machine, 1)[np.argsort(by_machine)])


def evolve(shop: Shop, starts: list[Choices], team: Team, is_exact: bool) -> Iterator[None]:
    """`starts` are feasible, and the best comes first. Yields after each round."""
    size, unit, rng = len(shop.tasks), shop.rate * shop.length, team.rng
    group, members = _linked_groups(shop), list[Member]()
    founded = fruitless = 0

    def wanted_size() -> int:
        return int(np.clip((team.moves + team.left) / (_MOVES * size * _GENERATIONS), _FEWEST, _MOST))

    def next_cooling() -> Cooling:
        nonlocal founded
        if team.arrivals:
            choices, hot = team.arrivals.pop(), _COLD
        elif len(members) < 2 or (founded < wanted_size() and len(members) < _MOST):
            choices, hot, founded = starts[founded % len(starts)], _HOT, founded + 1
        else:
            one, other = (members[at] for at in rng.choice(len(members), 2, replace=False))
            choices, hot = _child(shop, one, other, group, rng), _WARM
        walk = team.new_walk(shop, choices, rng, is_exact)
        if walk.cost >= MISSES:
            walk = team.new_walk(
                shop, members[rng.integers(len(members))].choices if members else starts[0], rng, is_exact
            )
        return Cooling(walk, max(min(_MOVES * size, team.left / team.workers), 100), hot * unit, _COLD * unit)

    coolings = [next_cooling() for _ in range(team.workers)]
    while team.left > 0:
        team.advance(coolings)
        for at, cooling in enumerate(coolings):
            team.note(cooling.walk)
            if cooling.is_over:
                member = Member.of(shop, float(cooling.walk.heat.best), cooling.walk.best)
                is_best = not members or member.cost < members[0].cost - 1e-9 * abs(member.cost)
                fruitless = 0 if is_best or founded < wanted_size() else fruitless + 1
                members = _survivors([*members, member], wanted_size(), 1 - team.moves / (team.moves + team.left + 1))
                if fruitless > _PATIENCE * max(len(members), 5):
                    members, founded, fruitless = [], 0, 0
                coolings[at] = next_cooling()
        yield


def _survivors(members: list[Member], size: int, share_left: float) -> list[Member]:
    """Drop the worse of two plans that are much alike, or else the worst of all. The last of `members` is new."""
    new, distances = members[-1], [np.mean(members[-1].previous != old.previous) for old in members[:-1]]
    if distances and min(distances) <= _APART * share_left:
        twin = members[int(np.argmin(distances))]
        members = [member for member in members if member is not (twin if new.cost < twin.cost else new)]
    return sorted(members, key=lambda member: member.cost)[:size]


_APART = 0.15  # at first, plans must differ in this share of their neighbours


def _child(shop: Shop, one: Member, other: Member, group: Ints, rng: np.random.Generator) -> Choices:
    count, kind = int(group.max()) + 1, rng.random()
    if kind < _BLEND:
        weight = np.full(count, rng.uniform(0.3, 0.7))
    elif kind < _BLEND + _CUT:  # one parent's early orders, and the other's late ones
        middle = np.bincount(group, one.rank + other.rank) / np.bincount(group)
        weight = 1.0 * (middle < np.quantile(middle, rng.uniform(0.2, 0.8)))
    else:
        weight = 1.0 * (rng.random(count) < 0.5)
    rank = weight[group] * one.rank + (1 - weight[group]) * other.rank
    if rng.random() < _MUTATED:  # an order gets a place that neither parent gave it
        own = group == rng.integers(count)
        rank[own] += rng.normal() * min(0.3 * len(rank), 10 * len(shop.machines))
    order = np.lexsort((rank, ~shop.tasks["fixed"]))
    from_one = (rng.random(count) < weight)[group]
    return Choices(order, *(np.where(from_one, *both) for both in zip(one.choices[1:], other.choices[1:], strict=True)))


_MUTATED = 0.0
_BLEND, _CUT = 0.33, 0.33


def _linked_groups(shop: Shop) -> Ints:
    """A number for each task, which those that arcs join share: mostly, its order's."""
    group, before, after = np.arange(len(shop.tasks)), shop.arcs["before"], shop.arcs["after"]
    while (group[before] != group[after]).any():
        np.minimum.at(group, before, group[after])
        np.minimum.at(group, after, group[before])
        group = group[group]
    return np.unique(group, return_inverse=True)[1]
