"""The Lagrangian relaxation of "each task exactly once": every machine takes its cheapest path, and all earn the same
multiplier for a task. Equal machines take the same path, so a pass costs one look at each arc of `network.py`.

Its best bound is that of the time-indexed linear programme (van den Akker, Hurkens and Savelsbergh 2000).
"""

from collections.abc import Generator, Iterator

import numpy as np

from duewise.jit import kernel
from duewise.model.arrays import Floats, Ints
from duewise.proof.bounds import Bounds
from duewise.proof.machines.network import Built, Network
from duewise.sequencing.incumbent import Incumbent
from duewise.sequencing.machines.choices import Choices


class PlanBounds(Bounds):
    """Its path is that of all machines together, and its ticks are ranks."""

    def __init__(self, incumbent: Incumbent, choices: Choices, built: Built) -> None:
        super().__init__(incumbent, built.scale, choices.size, built.waits + 2 * choices.size)
        self._choices = choices
        self.machine = np.zeros(len(built.length), np.int64)  # by task: where it last appeared

    def offer_path(self) -> None:
        choices, tasks = self._choices, np.argsort(self.path.tick, kind="stable")
        if len(tasks) == choices.size:
            machines = np.unique(self.machine).tolist()
            self._incumbent.offer(
                np.concatenate([choices.modes(at, tasks[self.machine[tasks] == at]) for at in machines])
            )


class Paths:
    """The relaxation, as `multipliers/ascent.py` wants it."""

    ceiling = np.inf

    def __init__(self, network: Network, bounds: PlanBounds) -> None:
        self.network, self._bounds = network, bounds
        self.ahead = np.zeros(len(network.rank))  # by node: the cheapest path from it to the sink
        self.behind = np.zeros(len(network.rank))  # after `prune`: that to it, less the cheapest of its part
        self._value = 0.0

    @property
    def size(self) -> int:
        return int(self.network.first[-1]) + 2 * len(self.ahead)

    def solve(self, multipliers: Floats) -> Generator[None, None, float]:
        bounds = self._bounds
        self._value = _cheapest(self.network, np.append(multipliers, 0.0), self.ahead, *bounds.path, bounds.machine)
        yield from ()
        return self._value

    def room(self, multipliers: Floats) -> float:
        """By how much a plan of interest can cost more than the paths last found."""
        return self._bounds.limit(multipliers, self.ceiling) - self._value

    def prune(self, multipliers: Floats) -> Iterator[None]:
        self.behind[:] = np.inf
        _prune(self.network, np.append(multipliers, 0.0), self.ahead, self.behind, self.room(multipliers))
        yield


@kernel
def _cheapest(network: Network, earned: Floats, ahead: Floats, visits: Ints, tick: Ints, machine_of: Ints) -> float:
    first, arcs = network.first, network.arcs
    for part in range(len(network.sink)):
        ahead[network.sink[part]] = 0.0
        for node in range(network.sink[part] - 1, network.source[part] - 1, -1):
            least = np.inf
            for at in range(np.uint64(first[node]), np.uint64(first[node + 1])):
                least = min(least, arcs[at].cost - earned[np.uint32(arcs[at].task)] + ahead[np.uint32(arcs[at].head)])
            ahead[node] = least
    for task in range(len(visits)):
        visits[task] = 0
    total = 0.0
    for machine in range(len(network.part)):
        node = network.source[network.part[machine]]
        total += ahead[node]
        while total < np.inf and node != network.sink[network.part[machine]]:
            at = first[node + 1] - 1
            while arcs[at].cost - earned[arcs[at].task] + ahead[arcs[at].head] != ahead[node]:
                at -= 1
            task = arcs[at].task
            if task < len(visits):
                visits[task], tick[task], machine_of[task] = visits[task] + 1, network.rank[node], machine
            node = arcs[at].head
    return total


@kernel
def _prune(network: Network, earned: Floats, ahead: Floats, behind: Floats, room: float) -> None:
    """Keep the arcs of the paths that cost at most `room` more than the cheapest."""
    first, arcs, kept = network.first, network.arcs, 0
    for source in network.source:
        behind[source] = -ahead[source]
    for node in range(len(ahead)):
        begin, first[node] = first[node], kept
        for at in range(begin, first[node + 1]):
            head, reached = arcs[at].head, behind[node] + arcs[at].cost - earned[arcs[at].task]
            if reached + ahead[head] <= room:
                behind[head], arcs[kept] = min(behind[head], reached), arcs[at]
                kept += 1
    first[-1] = kept
