"""Lower bounds and proofs for one frame: chooses the method, and works in short steps beside the search."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from duewise.model.arrays import Ints
from duewise.proof.decomposition import LARGEST_PART, split
from duewise.proof.effort import NO_BOTTOM, RELAXED, TOO_MANY, UNKNOWN_SHAPE, Effort
from duewise.proof.grid.families import without_setups
from duewise.proof.grid_proof import PROVABLE_SIZE, GridProof
from duewise.proof.subsets.few import is_few, prove_few
from duewise.proof.subsets.programme import MOST_FEW
from duewise.sequencing.incumbent import Incumbent
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.valleys import Valleys, can_bound, find_valleys, least_costs, time_span
from duewise.timing.timer import Timer

_MOST_ORDERS = 20_000
_MOST_WHOLE = 500  # a frame that splits, but whose parts prove nothing, is tried whole up to this size
_BUDGET = 1e9  # visits to a cell or an arc: a second or two
_PERSISTENCE = 40  # how many budgets a proof may take while it looks within reach
_SLIGHT = 0.04  # the share of the machine's time up to which setups hardly matter
_OFFERS = 30  # of the parts joined so far


def prove(frame: Frame, incumbent: Incumbent, memory: int) -> Iterator[None]:
    """Raise the incumbent's bound, and offer it the plans met on the way, using at most about `memory` bytes.

    Yields every few milliseconds, and returns once more work is unlikely to help.
    """
    note = yield from _prove(frame, incumbent, Effort(memory, _BUDGET, _PERSISTENCE * _BUDGET))
    incumbent.bound_note = None if incumbent.proved else note


def _prove(frame: Frame, incumbent: Incumbent, effort: Effort) -> Generator[None, None, str | None]:
    if not len(frame):
        incumbent.raise_bound(frame.sunk)
        return None
    if len(frame) > _MOST_ORDERS:
        return TOO_MANY
    if not can_bound(frame):
        return UNKNOWN_SHAPE
    if len(frame) > LARGEST_PART and _setups_matter(frame, incumbent):
        return TOO_MANY
    valleys = yield from find_valleys(frame)
    if valleys is None or time_span(frame, valleys)[1] == np.inf:
        return NO_BOTTOM
    yield
    if _may_split(frame) and len(parts := split(plain := without_setups(frame), valleys)) > 1:
        note = yield from _prove_parts(plain, valleys, parts, incumbent, effort)
        if incumbent.settled or len(frame) > _MOST_WHOLE:
            return note
    return (yield from _prove_whole(frame, valleys, incumbent, effort))


def _setups_matter(frame: Frame, incumbent: Incumbent) -> bool:
    """Whether parts, which leave setups out, would take a core for long and add little to the bound on capacity."""
    if frame.setups is None or (sequence := incumbent.best[1]) is None:
        return False
    time, cost = frame.setups.along(sequence)
    least_time, least_cost = (table.min(axis=0)[frame.setups.kind].sum() for table in frame.setups[1:])
    lost_time, lost_cost = time.sum() - least_time, cost.sum() - least_cost
    return bool(lost_time > _SLIGHT * frame.duration.sum() or lost_cost > 5 * _SLIGHT * abs(incumbent.cost))


def _may_split(frame: Frame) -> bool:
    """Parts know nothing of setups and waiting, so a frame with those is split only if it is too large otherwise."""
    return len(frame) > (LARGEST_PART if frame.setups is not None or frame.idle_cost else MOST_FEW)


def _prove_whole(frame: Frame, valleys: Valleys, incumbent: Incumbent, effort: Effort) -> Generator[None, None, str]:
    if is_few(frame):
        return (yield from prove_few(frame, valleys, incumbent, effort.memory))
    if incumbent.best[1] is None:
        incumbent.offer(np.argsort(np.minimum(valleys.rises, frame.cost_time(frame.latest)), kind="stable"))
        yield
    while True:
        known = incumbent.cost
        note = yield from GridProof(frame, valleys, incumbent, effort).run()
        # The unit of cost was chosen to suit the incumbent, and may be too coarse for one that is far cheaper.
        if incumbent.settled or note != RELAXED or not abs(incumbent.cost) < abs(known) / 10:
            return note


def _prove_parts(
    plain: Frame, valleys: Valleys, parts: list[Ints], incumbent: Incumbent, effort: Effort
) -> Generator[None, None, str]:
    """Bound each part on an incumbent of its own. Their best plans, joined, are often the best plan of all."""
    least = least_costs(plain, valleys)
    bound, note = plain.sunk + float(least.sum()), RELAXED
    incumbent.raise_bound(bound)
    yield
    joined, done, offered = np.concatenate(parts), 0, 0
    for part in parts:
        done += len(part)
        if len(part) > 1:
            frame = replace(plain.take(part), sunk=0.0)
            own, floor = Incumbent(Timer(frame).price), float(least[part].sum())
            own.raise_bound(floor)
            budget = 2 * effort.budget * len(part) / len(plain)
            # Small parts are worth proving outright, until one of them shows that the whole cannot be proved.
            if note == RELAXED and len(part) <= PROVABLE_SIZE:
                share = effort._replace(
                    budget=max(budget, effort.budget / 5), most=max(effort.budget, effort.most * len(part) / len(plain))
                )
            else:
                share = effort._replace(budget=budget, most=budget)
            steps = _following(incumbent, part, own, _prove_whole(frame, valleys.take(part), own, share))
            for _ in steps:
                incumbent.raise_bound(bound + (own.bound - floor))
                yield
            note = own.bound_note or note
            bound += own.bound - floor
            incumbent.raise_bound(bound)
            if own.best[1] is not None:
                joined[done - len(part) : done] = part[own.best[1]]
        if done - offered > len(plain) / _OFFERS or done == len(plain):
            offered, rest = done, joined if incumbent.best[1] is None else incumbent.best[1]
            incumbent.offer(np.append(joined[:done], rest[~np.isin(rest, joined[:done])]))
        yield
    return note


def _following(incumbent: Incumbent, part: Ints, own: Incumbent, steps: Generator[None, None, str]) -> Iterator[None]:
    """Take the steps of a part's proof, passing on to it each new incumbent of the whole."""
    own.offer(np.arange(len(part)))
    followed = None
    while not own.proved:
        if (best := incumbent.best[1]) is not followed and best is not None:
            followed = best
            own.offer(np.argsort(np.argsort(best)[part]))
        try:
            next(steps)
        except StopIteration as stop:
            own.bound_note = None if own.proved else stop.value
            return
        yield
