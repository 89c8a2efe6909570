"""Lower bounds and proofs for machines that share work: chooses the method, and works in short steps."""

from collections.abc import Generator, Iterator

import numpy as np

from duewise.model.arrays import Floats
from duewise.proof.effort import NO_BOTTOM, UNKNOWN_SHAPE
from duewise.proof.machines.lagrangian import prove_by_paths
from duewise.proof.machines.partitions import is_small, prove_by_partitions
from duewise.sequencing.incumbent import Incumbent
from duewise.sequencing.machines.choices import Choices
from duewise.timing.nonconvex.valleys import Valleys, can_bound, find_valleys, least_costs, time_span


class ChoiceProver:
    """`bound_simply` comes first."""

    def __init__(self, choices: Choices, incumbent: Incumbent, memory: int) -> None:
        self._choices, self._incumbent, self._memory = choices, incumbent, memory
        self._valleys: dict[int, Valleys] | None = None  # by the first of each set of equal machines
        self._note = UNKNOWN_SHAPE

    def bound_simply(self) -> Iterator[None]:
        """Every task at its own best, with no setups."""
        choices, valleys = self._choices, {}
        least: dict[int, Floats] = {}
        for machine in np.unique(choices.alike).tolist():
            if not can_bound(frame := choices.frames[machine]):
                return
            found = yield from find_valleys(frame)
            if found is None or time_span(frame, found)[1] == np.inf:
                self._note = NO_BOTTOM
                return
            valleys[machine], least[machine] = found, least_costs(frame, found)
            yield
        self._valleys, by_mode = valleys, np.concatenate([least[machine] for machine in choices.alike.tolist()])
        self._incumbent.raise_bound(choices.sunk + float(choices.least_by_task(by_mode).sum()))

    def prove(self) -> Generator[None, None, bool]:
        """Raise the bound, and offer the plans met on the way. True if no plan is left to try."""
        choices, incumbent, valleys = self._choices, self._incumbent, self._valleys
        complete = is_small(choices) and (yield from prove_by_partitions(choices, valleys, incumbent, self._memory))
        if valleys is not None and not incumbent.settled:
            self._note = yield from prove_by_paths(choices, valleys, incumbent, self._memory)
        incumbent.bound_note = None if incumbent.proved else self._note
        return complete
