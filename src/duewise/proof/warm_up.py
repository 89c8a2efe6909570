"""Loads or compiles the kernels of each method, by running it on two orders."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from duewise.model.costs.due_date import DueDate
from duewise.model.problem import Problem
from duewise.proof.ascent import Ascent
from duewise.proof.grid import build_grid
from duewise.proof.layout import lay_out
from duewise.proof.linking import link
from duewise.proof.market import market_prices
from duewise.proof.network import Room
from duewise.proof.slots import SlotRelaxation
from duewise.proof.sublimation import NetworkRelaxation
from duewise.proof.subsets import solve_subsets
from duewise.proof.tally import Tally
from duewise.sequencing.board import Board
from duewise.timing.frame import Frame
from duewise.timing.machine import Machine
from duewise.timing.valleys import find_valleys

_ROOM = Room(1_000, 10_000)


@cache
def warm_up(few: bool) -> None:
    frame = Machine.of(Problem(duration=[2, 3], cost=DueDate(due=4))).frame
    for _ in _subsets(frame) if few else _grid(frame):
        pass


def _subsets(frame: Frame) -> Iterator[None]:
    assert frame.pieces is not None
    yield from solve_subsets(frame, frame.pieces, np.zeros(2), 9.0, np.inf, 100_000)


def _grid(frame: Frame) -> Iterator[None]:
    valleys = yield from find_valleys(frame)
    assert valleys is not None
    built = yield from build_grid(frame, valleys, lay_out(frame, valleys, 1_000), np.inf)
    assert built is not None
    grid, price = built[0], np.zeros(2)
    yield from market_prices(grid, 1.0)
    tally = Tally(Board(lambda _: np.inf), *built, 2)
    slots = SlotRelaxation(grid, tally)
    yield from slots.fill()
    # At no price the cheapest path makes one order only, which leaves every later kernel something to do.
    yield from slots.solve(price)
    yield from slots.prune(price)
    network = yield from link(slots, price, tally.limit(price, np.inf), _ROOM)
    assert network is not None
    relaxation = NetworkRelaxation(grid, tally, network, np.inf, _ROOM)
    yield from Ascent(tally, grid.length, price).climb(relaxation, 1, 0.1)
    tally.path.times[:] = 0
    yield from relaxation.restore(price)
