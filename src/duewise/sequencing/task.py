"""What a search is given, and what it hands back."""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.sequencing.incumbent import Incumbent
from duewise.sequencing.pricer import Pricer, Timed
from duewise.sequencing.targets import Targets
from duewise.timing.frame import Frame


class ExactWindows(NamedTuple):
    """The proof's methods, lent to the search of a long sequence."""

    solve: Callable[[Frame], Generator[None, None, tuple[Ints, float]]]  # gives a sequence, and the work that it took
    contention: Callable[[Floats], Floats]  # how hard the orders compete for the machine at some times


class Task(NamedTuple):
    """A frame that has a feasible plan. Searches only read the incumbent, so that a driver can make runs repeatable."""

    frame: Frame
    targets: Targets
    incumbent: Incumbent
    pricer: Pricer
    exact: ExactWindows | None = None

    @property
    def best(self) -> Timed:
        assert self.pricer.best is not None
        return self.pricer.best

    @property
    def excess(self) -> float:
        """How much the best plan costs above every order's least."""
        return self.best.timing.cost - self.frame.sunk - float(self.targets.least.sum())

    def offer(self, orders: Ints) -> None:
        """Offer the best sequence with these orders, in this order, in the places that they now hold."""
        sequence = orders
        if len(orders) < len(self.frame):
            chosen, sequence = np.zeros(len(self.frame), bool), self.best.sequence.copy()
            chosen[orders] = True
            sequence[chosen[sequence]] = orders
        self.incumbent.offer(sequence)


class Receiver(Protocol):
    """What a driver needs of any kind of task."""

    @property
    def incumbent(self) -> Incumbent: ...
    @property
    def pricer(self) -> Pricer: ...
    def offer(self, orders: Ints) -> None: ...


class Proposal(NamedTuple):
    orders: Ints  # for `Task.offer`
    final: bool = False  # if not, the search's next proposal supersedes this one


# A search works for a few milliseconds between yields, and ends when its iterations are used up.
Search: TypeAlias = Iterator[Proposal | None]
