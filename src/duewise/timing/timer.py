"""Chooses the timing algorithm that suits a frame's costs."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.breaks import snap_starts
from duewise.model.costs.compiled import CompiledCosts, compile_costs
from duewise.model.costs.due_date import DueDateCost
from duewise.model.errors import InfeasibleError, InputError
from duewise.timing.chain import NO_SETUPS, Chain, Orders
from duewise.timing.conflict import Conflict, sequence_conflict
from duewise.timing.convex.corridor import corridor
from duewise.timing.convex.curves import HUGE, CostOverflowError, Curves, overflow_error
from duewise.timing.convex.linear import NO_BOUNDS, Rates, time_due_dates, time_pieces
from duewise.timing.convex.partition import time_compiled
from duewise.timing.convex.quadratic import are_free, time_free_squares, time_squares
from duewise.timing.convex.scaling import time_convex
from duewise.timing.frame import Frame, falls_for_ever
from duewise.timing.nonconvex.allowed_chain import allowed_chain


class Timing(NamedTuple):
    end: Floats  # by order, on the working clock
    cost: float
    method: str
    step: float | None = None
    exact: bool = True


class ImpossibleSequenceError(InfeasibleError):
    """A sequence has no feasible timing. `conflict.describe` puts the conflict in the user's words."""

    conflict: Conflict


