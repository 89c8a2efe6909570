"""Changeovers between families of orders."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from duewise.model.arrays import LARGEST, Floats, Ints
from duewise.model.errors import InputError
from duewise.model.names import Groups

MAX_FAMILIES = 5_000
ANY = "*"


class SetupTable(NamedTuple):
    """Going from order i to order j takes `time[kind[i], kind[j]]`. The last row is for the first order."""

    kind: Ints
    time: Floats
    cost: Floats

    @classmethod
    def none(cls, size: int) -> "SetupTable":
        return cls(np.zeros(size, np.int64), np.zeros((2, 1)), np.zeros((2, 1)))

    def along(self, sequence: Ints) -> tuple[Floats, Floats]:
        """The time and cost of the setup before each position."""
        kind = self.kind[sequence]
        previous = np.roll(kind, 1)
        previous[:1] = -1
        return self.time[previous, kind], self.cost[previous, kind]

    def take(self, index: Ints, after: int | None = None) -> "SetupTable":
        """The table for some orders, on a machine that has just made the order `after`."""
        kinds, kind = np.unique(self.kind[index], return_inverse=True)
        cells = np.ix_(np.append(kinds, -1 if after is None else self.kind[after]), kinds)
        return SetupTable(kind, self.time[cells], self.cost[cells])


class Setups:
    """Rows of `(from, to, time)` or `(from, to, time, cost)`, where `from` and `to` are families.

    A `from` of None is the first setup of the plan. `"*"` matches any other family. An exact row
    wins, then `(from, "*")`, then `("*", to)`, then `("*", "*")`. A pair with no row takes no setup.

    >>> paint = Setups([(None, "*", 1), ("black", "white", 3, 40), ("*", "*", 0.5)])
    """

    def __init__(self, rows: Iterable[Sequence[Any]]) -> None:
        self._rows: dict[tuple[str | None, str], tuple[float, float]] = {}
        for at, row in enumerate(rows):
            try:
                source, target, time, cost = (*row, 0) if len(row) == 3 else row
                amounts = float(time), float(cost)
            except (TypeError, ValueError):
                raise InputError(f"setups[{at}] is {row!r}; give (from, to, time) or (from, to, time, cost).") from None
            if not all(0 <= amount <= LARGEST for amount in amounts):
                raise InputError(f"setups[{at}] is {row!r}; its time and cost must be finite and at least 0.")
            pair = (None if source is None or source == "" else str(source), str(target))
            if self._rows.setdefault(pair, amounts) != amounts:
                raise InputError(f"setups[{at}] gives the pair {pair!r} a second, different setup. Keep one.")

    @classmethod
    def from_matrix(
        cls,
        families: Iterable[object],
        time: ArrayLike,
        cost: ArrayLike = 0,
        *,
        first_time: ArrayLike = 0,
        first_cost: ArrayLike = 0,
    ) -> "Setups":
        """Going from `families[a]` to `families[b]` takes `time[a][b]` and costs `cost[a][b]`."""
        names = [str(family) for family in families]
        size = len(names)
        try:
            times, costs = (
                np.vstack([np.broadcast_to(np.asarray(part, float), (rows, size)) for part, rows in parts]).tolist()
                for parts in (((time, size), (first_time, 1)), ((cost, size), (first_cost, 1)))
            )
        except (TypeError, ValueError):
            raise InputError(f"For {size} families, give {size} by {size} matrices and {size} first setups.") from None
        return cls(
            (source, target, times[a][b], costs[a][b])
            for a, source in enumerate([*names, None])
            for b, target in enumerate(names)
        )


def longest_setup(setups: Setups) -> float:
    return max((time for time, _ in setups._rows.values()), default=0.0)


def without_costs(setups: Setups) -> Setups:
    return Setups((*pair, time) for pair, (time, _) in setups._rows.items())


def setup_table(setups: Setups, family: Groups) -> SetupTable:
    named = {name for pair in setups._rows for name in pair}
    codes, position, counts = np.unique(family.codes, return_inverse=True, return_counts=True)
    names = [family.names[code] for code in codes.tolist()]
    # Families that no row names and only one order has behave alike, so they share kind 0.
    distinct = np.array([name in named for name in names], bool) | (counts > 1)
    kinds = np.cumsum(distinct) * distinct
    size = int(distinct.sum()) + 1
    if size - 1 > MAX_FAMILIES:
        raise InputError(f"One machine has {size - 1:,} families with setups; the limit is {MAX_FAMILIES:,}.")
    where: dict[str | None, Any] = {name: kind for name, kind in zip(names, kinds.tolist(), strict=True) if kind}
    where |= {None: size, ANY: slice(size)}
    table = np.zeros((2, size + 1, size))
    for wild in ((True, True), (True, False), (False, True), (False, False)):
        if not any(wild):
            own = np.arange(1, size)
            table[:, own, own] = 0
        for (source, target), (time, cost) in setups._rows.items():
            if (source == ANY, target == ANY) == wild and source in where and target in where:
                table[0, where[source], where[target]] = time
                table[1, where[source], where[target]] = cost
    return SetupTable(kinds[position], table[0], table[1])
