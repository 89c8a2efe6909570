"""Different kinds of cost for different orders."""

from collections.abc import Callable, Sequence

import numpy as np

from duewise.model.arrays import Bools, Floats, Ints, Slack
from duewise.model.costs.base import Cost
from duewise.model.costs.pieces import Pieces


class Mixed(Cost):
    """Order j takes its cost from `parts[part[j]]`, which lists its own orders in their input order."""

    def __init__(self, parts: Sequence[Cost], part: Ints) -> None:
        self.members = [np.flatnonzero(part == code) for code in range(len(parts))]
        self.parts = [cost.sized(len(members)) for cost, members in zip(parts, self.members, strict=True)]
        self._part = part
        self._within = np.empty(len(part), np.int64)
        for members in self.members:
            self._within[members] = np.arange(len(members))
        self.size = len(part)
        self.has_slopes = all(cost.has_slopes for cost in parts)

    def _each(self, end: Floats, index: Ints, ask: Callable[..., Floats], *more: Floats) -> Floats:
        answer = np.empty(len(end))
        part, within = self._part[index], self._within[index]
        for code, cost in enumerate(self.parts):
            chosen = np.flatnonzero(part == code)
            if len(chosen):
                answer[chosen] = ask(cost, end[chosen], within[chosen], *(values[chosen] for values in more))
        return answer

    def __call__(self, end: Floats, index: Ints) -> Floats:
        return self._each(end, index, lambda cost, ends, orders: cost(ends, orders))

    def scalar(self, order: int) -> Callable[[float], float]:
        return self.parts[self._part[order]].scalar(int(self._within[order]))

    def slopes(self, end: Floats, index: Ints) -> Floats:
        return self._each(end, index, lambda cost, ends, orders: cost.slopes(ends, orders))

    def snap(self, end: Floats, index: Ints, slack: Slack) -> Floats:
        return self._each(end, index, lambda cost, *given: cost.snap(*given), np.broadcast_to(slack, end.shape))

    def take(self, index: Ints) -> Cost:
        used, part = np.unique(self._part[index], return_inverse=True)
        parts = [self.parts[code].take(self._within[index[part == at]]) for at, code in enumerate(used)]
        return parts[0] if len(parts) == 1 else Mixed(parts, part)

    def convex(self, earliest: Floats) -> Bools:
        if len(self.parts) == 1:
            return self.parts[0].convex(earliest)
        convex = np.empty(len(earliest), bool)
        for cost, members in zip(self.parts, self.members, strict=True):
            convex[members] = cost.convex(earliest[members])
        return convex

    def concave_between_landmarks(self) -> bool:
        return all(cost.concave_between_landmarks() for cost in self.parts)

    def window(self, size: int) -> tuple[Floats, Floats]:
        due_from, due = np.empty((2, size))
        for cost, members in zip(self.parts, self.members, strict=True):
            due_from[members], due[members] = cost.window(len(members))
        return due_from, due

    def absent(self, size: int) -> Bools:
        absent = np.empty(size, bool)
        for cost, members in zip(self.parts, self.members, strict=True):
            absent[members] = cost.absent(len(members))
        return absent

    def pieces(self) -> Pieces | None:
        straight = [pieces for cost in self.parts if (pieces := cost.pieces()) is not None]
        if not straight or len(straight) < len(self.parts):
            return None
        return Pieces.join(straight).take(np.argsort(np.concatenate(self.members)))

    def on_clock(self, clock: Callable[[Floats], Floats]) -> "Mixed":
        return Mixed([cost.on_clock(clock) for cost in self.parts], self._part)
