"""Searches a whole shop at once: short coolings, each from a blend of two good plans.

One cooling settles early which orders are to be late, and cannot change its mind. A population keeps several such
decisions alive. A child takes each order's place in the list from one parent or from between the two, as in path
relinking (Peng, Lü and Cheng, 2015), and often moves one order at random.
Once the population stops improving, it starts afresh.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Ints
from duewise.sequencing.shop.annealing import Walk
from duewise.sequencing.shop.data import MISSES, Shop
from duewise.sequencing.shop.lateness import LatenessWalk, is_plain
from duewise.sequencing.shop.sequences import Choices
from duewise.sequencing.shop.team import Cooling, Team

_MOVES, _LONGER = 20, 0.4  # a cooling's moves for each task: at the least, and as a share of the tasks
_COOLEST, _HOTTEST = 0.2, 1.0  # at a child's start, in the team's unit; a founder starts twice as hot
_LATE_ONLY = 2.0  # where only lateness costs, a swap delays all that follows it, and needs more heat
_FALL = 3.0  # from a cooling's start to its quench
_FEWEST, _MOST = 2, 30  # plans
_GENERATIONS = 12  # that the moves should allow
_PATIENCE = 12  # generations without a better plan
_APART = 0.15  # at first, plans must differ in this share of their neighbours
_MUTATED = 0.7


class Member(NamedTuple):
    cost: float
    choices: Choices
    rank: Ints  # each task's place in the list
    previous: Ints  # and the task before it on its machine

    @classmethod
    def of(cls, shop: Shop, cooling: Cooling) -> "Member":
        cost, choices = float(cooling.walk.heat.best), cooling.walk.best
        by_machine = choices.order[np.argsort(shop.modes["machine"][choices.mode[choices.order]], kind="stable")]
        previous = np.roll(by_machine, 1)[np.argsort(by_machine)]
        return cls(cost, choices, np.argsort(choices.order), previous)


class Population:
    def __init__(self, shop: Shop, starts: list[Choices], team: Team, is_exact: bool) -> None:
        """`starts` are feasible, and the best comes first."""
        self._shop, self._starts, self._team, self._is_exact = shop, starts, team, is_exact
        self._group, self._members = _linked_groups(shop), list[Member]()
        self._founders = self._fruitless = 0
        self._new_walk = LatenessWalk if team.new_walk is Walk and is_plain(shop) else team.new_walk

    def evolve(self) -> Iterator[None]:
        """Yields after each round."""
        team = self._team
        coolings = [self._next_cooling() for _ in range(team.workers)]
        while team.left > 0:
            team.advance(coolings)
            for at, cooling in enumerate(coolings):
                team.note(cooling.walk)
                if cooling.is_over:
                    self._admit(Member.of(self._shop, cooling))
                    coolings[at] = self._next_cooling()
            yield

    @property
    def _moves(self) -> int:
        """Of a cooling: enough that preparing it takes a small share."""
        size = len(self._shop.tasks)
        return max(int(max(_MOVES, _LONGER * size) * size), 400)

    @property
    def _size(self) -> int:
        return int(min(max((self._team.moves + self._team.left) / (self._moves * _GENERATIONS), _FEWEST), _MOST))

    def _next_cooling(self) -> Cooling:
        shop, team, members, rng = self._shop, self._team, self._members, self._team.rng
        hot = team.temperature_unit(shop) * _COOLEST * (_HOTTEST / _COOLEST) ** rng.random()
        hot *= 1 if shop.pulls else _LATE_ONLY
        if team.arrivals:
            choices = team.arrivals.pop()
        elif not members or self._founders < self._size:
            choices = self._starts[self._founders % len(self._starts)]
            hot, self._founders = 2 * hot, self._founders + 1
        else:
            one, other = (members[at] for at in rng.choice(len(members), 2, replace=len(members) < 2))
            choices = self._child(one, other)
        walk = self._new_walk(shop, choices, rng, self._is_exact)
        if walk.cost >= MISSES:
            feasible = members[rng.integers(len(members))].choices if members else self._starts[0]
            walk = self._new_walk(shop, feasible, rng, self._is_exact)
        return Cooling(walk, max(min(self._moves, team.left / team.workers), 100), hot, hot / _FALL)

    def _child(self, one: Member, other: Member) -> Choices:
        group, rng = self._group, self._team.rng
        count, kind = int(group.max()) + 1, rng.integers(3)
        if kind == 0:
            weight = np.full(count, rng.uniform(0.3, 0.7))
        elif kind == 1:  # one parent's early orders, and the other's late ones
            middle = np.bincount(group, one.rank + other.rank) / np.bincount(group)
            weight = 1.0 * (middle < middle[rng.integers(count)])
        else:
            weight = 1.0 * (rng.random(count) < 0.5)
        rank = weight[group] * one.rank + (1 - weight[group]) * other.rank
        if rng.random() < _MUTATED:
            rank[group == rng.integers(count)] += rng.normal() * min(0.3 * len(rank), 10 * len(self._shop.machines))
        from_one = (rng.random(count) < weight)[group]
        by_task = (np.where(from_one, *both) for both in zip(one.choices[1:], other.choices[1:], strict=True))
        return Choices(np.lexsort((rank, ~self._shop.tasks["fixed"])), *by_task)

    def _admit(self, new: Member) -> None:
        """Drop the worse of two plans that are much alike, or else the worst of all."""
        members, team, size = self._members, self._team, self._size
        is_best = not members or new.cost < members[0].cost - 1e-9 * abs(new.cost)
        self._fruitless = 0 if is_best or self._founders < size else self._fruitless + 1
        apart = _APART * (1 - team.moves / (team.moves + max(team.left, 1)))
        twins = [old for old in members if np.mean(new.previous != old.previous) <= apart]
        if all(new.cost <= twin.cost for twin in twins):
            members = [new, *(old for old in members if not any(old is twin for twin in twins))]
            self._members = sorted(members, key=lambda member: member.cost)[:size]
        if self._fruitless > _PATIENCE * max(size, 5):
            self._members, self._founders, self._fruitless = [], 0, 0


def _linked_groups(shop: Shop) -> Ints:
    """A number for each task, which those that arcs join share: mostly, its order's."""
    group, before, after = np.arange(len(shop.tasks)), shop.arcs["before"], shop.arcs["after"]
    while (group[before] != group[after]).any():
        np.minimum.at(group, before, group[after])
        np.minimum.at(group, after, group[before])
        group = group[group]
    return np.unique(group, return_inverse=True)[1]