class Timer:
    """Times any sequence of one frame's orders. Safe to use from several threads."""

    def __init__(self, frame: Frame, method: str = "auto", tolerance: float | None = None, alpha: float = 0.5) -> None:
        self.frame, self._tolerance, self._alpha = frame, tolerance, alpha
        cost = frame.cost
        self._fused: Callable[[Ints, Floats, Floats], float] | None = None
        self._general: Callable[[Chain], Timing] = self._on_grid
        self._shape_timer: Callable[[Chain, Floats | None], Floats] | None = None
        if method == "blocks":
            self._general = self._by_blocks
            if not frame.convex:
                raise InputError(
                    "The method 'blocks' needs convex costs, and fees, powers below 1, formulas not proved convex and "
                    "wall-clock costs on a calendar are not; nor can it keep min_run or pause. Use the method 'auto'."
                )
        elif isinstance(cost, DueDateCost) and frame.calendar is None and not frame.breaks and _has_fused_kernel(cost):
            rates = Rates(cost.due_from, cost.due, cost.early, cost.late)
            run = _time_linear if cost.linear else time_free_squares if are_free(frame, rates) else time_squares
            self._fused, self._fused_name = partial(run, Orders.of(frame), rates), "heap" if cost.linear else "pool"
        elif frame.convex:
            self._general = self._by_scaling if frame.pieces is None else self._by_heap
            if frame.pieces is None and (costs := compile_costs(cost)) is not None:
                self._general = partial(self._by_partition, costs)
        elif frame.pieces is not None and len(frame):
            from duewise.timing.nonconvex.piecewise import ShapeTimer

            self._shape_timer = ShapeTimer(frame)

    def best(self, sequence: Ints, latest_tie: Floats | None = None) -> Timing:
        """The earliest of the cheapest timings.

        A method that learns on the way how late the other cheapest timings can be writes that to `latest_tie`, as a
        `Chain`'s x by position, and so spares the tie rule most of its work.
        """
        timing = self._try(sequence, latest_tie)
        if timing is None:
            conflict = sequence_conflict(self.frame, sequence, self.frame.setups_along(sequence)[0])
            ids = [self.frame.ids[order] for order in conflict.orders]
            error = ImpossibleSequenceError("The sequence has no feasible timing.", ids, conflict.shortfall)
            error.conflict = conflict
            raise error
        return timing

    def price(self, sequence: Ints) -> float:
        """The cost of the best timing; infinity if there is none."""
        timing = self.attempt(sequence)
        return np.inf if timing is None else timing.cost

    def attempt(self, sequence: Ints) -> Timing | None:
        """The best timing; None if there is none, or if its cost overflows."""
        try:
            return self._try(sequence)
        except CostOverflowError:
            return None

    def _try(self, sequence: Ints, latest_tie: Floats | None = None) -> Timing | None:
        frame = self.frame
        setup_time, fixed = NO_SETUPS, frame.sunk
        if not len(sequence):
            return Timing(np.zeros(0), fixed, "none")
        if frame.setups is not None:
            setup_time, setup_cost = frame.setups.along(sequence)
            fixed += float(setup_cost.sum())
        if self._fused is not None:
            end = np.empty(len(frame.duration))
            cost = self._fused(sequence, setup_time, end)
            return None if cost != cost else Timing(end, cost + fixed, self._fused_name)
        chain = allowed_chain(frame, sequence, setup_time)
        if not chain.feasible:
            return None
        if self._shape_timer is None:
            timing = self._general(chain)
        else:
            timing = self._priced(chain, self._shape_timer(chain, latest_tie), "piecewise")
            timing = timing._replace(step=None if frame.calendar is None else frame.step)
        return timing._replace(cost=timing.cost + fixed)

    def _by_heap(self, chain: Chain) -> Timing:
        assert self.frame.pieces is not None
        x = time_pieces(chain, self.frame.pieces)
        if x[-1] == np.inf:
            falling = self.frame.pieces.slope[self.frame.pieces.first[chain.sequence + 1] - 1] < 0
            falls_for_ever(self.frame, chain.sequence[np.flatnonzero(falling)[-1]])
        return self._priced(chain, x, "heap")

    def _by_partition(self, costs: CompiledCosts, chain: Chain) -> Timing:
        end, cost = time_compiled(self.frame, costs, chain, self._tolerance)
        fine = self._tolerance is None or self._tolerance <= 1e-9 * Curves(self.frame, chain).scale
        return Timing(end, cost, "scaling", None if fine else self._tolerance, fine)

    def _by_scaling(self, chain: Chain) -> Timing:
        curves = Curves(self.frame, chain)
        return self._searched(curves, time_convex(curves, self._tolerance), "scaling")

    def _by_blocks(self, chain: Chain) -> Timing:
        from duewise.timing.paper.blocks import IdleInsertion

        curves = Curves(self.frame, chain)
        return self._searched(curves, IdleInsertion(curves, self._tolerance, self._alpha).run(), "blocks")

    def _searched(self, curves: Curves, x: Floats, method: str) -> Timing:
        curves.require_minimum(x)
        fine = self._tolerance is None or self._tolerance <= 1e-9 * curves.scale
        return self._priced(curves.chain, x, method)._replace(step=None if fine else self._tolerance, exact=fine)

    def _on_grid(self, chain: Chain) -> Timing:
        from duewise.timing.nonconvex.sampled import time_on_grid

        x, step, exact = time_on_grid(self.frame, chain)
        return self._priced(chain, x, "grid")._replace(step=step, exact=exact)

    def _priced(self, chain: Chain, x: Floats, method: str) -> Timing:
        frame, sequence = self.frame, chain.sequence
        along = chain.base + x
        if frame.calendar is None:
            along = frame.cost.snap(along, sequence, frame.slack)
        if frame.breaks is not None:
            along = snap_starts(frame.breaks.at, along, frame.breaks.work[sequence], frame.slack)
            along = np.maximum.accumulate(along)
        along = np.clip(along, frame.earliest[sequence], frame.latest[sequence])
        along = np.minimum.accumulate(along[::-1])[::-1]
        costs = frame.cost_at(along, sequence)
        if costs.max() >= HUGE:
            raise overflow_error(frame, sequence[np.argmax(costs)])
        end = np.empty(len(frame))
        end[sequence] = along
        return Timing(end, float(costs.sum() + (chain.tilt[-1] * x[-1] + chain.tilt[:-1] @ x[:-1])), method)


def _time_linear(orders: Orders, rates: Rates, sequence: Ints, setup_time: Floats, end: Floats) -> float:
    cost = time_due_dates(orders, rates, sequence, setup_time, NO_BOUNDS, end)
    if cost == -np.inf:
        return time_due_dates(orders, rates, sequence, setup_time, corridor(orders, rates, sequence, setup_time), end)
    return cost


def _has_fused_kernel(cost: DueDateCost) -> bool:
    return not cost.has_fees and (cost.linear or cost.symmetric_quadratic)
