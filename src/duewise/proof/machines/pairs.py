"""A tighter network, whose nodes remember the task just made: the arc-time-indexed formulation.

No task follows itself, and no two neighbours stand in an order that their swap would beat; ties go to the lower task.
Some best plan keeps both rules. There is a node for each arc of the plain network, so that must have been pruned.

Reference: Pessoa, Uchoa, Poggi de Aragão and Rodrigues, Mathematical Programming Computation 2, 2010.
"""

from typing import NamedTuple

import numpy as np

from duewise.jit import kernel
from duewise.jit.records import empty_records
from duewise.model.arrays import Floats, Ints
from duewise.proof.machines.network import Arc, Network
from duewise.proof.machines.paths import Paths


class Starts(NamedTuple):
    """By node and task: the cost of starting it there, and where it ends. Only for a network without setups."""

    cost: Floats
    head: Ints

    @classmethod
    def of(cls, network: Network, size: int) -> "Starts":
        """From a network that has not been pruned."""
        arcs, shape = network.arcs, (len(network.rank), size + 1)
        starts, cells = cls(np.full(shape, np.inf), np.zeros(shape, np.int64)), (network.tails(), arcs["task"])
        starts.cost[cells], starts.head[cells] = arcs["cost"], arcs["head"]
        return starts


class _Copies(NamedTuple):
    node: Ints  # by new node: the plain node that it is a copy of,
    via: Ints  # and the plain arc that leads to it, or -1
    head: Ints  # by plain arc: the new node that it leads to
    tail: Ints  # and the plain one that it leaves


def with_pairs(paths: Paths, starts: Starts, multipliers: Floats, most_arcs: int) -> Network | None:
    """Follows `prune`. None if it would have too many arcs."""
    plain = paths.network
    arcs, nodes = plain.arcs[: plain.first[-1]], len(plain.rank)
    working = np.flatnonzero(arcs["task"] < len(multipliers))
    node, via = np.append(np.arange(nodes), arcs["head"][working]), np.append(np.full(nodes, -1), working)
    by_node, number = np.argsort(node, kind="stable"), np.empty(len(node), np.int64)
    number[by_node] = np.arange(len(node))
    head = number[arcs["head"]]
    head[working] = number[nodes:]
    copies = _Copies(node[by_node], via[by_node], head, plain.tails())
    first, rank = np.zeros(len(node) + 1, np.int64), plain.rank[copies.node]
    pairs = Network(first, empty_records(Arc, most_arcs), rank, plain.part, number[plain.source], number[plain.sink])
    earned, room = np.append(multipliers, 0.0), paths.room(multipliers)
    return pairs if _fill(plain, starts, copies, earned, paths.behind, paths.ahead, room, pairs) else None


@kernel
def _fill(
    plain: Network,
    starts: Starts,
    copies: _Copies,
    earned: Floats,
    behind: Floats,
    ahead: Floats,
    room: float,
    pairs: Network,
) -> bool:
    arcs, none, count = plain.arcs, len(earned) - 1, 0
    for new in range(len(copies.node)):
        node, via = copies.node[new], copies.via[new]
        if count + plain.first[node + 1] - plain.first[node] > len(pairs.arcs):
            return False
        for at in range(plain.first[node], plain.first[node + 1]):
            task = arcs[at].task
            if via >= 0 and task != none:
                last, tail, cost = arcs[via].task, copies.tail[via], arcs[via].cost + arcs[at].cost
                if task == last or behind[tail] + cost - earned[last] - earned[task] + ahead[arcs[at].head] > room:
                    continue
                swapped = starts.cost[tail, task] + starts.cost[starts.head[tail, task], last]
                if swapped < cost or (swapped == cost and task < last):
                    continue
            pairs.arcs[count] = arcs[at]
            pairs.arcs[count].head = copies.head[at]
            count += 1
        pairs.first[new + 1] = count
    return True
