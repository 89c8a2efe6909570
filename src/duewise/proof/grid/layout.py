"""Chooses a grid of time for a frame, and rounds the frame's lengths onto it so that no plan is lost.

The step is the data's own lattice if that fits in the cells allowed. Otherwise lengths and setups are rounded down.
"""

import math
from typing import NamedTuple

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.common_step import common_step
from duewise.model.setups import SetupTable
from duewise.proof.grid.families import MOST_KINDS, least_into, merge_twins, possible_pairs, without_setups
from duewise.timing.frame import Frame
from duewise.timing.nonconvex.valleys import Valleys, time_span

_TICKS_PER_ORDER = (128, 1024)  # the finest that an inexact grid needs to be, for many orders and for few
_HANDY_CELLS = 1_500_000
_MOST_TICKS = 400_000
_SETUPS_PER_CELL = 8  # setups are swept in vectors, so each costs a fraction of what a cell does


class Layout(NamedTuple):
    """Tick t stands for the ends from `origin + t * step` up to the next tick, or on a lattice for that alone."""

    origin: float
    step: float
    ticks: int
    nudge: float  # added to a time in ticks before it is rounded down, to absorb rounding errors
    on_lattice: bool
    exact: bool  # nothing is relaxed: the best plan on the grid is a best plan
    length: Ints  # in ticks, with the part of the setup that no predecessor avoids; 0 for an order that is left out
    setups: SetupTable  # the rest, in ticks
    idle_cost: float  # per tick
    constant: float  # what every plan costs besides


def lay_out(frame: Frame, valleys: Valleys, most_cells: int) -> Layout:
    """The finest useful grid of at most `most_cells` orders times ticks. The frame's horizon must have an end."""
    if frame.setups is None:
        setups, merged_exactly = SetupTable.none(len(frame)), True
    else:
        setups, merged_exactly = merge_twins(frame.setups)
    kinds = setups.time.shape[1]
    if kinds <= MOST_KINDS:
        layout = _rounded(frame, valleys, setups, most_cells // (len(frame) + 4 * kinds + kinds**2 // _SETUPS_PER_CELL))
        # An order of no length is left out, which is a relaxation only where it cannot affect setups or waiting.
        if layout.length.all() or not (frame.setups or frame.idle_cost):
            return layout._replace(exact=layout.exact and merged_exactly)
    return lay_out(without_setups(frame), valleys, most_cells)._replace(exact=False)


def _step(frame: Frame, lengths: Floats, span: float, ticks: int) -> tuple[float, bool]:
    """A step that rounds as little as possible away, and whether it is the lattice of an exact grid."""
    finest = span / max(min(ticks, _MOST_TICKS), 1)
    if frame.pieces is not None and frame.lattice is not None and frame.lattice >= finest:
        return frame.lattice, True
    ticks_per_order = float(np.clip(_HANDY_CELLS / len(frame) ** 2, *_TICKS_PER_ORDER))
    finest = max(finest, frame.most_work / len(frame) / ticks_per_order, 1e4 * frame.slack) or 1.0
    shared = common_step(lengths, frame.slack)
    if shared is None:
        return finest, False
    return (shared / (shared // finest) if shared >= finest else shared * math.ceil(finest / shared)), False


def _rounded(frame: Frame, valleys: Valleys, setups: SetupTable, ticks: int) -> Layout:
    origin, horizon = time_span(frame, valleys)
    possible = possible_pairs(setups)
    unavoidable = least_into(setups.time, possible)
    length, rest = frame.duration + unavoidable[setups.kind], setups.time - unavoidable
    rest[:-1][~possible] = 0.0
    # The first setup may be shorter than what the length now includes, so the grid opens early by the difference.
    early = max(-float(rest[-1].min()), 0.0)
    rest[-1] += early
    origin -= early
    step, on_lattice = _step(frame, np.append(length, rest), horizon - origin, ticks)
    if on_lattice:
        origin = frame.start + round((origin - frame.start) / step) * step
    nudge = 0.5 if on_lattice else 4 * frame.slack / step
    whole_length, whole_rest = np.floor(length / step + nudge), np.floor(rest / step + nudge)
    # What is rounded off would otherwise be charged as waiting.
    shaved = (length - whole_length * step + (rest - whole_rest * step).max(axis=0)[setups.kind]).sum() + step
    cost = np.where(np.vstack([possible, np.ones(len(possible), bool)]), setups.cost, np.inf)
    return Layout(
        origin=origin,
        step=step,
        ticks=int((horizon - origin) / step + nudge) + 1,
        nudge=nudge,
        on_lattice=on_lattice,
        exact=on_lattice and bool(whole_length.all()),
        length=whole_length.astype(np.int64),
        setups=SetupTable(setups.kind, whole_rest, cost),
        idle_cost=frame.idle_cost * step,
        constant=frame.sunk - (0.0 if on_lattice else frame.idle_cost * float(shaved)),
    )
